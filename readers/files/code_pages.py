"""Guesses the code page of text that is not Unicode: one for a Latin alphabet, or one for Russian and Ukrainian.

General detectors guess wrongly on a few names among many numbers, which is what a register holds. This one scores
only the words that have a byte outside ASCII, and refuses the file unless one code page clearly wins.
"""

import codecs
import re
from collections.abc import Iterable
from itertools import chain, pairwise

from readers.files.errors import BadFile, Fault
from readers.files.messages import Message

# Russian and Ukrainian letters, the commonest first.
_LETTERS = "оеаинтсрвлікмдпуяыьгзбчйхжшюцїєщэфёъґ"
_WEIGHTS = {letter: -rank / 8 for rank, letter in enumerate(_LETTERS)} | dict.fromkeys("№°«»–—\xa0", -2.0)
# The Cyrillic code pages, each with what is added to its score for being rare.
_CYRILLIC = {"cp1251": 0, "koi8-u": 0, "cp866": 0, "iso8859-5": -6, "mac-cyrillic": -6}
# Units are spelled as no other word is, with capitals inside, and may be all the Cyrillic that a file has.
_UNITS = ("мкВт", "кВт", "МГц", "дБи", "дБм", "В/м", "Вт/м")
_WESTERN = ("àâäçèéêëìîïòôöùûüÿœæß", "áàâãçéêíïñóòôõúüè", "åäæéöøü", "áäéëíïóöúè", "áæðéíóöúýþ", "äõöüšž")
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
# For each Latin code page, the likeliest first, the letters beyond ASCII of the languages that are written in it.
_LATIN = {
    # A register may mix Western names. The letters left out are rare in them, and are how Czech and Turkish come out.
    "cp1252": (*_WESTERN, "àáâãäåæçèéêëíîïñòóôõöøúûüœß"),
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp1254": ("âçğıîöşûüİ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
    "cp852": _CENTRAL,
}
# Signs that any language has. The others beyond ASCII, such as ³ and ¹, are letters read in the wrong code page.
_SIGNS = re.compile(r"[\xa0°ºª«»“”„–—…€£§±×µ©®]|(?<=[A-Za-z])[’´]|(?<=\bm)[²³]|(?<=cm)[²³]")
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
# Bytes that Windows-1252 leaves undefined, or gives to signs that names do not have.
_NOT_WESTERN = re.compile(rb"[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]")
_SAMPLE_WORDS = 2000
_MIN_LETTERS_IF_RARE = 16
_ADVICE = Message("save it as UTF-8, or set `encoding` in a mapping")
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
    start = next(blocks := iter(blocks), b"")
    words = non_ascii_words(chain([start], blocks))
    if sum(is_utf8([word]) for word in words) > len(words) / 4:
        raise _refusal(file, Message("is partly UTF-8 and partly not; {advice}", advice=_ADVICE))
    if by_units := [name for name in _CYRILLIC if any(_has_word(start, unit.encode(name)) for unit in _UNITS)]:
        return _ranked(words, by_units)[0][1]
    # Accents stand among plain letters, and Cyrillic words have none.
    cyrillic = sum(bool(re.fullmatch(rb"[\x80-\xff]{2,}|.*[\x80-\xff]{4}.*", word)) for word in words)
    accented = sum(bool(re.search(rb"[A-Za-z]{2}[\xc0-\xff]|[\xc0-\xff][A-Za-z]{2}", word)) for word in words)
    has_lone_letter = any(re.fullmatch(rb"[\xc0-\xd6\xd8-\xff]", word) for word in words)
    other_script = _refusal(
        file, Message("is not in Unicode, nor in a Cyrillic or Latin code page; {advice}", advice=_ADVICE)
    )
    # A lone letter could be either, and so ends as a choice for the user below.
    if accented > cyrillic or not (cyrillic or has_lone_letter):
        if latin := next((name for name in _LATIN if _is_one_language(words, name)), None):
            return latin
        if sum(bool(_NOT_WESTERN.search(word)) for word in words) > len(words) / 3:
            raise other_script
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", b"".join(words)) else "cp1252"
    (best_score, best), (other_score, runner_up), *_ = _ranked(words, list(_CYRILLIC)) * 2
    texts = [word.decode(best, "replace") for word in words]
    if sum(len(text) for text in texts if not _is_cyrillic_word(text)) > sum(map(len, words)) / 3:
        raise other_script
    # A few words of another script can pass for Cyrillic in one rare code page or another.
    is_too_little = _CYRILLIC[best] and sum(map(len, words)) < _MIN_LETTERS_IF_RARE
    if best_score - other_score < 1 or not cyrillic or is_too_little:
        choices = ", ".join(f"{words[0].decode(name, 'replace')!r} ({name})" for name in (best, runner_up, "cp1252"))
        raise _refusal(file, Message("could hold any of {choices}; {advice}", choices=choices, advice=_ADVICE))
    return best


def _refusal(file: str, cause: str) -> BadFile:
    return BadFile(Fault(file, cause, mapping_key="encoding"))


def _has_word(text: bytes, word: bytes) -> bool:
    return re.search(rb"(?<![A-Za-z\x80-\xff])" + re.escape(word) + rb"(?![A-Za-z\x80-\xff])", text) is not None


def _ranked(words: list[bytes], names: list[str]) -> list[tuple[float, str]]:
    """The score and the name of each code page, the best first. Of those that give the same text, only one counts."""
    by_text = {tuple(word.decode(name, "replace") for word in words): name for name in reversed(names)}
    return sorted(((sum(map(_score, texts)) + _CYRILLIC[name], name) for texts, name in by_text.items()), reverse=True)


def _is_one_language(words: list[bytes], name: str) -> bool:
    """Whether, in this Latin code page, all the words have the letters of one language, and capitals only in place."""
    texts = [word.decode(name, "replace").strip("«»“”„\xa0") for word in words]
    letters = {letter for text in texts for letter in _SIGNS.sub("", text) if not letter.isascii()}
    has_inner_capital = any(
        letter.isupper() and not letter.isascii() for text in texts if not text.isupper() for letter in text[1:]
    )
    # Read in the wrong code page, letters often turn into signs, which then stand inside words.
    has_inner_sign = any(re.search(r"[^\W\d][°±«»“”„…€£§©®][^\W\d]", text) for text in texts)
    fits = any(letters <= {*alphabet, *alphabet.upper()} for alphabet in _LATIN[name])
    return fits and not has_inner_capital and not has_inner_sign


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
