"""The one reader of tables: it gives a file's rows as checked values under our names for the columns.

A caller passes a parser for each column that it knows, and calls `read_rows`. One that needs to see the headings first
calls `layout_of` and then `rows_of`.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exposure.model.value_ranges import ValueRange
from readers.files import limits
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.tabular import header_detection
from readers.tabular.columns import Column, RowConversion
from readers.tabular.conventions import Conventions
from readers.tabular.formats import grids_of
from readers.tabular.header_detection import Layout
from readers.tabular.headings import Header
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.values.parsers import Number, Parser

_PROGRESS_EVERY = 5000
_UNBOUNDED = ValueRange(-math.inf, math.inf)


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a file, or one feature of a map file, with its cells parsed."""

    file: str
    # Where it is in the file, such as "row 3".
    place: str
    # The parsed values, by our names for the columns. Empty cells are left out.
    values: dict[str, Any]
    # All of our columns that the file has, or that the mapping gives a default for.
    columns: frozenset[str]
    number: int = 0
    # The raw text, and the headings over it.
    cells: Sequence[str] = ()
    header: Header | None = None

    def fault(self, column: str, cause: str) -> Fault:
        """A fault in one of this row's columns, with the cell and the heading as the file has them."""
        match = self.header.matches.get(column) if self.header else None
        if match is None or match.index >= len(self.cells):
            return Fault(self.file, cause, self.place, column)
        return Fault(self.file, cause, self.place, column, self.cells[match.index].strip(), match.heading)

    def rejected(self, *faults: Fault) -> Reject:
        """This row as a reject with these faults. An empty or repeated heading gets its position added."""
        headings = self.header.headings if self.header else ()
        cells: dict[str, str] = {}
        for number, (heading, cell) in enumerate(zip(headings, self.cells, strict=False), 1):
            cells[heading if heading and heading not in cells else f"{heading}#{number}"] = cell
        return Reject(faults, cells, self.values, self.number)


def read_rows(
    path: Path,
    parsers: Mapping[str, Parser],
    required: Collection[str],
    report: Report,
    mapping: FileMapping = NO_MAPPING,
) -> Iterator[Row]:
    """The sound rows of a table in any format. The bad ones go to the report.

    Rows are numbered as a spreadsheet numbers them. Raises `BadFile` if the file or its headings cannot be used.
    """
    return rows_of(layout_of(path, parsers, required, report, mapping), parsers, required, report, mapping)


def layout_of(
    path: Path, names: Collection[str], required: Collection[str], report: Report, mapping: FileMapping
) -> Layout:
    """Finds and checks the headings of a table whose columns may be `names`."""
    mapping.check(names, str(path))
    layout = header_detection.find_layout(str(path), grids_of(path, mapping, report), names, required, mapping)
    header_detection.check_layout(layout, names, required, mapping, report, strict=True)
    return layout


def rows_of(
    layout: Layout, parsers: Mapping[str, Parser], required: Collection[str], report: Report, mapping: FileMapping
) -> Iterator[Row]:
    """The sound rows under a layout's headings. A row with a bad cell or no `required` value goes to the report."""
    grid, header = layout.grid, layout.header
    parsers, conversions = _row_conversions(layout, parsers, mapping)
    defaults = _parsed_defaults(layout, parsers, mapping)
    columns = _column_parsers(layout, parsers, mapping, defaults)
    constants = {name: value for name, value in defaults.items() if name not in header.matches}
    names, needed, width = frozenset([*header.matches, *constants]), frozenset(required), len(header.headings)
    first_number = layout.skipped + grid.first_number
    for number, cells in enumerate(layout.body(), first_number):
        if (count := number - first_number + 1) % _PROGRESS_EVERY == 0:
            report.progress(f"reading {Path(grid.file).name}", count)
        if count > limits.ROWS:
            raise BadFile(Fault(grid.file, f"has more than {limits.ROWS:,} rows, which is the limit; split it"))
        if grid.noun == "row" and _is_filler(cells, header.headings):
            continue
        values = constants.copy()
        row = Row(grid.file, f"{grid.noun} {number}", values, names, number, cells, header)
        if len(cells) != width and (len(cells) < width or "".join(cells[width:]).strip()):
            report.reject(_misaligned_reject(row, columns, header.headings))
            continue
        faults = []
        for name, index, column in columns:
            try:
                if (value := column[cells[index]]) is not None:
                    values[name] = value
            except ValueError as error:
                faults.append(row.fault(name, str(error)))
        for convert in conversions:
            if (failure := convert(values)) and not faults:
                faults.append(row.fault(*failure))
        if faults or not values.keys() >= needed:
            accounted_for = {fault.column for fault in faults} | values.keys()
            # A failed conversion may have taken values out, and those are not missing from the file.
            missing = [] if faults and conversions else [name for name in required if name not in accounted_for]
            report.reject(row.rejected(*faults, *(row.fault(name, "is required") for name in missing)))
        else:
            yield row


