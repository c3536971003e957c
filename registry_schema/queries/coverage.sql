-- Coverage: declared polygons, the holes of skipped buildings, and the buildings whose surroundings count by default.

-- name: has_rows
SELECT EXISTS (SELECT FROM coverage) AS coverage, EXISTS (SELECT FROM skipped_building) AS skipped_building;

-- name: declared_in
SELECT shape FROM coverage WHERE area && CAST(:area AS box) AND id <> ALL (CAST(:except_ids AS bigint[]));

-- name: holes_in
-- The buildings of one file that could not be placed all have the same shape.
SELECT DISTINCT shape FROM skipped_building WHERE area && CAST(:area AS box) AND id <> ALL (CAST(:except_ids AS bigint[]));

-- name: buildings_near
-- The existing buildings that were routed to a box, nearest to a place first. A null for :limit means all.
SELECT b.id, b.code, b.footprint
FROM (
    SELECT building_id FROM building_state WHERE area && CAST(:area AS box) ORDER BY area <-> point(:longitude, :latitude)
) AS near, LATERAL (SELECT * FROM building WHERE id = near.building_id AND status = 'existing' OFFSET 0) AS b
LIMIT CAST(:limit AS integer);

-- name: zones_in_plan
-- The stored zones that `zones_in_plan` would pick.
SELECT kind, height_m, wkb FROM zone WHERE site_id = :site_id AND (kind = 'restriction_boundary' OR height_m > :top_m);

-- name: sites_touched
-- The sites whose coverage these events of polygons and holes may alter. After a TRUNCATE that is all.
WITH events AS (SELECT row_id, before, after FROM change_event WHERE id = ANY (:event_ids))
SELECT site_id FROM site_state WHERE EXISTS (SELECT FROM events WHERE row_id IS NULL)
UNION
SELECT s.site_id FROM (SELECT DISTINCT unnest(ARRAY[before, after]) ->> 'area' AS area FROM events) AS changed,
    LATERAL (SELECT coverage_area(changed.area::box) AS area OFFSET 0) AS touched,
    LATERAL (SELECT site_id FROM site_state WHERE area && touched.area OFFSET 0) AS s;

-- name: delete_surplus
-- The polygons that an earlier file of this name had beyond those of the new one.
DELETE FROM coverage WHERE name = :name AND (part >= :part OR part < 0) RETURNING name;

-- name: delete_other_files
DELETE FROM coverage WHERE name <> ALL (:names) RETURNING name;

-- name: stored_building_codes
-- Those of the given codes that are in the register.
SELECT code FROM building WHERE code = ANY (:codes);

-- name: delete_skipped
DELETE FROM skipped_building WHERE id = ANY (:ids);

-- name: drop_skipped
-- By the building's own name, or else by its file's.
DELETE FROM skipped_building
WHERE name = :name OR file = :name AND NOT EXISTS (SELECT FROM skipped_building WHERE name = :name);

-- name: declared_files
-- A box's corner [0] is its north-east, and [1] its south-west.
SELECT name AS file, polygons, (area[1])[1] AS south, (area[1])[0] AS west, (area[0])[1] AS north, (area[0])[0] AS east
FROM (SELECT name, count(*) AS polygons, box_around(area) AS area FROM coverage GROUP BY name) AS files ORDER BY name;

-- name: skipped
SELECT name, file, place, cause, round((middle[1])::numeric, 6)::float8 AS latitude, round((middle[0])::numeric, 6)::float8 AS longitude
FROM skipped_building, LATERAL (SELECT CASE WHEN is_placed THEN center(area) END AS middle) AS placed
ORDER BY id LIMIT CAST(:limit AS integer);

-- name: largest_declared
SELECT shape FROM coverage WHERE area && CAST(:area AS box) ORDER BY area(area) DESC LIMIT :limit;

-- name: holes_on_map
SELECT min(name) AS name, is_placed, shape FROM skipped_building WHERE area && CAST(:area AS box)
GROUP BY is_placed, shape ORDER BY is_placed, 1 LIMIT :limit;
