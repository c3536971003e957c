"""Rewrites the copy of a MapInfo file, so that GDAL can take it for nothing but a table of its own features."""

import re
from pathlib import Path

from readers.files import limits
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.files.size_checks import read_head
from readers.values.coordinates import horizontal_crs, no_known_shift

_CHARSET = re.compile(rb'charset\s+"([\w-]+)"', re.IGNORECASE)
# Programs write these whatever their text is in.
_UNTOLD_CHARSETS = (b"neutral", b"windowslatin1")
_DEFINITION = re.compile(
    rb'^\s*type\s+"?(native|dbf)\b[^\n]*\n\s*fields\s+(\d{1,4})\s*\n', re.IGNORECASE | re.MULTILINE
)
# A field's name, and its type with any width.
_FIELD = re.compile(rb'\s*([^\s"<>{}]+\s+[a-z]+(?:\s*\([\d, ]+\))?)[^\n]*\n?', re.IGNORECASE)
_LINKS = re.compile(rb'^\s*(create\s+view|open\s+table)|IsSeamless"\s*=\s*"true', re.IGNORECASE | re.MULTILINE)
_COORDSYS = re.compile(
    rb"\scoordsys\s+earth\s+projection\s+\d+\s*,\s*(\d{1,9})(.*?)(?:\scolumns\s|$)", re.IGNORECASE | re.DOTALL
)
# The datums that are WGS 84, and those that are given by their figures.
_PLAIN_DATUMS = (0, 104, 157, 999, 9999)
# In a .map file: where its version is, the first that can have an affine transformation, and where that is flagged.
_VERSION_AT, _AFFINE_VERSION, _AFFINE_AT = 0x104, 500, 0x200
# GDAL's drivers look for their marks in this many bytes.
_SNIFFED_BYTES = 1024


def fields_file(path: Path) -> tuple[str, ...]:
    """The ending of the file that holds the fields of this .tab or .mif file, if it has any."""
    start = read_head(path).replace(b"\r", b"\n")
    if definition := _DEFINITION.search(start):
        return (".dbf",) if definition[1].lower() == b"dbf" else (".dat",)
    return (".mid",) if re.search(rb"^\s*columns\s+[1-9]", start, re.IGNORECASE | re.MULTILINE) else ()


def rewrite(copy: Path, has_own_encoding: bool) -> bool:
    """Rewrites a .tab or a .mif file, and tells whether GDAL will decode its text by the encoding that it declares."""
    read_head(copy, limits.DOCUMENT_BYTES if copy.suffix == ".mif" else limits.MAPPING_BYTES)
    text = copy.read_bytes().removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    declared = _CHARSET.search(text, 0, 4096)
    is_told = declared is not None and declared[1].lower() not in _UNTOLD_CHARSETS and not has_own_encoding
    charset = declared[1] if declared and is_told else b"Neutral"
    if copy.suffix == ".mif":
        copy.write_bytes(b"\n" * _SNIFFED_BYTES + _CHARSET.sub(b'Charset "%s"' % charset, text, count=1))
    else:
        copy.write_bytes(_plain_table(text, charset))
    return is_told


def check_system(copy: Path, system: str, name: str) -> None:
    """Raises `BadFile`, for the file `name`, if the `system` that GDAL has found is not the table's own.

    GDAL leaves out an affine transformation, and takes a datum that it does not know as WGS 84.
    """
    with (copy.with_suffix(".map") if copy.suffix == ".tab" else copy).open("rb") as file:
        start = file.read(8 * _SNIFFED_BYTES)
    if copy.suffix == ".tab":
        version = int.from_bytes(start[_VERSION_AT : _VERSION_AT + 2], "little")
        is_affine = version >= _AFFINE_VERSION and any(start[_AFFINE_AT : _AFFINE_AT + 1])
    elif clause := _COORDSYS.search(start):
        datum = horizontal_crs(system).datum
        if int(clause[1]) not in _PLAIN_DATUMS and datum and datum.name.startswith("World Geodetic System 1984"):
            raise BadFile(Fault(name, no_known_shift(f"MapInfo {clause[1].decode()}"), mapping_key="crs"))
        is_affine = b"affine" in clause[2].lower()
    else:
        return
    if is_affine:
        cause = Message(
            "has an affine transformation in its coordinate system, which is not applied; "
            "save a copy in a system without one, or set `crs` in a mapping"
        )
        raise BadFile(Fault(name, cause, mapping_key="crs"))


def _plain_table(text: bytes, charset: bytes) -> bytes:
    """The text of a .tab file with nothing but its fields. A view, a seamless table or a raster is refused."""
    if _LINKS.search(text) or not (definition := _DEFINITION.search(text)):
        raise ValueError(
            Message(
                "is a MapInfo table that links to other files, which are never opened; save a copy as a native table"
            )
        )
    lines = [b"!table", b"!version 300", b"!charset " + charset, b"", b"Definition Table"]
    lines += [b'  Type %s Charset "%s"' % (definition[1].upper(), charset), b"  Fields " + definition[2]]
    position = definition.end()
    for number in range(1, int(definition[2]) + 1):
        if not (field := _FIELD.match(text, position)):
            raise ValueError(Message("is damaged: its field {number} has no name and type", number=number))
        lines.append(b"    %s ;" % field[1])
        position = field.end()
    return b"\n".join([*lines, b""])
