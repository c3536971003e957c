"""Reads building files: maps of polygons with our properties, or with those of OpenStreetMap and other sources."""

import hashlib
import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import shapely

from exposure.model.records import Building, Footprint
from exposure.model.value_ranges import BUILDING_CHOICES, BUILDING_RANGES, MAX_FOOTPRINT_DEG
from readers.files import limits
from readers.files.accounts import ColumnAccount
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.files.messages import Message
from readers.tabular import skipped_features
from readers.tabular.building_maps.rows import BuildingRows
from readers.tabular.building_maps.tags import without_outlines
from readers.tabular.gis_files import Layer, read_layer
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import Row
from readers.values import parsers, roofs
from readers.values.codes import unused_code
from readers.values.polygons import valid_polygon

_LISTED_TAGS = 30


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


@dataclass(frozen=True)
class SkippedBuilding:
    """A feature that was rejected or has no outline, and may be a building that stands somewhere within `shape`.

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
        mapping.check(PARSERS, str(path))
        layer, first_reject, mere_copies = read_layer(path, mapping, report), len(report.rejects), set()
        rows, read = BuildingRows(layer, PARSERS, mapping, report), []
        if len(rows.others) == len(layer.shapes):
            raise BadFile(Fault(layer.file, Message("has no outline of a building, but only features of other kinds")))
        for row, building in _buildings_of(layer, rows, report):
            if not building.code:
                rows.counts["no_code"] += 1
                building = replace(building, code=_derived_code(building.footprint, places))
            if building.code in places:
                cause = Message("{code} is at {place} already", code=building.code, place=places[building.code])
                report.reject(row.rejected(row.fault("building", cause)))
                if building == buildings[building.code]:
                    mere_copies.add(row.number)
                continue
            places[building.code] = f"{row.file}, {row.place}"
            rows.counts["no_height"] += building.stated_height_m is None
            rows.counts["open_ground"] += building.stated_height_m == 0
            buildings[building.code] = building
            read.append(building)
        lost = [
            reject
            for reject in report.rejects[first_reject:]
            if reject.number not in mere_copies and reject.values.get("status", "existing") == "existing"
        ]
        for index in without_outlines(layer, rows.others, read):
            rows.counts["no_outline"] += 1
            cause = Message("is tagged as a building, but has no whole outline")
            fault = Fault(layer.file, cause, Message("feature {number}", number=index + 1))
            lost.append(Reject((fault,), number=index + 1))
        layer.settle_account(report, len(read), len(rows.others))
        report.warnings += [Fault(layer.file, cause) for cause in _warnings(rows.counts, rows.unread)]
        if lost and (extent := skipped_features.extent_of(layer.shapes)):
            skipped += _skipped_buildings(path, layer, lost, extent)
        elif lost:
            unplaceable.append(path)
    report.raise_faults()
    return BuildingFiles(list(buildings.values()), _named(skipped, places), unplaceable)


def _warnings(counts: Counter[str], unread: Sequence[ColumnAccount]) -> list[Message]:
    """A warning for each kind of doubt that some of a file's buildings raise."""
    tags = [column.heading for column in unread if column.outcome == "unknown"]
    listing = ", ".join(tags[:_LISTED_TAGS] + ["…"] * (len(tags) > _LISTED_TAGS))
    warnings = (
        Message("{count} of its tags are not used: {tags}", count=len(tags), tags=listing),
        Message("{count} with an invalid outline: repaired", count=counts["repaired"]),
        Message("{count} with a roof of an unknown material: taken as not stated", count=counts["unknown_roof"]),
        Message("{count} with an unknown status: taken as existing", count=counts["unknown_status"]),
        Message("{count} with no code: each is known by its position", count=counts["no_code"]),
        Message("{count} with a height or floors in words: taken as not stated", count=counts["unreadable_height"]),
        Message("{count} whose heights or floors disagree: the taller is taken", count=counts["disputed_height"]),
        Message("{count} with no height_m or floors: a height is assumed", count=counts["no_height"]),
        Message("{count} with a height of 0: each is judged as open ground", count=counts["open_ground"]),
        Message(
            "{count} tagged as a building, with no whole outline: not assessed, so no site nearby is compliant",
            count=counts["no_outline"],
        ),
    )
    return [warning for warning in warnings if warning.values["count"]]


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


def _buildings_of(layer: Layer, rows: BuildingRows, report: Report) -> Iterator[tuple[Row, Building]]:
    """Each sound feature of one file, with its building. The code is empty if the file gives none."""
    for row in rows:
        try:
            footprint, repaired = valid_polygon(layer.shapes[row.number - 1], limits.BUILDING_VERTICES)
            _require_building_sized(footprint)
        except ValueError as error:
            report.reject(row.rejected(row.fault("geometry", str(error))))
            continue
        rows.counts["repaired"] += repaired
        values = dict(row.values)
        yield row, Building(code=values.pop("building", ""), footprint=footprint, **values)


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
        raise ValueError(Message("is more than {limit} degrees across, which is no building", limit=MAX_FOOTPRINT_DEG))
