"""A backup restores whole, on any server, and a database of another version is refused."""

import json
import zipfile

import pytest
from psycopg.sql import SQL, Identifier

from registry_schema import backups, migrate
from registry_schema.database import connect, engine_for, run
from tests.support.builders import antenna, home, site
from tests.support.registry import Registry


@pytest.fixture
def filled(registry, cli):
    """With a violation, obligations, a permit, notices, and a name that is hard on COPY."""
    sites = [site(operator="Один\t\\N\n'"), site("S2", antenna(200, power_w=0.1 + 0.2))]
    registry.add(sites, [home(), home("GONE", (30, 70, 40, 80))])
    registry.settle()
    cli("approve", "S1")
    cli("contacts", "add", "duty@example.org", "--regulator")
    registry.change("UPDATE antenna SET power_w = power_w * 2; DELETE FROM building WHERE code = 'GONE'")
    assert registry.statuses()["S1"] == "violation"
    return registry


def columns_of(registry):
    with registry.engine.connect() as connection:
        return {row.name: row.columns for row in run(connection, "backups.columns")}


def contents(registry, columns):
    rows = {}
    with connect(registry.url) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        for table, names in columns.items():
            query = SQL("SELECT ROW({})::text FROM {}").format(
                SQL(", ").join(map(Identifier, names)), Identifier(table)
            )
            rows[table] = sorted(connection.execute(query))
    return rows


def assert_carries_on(copy, original):
    """The copy's triggers fire, no id or batch is used twice, and its backlog is worked off."""
    copy.add([site("NEW", antenna(0, 152, azimuth_deg=180))])
    copy.settle()
    assert copy.statuses()["NEW"] == "violation"
    assert copy.differences() == []
    first_new = copy.value("SELECT min(batch) FROM change_event WHERE after ->> 'code' = 'NEW'")
    assert first_new > original.value("SELECT max(batch) FROM change_event")


def test_a_backup_comes_back_whole_with_its_backlog(filled, make_database, cli, monkeypatch, tmp_path):
    filled.sql("UPDATE building SET height_m = 40")
    cli("backup", path := tmp_path / "registry.zip")
    assert path.stat().st_mode & 0o777 == 0o600
    assert "exists already" in cli("backup", path, status=1).err
    assert "has tables already" in cli("restore", path, status=1).err
    copy = make_database("template0")
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", copy.url)
    cli("restore", path)
    assert contents(copy, columns_of(copy)) == contents(filled, columns_of(filled))
    assert copy.value("SELECT events FROM backlog") == 1
    assert_carries_on(copy, filled)


def test_a_backup_moves_a_registry_to_an_older_server_and_back_into_a_data_folder(
    filled, debian, cli, monkeypatch, tmp_path
):
    # As on a server that has been busy for years.
    filled.sql("SELECT setval('batch_offset', 1000000)")
    filled.change("UPDATE site SET name = 'Hill'")
    cli("backup", tmp_path / "first.zip")
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", debian.url_of("owner"))
    cli("restore", tmp_path / "first.zip")
    debian.grant()
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", debian.url_of("app"))
    cli("backup", tmp_path / "second.zip")
    copy = Registry(debian.url_of("app"), engine_for(debian.url_of("app")))
    assert contents(copy, columns_of(copy)) == contents(filled, columns_of(filled))
    assert_carries_on(copy, filled)
    copy.engine.dispose()

    monkeypatch.delenv("EMFWATCH_DATABASE_URL")
    assert "is not running" in cli("backup", tmp_path / "third.zip", status=1).err
    restored = cli("restore", tmp_path / "second.zip").err.split()[0]
    assert cli("backup", tmp_path / "third.zip").err.startswith(f"{restored} rows")


def test_a_damaged_or_newer_backup_is_refused_and_leaves_nothing(filled, make_database, cli, monkeypatch, tmp_path):
    backups.back_up(filled.engine, good := tmp_path / "good.zip")
    with zipfile.ZipFile(good) as archive, zipfile.ZipFile(tmp_path / "newer.zip", "w") as newer:
        manifest, late = json.loads(archive.read("manifest.json")), archive.getinfo("zone.tsv")
        newer.writestr("manifest.json", json.dumps(manifest | {"revision": "9999"}))
    data = bytearray(good.read_bytes())
    (tmp_path / "cut.zip").write_bytes(data[:-100])
    # In the zip's directory, so that every row loads and only the checksum tells.
    data[data.rindex(late.CRC.to_bytes(4, "little"))] ^= 1
    (tmp_path / "flipped.zip").write_bytes(data)
    empty = make_database("template0")
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", empty.url)
    for name, why in {"newer": "newer than", "cut": "damaged", "flipped": "damaged", "none": "cannot read"}.items():
        assert why in cli("restore", tmp_path / f"{name}.zip", status=1).err
    assert columns_of(empty) == {}


def test_a_filled_database_keeps_its_rows_through_every_migration(filled, make_database):
    """Each revision's new tables and columns are filled from a worked registry before the next is applied."""
    old, present = make_database("template0"), columns_of(filled)
    columns, before = {}, {}
    for revision in migrate.revisions():
        with old.engine.begin() as connection:
            migrate.upgrade_tables(connection, revision)
        assert contents(old, columns) == before, revision
        columns = {t: [n for n in names if n in present[t]] for t, names in columns_of(old).items() if t in present}
        copy_rows(filled, old, columns, revision)
        before = contents(old, columns)
        assert before["violation"]
    migrate.migrate(old.engine)
    assert contents(old, columns) == contents(filled, columns)
    assert old.differences() == []
    old.change("UPDATE antenna SET power_w = power_w / 2")
    assert old.statuses()["S1"] == "compliant"


def copy_rows(source, target, columns, revision):
    with source.engine.connect() as connection:
        sequences = json.dumps(dict(run(connection, "backups.sequences").all()))
    with target.engine.begin() as connection:
        keys = run(connection, "backups.foreign_keys").all()
        run(connection, "backups.set_sequences", sequences=sequences)
    with connect(source.url) as reader, connect(target.url) as writer:
        for key in keys:
            writer.execute(key.drop_statement)
        for table, names in columns.items():
            what = SQL("{} ({})").format(Identifier(table), SQL(", ").join(map(Identifier, names)))
            writer.execute(SQL("TRUNCATE {}").format(Identifier(table)))
            with (
                reader.cursor().copy(SQL("COPY {} TO STDOUT").format(what)) as rows,
                writer.cursor().copy(SQL("COPY {} FROM STDIN").format(what)) as copy,
            ):
                for row in rows:
                    # Findings of this kind came with revision 0010.
                    if not (table == "finding" and revision < "0010" and b"not_proven" in bytes(row)):
                        copy.write(row)
        for key in keys:
            writer.execute(key.add_statement)


@pytest.mark.parametrize("command", [["migrate"], ["daemon"], ["worker"], ["sites"], ["backup", "new.zip"]])
def test_a_database_newer_than_the_program_is_refused_in_one_line(registry, cli, command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("daemon.logs.configure", lambda _: None)
    registry.sql("UPDATE alembic_version SET version_num = '9999'")
    error = cli(*command, status=1).err
    assert error == "error: the database (schema 9999) is newer than this program; upgrade emfwatch\n"
    assert list(tmp_path.iterdir()) == []


def test_a_database_with_another_versions_triggers_must_be_migrated(registry, cli):
    registry.sql("COMMENT ON TABLE alembic_version IS 'routines of another version'")
    assert "run `emfwatch migrate`" in cli("sites", status=1).err
    migrate.migrate(registry.engine)
    cli("sites")
