-- A row of the table `step` is a history entry.

-- name: record
-- Stores history entries, and a notice for each of a kind that someone is told of. A site that has been deleted is
-- named as it last was.
WITH entry AS (
    SELECT * FROM jsonb_to_recordset(CAST(:rows AS jsonb)) AS r (site_id bigint, kind text, event_id bigint, facts jsonb)
), inserted AS (
    INSERT INTO step (site_id, site_code, operator_id, operator, kind, event_id, facts)
    SELECT entry.site_id, coalesce(site.code, former ->> 'code'), operator.id, operator.name, kind, event_id, facts
    FROM entry
    LEFT JOIN site ON site.id = entry.site_id
    LEFT JOIN LATERAL (
        SELECT before AS former FROM change_event
        WHERE site.id IS NULL AND site_id = entry.site_id AND table_name = 'site' ORDER BY id DESC LIMIT 1
    ) AS deleted ON true
    LEFT JOIN operator ON operator.id = coalesce(site.operator_id, (former ->> 'operator_id')::bigint)
    RETURNING id, kind
)
INSERT INTO notice (step_id, to_operator, to_regulator, bulk)
SELECT id, kind = ANY (:to_operator), kind = ANY (:to_regulator), :bulk FROM inserted
WHERE kind = ANY (:to_operator) OR kind = ANY (:to_regulator);

-- name: lock_statuses
-- Keeps two transactions from recording the same change of status.
SELECT pg_advisory_xact_lock(hashtext('emfwatch statuses'));

-- name: sites_with_unrecorded_status
SELECT site_id FROM unrecorded_status;

-- name: record_statuses
INSERT INTO status_history (site_id, operator, status, reason, former_status, former_reason)
SELECT * FROM unrecorded_status WHERE site_id = ANY (:ids);

-- name: last_site_named
-- The id of the last site that had this code, which may since have been renamed or deleted.
SELECT site_id FROM change_event WHERE table_name = 'site' AND before ->> 'code' = :code ORDER BY id DESC LIMIT 1;

-- name: entries
-- The site's history entries, oldest first.
SELECT * FROM step WHERE site_id = :site_id ORDER BY id;

-- name: events
-- The site's own change events, and others that led to an entry in its history. With them come the changes of coverage
-- nearby that preceded its status turning to no_building_data, or from it.
WITH statuses AS (
    SELECT since, lag(since) OVER recorded AS former_since,
        (reason IS NOT DISTINCT FROM 'no_building_data') <> lag(reason IS NOT DISTINCT FROM 'no_building_data') OVER recorded AS has_turned
    FROM status_history WHERE site_id = :site_id AND reason IS DISTINCT FROM 'pending' WINDOW recorded AS (ORDER BY id)
)
SELECT e.*, site.code AS site, (e.happened_at AT TIME ZONE (SELECT time_zone FROM setting))::date AS day
FROM (
    SELECT id FROM change_event WHERE site_id = :site_id
    UNION SELECT id FROM change_event WHERE former_site_id = :site_id
    UNION SELECT event_id FROM step WHERE site_id = :site_id
    UNION SELECT e.id FROM statuses, site_state AS s, LATERAL (
        SELECT id, before, after FROM change_event
        WHERE table_name IN ('coverage', 'skipped_building') AND happened_at BETWEEN former_since AND since AND alters_field
        OFFSET 0
    ) AS e
    WHERE has_turned AND s.site_id = :site_id
        AND widened(box(point(s.longitude, s.latitude)), s.zone_radius_m + coverage_margin_m())
            && bound_box((coalesce(before, after) ->> 'area')::box, (coalesce(after, before) ->> 'area')::box)
) AS relevant JOIN change_event AS e USING (id) LEFT JOIN site ON site.id = e.site_id
ORDER BY e.id;

-- name: latest_entry_id
SELECT coalesce(max(id), 0) FROM step;

-- name: own_entries
-- The history entries after that id which this transaction has written.
SELECT kind, event_id FROM step WHERE id > :after AND xmin = pg_current_xact_id()::xid;

-- name: events_of_entries
-- The ids of the events that caused these history entries.
SELECT DISTINCT event_id FROM step WHERE id = ANY (:ids);
