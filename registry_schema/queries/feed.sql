-- The change feed. `feed_entry` gives each committed event a position; `feed_mark` says how far that is known to be done.

-- name: lock
-- One reader at a time assigns positions, so they are committed in order.
SELECT pg_advisory_xact_lock(hashtext('emfwatch feed'));

-- name: assign_positions
-- Gives a position to each committed event that has none. The mark only saves looking at old events again.
-- A writer that has drawn a lower id than one seen here has an older transaction than this one. So once no transaction
-- as old as `seen_xid` is running, every event up to `seen_id` is visible, and `settled_id` can move up to it. The mark
-- also moves if the transaction counter has gone back, as after a restore into another cluster.
WITH numbered AS (
    INSERT INTO feed_entry (event_id)
    SELECT id FROM change_event AS e
    WHERE id > (SELECT coalesce(max(settled_id), 0) FROM feed_mark)
        AND NOT EXISTS (SELECT FROM feed_entry WHERE event_id = e.id)
    ORDER BY id
)
INSERT INTO feed_mark AS m (id, settled_id, seen_id, seen_xid)
SELECT 1, 0, coalesce(max(id), 0), pg_current_xact_id()::text::bigint FROM change_event
ON CONFLICT (id) DO UPDATE SET settled_id = m.seen_id, seen_id = excluded.seen_id, seen_xid = excluded.seen_xid
WHERE m.seen_xid < pg_snapshot_xmin(pg_current_snapshot())::text::bigint OR m.seen_xid > excluded.seen_xid;

-- name: last_position
SELECT coalesce(max(position), 0) FROM feed_entry;

-- name: page
-- The events after the position :after, up to :last. An operator gets its own sites' changes, without a protocol's
-- readings. Of an antenna that came from another operator's site, it gets only the new values.
SELECT f.position, e.id, e.happened_at, e.actor, e.table_name AS "table", e.row_id, e.site_id, e.baseline,
    CASE WHEN sees_all OR e.former_site_id IS NULL OR former.operator_id = :operator_id
        THEN e.before - hidden END AS before,
    e.after - hidden AS after
FROM feed_entry AS f JOIN change_event AS e ON e.id = f.event_id
LEFT JOIN site ON site.id = e.site_id
LEFT JOIN site AS former ON former.id = e.former_site_id,
    LATERAL (SELECT CAST(:operator_id AS bigint) IS NULL AS sees_all) AS scope,
    LATERAL (SELECT CASE WHEN sees_all THEN '{}' ELSE '{readings,results,faults,remarks}' END::text[] AS hidden) AS redaction
WHERE f.position > :after AND f.position <= :last AND e.table_name <> 'rejected_row' AND (
    sees_all OR site.operator_id = :operator_id
    OR e.table_name = 'site' AND e.after IS NULL AND (e.before ->> 'operator_id')::bigint = :operator_id)
ORDER BY f.position LIMIT :limit;
