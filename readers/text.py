"""From a file's bytes to text."""

import codecs
from pathlib import Path

from readers.faults import BadFile, Fault


def read_text(path: Path, fallback: str | None = None) -> str:
    """UTF-8, or UTF-16 with a mark. `fallback` is for formats in which only comments can be anything but ASCII."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise BadFile(Fault(str(path), f"cannot be read: {error.strerror}")) from None
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise BadFile(Fault(str(path), "is not UTF-8 text; save it as UTF-8", f"row {line}")) from None
        text = data.decode(fallback)
    if "\0" in text:
        raise BadFile(Fault(str(path), "is not a text file"))
    return text
