"""Backs a registry up to one file, and restores it.

A backup is a zip file with each table's rows as COPY gives them, and a manifest. pg_dump is not used: its output does
not load into an older server, and so could not move a registry off the embedded one.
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
_BLOCK_BYTES = 1 << 20


class Manifest(BaseModel):
    """What a backup holds: its schema revision, each table's columns in order, and each sequence's last value."""

    revision: str
    columns: dict[str, list[str]]
    sequences: dict[str, int]


def back_up(engine: Engine, path: Path) -> int:
    """Writes the registry as it is at one moment, while it stays in use, to a new file. Gives the number of rows."""
    if path.exists():
        raise Refused(f"{path} exists already")
    try:
        # The file is written under another name first, so that one of the final name is always whole.
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".emfwatch-") as folder:
            draft = Path(folder, "backup")
            # Only its owner may read it, since it holds signing secrets.
            draft.touch(0o600)
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                    row_count = _dump_tables(engine, archive)
                file.flush()
                os.fsync(file.fileno())
            draft.rename(path)
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None
    return row_count


def restore(engine: Engine, path: Path) -> int:
    """Loads a backup into an empty database, all or nothing, and gives the number of rows.

    The tables are made at the backup's own revision, filled, and then migrated to this version.
    """
    try:
        with zipfile.ZipFile(path) as archive, engine.begin() as connection:
            manifest = Manifest.model_validate_json(archive.read(_MANIFEST))
            if manifest.revision not in migrate.revisions():
                raise Refused(f"the backup (schema {manifest.revision}) is newer than this program; upgrade emfwatch")
            if _columns_by_table(connection):
                raise Refused("the database has tables already; restore into a new database or data folder")
            migrate.upgrade_tables(connection, manifest.revision)
            row_count = _load_tables(connection, archive, manifest)
            migrate.bring_up_to_date(connection)
            run(connection, "backups.advance_batch_offset")
            driver(connection).execute(SQL("ANALYZE {}").format(_identifiers(manifest.columns)))
            return row_count
    except OSError as error:
        raise Refused(f"cannot read {path}: {error.strerror}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError):
        raise Refused(f"{path} is damaged, or is not a backup of emfwatch") from None


def _dump_tables(engine: Engine, archive: zipfile.ZipFile) -> int:
    """Writes every table and the manifest into the archive. Gives the number of rows."""
    with engine.connect() as connection:
        tables = _columns_by_table(connection)
        if migrate.revision_of(connection) is None:
            raise Refused("the database holds no registry")
    row_count = 0
    with repeatable_read(engine) as connection, driver(connection).cursor() as cursor:
        # Locking comes before the first query fixes the moment. A table truncated after that would read as empty.
        cursor.execute(SQL("LOCK TABLE {} IN ACCESS SHARE MODE").format(_identifiers(tables)))
        run(connection, "backups.use_portable_formats")
        revision, columns = migrate.revision_of(connection), _columns_by_table(connection)
        assert revision is not None
        for table, names in columns.items():
            statement = SQL("COPY {} ({}) TO STDOUT").format(Identifier(table), _identifiers(names))
            with archive.open(f"{table}.tsv", "w", force_zip64=True) as entry, cursor.copy(statement) as copy:
                for row in copy:
                    entry.write(row)
            row_count += cursor.rowcount
        sequences = {row.name: row.last_value for row in run(connection, "backups.sequences")}
    manifest = Manifest(revision=revision, columns=columns, sequences=sequences)
    archive.writestr(_MANIFEST, json.dumps(manifest.model_dump()))
    return row_count


def _load_tables(connection: Connection, archive: zipfile.ZipFile, manifest: Manifest) -> int:
    """Fills the tables and sets the sequences from the archive. Gives the number of rows.

    There are no triggers yet, so nothing that is loaded counts as a change.
    """
    row_count, foreign_keys = 0, run(connection, "backups.foreign_keys").all()
    with driver(connection).cursor() as cursor:
        # Without foreign keys, the tables can be loaded in any order.
        for key in foreign_keys:
            cursor.execute(key.drop_statement)
        # Migrations put in a few rows of their own.
        cursor.execute(SQL("TRUNCATE {}").format(_identifiers(manifest.columns)))
        for table, names in manifest.columns.items():
            statement = SQL("COPY {} ({}) FROM STDIN").format(Identifier(table), _identifiers(names))
            with archive.open(f"{table}.tsv") as entry, cursor.copy(statement) as copy:
                while block := entry.read(_BLOCK_BYTES):
                    copy.write(block)
            row_count += cursor.rowcount
        for key in foreign_keys:
            cursor.execute(key.add_statement)
    run(connection, "backups.set_sequences", sequences=json.dumps(manifest.sequences))
    return row_count


def _columns_by_table(connection: Connection) -> dict[str, list[str]]:
    return {row.name: row.columns for row in run(connection, "backups.columns")}


def _identifiers(names: Iterable[str]) -> Composed:
    return SQL(", ").join(map(Identifier, names))
