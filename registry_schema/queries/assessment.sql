-- name: stale_buildings
SELECT b.building_id, b.event_id, b.news_event_id, e.after
FROM building_state AS b JOIN change_event AS e ON e.id = b.event_id
WHERE b.tile = :tile AND b.stale ORDER BY b.building_id;

-- name: sites_reaching
SELECT site_id, snapshot FROM site_state
WHERE area && CAST(:area AS box) AND least_distance_m(latitude, longitude, :latitude, :longitude) <= reach_m + :radius_m
ORDER BY site_id;

-- name: save_exposures
WITH fresh AS (
    UPDATE building_state SET stale = false, news_event_id = NULL WHERE building_id = ANY (:ids)
)
INSERT INTO building_result
SELECT * FROM jsonb_populate_recordset(
    jsonb_populate_record(NULL::building_result, jsonb_build_object('assessed_at', registry_now())), CAST(:rows AS jsonb));

-- name: forget_exposures
WITH conflicts AS (DELETE FROM conflict WHERE building_id = ANY (:ids) AND kind <> 'protection_zone')
DELETE FROM building_result WHERE building_id = ANY (:ids);

-- name: buildings_around
-- Nearest first. With :taller_than_m, only those that are, an unknown height counting as :unknown_m.
SELECT b.building_id, e.after
FROM (
    SELECT building_id, event_id FROM building_state
    WHERE area && CAST(:area AS box) AND coalesce(height_m, :unknown_m) > :taller_than_m AND (:planned_too OR NOT planned)
    ORDER BY area <-> point(:longitude, :latitude) LIMIT :most
) AS b JOIN change_event AS e ON e.id = b.event_id;

-- name: save_site
INSERT INTO site_result (site_id, has_zones, has_buildings, inputs) VALUES (:site_id, :has_zones, :has_buildings, CAST(:inputs AS jsonb))
ON CONFLICT (site_id) DO UPDATE SET
    has_zones = excluded.has_zones, has_buildings = excluded.has_buildings, inputs = excluded.inputs,
    zones_at = CASE WHEN site_result.inputs = excluded.inputs THEN site_result.zones_at ELSE excluded.zones_at END;

-- name: building_events
SELECT id, row_id, baseline, before, after FROM change_event
WHERE id BETWEEN :first AND :last AND table_name = 'building' AND row_id = ANY (:ids) ORDER BY id;

-- name: incomputable_near
SELECT b.building_id, s.site_id FROM building_state AS b JOIN site_state AS s
    ON s.problems <> '{}' AND s.area && widened(b.area, (SELECT neighbour_distance_m()))
    AND least_distance_m(s.latitude, s.longitude, b.latitude, b.longitude)
        <= (SELECT neighbour_distance_m()) + s.spread_m + b.radius_m
WHERE b.building_id = ANY (:ids);
