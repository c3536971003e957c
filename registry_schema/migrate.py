"""Brings a database's schema up to this version of emfwatch, and checks that it is.

Tables change by Alembic migrations. Triggers, functions and views hold no data, so `routines/` has only their present
form. Its files are all run again whenever their digest differs from the one that the database has recorded. That alone
has nothing reassessed: only a new engine version or rule set does. The functions of the status table are generated,
and count as the first of the routines.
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
from registry_schema.database import driver, run_script
from registry_schema.models.register import Setting
from registry_schema.status_functions import status_functions

_FOLDER = Path(__file__).parent
_ROUTINES = sorted((_FOLDER / "routines").glob("*.sql"))
# An advisory lock, so that two processes never migrate at once.
_LOCK_KEY = int.from_bytes(b"emfwatch") >> 1


def migrate(engine: Engine, time_zone: str | None = None) -> None:
    """Creates or upgrades the registry, in one transaction. With `time_zone`, it also sets the registry's zone."""
    with engine.begin() as connection:
        bring_up_to_date(connection, time_zone)


def bring_up_to_date(connection: Connection, time_zone: str | None = None) -> None:
    """Upgrades the tables, then the routines, then the settings, in the caller's transaction."""
    upgrade_tables(connection, "head")
    if _stored_routines_digest(connection) != _routines_digest():
        # Functions that run as their owner keep this path. With pg_temp last, nobody can shadow a table in it.
        connection.execute(text("SELECT set_config('search_path', quote_ident(current_schema) || ', pg_temp', true)"))
        driver(connection).execute(status_functions().encode())
        for path in _ROUTINES:
            run_script(connection, path)
        connection.execute(text(f"COMMENT ON TABLE alembic_version IS '{_routines_digest()}'"))
    settings.bring_up_to_date(connection, time_zone)


def upgrade_tables(connection: Connection, revision: str) -> None:
    """Runs the Alembic migrations up to `revision`, which may be "head"."""
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _LOCK_KEY})
    # This refuses a database that is newer than the program.
    revision_of(connection)
    command.upgrade(_alembic_config(connection), revision)


def revisions() -> list[str]:
    """The schema revisions that this program knows, oldest first."""
    return [script.revision for script in ScriptDirectory.from_config(_alembic_config(None)).walk_revisions()][::-1]


def revision_of(connection: Connection) -> str | None:
    """The database's schema revision, or None if it holds no registry. Refuses one that is newer than this program."""
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in revisions():
        raise Refused(f"the database (schema {revision}) is newer than this program; upgrade emfwatch")
    return revision


def require_current(connection: Connection) -> None:
    """Refuses a database whose tables or routines are not those of this version."""
    if revision_of(connection) != revisions()[-1] or _stored_routines_digest(connection) != _routines_digest():
        raise Refused("the database is not set up for this version; run `emfwatch migrate`")


def require_same_engine(connection: Connection) -> None:
    """Refuses a database whose results are from another version of the engine.

    Results of two engines must not mix. Migrating records the new version, which has everything reassessed.
    """
    if (stored := connection.scalar(select(Setting.engine_version))) != ENGINE_VERSION:
        raise Refused(
            f"the results are from engine {stored} and this is engine {ENGINE_VERSION}; run `emfwatch migrate`"
        )


def _alembic_config(connection: Connection | None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER / "migrations").replace("%", "%%"))
    return config


def _routines_digest() -> str:
    scripts = [status_functions().encode(), *(path.read_bytes() for path in _ROUTINES)]
    return "routines " + hashlib.sha256(b"".join(scripts)).hexdigest()


def _stored_routines_digest(connection: Connection) -> str | None:
    """The digest of the routines that were last run. It is kept as the comment on Alembic's own table."""
    digest: str | None = connection.scalar(text("SELECT obj_description('alembic_version'::regclass)"))
    return digest
