-- Sites that crash the calculation (workers/pipeline/parking.py).

-- name: begin_routing
-- True if the last routing never ended. A sequence is the one thing that a dead transaction does not undo.
SELECT nextval('routing_attempt') > 1;

-- name: end_routing
SELECT setval('routing_attempt', 1, false);

-- name: suspects
-- The sites that reach a failed job's area, and are not parked yet.
SELECT site_id FROM site_state WHERE area && CAST(:area AS box) EXCEPT SELECT site_id FROM parked_site;

-- name: park
-- Reports a crash as a change event of the site, for routing to act on.
WITH event AS (
    INSERT INTO change_event (happened_at, batch, actor, database_user, table_name, row_id, site_id, before, after,
                              baseline, alters_field)
    SELECT registry_now(), current_batch(), 'emfwatch', session_user, 'site', id, id,
        to_jsonb(site.*) || jsonb_build_object('parked', false),
        to_jsonb(site.*) || jsonb_build_object('parked', true, 'crash', CAST(:crash AS jsonb)), false, true
    FROM site WHERE id = :site_id
)
SELECT pg_notify('emfwatch', '');

-- name: retry
-- A change event for each parked site, which has routing place it afresh.
INSERT INTO change_event (happened_at, batch, actor, database_user, table_name, row_id, site_id, before, after,
                          baseline, alters_field)
SELECT registry_now(), current_batch(), :actor, session_user, 'site', id, id,
    to_jsonb(site.*) || jsonb_build_object('parked', true),
    to_jsonb(site.*) || jsonb_build_object('parked', false), false, true
FROM site JOIN parked_site ON site_id = id;

-- name: reported_crashes
SELECT site_id, (after #>> '{crash,snapshot}')::uuid AS snapshot, after #>> '{crash,reason}' AS reason
FROM change_event WHERE id = ANY (:event_ids) AND after ? 'crash';

-- name: parked_sites
SELECT site_id, problems FROM parked_site;
