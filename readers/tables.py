"""The one reader of tables: rows of checked values under known column names."""

import csv
import io
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exposure.errors import suggestion
from readers.cells import Parser
from readers.faults import BadFile, Fault, Report
from readers.text import read_text


@dataclass(frozen=True)
class Row:
    """`values` leaves out empty cells. `columns` are all the known ones that the file has."""

    file: str
    place: str
    values: dict[str, Any]
    columns: frozenset[str]

    def fault(self, column: str, cause: str) -> Fault:
        return Fault(self.file, cause, self.place, column)


def parse_row(
    row: Row, cells: Mapping[str, str], parsers: Mapping[str, Parser], required: Collection[str], report: Report
) -> bool:
    """Fills the row's values from the cells' text. False if any was faulty."""
    before = len(report.faults)
    for column, text in cells.items():
        try:
            if text := text.strip():
                row.values[column] = parsers[column](text)
        except ValueError as error:
            report.faults.append(row.fault(column, str(error)))
    report.faults.extend(row.fault(name, "is required") for name in required if not cells.get(name, "").strip())
    return len(report.faults) == before


def read_rows(path: Path, parsers: Mapping[str, Parser], required: Collection[str], report: Report) -> Iterator[Row]:
    """The sound rows. Rows are numbered as a spreadsheet numbers them."""
    lines = _lines(path)
    _, headings = next(lines, (0, []))
    if not headings:
        raise BadFile(Fault(str(path), "is empty"))
    headings = [heading.strip().lower() for heading in headings]
    _check_headings(str(path), headings, parsers, required, report)
    columns = frozenset(headings) & frozenset(parsers)
    for number, cells in lines:
        row = Row(str(path), f"row {number}", {}, columns)
        if len(cells) < len(headings) or any(cell.strip() for cell in cells[len(headings) :]):
            report.faults.append(row.fault("", f"has {len(cells)} cells, but there are {len(headings)} headings"))
            continue
        known = {name: cell for name, cell in zip(headings, cells, strict=False) if name in columns}
        if parse_row(row, known, parsers, required, report):
            yield row


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    number = 0
    try:
        for number, cells in enumerate(csv.reader(io.StringIO(read_text(path), newline=""), strict=True), 1):
            if any(cell.strip() for cell in cells):
                yield number, cells
    except csv.Error as error:
        raise BadFile(Fault(str(path), f"is not valid CSV: {error}", f"row {number + 1}")) from None


def _check_headings(
    file: str, headings: list[str], parsers: Mapping[str, Parser], required: Collection[str], report: Report
) -> None:
    faults = [
        Fault(file, "is required, but is not among the headings", column=c) for c in required if c not in headings
    ]
    absent = [name for name in parsers if name not in headings]
    for heading in dict.fromkeys(filter(None, headings)):
        if heading in parsers:
            if headings.count(heading) > 1:
                faults.append(Fault(file, "appears more than once", column=heading))
        elif hint := suggestion(heading, absent):
            # Ignoring a misspelt `carriers` would understate the field.
            faults.append(Fault(file, f"is not a known column{hint}", column=heading))
        else:
            report.warnings.append(Fault(file, "is not a known column, and is ignored", column=heading))
    if faults:
        raise BadFile(*faults)
