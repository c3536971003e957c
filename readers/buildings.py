"""Building files: GeoJSON polygons."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import shapely

from exposure.domains import BUILDING_CHOICES, BUILDING_SPANS, MAX_FOOTPRINT_DEG
from exposure.records import Building, Footprint
from readers import cells
from readers.faults import BadFile, Fault, Report
from readers.tables import Row, parse_row
from readers.text import read_text

_STATUS = cells.choice(BUILDING_CHOICES["status"])
_PARSERS: dict[str, cells.Parser] = {
    "building": cells.code,
    "height_m": cells.number(BUILDING_SPANS["height_m"]),
    "floors": cells.whole_number(BUILDING_SPANS["floors"]),
    "use": cells.code,
    "status": lambda text: "existing" if text.lower() in ("active", "built") else _STATUS(text),
    "name": str,
    "address": str,
}


def read_buildings(paths: Iterable[Path], report: Report) -> list[Building]:
    buildings: list[Building] = []
    places: dict[str, str] = {}
    for path in paths:
        first = len(buildings)
        for number, feature in enumerate(_features(path), 1):
            row = Row(str(path), f"feature {number}", {}, frozenset(_PARSERS))
            if (building := _building(row, feature, report)) is None:
                continue
            if building.code in places:
                report.faults.append(row.fault("building", f"{building.code} is at {places[building.code]} already"))
            places[building.code] = f"{row.file}, {row.place}"
            buildings.append(building)
        if unknown := sum(building.stated_height_m is None for building in buildings[first:]):
            report.warnings.append(Fault(str(path), f"{unknown} with no height_m or floors: a height is assumed"))
    report.raise_faults()
    return buildings


def _features(path: Path) -> list[Any]:
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise BadFile(Fault(str(path), f"is not valid JSON: {error.msg}", f"line {error.lineno}")) from None
    if isinstance(document, dict) and document.get("type") == "Feature":
        return [document]
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise BadFile(Fault(str(path), "is not a GeoJSON FeatureCollection"))
    return list(document["features"])


def _building(row: Row, feature: Any, report: Report) -> Building | None:
    if not isinstance(feature, dict) or not isinstance(properties := feature.get("properties") or {}, dict):
        report.faults.append(row.fault("", "is not a GeoJSON feature"))
        return None
    texts = {
        key.lower(): str(value) for key, value in properties.items() if key.lower() in _PARSERS and value is not None
    }
    sound = parse_row(row, texts, _PARSERS, ("building",), report)
    try:
        footprint = _footprint(feature.get("geometry"))
    except ValueError as error:
        report.faults.append(row.fault("geometry", str(error)))
        return None
    return Building(code=row.values.pop("building"), footprint=footprint, **row.values) if sound else None


def _footprint(geometry: Any) -> Footprint:
    if not isinstance(geometry, dict) or geometry.get("type") not in ("Polygon", "MultiPolygon"):
        raise ValueError("must be a Polygon or a MultiPolygon")
    try:
        shape = shapely.force_2d(shapely.from_geojson(json.dumps(geometry)))
    except shapely.errors.GEOSException as error:
        raise ValueError(f"is malformed: {error}") from None
    if not isinstance(shape, Footprint) or shape.convex_hull.area == 0:
        raise ValueError("has no area")
    west, south, east, north = shape.bounds
    if max(-west, east) > 180 or max(-south, north) > 90:
        raise ValueError("must be in degrees of longitude and latitude on WGS 84")
    longitudes = shapely.get_coordinates(shape)[:, 0] % 360
    if max(north - south, min(east - west, longitudes.max() - longitudes.min())) > MAX_FOOTPRINT_DEG:
        raise ValueError(f"is more than {MAX_FOOTPRINT_DEG} degrees across, which is no building")
    return shape
