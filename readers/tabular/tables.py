"""The one reader of tables: rows of checked values under known column names."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from exposure.model.value_ranges import ValueRange
from readers.files import limits
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.tabular import header_detection
from readers.tabular.columns import Column
from readers.tabular.conventions import Conventions
from readers.tabular.formats import grids_of
from readers.tabular.header_detection import Layout
from readers.tabular.headings import Header
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.values.parsers import Number, Parser

_PROGRESS_EVERY = 5000
_ANY = ValueRange(-math.inf, math.inf)
# It changes a row's values in place, and gives the column and the cause if it cannot.
Step = Callable[[dict[str, Any]], tuple[str, str] | None]


@dataclass(frozen=True, slots=True)
class Row:
    """`values` leaves out empty cells. `columns` are all the known ones that the file has."""

    file: str
    place: str
    values: dict[str, Any]
    columns: frozenset[str]
    number: int = 0
    cells: Sequence[str] = ()
    header: Header | None = None

    def fault(self, column: str, cause: str) -> Fault:
        match = self.header.matches.get(column) if self.header else None
        if match is None or match.index >= len(self.cells):
            return Fault(self.file, cause, self.place, column)
        return Fault(self.file, cause, self.place, column, self.cells[match.index].strip(), match.heading)

    def rejected(self, *faults: Fault) -> Reject:
        headings = self.header.headings if self.header else ()
        cells: dict[str, str] = {}
        for number, (heading, cell) in enumerate(zip(headings, self.cells, strict=False), 1):
            cells[heading if heading and heading not in cells else f"{heading}#{number}"] = cell
        return Reject(faults, cells, self.values)


def read_rows(
    path: Path,
    parsers: Mapping[str, Parser],
    required: Collection[str],
    report: Report,
    mapping: FileMapping = NO_MAPPING,
) -> Iterator[Row]:
    """The sound rows; the others go to the report. Rows are numbered as a spreadsheet numbers them."""
    return rows_of(layout_of(path, parsers, required, report, mapping), parsers, required, report, mapping)


def layout_of(
    path: Path, names: Collection[str], required: Collection[str], report: Report, mapping: FileMapping
) -> Layout:
    mapping.check(names, str(path))
    layout = header_detection.find(str(path), grids_of(path, mapping, report), names, required, mapping)
    header_detection.check(layout, names, required, mapping, report, strict=True)
    return layout


def rows_of(
    layout: Layout, parsers: Mapping[str, Parser], required: Collection[str], report: Report, mapping: FileMapping
) -> Iterator[Row]:
    grid, header = layout.grid, layout.header
    parsers, steps = _steps(layout, parsers, mapping)
    defaults = _defaults(layout, parsers, mapping)
    columns = _columns(layout, parsers, mapping, defaults)
    fixed = {name: value for name, value in defaults.items() if name not in header.matches}
    names, needed, width = frozenset([*header.matches, *fixed]), frozenset(required), len(header.headings)
    titles = layout.skipped + grid.first_number
    for number, cells in enumerate(layout.body(), titles):
        if (count := number - titles + 1) % _PROGRESS_EVERY == 0:
            report.progress(f"reading {Path(grid.file).name}", count)
        if count > limits.ROWS:
            raise BadFile(Fault(grid.file, f"has more than {limits.ROWS:,} rows, which is the limit; split it"))
        if grid.noun == "row" and _is_filler(cells, header.headings):
            continue
        values = fixed.copy()
        row = Row(grid.file, f"{grid.noun} {number}", values, names, number, cells, header)
        if len(cells) != width and (len(cells) < width or "".join(cells[width:]).strip()):
            report.reject(_misaligned(row, columns, header.headings))
            continue
        faults = []
        for name, index, column in columns:
            try:
                if (value := column[cells[index]]) is not None:
                    values[name] = value
            except ValueError as error:
                faults.append(row.fault(name, str(error)))
        for step in steps:
            if (failure := step(values)) and not faults:
                faults.append(row.fault(*failure))
        if faults or not values.keys() >= needed:
            known = {fault.column for fault in faults} | values.keys()
            lacking = [] if faults and steps else [name for name in required if name not in known]
            report.reject(row.rejected(*faults, *(row.fault(name, "is required") for name in lacking)))
        else:
            yield row


def _is_filler(cells: list[str], headings: Sequence[str]) -> bool:
    """A blank line, or the headings again at the top of a page."""
    if cells and cells[0].strip():
        return cells[0] == headings[0] and cells[: len(headings)] == headings
    return not "".join(cells).strip()


def _misaligned(row: Row, columns: Sequence[tuple[str, int, Column]], headings: Sequence[str]) -> Reject:
    """Only the first cell is surely under its own heading."""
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
    return Reject((fault,), cells, row.values)


def _columns(
    layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping, defaults: Mapping[str, object]
) -> list[tuple[str, int, Column]]:
    matches = layout.header.matches
    numeric = [match.index for name, match in matches.items() if isinstance(parsers[name], Number)]
    table = Conventions(layout.body, numeric, mapping)
    columns = []
    for name, match in sorted(matches.items(), key=lambda item: item[1].index):
        unit = mapping.units.get(name, "").lower() or match.unit
        column = Column(name, parsers[name], match.index, unit, table, layout.grid.is_csv)
        column.default = defaults.get(name)
        column.is_angle &= getattr(parsers[name], "span", None) is not _ANY or not _is_projected(mapping)
        columns.append((name, match.index, column))
    return columns


def _is_projected(mapping: FileMapping) -> bool:
    from readers.values.coordinates import is_projected

    return mapping.crs is not None and is_projected(mapping.crs)


def _defaults(layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping) -> dict[str, object]:
    """They are in our units and signs, whatever the file's are."""
    defaults = {}
    for name in mapping.defaults:
        column = Column(name, parsers[name], 0, None, Conventions(lambda: iter(()), (), NO_MAPPING), is_csv=False)
        try:
            defaults[name] = column[mapping.default(name) or ""]
        except ValueError as error:
            raise BadFile(Fault(f"the mapping for {layout.grid.file}", str(error), "[defaults]", name)) from None
    return {name: value for name, value in defaults.items() if value is not None}


