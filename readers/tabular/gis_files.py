"""Reads a map file of any format, packed or not, as one layer of features. The format is known by the content."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from readers.files.accounts import RowOutcome
from readers.files.encoding import read_text
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.files.size_checks import read_head
from readers.tabular import headings, kml
from readers.tabular.formats import Grid
from readers.tabular.layout.column_checks import HEIGHTS
from readers.tabular.map_formats import gdal_layers, json_maps, osm_files
from readers.tabular.map_formats.detection import format_of
from readers.tabular.map_formats.detection import is_map_file as is_map_file
from readers.tabular.map_formats.features import Features, Origin
from readers.tabular.map_formats.unpacking import unpacked
from readers.tabular.map_formats.z_ranges import ZRange, z_ranges_of
from readers.tabular.mappings import FileMapping
from readers.tabular.positions import SystemArea
from readers.tabular.spreadsheets import as_text
from readers.values.coordinates import WGS84, has_vertical_datum, is_in_feet, require_real_shift, transformer_to_wgs84

# The keys that hold an OpenStreetMap id.
OSM_IDS = ("@id", "osm_way_id", "osm_id")
# How far a column of latitude or longitude may differ from its feature's point: about 10 m.
_MAX_DISAGREEMENT_DEG = 1e-4


@dataclass(frozen=True)
class Layer:
    """A map file's features, as two parallel lists: their raw properties, and their shapes.

    In place of a shape that could not be read, there is a text that says what is wrong with it.
    """

    file: str
    properties: Sequence[dict[str, Any]]
    shapes: Sequence[BaseGeometry | str]
    origin: Origin = "layer"
    # The name of the layer, or of the archive's member.
    sheet: str | None = None
    # The number of things in the file that are of another kind than its features, such as a city model's trees.
    passed_over: int = 0
    # The shapes are flat. This has the Z that any had, by the feature's index.
    z_ranges: dict[int, ZRange] = field(default_factory=dict)
    # What the file's coordinate system says of heights.
    is_in_feet: bool = False
    has_vertical_datum: bool = False

    @cached_property
    def keys(self) -> list[str]:
        """The name of every property that any feature has, in order of first appearance."""
        return list({key: None for feature in self.properties for key in feature})

    def grid(self) -> Grid:
        """The properties as a table: a line of their names, and then a line for each feature."""
        keys = self.keys

        def lines() -> Iterator[list[str]]:
            yield list(keys)
            yield from ([as_text(feature.get(key)) for key in keys] for feature in self.properties)

        return Grid(self.file, lines, self.sheet, noun="feature")

    def points_and_lines(self) -> set[int]:
        """The indexes of the points and lines that come with any export of OpenStreetMap; none in any other file."""
        if set(OSM_IDS).isdisjoint(self.keys):
            return set()
        return {index for index, shape in enumerate(self.shapes) if has_no_polygon(shape)}

    def settle_account(self, report: Report, read: int, passed_over: int = 0) -> None:
        """Records in the report's last account how many features were read and passed over. The rest were rejected."""
        rejected, account = len(self.shapes) - read - passed_over, report.tables[-1]
        rows: dict[RowOutcome, int] = {
            "read": read,
            "rejected": rejected,
            "passed_over": passed_over + self.passed_over,
        }
        account.rows = +Counter(rows)
        if count := account.rows["passed_over"]:
            cause = Message("{count} passed over, as points, lines or things of another kind", count=count)
            report.warnings.append(Fault(self.file, cause))


def has_no_polygon(shape: BaseGeometry | str) -> bool:
    """Whether a shape could be read, and is made of points or lines."""
    return not isinstance(shape, str) and not shape.is_empty and bool(shapely.get_dimensions(shape) < 2)


def read_layer(path: Path, mapping: FileMapping, report: Report | None = None) -> Layer:
    """The features of a map file, with their shapes in WGS 84 degrees. Raises `BadFile` if it cannot be read.

    The report gets the warnings, and an account of each layer that is not read.
    """
    features, warnings = Features(str(path), mapping, report := report or Report()), len(report.warnings)
    try:
        with tempfile.TemporaryDirectory() as folder:
            _read_any_format(unpacked(path, Path(folder), features), features)
        if not features.shapes:
            raise ValueError(Message("has no features"))
    except ValueError as error:
        raise BadFile(Fault(features.file, str(error))) from None
    except BadFile as error:
        # These may name an unpacked copy.
        raise BadFile(*(replace(fault, file=features.file) for fault in error.faults)) from None
    report.warnings[warnings:] = [replace(fault, file=features.file) for fault in report.warnings[warnings:]]
    try:
        if features.system and not mapping.crs:
            require_real_shift(features.system)
        return _in_degrees(features, mapping.crs or features.system)
    except ValueError as error:
        raise BadFile(Fault(features.file, str(error), mapping_key="crs")) from None


