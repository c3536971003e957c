"""Rewrites the copy of a MapInfo file, so that GDAL can take it for nothing but a table of its own features."""

import re
from pathlib import Path

from readers.files import limits
from readers.files.messages import Message
from readers.files.size_checks import read_head

_CHARSET = re.compile(rb'charset\s+"([\w-]+)"', re.IGNORECASE)
# Programs write these whatever their text is in.
_UNTOLD_CHARSETS = (b"neutral", b"windowslatin1")
_DEFINITION = re.compile(
    rb'^\s*type\s+"?(native|dbf)\b[^\n]*\n\s*fields\s+(\d{1,4})\s*\n', re.IGNORECASE | re.MULTILINE
)
# A field's name, and its type with any width.
_FIELD = re.compile(rb'\s*([^\s"<>{}]+\s+[a-z]+(?:\s*\([\d, ]+\))?)[^\n]*\n?', re.IGNORECASE)
_LINKS = re.compile(rb'^\s*(create\s+view|open\s+table)|IsSeamless"\s*=\s*"true', re.IGNORECASE | re.MULTILINE)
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
