"""Opens any file that holds tables (text, a workbook, a zip of those, or a map of points) as grids of text cells."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path

from readers.files import archives
from readers.files.accounts import TableAccount
from readers.files.encoding import encoding_of
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.files.size_checks import read_head
from readers.tabular.grids.text_tables import TextFile
from readers.tabular.map_formats.detection import is_map_file
from readers.tabular.mappings import FileMapping, advice

Lines = Callable[[], Iterator[list[str]]]

# The first bytes of an xls workbook.
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
# A table with its records in columns has a line for each of their fields, and so only a few.
_MAX_TRANSPOSED_LINES = 300
_MAX_MEMBERS = 1000


@dataclass(frozen=True)
class Grid:
    """One sheet or text as lines of cells, before its headings are found."""

    file: str
    # Gives the lines from the top, afresh at each call.
    lines: Lines
    sheet: str | None = None
    # What one line is in the file: a "row", a "column" of a transposed table, or a "feature" of a map.
    noun: str = "row"
    is_csv: bool = False
    # It is a less usual way to read its sheet, to be tried only where the others lack a required column.
    is_fallback: bool = False
    is_hidden: bool = False
    # The file has other sheets that are read, so a place must name this one.
    is_one_of_several: bool = False

    @property
    def is_map(self) -> bool:
        """Whether the lines are a map's features, under one line of their properties' names."""
        return self.noun == "feature"

    @property
    def first_number(self) -> int:
        """The number of the first line. Rows count from 1; a map's headings are line 0, so that its features do too."""
        return 0 if self.is_map else 1

    def place(self, number: int | None = None) -> str:
        """Where a line is, such as "row 3" or "sheet GSM, row 3". With no number it is the sheet, or nothing."""
        if number is None:
            return Message("sheet {sheet}", sheet=self.sheet) if self.is_one_of_several else ""
        if self.noun == "row":
            line = Message("row {number}", number=number)
        else:
            line = (
                Message("feature {number}", number=number) if self.is_map else Message("column {number}", number=number)
            )
        return Message("sheet {sheet}, {line}", sheet=self.sheet, line=line) if self.is_one_of_several else line


def grids_of(path: Path, mapping: FileMapping, report: Report) -> list[Grid]:
    """Each way to read each sheet of the file, the usual ones first. A text file or an archive's member is one sheet.

    The format is known by the file's content, and not by its name. Sheets that the mapping ignores go to the report.
    """
    if not (is_workbook := _is_workbook(path)) and is_map_file(path):
        from readers.tabular.gis_files import grid_of_points

        return [grid_of_points(path, mapping, report)]
    file, is_archive = str(path), read_head(path).startswith(archives.MAGIC) and not is_workbook
    sheets = _Archive(path).sheets(mapping, report) if is_archive else _sheets(path, file, mapping, report)
    names = [name for name in sheets if name is not None]
    if names and (missing := [name for name in (mapping.sheet, *mapping.sheets) if name and name not in names]):
        from readers.tabular.spreadsheets import no_such_sheet

        raise BadFile(*(no_such_sheet(file, name, names) for name in missing))
    report.tables += [TableAccount(file, name, "ignored") for name, grids in sheets.items() if not grids]
    return [grid for grids in sheets.values() for grid in grids]


