"""Antennas on their way in. They stream into a temporary table, so that memory does not grow with the file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter

from psycopg.sql import SQL, Literal
from sqlalchemy import Connection

from exposure.records import ANTENNA_FIELDS, Antenna
from readers.antennas import POWERS
from readers.tables import Row
from registry_schema.database import driver
from registry_schema.merging import Preview, Tally, listed, merge_incoming
from registry_schema.models import register

_TYPES = {float: "float8", int: "int4", str: "text", bool: "bool"}
_INCOMING = SQL("""
    CREATE TEMPORARY VIEW incoming AS
    SELECT site.id AS site_id, staged.site || '/' || staged.code AS label, {names}
    FROM staged JOIN site ON site.code = staged.site {known} WHERE part = {part}""")
# A file with no status lists what is there, so an antenna in it is not dismantled.
_KNOWN = SQL("LEFT JOIN antenna AS known ON (known.site_id, known.code) = (site.id, staged.code)")
_REVIVED = SQL("coalesce(nullif(known.status, 'dismantled'), 'active') AS status")


@dataclass(frozen=True)
class Part:
    """One file's rows. An update sets only the columns in `names`."""

    number: int
    names: tuple[str, ...]
    rows: int


def stage(connection: Connection, number: int, rows: Iterator[tuple[Row, Antenna]]) -> Part | None:
    if (first := next(rows, None)) is None:
        return None
    names = tuple(name for name in ANTENNA_FIELDS if name in first[0].columns or name in ("code", *POWERS))
    columns, values = register.Antenna.__table__.columns, attrgetter(*names)
    statement = SQL("COPY staged (part, site, {}) FROM STDIN (FORMAT BINARY)").format(listed(names))
    with driver(connection).cursor() as cursor:
        with cursor.copy(statement) as copy:
            copy.set_types(["int4", "text", *(_TYPES[columns[name].type.python_type] for name in names)])
            for row, antenna in chain([first], rows):
                copy.write_row((number, row.values["site"], *values(antenna)))
        return Part(number, names, cursor.rowcount)


def merge_staged(connection: Connection, parts: Iterable[Part], preview: Preview | None) -> Tally:
    tally = Tally()
    # The foreign key is checked by a query for each row. Planning that once, afresh, is several times quicker.
    driver(connection).execute("DISCARD PLANS; SET LOCAL plan_cache_mode = auto", prepare=False)
    for part in parts:
        selected, known, names = listed(part.names, "staged"), SQL(""), ("site_id", *part.names)
        if "status" not in names:
            selected, known, names = SQL(", ").join([selected, _REVIVED]), _KNOWN, (*names, "status")
        driver(connection).execute(_INCOMING.format(names=selected, known=known, part=Literal(part.number)))
        tally += merge_incoming(connection, "antenna", ("site_id", "code"), names, part.rows, preview, "label")
        driver(connection).execute("DROP VIEW incoming", prepare=False)
    driver(connection).execute("SET LOCAL plan_cache_mode = force_custom_plan", prepare=False)
    return tally