def _is_filler(cells: list[str], headings: Sequence[str]) -> bool:
    """Whether a line is blank, or is the headings again at the top of a page."""
    if cells and cells[0].strip():
        return cells[0] == headings[0] and cells[: len(headings)] == headings
    return not "".join(cells).strip()


def _misaligned_reject(row: Row, columns: Sequence[tuple[str, int, Column]], headings: Sequence[str]) -> Reject:
    """The reject for a row with too few or too many cells. Only its first cell is surely under its own heading."""
    row.values.clear()
    for name, index, column in columns:
        if index == 0 and len(row.cells) > 1:
            try:
                row.values[name] = column[row.cells[0]]
            except ValueError:
                break
    fault = row.fault("", f"has {len(row.cells)} cells, but there are {len(headings)} headings")
    # Laid out under the headings in a file of rejects, the shifted cells could pass for a sound row.
    cells = dict.fromkeys(headings, "") | {headings[0]: row.cells[0], "unaligned_cells": " | ".join(row.cells)}
    return Reject((fault,), cells, row.values, row.number)


def _column_parsers(
    layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping, defaults: Mapping[str, object]
) -> list[tuple[str, int, Column]]:
    """Each matched column's name, position and parser, from left to right."""
    matches = layout.header.matches
    numeric = [match.index for name, match in matches.items() if isinstance(parsers[name], Number)]
    conventions = Conventions(layout.body, numeric, mapping)
    columns = []
    for name, match in sorted(matches.items(), key=lambda item: item[1].index):
        unit = mapping.units.get(name, "").lower() or match.unit
        column = Column(name, parsers[name], match.index, unit, conventions, layout.grid.is_csv)
        column.default = defaults.get(name)
        # Projected coordinates are plain numbers, and not degrees.
        column.is_angle &= getattr(parsers[name], "value_range", None) is not _UNBOUNDED or not _is_projected(mapping)
        columns.append((name, match.index, column))
    return columns


def _is_projected(mapping: FileMapping) -> bool:
    from readers.values.coordinates import is_projected

    return mapping.crs is not None and is_projected(mapping.crs)


def _parsed_defaults(layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping) -> dict[str, object]:
    """The values of the mapping's defaults. They are in our units and signs, whatever the file's are."""
    defaults = {}
    for name in mapping.defaults:
        column = Column(name, parsers[name], 0, None, Conventions(lambda: iter(()), (), NO_MAPPING), is_csv=False)
        try:
            defaults[name] = column[mapping.default(name) or ""]
        except ValueError as error:
            raise BadFile(Fault(f"the mapping for {layout.grid.file}", str(error), "[defaults]", name)) from None
    return {name: value for name, value in defaults.items() if value is not None}


def _row_conversions(
    layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping
) -> tuple[Mapping[str, Parser], list[RowConversion]]:
    """The parsers to use, and the conversions that the mapping calls for.

    A value that depends on two cells is parsed without bounds, and checked once its conversion has worked it out.
    """
    loosened, conversions = dict(parsers), []
    if mapping.crs and layout.grid.noun == "row" and "latitude" in parsers:
        from readers.tabular.positions import reprojection

        loosened |= {"latitude": Number(_UNBOUNDED), "longitude": Number(_UNBOUNDED)}
        conversions.append(reprojection(mapping.crs))
    if mapping.heights == "sea" and isinstance(height := parsers.get("height_m"), Number):
        loosened["height_m"] = Number(_UNBOUNDED)
        conversions.append(_height_above_ground(height.value_range))
    return loosened, conversions


def _height_above_ground(value_range: ValueRange) -> RowConversion:
    """The conversion of a row's height from above sea level to above the ground."""

    def convert(values: dict[str, Any]) -> tuple[str, str] | None:
        if "height_m" not in values:
            return None
        if values.get("height_from") == "roof":
            return "height_from", "is roof, but the mapping says that heights are above sea level"
        if "ground_elevation_m" not in values:
            return "ground_elevation_m", "is required where heights are above sea level"
        values["height_m"] = height = round(values["height_m"] - values["ground_elevation_m"], 6)
        if height not in value_range:
            return "height_m", f"is {height:g} m above the ground: it must be {value_range}"
        return None

    return convert
