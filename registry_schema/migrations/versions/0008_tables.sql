ALTER TABLE job ADD COLUMN indirect BOOLEAN DEFAULT 'false' NOT NULL, ADD COLUMN in_digest BOOLEAN DEFAULT 'false' NOT NULL;
DROP INDEX job_next_idx;
CREATE INDEX job_next_idx ON job (bulk, since, kind, indirect, key) WHERE NOT parked;

-- With room in each page, lowering a leeway touches no index.
ALTER TABLE building_state ADD COLUMN leeway DOUBLE PRECISION DEFAULT '0' NOT NULL, SET (fillfactor = 50);

DROP INDEX change_event_general_idx;
CREATE INDEX change_event_general_idx ON change_event (happened_at)
    WHERE table_name IN ('setting', 'pattern', 'wire_model', 'terrain');
CREATE INDEX change_event_unrouted_batch_idx ON change_event (batch) WHERE handled_at IS NULL;

-- Coordinates hardly compress, and the attempt costs more than the write.
ALTER TABLE zone ALTER COLUMN wkb SET STORAGE EXTERNAL;
ALTER TABLE approved_zones ALTER COLUMN protection SET STORAGE EXTERNAL, ALTER COLUMN restriction SET STORAGE EXTERNAL;

-- Counting the country by status or by obligation then reads neither table's long JSON.
CREATE INDEX site_result_status_idx ON site_result (site_id) INCLUDE (has_zones, has_buildings);
DROP INDEX obligation_open_idx;
CREATE UNIQUE INDEX obligation_open_idx ON obligation (site_id, kind) INCLUDE (due_on) WHERE closed_at IS NULL;

-- The routines put the trigger back.
DROP TRIGGER IF EXISTS keep_history ON status_history;
ALTER TABLE status_history ADD COLUMN former_status TEXT;
UPDATE status_history SET former_status = earlier.status
FROM (SELECT id, lag(status) OVER (PARTITION BY site_id ORDER BY id) AS status FROM status_history) AS earlier
WHERE earlier.id = status_history.id AND earlier.status IS NOT NULL;
