-- name: open_at
SELECT * FROM violation WHERE closed_at IS NULL AND building_id = ANY (:building_ids) ORDER BY id;

-- name: open
INSERT INTO violation (site_id, building_id, site_code, building_code, state, quotient, share, evidence, opening_inputs)
SELECT f.site_id, f.building_id, site.code, building.code, f.state, f.quotient, f.share, f.evidence, jsonb_build_object(
    'building_event_id', r.event_id, 'rules', r.rules, 'engine_version', r.engine_version,
    -- A measurement is set against the sites as they are, and a result under the limit may rest on earlier snapshots.
    'sites', CASE WHEN f.state = 'confirmed' THEN ARRAY(SELECT snapshot FROM site_state WHERE site_id = ANY (r.site_ids))
        ELSE r.snapshots END)
FROM jsonb_populate_recordset(NULL::violation, CAST(:rows AS jsonb)) AS f
JOIN building_result AS r USING (building_id)
LEFT JOIN site ON site.id = f.site_id
LEFT JOIN building ON building.id = f.building_id
RETURNING id, site_id, building_id;

-- name: move
UPDATE violation AS v SET state = f.state, quotient = f.quotient, share = f.share, evidence = f.evidence,
    closed_at = CASE WHEN f.state = 'resolved' THEN registry_now() END
FROM jsonb_populate_recordset(NULL::violation, CAST(:rows AS jsonb)) AS f
WHERE v.id = f.id;

-- name: places
SELECT b.id, b.code AS building, b.address, r.storey, r.height_m, r.latitude, r.longitude, r.quotient, r.site_ids, r.event_id
FROM building AS b LEFT JOIN building_result AS r ON r.building_id = b.id WHERE b.id = ANY (:ids);

-- name: incomputable
SELECT site_id FROM site_state WHERE site_id = ANY (:ids) AND problems <> '{}';

-- name: follow_renamings
UPDATE violation AS v SET building_code = building.code FROM building
WHERE v.state = 'confirmed' AND building.id = v.building_id AND building.code <> v.building_code;

-- name: reattach
-- Deleting a site or a building and loading it again must not shake off what was measured there.
WITH again AS (
    SELECT DISTINCT ON (2, 3) v.id, coalesce(site.id, new_site.id, v.site_id) AS site_id,
        coalesce(building.id, new_building.id, v.building_id) AS building_id
    FROM violation AS v
    LEFT JOIN site ON site.id = v.site_id
    LEFT JOIN building ON building.id = v.building_id
    LEFT JOIN site AS new_site ON new_site.code = (
        SELECT before ->> 'code' FROM change_event WHERE site_id = v.site_id AND table_name = 'site' AND after IS NULL LIMIT 1)
    LEFT JOIN building AS new_building ON new_building.code = v.building_code
    WHERE v.state = 'confirmed' AND (site.id IS NULL OR building.id IS NULL)
)
UPDATE violation AS v SET site_id = again.site_id, building_id = again.building_id FROM again
WHERE v.id = again.id AND NOT EXISTS (
    SELECT FROM violation WHERE closed_at IS NULL AND site_id = again.site_id AND building_id = again.building_id);

-- name: hold_buildings
-- A job and a protocol take turns at a building's violations.
SELECT building_id, stale, event_id FROM building_state WHERE building_id = ANY (:ids) ORDER BY building_id FOR NO KEY UPDATE;
