"""Reads workbooks (xlsx, xls and ods) as lines of text cells, through Calamine."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import chain, repeat
from pathlib import Path
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from readers.files import archives, limits
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.files.size_checks import read_head
from readers.tabular.grids import cell_marks
from readers.tabular.grids.cell_marks import SheetMarks
from readers.values.numbers import Exact


def as_text(value: object) -> str:
    """A typed cell or property as the text that the parsers take. None and NaN are empty, and a fraction is `Exact`."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return "" if value != value else str(int(value)) if value.is_integer() else Exact(repr(value))
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return "" if value is None else value.isoformat() if isinstance(value, date) else str(value)


@dataclass(frozen=True)
class Sheet:
    """One worksheet. Calling it gives its rows as text, from its first row and its first column."""

    cells: CalamineSheet
    marks: SheetMarks
    is_hidden: bool

    def __call__(self, merge_across: bool = False) -> Iterator[list[str]]:
        """A cell that is merged over several rows is repeated in each; with `merge_across`, over columns too."""
        # By top row, the columns and the bottom row of each merged range.
        merged: dict[int, list[tuple[range, int]]] = {}
        for (top, left), (bottom, right) in self.cells.merged_cell_ranges or ():
            merged.setdefault(top, []).append((range(left, (right if merge_across else left) + 1), bottom))
        merged_cells: dict[int, tuple[str, int]] = {}
        for number, cells in enumerate(self._marked_rows()):
            merged_cells = {column: cell for column, cell in merged_cells.items() if cell[1] >= number}
            for columns, end in merged.get(number, ()):
                # A merged range that is empty may lie beyond the last column that has anything.
                if columns[0] < len(cells):
                    merged_cells |= dict.fromkeys(columns[: len(cells) - columns[0]], (cells[columns[0]], end))
            for column, (text, _) in merged_cells.items():
                cells[column] = text
            yield cells

    def _marked_rows(self) -> Iterator[list[str]]:
        """The rows, all as wide as the widest. A failed formula may lie outside the range that Calamine gives."""
        (_, left), (bottom, right) = self.cells.start or (0, 0), self.cells.end or (-1, -1)
        marked = self.marks.rows
        width = max([right, *(max(columns) for columns in marked.values())]) + 1
        before, after = [""] * left, [""] * (width - right - 1)
        below = repeat([""] * (right + 1 - left), max(marked, default=0) - bottom)
        rows: Iterable[Sequence[object]] = self.cells.iter_rows() if self.cells.start else ()
        for number, values in enumerate(chain(rows, below)):
            cells = [*before, *map(as_text, values), *after]
            for column, mark in marked[number].items() if number in marked else ():
                cells[column] = mark(values[column - left] if left <= column <= right else "", cells[column])
            yield cells


def open_sheets(path: Path, is_wanted: Callable[[str], bool]) -> dict[str, Sheet | None]:
    """Each worksheet by name, with None for one that is not wanted. Raises `BadFile` if the workbook is unreadable."""
    try:
        marks = _marks_of(path, is_wanted)
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        return {
            (name := sheet.name): Sheet(
                workbook.get_sheet_by_name(name),
                marks.get(name, SheetMarks()),
                sheet.visible != SheetVisibleEnum.Visible,
            )
            if is_wanted(sheet.name)
            else None
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (CalamineError, ParseError, ValueError, OverflowError, LookupError) as error:
        cause = str(error)
        if not isinstance(cause, Message):
            cause = Message("cannot be read as a spreadsheet: {error}", error=cause)
        raise BadFile(Fault(str(path), cause)) from None


def sheets_of(path: Path, wanted: str | None) -> dict[str, Callable[[], Iterator[list[str]]]]:
    """Each worksheet by name, or only the `wanted` one, as a function that gives its lines afresh at each call."""
    sheets = open_sheets(path, lambda name: wanted in (None, name))
    if wanted is not None and wanted not in sheets:
        raise BadFile(no_such_sheet(str(path), wanted, list(sheets)))
    return {name: sheet for name, sheet in sheets.items() if sheet}


def no_such_sheet(file: str, wanted: str, names: list[str]) -> Fault:
    """The fault of a mapping that asks for a sheet that the file lacks."""
    cause = Message("has no sheet {wanted!r}; it has {names}", wanted=wanted, names=", ".join(names))
    return Fault(file, cause, mapping_key="sheet")


def _marks_of(path: Path, is_wanted: Callable[[str], bool]) -> dict[str, SheetMarks]:
    if not read_head(path, limits.DOCUMENT_BYTES).startswith(archives.MAGIC):
        return cell_marks.marks_of_xls(path)
    with archives.open_archive(path) as archive:
        if "content.xml" in archive.namelist():
            return cell_marks.marks_of_ods(archive)
        return cell_marks.marks_of_xlsx(archive, is_wanted)
