"""The one reader of tables: it gives a file's rows as checked values under our names for the columns.

A caller passes a parser for each column that it knows, and calls `read_rows`. One that needs to see the headings first
calls `layouts_of`, and then `rows_of` for each.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from readers.files import limits
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.files.messages import Message
from readers.tabular import header_detection, headings
from readers.tabular.columns import RowConversion
from readers.tabular.formats import Grid, grids_of
from readers.tabular.header_detection import Layout
from readers.tabular.headings import Header
from readers.tabular.layout.heading_lines import line_text
from readers.tabular.mappings import NO_MAPPING, FileMapping, advice
from readers.tabular.row_parsers import RowParser
from readers.tabular.spread_cells import ListsDiffer, rows_in
from readers.values.numbers import looks_numeric
from readers.values.parsers import Parser

__all__ = ["Row", "RowConversion", "layout_of", "layouts_of", "read_rows", "rows_of"]

_PROGRESS_EVERY = 5000


# It is not frozen, since that would make a long file a tenth slower to read.
@dataclass(slots=True)
class Row:
    """One row of a file, or one feature of a map file, with its cells parsed."""

    file: str
    # Where it is in the file, such as "row 3". For a message, `where` is the same in any language.
    place: str
    # The parsed values, by our names for the columns. Empty cells are left out.
    values: dict[str, Any]
    # All of our columns that the file has, or that the mapping gives a default for.
    columns: frozenset[str]
    number: int = 0
    # The raw text, and the headings over it.
    cells: Sequence[str] = ()
    header: Header | None = None
    # Where a line's lists are split into several rows: what tells this one from those of the same frequency.
    item: str = ""
    grid: Grid | None = None

    @property
    def where(self) -> str:
        """The row's `place`, in a form that can be translated."""
        return self.grid.place(self.number) if self.grid else self.place

    def fault(self, column: str, cause: str, mapping_key: str = "") -> Fault:
        """A fault in one of this row's columns, with the cell and the heading as the file has them."""
        match = self.header.matches.get(column) if self.header else None
        if match is None or match.index >= len(self.cells):
            return Fault(self.file, cause, self.where, column, mapping_key=mapping_key)
        return Fault(self.file, cause, self.where, column, self.cells[match.index].strip(), match.heading, mapping_key)

    def rejected(self, *faults: Fault) -> Reject:
        """This row as a reject with these faults."""
        cells = dict(zip(self.header.headings if self.header else (), self.cells, strict=False))
        return Reject(faults, cells, self.values, self.number)


def read_rows(
    path: Path,
    parsers: Mapping[str, Parser],
    required: Collection[str],
    report: Report,
    mapping: FileMapping = NO_MAPPING,
) -> Iterator[Row]:
    """The sound rows of every table in a file of any format. The bad ones go to the report.

    Rows are numbered as a spreadsheet numbers them. Raises `BadFile` if the file or its headings cannot be used.
    """
    layouts = layouts_of(path, parsers, required, report, mapping)
    return (row for layout in layouts for row in rows_of(layout, parsers, required, report, mapping))


def layouts_of(
    path: Path, names: Collection[str], required: Collection[str], report: Report, mapping: FileMapping
) -> list[Layout]:
    """Finds and checks the headings of each table in a file, whose columns may be `names`."""
    mapping.check(names, str(path))
    return header_detection.find_tables(str(path), grids_of(path, mapping, report), names, required, mapping, report)


def layout_of(
    path: Path, names: Collection[str], required: Collection[str], report: Report, mapping: FileMapping
) -> Layout:
    """As `layouts_of`, for a file that must hold just one table."""
    layout, *others = layouts_of(path, names, required, report, mapping)
    if others:
        raise BadFile(Fault(str(path), Message("has several tables; set `sheet` in a mapping"), mapping_key="sheet"))
    return layout


