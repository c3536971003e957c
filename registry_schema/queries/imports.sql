-- name: take_turns
-- Two imports at once would each miss the other's new rows.
SELECT pg_advisory_xact_lock(hashtext('emfwatch import'));

-- name: owners
SELECT site.code, operator.name FROM site LEFT JOIN operator ON operator.id = site.operator_id
WHERE operator.name IS DISTINCT FROM :operator;

-- name: open_stage
CREATE TEMPORARY TABLE staged AS SELECT 0 AS part, text '' AS site, antenna.* FROM antenna WITH NO DATA;

-- name: survey_stage
ANALYZE staged (part, site, code);

-- name: close_stage
DROP TABLE staged;

-- name: forget_rejected
-- A skipped antenna is made good by a row with its code. One with no code is made good by the same file, or by as many
-- new antennas at its site.
DELETE FROM rejected_row AS r
WHERE (r.site_id IS NULL AND r.file = ANY (:files) AND NOT :confined)
    OR (r.site_id, r.antenna) IN (SELECT site.id, staged.code FROM staged JOIN site ON site.code = staged.site)
    OR r.antenna IS NULL AND r.site_id IN (
        SELECT site.id FROM staged JOIN site ON site.code = staged.site
        JOIN (
            SELECT site_id, count(*) AS lost, bool_and(file = ANY (:files)) AS same_file
            FROM rejected_row WHERE antenna IS NULL GROUP BY site_id
        ) AS uncoded ON uncoded.site_id = site.id
        LEFT JOIN antenna AS known ON (known.site_id, known.code) = (site.id, staged.code)
        GROUP BY site.id, lost, same_file
        HAVING same_file OR count(*) FILTER (WHERE known.id IS NULL) >= lost);

-- name: forget_rejected_of_operator
DELETE FROM rejected_row USING site, operator
WHERE site.id = rejected_row.site_id AND operator.id = site.operator_id AND operator.name = :operator;

-- name: note_rejected
WITH fresh AS (
    SELECT site.id AS site_id, r.* FROM jsonb_to_recordset(CAST(:rows AS jsonb))
        AS r (site text, antenna text, latitude float8, longitude float8, file text, place text, cause text)
    LEFT JOIN site ON site.code = r.site
), superseded AS (
    DELETE FROM rejected_row AS r USING fresh
    WHERE r.site_id = fresh.site_id
        AND (r.antenna = fresh.antenna OR (r.antenna IS NULL AND fresh.antenna IS NULL AND r.file = fresh.file))
)
INSERT INTO rejected_row (site_id, antenna, latitude, longitude, file, place, cause)
SELECT site_id, antenna, latitude, longitude, file, place, cause FROM fresh;

-- name: any_rejected
SELECT EXISTS (SELECT FROM rejected_row);

-- name: dismantle_absent
-- A rejected row is not absent, and one whose code is unknown could be any antenna of its site.
WITH gone AS (
    UPDATE antenna SET status = 'dismantled' FROM site, operator
    WHERE site.id = antenna.site_id AND operator.id = site.operator_id AND operator.name = :operator
        AND antenna.status <> 'dismantled'
        AND NOT EXISTS (SELECT FROM staged WHERE staged.site = site.code AND staged.code = antenna.code)
        AND NOT EXISTS (
            SELECT FROM rejected_row AS r WHERE r.site_id = site.id AND coalesce(r.antenna = antenna.code, true))
    RETURNING site.code || '/' || antenna.code AS label
)
SELECT count(*) AS total, coalesce((array_agg(label ORDER BY label))[1 : CAST(:most AS integer)], '{}') AS labels FROM gone;

-- name: site_positions
SELECT DISTINCT ON (site.id) site.code, site.region, antenna.latitude, antenna.longitude
FROM site JOIN antenna ON antenna.site_id = site.id
ORDER BY site.id, antenna.id;

-- name: drop_other_regions
DELETE FROM region WHERE name <> ALL (:names) RETURNING name;

-- name: known_sites
SELECT code FROM site WHERE code = ANY (:codes);

-- name: delete_surplus_terrain
DELETE FROM terrain WHERE name = :name AND part >= :part;
