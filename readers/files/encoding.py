"""Finds a file's encoding, and decodes its text."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from readers.files import limits
from readers.files.code_pages import guess_code_page, is_utf8, non_ascii_words
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.files.size_checks import read_head

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, fallback: str | None = None) -> str:
    """A whole file's text. `fallback` is its code page if it is not Unicode; by default that is guessed."""
    read_head(path, limits.DOCUMENT_BYTES)
    return decode(path.read_bytes(), str(path), fallback)


def decode(data: bytes, file: str, fallback: str | None = None) -> str:
    """The text of a file's bytes, with `fallback` as in `read_text`. `file` names the file in a fault."""
    encoding = _wide_or_marked_encoding(data[:4096])
    if encoding is None:
        encoding = "utf-8" if is_utf8([data]) else fallback or guess_code_page([data], file)
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise BadFile(
            Fault(file, Message("is damaged: it is not {encoding} text throughout", encoding=encoding))
        ) from None
    if "\0" in text:
        raise BadFile(Fault(file, Message("is not a text file")))
    return text


def decode_leniently(data: bytes) -> str:
    """The text of an instrument's log, which is mostly ASCII and may have NUL bytes or line noise anywhere."""
    # Only the very start is asked, since the NUL bytes of empty cells would look like UTF-16.
    start = data[:32]
    is_marked = start.startswith(tuple(_BYTE_ORDER_MARKS))
    encoding = _wide_or_marked_encoding(start) if is_marked or start.count(0) >= len(start) // 2 else None
    return data.decode(encoding or ("utf-8" if is_utf8([data]) else "latin-1"), "replace")


def encoding_of(path: Path, stated: str | None, warnings: list[Fault]) -> str:
    """The encoding of a text file that may be too large to hold in memory. A guessed one is added to `warnings`.

    A byte-order mark outranks the `stated` encoding, since a spreadsheet adds one when it saves the file again.
    """
    start = read_head(path)
    if encoding := _wide_or_marked_encoding(start) or stated:
        return encoding
    if b"\0" in start:
        raise BadFile(Fault(str(path), Message("is not a text file, a spreadsheet or a map file")))
    if is_utf8(_blocks(path)):
        return "utf-8"
    encoding = guess_code_page(_blocks(path), str(path))
    example = max(non_ascii_words(_blocks(path))[:20], key=len).decode(encoding, "replace")
    cause = Message(
        "is read as {encoding}, which gives {example!r}; if that is wrong, set `encoding` in a mapping",
        encoding=encoding,
        example=example,
    )
    warnings.append(Fault(str(path), cause, mapping_key="encoding"))
    return encoding


def _wide_or_marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-32-le", start[2::4] + start[3::4]), ("utf-32-be", start[::4] + start[1::4])):
        if len(start) >= 16 and high_bytes.count(0) == len(high_bytes) and start.strip(b"\0"):
            return encoding
    # In UTF-16 with no mark, the high byte of each digit and Latin letter is zero.
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 16 and min(even_zeros, odd_zeros) < max(even_zeros, odd_zeros) / 20:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _blocks(path: Path) -> Iterator[bytes]:
    """The file in blocks of about 1 MiB, each running on to the end of a line so that no word is split."""
    with path.open("rb") as file:
        while block := file.read(2**20) + file.readline(2**16):
            yield block
