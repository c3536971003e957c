"""Reads map files of administrative regions, and finds the region in which a position lies."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from readers.files import limits
from readers.files.errors import Report
from readers.files.messages import Message
from readers.tabular import header_detection
from readers.tabular.gis_files import read_layer
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import rows_of
from readers.values import parsers
from readers.values.polygons import valid_polygon

PARSERS: dict[str, parsers.Parser] = {"region": parsers.code}


class RegionIndex:
    """Finds a position's region: `region_at(latitude, longitude)` gives its name, or None if it is outside them all.

    Where regions overlap, as a capital and its province may, the smaller one counts. An index with no regions is false.
    """

    def __init__(self, regions: Mapping[str, BaseGeometry]) -> None:
        ordered = sorted(regions.items(), key=lambda item: (item[1].area, item[0]))
        self._regions = [(name, shape, *shape.bounds) for name, shape in ordered]
        shapely.prepare(list(regions.values()))
        self.region_at = lru_cache(maxsize=1024)(self._region_at)

    def __bool__(self) -> bool:
        return bool(self._regions)

    def _region_at(self, latitude: float, longitude: float) -> str | None:
        for name, shape, west, south, east, north in self._regions:
            inside_box = west <= longitude <= east and south <= latitude <= north
            if inside_box and shapely.intersects_xy(shape, longitude, latitude):
                return name
        return None


def read_regions(paths: Iterable[Path], report: Report, mapping: FileMapping = NO_MAPPING) -> dict[str, BaseGeometry]:
    """Each region's shape in degrees, by name. Features with the same name are parts of one region."""
    parts = defaultdict(list)
    for path in paths:
        mapping.check(PARSERS, str(path))
        layer = read_layer(path, mapping, report)
        others, count = layer.points_and_lines(), 0
        layout = header_detection.find_layout(layer.file, [layer.grid()], PARSERS, PARSERS, mapping)
        header_detection.check_layout(layout, PARSERS, PARSERS, mapping, report, strict=False)
        for row in rows_of(layout, PARSERS, (), report, mapping):
            if row.number - 1 in others:
                continue
            if "region" not in row.values:
                report.reject(row.rejected(row.fault("region", Message("is required"))))
                continue
            try:
                shape, _ = valid_polygon(layer.shapes[row.number - 1], limits.REGION_VERTICES)
                if any(polygon.bounds[2] - polygon.bounds[0] > 350 for polygon in shapely.get_parts(shape)):
                    raise ValueError(Message("crosses the antimeridian; cut it in two there"))
            except ValueError as error:
                report.reject(row.rejected(row.fault("geometry", str(error))))
            else:
                parts[row.values["region"]].append(shape)
                count += 1
        layer.settle_account(report, count, len(others))
    report.raise_faults()
    return {name: shapely.union_all(shapes).normalize() for name, shapes in parts.items()}
