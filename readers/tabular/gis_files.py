"""Map files, known by their content: GeoJSON, GeoPackage, Shapefile and KML, zipped or not."""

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
from readers.files.encoding import head, read_text
from readers.files.errors import BadFile, Fault
from readers.tabular import headings, kml
from readers.tabular.formats import Grid
from readers.tabular.mappings import FileMapping
from readers.tabular.spreadsheets import as_text
from readers.values.coordinates import WGS84, system_named, to_degrees

_SHAPEFILE, _GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3"
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_AGREEING_DEG = 1e-4


@dataclass(frozen=True)
class Layer:
    """Each feature has its properties and its shape in degrees; or, in place of a shape, what is wrong with it."""

    file: str
    properties: Sequence[dict[str, Any]]
    shapes: Sequence[BaseGeometry | str]

    @property
    def keys(self) -> list[str]:
        return list({key: None for feature in self.properties for key in feature})

    def grid(self) -> Grid:
        keys = self.keys

        def lines() -> Iterator[list[str]]:
            yield keys
            yield from ([as_text(feature.get(key)) for key in keys] for feature in self.properties)

        return Grid(self.file, lines, noun="feature")


def read_layer(path: Path, mapping: FileMapping) -> Layer:
    file = str(path)
    try:
        layer, system = _read(path, file, mapping)
        if not layer.shapes:
            raise ValueError("has no features")
        _require_few(len(layer.shapes))
        system = mapping.crs or system
        if system is None:
            raise ValueError("does not say what its coordinate system is; add its .prj file, or set `crs` in a mapping")
        if system == WGS84:
            return layer
        transform = to_degrees(system).transform
    except ValueError as error:
        raise BadFile(Fault(file, str(error))) from None
    shapes = np.array([None if isinstance(shape, str) else shape for shape in layer.shapes], dtype=object)
    moved = shapely.transform(shapes, lambda xy: np.nan_to_num(np.column_stack(transform(*xy.T)), nan=1e9, posinf=1e9))
    return Layer(file, layer.properties, [o if n is None else n for o, n in zip(layer.shapes, moved, strict=True)])


def grid_of_points(path: Path, mapping: FileMapping) -> Grid:
    """A table in which each point gives its row's latitude and longitude."""
    layer = read_layer(path, mapping)
    stated = headings.match(layer.keys, ("latitude", "longitude"), FileMapping()).matches
    for number, (feature, shape) in enumerate(zip(layer.properties, layer.shapes, strict=True), 1):
        if not isinstance(shape, shapely.Point) or shape.is_empty:
            continue
        for name, value in (("latitude", shape.y), ("longitude", shape.x)):
            key = stated[name].heading if name in stated else name
            if isinstance(given := feature.get(key), float | int) and abs(given - value) > _AGREEING_DEG:
                cause = f"is {given}, but the point lies at {value:.6f}; mend or remove the column"
                raise BadFile(Fault(layer.file, cause, f"feature {number}", key))
            feature[key] = value
    return layer.grid()


def _require_few(features: int) -> None:
    if features > limits.ROWS:
        raise ValueError(f"has {features:,} features; the limit is {limits.ROWS:,}")


def _read(path: Path, file: str, mapping: FileMapping, zipped: bool = False) -> tuple[Layer, str | None]:
    start = head(path, limits.UNPACKED_BYTES)
    if start.startswith(archives.MAGIC) and not zipped:
        with tempfile.TemporaryDirectory() as folder:
            return _read(_unpacked(path, Path(folder)), file, mapping, zipped=True)
    if start.startswith((_SHAPEFILE, _GEOPACKAGE)):
        # GDAL picks a driver by name and content, and some drivers fetch what a file points to.
        if b"<OGR" in start or b"<VRT" in start:
            raise ValueError("is neither a Shapefile nor a GeoPackage")
        with tempfile.TemporaryDirectory() as folder:
            return _through_gdal(_copied(path, Path(folder), start.startswith(_SHAPEFILE)), file, mapping)
    if path.suffix.lower() in _SIDECARS:
        raise ValueError("is a part of a Shapefile; give the .shp file")
    text = read_text(path, mapping.encoding)
    if text.lstrip().startswith("<"):
        return _layer(file, list(kml.placemarks(text, file))), WGS84
    return _geojson(text, file)


