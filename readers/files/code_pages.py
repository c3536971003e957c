"""Guesses the code page of text that is not Unicode: a Western one, Windows-1251, KOI8 or CP866.

General detectors guess wrongly on a few names among many numbers, which is what a register holds. This one scores
only the words that have a byte outside ASCII, and refuses the file unless one code page clearly wins.
"""

import codecs
import re
from collections.abc import Iterable
from itertools import pairwise

from readers.files.errors import BadFile, Fault

# Russian and Ukrainian letters, the commonest first.
_LETTERS = "оеаинтсрвлікмдпуяыьгзбчйхжшюцїєщэфёъґ"
_WEIGHTS = {letter: -rank / 8 for rank, letter in enumerate(_LETTERS)} | dict.fromkeys("№°«»–—\xa0", -2.0)
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
# Bytes that Windows-1252 leaves undefined, or gives to signs that names do not have.
_NOT_WESTERN = re.compile(rb"[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]")
_SAMPLE_WORDS = 2000
_ADVICE = "save it as UTF-8, or set `encoding` in a mapping"
_CYRILLIC_WORD = re.compile(rf"\W?[a-z{_LETTERS}]*(?:[\xa0«»“”„’–—…°][№a-z{_LETTERS}]*)*№?", re.IGNORECASE)


def is_utf8(blocks: Iterable[bytes]) -> bool:
    """Whether the blocks, joined, are valid UTF-8."""
    try:
        for _ in codecs.iterdecode(blocks, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def non_ascii_words(blocks: Iterable[bytes]) -> list[bytes]:
    """A sample of the distinct words that have a byte outside ASCII, from the start of the text."""
    words: dict[bytes, None] = {}
    for block in blocks:
        if not block.isascii():
            words |= dict.fromkeys(_NON_ASCII_WORD.findall(block))
        if len(words) > _SAMPLE_WORDS:
            break
    return list(words)


def guess_code_page(blocks: Iterable[bytes], file: str) -> str:
    """The name of the text's code page. Raises `BadFile` if it is none that we know, or could be either of two."""
    words = non_ascii_words(blocks)
    if sum(is_utf8([word]) for word in words) > len(words) / 4:
        raise BadFile(Fault(file, f"is partly UTF-8 and partly not; {_ADVICE}"))
    # Accents stand among plain letters, and Cyrillic words have none.
    cyrillic = sum(bool(re.fullmatch(rb"[\x80-\xff]{2,}|.*[\x80-\xff]{4}.*", word)) for word in words)
    accented = sum(bool(re.search(rb"[A-Za-z]{2}[\xc0-\xff]|[\xc0-\xff][A-Za-z]{2}", word)) for word in words)
    has_lone_letter = any(re.fullmatch(rb"[\xc0-\xff]", word) for word in words)
    other_script = BadFile(Fault(file, f"is not in Unicode, nor in a Cyrillic or Western code page; {_ADVICE}"))
    # A lone letter could be either, and so ends as a choice for the user below.
    if accented > cyrillic or not (cyrillic or has_lone_letter):
        if sum(bool(_NOT_WESTERN.search(word)) for word in words) > len(words) / 3:
            raise other_script
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", b"".join(words)) else "cp1252"
    decodings = {name: [word.decode(name, "replace") for word in words] for name in ("cp1251", "koi8-u", "cp866")}
    ranking = sorted((sum(map(_score, texts)), name) for name, texts in decodings.items())
    *_, (other_score, runner_up), (best_score, best) = ranking
    if sum(len(word) for word in decodings[best] if not _is_cyrillic_word(word)) > sum(map(len, words)) / 3:
        raise other_script
    if best_score - other_score < 1 or not cyrillic:
        choices = " or ".join(f"{words[0].decode(name, 'replace')!r} ({name})" for name in (best, runner_up, "cp1252"))
        raise BadFile(Fault(file, f"could hold {choices}; {_ADVICE}"))
    return best


def _is_cyrillic_word(text: str) -> bool:
    """Whether this could be a real word. Another script decoded as Cyrillic has signs and capitals inside its words."""
    inner_capitals = sum(before.islower() and after.isupper() for before, after in pairwise(text))
    return inner_capitals <= 1 and _CYRILLIC_WORD.fullmatch(text) is not None


def _score(word: str) -> float:
    """How likely a decoded word is. The higher the score, the likelier.

    Windows-1251 decoded as KOI8, or the reverse, has rare letters and its cases swapped.
    """
    odd_case = not (word.islower() or word.isupper() or word[0].isupper())
    return sum(_WEIGHTS.get(letter, -8) for letter in word.lower() if not letter.isascii()) - 6 * odd_case
