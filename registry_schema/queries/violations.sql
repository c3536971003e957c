-- name: resolve_others
UPDATE violation AS v SET state = 'resolved', closed_at = registry_now()
WHERE closed_at IS NULL AND building_id = ANY (:building_ids) AND (site_id, building_id) NOT IN (
    SELECT site_id, building_id FROM jsonb_to_recordset(CAST(:found AS jsonb)) AS f (site_id bigint, building_id bigint))
RETURNING site_code, building_code;

-- name: open_or_update
INSERT INTO violation (site_id, building_id, site_code, building_code, quotient, share, opening_inputs)
SELECT f.site_id, f.building_id, site.code, building.code, r.quotient, f.share, jsonb_build_object(
    'building_event_id', r.event_id, 'sites', r.snapshots, 'rules', r.rules, 'engine_version', r.engine_version)
FROM jsonb_to_recordset(CAST(:found AS jsonb)) AS f (site_id bigint, building_id bigint, share float8)
JOIN building_result AS r USING (building_id)
LEFT JOIN site ON site.id = f.site_id
LEFT JOIN building ON building.id = f.building_id
ON CONFLICT (building_id, site_id) WHERE closed_at IS NULL
DO UPDATE SET quotient = excluded.quotient, share = excluded.share
RETURNING site_code, building_code, xmax = 0 AS opened;
