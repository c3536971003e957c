"""Reads the placemarks of a KML file.

GDAL's two readers are not used: one drops the placemarks' data, and the other can follow links.
"""

from collections.abc import Iterator
from typing import TypedDict
from xml.etree import ElementTree

from readers.files.errors import BadFile, Fault

_Ring = list[list[str]]


class Geometry(TypedDict):
    """A GeoJSON Point, Polygon or MultiPolygon. Its numbers are still text, as the file had them."""

    type: str
    coordinates: list[str] | list[_Ring] | list[list[_Ring]]


class Feature(TypedDict):
    """A GeoJSON feature."""

    properties: dict[str, str | None]
    geometry: Geometry | None


def placemarks(text: str, file: str) -> Iterator[Feature]:
    """Each placemark of a KML document, as a GeoJSON feature. `file` names the document in a fault."""
    if "<!DOCTYPE" in text:
        raise BadFile(Fault(file, "has a DOCTYPE, which KML does not use"))
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise BadFile(Fault(file, f"is not valid KML: {error}")) from None
    if root.tag.rpartition("}")[2] != "kml":
        raise BadFile(Fault(file, "is XML, but not KML"))
    if root.find(".//{*}NetworkLink") is not None:
        raise BadFile(Fault(file, "links to other files, which are never fetched; save their content in it"))
    for placemark in root.iterfind(".//{*}Placemark"):
        properties = {data.get("name", ""): data.findtext("{*}value") for data in placemark.iterfind(".//{*}Data")}
        properties |= {data.get("name", ""): data.text for data in placemark.iterfind(".//{*}SimpleData")}
        if name := placemark.findtext("{*}name"):
            properties.setdefault("name", name)
        yield {"properties": properties, "geometry": _geometry(placemark)}


def _geometry(placemark: ElementTree.Element) -> Geometry | None:
    """A placemark's polygons, or failing those its point."""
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
        return None
    position: list[str] = next(iter(_corners(point)), [])
    return {"type": "Point", "coordinates": position}


def _corners(element: ElementTree.Element) -> _Ring:
    """The longitude and latitude of each position in an element's `coordinates`."""
    return [corner.split(",")[:2] for corner in (element.findtext("{*}coordinates") or "").replace(", ", ",").split()]
