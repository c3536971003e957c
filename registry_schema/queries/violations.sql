-- name: open_at
-- The open violations at these buildings, cleared ones included.
SELECT * FROM violation WHERE closed_at IS NULL AND building_id = ANY (:building_ids) ORDER BY id;

-- name: insert
-- Opens violations, each with the inputs that it was found from, and gives their ids.
INSERT INTO violation (site_id, building_id, site_code, building_code, state, quotient, share, role, evidence, opening_inputs)
SELECT wanted.site_id, wanted.building_id, last_site_code(wanted.site_id), place_name(wanted.building_id), wanted.state, wanted.quotient, wanted.share,
    wanted.role, wanted.evidence, jsonb_build_object(
    'building_event_id', r.event_id, 'rules', r.rules, 'engine_version', r.engine_version,
    -- A measurement is of the sites as they are now, while a result under the limit may rest on earlier snapshots.
    'sites', CASE WHEN wanted.state = 'confirmed' THEN ARRAY(SELECT snapshot FROM site_state WHERE site_id = ANY (r.site_ids))
        ELSE r.snapshots END)
FROM jsonb_populate_recordset(NULL::violation, CAST(:rows AS jsonb)) AS wanted
LEFT JOIN building_result AS r USING (building_id)
RETURNING id, site_id, building_id;

-- name: update
-- Gives violations their new state and figures, and closes those that are resolved.
UPDATE violation AS v SET state = wanted.state, quotient = wanted.quotient, share = wanted.share, role = wanted.role,
    evidence = wanted.evidence, closed_at = CASE WHEN wanted.state = 'resolved' THEN registry_now() END
FROM jsonb_populate_recordset(NULL::violation, CAST(:rows AS jsonb)) AS wanted
WHERE v.id = wanted.id;

-- name: places
-- Each building with its calculated worst point, the sites that reach it, the event of its assessed version, and its
-- worst case. One that is gone has only its code, and a place with no building its name and position.
SELECT key AS id, place_name(key) AS building, b.address, r.storey, coalesce(r.latitude, p.latitude) AS latitude,
    coalesce(r.longitude, p.longitude) AS longitude, r.site_ids, r.event_id, r.worst_case, named_doubts(r.doubts) AS doubts,
    p.id IS NOT NULL AS is_open_place
FROM unnest(CAST(:ids AS bigint[])) AS key LEFT JOIN building AS b ON b.id = key
LEFT JOIN building_result AS r ON r.building_id = key LEFT JOIN measured_place AS p ON p.id = key;

-- name: incomputable_sites
-- Those of these sites whose field cannot be computed in full.
SELECT site_id FROM site_state WHERE site_id = ANY (:ids) AND problems <> '{}';

-- name: follow_renamings
-- Keeps the building's code in each confirmed violation up to date, since it outlasts the building's row.
UPDATE violation AS v SET building_code = building.code FROM building
WHERE v.state = 'confirmed' AND building.id = v.building_id AND building.code <> v.building_code;

-- name: with_ids
SELECT * FROM violation WHERE id = ANY (:ids) ORDER BY id;

-- name: open_of_sites
-- The violations that count against these sites.
SELECT id FROM violation WHERE site_id = ANY (:site_ids) AND state IN ('predicted', 'confirmed');

-- name: lock_buildings
-- Locks the buildings' states, so that a job and a protocol never write the same violations at once.
SELECT building_id, stale, event_id FROM building_state WHERE building_id = ANY (:ids) ORDER BY building_id FOR NO KEY UPDATE;

-- name: confirmed_besides
-- The names of the buildings and places, but for these, at which the site has a confirmed violation.
SELECT building_code FROM violation WHERE site_id = :site_id AND state = 'confirmed' AND building_id <> ALL (CAST(:ids AS bigint[])) ORDER BY 1;