def grid_of_points(path: Path, mapping: FileMapping, report: Report | None = None) -> Grid:
    """A map file as a table, in which each feature that is a point has its latitude and longitude as columns."""
    layer = read_layer(path, mapping, report)
    require_units_of_height(layer, headings.match_headings(layer.keys, HEIGHTS, mapping), mapping)
    stated = headings.match_headings(layer.keys, ("latitude", "longitude"), FileMapping()).matches
    for number, (feature, shape) in enumerate(zip(layer.properties, layer.shapes, strict=True), 1):
        if isinstance(shape, Message) and "position" in shape.values:
            place = Message("feature {number}", number=number)
            raise BadFile(Fault(layer.file, shape, place, "geometry", mapping_key="crs"))
        if not isinstance(shape, shapely.Point) or shape.is_empty:
            continue
        for name, value in (("latitude", shape.y), ("longitude", shape.x)):
            key = stated[name].heading if name in stated else name
            if isinstance(written := feature.get(key), float | int) and abs(written - value) > _MAX_DISAGREEMENT_DEG:
                cause = Message(
                    "is {written}, but the point lies at {value:.6f}; mend or remove the column",
                    written=written,
                    value=value,
                )
                raise BadFile(Fault(layer.file, cause, Message("feature {number}", number=number), key))
            feature[key] = value
    # A new layer, since the keys have changed.
    return replace(layer).grid()


def require_units_of_height(layer: Layer, header: headings.Header, mapping: FileMapping) -> None:
    """Raises `BadFile` if the layer's grid is in feet, and it has a height with no unit, which could be in either."""
    for name in HEIGHTS if layer.is_in_feet else ():
        if (match := header.matches.get(name)) is None or match.unit or name in mapping.units:
            continue
        if any(as_text(feature.get(match.heading)).strip()[-1:].isdigit() for feature in layer.properties):
            cause = Message(
                'has no unit, and the grid is in feet; set units.{name} = "ft" or "m" in a mapping', name=name
            )
            raise BadFile(Fault(layer.file, cause, column=name, heading=match.heading, mapping_key="units"))


def _read_any_format(path: Path, features: Features) -> None:
    kind = format_of(read_head(path))
    if main := gdal_layers.SIDECARS.get(path.suffix.lower()) if kind is None or kind == "shapefile" else None:
        raise ValueError(Message("is a part of a map in several files; give the {ending} file", ending=main))
    if kind in gdal_layers.FORMATS:
        gdal_layers.read_layer(path, kind, features)
    elif kind == "osm_pbf":
        osm_files.read_pbf(path, features)
    elif kind == "osm_xml":
        osm_files.read_xml(path, features)
    elif kind == "xml" or read_head(path).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        for placemark in kml.placemarks(read_text(path, features.mapping.encoding), features.file):
            json_maps.add_geojson_feature(placemark, features)
    else:
        json_maps.read_json(path, features)


def _in_degrees(features: Features, system: str | None) -> Layer:
    """The layer of features whose shapes are in this system. Raises ValueError if the system does not fit them."""
    if system is None:
        raise ValueError(
            Message("does not say what its coordinate system is; add its .prj file, or set `crs` in a mapping")
        )
    shapes = np.array([None if isinstance(shape, str) else shape for shape in features.shapes], dtype=object)
    if z_ranges := z_ranges_of(shapes):
        shapes = shapely.force_2d(shapes)
    objections: dict[int, Message] = {}
    if system != WGS84:
        shapes, objections = _transformed(shapes, system)
    in_degrees = [
        objections.get(index) or (old if new is None else new)
        for index, (old, new) in enumerate(zip(features.shapes, shapes, strict=True))
    ]
    return Layer(
        features.file,
        features.properties,
        in_degrees,
        features.origin,
        features.sheet,
        features.passed_over,
        z_ranges,
        is_in_feet(system),
        has_vertical_datum(system),
    )


def _transformed(shapes: Any, system: str) -> tuple[Any, dict[int, Message]]:
    """The shapes in degrees, and what is wrong with each that lies where the system is not used, by its index.

    Raises ValueError if most do, since it is then the system that is wrong.
    """
    transform, area = transformer_to_wgs84(system).transform, SystemArea(system)
    bounds = shapely.bounds(shapes)
    placed = np.flatnonzero(np.isfinite(bounds).all(axis=1))
    east, north = (bounds[placed, :2] / 2 + bounds[placed, 2:] / 2).T
    centres = np.column_stack((east, north, *transform(east, north))).tolist()
    objections = {
        index: cause
        for index, centre in zip(placed.tolist(), centres, strict=True)
        if (cause := area.objection(*centre))
    }
    if len(objections) > len(placed) / 2:
        raise ValueError(next(iter(objections.values())))
    # A corner that cannot be transformed is put far off the globe, so that its feature is refused later.
    moved = shapely.transform(shapes, lambda xy: np.nan_to_num(np.column_stack(transform(*xy.T)), nan=1e9, posinf=1e9))
    return moved, objections
