"""Reads map files: GeoJSON, GeoPackage, Shapefile and KML, zipped or not. The format is known by the content."""

import json
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from readers.files import archives, limits
from readers.files.encoding import read_text
from readers.files.errors import BadFile, Fault
from readers.files.size_checks import read_head
from readers.tabular import headings, kml
from readers.tabular.formats import Grid
from readers.tabular.map_formats.detection import format_of
from readers.tabular.map_formats.detection import is_map_file as is_map_file
from readers.tabular.mappings import FileMapping
from readers.tabular.spreadsheets import as_text
from readers.values.coordinates import WGS84, epsg_code, transformer_to_wgs84

_LAYER_ENDINGS = (".shp", ".gpkg", ".kml", ".geojson", ".json")
# The other files of a Shapefile.
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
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

    @property
    def keys(self) -> list[str]:
        """The name of every property that any feature has, in order of first appearance."""
        return list({key: None for feature in self.properties for key in feature})

    def grid(self) -> Grid:
        """The properties as a table: a line of their names, and then a line for each feature."""
        keys = self.keys

        def lines() -> Iterator[list[str]]:
            yield keys
            yield from ([as_text(feature.get(key)) for key in keys] for feature in self.properties)

        return Grid(self.file, lines, noun="feature")


def read_layer(path: Path, mapping: FileMapping) -> Layer:
    """The features of a map file, with their shapes in WGS 84 degrees. Raises `BadFile` if it cannot be read."""
    file = str(path)
    try:
        layer, system = _read_any_format(path, file, mapping)
        if not layer.shapes:
            raise ValueError("has no features")
        _require_within_row_limit(len(layer.shapes))
        system = mapping.crs or system
        if system is None:
            raise ValueError("does not say what its coordinate system is; add its .prj file, or set `crs` in a mapping")
        if system == WGS84:
            return layer
        transform = transformer_to_wgs84(system).transform
    except ValueError as error:
        raise BadFile(Fault(file, str(error))) from None
    shapes = np.array([None if isinstance(shape, str) else shape for shape in layer.shapes], dtype=object)
    # A point that cannot be transformed is put far off the globe, so that its feature is refused later.
    moved = shapely.transform(shapes, lambda xy: np.nan_to_num(np.column_stack(transform(*xy.T)), nan=1e9, posinf=1e9))
    in_degrees = [old if new is None else new for old, new in zip(layer.shapes, moved, strict=True)]
    return Layer(file, layer.properties, in_degrees)


def grid_of_points(path: Path, mapping: FileMapping) -> Grid:
    """A map file as a table, in which each feature that is a point has its latitude and longitude as columns."""
    layer = read_layer(path, mapping)
    stated = headings.match_headings(layer.keys, ("latitude", "longitude"), FileMapping()).matches
    for number, (feature, shape) in enumerate(zip(layer.properties, layer.shapes, strict=True), 1):
        if not isinstance(shape, shapely.Point) or shape.is_empty:
            continue
        for name, value in (("latitude", shape.y), ("longitude", shape.x)):
            key = stated[name].heading if name in stated else name
            if isinstance(written := feature.get(key), float | int) and abs(written - value) > _MAX_DISAGREEMENT_DEG:
                cause = f"is {written}, but the point lies at {value:.6f}; mend or remove the column"
                raise BadFile(Fault(layer.file, cause, f"feature {number}", key))
            feature[key] = value
    return layer.grid()


def _require_within_row_limit(features: int) -> None:
    if features > limits.ROWS:
        raise ValueError(f"has {features:,} features; the limit is {limits.ROWS:,}")


def _read_any_format(path: Path, file: str, mapping: FileMapping, zipped: bool = False) -> tuple[Layer, str | None]:
    """The layer in its own coordinate system, and that system if the file names it. `file` is its name in faults."""
    start = read_head(path, limits.UNPACKED_BYTES)
    if start.startswith(archives.MAGIC) and not zipped:
        with tempfile.TemporaryDirectory() as folder:
            return _read_any_format(_unpack_layer(path, Path(folder)), file, mapping, zipped=True)
    if (kind := format_of(start)) in ("shapefile", "geopackage"):
        # GDAL picks a driver by name and content, and some drivers fetch what a file points to.
        if b"<OGR" in start or b"<VRT" in start:
            raise ValueError("is neither a Shapefile nor a GeoPackage")
        with tempfile.TemporaryDirectory() as folder:
            return _read_with_gdal(_copy_layer(path, Path(folder), kind == "shapefile"), file, mapping)
    if path.suffix.lower() in _SIDECARS:
        raise ValueError("is a part of a Shapefile; give the .shp file")
    text = read_text(path, mapping.encoding)
    if text.lstrip().startswith("<"):
        return _layer_of(file, list(kml.placemarks(text, file))), WGS84
    return _read_geojson(text, file)


