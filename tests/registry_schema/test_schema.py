"""The migrations make the tables of the models, and the tables refuse bad values."""

import pytest
from sqlalchemy.exc import IntegrityError

from exposure.model.errors import Refused
from registry_schema.database import run_script
from registry_schema.migrate import migrate
from registry_schema.models import Base
from tests.support.builders import home, site
from tests.support.prerequisites import ROOT

CATALOGUE = """
    SELECT concat_ws(' ', table_name, column_name, udt_name, is_nullable, column_default, is_identity,
        generation_expression)
    FROM information_schema.columns WHERE table_name IN (SELECT tablename FROM pg_tables WHERE schemaname = 'public')
    UNION ALL SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid))
    FROM pg_constraint WHERE connamespace = 'public'::regnamespace AND contype <> 'n'
    UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
"""


def test_the_migrations_add_up_to_the_models(make_database):
    migrated, modelled = make_database(), make_database("template0")
    with modelled.engine.begin() as connection:
        for path in sorted(ROOT.glob("registry_schema/migrations/versions/*_functions.sql")):
            run_script(connection, path)
        Base.metadata.create_all(connection)
    first, second = (
        {line for (line,) in r.sql(CATALOGUE) if "alembic_version" not in line} for r in (migrated, modelled)
    )
    assert first == second


def test_migrating_again_changes_nothing(registry):
    before = registry.value("SELECT count(*) FROM change_event")
    migrate(registry.engine)
    assert registry.value("SELECT count(*) FROM change_event") == before
    assert registry.value("SELECT time_zone FROM setting") == "Europe/Minsk"


def test_a_database_newer_than_the_program_is_refused(registry):
    registry.sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Refused, match="newer than this program"):
        migrate(registry.engine)


def polygon(coordinates):
    return f"""building SET footprint = '{{"type": "Polygon", "coordinates": {coordinates}}}'"""


@pytest.mark.parametrize(
    "update",
    [
        "antenna SET power_w = -1",
        "antenna SET power_w = 'NaN'",
        "antenna SET power_w = NULL",
        "antenna SET erp_w = 5",
        "antenna SET gain_dbi = NULL",
        "antenna SET latitude = 91",
        "antenna SET service = 'wifi'",
        "antenna SET code = ' '",
        "antenna SET id = id + 1",
        "site SET last_measured_on = current_date + 3",
        "building SET height_m = -1",
        """building SET footprint = '{"type": "Point", "coordinates": [1, 2]}'""",
        polygon("null"),
        polygon("[]"),
        polygon("[[[0, 0], [0, 0.001], [0.001, 0]]]"),
        polygon("[[[0, 0], [0, 0.001], [0.001, 0.001], [0.001, 0]]]"),
        polygon('[[[0, 0], [0, "x"], [0.001, 0], [0, 0]]]'),
        polygon("[[[0, 0], [0, 500], [500, 0], [0, 0]]]"),
    ],
)
def test_the_tables_refuse_what_the_readers_refuse(registry, update):
    registry.add([site()], [home()])
    with pytest.raises(IntegrityError):
        registry.sql(f"UPDATE {update}")


@pytest.mark.parametrize(
    "cut", ["'{0,90}', '{0}'", "'{90,0}', '{0,3}'", "'{0,90}', '{5,9}'", "'{}', '{}'", "'{0,9}', '{0,NaN}'"]
)
def test_a_malformed_cut_is_refused(registry, cut):
    with pytest.raises(IntegrityError, match="horizontal_cut"):
        registry.sql(
            "INSERT INTO pattern (name, h_angles_deg, h_losses_db, v_angles_deg, v_losses_db) "
            f"VALUES ('p', {cut}, '{{0}}', '{{0}}')"
        )
