"""Reads a layer through GDAL: a Shapefile, a GeoPackage, FlatGeobuf, MapInfo's TAB or MIF, or Esri's geometries.

GDAL picks a driver by a file's name and first bytes, and some drivers fetch what a file points to. So it is given only
copies under names of our making, whose first bytes are a binary format's own or are written here.
"""

import json
import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from readers.files import limits
from readers.files.accounts import TableAccount
from readers.files.messages import Message
from readers.files.size_checks import read_head
from readers.tabular.map_formats import field_texts, mapinfo
from readers.tabular.map_formats.detection import MapFormat
from readers.tabular.map_formats.features import Features, require_within_limit
from readers.values.coordinates import require_no_file

# For each format, the ending of its main file, and those of the files that it needs and may have beside it.
_ENDINGS: dict[MapFormat, tuple[str, tuple[str, ...], tuple[str, ...]]] = {
    "shapefile": (".shp", (".shx", ".dbf"), (".prj", ".cpg")),
    "tab": (".tab", (".map", ".id"), (".dat", ".dbf")),
    "mif": (".mif", (), (".mid",)),
    "geopackage": (".gpkg", (), ()),
    "flatgeobuf": (".fgb", (), ()),
}
FORMATS = frozenset(_ENDINGS)
# The ending of the main file, by that of each file that goes with it.
SIDECARS = {ending: main for main, needed, optional in _ENDINGS.values() for ending in (*optional, *needed)} | {
    ".dbf": ".shp"
}
# The values of a dBASE file's language byte that programs write whatever its text is in: none, and "ANSI".
_UNTOLD_LANGUAGES = (0, 87)


def read_layer(path: Path, kind: MapFormat, features: Features) -> None:
    """Adds the features of a file in one of FORMATS."""
    with tempfile.TemporaryDirectory() as folder:
        copy = _copy(path, kind, Path(folder))
        # None leaves the text to GDAL, which goes by what the file declares.
        encoding, source = None, str(copy)
        if kind == "shapefile":
            encoding = _prepare_shapefile(copy, features)
        elif kind == "geopackage":
            _check_geopackage(copy)
            source = f"GPKG:{copy}"
        elif kind == "flatgeobuf":
            with copy.open("rb") as file:
                header_size = int.from_bytes(file.read(12)[8:], "little")
                require_no_file(file.read(min(header_size, copy.stat().st_size)).decode("latin-1"))
        elif not mapinfo.rewrite(copy, has_own_encoding=features.mapping.encoding is not None):
            encoding = field_texts.AS_BYTES
        with _gdal(folder, features) as pyogrio:
            layer = _layer_name(pyogrio.list_layers(source), features) if kind == "geopackage" else None
            require_within_limit(count := pyogrio.read_info(source, layer=layer, encoding=encoding)["features"])
            metadata, _, wkb, fields = pyogrio.raw.read(source, layer=layer, encoding=encoding, datetime_as_string=True)
        if kind in ("tab", "mif") and metadata["crs"] and not features.mapping.crs:
            mapinfo.check_system(copy, metadata["crs"], features.file)
        is_latin = kind == "shapefile" and _language_byte(copy) != 0
    # The count of a Shapefile or a MapInfo table includes the rows that were deleted.
    if kind == "flatgeobuf" and len(wkb) < count:
        raise ValueError(Message("is cut short: it has {found:,} of {count:,} features", found=len(wkb), count=count))
    # 32-bit floats are widened by way of their text, so that 17.8 does not become 17.799999237.
    columns = [field.astype(str).astype(float) if field.dtype == np.float32 else field for field in fields]
    keys = np.array(metadata["fields"], object)
    if encoding == field_texts.AS_BYTES:
        field_texts.decode([keys, *columns], features, is_latin)
    features.system = metadata["crs"]
    for index, shape in enumerate(_shapes(wkb)):
        features.add({key: column.item(index) for key, column in zip(keys, columns, strict=True)}, shape)


def read_esri_geometries(geometries: Mapping[int, str], document: Mapping[str, Any], features: Features) -> None:
    """Sets the shapes of the features at these indexes from their geometries in Esri's JSON, and sets the system."""
    reference = document.get("spatialReference") or json.loads(next(iter(geometries.values()))).get("spatialReference")
    header = {
        "geometryType": document.get("geometryType"),
        "spatialReference": None if features.mapping.crs else reference,
    }
    require_no_file(str(header))
    header = {key: value for key, value in header.items() if value}
    # GDAL takes the type of all from the first, unless it is stated.
    if any('"rings"' in geometry for geometry in geometries.values()):
        header.setdefault("geometryType", "esriGeometryPolygon")
    # GDAL asks each geometry whether a third number is a Z or a measure.
    flags = {key: True for key in ("hasZ", "hasM") if document.get(key)}
    with tempfile.TemporaryDirectory() as folder:
        with (copy := Path(folder, "layer.json")).open("w") as file:
            file.write(json.dumps(header | {"fields": [], "features": []}).removesuffix("]}"))
            for number, geometry in enumerate(geometries.values()):
                file.write(
                    "," * bool(number) + json.dumps({"attributes": {}, "geometry": flags | json.loads(geometry)})
                )
            file.write("]}")
        with _gdal(folder, features) as pyogrio:
            metadata, _, wkb, _ = pyogrio.raw.read(f"ESRIJSON:{copy}")
    features.system = metadata["crs"]
    for index, shape in zip(geometries, _shapes(wkb), strict=True):
        features.shapes[index] = Message("has corners that cannot be read") if isinstance(shape, str) else shape


