"""Any file that holds a table, as lines of text cells."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from readers.files import archives
from readers.files.encoding import encoding_of, head
from readers.files.errors import BadFile, Fault, Report
from readers.tabular.mappings import FileMapping

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MAP_FILES = (b"SQLite format 3", b"\0\0\x27\x0a")


@dataclass(frozen=True)
class Grid:
    """`lines` starts afresh at each call. A grid of features has its headings at number 0."""

    file: str
    lines: Callable[[], Iterator[list[str]]]
    sheet: str | None = None
    noun: str = "row"
    is_csv: bool = False

    @property
    def first_number(self) -> int:
        return 1 if self.noun == "row" else 0


def grids_of(path: Path, mapping: FileMapping, report: Report) -> list[Grid]:
    """The ways to read the file, known by its content: each of its sheets, or its text cut at each delimiter."""
    start = head(path)
    is_sheet = start.startswith(_OLD_EXCEL)
    if start.startswith(archives.MAGIC):
        with archives.opened(path) as archive:
            is_sheet = bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))
    if is_sheet:
        from readers.tabular.spreadsheets import sheets_of

        return [Grid(str(path), lines, name) for name, lines in sheets_of(path, mapping.sheet).items()]
    if start.startswith((archives.MAGIC, *_MAP_FILES)) or re.match(
        rb'\W*(\{\s*"|<\?xml|<kml)', start.replace(b"\0", b"")
    ):
        from readers.tabular.gis_files import grid_of_points

        return [grid_of_points(path, mapping)]
    encoding = encoding_of(path, mapping.encoding, report.warnings)
    return [Grid(str(path), partial(_csv_lines, path, encoding, mark), is_csv=True) for mark in ",;\t|"]


def _csv_lines(path: Path, encoding: str, delimiter: str) -> Iterator[list[str]]:
    number = 0
    try:
        with path.open(encoding=encoding, newline="") as file:
            for cells in csv.reader(file, delimiter=delimiter, skipinitialspace=True, strict=True):
                number += 1
                yield cells
    except csv.Error as error:
        raise BadFile(Fault(str(path), f"is not valid CSV: {error}", f"row {number + 1}")) from None
    except UnicodeError:
        raise BadFile(Fault(str(path), f"is not {encoding} text throughout")) from None
