"""Finds the cells of a workbook that Calamine, which gives only values, would have us misread.

It gives a failed formula as an empty cell, which would take a default, and a number without the unit of its format.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from io import StringIO
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile

from readers.files import limits
from readers.files.messages import Message
from readers.tabular.grids import number_formats

# Gives the text of a marked cell, from its value and that value's plain text.
Mark = Callable[[object, str], str]
# What a cell reads as if it holds an error, or a formula with no saved value.
FAILED = "#ERROR!"

# In a worksheet's XML, a cell with content: its column's letters and its row's number.
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_MAY_HAVE_FAILED = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_OFFICE, _TABLE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table"))


@dataclass
class SheetMarks:
    """The marked cells of one sheet, by row and then by column, both counted from 0."""

    rows: dict[int, dict[int, Mark]] = field(default_factory=dict)

    def add(self, row: int, column: int, mark: Mark) -> None:
        """Marks one cell. Raises ValueError if it lies beyond the limit on a sheet's size."""
        _require_size(row + 1, column + 1)
        self.rows.setdefault(row, {})[column] = mark


def _failed(value: object, text: str) -> str:
    return FAILED


def _formatted(code: str, value: object, text: str) -> str:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return number_formats.with_format(value, text, code) if is_number else text  # type: ignore[arg-type]


def _shown_with(words: str, value: object, text: str) -> str:
    if not isinstance(value, int | float):
        return text
    return number_formats.with_words(value * (100 if words == "%" else 1), text, words)


def _require_size(height: int, width: int) -> None:
    """Calamine lays a sheet out whole in memory, so one far-off cell could take all there is."""
    if width * height > limits.SHEET_CELLS:
        cause = Message(
            "has a sheet of {height:,} rows by {width:,} columns; the limit is {limit:,} cells",
            height=height,
            width=width,
            limit=limits.SHEET_CELLS,
        )
        raise ValueError(cause)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


def marks_of_xlsx(archive: ZipFile, is_wanted: Callable[[str], bool]) -> dict[str, SheetMarks]:
    """The marks of each wanted sheet, by its name. Raises ValueError for a sheet that is too large."""
    members, marks = set(archive.namelist()), {}
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= members:
        return {}
    targets = {
        link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "").removeprefix("xl/")))[1:]
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    styles = _styles_with_words(archive) if "xl/styles.xml" in members else {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        name, member = sheet.get("name", ""), targets.get(next((v for k, v in sheet.items() if k.endswith("}id")), ""))
        if member is None or member not in members or not is_wanted(name):
            continue
        xml, marks[name] = archive.read(member), SheetMarks()
        last_row_by_column = {cell[1]: cell[2] for cell in _CELL.finditer(xml)}
        _require_size(
            max(map(int, last_row_by_column.values()), default=0),
            max((_column_number(letters.decode()) for letters in last_row_by_column), default=0),
        )
        if styles or _MAY_HAVE_FAILED.search(xml):
            _mark_xlsx_cells(archive, member, styles, marks[name])
    return marks


def _styles_with_words(archive: ZipFile) -> dict[str, Mark]:
    """The mark for each cell style whose format shows words, by the style's number."""
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    codes = [(_BUILT_IN_FORMATS | own).get(xf.get("numFmtId", ""), "") for xf in root.iterfind("{*}cellXfs/{*}xf")]
    return {str(style): partial(_formatted, code) for style, code in enumerate(codes) if number_formats.has_words(code)}


def _rows_in(archive: ZipFile, member: str, *tags: str) -> Iterator[ElementTree.Element]:
    """Each element of these names in an XML file, as it ends. It is emptied afterwards, to save memory."""
    with archive.open(member) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] in tags:
                yield element
                element.clear()


def _mark_xlsx_cells(archive: ZipFile, member: str, styles: dict[str, Mark], marks: SheetMarks) -> None:
    row = 0
    for line in _rows_in(archive, member, "row"):
        row, column = int(line.get("r", row + 1)), 0
        for cell in line:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters) if letters else column + 1
            is_formula = len(cell) and cell[0].tag.endswith("}f")
            if cell.get("t") == "e" or (is_formula and cell.get("t") != "str" and not cell.findtext("{*}v")):
                marks.add(row - 1, column - 1, _failed)
            elif len(cell) and (mark := styles.get(cell.get("s", "0"))):
                marks.add(row - 1, column - 1, mark)


def marks_of_ods(archive: ZipFile) -> dict[str, SheetMarks]:
    """The marks of each sheet, by its name. Such a file keeps the text that each cell shows."""
    marks, sheet, row = {}, SheetMarks(), 0
    for element in _rows_in(archive, "content.xml", "table-row", "table"):
        if element.tag == f"{_TABLE}table":
            marks[element.get(f"{_TABLE}name", "")], sheet, row = sheet, SheetMarks(), 0
            continue
        column, height = 0, int(element.get(f"{_TABLE}number-rows-repeated", 1))
        for cell in element:
            width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if len(cell) or cell.get(f"{_OFFICE}value-type"):
                _require_size(row + height, column + width)
            if mark := _ods_mark(cell):
                for offset in range(width * height):
                    sheet.add(row + offset // width, column + offset % width, mark)
            column += width
        row += height
    return marks


def _ods_mark(cell: ElementTree.Element) -> Mark | None:
    kind = cell.get(f"{_OFFICE}value-type")
    if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
        return _failed
    if kind is None and cell.get(f"{_TABLE}formula") and not len(cell):
        return _failed
    if kind == "percentage":
        return partial(_shown_with, "%")
    shown = "".join("".join(paragraph.itertext()) for paragraph in cell.iterfind("{*}p")) if kind == "float" else ""
    if words := re.findall(r"[^\W\d_][\w/^²]*|%", re.sub(r"(?<=\d)[eE][+-]?\d+", "", shown)):
        digits = re.sub(r"\D", "", re.split(r"[.,]\d{1,2}(?!\d)", shown)[0]).lstrip("0")
        whole = str(int(abs(float(cell.get(f"{_OFFICE}value", 0)))))
        # A format that shows the number in thousands does not put the stored number in its unit.
        return partial(_shown_with, " ".join(words)) if len(digits) + 1 >= len(whole) else _as_shown(shown)
    return None


def _as_shown(shown: str) -> Mark:
    return lambda value, text: shown


def marks_of_xls(path: Path) -> dict[str, SheetMarks]:
    """The marks of each sheet, by its name. Raises ValueError if the file's formats cannot be read."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=path.read_bytes(), formatting_info=True, logfile=StringIO())
        codes = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    # On a damaged file, xlrd raises whatever its next step happens to meet.
    except Exception as error:
        raise ValueError(Message("cannot be read as a spreadsheet: {error}", error=str(error))) from None
    styles = {style: partial(_formatted, code) for style, code in enumerate(codes) if number_formats.has_words(code)}
    marks = {sheet.name: SheetMarks() for sheet in book.sheets()}
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    marks[sheet.name].add(row, column, _failed)
                elif kind == xlrd.XL_CELL_NUMBER and (mark := styles.get(sheet.cell_xf_index(row, column))):
                    marks[sheet.name].add(row, column, mark)
    return marks
