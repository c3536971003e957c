"""Reads the placemarks of a KML file.

GDAL's two readers are not used: one drops the placemarks' data, and the other can follow links.
"""

import re
from collections.abc import Iterator
from typing import TypedDict
from xml.etree import ElementTree

from exposure.model.records import STOREY_M
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.tabular.map_formats.features import DRAWN_HEIGHT

_Ring = list[list[str]]


class Geometry(TypedDict):
    """A GeoJSON Point, LineString, Polygon or MultiPolygon. Its numbers are still text, as the file had them."""

    type: str
    coordinates: list[str] | _Ring | list[_Ring] | list[list[_Ring]]


class Feature(TypedDict):
    """A GeoJSON feature."""

    properties: dict[str, str | None]
    geometry: Geometry | None


def placemarks(text: str, file: str) -> Iterator[Feature]:
    """Each placemark of a KML document, as a GeoJSON feature. `file` names the document in a fault."""
    if "<!DOCTYPE" in text:
        raise BadFile(Fault(file, Message("has a DOCTYPE, which KML does not use")))
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, UnicodeError) as error:
        raise BadFile(Fault(file, Message("is not valid KML: {detail}", detail=str(error)))) from None
    if root.tag.rpartition("}")[2] != "kml":
        raise BadFile(Fault(file, Message("is XML, but not KML or OpenStreetMap")))
    if root.find(".//{*}NetworkLink") is not None:
        raise BadFile(Fault(file, Message("links to other files, which are never fetched; save their content in it")))
    for placemark in root.iterfind(".//{*}Placemark"):
        properties = {data.get("name", ""): data.findtext("{*}value") for data in placemark.iterfind(".//{*}Data")}
        properties |= {data.get("name", ""): data.text for data in placemark.iterfind(".//{*}SimpleData")}
        if name := placemark.findtext("{*}name"):
            properties.setdefault("name", name)
        if altitude := _greatest_altitude(placemark):
            properties[DRAWN_HEIGHT] = altitude
        yield {"properties": properties, "geometry": _geometry(placemark)}


def _geometry(placemark: ElementTree.Element) -> Geometry | None:
    """A placemark's polygons, or failing those its point or its line."""
    polygons = [
        [_corners(ring) for side in ("outer", "inner") for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs/*")]
        for polygon in placemark.iterfind(".//{*}Polygon")
    ]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    if polygons:
        return {"type": "MultiPolygon", "coordinates": polygons}
    point = placemark.find(".//{*}Point")
    if point is None:
        line = placemark.find(".//{*}LineString")
        return None if line is None else {"type": "LineString", "coordinates": _corners(line)}
    position: list[str] = next(iter(_corners(point)), [])
    return {"type": "Point", "coordinates": position}


def _greatest_altitude(placemark: ElementTree.Element) -> str | None:
    """The height of the top of those polygons that are drawn above the ground, if it is that of a building."""
    altitudes = [
        position[2]
        for polygon in placemark.iterfind(".//{*}Polygon")
        if polygon.findtext("{*}altitudeMode", "").strip() == "relativeToGround"
        for ring in polygon.iterfind("{*}outerBoundaryIs/*")
        for position in _positions(ring)
        if len(position) > 2 and re.fullmatch(r"\d+(\.\d*)?", position[2])
    ]
    # An outline is often lifted a little, only so that the terrain does not hide it.
    return max((altitude for altitude in altitudes if float(altitude) > STOREY_M), key=float, default=None)


def _corners(element: ElementTree.Element) -> _Ring:
    """The longitude and latitude of each position in an element's `coordinates`."""
    return [position[:2] for position in _positions(element)]


def _positions(element: ElementTree.Element) -> _Ring:
    return [corner.split(",") for corner in (element.findtext("{*}coordinates") or "").replace(", ", ",").split()]
