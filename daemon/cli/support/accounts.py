"""Prints what became of each sheet, row and column of the files that a command has read."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from daemon.cli.support.output import note, warn
from readers.files.accounts import ColumnAccount, RowOutcome, TableAccount
from readers.files.errors import Report

_TABLES = {"ignored": "ignored by the mapping", "notes": "passed over, as it holds no table", "refused": "refused"}
_ROWS: dict[RowOutcome, str] = {
    "read": "read",
    "rejected": "bad",
    "heading": "of headings",
    "title": "of titles and notes",
    "blank": "blank",
    "passed_over": "passed over",
}
_UNREAD = {"ignored": "ignored by the mapping", "unknown": "not known, and ignored", "refused": "not understood"}
# A map may have hundreds of tags.
_MAX_UNREAD = 40
_MAX_WIDTH = 40


@contextmanager
def reporting(report: Report, with_accounts: bool = True) -> Iterator[None]:
    """Prints the report's accounts and warnings when the block ends, however it does.

    After a failure the accounts are printed only if they show its cause, so that a bad row's error is not buried.
    """
    is_done = False
    try:
        yield
        is_done = True
    finally:
        if with_accounts and (is_done or any(table.outcome == "refused" for table in report.tables)):
            for line in chain.from_iterable(map(_lines, report.tables)):
                note(line)
        warn(report.warnings)


def _lines(table: TableAccount) -> Iterator[str]:
    where = [table.file, table.sheet and f"sheet {table.sheet}", f"from row {table.first_row}" * (table.first_row > 1)]
    rows = ", ".join(f"{table.rows[outcome]:,} {words}" for outcome, words in _ROWS.items() if table.rows[outcome])
    yield f"{', '.join(filter(None, where))}: {_TABLES.get(table.outcome) or (f'rows: {rows}' if rows else 'not read')}"
    unread = [column for column in table.columns if column.outcome in ("ignored", "unknown")]
    hidden = {id(column) for column in unread[_MAX_UNREAD:]}
    shown = [column for column in table.columns if id(column) not in hidden]
    width = min(max((len(column.heading) for column in shown), default=0), _MAX_WIDTH)
    for column in shown:
        yield f"  {' '.join(column.heading.split()):{width}}  {_meaning(column)}"
    if hidden:
        yield f"  and {len(hidden)} more that are ignored"


def _meaning(column: ColumnAccount) -> str:
    """How a column was understood, with a sample of it before and after."""
    meaning = _UNREAD.get(column.outcome) or f"{column.name}{f', from {column.unit}' if column.unit else ''}"
    if not column.samples:
        return f"{meaning} (empty)"
    return f"{meaning}: {column.samples[0]!r}{f' → {column.value}' if column.value else ''}"
