-- Coverage: declared polygons, the holes of skipped buildings, and the buildings whose surroundings count by default.

-- name: has_rows
SELECT EXISTS (SELECT FROM coverage) AS coverage, EXISTS (SELECT FROM skipped_building) AS skipped_building;

-- name: declared_in
SELECT id, shape FROM coverage WHERE area && CAST(:area AS box);

-- name: holes_in
SELECT id, shape FROM skipped_building WHERE area && CAST(:area AS box);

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
