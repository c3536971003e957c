"""What became of an uploaded file. It is stored as JSON in `task.report`, even if the file is refused.

The API's description is made from these types, so their docstrings are read by its users too.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from readers.files.accounts import TableAccount
from readers.files.errors import BadFile, Fault, Report, grouped
from readers.values import units
from workers.i18n.stored_texts import StoredText, stored

_MAX_FINDINGS = 100
_MAX_TABLES = 200
_MAX_COLUMNS = 300
_MAX_WORDS = 20
_MAX_WORD_LENGTH = 100


@dataclass(frozen=True)
class Finding:
    """The first of `count` faults or warnings that say the same of one column, but for the values that they quote.

    `column` is our name, and `heading` the file's. `mapping_key` is the key of a mapping that would settle it.
    """

    count: int
    file: StoredText
    place: StoredText
    column: str
    heading: str
    cause: StoredText
    mapping_key: str


@dataclass(frozen=True)
class FileReport:
    """What became of each sheet, row and column of an upload, and each kind of fault and warning.

    `unknown_words` has, by our name for the column, the first few different cells that are words and were refused.
    """

    tables: list[TableAccount]
    faults: list[Finding]
    warnings: list[Finding]
    unknown_words: dict[str, list[str]]


def file_report(report: Report, refusal: Exception | None = None) -> FileReport:
    """All that the readers have reported, led by the faults for which the upload was refused, if it was."""
    faults = report.faults
    if refusal is not None:
        known = set(faults)
        final = refusal.faults if isinstance(refusal, BadFile) else [Fault("", str(refusal))]
        faults = [*(fault for fault in final if fault not in known), *faults]
    tables = [_with_fewer_columns(table) for table in report.tables[:_MAX_TABLES]]
    return FileReport(tables, _findings(faults), _findings(report.warnings), _unknown_words(faults))


def _findings(faults: Iterable[Fault]) -> list[Finding]:
    return [
        Finding(count, stored(f.file), stored(f.place), f.column, f.heading, stored(f.cause), f.mapping_key)
        for f, count in grouped(faults)[:_MAX_FINDINGS]
    ]


def _with_fewer_columns(table: TableAccount) -> TableAccount:
    """The table with no more columns than a page can hold. A map may have thousands of tags that are not read."""
    if len(table.columns) <= _MAX_COLUMNS:
        return table
    in_order = sorted(table.columns, key=lambda column: column.outcome not in ("read", "refused"))
    return replace(table, columns=in_order[:_MAX_COLUMNS])


def _unknown_words(faults: Sequence[Fault]) -> dict[str, list[str]]:
    words: dict[str, list[str]] = {}
    for fault in faults:
        # A word may also stand for a number, as "Omni" does among azimuths.
        is_for_number = units.conversions_for(fault.column) and not any(map(str.isdigit, fault.value))
        if (fault.mapping_key == "replace" or is_for_number) and 0 < len(fault.value) <= _MAX_WORD_LENGTH:
            of_column = words.setdefault(fault.column, [])
            if len(of_column) < _MAX_WORDS and fault.value not in of_column:
                of_column.append(fault.value)
    return words
