"""Tells a map file's format by its content."""

import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import Literal

from readers.files import archives
from readers.files.size_checks import read_head

MapFormat = Literal["shapefile", "geopackage", "flatgeobuf", "osm_pbf", "tab", "mif", "osm_xml", "xml", "json"]

_BINARY: dict[MapFormat, re.Pattern[bytes]] = {
    "shapefile": re.compile(rb"\0\0\x27\x0a"),
    "geopackage": re.compile(rb"SQLite format 3"),
    "flatgeobuf": re.compile(rb"fgb\x03fgb"),
    "osm_pbf": re.compile(rb"\0\0..\x0a\x09OSMHeader", re.DOTALL),
}
# `\W*` passes over a byte-order mark, and the separator that starts a GeoJSON sequence.
_TEXT: dict[MapFormat, re.Pattern[bytes]] = {
    "tab": re.compile(rb"\W*!table\s", re.IGNORECASE),
    "mif": re.compile(rb"\W*version\s+\d+\s+(charset|delimiter|unique|index|coordsys|columns)\s", re.IGNORECASE),
    "osm_xml": re.compile(rb"\W*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*<osm[\s>]"),
    "xml": re.compile(rb"\W*(<\?xml|<kml)"),
    "json": re.compile(rb'\W*\{\s*"'),
}
# An archive often holds metadata in XML or JSON too, so there a map must show that it is one.
_SIGNS_OF_A_MAP = re.compile(rb'<kml|"(features|Feature|FeatureCollection|geometryType|CityJSON|CityObjects|elements)"')


def format_of(start: bytes) -> MapFormat | None:
    """The format of the file that has these first bytes; None if it is no map."""
    # Without its zero bytes, the start of a text in UTF-16 is the same as in UTF-8.
    for patterns, head in ((_BINARY, start), (_TEXT, start.replace(b"\0", b""))):
        for name, pattern in patterns.items():
            if pattern.match(head):
                return name
    return None


def map_members(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    """The names of the maps in an archive. Of a map in several files, it is the main one."""
    names = []
    for name, entry in archives.visible_members(archive).items():
        with archive.open(entry) as member:
            start = member.read(4096)
        match format_of(start):
            case None:
                is_map = False
            case "shapefile":
                # Its indexes begin in the same way.
                is_map = name.suffix.lower() == ".shp"
            case "xml" | "json":
                is_map = name.suffix.lower() in (".kml", ".geojson")
                is_map |= bool(_SIGNS_OF_A_MAP.search(start.replace(b"\0", b"")))
            case _:
                is_map = True
        names += [name] * is_map
    return names


def is_map_file(path: Path) -> bool:
    """Whether a file is a map, or a zip archive that holds one, as far as its first bytes show."""
    start = read_head(path)
    if start.startswith(archives.MAGIC):
        with archives.open_archive(path) as archive:
            return bool(map_members(archive))
    return format_of(start) is not None
