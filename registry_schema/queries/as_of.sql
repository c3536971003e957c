-- The register and its results as they stood at an earlier moment (workers/inputs/as_of.py, and dossiers).

-- name: changed_rows
-- Each row that has changed since a moment, as it was before. A transaction that was still open then counts as later.
SELECT DISTINCT ON (table_name, row_id) table_name, row_id, before
FROM change_event
WHERE row_id IS NOT NULL
    AND table_name IN ('operator', 'site', 'antenna', 'pattern', 'wire_model', 'terrain', 'building', 'setting', 'coverage',
        'skipped_building', 'rejected_row')
    AND happened_at > CAST(:moment AS timestamptz) - interval '1 day'
    AND batch IN (SELECT batch FROM change_event WHERE happened_at > :moment)
ORDER BY table_name, row_id, id;

-- name: sites_changed
-- The sites that have changed since the moment, in the same sense.
SELECT DISTINCT key FROM change_event, unnest(ARRAY[site_id, former_site_id]) AS key
WHERE key IS NOT NULL AND happened_at > CAST(:moment AS timestamptz) - interval '1 day'
    AND batch IN (SELECT batch FROM change_event WHERE happened_at > :moment);

-- name: setting_events
-- The events that have set the rules, in order. The first made the registry.
SELECT id FROM (SELECT id FROM change_event WHERE table_name = 'setting' AND after IS NOT NULL OFFSET 0) AS e ORDER BY id;

-- name: rules_set_by
-- The rule set that one of those events put in force.
SELECT after -> 'rules' FROM change_event WHERE id = :event_id;

-- name: sites_with_other_gaps
-- The sites that may have been incomputable at the moment though they have not changed themselves: those whose skipped
-- rows have changed since, and those that use a pattern or a wire model that has.
WITH version AS (
    SELECT table_name, unnest(ARRAY[before, after]) AS content FROM change_event
    WHERE table_name IN ('rejected_row', 'pattern', 'wire_model') AND happened_at > CAST(:moment AS timestamptz) - interval '1 day'
        AND batch IN (SELECT batch FROM change_event WHERE happened_at > :moment)
), file AS (
    SELECT table_name, unnest(ARRAY[content ->> 'name', content ->> 'stem']) AS name FROM version
)
SELECT (content ->> 'site_id')::bigint FROM version WHERE content ->> 'site_id' IS NOT NULL
UNION SELECT site_id FROM antenna WHERE pattern IN (SELECT name FROM file WHERE table_name = 'pattern')
UNION SELECT site_id FROM antenna WHERE wire_model IN (SELECT name FROM file WHERE table_name = 'wire_model');

-- name: cleared_violations
-- The buildings at which a violation of the site stood cleared at the moment.
SELECT v.building_id FROM violation AS v, LATERAL (
    SELECT kind FROM step
    WHERE site_id = v.site_id AND kind LIKE 'violation.%' AND (facts ->> 'violation_id')::bigint = v.id AND happened_at <= :moment
    ORDER BY id DESC LIMIT 1
) AS latest
WHERE v.site_id = :site_id AND latest.kind = 'violation.cleared';

-- name: end_of_change
-- The time of the last event in this event's transaction.
SELECT max(other.happened_at) FROM change_event AS e JOIN change_event AS other USING (batch)
WHERE e.id = :event_id AND other.happened_at BETWEEN e.happened_at AND e.happened_at + interval '1 day';

-- name: status
-- The site's status at the moment. It is recorded a little after the changes that led to it, but before any later one.
SELECT status, reason FROM status_history
WHERE site_id = :site_id AND since <= least(
    CAST(:moment AS timestamptz) + interval '10 minutes',
    (SELECT min(happened_at) FROM change_event WHERE happened_at > :moment))
ORDER BY id DESC LIMIT 1;
