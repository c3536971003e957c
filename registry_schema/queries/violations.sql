-- name: open_at
-- The open violations at these buildings, cleared ones included.
SELECT * FROM violation WHERE closed_at IS NULL AND building_id = ANY (:building_ids) ORDER BY id;

-- name: insert
-- Opens violations, each with the inputs that it was found from, and gives their ids.
INSERT INTO violation (site_id, building_id, site_code, building_code, state, quotient, share, role, evidence, opening_inputs)
SELECT wanted.site_id, wanted.building_id, site.code, building.code, wanted.state, wanted.quotient, wanted.share,
    wanted.role, wanted.evidence, jsonb_build_object(
    'building_event_id', r.event_id, 'rules', r.rules, 'engine_version', r.engine_version,
    -- A measurement is of the sites as they are now, while a result under the limit may rest on earlier snapshots.
    'sites', CASE WHEN wanted.state = 'confirmed' THEN ARRAY(SELECT snapshot FROM site_state WHERE site_id = ANY (r.site_ids))
        ELSE r.snapshots END)
FROM jsonb_populate_recordset(NULL::violation, CAST(:rows AS jsonb)) AS wanted
JOIN building_result AS r USING (building_id)
LEFT JOIN site ON site.id = wanted.site_id
LEFT JOIN building ON building.id = wanted.building_id
RETURNING id, site_id, building_id;

-- name: update
-- Gives violations their new state and figures, and closes those that are resolved.
UPDATE violation AS v SET state = wanted.state, quotient = wanted.quotient, share = wanted.share, role = wanted.role,
    evidence = wanted.evidence, closed_at = CASE WHEN wanted.state = 'resolved' THEN registry_now() END
FROM jsonb_populate_recordset(NULL::violation, CAST(:rows AS jsonb)) AS wanted
WHERE v.id = wanted.id;

-- name: places
-- Each building with its calculated worst point, the sites that reach it, the event of its assessed version, and its
-- worst case.
SELECT b.id, b.code AS building, b.address, r.storey, r.latitude, r.longitude, r.site_ids, r.event_id, r.worst_case,
    named_doubts(r.doubts) AS doubts
FROM building AS b LEFT JOIN building_result AS r ON r.building_id = b.id WHERE b.id = ANY (:ids);

-- name: incomputable_sites
-- Those of these sites whose field cannot be computed in full.
SELECT site_id FROM site_state WHERE site_id = ANY (:ids) AND problems <> '{}';

-- name: follow_renamings
-- Keeps the building's code in each confirmed violation up to date, for `reattach`.
UPDATE violation AS v SET building_code = building.code FROM building
WHERE v.state = 'confirmed' AND building.id = v.building_id AND building.code <> v.building_code;

-- name: reattach
-- Moves each confirmed violation of a deleted site or building to the row that was added under the same code.
-- Otherwise deleting and loading again would shake off what was measured there.
WITH reloaded AS (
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
UPDATE violation AS v SET site_id = reloaded.site_id, building_id = reloaded.building_id FROM reloaded
WHERE v.id = reloaded.id AND NOT EXISTS (
    SELECT FROM violation WHERE closed_at IS NULL AND site_id = reloaded.site_id AND building_id = reloaded.building_id);

-- name: lock_buildings
-- Locks the buildings' states, so that a job and a protocol never write the same violations at once.
SELECT building_id, stale, event_id FROM building_state WHERE building_id = ANY (:ids) ORDER BY building_id FOR NO KEY UPDATE;
