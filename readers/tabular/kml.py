"""KML placemarks. GDAL's readers are not used: one drops their data, and the other can follow links."""

from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from readers.files.errors import BadFile, Fault

Json = dict[str, Any]


def placemarks(text: str, file: str) -> Iterator[Json]:
    """As GeoJSON features."""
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
    for mark in root.iterfind(".//{*}Placemark"):
        properties = {data.get("name", ""): data.findtext("{*}value") for data in mark.iterfind(".//{*}Data")}
        properties |= {data.get("name", ""): data.text for data in mark.iterfind(".//{*}SimpleData")}
        if name := mark.findtext("{*}name"):
            properties.setdefault("name", name)
        yield {"properties": properties, "geometry": _geometry(mark)}


def _geometry(mark: ElementTree.Element) -> Json | None:
    polygons = [
        [_corners(ring) for side in ("outer", "inner") for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs/*")]
        for polygon in mark.iterfind(".//{*}Polygon")
    ]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    if polygons:
        return {"type": "MultiPolygon", "coordinates": polygons}
    point = mark.find(".//{*}Point")
    return None if point is None else {"type": "Point", "coordinates": next(iter(_corners(point)), [])}


def _corners(element: ElementTree.Element) -> list[list[str]]:
    return [corner.split(",")[:2] for corner in (element.findtext("{*}coordinates") or "").replace(", ", ",").split()]
