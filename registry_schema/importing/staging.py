"""Antennas on their way in. They stream into a temporary table, so that memory does not grow with the file."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import attrgetter
from typing import Any

from psycopg.sql import SQL, Identifier, Literal
from sqlalchemy import Connection, select

from exposure.model.records import ANTENNA_FIELDS, Antenna
from readers.antennas import POWERS
from readers.tabular.tables import Row
from registry_schema.database import driver
from registry_schema.importing.loading import load_site_values
from registry_schema.importing.upsert import Preview, Tally, listed, merge_incoming
from registry_schema.models import register

BATCH_ROWS = 20_000
_TYPES = {float: "float8", int: "int4", str: "text", bool: "bool"}
_INCOMING = SQL("""
    CREATE TEMPORARY VIEW incoming AS
    SELECT site.id AS site_id, staged.site || '/' || staged.code AS label, {names}
    FROM staged JOIN site ON site.code = staged.site {known} WHERE part = {part}""")
# A file with no status lists what is there, so an antenna in it is not dismantled.
_KNOWN = SQL("LEFT JOIN antenna AS known ON (known.site_id, known.code) = (site.id, staged.code)")
_REVIVED = SQL("coalesce(nullif(known.status, 'dismantled'), 'active') AS status")
# The foreign key is checked by a query for each row. Planning that once, afresh, is several times quicker.
_PLAN_ONCE = SQL("DISCARD PLANS; SET LOCAL plan_cache_mode = auto")
_PLAN_EACH = SQL("SET LOCAL plan_cache_mode = force_custom_plan")
_ADD_FRESH = SQL("""
    {once};
    INSERT INTO antenna (site_id, {names})
    SELECT (SELECT id FROM site WHERE site.code = fresh.site), {names} FROM fresh;
    DROP TABLE fresh;
    {each}""")


@dataclass(frozen=True)
class Part:
    """One file's staged rows. An update sets only the columns in `names`."""

    number: int
    names: tuple[str, ...]
    rows: int


@dataclass
class HeadStart:
    """In a long file, the antennas of new sites need no merging, so the server adds them while reading goes on.

    `sites` is the reader's own record of the sites' values. `entered` has the values that each was entered with.
    """

    sites: Mapping[str, Mapping[str, Any]]
    is_open: Callable[[], bool]
    entered: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    antennas: int = 0
    _known: frozenset[str] | None = None

    def take(self, connection: Connection, names: Sequence[str], batch: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        """Enters the batch's new sites, puts their rows in the table `fresh`, and gives the other rows."""
        if self._known is None:
            self._known = frozenset(connection.scalars(select(register.Site.code)))
        if fresh := [row for row in batch if row[1] not in self._known]:
            sites = {row[1]: self.sites[row[1]] for row in fresh if row[1] not in self.entered}
            load_site_values(connection, sites)
            self.entered |= sites
            self.antennas += len(fresh)
            driver(connection).execute("CREATE TEMPORARY TABLE fresh (LIKE staged)", prepare=False)
            _copy(connection, "fresh", names, fresh)
        return [row for row in batch if row[1] in self._known]


def stage(connection: Connection, number: int, rows: Iterator[tuple[Row, Antenna]], head: HeadStart) -> Part | None:
    if (first := next(rows, None)) is None:
        return None
    names = tuple(name for name in ANTENNA_FIELDS if name in first[0].columns or name in ("code", *POWERS))
    values, staged = attrgetter(*names), 0
    tuples = ((number, row.values["site"], *values(antenna)) for row, antenna in chain([first], rows))
    add_fresh = _ADD_FRESH.format(names=listed(names), once=_PLAN_ONCE, each=_PLAN_EACH)
    adding: Future[Any] | None = None
    # The connection is used by one thread at a time: this one waits for the other before it touches it.
    with ThreadPoolExecutor(1) as background:
        while True:
            batch = list(islice(tuples, BATCH_ROWS))
            if adding is not None:
                adding.result()
            if not batch:
                return Part(number, names, staged)
            is_long = len(batch) == BATCH_ROWS
            rest = head.take(connection, names, batch) if is_long and head.is_open() else batch
            _copy(connection, "staged", names, rest)
            staged += len(rest)
            if len(rest) < len(batch):
                adding = background.submit(driver(connection).execute, add_fresh, prepare=False)


def merge_staged(connection: Connection, parts: Iterable[Part], preview: Preview | None) -> Tally:
    tally = Tally()
    driver(connection).execute(_PLAN_ONCE, prepare=False)
    for part in parts:
        selected, known, names = listed(part.names, "staged"), SQL(""), ("site_id", *part.names)
        if "status" not in names:
            selected, known, names = SQL(", ").join([selected, _REVIVED]), _KNOWN, (*names, "status")
        driver(connection).execute(_INCOMING.format(names=selected, known=known, part=Literal(part.number)))
        tally += merge_incoming(connection, "antenna", ("site_id", "code"), names, part.rows, preview, "label")
        driver(connection).execute("DROP VIEW incoming", prepare=False)
    driver(connection).execute(_PLAN_EACH, prepare=False)
    return tally


def _copy(connection: Connection, table: str, names: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
    columns = register.Antenna.__table__.columns
    statement = SQL("COPY {} (part, site, {}) FROM STDIN (FORMAT BINARY)").format(Identifier(table), listed(names))
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(["int4", "text", *(_TYPES[columns[name].type.python_type] for name in names)])
        for row in rows:
            copy.write_row(row)