@contextmanager
def _gdal(folder: str, features: Features) -> Iterator[Any]:
    """Gives pyogrio, and turns its errors into ValueError, with the file's own name for that of the copy."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    # The second is what pyogrio raises if it is the name of the system.
    except (UnicodeError, UnboundLocalError):
        raise ValueError(
            Message("has text that is not in the encoding it declares; set `encoding` in a mapping")
        ) from None
    except (DataSourceError, DataLayerError, IndexError, MemoryError) as error:
        detail = re.sub(rf"(\w+:)?{re.escape(folder)}/layer", lambda _: Path(features.file).stem, str(error))
        raise ValueError(Message("cannot be read: {error}", error=detail.partition("; It might help")[0])) from None


def _shapes(wkb: Any) -> list[BaseGeometry | str]:
    if wkb is None:
        raise ValueError(Message("has no features"))
    with np.errstate(invalid="ignore"):
        return [Message("is missing") if shape is None else shape for shape in shapely.from_wkb(wkb, on_invalid="fix")]


def _copy(path: Path, kind: MapFormat, folder: Path) -> Path:
    """Copies a file into `folder`, with those that go with it and no others. Gives the copy's path."""
    main, needed, optional = _ENDINGS[kind]
    parts = {
        part.suffix.lower(): part
        for part in (path.parent.iterdir() if optional else ())
        if part.stem == path.stem and part.suffix.lower() in (*needed, *optional)
    }
    needed += mapinfo.fields_file(path) if kind in ("tab", "mif") else ()
    if missing := [ending for ending in needed if ending not in parts]:
        cause = Message(
            "is without its {endings}; give them beside it, or in one zip archive", endings=", ".join(missing)
        )
        raise ValueError(cause)
    for ending, part in (parts | {main: path}).items():
        read_head(part, limits.UNPACKED_BYTES)
        shutil.copyfile(part, folder / f"layer{ending}")
    return folder / f"layer{main}"


def _prepare_shapefile(copy: Path, features: Features) -> str | None:
    """Checks its system, and gives the encoding in which GDAL is to read its text."""
    if (projection := copy.with_suffix(".prj")).exists():
        if features.mapping.crs:
            projection.unlink()
        else:
            # A local system is often named in a code page, which pyogrio cannot take.
            require_no_file(definition := projection.read_text("utf-8-sig", "replace"))
            projection.write_text(definition, "utf-8")
    is_declared = copy.with_suffix(".cpg").exists() or _language_byte(copy) not in _UNTOLD_LANGUAGES
    return None if is_declared and not features.mapping.encoding else field_texts.AS_BYTES


def _language_byte(shapefile: Path) -> int:
    return int.from_bytes(read_head(shapefile.with_suffix(".dbf"))[29:30])


def _check_geopackage(copy: Path) -> None:
    """Refuses a file that is no GeoPackage, or has a table or a system that is kept in another file."""
    if not read_head(copy).startswith(b"SQLite format 3\0"):
        raise ValueError(Message("is neither a Shapefile nor a GeoPackage"))
    try:
        with closing(sqlite3.connect(f"{copy.as_uri()}?immutable=1", uri=True)) as database:
            database.text_factory = lambda text: text.decode("latin-1")
            schema = database.execute("select type, name, sql from sqlite_master").fetchall()
            if not any(row[:2] == ("table", "gpkg_spatial_ref_sys") for row in schema):
                raise ValueError(Message("is neither a Shapefile nor a GeoPackage"))
            if any(re.search(r"using\W+virtual", str(row[2]), re.IGNORECASE) for row in schema):
                raise ValueError(Message("links to other files, which are never fetched; save their content in it"))
            for row in database.execute("select * from gpkg_spatial_ref_sys"):
                require_no_file(" ".join(map(str, row)))
    except (sqlite3.Error, UnicodeError) as error:
        raise ValueError(Message("cannot be read: {error}", error=str(error))) from None


def _layer_name(layers: Any, features: Features) -> str:
    """The layer to read, of a GeoPackage's names and types of geometry. A table with no geometry is no layer."""
    features.report.tables += [TableAccount(features.file, name, "notes") for name, kind in layers if not kind]
    if not (names := [name for name, kind in layers if kind]):
        raise ValueError(Message("has no features"))
    return features.choose_layer(names)
