"""A backup is a zip file with each table's rows as COPY gives them, and the revision of the schema that they fit.

pg_dump's output does not load into an older server, and so could not move a registry off the embedded one.
"""

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from psycopg.sql import SQL, Composed, Identifier
from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection, Engine

from exposure.model.errors import Refused
from registry_schema import migrate
from registry_schema.database import driver, repeatable_read, run

_MANIFEST = "manifest.json"
_BLOCK = 1 << 20


class Manifest(BaseModel):
    revision: str
    columns: dict[str, list[str]]
    sequences: dict[str, int]


def back_up(engine: Engine, path: Path) -> int:
    """The registry at one moment, while it stays in use. Gives the number of rows."""
    if path.exists():
        raise Refused(f"{path} exists already")
    try:
        # Made aside, so that a file of that name is always whole; and private, since it holds signing secrets.
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".emfwatch-") as folder:
            draft = Path(folder, "backup")
            draft.touch(0o600)
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                    rows = _write(engine, archive)
                file.flush()
                os.fsync(file.fileno())
            draft.rename(path)
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None
    return rows


def restore(engine: Engine, path: Path) -> int:
    """Into an empty database, all or nothing, and then up to this version. Gives the number of rows."""
    try:
        with zipfile.ZipFile(path) as archive, engine.begin() as connection:
            manifest = Manifest.model_validate_json(archive.read(_MANIFEST))
            if manifest.revision not in migrate.revisions():
                raise Refused(f"the backup (schema {manifest.revision}) is newer than this program; upgrade emfwatch")
            if _columns(connection):
                raise Refused("the database has tables already; restore into a new database or data folder")
            migrate.upgrade_tables(connection, manifest.revision)
            rows = _read(connection, archive, manifest)
            migrate.bring_up_to_date(connection)
            run(connection, "backups.pass_old_batches")
            driver(connection).execute(SQL("ANALYZE {}").format(_names(manifest.columns)))
            return rows
    except OSError as error:
        raise Refused(f"cannot read {path}: {error.strerror}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError):
        raise Refused(f"{path} is damaged, or is not a backup of emfwatch") from None


def _write(engine: Engine, archive: zipfile.ZipFile) -> int:
    with engine.connect() as connection:
        tables = _columns(connection)
        if migrate.revision_of(connection) is None:
            raise Refused("the database holds no registry")
    rows = 0
    with repeatable_read(engine) as connection, driver(connection).cursor() as cursor:
        # Before the moment is fixed: a table that is truncated after it would otherwise read as empty.
        cursor.execute(SQL("LOCK TABLE {} IN ACCESS SHARE MODE").format(_names(tables)))
        run(connection, "backups.write_portably")
        revision, columns = migrate.revision_of(connection), _columns(connection)
        for table, names in columns.items():
            statement = SQL("COPY {} ({}) TO STDOUT").format(Identifier(table), _names(names))
            with archive.open(f"{table}.tsv", "w", force_zip64=True) as entry, cursor.copy(statement) as copy:
                for row in copy:
                    entry.write(row)
            rows += cursor.rowcount
        sequences = {row.name: row.last_value for row in run(connection, "backups.sequences")}
    archive.writestr(_MANIFEST, json.dumps({"revision": revision, "columns": columns, "sequences": sequences}))
    return rows


def _read(connection: Connection, archive: zipfile.ZipFile, manifest: Manifest) -> int:
    """There are no triggers yet, so nothing that is loaded counts as a change."""
    rows, keys = 0, run(connection, "backups.foreign_keys").all()
    with driver(connection).cursor() as cursor:
        for key in keys:
            cursor.execute(key.removal)
        # Migrations put in a few rows of their own.
        cursor.execute(SQL("TRUNCATE {}").format(_names(manifest.columns)))
        for table, names in manifest.columns.items():
            statement = SQL("COPY {} ({}) FROM STDIN").format(Identifier(table), _names(names))
            with archive.open(f"{table}.tsv") as entry, cursor.copy(statement) as copy:
                while block := entry.read(_BLOCK):
                    copy.write(block)
            rows += cursor.rowcount
        for key in keys:
            cursor.execute(key.addition)
    run(connection, "backups.set_sequences", sequences=json.dumps(manifest.sequences))
    return rows


def _columns(connection: Connection) -> dict[str, list[str]]:
    return {row.name: row.columns for row in run(connection, "backups.columns")}


def _names(names: Iterable[str]) -> Composed:
    return SQL(", ").join(map(Identifier, names))
