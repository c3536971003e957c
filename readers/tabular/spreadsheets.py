"""Reads workbooks (xlsx, xls and ods) as lines of text cells, through Calamine."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from functools import partial
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from readers.files import archives, limits
from readers.files.errors import BadFile, Fault
from readers.files.size_checks import read_head
from readers.values.numbers import Exact

# In a worksheet's XML, a cell with content: its column's letters and its row's number.
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
# A cell that holds an error, or a formula with no saved value.
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]+\d+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)


def as_text(value: object) -> str:
    """A typed cell or property as the text that the parsers take. None and NaN are empty, and a fraction is `Exact`."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return "" if value != value else str(int(value)) if value.is_integer() else Exact(repr(value))
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return "" if value is None else value.isoformat() if isinstance(value, date) else str(value)


def sheets_of(path: Path, wanted: str | None) -> dict[str, Callable[[], Iterator[list[str]]]]:
    """Each worksheet by name, or only the `wanted` one, as a function that gives its lines afresh at each call."""
    if read_head(path, limits.DOCUMENT_BYTES).startswith(archives.MAGIC):
        _refuse_errors_and_huge_sheets(path)
    try:
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted is not None and wanted not in names:
            raise BadFile(Fault(str(path), f"has no sheet {wanted!r}; it has {', '.join(names)}"))
        return {name: partial(_lines, workbook.get_sheet_by_name(name)) for name in names if wanted in (None, name)}
    except CalamineError as error:
        raise BadFile(Fault(str(path), f"cannot be read as a spreadsheet: {error}")) from None


def _refuse_errors_and_huge_sheets(path: Path) -> None:
    """Searches a zipped workbook's XML for what Calamine would read badly, and raises `BadFile` for it.

    Calamine lays a sheet out whole in memory, and gives a failed formula as an empty cell, which would take a default.
    """
    with archives.open_archive(path) as archive:
        for name in archive.namelist():
            if name == "content.xml" and b'value-type="error"' in archive.read(name):
                raise BadFile(Fault(str(path), "has a cell that holds an error, such as #REF!; mend it"))
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            xml, width, height = archive.read(name), 0, 0
            if failed := _NO_VALUE.search(xml):
                cause = "holds an error, or a formula with no saved value; mend it and save the file again"
                raise BadFile(Fault(str(path), cause, f"cell {failed[1].decode()}"))
            last_row_by_column: dict[bytes, bytes] = {cell[1]: cell[2] for cell in _CELL.finditer(xml)}
            for letters, row in last_row_by_column.items():
                column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                width, height = max(width, column), max(height, int(row))
            if width * height > limits.SHEET_CELLS:
                cause = (
                    f"has a sheet of {height:,} rows by {width:,} columns; the limit is {limits.SHEET_CELLS:,} cells"
                )
                raise BadFile(Fault(str(path), cause))


def _lines(sheet: CalamineSheet) -> Iterator[list[str]]:
    """A sheet's rows as text. A cell merged over several rows is repeated in each of them."""
    if sheet.start is None:
        return
    left = sheet.start[1]
    # By top row, the column and the bottom row of each merged range.
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        merged.setdefault(top, []).append((column - left, bottom))
    merged_cells: dict[int, tuple[str, int]] = {}
    for number, values in enumerate(sheet.iter_rows()):
        cells = [as_text(value) for value in values]
        merged_cells = {column: cell for column, cell in merged_cells.items() if cell[1] >= number}
        merged_cells |= {
            column: (cells[column], end) for column, end in merged.get(number, ()) if 0 <= column < len(cells)
        }
        for column, (text, _) in merged_cells.items():
            cells[column] = text
        yield cells