def _is_workbook(path: Path) -> bool:
    if not (start := read_head(path)).startswith(archives.MAGIC):
        return start.startswith(_XLS_MAGIC)
    with archives.open_archive(path) as archive:
        return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def _sheets(
    path: Path, file: str, mapping: FileMapping, report: Report, member: str | None = None
) -> dict[str | None, list[Grid]]:
    """The grids of each sheet of a workbook or a text file, by its name. A sheet that is ignored has none.

    The sheets of an archive's `member` are named after it, where it is not the only one.
    """
    if _is_workbook(path):
        from readers.tabular.spreadsheets import open_sheets

        prefix, sheets = f"{member}/" if member else "", dict[str | None, list[Grid]]()
        for name, sheet in open_sheets(path, lambda name: not mapping.leaves_out(prefix + name)).items():
            sheets[prefix + name] = []
            if sheet:
                grid = Grid(file, sheet, prefix + name, is_hidden=sheet.is_hidden)
                sheets[prefix + name] = [grid, _transposed(grid, partial(sheet, merge_across=True))]
        return sheets
    if member and mapping.leaves_out(member):
        return {member: []}
    text = TextFile(path, file, encoding_of(path, mapping.encoding, report.warnings))
    delimited = [Grid(file, partial(text.delimited, delimiter), member, is_csv=True) for delimiter in ",;\t|"]
    unusual: list[Lines] = [text.fixed_width, *(partial(text.delimited, delimiter) for delimiter in " :^~")]
    others = [Grid(file, lines, member, is_fallback=True) for lines in unusual]
    return {member: [*delimited, *(_transposed(grid, grid.lines) for grid in delimited), *others]}


def _transposed(grid: Grid, lines: Lines) -> Grid:
    """The grid with its columns as lines. It is empty if there are too many lines for that to be meant."""

    def columns() -> Iterator[list[str]]:
        rows = []
        for cells in lines():
            rows.append(cells)
            if len(rows) > _MAX_TRANSPOSED_LINES:
                return
        for index in range(max(map(len, rows), default=0)):
            # A line that stops short, unless it is a title, cuts the record short, and so has it refused.
            whole = takewhile(lambda cells: not 1 < len(cells) <= index, rows)  # noqa: B023
            yield [cells[index] if index < len(cells) else "" for cells in whole]

    return replace(grid, lines=columns, noun="column", is_fallback=True)


class _Archive:
    """A zip archive of tables. Its members are unpacked to a folder that lasts as long as their grids do."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, Path(tempfile.mkdtemp(prefix="emfwatch-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def sheets(self, mapping: FileMapping, report: Report) -> dict[str | None, list[Grid]]:
        """The grids of each sheet of each member. A member that is neither text nor a workbook must be ignored."""
        sheets, file = dict[str | None, list[Grid]](), str(self.path)
        members = self._unpack()
        for name, path in members.items():
            if name in mapping.ignore_sheets:
                sheets[name] = []
                continue
            own_report, label = Report(), name if len(members) > 1 or not _is_workbook(path) else None
            try:
                found = _sheets(path, file, mapping, own_report, label)
            except BadFile as error:
                way_out = advice("ignore_sheets", [*mapping.ignore_sheets, name])
                cause = Message("if it holds no records, {advice}", advice=way_out)
                more = [Fault(file, cause, name, mapping_key="sheet")] if len(members) > 1 else []
                raise BadFile(*(replace(fault, file=file, place=name) for fault in error.faults), *more) from None
            report.warnings += [replace(warning, file=file, place=name) for warning in own_report.warnings]
            for sheet, grids in found.items():
                sheets[sheet] = [replace(grid, lines=partial(self._lines, grid.lines)) for grid in grids]
        return sheets

    def _lines(self, lines: Lines) -> Iterator[list[str]]:
        """A member's lines. A grid that gets them through this method keeps the folder from being removed."""
        return lines()

    def _unpack(self) -> dict[str, Path]:
        """Each member's name, with the path of a copy of it under a name of our own."""
        with archives.open_archive(self.path) as archive:
            members = archives.visible_members(archive)
            if len(members) > _MAX_MEMBERS:
                cause = Message("holds {count:,} files; the limit is {limit:,}", count=len(members), limit=_MAX_MEMBERS)
                raise BadFile(Fault(str(self.path), cause))
            for number, entry in enumerate(members.values()):
                with archive.open(entry) as source, (self.folder / str(number)).open("wb") as target:
                    shutil.copyfileobj(source, target)
        return {str(name): self.folder / str(number) for number, name in enumerate(members)}
