"""Building files: polygons with our properties, or with OpenStreetMap's tags."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from exposure.model.records import Building, Footprint
from exposure.model.value_ranges import BUILDING_CHOICES, BUILDING_RANGES, MAX_FOOTPRINT_DEG
from readers.files import limits
from readers.files.errors import Fault, Report
from readers.tabular import header_detection
from readers.tabular.gis_files import Layer, read_layer
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import Row, rows_of
from readers.values import parsers
from readers.values.polygons import outline


class _Floors(parsers.Number):
    def checked(self, value: float, text: str) -> int:
        """OpenStreetMap has half storeys."""
        return math.ceil(super().checked(value, text))


_STATUS = parsers.choice(BUILDING_CHOICES["status"])
PARSERS: dict[str, parsers.Parser] = {
    "building": parsers.code,
    **{name: parsers.number(span) for name, span in BUILDING_RANGES.items()},
    "floors": _Floors(BUILDING_RANGES["floors"]),
    "use": parsers.code,
    "status": lambda text: "existing" if text.lower() in ("active", "built") else _STATUS(text),
    "name": str,
    "address": str,
}
_OSM_IDS = ("@id", "osm_way_id", "osm_id")
_OSM_KEYS = {*_OSM_IDS, "building:levels", "building_l", "amenity"}
_OSM_KINDS = {"yes", "residential", "apartments", "house", "detached", "school", "commercial", "industrial", "garages"}
_UNINHABITED = {
    "garage": "garage",
    "garages": "garage",
    "carport": "garage",
    "parking": "parking",
    "warehouse": "warehouse",
}


def read_buildings(paths: Iterable[Path], report: Report, mapping: FileMapping = NO_MAPPING) -> list[Building]:
    buildings: list[Building] = []
    places: dict[str, str] = {}
    for path in paths:
        counts: Counter[str] = Counter()
        for row, building in _read(path, report, mapping, counts):
            if not building.code:
                counts["with no code: each is known by its position"] += 1
                building = replace(building, code=_code_of(building.footprint, places))
            if building.code in places:
                cause = f"{building.code} is at {places[building.code]} already"
                report.reject(row.rejected(row.fault("building", cause)))
                continue
            places[building.code] = f"{row.file}, {row.place}"
            counts["with no height_m or floors: a height is assumed"] += building.stated_height_m is None
            counts["with a height of 0: each is judged as open ground"] += building.stated_height_m == 0
            buildings.append(building)
        report.warnings.extend(Fault(str(path), f"{count} {what}") for what, count in counts.items() if count)
    report.raise_faults()
    return buildings


def _read(path: Path, report: Report, mapping: FileMapping, counts: Counter[str]) -> Iterator[tuple[Row, Building]]:
    mapping.check(PARSERS, str(path))
    layer = read_layer(path, mapping)
    if tagged := _is_tagged(layer, mapping):
        layer = replace(layer, properties=[_from_tags(tags, mapping) for tags in layer.properties])
    if not layer.keys:
        layer = replace(layer, properties=[{"height_m": None} for _ in layer.shapes])
    layout = header_detection.find(layer.file, [layer.grid()], PARSERS, (), mapping)
    header_detection.check(layout, PARSERS, (), mapping, report, strict=False)
    required = ["building"] if "building" in layout.header.matches and not tagged else []
    for row in rows_of(layout, PARSERS, required, report, mapping):
        try:
            footprint, repaired = outline(layer.shapes[row.number - 1], limits.BUILDING_VERTICES)
            _require_small(footprint)
        except ValueError as error:
            report.reject(row.rejected(row.fault("geometry", str(error))))
            continue
        counts["with an invalid outline: repaired"] += repaired
        values = dict(row.values)
        if values.get("height_m") == 0 and values.get("floors"):
            del values["height_m"]
        yield row, Building(code=values.pop("building", ""), footprint=footprint, **values)


def _is_tagged(layer: Layer, mapping: FileMapping) -> bool:
    """Our `building` is a code; OpenStreetMap's is a kind of building."""
    if "building" in mapping.columns:
        return False
    values = [str(tags["building"]) for tags in layer.properties if tags.get("building")]
    if _OSM_KEYS.isdisjoint(layer.keys):
        return "yes" in values or (len(set(values)) < len(values) and not _OSM_KINDS.isdisjoint(values))
    return not values or sum(bool(re.fullmatch(r"[a-z_;]+", value)) for value in values) > len(values) / 2


def _from_tags(tags: dict[str, Any], mapping: FileMapping) -> dict[str, Any]:
    ours = {key: value for key, value in tags.items() if key not in (*_OSM_IDS, "amenity", "building")}
    ours |= {key: tags.get(key) for key in mapping.columns.values() if key in tags and key != "building"}
    ours["building"] = next((tags[key] for key in _OSM_IDS if tags.get(key)), None)
    kinds = [str(tags[key]) for key in ("amenity", "building") if tags.get(key) not in (None, "", "yes")]
    # Flats over a car park are homes.
    uses = [kind for kind in kinds if kind not in _UNINHABITED] or [_UNINHABITED[kind] for kind in kinds]
    ours["use"] = ours.get("use") or next(iter(uses), None)
    if tags.get("addr:street") and not ours.get("address"):
        ours["address"] = f"{ours.pop('addr:street')} {ours.pop('addr:housenumber', None) or ''}"
    return ours


def _code_of(footprint: Footprint, taken: dict[str, str]) -> str:
    centre = footprint.centroid
    code = stem = f"{abs(centre.y):.6f}{'NS'[centre.y < 0]}{abs(centre.x):.6f}{'EW'[centre.x < 0]}"
    count = 1
    while code in taken:
        code = f"{stem}#{(count := count + 1)}"
    return code


def _require_small(shape: Footprint) -> None:
    west, south, east, north = shape.bounds
    across = east - west
    if across > 180:
        longitudes = shapely.get_coordinates(shape)[:, 0] % 360
        across = longitudes.max() - longitudes.min()
    if max(north - south, across) > MAX_FOOTPRINT_DEG:
        raise ValueError(f"is more than {MAX_FOOTPRINT_DEG} degrees across, which is no building")
