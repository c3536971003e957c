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

-- name: cover_buildings
-- Makes or widens the drift areas of these buildings. A null for :ids means every building.
INSERT INTO drift_area (id, area)
SELECT drift_area_of(tile), box_around(area) FROM building_state
WHERE CAST(:ids AS bigint[]) IS NULL OR building_id = ANY (:ids) GROUP BY 1
ON CONFLICT (id) DO UPDATE SET area = bound_box(drift_area.area, excluded.area) WHERE NOT drift_area.area @> excluded.area;

-- name: areas
-- The drift areas that touch these bounds, as packed big-endian values.
SELECT string_agg(float8send(latitude) || float8send(longitude) || float8send(radius_m) || int8send(id), '')
FROM drift_circle WHERE area && box(point(:west, :south), point(:east, :north));

-- name: add_drift
UPDATE drift_area SET drift = drift + change.bound
FROM unnest(CAST(:ids AS bigint[]), CAST(:bounds AS float8[])) AS change (id, bound) WHERE drift_area.id = change.id;

-- name: expire
-- Gives the buildings of these areas whose drift has passed their limit. One whose worst case is still under :under
-- with :extension more is given that instead, once: on its worst case, its margin and its limit.
WITH expired AS MATERIALIZED (
    SELECT building_id, a.drift <= b.drift_limit + :extension AND EXISTS (
        SELECT FROM building_result AS r
        WHERE r.building_id = b.building_id AND worst_case + :extension < :under AND worst_case_margin <= :margin OFFSET 0
    ) AS is_spared
    FROM drift_area AS a, LATERAL (
        SELECT building_id, drift_limit FROM building_state WHERE drift_area_id = a.id AND drift_limit < a.drift AND NOT stale OFFSET 0
    ) AS b
    WHERE a.id = ANY (CAST(:ids AS bigint[]))
), results AS (
    UPDATE building_result SET worst_case = worst_case + :extension, worst_case_margin = worst_case_margin + :extension
    WHERE building_id = ANY (ARRAY(SELECT building_id FROM expired WHERE is_spared))
), limits AS (
    UPDATE building_state SET drift_limit = drift_limit + :extension
    WHERE building_id = ANY (ARRAY(SELECT building_id FROM expired WHERE is_spared))
)
SELECT building_id FROM expired WHERE NOT is_spared;

-- name: overtaken
-- Those of these buildings whose drift has passed their limit.
SELECT building_id FROM building_state AS b JOIN drift_area AS a ON a.id = b.drift_area_id
WHERE building_id = ANY (:ids) AND b.drift_limit < a.drift;
