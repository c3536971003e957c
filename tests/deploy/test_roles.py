"""The roles of deploy/postgres, on Debian's PostgreSQL."""

import psycopg
import pytest
from psycopg.errors import InsufficientPrivilege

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
        except InsufficientPrivilege:
            return True
    return False


def test_the_outside_system_can_write_the_register_and_touch_nothing_else(granted):
    writer = granted.url_of("writer")
    with psycopg.connect(writer) as connection:
        connection.execute("SET emfwatch.baseline = 'on'; INSERT INTO operator (name) VALUES ('One')")
        add_site(connection, "S1", 0, planned_height_m=None)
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


@pytest.fixture
def guarded(granted):
    """The regulator has entered S1, with every reserved column set, and PLAIN, with none."""
    with psycopg.connect(granted.url_of("app")) as connection:
        connection.execute("INSERT INTO operator (name) VALUES ('One'), ('Two')")
        add_site(connection, "S1", 0)
        connection.execute("INSERT INTO site (code) VALUES ('PLAIN')")
        connection.execute("""
            UPDATE site SET last_measured_on = '2020-06-01', planned_height_m = 40, background = 0.2,
                open_country = true, operator_id = 1 WHERE code = 'S1'""")
    return granted


RESERVED_DEEDS = (
    "UPDATE site SET last_measured_on = '2020-06-02' WHERE code = 'S1'",
    "UPDATE site SET planned_height_m = NULL",
    "UPDATE site SET background = 0",
    "UPDATE site SET open_country = true",
    "UPDATE site SET operator_id = 2",
    "INSERT INTO site (code, open_country) VALUES ('NEW', true)",
    "INSERT INTO site (code) VALUES ('S1') ON CONFLICT (code) DO UPDATE SET background = excluded.background",
    "DELETE FROM site WHERE code = 'S1'",
    "UPDATE antenna SET site_id = (SELECT id FROM site WHERE code = 'PLAIN')",
)


def test_an_outside_system_cannot_set_what_is_reserved_whatever_its_settings(guarded):
    writer, named = guarded.url_of("writer"), r"only a regulator may .*site (S1|PLAIN|NEW)"
    with psycopg.connect(guarded.url_of("postgres")) as connection:
        connection.execute("GRANT SET ON PARAMETER session_replication_role TO emfwatch_writer")
    try:
        for setting in ("emfwatch.operator = ''", "emfwatch.baseline = 'on'", "session_replication_role = replica"):
            for statement in RESERVED_DEEDS:
                with pytest.raises(InsufficientPrivilege, match=named), psycopg.connect(writer) as connection:
                    connection.execute(f"SET {setting}; {statement}")
    finally:
        with psycopg.connect(guarded.url_of("postgres")) as connection:
            connection.execute("REVOKE SET ON PARAMETER session_replication_role FROM emfwatch_writer")
    with (
        pytest.raises(InsufficientPrivilege, match="set last_measured_on of site NEW"),
        psycopg.connect(writer) as connection,
        connection.cursor().copy("COPY site (code, last_measured_on) FROM STDIN") as copy,
    ):
        copy.write_row(("NEW", "2020-01-01"))


def test_an_outside_system_may_repeat_what_is_on_file_or_lag_behind_it(guarded):
    with psycopg.connect(guarded.url_of("writer")) as connection:
        connection.execute("UPDATE site SET last_measured_on = NULL")
        connection.execute("""
            INSERT INTO site (code, name, last_measured_on, background) VALUES ('S1', 'Mast', '2019-01-01', 0.2)
            ON CONFLICT (code) DO UPDATE
            SET name = excluded.name, last_measured_on = excluded.last_measured_on, background = excluded.background""")
    with psycopg.connect(guarded.url_of("app")) as connection:
        events = """
            SELECT after ->> 'name', after ->> 'last_measured_on', by_regulator FROM change_event
            WHERE database_user = 'emfwatch_writer'"""
        assert connection.execute(events).fetchall() == [("Mast", "2020-06-01", False)]


def test_the_regulators_own_system_is_granted_the_reserved_columns_and_not_the_rules(guarded):
    writer = guarded.url_of("writer")
    with psycopg.connect(guarded.url_of("owner")) as connection:
        connection.execute("GRANT EXECUTE ON FUNCTION write_reserved_columns TO emfwatch_writer")
    for statement in RESERVED_DEEDS:
        assert refuses(writer, f"SET LOCAL emfwatch.operator = 'One'; {statement}"), statement
        assert not refuses(writer, f"{statement}; ROLLBACK"), statement
    assert refuses(writer, "UPDATE setting SET time_zone = 'UTC'")