def rows_of(
    layout: Layout, parsers: Mapping[str, Parser], required: Collection[str], report: Report, mapping: FileMapping
) -> Iterator[Row]:
    """The sound rows under a layout's headings. A row with a bad cell or no `required` value goes to the report.

    The layout's account counts a row as rejected if it has a fault by the time that the next is asked for.
    """
    grid, header, counts = layout.grid, layout.header, layout.account.rows
    parser = RowParser(layout, parsers, required, mapping)
    width, file, place_prefix = len(header.headings), grid.file, grid.place(0).removesuffix("0")
    has_lists, is_first, faults_so_far = "rows" in mapping.split.values(), True, len(report.faults)
    counts += Counter(layout.passed.values())
    counts["heading"] += layout.heading_lines * (not grid.is_map)
    for count, (number, cells) in enumerate(layout.numbered_body(), 1):
        if count % _PROGRESS_EVERY == 0:
            report.progress(f"reading {Path(file).name}", count)
        if count > limits.ROWS:
            raise BadFile(
                Fault(file, Message("has more than {count:,} rows, which is the limit; split it", count=limits.ROWS))
            )
        row = Row(
            file, f"{place_prefix}{number}", parser.constants.copy(), parser.names, number, cells, header, "", grid
        )
        if not ((cells and cells[0].strip()) or grid.is_map or "".join(cells).strip()):
            counts["blank"] += 1
            continue
        if len(cells) != width and not _fits(cells, layout):
            report.reject(_misaligned_reject(row, parser, layout))
        elif has_lists:
            yield from _split_rows(row, parser, report, mapping)
        elif failures := parser.parse(cells, row.values):
            report.reject(row.rejected(*(row.fault(*failure) for failure in failures)))
        else:
            row.columns = parser.names
            if is_first:
                is_first = parser.show_values(cells, row.values)
            yield row
        counts["read" if len(report.faults) == faults_so_far else "rejected"] += 1
        faults_so_far = len(report.faults)


def _fits(cells: list[str], layout: Layout) -> bool:
    """Whether a line of another length than the headings is still in line with them. It is padded if it is short.

    It may lack only those cells at its end that have no heading, and any more cells must be empty.
    """
    labels = layout.header.headings
    if len(cells) > len(labels):
        # Where the headings end in a delimiter, a row that is one longer still has had a cell split in two.
        return not "".join(cells[len(labels) - (not headings.as_written(labels[-1])) :]).strip()
    if any(map(headings.as_written, labels[len(cells) :])):
        return False
    cells += [""] * (len(labels) - len(cells))
    return True


def _split_rows(line: Row, parser: RowParser, report: Report, mapping: FileMapping) -> Iterator[Row]:
    """The rows that a line with lists stands for. If any is bad, the whole line is rejected."""
    rows, failures = [], []
    try:
        for cells, item in rows_in(list(line.cells), parser.columns, mapping):
            values = parser.constants.copy()
            failures += parser.parse(cells, values)
            rows.append(replace(line, values=values, columns=parser.names, item=item))
    except ListsDiffer as error:
        parser.parse(line.cells, line.values)
        rows, failures = [line], [(error.name, str(error), error.mapping_key)]
    if failures:
        # No one antenna's code or power stands for the whole line.
        kept = {name: value for name, value in rows[0].values.items() if all(r.values.get(name) == value for r in rows)}
        line.values = {name: value for name, value in kept.items() if name != "antenna" or rows[1:] == []}
        report.reject(line.rejected(*(line.fault(*failure) for failure in dict.fromkeys(failures))))
    else:
        parser.show_values(line.cells, rows[0].values)
        yield from rows


def _misaligned_reject(row: Row, parser: RowParser, layout: Layout) -> Reject:
    """The reject for a row with too few or too many cells. Only its first cell is surely under its own heading."""
    labels = layout.header.headings
    row.values.clear()
    for name, column in parser.columns.items():
        if column.index == 0 and len(row.cells) > 1:
            try:
                row.values[name] = column[row.cells[0]]
            except ValueError:
                break
    cause = Message("has {cells} cells, but there are {headings} headings", cells=len(row.cells), headings=len(labels))
    if not any(map(looks_numeric, row.cells)):
        way_out = advice("ignore_rows", [*parser.mapping.ignore_rows, line_text(list(row.cells))])
        cause = Message("{cause}; if it holds no record, {advice}", cause=cause, advice=way_out)
    # Laid out under the headings in a file of rejects, the shifted cells could pass for a sound row.
    cells = dict.fromkeys(labels, "") | {labels[0]: row.cells[0], "unaligned_cells": " | ".join(row.cells)}
    return Reject((row.fault("", cause),), cells, row.values, row.number)
