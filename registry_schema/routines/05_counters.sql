-- Counters that must outlive a transaction, or a server.

-- Counts the routings begun since the last one that ended. More than one means that a worker died while routing.
CREATE SEQUENCE IF NOT EXISTS routing_attempt;

-- Added to transaction ids to make batch numbers. After a restore the new server's ids may repeat those in the backup,
-- so restoring moves this past every stored batch.
CREATE SEQUENCE IF NOT EXISTS batch_offset MINVALUE 0;

-- The number that all the change events of the present transaction share.
CREATE OR REPLACE FUNCTION current_batch() RETURNS bigint LANGUAGE sql STABLE AS $$
    SELECT pg_current_xact_id()::text::bigint + last_value FROM batch_offset
$$;
