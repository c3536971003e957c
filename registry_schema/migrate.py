"""Brings a database up to this version.

Tables change by Alembic migrations. Triggers, functions and views hold no data, so `routines/` has only their present
form, and is run again whenever it differs from what the database has.
"""

import hashlib
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, select, text

from exposure import ENGINE_VERSION
from exposure.model.errors import Refused
from registry_schema import settings
from registry_schema.database import run_script
from registry_schema.models.register import Setting

_FOLDER = Path(__file__).parent
_ROUTINES = sorted((_FOLDER / "routines").glob("*.sql"))
_LOCK = int.from_bytes(b"emfwatch") >> 1


def migrate(engine: Engine, time_zone: str | None = None) -> None:
    with engine.begin() as connection:
        bring_up_to_date(connection, time_zone)


def bring_up_to_date(connection: Connection, time_zone: str | None = None) -> None:
    upgrade_tables(connection, "head")
    if _stored_routines(connection) != _routines():
        # Functions that run as their owner keep this path. With pg_temp last, nobody can shadow a table in it.
        connection.execute(text("SELECT set_config('search_path', quote_ident(current_schema) || ', pg_temp', true)"))
        for path in _ROUTINES:
            run_script(connection, path)
        connection.execute(text(f"COMMENT ON TABLE alembic_version IS '{_routines()}'"))
    settings.bring_up_to_date(connection, time_zone)


def upgrade_tables(connection: Connection, revision: str) -> None:
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _LOCK})
    revision_of(connection)
    command.upgrade(_config(connection), revision)


def revisions() -> list[str]:
    """Oldest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config(None)).walk_revisions()][::-1]


def revision_of(connection: Connection) -> str | None:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in revisions():
        raise Refused(f"the database (schema {revision}) is newer than this program; upgrade emfwatch")
    return revision


def require_current(connection: Connection) -> None:
    if revision_of(connection) != revisions()[-1] or _stored_routines(connection) != _routines():
        raise Refused("the database is not set up for this version; run `emfwatch migrate`")


def require_same_engine(connection: Connection) -> None:
    """Results of two engines must not mix. Migrating records the new one, which has everything reassessed."""
    if (stored := connection.scalar(select(Setting.engine_version))) != ENGINE_VERSION:
        raise Refused(
            f"the results are from engine {stored} and this is engine {ENGINE_VERSION}; run `emfwatch migrate`"
        )


def _config(connection: Connection | None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER / "migrations").replace("%", "%%"))
    return config


def _routines() -> str:
    return "routines " + hashlib.sha256(b"".join(path.read_bytes() for path in _ROUTINES)).hexdigest()


def _stored_routines(connection: Connection) -> str | None:
    return connection.scalar(text("SELECT obj_description('alembic_version'::regclass)"))  # type: ignore[no-any-return]
