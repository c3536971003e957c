-- The sites that are out of a building's reach (workers/inputs/distant_sites.py), and the drift that their changes
-- cause (workers/pipeline/drift.py).

-- name: on_air
-- The sites that are on the air within these bounds, as packed big-endian values, since there may be thousands.
SELECT string_agg(float8send(latitude) || float8send(longitude) || float8send(spread_m) || float8send(reach_m)
    || int8send(site_id) || uuid_send(snapshot), '')
FROM site_version WHERE is_current AND latitude BETWEEN :south AND :north AND longitude BETWEEN :west AND :east;

-- name: latest_version_id
SELECT coalesce(max(id), 0) FROM site_version;

-- name: current_versions
-- Of those of these sites that are on the air.
SELECT site_id, snapshot, latitude, longitude, spread_m, reach_m FROM site_version
WHERE is_current AND site_id = ANY (CAST(:site_ids AS bigint[])) AND snapshot IS NOT NULL;

-- name: end_versions
UPDATE site_version SET is_current = false WHERE is_current AND site_id = ANY (CAST(:site_ids AS bigint[]));

-- name: add_versions
INSERT INTO site_version (site_id, snapshot, latitude, longitude, spread_m, reach_m, is_current)
SELECT site_id, snapshot, latitude, longitude, spread_m, reach_m, true
FROM jsonb_populate_recordset(NULL::site_version, CAST(:rows AS jsonb));
