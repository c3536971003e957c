"""Decodes the text of a Shapefile or a MapInfo table that does not declare its encoding, as that of a table is told."""

import codecs
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from readers.files.code_pages import guess_code_page, non_ascii_words
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.tabular.map_formats.features import Features

# Read in this encoding, each byte becomes one character, and so can be had back.
AS_BYTES = "ISO-8859-1"


def decode(columns: Sequence[Any], features: Features, is_latin: bool) -> None:
    """Decodes, in place, the texts in arrays that were read AS_BYTES.

    With `is_latin`, the file claims to be Western, which counts only if its text does not show what it is.
    """
    columns = [column for column in columns if column.dtype == object]
    texts = {cell: None for column in columns for cell in column if isinstance(cell, str) and not cell.isascii()}
    cells = [text.encode(AS_BYTES, "replace") for text in texts]
    encoding = features.mapping.encoding or _told_encoding(cells, features, is_latin)
    try:
        decoded = dict(zip(texts, (_decoded(cell, encoding) for cell in cells), strict=True))
    except UnicodeError:
        cause = Message("is damaged: it is not {encoding} text throughout", encoding=encoding)
        raise BadFile(Fault(features.file, cause, mapping_key="encoding")) from None
    for column in columns if decoded else ():
        column[:] = [decoded.get(cell, cell) if isinstance(cell, str) else cell for cell in column]


def _decoded(cell: bytes, encoding: str) -> str:
    """The text, without any last character that the width of its field has cut in two."""
    return codecs.getincrementaldecoder(encoding)().decode(cell)


def _told_encoding(cells: Sequence[bytes], features: Features, is_latin: bool) -> str:
    with suppress(UnicodeError):
        # A single byte at the end of a cell is a letter of a code page, rather than the start of one in UTF-8.
        if not cells or not "".join(_decoded(cell, "utf-8") for cell in cells).isascii():
            return "utf-8"
    try:
        encoding = guess_code_page(cells, features.file)
    except BadFile:
        if not is_latin:
            raise
        encoding = "latin-1"
    cause = Message(
        "is read as {encoding}, which gives {example!r}; if that is wrong, set `encoding` in a mapping",
        encoding=encoding,
        example=max(non_ascii_words(cells)[:20], key=len).decode(encoding, "replace"),
    )
    features.warn(cause, "encoding")
    return encoding
