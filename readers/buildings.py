"""Reads building files: maps of polygons with our properties, or with OpenStreetMap's tags."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import shapely

from exposure.model.records import Building, Footprint
from exposure.model.value_ranges import BUILDING_CHOICES, BUILDING_RANGES, MAX_FOOTPRINT_DEG
from readers.files import limits
from readers.files.errors import Fault, Reject, Report
from readers.tabular import header_detection, skipped_features
from readers.tabular.gis_files import Layer, read_layer
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import Row, rows_of
from readers.values import parsers, roofs
from readers.values.codes import unused_code
from readers.values.polygons import valid_polygon


class _Floors(parsers.Number):
    """A parser of the number of floors. OpenStreetMap has half storeys, which are rounded up."""

    def checked(self, value: float, text: str) -> int:
        """The number rounded up, if it is in range."""
        return math.ceil(super().checked(value, text))


_STATUS = parsers.choice(BUILDING_CHOICES["status"])
# The parser of each property that a building file may have.
PARSERS: dict[str, parsers.Parser] = {
    "building": parsers.code,
    **{name: parsers.number(value_range) for name, value_range in BUILDING_RANGES.items()},
    "floors": _Floors(BUILDING_RANGES["floors"]),
    "use": parsers.code,
    "status": lambda text: "existing" if text.lower() in ("active", "built") else _STATUS(text),
    "name": str,
    "address": str,
    "roof": roofs.roof,
}
# The keys that hold an OpenStreetMap id, the keys that only its files have, and common values of `building`.
_OSM_IDS = ("@id", "osm_way_id", "osm_id")
_OSM_KEYS = {*_OSM_IDS, "building:levels", "building_l", "amenity"}
# A Shapefile cuts a key to ten letters.
_OSM_ROOF_KEYS = ("roof:material", "roof_material", "roof_mater")
_UNKNOWN_ROOF = "unknown"
_OSM_KINDS = {"yes", "residential", "apartments", "house", "detached", "school", "commercial", "industrial", "garages"}
# Our `use` for each OpenStreetMap kind of building that is not protected.
_UNINHABITED = {
    "garage": "garage",
    "garages": "garage",
    "carport": "garage",
    "parking": "parking",
    "warehouse": "warehouse",
}


@dataclass(frozen=True)
class SkippedBuilding:
    """A feature that was rejected, and may be a building that stands somewhere within `shape`.

    `name` is its code if it has one of its own, and is otherwise made up. Unless it `is_placed`, its geometry could not
    be read, and `shape` takes in all the others of its file.
    """

    name: str
    code: str | None
    file: str
    place: str
    cause: str
    is_placed: bool
    shape: shapely.Polygon


@dataclass(frozen=True)
class BuildingFiles:
    """What some files hold. `unplaceable` are the files that have skipped features, and no feature with a place."""

    buildings: list[Building]
    skipped: list[SkippedBuilding]
    unplaceable: list[Path]


def read_buildings(paths: Iterable[Path], report: Report, mapping: FileMapping = NO_MAPPING) -> list[Building]:
    """The buildings in these map files. Raises `BadFile` with every fault, unless the report skips them.

    Buildings with no code, no height or a repaired outline are accepted, and counted in warnings.
    """
    return read_building_files(paths, report, mapping).buildings


def read_building_files(paths: Iterable[Path], report: Report, mapping: FileMapping = NO_MAPPING) -> BuildingFiles:
    """As `read_buildings`, and also tells where each building that the report skips may stand."""
    buildings: dict[str, Building] = {}
    places: dict[str, str] = {}
    skipped, unplaceable = list[SkippedBuilding](), []
    for path in paths:
        warning_counts: Counter[str] = Counter()
        mapping.check(PARSERS, str(path))
        layer, first_reject, mere_copies = read_layer(path, mapping), len(report.rejects), set()
        for row, building in _read_features(layer, report, mapping, warning_counts):
            if not building.code:
                warning_counts["with no code: each is known by its position"] += 1
                building = replace(building, code=_derived_code(building.footprint, places))
            if building.code in places:
                cause = f"{building.code} is at {places[building.code]} already"
                report.reject(row.rejected(row.fault("building", cause)))
                if building == buildings[building.code]:
                    mere_copies.add(row.number)
                continue
            places[building.code] = f"{row.file}, {row.place}"
            warning_counts["with no height_m or floors: a height is assumed"] += building.stated_height_m is None
            warning_counts["with a height of 0: each is judged as open ground"] += building.stated_height_m == 0
            buildings[building.code] = building
        report.warnings.extend(Fault(str(path), f"{count} {what}") for what, count in warning_counts.items() if count)
        lost = [
            reject
            for reject in report.rejects[first_reject:]
            if reject.number not in mere_copies and reject.values.get("status", "existing") == "existing"
        ]
        if lost and (extent := skipped_features.extent_of(layer.shapes)):
            skipped += _skipped_buildings(path, layer, lost, extent)
        elif lost:
            unplaceable.append(path)
    report.raise_faults()
    return BuildingFiles(list(buildings.values()), _named(skipped, places), unplaceable)


def _skipped_buildings(
    path: Path, layer: Layer, rejects: Sequence[Reject], extent: shapely.Polygon
) -> Iterator[SkippedBuilding]:
    """Each reject with its own place, or else with the `extent` of its file. Its name is a made-up one."""
    for reject in rejects:
        place, shape = reject.faults[0].place, skipped_features.place_of(layer.shapes[reject.number - 1])
        digest = hashlib.sha256(shape.wkb if shape else extent.wkb + place.encode()).hexdigest()[:10]
        code = reject.values.get("building")
        yield SkippedBuilding(
            f"{path.name}#{digest}", code, path.name, place, reject.cause, bool(shape), shape or extent
        )


def _named(skipped: Iterable[SkippedBuilding], taken: Container[str]) -> list[SkippedBuilding]:
    """The skipped buildings, each named by its code. One whose code another building has is taken as having none."""
    by_name: dict[str, SkippedBuilding] = {}
    for building in skipped:
        if building.code and building.code not in taken and building.code not in by_name:
            by_name[building.code] = replace(building, name=building.code)
        else:
            by_name[building.name] = replace(building, code=None)
    return list(by_name.values())


def _read_features(
    layer: Layer, report: Report, mapping: FileMapping, warning_counts: Counter[str]
) -> Iterator[tuple[Row, Building]]:
    """Each sound feature of one file, with its building. The code is empty if the file gives none."""
    if has_osm_tags := _has_osm_tags(layer, mapping):
        layer = replace(layer, properties=[_properties_from_osm_tags(tags, mapping) for tags in layer.properties])
    if not layer.keys:
        # A table needs at least one column.
        layer = replace(layer, properties=[{"height_m": None} for _ in layer.shapes])
    layout = header_detection.find_layout(layer.file, [layer.grid()], PARSERS, (), mapping)
    header_detection.check_layout(layout, PARSERS, (), mapping, report, strict=False)
    required = ["building"] if "building" in layout.header.matches and not has_osm_tags else []
    column_parsers, roof_match = PARSERS, layout.header.matches.get("roof")
    if roof_match and roof_match.heading in _OSM_ROOF_KEYS:
        column_parsers = PARSERS | {"roof": _roof_or_unknown}
    for row in rows_of(layout, column_parsers, required, report, mapping):
        try:
            footprint, repaired = valid_polygon(layer.shapes[row.number - 1], limits.BUILDING_VERTICES)
            _require_building_sized(footprint)
        except ValueError as error:
            report.reject(row.rejected(row.fault("geometry", str(error))))
            continue
        warning_counts["with an invalid outline: repaired"] += repaired
        values = dict(row.values)
        if values.get("roof") == _UNKNOWN_ROOF:
            del values["roof"]
            warning_counts["with a roof of an unknown material: taken as not stated"] += 1
        if values.get("height_m") == 0 and values.get("floors"):
            del values["height_m"]
        yield row, Building(code=values.pop("building", ""), footprint=footprint, **values)


def _roof_or_unknown(text: str) -> str | None:
    """The kind of roof in an OpenStreetMap tag. That may hold any word, which is no reason to lose the building."""
    try:
        return roofs.roof(text)
    except ValueError:
        return _UNKNOWN_ROOF


def _has_osm_tags(layer: Layer, mapping: FileMapping) -> bool:
    """Whether the properties are OpenStreetMap's tags. There `building` is a kind of building, and not a code."""
    if "building" in mapping.columns:
        return False
    values = [str(tags["building"]) for tags in layer.properties if tags.get("building")]
    if _OSM_KEYS.isdisjoint(layer.keys):
        return "yes" in values or (len(set(values)) < len(values) and not _OSM_KINDS.isdisjoint(values))
    return not values or sum(bool(re.fullmatch(r"[a-z_;]+", value)) for value in values) > len(values) / 2


