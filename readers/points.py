"""Files of points at which to calculate."""

from pathlib import Path

from exposure.domains import POINT_SPANS
from exposure.points import Point
from readers import cells
from readers.faults import Report
from readers.mappings import PLAIN, FileMap
from readers.tables import read_rows

_PARSERS: dict[str, cells.Parser] = {"point": cells.code, **{n: cells.number(span) for n, span in POINT_SPANS.items()}}
_REQUIRED = ("point", "latitude", "longitude", "height_m")


def read_points(path: Path, report: Report, mapping: FileMap = PLAIN) -> list[Point]:
    rows = read_rows(path, _PARSERS, _REQUIRED, report, mapping)
    points = [Point(row.values.pop("point"), **row.values) for row in rows]
    report.raise_faults()
    return points
