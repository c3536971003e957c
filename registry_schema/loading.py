"""Bulk loading: rows are copied to a temporary table, then added or updated by code. Equal rows are left alone."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import shapely
from psycopg.sql import SQL, Composable, Identifier
from sqlalchemy import Connection, func, select

from exposure.patterns import Pattern
from exposure.records import ANTENNA_FIELDS, Building, Site
from readers.antennas import POWERS
from registry_schema.database import driver
from registry_schema.models import register
from registry_schema.records import BUILDING_COLUMNS, SITE_COLUMNS, pattern_columns

_UPDATE = SQL("""
    UPDATE {table} AS t SET ({names}) = ROW({new}) FROM incoming WHERE {same} AND ({old}) IS DISTINCT FROM ({new})""")
_INSERT = SQL("""
    INSERT INTO {table} ({names}) SELECT * FROM incoming WHERE NOT EXISTS (SELECT FROM {table} AS t WHERE {same})""")


@dataclass(frozen=True)
class Tally:
    added: int = 0
    changed: int = 0
    unchanged: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.added + other.added, self.changed + other.changed, self.unchanged + other.unchanged)


def sign(connection: Connection, actor: str, *, baseline: bool = False) -> None:
    """Names the author of this transaction's changes, and says whether what it adds has always been there."""
    connection.execute(select(func.set_config("emfwatch.actor", actor, True)))
    connection.execute(select(func.set_config("emfwatch.baseline", "on" if baseline else "off", True)))


def load_sites(
    connection: Connection, sites: Sequence[Site], columns: Mapping[tuple[str, str], frozenset[str]] | None = None
) -> dict[str, Tally]:
    """A site's value that is not stated, and an antenna's column that its file lacks, stay as they are."""
    operators = sorted({site.operator for site in sites if site.operator})
    _merge(connection, "operator", ("name",), ("name",), ((name,) for name in operators))
    operator_ids = dict(connection.execute(select(register.Operator.name, register.Operator.id)).all())
    by_columns: dict[tuple[str, ...], list[Sequence[Any]]] = defaultdict(list)
    for site in sites:
        values = {name: getattr(site, name) for name in SITE_COLUMNS} | {
            "operator_id": operator_ids.get(site.operator or "")
        }
        stated = {name: value for name, value in values.items() if value is not None}
        by_columns[tuple(stated)].append(tuple(stated.values()))
    site_tally = sum(
        (_merge(connection, "site", ("code",), names, rows) for names, rows in by_columns.items()), Tally()
    )

    site_ids = dict(connection.execute(select(register.Site.code, register.Site.id)).all())
    by_file = defaultdict(list)
    for site in sites:
        for antenna in site.antennas:
            by_file[columns[site.code, antenna.code] if columns else None].append((site_ids[site.code], antenna))
    antenna_tally = Tally()
    for in_file, antennas in by_file.items():
        names = [name for name in ANTENNA_FIELDS if in_file is None or name in in_file or name in ("code", *POWERS)]
        rows = ((site_id, *(getattr(antenna, name) for name in names)) for site_id, antenna in antennas)
        antenna_tally += _merge(connection, "antenna", ("site_id", "code"), ("site_id", *names), rows)
    return {"sites": site_tally, "antennas": antenna_tally}


def load_buildings(connection: Connection, buildings: Iterable[Building]) -> dict[str, Tally]:
    rows = (
        [shapely.to_geojson(b.footprint) if name == "footprint" else getattr(b, name) for name in BUILDING_COLUMNS]
        for b in buildings
    )
    return {"buildings": _merge(connection, "building", ("code",), BUILDING_COLUMNS, rows)}


def load_patterns(connection: Connection, patterns: Sequence[Pattern]) -> dict[str, Tally]:
    if not patterns:
        return {"patterns": Tally()}
    rows = ((pattern.name, *pattern_columns(pattern).values()) for pattern in patterns)
    return {"patterns": _merge(connection, "pattern", ("name",), ("name", *pattern_columns(patterns[0])), rows)}


def _listed(names: Iterable[str], *table: str) -> Composable:
    return SQL(", ").join(Identifier(*table, name) for name in names)


def _merge(
    connection: Connection, table: str, key: Collection[str], names: Collection[str], rows: Iterable[Sequence[Any]]
) -> Tally:
    parts = {
        "table": Identifier(table),
        "names": _listed(names),
        "old": _listed(names, "t"),
        "new": _listed(names, "incoming"),
        "same": SQL("({}) = ({})").format(_listed(key, "t"), _listed(key, "incoming")),
    }
    with driver(connection).cursor() as cursor:

        def execute(statement: SQL) -> int:
            return cursor.execute(statement.format(**parts), prepare=False).rowcount

        # Two imports at once would each miss the other's new rows, so they take turns.
        execute(SQL("SELECT pg_advisory_xact_lock(hashtext('emfwatch import'))"))
        execute(SQL("CREATE TEMPORARY TABLE incoming AS SELECT {names} FROM {table} WITH NO DATA"))
        with cursor.copy(SQL("COPY incoming FROM STDIN")) as copy:
            for row in rows:
                copy.write_row(row)
        total = cursor.rowcount
        execute(SQL("ANALYZE incoming"))
        changed, added = execute(_UPDATE), execute(_INSERT)
        execute(SQL("DROP TABLE incoming"))
    return Tally(added, changed, total - added - changed)
