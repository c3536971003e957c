-- Statements for registry_schema/importing. `staged` is the temporary table of the antennas being imported.

-- name: lock
-- Waits for any other import to end. Two imports at once would each miss the other's new rows.
SELECT pg_advisory_xact_lock(hashtext('emfwatch import'));

-- name: operator_names
SELECT name FROM operator ORDER BY id;

-- name: first_bands
-- The frequency of each antenna that has further bands, stored or skipped, under codes such as A1@1800.
SELECT DISTINCT site.code AS site, first.code, coalesce(first.band_low_mhz, first.frequency_mhz) AS mhz
FROM (SELECT site_id, code FROM antenna UNION ALL SELECT site_id, antenna FROM rejected_row) AS further
JOIN antenna AS first ON (first.site_id, first.code) = (further.site_id, substring(further.code FROM '^(.*)@[0-9.?]+$'))
JOIN site ON site.id = first.site_id
WHERE strpos(further.code, '@') > 0;

-- name: sites_of_others
-- The sites of other operators, and those of none.
SELECT site.code, operator.name AS operator FROM site LEFT JOIN operator ON operator.id = site.operator_id
WHERE operator.name IS DISTINCT FROM :operator;

-- name: settle_measured_on
-- Gives each incoming site the date that the guard would leave it with, so that one that is ignored counts as no change.
UPDATE incoming SET last_measured_on = resulting_measured_on(site.id, site.last_measured_on, incoming.last_measured_on)
FROM site WHERE site.code = incoming.code AND site.last_measured_on IS DISTINCT FROM incoming.last_measured_on;

-- name: create_staged
CREATE TEMPORARY TABLE staged AS SELECT 0 AS part, text '' AS site, antenna.* FROM antenna WITH NO DATA;

-- name: analyse_staged
ANALYZE staged (part, site, code);

-- name: drop_staged
DROP TABLE staged;

-- name: unchanged_skipped
-- The stored skipped rows that an import has skipped again just as before, each with its position among :rows, from 0.
SELECT r.id, incoming.ordinality - 1 AS position
FROM jsonb_array_elements(CAST(:rows AS jsonb)) WITH ORDINALITY AS incoming (entry, ordinality)
JOIN rejected_row AS r ON (r.file, r.place) = (entry ->> 'file', entry ->> 'place')
LEFT JOIN site ON site.id = r.site_id
WHERE entry = to_jsonb(r.*) - 'id' - 'site_id' || jsonb_build_object('site', site.code);

-- name: delete_mended_skipped
-- A skipped antenna is made good by a row with its code. One with no code is made good by the same file, or by as many
-- new antennas at its site. One with no site is made good by the same file, unless the import is an operator's own.
-- A further band whose frequency could not be read, such as A1@?, is made good by a new band, or one from the same file.
DELETE FROM rejected_row AS r
WHERE r.id <> ALL (CAST(:kept_ids AS bigint[])) AND (
    (r.site_id IS NULL AND r.file = ANY (:files) AND NOT :confined)
    OR (r.site_id, r.antenna) IN (SELECT site.id, staged.code FROM staged JOIN site ON site.code = staged.site)
    OR (r.site_id, r.antenna) IN (
        SELECT site.id, substring(staged.code FROM '^(.*@)[0-9.]+$') || '?' FROM staged JOIN site ON site.code = staged.site
        LEFT JOIN antenna AS stored ON (stored.site_id, stored.code) = (site.id, staged.code)
        WHERE strpos(staged.code, '@') > 0 AND (stored.id IS NULL OR r.file = ANY (:files)))
    OR r.antenna IS NULL AND r.site_id IN (
        SELECT site.id FROM staged JOIN site ON site.code = staged.site
        JOIN (
            SELECT site_id, count(*) AS skipped, bool_and(file = ANY (:files)) AS same_file
            FROM rejected_row WHERE antenna IS NULL GROUP BY site_id
        ) AS uncoded ON uncoded.site_id = site.id
        LEFT JOIN antenna AS stored ON (stored.site_id, stored.code) = (site.id, staged.code)
        GROUP BY site.id, skipped, same_file
        HAVING same_file OR count(*) FILTER (WHERE stored.id IS NULL) >= skipped));

