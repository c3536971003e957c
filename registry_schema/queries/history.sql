-- name: record
WITH given AS (
    SELECT * FROM jsonb_to_recordset(CAST(:rows AS jsonb)) AS r (site_id bigint, kind text, event_id bigint, facts jsonb)
), steps AS (
    INSERT INTO step (site_id, site_code, operator_id, operator, kind, event_id, facts)
    SELECT given.site_id, coalesce(site.code, former ->> 'code'), operator.id, operator.name, kind, event_id, facts
    FROM given
    LEFT JOIN site ON site.id = given.site_id
    LEFT JOIN LATERAL (
        SELECT before AS former FROM change_event
        WHERE site.id IS NULL AND site_id = given.site_id AND table_name = 'site' ORDER BY id DESC LIMIT 1
    ) AS deleted ON true
    LEFT JOIN operator ON operator.id = coalesce(site.operator_id, (former ->> 'operator_id')::bigint)
    RETURNING id, kind
)
INSERT INTO notice (step_id, to_operator, to_regulator, bulk)
SELECT id, kind = ANY (:to_operator), kind = ANY (:to_regulator), :bulk FROM steps
WHERE kind = ANY (:to_operator) OR kind = ANY (:to_regulator);

-- name: lock_statuses
SELECT pg_advisory_xact_lock(hashtext('emfwatch statuses'));

-- name: turned
SELECT site_id FROM unrecorded_status;

-- name: note_statuses
INSERT INTO status_history (site_id, operator, status, reason, former_status)
SELECT * FROM unrecorded_status WHERE site_id = ANY (:ids);

-- name: last_site_named
SELECT site_id FROM change_event WHERE table_name = 'site' AND before ->> 'code' = :code ORDER BY id DESC LIMIT 1;

-- name: events
-- The site's own, and others that led to something here.
SELECT e.*, site.code AS site, (e.happened_at AT TIME ZONE (SELECT time_zone FROM setting))::date AS day
FROM (
    SELECT id FROM change_event WHERE site_id = :site_id
    UNION SELECT id FROM change_event WHERE former_site_id = :site_id
    UNION SELECT event_id FROM step WHERE site_id = :site_id
) AS found JOIN change_event AS e USING (id) LEFT JOIN site ON site.id = e.site_id
ORDER BY e.id;

-- name: latest_step
SELECT coalesce(max(id), 0) FROM step;

-- name: own_steps
SELECT kind, event_id FROM step WHERE id > :after AND xmin = pg_current_xact_id()::xid;

-- name: events_of_steps
SELECT DISTINCT event_id FROM step WHERE id = ANY (:ids);
