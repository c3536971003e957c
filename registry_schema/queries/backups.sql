-- Statements for registry_schema/backups.py.

-- name: columns
-- Each table's columns in order, but for generated ones, which cannot be loaded.
SELECT relname AS name, array_agg(attname::text ORDER BY attnum) AS columns
FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema) AND relkind = 'r'
    AND relname <> 'alembic_version' AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
GROUP BY relname ORDER BY relname;

-- name: use_portable_formats
-- Has COPY write dates and numbers so that any server reads them back exactly.
SELECT set_config('DateStyle', 'ISO', true), set_config('IntervalStyle', 'postgres', true),
    set_config('extra_float_digits', '1', true);

-- name: sequences
-- The last value of each sequence that has been used.
SELECT sequencename AS name, last_value FROM pg_sequences WHERE schemaname = current_schema AND last_value IS NOT NULL;

-- name: set_sequences
SELECT setval(to_regclass(quote_ident(key)), value::bigint) FROM jsonb_each_text(CAST(:sequences AS jsonb));

-- name: foreign_keys
-- For each foreign key, the statements that drop it and add it again.
SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS drop_statement,
    format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS add_statement
FROM pg_constraint WHERE contype = 'f' AND connamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema);

-- name: advance_batch_offset
-- Makes every new batch number greater than the restored ones, whatever this server's transaction ids are.
SELECT setval('batch_offset', coalesce(max(batch), 0)) FROM change_event;
