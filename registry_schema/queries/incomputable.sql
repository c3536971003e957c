-- The places whose field is not known in full, and the sites that they make unknown
-- (workers/pipeline/incomputable_neighbours.py, workers/inputs/incomputable_places.py).

-- name: sites_of_skipped_rows
-- The sites whose skipped rows these events are about. A row with no site gives null.
SELECT DISTINCT (version ->> 'site_id')::bigint FROM change_event, unnest(ARRAY[before, after]) AS version
WHERE id = ANY (:event_ids) AND version IS NOT NULL;

-- name: skipped_rows
-- The skipped rows of these sites, and with :siteless those of none. A deleted site's no longer count.
SELECT r.*, site.code AS site FROM rejected_row AS r LEFT JOIN site ON site.id = r.site_id
WHERE CASE WHEN r.site_id IS NULL THEN :siteless
    ELSE site.id IS NOT NULL AND (CAST(:site_ids AS bigint[]) IS NULL OR r.site_id = ANY (:site_ids)) END
ORDER BY r.id;

-- name: delete_places
DELETE FROM incomputable_place WHERE site_id = ANY (:site_ids) OR site_id IS NULL AND :siteless
RETURNING latitude, longitude, spread_m, power_radius_m, site_id::text AS site, rejected_row_id;

-- name: places_near
-- The places that may matter to a site whose reach is one of these circles.
SELECT p.*, site.code AS site, p.site_id IN (SELECT site_id FROM parked_site) AS is_parked
FROM incomputable_place AS p LEFT JOIN site ON site.id = p.site_id
WHERE p.id = ANY (ARRAY(
    SELECT near.id FROM jsonb_to_recordset(CAST(:circles AS jsonb)) AS c (area box),
        LATERAL (SELECT id FROM incomputable_place WHERE area && c.area OFFSET 0) AS near))
ORDER BY p.latitude, p.longitude, p.site_id, p.rejected_row_id;

-- name: delete_neighbours
DELETE FROM incomputable_neighbour WHERE site_id = ANY (:site_ids);

-- name: sites_unknown_because_of
-- The sites whose stored incomputable neighbour is one of these.
SELECT site_id FROM incomputable_neighbour WHERE neighbour_id = ANY (:site_ids);

-- name: insert_places
INSERT INTO incomputable_place (site_id, rejected_row_id, latitude, longitude, spread_m, power_radius_m, area)
SELECT site_id, rejected_row_id, latitude, longitude, spread_m, power_radius_m, area
FROM jsonb_populate_recordset(NULL::incomputable_place, CAST(:rows AS jsonb));

-- name: status_facts
-- For `verify`: whether a site has an incomputable neighbour, with the other facts that routing stores for its status.
SELECT is_off_air, has_doubtful_height, EXISTS (SELECT FROM incomputable_neighbour WHERE site_id = :site_id) AS has_neighbour
FROM site_state WHERE site_id = :site_id;
