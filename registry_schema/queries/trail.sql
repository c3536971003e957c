-- name: latest_step
SELECT coalesce(max(id), 0) FROM step;

-- name: own_steps
SELECT kind, event_id FROM step WHERE id > :after AND xmin = pg_current_xact_id()::xid;

-- name: events_of_steps
SELECT DISTINCT event_id FROM step WHERE id = ANY (:ids);
