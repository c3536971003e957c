"""The kinds of record that can be uploaded: who may upload each, its columns, and which one a file looks like."""

import re
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import PurePosixPath
from typing import IO, Literal, get_args

from fastapi import UploadFile

from daemon.access.permissions import RequestContext
from exposure.measurement.readings import AXES, MODES, UNITS
from exposure.model.value_ranges import ANTENNA_CHOICES, BUILDING_CHOICES
from readers.heights import BASES
from readers.tabular.headings import match_headings
from readers.tabular.map_formats.detection import format_of
from readers.tabular.mappings import NO_MAPPING

ImportKind = Literal["antennas", "buildings", "coverage", "patterns", "regions", "terrain", "wires", "workplaces"]
UploadKind = Literal[ImportKind, "protocols"]
TableKind = Literal["antennas", "workplaces", "protocols"]

_TABLE_KEYS = ("crs", "decimal", "date_order", "encoding", "sheet", "ignore_rows")
_MAP_KEYS = ("crs", "encoding", "sheet")
_KIND_BY_ENDING: dict[str, UploadKind] = {
    **dict.fromkeys((".msi", ".pln", ".adf", ".ant", ".az", ".el", ".txap"), "patterns"),
    **dict.fromkeys((".tif", ".tiff", ".hgt"), "terrain"),
    **dict.fromkeys(
        (".shp", ".tab", ".mif", ".gpkg", ".fgb", ".geojson", ".json", ".kml", ".osm", ".pbf"), "buildings"
    ),
    ".nec": "wires",
}
_HEAD_BYTES = 2**16
# A Shapefile's header has the type of its shapes at byte 32. These are the types of points.
_POINTS = re.compile(rb'\A\0\0\x27\x0a.{28}[\x01\x0b\x15]|"Point"|<Point>|esriGeometryPoint', re.DOTALL)
_OUTLINES = re.compile(rb"Polygon|overpass|\"@id\"")


@dataclass(frozen=True)
class Columns:
    """What a mapping can say of one kind: our `names` for its columns, and its other `keys`.

    `choices` has the words that some of the columns take. `units` are the quantities that have a unit and no column.
    """

    names: Sequence[str] = ()
    required: Sequence[str] = ()
    keys: Sequence[str] = ()
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Sequence[str] = ()


def kinds_for(context: RequestContext) -> tuple[UploadKind, ...]:
    """The kinds that this user may upload."""
    if context.operator is not None:
        return ("antennas",)
    return get_args(UploadKind if context.role == "regulator" else ImportKind)


@cache
def columns_of(kind: str) -> Columns:
    """The columns and keys of a kind's mappings. Patterns and NEC decks have none."""
    # The readers of maps are slow to load.
    from readers import antennas, buildings, measurements, regions, workplaces

    yes_or_no = ("true", "false")
    of_antennas = {**ANTENNA_CHOICES, "height_from": BASES, "rotating": yes_or_no, "open_country": yes_or_no}
    of_protocols = {"unit": tuple(UNITS), "axis": AXES, "mode": MODES, "service": ANTENNA_CHOICES["service"]}
    return {
        "antennas": Columns(
            list(antennas.column_parsers(date.max)), antennas.REQUIRED, ("tilt", "heights", *_TABLE_KEYS), of_antennas
        ),
        "workplaces": Columns(list(workplaces.PARSERS), workplaces.REQUIRED, _TABLE_KEYS),
        "protocols": Columns(
            list(measurements.PARSERS), ("protocol", "measured_on", "frequency_mhz", "unit"), _TABLE_KEYS, of_protocols
        ),
        "buildings": Columns(list(buildings.PARSERS), (), (*_MAP_KEYS, "decimal"), BUILDING_CHOICES),
        "regions": Columns(list(regions.PARSERS), list(regions.PARSERS), _MAP_KEYS),
        "coverage": Columns(keys=("crs", "sheet")),
        "terrain": Columns(keys=("crs",), units=("ground_elevation_m",)),
    }.get(kind, Columns())


def guess_kind(files: Sequence[UploadFile]) -> UploadKind:
    """The kind that these files most likely hold, by their names and first bytes. The user sees it, and can change it.

    Outlines are taken for buildings. Coverage is never guessed, since it can make a site compliant.
    """
    for file in files:
        try:
            if kind := _kind_of_archive(file.file) or _kind_of(file.filename or "", file.file.read(_HEAD_BYTES)):
                return kind
        finally:
            file.file.seek(0)
    return "antennas"


def likelier_kind(kind: str, headings: Sequence[str]) -> UploadKind | None:
    """The kind of table that has more of these headings than `kind` has, if there is one."""

    def known(each: str) -> int:
        return len(match_headings(headings, columns_of(each).names, NO_MAPPING).matches)

    best: UploadKind = max(get_args(TableKind), key=known)
    return best if kind in get_args(TableKind) and known(best) > known(kind) else None


def _kind_of_archive(file: IO[bytes]) -> UploadKind | None:
    # What is wrong with a damaged archive is for the worker to say.
    with suppress(Exception), zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            if PurePosixPath(name).suffix.lower() in _KIND_BY_ENDING:
                with archive.open(name) as member:
                    return _kind_of(name, member.read(_HEAD_BYTES))
    file.seek(0)
    return None


def _kind_of(name: str, head: bytes) -> UploadKind | None:
    kind = _KIND_BY_ENDING.get(PurePosixPath(name).suffix.lower())
    if kind == "buildings" or (kind is None and format_of(head) not in (None, "shapefile", "xml")):
        return "antennas" if _POINTS.search(head) and not _OUTLINES.search(head) else "buildings"
    if kind is None and re.search(rb"^\s*HORIZONTAL\s+\d+", head, re.MULTILINE):
        return "patterns"
    return "protocols" if kind is None and b"reading_1" in head else kind
