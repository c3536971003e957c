"""Tells a map file's format by its content."""

import bz2
import gzip
import re
import zipfile
import zlib
from contextlib import suppress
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
    "osm_xml": re.compile(rb"\W*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*<(!DOCTYPE\s+)?osm[\s>]"),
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


def open_compressed(path: Path) -> gzip.GzipFile | bz2.BZ2File | None:
    """The content of a file that gzip or bzip2 has compressed, as Microsoft's footprints are; None for any other."""
    start = read_head(path)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(path)
    return bz2.BZ2File(path) if re.match(rb"BZh\d1AY", start) else None


def is_map_file(path: Path) -> bool:
    """Whether a file is a map, or an archive that holds one, as far as its first bytes show."""
    start = read_head(path)
    if start.startswith(archives.MAGIC):
        with archives.open_archive(path) as archive:
            return bool(map_members(archive))
    if content := open_compressed(path):
        with content, suppress(OSError, EOFError, zlib.error):
            start = content.read(4096)
    return format_of(start) is not None