def _properties_from_osm_tags(tags: dict[str, Any], mapping: FileMapping) -> dict[str, Any]:
    """One feature's tags, with our `building`, `use` and `address` made from OpenStreetMap's."""
    properties = {key: value for key, value in tags.items() if key not in (*_OSM_IDS, "amenity", "building")}
    properties |= {key: tags.get(key) for key in mapping.columns.values() if key in tags and key != "building"}
    properties["building"] = next((tags[key] for key in _OSM_IDS if tags.get(key)), None)
    kinds = [str(tags[key]) for key in ("amenity", "building") if tags.get(key) not in (None, "", "yes")]
    # Flats over a car park are homes.
    uses = [kind for kind in kinds if kind not in _UNINHABITED] or [_UNINHABITED[kind] for kind in kinds]
    properties["use"] = properties.get("use") or next(iter(uses), None)
    if tags.get("addr:street") and not properties.get("address"):
        properties["address"] = f"{properties.pop('addr:street')} {properties.pop('addr:housenumber', None) or ''}"
    return properties


def _derived_code(footprint: Footprint, taken: Container[str]) -> str:
    """A code such as "53.900000N27.560000E", made of its position, for a building whose file gives none."""
    centre = footprint.centroid
    return unused_code(f"{abs(centre.y):.6f}{'NS'[centre.y < 0]}{abs(centre.x):.6f}{'EW'[centre.x < 0]}", taken)


def _require_building_sized(shape: Footprint) -> None:
    west, south, east, north = shape.bounds
    width_deg = east - west
    if width_deg > 180:
        longitudes = shapely.get_coordinates(shape)[:, 0] % 360
        width_deg = longitudes.max() - longitudes.min()
    if max(north - south, width_deg) > MAX_FOOTPRINT_DEG:
        raise ValueError(f"is more than {MAX_FOOTPRINT_DEG} degrees across, which is no building")
