-- Routings begun since the last one that ended.
CREATE SEQUENCE IF NOT EXISTS routing_attempt;

-- A restored registry is on a server whose transaction ids may all have been used before. Restoring sets this past them.
CREATE SEQUENCE IF NOT EXISTS batch_offset MINVALUE 0;

CREATE OR REPLACE FUNCTION current_batch() RETURNS bigint LANGUAGE sql STABLE AS $$
    SELECT pg_current_xact_id()::text::bigint + last_value FROM batch_offset
$$;
