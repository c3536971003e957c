"""Streams an import's antennas into the temporary table `staged`, and from there into `antenna`.

Staging keeps memory from growing with the file. The caller creates and drops `staged`, whose columns are `part` (the
file's number), `site` (the site's code) and those of `antenna`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import attrgetter
from typing import Any

from psycopg.sql import SQL, Identifier, Literal
from sqlalchemy import Connection, select

from exposure.model.records import ANTENNA_FIELDS, Antenna
from readers.antennas import ALWAYS_SET, SiteValues
from readers.tabular.tables import Row
from registry_schema.database import driver
from registry_schema.importing.loading import load_site_values
from registry_schema.importing.upsert import Preview, Tally, column_list, upsert_incoming
from registry_schema.models import register

BATCH_ROWS = 20_000

# The file's number, the site's code, and then the antenna's values.
_StagedRow = tuple[Any, ...]

_COPY_TYPES = {float: "float8", int: "int4", str: "text", bool: "bool"}
# One file's staged rows, in the form that `upsert_incoming` takes.
_CREATE_INCOMING = SQL("""
    CREATE TEMPORARY VIEW incoming AS
    SELECT site.id AS site_id, staged.site || '/' || staged.code AS label, {columns}
    FROM staged JOIN site ON site.code = staged.site
    LEFT JOIN antenna AS stored ON (stored.site_id, stored.code) = (site.id, staged.code) WHERE part = {part}""")
# A column that a file lacks stays as it is, but for these.
_WHERE_ABSENT = {
    # The file lists what exists, so an antenna in it that was dismantled becomes active again.
    "status": SQL("coalesce(nullif(stored.status, 'dismantled'), 'active')"),
    # What one height was measured from says nothing of another.
    "height_from": SQL("CASE WHEN stored.height_m = staged.height_m THEN stored.height_from END"),
    # Before schema 0010, whose events are the first with `height_from`, an absent tilt was stored as 0. So a 0 stays
    # only if it has been set since.
    "downtilt_deg": SQL("""
        CASE WHEN stored.downtilt_deg <> 0 OR stored.downtilt_deg = 0 AND EXISTS (
            SELECT FROM change_event AS e
            WHERE e.site_id = stored.site_id AND e.table_name = 'antenna' AND e.row_id = stored.id
                AND e.after -> 'height_from' IS NOT NULL
                AND e.before -> 'downtilt_deg' IS DISTINCT FROM e.after -> 'downtilt_deg' OFFSET 0)
        THEN stored.downtilt_deg END"""),
}
# The foreign key is checked by a query for each row. Planning that once, afresh, is several times quicker.
_PLAN_ONCE = SQL("DISCARD PLANS; SET LOCAL plan_cache_mode = auto")
_PLAN_EACH = SQL("SET LOCAL plan_cache_mode = force_custom_plan")
_INSERT_FRESH = SQL("""
    {once};
    INSERT INTO antenna (site_id, {columns})
    SELECT (SELECT id FROM site WHERE site.code = fresh.site), {columns} FROM fresh;
    DROP TABLE fresh;
    {each}""")


@dataclass(frozen=True)
class StagedFile:
    """One file's rows in `staged`. An update sets only these `columns`, and leaves an antenna's others alone."""

    number: int
    columns: tuple[str, ...]
    row_count: int


@dataclass
class EarlyInserter:
    """Speeds up a long file: new sites' antennas can match no stored row, so they are inserted while reading goes on.

    `sites` is the reader's own record of the sites' values, which grows as it reads. `inserted` has the values that
    each site was inserted with. `is_allowed` is asked before each batch.
    """

    sites: Mapping[str, SiteValues]
    is_allowed: Callable[[], bool]
    inserted: dict[str, SiteValues] = field(default_factory=dict)
    antenna_count: int = 0
    _stored_codes: frozenset[str] | None = None

    def divert_new_sites(
        self, connection: Connection, columns: Sequence[str], batch: list[_StagedRow]
    ) -> list[_StagedRow]:
        """Inserts the batch's new sites, copies their rows to the temporary table `fresh`, and gives the other rows."""
        if self._stored_codes is None:
            self._stored_codes = frozenset(connection.scalars(select(register.Site.code)))
        if fresh := [row for row in batch if row[1] not in self._stored_codes]:
            sites = {row[1]: self.sites[row[1]] for row in fresh if row[1] not in self.inserted}
            load_site_values(connection, sites)
            self.inserted |= sites
            self.antenna_count += len(fresh)
            driver(connection).execute("CREATE TEMPORARY TABLE fresh (LIKE staged)", prepare=False)
            _copy(connection, "fresh", columns, fresh)
        return [row for row in batch if row[1] in self._stored_codes]


def stage_file(
    connection: Connection, number: int, rows: Iterator[tuple[Row, Antenna]], early: EarlyInserter
) -> StagedFile | None:
    """Copies one file's antennas into `staged`, but for those that `early` inserts. None if the file has no rows."""
    if (first := next(rows, None)) is None:
        return None
    columns = tuple(name for name in ANTENNA_FIELDS if name in first[0].columns or name in ("code", *ALWAYS_SET))
    values_of, row_count = attrgetter(*columns), 0
    tuples = ((number, row.values["site"], *values_of(antenna)) for row, antenna in chain([first], rows))
    insert_fresh = _INSERT_FRESH.format(columns=column_list(columns), once=_PLAN_ONCE, each=_PLAN_EACH)
    insertion: Future[Any] | None = None
    # The connection is used by one thread at a time: this one waits for the other before it touches it.
    with ThreadPoolExecutor(1) as background:
        while True:
            batch = list(islice(tuples, BATCH_ROWS))
            if insertion is not None:
                insertion.result()
            if not batch:
                return StagedFile(number, columns, row_count)
            is_full = len(batch) == BATCH_ROWS
            rest = early.divert_new_sites(connection, columns, batch) if is_full and early.is_allowed() else batch
            _copy(connection, "staged", columns, rest)
            row_count += len(rest)
            if len(rest) < len(batch):
                insertion = background.submit(driver(connection).execute, insert_fresh, prepare=False)


def upsert_staged(connection: Connection, files: Iterable[StagedFile], preview: Preview | None) -> Tally:
    """Adds or updates the staged antennas, file by file. Their sites must be stored already."""
    tally = Tally()
    driver(connection).execute(_PLAN_ONCE, prepare=False)
    for file in files:
        absent = [name for name in _WHERE_ABSENT if name not in file.columns]
        derived = (SQL("{} AS {}").format(_WHERE_ABSENT[name], Identifier(name)) for name in absent)
        selected = SQL(", ").join([column_list(file.columns, "staged"), *derived])
        columns = ("site_id", *file.columns, *absent)
        driver(connection).execute(_CREATE_INCOMING.format(columns=selected, part=Literal(file.number)))
        tally += upsert_incoming(connection, "antenna", ("site_id", "code"), columns, file.row_count, preview, "label")
        driver(connection).execute("DROP VIEW incoming", prepare=False)
    driver(connection).execute(_PLAN_EACH, prepare=False)
    return tally


def _copy(connection: Connection, table: str, columns: Sequence[str], rows: Iterable[_StagedRow]) -> None:
    table_columns = register.Antenna.__table__.columns
    statement = SQL("COPY {} (part, site, {}) FROM STDIN (FORMAT BINARY)").format(
        Identifier(table), column_list(columns)
    )
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(["int4", "text", *(_COPY_TYPES[table_columns[name].type.python_type] for name in columns)])
        for row in rows:
            copy.write_row(row)