def _unpack_layer(path: Path, folder: Path) -> Path:
    """Unpacks an archive's one map file, with any sidecars, under names of our own. Gives the map file's path."""
    with archives.open_archive(path) as archive:
        members = archives.visible_members(archive)
        layer_files = [name for name in members if name.suffix.lower() in _LAYER_ENDINGS]
        if len(layer_files) != 1:
            raise ValueError(f"must hold one Shapefile, GeoPackage, KML or GeoJSON file, but holds {len(layer_files)}")
        [layer_file] = layer_files
        for name, entry in members.items():
            is_sidecar = name.with_suffix("") == layer_file.with_suffix("") and name.suffix.lower() in _SIDECARS
            if name == layer_file or is_sidecar:
                with archive.open(entry) as source, (folder / f"layer{name.suffix.lower()}").open("wb") as target:
                    shutil.copyfileobj(source, target)
    return folder / f"layer{layer_file.suffix.lower()}"


def _copy_layer(path: Path, folder: Path, is_shapefile: bool) -> Path:
    """Copies a Shapefile or a GeoPackage into `folder`, and gives the copy's path.

    GDAL then sees only names of our making, and no neighbouring files but a Shapefile's own.
    """
    if not is_shapefile:
        return Path(shutil.copyfile(path, folder / "layer.gpkg"))
    parts = {
        part.suffix.lower(): part
        for part in path.parent.iterdir()
        if part.stem == path.stem and part.suffix.lower() in _SIDECARS
    }
    if missing := [ending for ending in (".shx", ".dbf") if ending not in parts]:
        raise ValueError(f"is a Shapefile without its {' and '.join(missing)}")
    for ending, part in (parts | {".shp": path}).items():
        read_head(part, limits.UNPACKED_BYTES)
        shutil.copyfile(part, folder / f"layer{ending}")
    return folder / "layer.shp"


def _read_with_gdal(path: Path, file: str, mapping: FileMapping) -> tuple[Layer, str | None]:
    """A Shapefile's or a GeoPackage's layer in its own coordinate system, and that system if the file names it."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, kind in pyogrio.list_layers(path) if kind]
            if len(wanted := [name for name in names if mapping.sheet in (None, name) or len(names) == 1]) != 1:
                raise ValueError(f"has the layers {', '.join(names) or '(none)'}; set `sheet` to one in a mapping")
            _require_within_row_limit(pyogrio.read_info(path, layer=wanted[0])["features"])
            encoding = mapping.encoding if path.suffix == ".shp" else None
            metadata, _, wkb, fields = pyogrio.raw.read(
                path, layer=wanted[0], encoding=encoding, force_2d=True, datetime_as_string=True
            )
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise ValueError(f"cannot be read: {str(error).replace(str(path), Path(file).name)}") from None
    # 32-bit floats are widened by way of their text, so that 17.8 does not become 17.799999237.
    columns = [(field.astype(str).astype(float) if field.dtype == np.float32 else field).tolist() for field in fields]
    properties = [
        {key: column[index] for key, column in zip(metadata["fields"], columns, strict=True)}
        for index in range(len(wkb))
    ]
    shapes = ["is missing" if shape is None else shape for shape in shapely.from_wkb(wkb, on_invalid="fix")]
    return Layer(file, properties, shapes), metadata["crs"]


def _read_geojson(text: str, file: str) -> tuple[Layer, str]:
    """A GeoJSON text's layer in its own coordinate system, and that system: WGS 84 unless it has a `crs`."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"is not a Shapefile, a GeoPackage or KML, and is not valid JSON: {error.msg}"
        raise BadFile(Fault(file, cause, f"line {error.lineno}")) from None
    except RecursionError:
        raise ValueError("is nested too deeply to be GeoJSON") from None
    match document:
        case {"type": "Feature"}:
            features = [document]
        case {"features": list(features)}:
            pass
        case _:
            raise ValueError("is not a GeoJSON FeatureCollection")
    match document.get("crs"):
        case None:
            return _layer_of(file, features), WGS84
        case {"properties": {"name": name} | {"code": name}}:
            return _layer_of(file, features), epsg_code(str(name))
    raise ValueError("has a `crs` that is not an EPSG code")


def _layer_of(file: str, features: list[Any]) -> Layer:
    """The layer of a list of GeoJSON features, any of which may be malformed."""
    properties: list[dict[str, Any]] = []
    shapes: list[BaseGeometry | str] = []
    for feature in features:
        if not isinstance(feature, dict) or not isinstance(feature_properties := feature.get("properties") or {}, dict):
            properties.append({})
            shapes.append("is not a GeoJSON feature")
            continue
        # OpenStreetMap's exports may nest the tags, and give the id outside the properties.
        if isinstance(feature_properties.get("tags"), dict):
            feature_properties = feature_properties.pop("tags") | feature_properties
        if str(feature.get("id")).startswith(("way/", "relation/")):
            feature_properties.setdefault("@id", feature["id"])
        properties.append(feature_properties)
        shapes.append(_shape_of(feature.get("geometry")))
    return Layer(file, properties, shapes)


def _shape_of(geometry: Any) -> BaseGeometry | str:
    """A GeoJSON geometry as a two-dimensional shape, or else a text that says what is wrong with it."""
    if not geometry:
        return "is missing"
    try:
        with np.errstate(invalid="ignore"):
            return shapely.force_2d(shapely.geometry.shape(geometry))
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
        return f"is malformed: {error}"