def _unpacked(path: Path, folder: Path) -> Path:
    with archives.opened(path) as archive:
        members = archives.members(archive)
        found = [name for name in members if name.suffix.lower() in (".shp", ".gpkg", ".kml", ".geojson", ".json")]
        if len(found) != 1:
            raise ValueError(f"must hold one Shapefile, GeoPackage, KML or GeoJSON file, but holds {len(found)}")
        for name, entry in members.items():
            if name == found[0] or (
                name.with_suffix("") == found[0].with_suffix("") and name.suffix.lower() in _SIDECARS
            ):
                with archive.open(entry) as source, (folder / f"layer{name.suffix.lower()}").open("wb") as target:
                    shutil.copyfileobj(source, target)
    return folder / f"layer{found[0].suffix.lower()}"


def _copied(path: Path, folder: Path, is_shapefile: bool) -> Path:
    """GDAL sees only names of our making, and no neighbouring files but a Shapefile's own."""
    if not is_shapefile:
        return Path(shutil.copyfile(path, folder / "layer.gpkg"))
    parts = {
        p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem and p.suffix.lower() in _SIDECARS
    }
    if lacking := [ending for ending in (".shx", ".dbf") if ending not in parts]:
        raise ValueError(f"is a Shapefile without its {' and '.join(lacking)}")
    for ending, part in (parts | {".shp": path}).items():
        head(part, limits.UNPACKED_BYTES)
        shutil.copyfile(part, folder / f"layer{ending}")
    return folder / "layer.shp"


def _through_gdal(path: Path, file: str, mapping: FileMapping) -> tuple[Layer, str | None]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, kind in pyogrio.list_layers(path) if kind]
            if len(wanted := [name for name in names if mapping.sheet in (None, name) or len(names) == 1]) != 1:
                raise ValueError(f"has the layers {', '.join(names) or '(none)'}; set `sheet` to one in a mapping")
            _require_few(pyogrio.read_info(path, layer=wanted[0])["features"])
            encoding = mapping.encoding if path.suffix == ".shp" else None
            about, _, wkb, fields = pyogrio.raw.read(
                path, layer=wanted[0], encoding=encoding, force_2d=True, datetime_as_string=True
            )
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise ValueError(f"cannot be read: {str(error).replace(str(path), Path(file).name)}") from None
    # Through text, a 32-bit 17.8 stays 17.8.
    columns = [(f.astype(str).astype(float) if f.dtype == np.float32 else f).tolist() for f in fields]
    properties = [
        {key: column[n] for key, column in zip(about["fields"], columns, strict=True)} for n in range(len(wkb))
    ]
    shapes = ["is missing" if shape is None else shape for shape in shapely.from_wkb(wkb, on_invalid="fix")]
    return Layer(file, properties, shapes), about["crs"]


def _geojson(text: str, file: str) -> tuple[Layer, str]:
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
            return _layer(file, features), WGS84
        case {"properties": {"name": name} | {"code": name}}:
            return _layer(file, features), system_named(str(name))
    raise ValueError("has a `crs` that is not an EPSG code")


def _layer(file: str, features: list[Any]) -> Layer:
    properties: list[dict[str, Any]] = []
    shapes: list[BaseGeometry | str] = []
    for feature in features:
        if not isinstance(feature, dict) or not isinstance(own := feature.get("properties") or {}, dict):
            properties.append({})
            shapes.append("is not a GeoJSON feature")
            continue
        if isinstance(own.get("tags"), dict):
            own = own.pop("tags") | own
        if str(feature.get("id")).startswith(("way/", "relation/")):
            own.setdefault("@id", feature["id"])
        properties.append(own)
        shapes.append(_shape(feature.get("geometry")))
    return Layer(file, properties, shapes)


def _shape(geometry: Any) -> BaseGeometry | str:
    if not geometry:
        return "is missing"
    try:
        with np.errstate(invalid="ignore"):
            return shapely.force_2d(shapely.geometry.shape(geometry))
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
        return f"is malformed: {error}"
