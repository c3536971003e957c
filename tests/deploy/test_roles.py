"""The roles of deploy/postgres, on Debian's PostgreSQL."""

import psycopg
import pytest

from registry_schema.database import engine_for
from registry_schema.migrate import migrate
from tests.faults.villages import add_home, add_site


@pytest.fixture
def granted(debian):
    engine = engine_for(debian.url_of("owner"))
    migrate(engine)
    engine.dispose()
    debian.grant()
    return debian


def refuses(url, statement):
    with psycopg.connect(url) as connection:
        try:
            connection.execute(statement)
        except psycopg.errors.InsufficientPrivilege:
            return True
    return False


def test_the_outside_system_can_write_the_register_and_touch_nothing_else(granted):
    writer = granted.url_of("writer")
    with psycopg.connect(writer) as connection:
        connection.execute("SET emfwatch.baseline = 'on'; INSERT INTO operator (name) VALUES ('One')")
        add_site(connection, "S1", 0)
        add_home(connection, "HOME", 0)
    with psycopg.connect(granted.url_of("owner")) as connection:
        events = "SELECT count(*), bool_or(baseline) FROM change_event WHERE database_user = 'emfwatch_writer'"
        assert connection.execute(events).fetchone() == (4, False)
        open_to_it = """
            SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'v')
                AND has_table_privilege('emfwatch_writer', oid, 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER')
        """
        names = {name for (name,) in connection.execute(open_to_it)}
    assert names == {"operator", "site", "antenna", "pattern", "building", "wire_model", "terrain", "workplace"}
    assert refuses(writer, "TRUNCATE building")
    assert refuses(writer, "CREATE TEMPORARY TABLE mine ()")


def test_only_the_owner_can_alter_the_schema_or_switch_off_a_trigger(granted):
    for role in ("app", "writer"):
        for statement in (
            "ALTER TABLE antenna DISABLE TRIGGER record_updates",
            "SET session_replication_role = replica",
            "CREATE TABLE mine ()",
            "DROP VIEW site_status",
            "DELETE FROM alembic_version",
        ):
            assert refuses(granted.url_of(role), statement), (role, statement)


def test_no_role_is_made_without_its_password_and_none_reaches_the_servers_log(debian, debian_folder):
    superuser = debian.url_of("postgres", "postgres")
    again = debian.psql(superuser, "database.sql", OWNER_PASSWORD=debian.passwords["owner"])
    assert "already exists" in again.stderr
    log = (debian_folder / "postgres.log").read_text()
    assert debian.passwords["owner"] not in log + again.stderr
    debian.drop()
    assert debian.psql(superuser, "database.sql", OWNER_PASSWORD="given").returncode != 0
    with psycopg.connect(superuser) as connection:
        assert connection.execute("SELECT rolname FROM pg_roles WHERE rolname LIKE 'emfwatch%'").fetchall() == []
