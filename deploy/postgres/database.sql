-- Creates the roles and the database. Run it once, with psql 15 or later, as a superuser.
-- The passwords come from the environment, and none has a default.
\set ON_ERROR_STOP on
\getenv owner_password OWNER_PASSWORD
\getenv app_password APP_PASSWORD
\getenv writer_password WRITER_PASSWORD

-- The server would log a statement that fails, password and all.
SET log_statement = none;
SET log_min_duration_statement = -1;
SET log_min_error_statement = panic;

BEGIN;
-- The role that migrates and restores. Nothing that stays running has its password.
CREATE ROLE emfwatch_owner LOGIN PASSWORD :'owner_password';
-- The role of the daemon, the workers and the regulator's commands. It owns nothing, so it cannot switch off a trigger.
CREATE ROLE emfwatch_app LOGIN PASSWORD :'app_password';
-- The role of an outside system; grants.sql lets it write the register.
CREATE ROLE emfwatch_writer LOGIN PASSWORD :'writer_password';
COMMIT;

CREATE DATABASE emfwatch OWNER emfwatch_owner ENCODING 'UTF8' TEMPLATE template0;
REVOKE ALL ON DATABASE emfwatch FROM PUBLIC;
GRANT CONNECT ON DATABASE emfwatch TO emfwatch_writer;
-- Imports pass through temporary tables.
GRANT CONNECT, TEMPORARY ON DATABASE emfwatch TO emfwatch_app;
