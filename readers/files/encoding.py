"""From a file's bytes to text."""

import codecs
import math
import re
import stat
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from readers.files import limits
from readers.files.errors import BadFile, Fault

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Russian and Ukrainian letters, the commonest first. General detectors guess wrongly on a few names among numbers.
_LETTERS = "оеаинтсрвлікмдпуяыьгзбчйхжшюцїєщэфёъґ"
_WEIGHTS = {letter: -rank / 8 for rank, letter in enumerate(_LETTERS)} | dict.fromkeys("№°«»–—\xa0", -2.0)
_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_NOT_WESTERN = re.compile(rb"[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]")
_SAMPLE_WORDS = 2000
_REMEDY = "save it as UTF-8, or set `encoding` in a mapping"
_CYRILLIC_WORD = re.compile(rf"\W?[a-z{_LETTERS}]*(?:[\xa0«»“”„’–—…°][№a-z{_LETTERS}]*)*№?", re.IGNORECASE)


def head(path: Path, most_bytes: int | None = None) -> bytes:
    """The file's first bytes, once it is known to be a readable file within the limit."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BadFile(Fault(str(path), "is a folder or a pipe, not a file"))
        require_size(str(path), status.st_size, most_bytes or limits.FILE_BYTES)
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise BadFile(Fault(str(path), f"cannot be read: {error.strerror}")) from None


def require_size(file: str, size: int, most: int, verb: str = "is") -> None:
    if size > most:
        raise BadFile(Fault(file, f"{verb} {math.ceil(size / 2**20):,} MB; the limit is {most / 2**20:,.0f} MB"))


def read_text(path: Path, fallback: str | None = None) -> str:
    """`fallback` is the code page of a file that is not Unicode; by default it is worked out."""
    head(path, limits.DOCUMENT_BYTES)
    return decode(path.read_bytes(), str(path), fallback)


def decode(data: bytes, file: str, fallback: str | None = None) -> str:
    encoding = _marked(data[:4096]) or ("utf-8" if _is_utf8([data]) else fallback or _code_page([data], file))
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise BadFile(Fault(file, f"is damaged: it is not {encoding} text throughout")) from None
    if "\0" in text:
        raise BadFile(Fault(file, "is not a text file"))
    return text


def encoding_of(path: Path, stated: str | None, warnings: list[Fault]) -> str:
    """A byte-order mark outranks what is stated, since a spreadsheet adds one when it saves the file again."""
    start = head(path)
    if encoding := _marked(start) or stated:
        return encoding
    if b"\0" in start:
        raise BadFile(Fault(str(path), "is not a text file, a spreadsheet or a map file"))
    if _is_utf8(_blocks(path)):
        return "utf-8"
    encoding = _code_page(_blocks(path), str(path))
    example = max(_words(_blocks(path))[:20], key=len).decode(encoding, "replace")
    cause = f"is read as {encoding}, which gives {example!r}; if that is wrong, set `encoding` in a mapping"
    warnings.append(Fault(str(path), cause))
    return encoding


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 16 and min(even, odd) < max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(2**20) + file.readline(2**16):
            yield block


def _is_utf8(blocks: Iterable[bytes]) -> bool:
    try:
        for _ in codecs.iterdecode(blocks, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _words(blocks: Iterable[bytes]) -> list[bytes]:
    words: dict[bytes, None] = {}
    for block in blocks:
        if not block.isascii():
            words |= dict.fromkeys(_WORD.findall(block))
        if len(words) > _SAMPLE_WORDS:
            break
    return list(words)


def _code_page(blocks: Iterable[bytes], file: str) -> str:
    words = _words(blocks)
    if sum(_is_utf8([word]) for word in words) > len(words) / 4:
        raise BadFile(Fault(file, f"is partly UTF-8 and partly not; {_REMEDY}"))
    # Accents stand among plain letters, and Cyrillic words have none.
    cyrillic = sum(bool(re.fullmatch(rb"[\x80-\xff]{2,}|.*[\x80-\xff]{4}.*", word)) for word in words)
    accented = sum(bool(re.search(rb"[A-Za-z]{2}[\xc0-\xff]|[\xc0-\xff][A-Za-z]{2}", word)) for word in words)
    lone = any(re.fullmatch(rb"[\xc0-\xff]", word) for word in words)
    foreign = BadFile(Fault(file, f"is not in Unicode, nor in a Cyrillic or Western code page; {_REMEDY}"))
    if accented > cyrillic or not (cyrillic or lone):
        if sum(bool(_NOT_WESTERN.search(word)) for word in words) > len(words) / 3:
            raise foreign
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", b"".join(words)) else "cp1252"
    readings = {name: [word.decode(name, "replace") for word in words] for name in ("cp1251", "koi8-u", "cp866")}
    *_, (second, other), (first, best) = sorted((sum(map(_score, texts)), name) for name, texts in readings.items())
    if sum(len(word) for word in readings[best] if not _is_word(word)) > sum(map(len, words)) / 3:
        raise foreign
    if first - second < 1 or not cyrillic:
        choices = " or ".join(f"{words[0].decode(name, 'replace')!r} ({name})" for name in (best, other, "cp1252"))
        raise BadFile(Fault(file, f"could hold {choices}; {_REMEDY}"))
    return best


def _is_word(text: str) -> bool:
    """Another script read as Cyrillic has signs and capitals amid its words."""
    humps = sum(before.islower() and after.isupper() for before, after in pairwise(text))
    return humps <= 1 and _CYRILLIC_WORD.fullmatch(text) is not None


def _score(word: str) -> float:
    """Windows-1251 read as KOI8, or the reverse, has rare letters and its cases swapped."""
    odd_case = not (word.islower() or word.isupper() or word[0].isupper())
    return sum(_WEIGHTS.get(letter, -8) for letter in word.lower() if not letter.isascii()) - 6 * odd_case
