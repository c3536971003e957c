"""Reads map files of coverage: polygons within which the buildings on file are all there is."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from readers.files import limits
from readers.files.accounts import ColumnAccount, TableAccount
from readers.files.errors import Fault, Reject, Report
from readers.files.messages import Message
from readers.tabular.gis_files import read_layer
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.values.polygons import valid_polygon

# A polygon of more vertices is cut up, so that no site has to load a country's whole outline.
MAX_VERTICES = 500
# Nor is a piece cut once it is this narrow, about a centimetre, however many vertices it has.
_LEAST_SIDE_DEG = 1e-7


def read_coverage(
    paths: Iterable[Path], report: Report, mapping: FileMapping = NO_MAPPING
) -> dict[str, list[shapely.Polygon]]:
    """Each file's polygons in degrees, by the file's name. The features' properties are ignored."""
    by_name: dict[str, list[shapely.Polygon]] = defaultdict(list)
    for path in paths:
        layer, polygons, repaired = read_layer(path, mapping, report), by_name[path.name], 0
        others, count = layer.points_and_lines(), 0
        report.tables.append(
            TableAccount(layer.file, layer.sheet, columns=[ColumnAccount(key, "ignored") for key in layer.keys])
        )
        for number, shape in enumerate(layer.shapes, 1):
            if number - 1 in others:
                continue
            try:
                outline, was_repaired = valid_polygon(shape, limits.REGION_VERTICES)
                _require_on_one_side(outline)
            except ValueError as error:
                place = Message("feature {number}", number=number)
                report.reject(Reject((Fault(layer.file, str(error), place, "geometry"),)))
            else:
                repaired += was_repaired
                polygons += _pieces(outline)
                count += 1
        layer.settle_account(report, count, len(others))
        if repaired:
            report.warnings.append(
                Fault(layer.file, Message("{count} with an invalid outline: repaired", count=repaired))
            )
    report.raise_faults()
    return dict(by_name)


def _require_on_one_side(outline: BaseGeometry) -> None:
    """Refuses an edge that jumps the antimeridian. Read the long way round, it would declare the rest of the world."""
    corners = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(outline)))
    steps_deg = np.concatenate([np.abs(np.diff(ring[:, 0])) for ring in corners])
    if ((steps_deg > 180) & (steps_deg < 360)).any() or not outline.is_valid:
        raise ValueError(Message("crosses the antimeridian; cut it in two there"))


def _pieces(shape: BaseGeometry) -> Iterator[shapely.Polygon]:
    """The polygons of a shape, each halved until it has few enough vertices."""
    for polygon in shapely.get_parts(shapely.get_parts(shape)):
        if not polygon.area:
            continue
        west, south, east, north = polygon.bounds
        if shapely.get_num_coordinates(polygon) <= MAX_VERTICES or max(east - west, north - south) < _LEAST_SIDE_DEG:
            yield polygon
            continue
        x, y = (west + east) / 2, (south + north) / 2
        is_wide = east - west > north - south
        first = (west, south, x, north) if is_wide else (west, south, east, y)
        second = (x, south, east, north) if is_wide else (west, y, east, north)
        for half in (first, second):
            yield from _pieces(polygon & shapely.box(*half))
