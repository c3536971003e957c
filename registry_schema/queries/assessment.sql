-- What jobs read and store (workers/pipeline), and the terrain that calculations read.
-- A building is read from the `after` of its last routed event, never from the live register.

-- name: stale_buildings
-- `news_event_id` is the first change since the last assessment that obliges nearby sites to measure.
SELECT b.tile, b.building_id, b.event_id, b.news_event_id, (SELECT after FROM change_event WHERE id = b.event_id),
    coalesce((SELECT drift FROM drift_area WHERE id = drift_area_of(b.tile)), 0) AS drift
FROM building_state AS b WHERE b.tile = ANY (:tiles) AND b.stale ORDER BY b.tile, b.building_id;

-- name: sites_reaching
-- The sites whose reach may touch a circle.
SELECT DISTINCT s.site_id, s.snapshot
FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (latitude float8, longitude float8, radius_m float8, area box),
    LATERAL (
        SELECT site_id, snapshot FROM site_state AS s
        WHERE s.area && c.area AND least_distance_m(s.latitude, s.longitude, c.latitude, c.longitude) <= s.reach_m + c.radius_m
        OFFSET 0
    ) AS s
ORDER BY s.site_id;

-- name: save_building_results
-- Stores the results, and marks their buildings as up to date, each with its new tolerance (the column `leeway`) and
-- drift limit.
WITH results AS MATERIALIZED (
    SELECT value FROM json_array_elements(CAST(:rows AS json))
), fresh AS (
    UPDATE building_state SET stale = false, news_event_id = NULL, leeway = r.tolerance,
        drift_area_id = drift_area_of(tile), drift_limit = r.drift_limit
    FROM results, json_to_record(value) AS r (building_id bigint, tolerance float8, drift_limit float8)
    WHERE building_state.building_id = r.building_id
)
INSERT INTO building_result
SELECT r.* FROM results, json_populate_record(
    (SELECT json_populate_record(NULL::building_result, json_build_object('assessed_at', registry_now()))), value) AS r;

-- name: delete_building_results
-- A conflict with a protection zone belongs to the site's job, and stays.
WITH conflicts AS (DELETE FROM conflict WHERE building_id = ANY (:ids) AND kind <> 'protection_zone')
DELETE FROM building_result WHERE building_id = ANY (:ids);

-- name: buildings_around
-- The buildings that may touch each site's circle and are taller than it asks, with the sites whose circles they touch.
SELECT b.building_id, array_agg(c.site_id) AS site_ids, (SELECT after FROM change_event WHERE id = b.event_id)
FROM jsonb_to_recordset(CAST(:circles AS jsonb))
        AS c (site_id bigint, latitude float8, longitude float8, radius_m float8, area box, taller_than_m float8),
    LATERAL (
        SELECT building_id, event_id FROM building_state AS b
        WHERE b.area && c.area AND coalesce(height_m, :unknown_height_m) > c.taller_than_m AND (:planned_too OR NOT planned)
            AND least_distance_m(b.latitude, b.longitude, c.latitude, c.longitude) <= c.radius_m + b.radius_m
        OFFSET 0
    ) AS b
GROUP BY b.building_id, b.event_id;

-- name: sites_with_buildings
-- The sites whose circle surely holds the whole of an existing building.
SELECT c.site_id
FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (site_id bigint, latitude float8, longitude float8, radius_m float8, area box),
    LATERAL (
        SELECT FROM building_state AS b
        WHERE b.area && c.area AND NOT planned
            AND 1.02 * least_distance_m(b.latitude, b.longitude, c.latitude, c.longitude) + b.radius_m < c.radius_m
        ORDER BY b.area <-> point(c.longitude, c.latitude) LIMIT 1
    ) AS b;

-- name: sites
-- Each site's state and stored result, with its zone of one kind.
SELECT s.*, r.inputs, r.has_zones, zone.kind, zone.height_m, zone.wkb
FROM site_state AS s LEFT JOIN site_result AS r USING (site_id) LEFT JOIN zone ON zone.site_id = s.site_id AND zone.kind = :zone_kind
WHERE s.site_id = ANY (:ids) ORDER BY s.site_id;

-- name: save_site_results
-- Stores the results, and deletes the old zones of the sites that are redrawn. `zones_at` moves only with the inputs.
WITH zones AS (DELETE FROM zone WHERE site_id = ANY (:redrawn_ids)),
    conflicts AS (DELETE FROM conflict WHERE site_id = ANY (:ids) AND kind = 'protection_zone')
INSERT INTO site_result (site_id, has_zones, has_buildings, is_covered, is_near_hole, inputs)
SELECT site_id, has_zones, has_buildings, is_covered, is_near_hole, inputs
FROM jsonb_populate_recordset(NULL::site_result, CAST(:rows AS jsonb))
ON CONFLICT (site_id) DO UPDATE SET
    has_zones = excluded.has_zones, has_buildings = excluded.has_buildings, inputs = excluded.inputs,
    is_covered = excluded.is_covered, is_near_hole = excluded.is_near_hole,
    zones_at = CASE WHEN site_result.inputs = excluded.inputs THEN site_result.zones_at ELSE excluded.zones_at END;

-- name: building_events
-- The events of these buildings within a span of ids.
SELECT id, row_id, baseline, before, after FROM change_event
WHERE id BETWEEN :first AND :last AND table_name = 'building' AND row_id = ANY (:ids) ORDER BY id;

-- name: incomputable_near
-- Each of these buildings, with each incomputable site within the neighbour distance.
SELECT b.building_id, s.site_id FROM building_state AS b JOIN site_state AS s
    ON s.problems <> '{}' AND s.area && widened(b.area, (SELECT neighbour_distance_m()))
    AND least_distance_m(s.latitude, s.longitude, b.latitude, b.longitude)
        <= (SELECT neighbour_distance_m()) + s.spread_m + b.radius_m
WHERE b.building_id = ANY (:ids);

-- name: sample
-- Sites and buildings at random, and with them every site and building that bears on those.
WITH sites AS MATERIALIZED (
    SELECT id, area FROM (SELECT id FROM site ORDER BY random() LIMIT :count) AS picked LEFT JOIN site_state ON site_id = id
), buildings AS MATERIALIZED (
    SELECT id, footprint_box(footprint) AS area FROM building
    WHERE id IN (SELECT id FROM building WHERE status <> 'demolished' ORDER BY random() LIMIT :count)
)
SELECT ARRAY(SELECT id FROM sites) AS sites, ARRAY(SELECT id FROM buildings) AS buildings,
    ARRAY(
        SELECT id FROM sites UNION SELECT near.site_id FROM (TABLE sites UNION ALL TABLE buildings) AS picked,
            LATERAL (SELECT site_id FROM site_state WHERE area && picked.area OFFSET 0) AS near
    ) AS sites_near,
    ARRAY(
        SELECT id FROM buildings UNION SELECT near.building_id FROM sites,
            LATERAL (SELECT building_id FROM building_state WHERE area && sites.area OFFSET 0) AS near
    ) AS buildings_near;

-- name: has_terrain
SELECT EXISTS (SELECT FROM terrain);

-- name: terrain_within
-- The patches that overlap any of these boxes.
SELECT name, west, south, east, north, width, elevations FROM terrain
WHERE id IN (SELECT id FROM unnest(CAST(:areas AS text[])) AS wanted (area) JOIN terrain ON terrain.area && wanted.area::box);
