"""Opens any file that holds a table (CSV, a workbook or a map file of points) as a grid of text cells."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from readers.files import archives
from readers.files.encoding import encoding_of
from readers.files.errors import BadFile, Fault, Report
from readers.files.size_checks import read_head
from readers.tabular.map_formats.detection import is_map_file
from readers.tabular.mappings import FileMapping

# The first bytes of an xls workbook.
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Grid:
    """One table as lines of text cells, before its headings are found."""

    file: str
    # Gives the lines from the top, afresh at each call.
    lines: Callable[[], Iterator[list[str]]]
    sheet: str | None = None
    # What a message calls one line: "row", or "feature" in a map file.
    noun: str = "row"
    is_csv: bool = False

    @property
    def first_number(self) -> int:
        """The number of the first line. Rows count from 1; a map's headings are line 0, so that its features do too."""
        return 1 if self.noun == "row" else 0


def grids_of(path: Path, mapping: FileMapping, report: Report) -> list[Grid]:
    """Each way to read the file as a table: one for each sheet of a workbook, or for each delimiter of a text file.

    The format is known by the file's content, and not by its name.
    """
    start = read_head(path)
    is_workbook = start.startswith(_XLS_MAGIC)
    if start.startswith(archives.MAGIC):
        with archives.open_archive(path) as archive:
            is_workbook = bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))
    if is_workbook:
        from readers.tabular.spreadsheets import sheets_of

        return [Grid(str(path), lines, name) for name, lines in sheets_of(path, mapping.sheet).items()]
    if is_map_file(path):
        from readers.tabular.gis_files import grid_of_points

        return [grid_of_points(path, mapping)]
    encoding = encoding_of(path, mapping.encoding, report.warnings)
    return [Grid(str(path), partial(_csv_lines, path, encoding, delimiter), is_csv=True) for delimiter in ",;\t|"]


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
