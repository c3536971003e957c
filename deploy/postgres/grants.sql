-- Grants each role its rights. Run it as emfwatch_owner after every `emfwatch migrate` or `emfwatch restore`.
\set ON_ERROR_STOP on
BEGIN;

-- emfwatch itself may read and write every table, but cannot change the schema or its recorded version.
GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO emfwatch_app;
GRANT SELECT, USAGE ON ALL SEQUENCES IN SCHEMA public TO emfwatch_app;
GRANT UPDATE ON SEQUENCE routing_attempt TO emfwatch_app;
REVOKE INSERT, UPDATE, DELETE ON alembic_version FROM emfwatch_app;

-- An outside system may write the register, and nothing else.
SELECT format('GRANT SELECT, INSERT, UPDATE, DELETE ON %I TO emfwatch_writer', name),
    format('GRANT USAGE ON SEQUENCE %I TO emfwatch_writer', name || '_id_seq')
FROM unnest(ARRAY['operator', 'site', 'antenna', 'pattern', 'building', 'wire_model', 'terrain', 'workplace']) AS name
\gexec

COMMIT;