def _steps(
    layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping
) -> tuple[Mapping[str, Parser], list[Step]]:
    """Values that depend on two cells are read without bounds, and checked once they are worked out."""
    loose, steps = dict(parsers), []
    if mapping.crs and layout.grid.noun == "row" and "latitude" in parsers:
        loose |= {"latitude": Number(_ANY), "longitude": Number(_ANY)}
        steps.append(_reprojection(mapping.crs))
    if mapping.heights == "sea" and isinstance(height := parsers.get("height_m"), Number):
        loose["height_m"] = Number(_ANY)
        steps.append(_lowering(height.span))
    return loose, steps


def _reprojection(system: str) -> Step:
    from readers.values.coordinates import to_degrees

    transform = lru_cache(maxsize=1024)(to_degrees(system).transform)

    def step(values: dict[str, Any]) -> tuple[str, str] | None:
        east, north = values.pop("longitude", None), values.pop("latitude", None)
        if east is None or north is None:
            return "longitude" if east is None else "latitude", "is required"
        longitude, latitude = transform(east, north)
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            return "latitude", f"{east:g}, {north:g} is no place on Earth in {system}"
        values |= {"longitude": round(longitude, 9), "latitude": round(latitude, 9)}
        return None

    return step


def _lowering(span: ValueRange) -> Step:
    def step(values: dict[str, Any]) -> tuple[str, str] | None:
        if "height_m" not in values:
            return None
        if "ground_elevation_m" not in values:
            return "ground_elevation_m", "is required where heights are above sea level"
        values["height_m"] = height = round(values["height_m"] - values["ground_elevation_m"], 6)
        return None if height in span else ("height_m", f"is {height:g} m above the ground: it must be {span}")

    return step
