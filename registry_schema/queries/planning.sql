-- name: unrouted
-- The changes to the field that are not routed yet. A general one, such as of the rules or of a whole table (a null
-- row_id), may affect any site.
SELECT DISTINCT table_name, CASE WHEN table_name = 'building' THEN row_id END AS building_id, site_id, former_site_id,
    row_id IS NULL OR table_name IN ('setting', 'pattern', 'terrain', 'wire_model') AS is_general
FROM change_event WHERE handled_at IS NULL AND alters_field;

-- name: reaches
-- The centre, reach and zone radius of each site, as it was last routed.
SELECT site_id, latitude, longitude, reach_m, zone_radius_m FROM site_state
WHERE site_id = ANY (:ids) AND snapshot IS NOT NULL;

-- name: widest_building
-- The greatest radius in metres among the buildings.
SELECT coalesce(max(radius_m), 0) FROM building_state WHERE building_id = ANY (:ids);

-- name: quotients
-- The stored figures that are not stale. A building `is_clear` with no open violation, and no conflict but a protection
-- zone's.
SELECT r.building_id, r.quotient, r.worst_case,
    r.building_id NOT IN (SELECT building_id FROM violation WHERE closed_at IS NULL)
        AND r.building_id NOT IN (SELECT building_id FROM conflict WHERE kind <> 'protection_zone') AS is_clear
FROM building_result AS r JOIN building_state AS s USING (building_id)
WHERE r.building_id = ANY (:ids) AND NOT s.stale;

-- name: nearly_one
-- The places of the buildings in the circles whose worst case could be taken across 1 by a source at the centre that
-- gives :at_edge on the circle's edge.
SELECT DISTINCT b.latitude, b.longitude
FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (latitude float8, longitude float8, radius_m float8, area box)
    JOIN building_state AS b ON b.area && c.area
    JOIN building_result AS r USING (building_id),
    greatest(least_distance_m(b.latitude, b.longitude, c.latitude, c.longitude) - b.radius_m, 1) AS apart_m
WHERE abs(r.worst_case - 1) <= :most AND apart_m <= c.radius_m
    AND abs(r.worst_case - 1) <= :at_edge * (c.radius_m / apart_m) ^ 2;

-- name: site_facts
-- What a site's status rests on besides its buildings. `has_gap` is a parked site or job, or a row that an import skipped.
SELECT site.id, site.code, result.has_zones, result.has_buildings, result.is_covered, result.is_near_hole,
    result.site_id IS NULL OR site.id IN (SELECT site_id FROM site_job WHERE NOT parked)
        OR EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND table_name = 'rejected_row') AS pending,
    site.id IN (SELECT site_id FROM site_job WHERE parked) OR site.id IN (SELECT site_id FROM parked_site) OR site.id IN (
        SELECT site_id FROM rejected_row WHERE site_id IS NOT NULL) AS has_gap,
    n.site_id IS NOT NULL AS has_incomputable_neighbour, neighbour.code AS neighbour, building.code AS shared_building,
    EXISTS (SELECT FROM building_result WHERE worst_case IS NULL AND site_ids @> ARRAY[site.id]) AS lacks_worst_case
FROM site LEFT JOIN site_result AS result ON result.site_id = site.id
LEFT JOIN incomputable_neighbour AS n ON n.site_id = site.id
LEFT JOIN site AS neighbour ON neighbour.id = n.neighbour_id LEFT JOIN building ON building.id = n.building_id
WHERE site.id = ANY (:ids);

-- name: unproven
SELECT u.site_id, building.code AS building FROM unproven_building AS u JOIN building ON building.id = u.building_id
WHERE u.site_id = ANY (:ids) AND building.status <> 'demolished';

-- name: open_violations
SELECT v.site_id, building.code AS building, v.state
FROM violation AS v JOIN building ON building.id = v.building_id
WHERE v.closed_at IS NULL AND v.site_id = ANY (:ids);

-- name: gaps
-- Where a field is not known in full, leaving out the sites in :ids. A skipped row counts before it is routed too.
SELECT latitude, longitude, spread_m, power_radius_m FROM incomputable_place
WHERE site_id IS NULL OR site_id <> ALL (:ids) OR site_id IN (SELECT site_id FROM rejected_row)
UNION ALL
SELECT r.latitude, r.longitude, 0, 0 FROM rejected_row AS r LEFT JOIN site ON site.id = r.site_id
WHERE r.latitude IS NOT NULL AND (r.site_id IS NULL OR site.id IS NOT NULL);

-- name: antenna_ids
SELECT site_id, code, id FROM antenna WHERE site_id = ANY (:ids);

-- name: next_event
-- The id and the moment that a change made now would have.
SELECT coalesce(max(id), 0) + 1 AS id, registry_now() AS moment FROM change_event;
