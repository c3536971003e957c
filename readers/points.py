"""Reads tables of points at which to calculate the field."""

from pathlib import Path

from exposure.assessment.points import Point
from exposure.model.value_ranges import POINT_RANGES
from readers.files.errors import Report
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import read_rows
from readers.values import parsers

_PARSERS: dict[str, parsers.Parser] = {
    "point": parsers.code,
    **{name: parsers.number(value_range) for name, value_range in POINT_RANGES.items()},
}
_REQUIRED = ("point", "latitude", "longitude", "height_m")


def read_points(path: Path, report: Report, mapping: FileMapping = NO_MAPPING) -> list[Point]:
    """The points in a table, in order. Raises `BadFile` with every fault, unless the report skips them."""
    rows = read_rows(path, _PARSERS, _REQUIRED, report, mapping)
    points = [Point(row.values.pop("point"), **row.values) for row in rows]
    report.raise_faults()
    return points
