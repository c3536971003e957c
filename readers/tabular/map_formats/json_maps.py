"""Reads the maps that are JSON: GeoJSON and its sequences, Esri JSON, CityJSON and the answers of Overpass.

GDAL's readers of GeoJSON are not used. They fetch a linked `crs`, pass over a damaged line in silence, and give every
feature a cell for each tag that any has, which for a city takes gigabytes.
"""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from readers.files import limits
from readers.files.code_pages import is_utf8
from readers.files.encoding import encoding_of
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.files.size_checks import read_head
from readers.tabular.map_formats import gdal_layers
from readers.tabular.map_formats.city_json import CityModel
from readers.tabular.map_formats.features import MALFORMED, Features
from readers.tabular.map_formats.json_stream import JsonError, JsonStream
from readers.tabular.map_formats.osm_elements import OsmElements, require_complete
from readers.values.coordinates import epsg_code

_ESRI_GEOMETRY_KEYS = {"rings", "curveRings", "paths", "curvePaths", "points", "x"}


def read_json(path: Path, features: Features) -> None:
    """Adds the features of a JSON file. Its encoding is the mapping's only if it is not Unicode."""
    read_head(path, limits.DOCUMENT_BYTES)
    with path.open("rb") as data:
        stated = None if is_utf8(iter(partial(data.read, 2**20), b"")) else features.mapping.encoding
    encoding = encoding_of(path, stated, features.report.warnings)
    try:
        with path.open(encoding=encoding) as file:
            _JsonMap(features).read(JsonStream(file))
    except JsonError as error:
        cause = Message("is in no known format of map, and is not valid JSON: {detail}", detail=str(error))
        raise BadFile(Fault(features.file, cause, Message("line {number}", number=error.line))) from None
    except RecursionError:
        raise ValueError(Message("is nested too deeply to be GeoJSON")) from None
    except UnicodeError:
        raise ValueError(Message("is damaged: it is not {encoding} text throughout", encoding=encoding)) from None


class _JsonMap:
    """Tells the kind of each document and feature in one file, and hands it to its reader."""

    def __init__(self, features: Features) -> None:
        self._features, self._osm = features, OsmElements(features)
        self._city: CityModel | None = None
        self._systems: set[str] = set()
        # As text, by the feature's index. GDAL reads them once the whole document is known.
        self._esri_geometries: dict[int, str] = {}

    def read(self, stream: JsonStream) -> None:
        for document in stream.documents({"features": self._add_feature, "elements": self._osm.add_json}):
            self._add_document(document)
        self._osm.finish()

    def _add_document(self, document: Any) -> None:
        match document:
            case {"type": "CityJSON"}:
                self._city = CityModel(document, self._features)
                self._city.add(document)
            case {"type": "CityJSONFeature"} if self._city:
                self._city.add(document)
            case {"elements": list()}:
                require_complete(str(document.get("remark", "")))
            case {"features": list()} if self._esri_geometries:
                gdal_layers.read_esri_geometries(self._esri_geometries, document, self._features)
                self._esri_geometries = {}
                self._use_system(self._features.system)
            case {"features": list()}:
                self._use_crs(document.get("crs"))
            case {"type": "Feature"}:
                self._add_feature(document)
            case {"type": str(), "coordinates": list()}:
                self._add_feature({"geometry": document})
            case _:
                raise ValueError(Message("is not a GeoJSON FeatureCollection, nor any other map in JSON"))
        if _is_one_page(document):
            self._features.warn(Message("holds only the first of the server's features; import the other pages too"))

    def _use_crs(self, crs: Any) -> None:
        if crs is None or self._features.mapping.crs:
            return
        if not (name := _member(crs, "properties", "name") or _member(crs, "properties", "code")):
            cause = Message("has a `crs` that is not an EPSG code; set `crs` in a mapping")
            raise BadFile(Fault(self._features.file, cause, mapping_key="crs"))
        self._use_system(epsg_code(str(name)))

    def _use_system(self, system: str | None) -> None:
        self._features.system = system
        self._systems.add(str(system))
        if len(self._systems) > 1:
            raise ValueError(Message("has parts in different coordinate systems; split it"))

    def _add_feature(self, feature: Any) -> None:
        geometry = _member(feature, "geometry")
        # The first version of GeoJSON lets any object name its system.
        self._use_crs(_member(geometry, "crs") or _member(feature, "crs"))
        if isinstance(geometry, dict) and "type" not in geometry and geometry.keys() & _ESRI_GEOMETRY_KEYS:
            self._esri_geometries[len(self._features.shapes)] = json.dumps(geometry)
            self._features.add(_properties_of(feature) or {}, Message("is missing"))
        else:
            add_geojson_feature(feature, self._features)


def add_geojson_feature(feature: Any, features: Features) -> None:
    """Adds a GeoJSON feature, which may be malformed."""
    if (properties := _properties_of(feature)) is None:
        features.add({}, Message("is not a GeoJSON feature"))
    else:
        features.add(properties, _shape_of(feature.get("geometry")))


def _is_one_page(document: dict[str, Any]) -> bool:
    """Whether the answer of an Esri server, or of a WFS, says that there are more features."""
    match document:
        case {"exceededTransferLimit": True} | {"properties": {"exceededTransferLimit": True}}:
            return True
        case {"numberMatched": int(matched), "numberReturned": int(returned)}:
            return matched > returned
    return False


def _member(document: Any, *keys: str) -> Any:
    """What lies under these keys of nested objects; None if there is nothing."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _properties_of(feature: Any) -> dict[str, Any] | None:
    """A GeoJSON feature's properties, or an Esri one's attributes; None if it is no feature."""
    if not isinstance(feature, dict):
        return None
    if not isinstance(properties := feature.get("properties") or feature.get("attributes") or {}, dict):
        return None
    # OpenStreetMap's exports may nest the tags, and give the id outside the properties.
    if isinstance(properties.get("tags"), dict):
        properties = properties.pop("tags") | properties
    if str(feature.get("id")).startswith(("node/", "way/", "relation/")):
        properties.setdefault("@id", feature["id"])
    return properties


def _shape_of(geometry: Any) -> BaseGeometry | str:
    """A GeoJSON geometry as a shape, or else a text that says what is wrong with it."""
    if not geometry:
        return Message("is missing")
    if not _member(geometry, "type"):
        return Message("has no type")
    try:
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry)
    except MALFORMED as error:
        return Message("is malformed: {detail}", detail=str(error))
