-- name: begin_routing
-- True if the last routing never ended. A sequence is the one thing that a dead transaction does not undo.
SELECT nextval('routing_attempt') > 1;

-- name: end_routing
SELECT setval('routing_attempt', 1, false);

-- name: suspects
SELECT site_id FROM site_state WHERE area && CAST(:area AS box) EXCEPT SELECT site_id FROM parked_site;

-- name: park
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
INSERT INTO change_event (happened_at, batch, actor, database_user, table_name, row_id, site_id, before, after,
                          baseline, alters_field)
SELECT registry_now(), current_batch(), :actor, session_user, 'site', id, id,
    to_jsonb(site.*) || jsonb_build_object('parked', true),
    to_jsonb(site.*) || jsonb_build_object('parked', false), false, true
FROM site JOIN parked_site ON site_id = id;

-- name: reported
SELECT site_id, (after #>> '{crash,snapshot}')::uuid AS snapshot, after #>> '{crash,reason}' AS reason
FROM change_event WHERE id = ANY (:ids) AND after ? 'crash';

-- name: parked
SELECT site_id, problems FROM parked_site;