-- name: delete_skipped_of_operator
DELETE FROM rejected_row USING site, operator
WHERE site.id = rejected_row.site_id AND operator.id = site.operator_id AND operator.name = :operator
    AND rejected_row.id <> ALL (CAST(:kept_ids AS bigint[]));

-- name: record_skipped
-- Adds skipped rows. Each supersedes an earlier one for the same antenna, or, with no code, of the same site and file.
WITH incoming AS (
    SELECT site.id AS site_id, r.* FROM jsonb_to_recordset(CAST(:rows AS jsonb))
        AS r (site text, antenna text, latitude float8, longitude float8, file text, place text, cause text,
            power_values jsonb, is_stored boolean)
    LEFT JOIN site ON site.code = r.site
), superseded AS (
    DELETE FROM rejected_row AS r USING incoming
    WHERE r.site_id = incoming.site_id AND r.id <> ALL (CAST(:kept_ids AS bigint[]))
        AND (r.antenna = incoming.antenna OR (r.antenna IS NULL AND incoming.antenna IS NULL AND r.file = incoming.file))
)
INSERT INTO rejected_row (site_id, antenna, latitude, longitude, file, place, cause, power_values)
SELECT site_id, antenna, latitude, longitude, file, place, cause, power_values FROM incoming WHERE NOT is_stored;

-- name: any_skipped
SELECT EXISTS (SELECT FROM rejected_row);

-- name: absent_antennas
-- The operator's antennas that its whole list lacks, and that are not dismantled yet.
-- A skipped row is not absent, and one whose code is unknown could be any antenna of its site.
SELECT antenna.id, site.code AS site, antenna.code, antenna.latitude, antenna.longitude,
    antenna.status IN ('active', 'standby') AS is_on_air,
    site.id IN (SELECT site_id FROM violation WHERE closed_at IS NULL) IS TRUE AS has_violation
FROM antenna JOIN site ON site.id = antenna.site_id JOIN operator ON operator.id = site.operator_id
WHERE operator.name = :operator AND antenna.status <> 'dismantled'
    AND NOT EXISTS (SELECT FROM staged WHERE staged.site = site.code AND staged.code = antenna.code)
    AND NOT EXISTS (
        SELECT FROM rejected_row AS r WHERE r.site_id = site.id AND coalesce(r.antenna = antenna.code, true))
ORDER BY site.code, antenna.code;

-- name: arriving_antennas
-- Where the staged antennas are that come on the air under a code that is new, or was dismantled.
SELECT staged.latitude, staged.longitude FROM staged JOIN site ON site.code = staged.site
WHERE coalesce(staged.status, 'active') IN ('active', 'standby') AND NOT EXISTS (
    SELECT FROM antenna WHERE (site_id, code) = (site.id, staged.code) AND status <> 'dismantled');

-- name: on_air_by_site
-- How many antennas each of the operator's sites has on the air.
SELECT site.code, count(*) AS antennas
FROM antenna JOIN site ON site.id = antenna.site_id JOIN operator ON operator.id = site.operator_id
WHERE operator.name = :operator AND antenna.status IN ('active', 'standby') GROUP BY site.code;

-- name: dismantle
UPDATE antenna SET status = 'dismantled' WHERE id = ANY (CAST(:ids AS bigint[]));

-- name: site_positions
-- The position of each site's first antenna.
SELECT DISTINCT ON (site.id) site.code, site.region, antenna.latitude, antenna.longitude
FROM site JOIN antenna ON antenna.site_id = site.id
ORDER BY site.id, antenna.id;

-- name: delete_other_regions
DELETE FROM region WHERE name <> ALL (:names) RETURNING name;

-- name: stored_site_codes
-- Those of the given codes that are in the register.
SELECT code FROM site WHERE code = ANY (:codes);

-- name: delete_surplus_terrain
-- The patches that an earlier file of this name had beyond those of the new one.
DELETE FROM terrain WHERE name = :name AND part >= :part;
