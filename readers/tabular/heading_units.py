"""Finds the unit that a heading states, wherever in it that stands."""

import re
import unicodedata

from readers.values import units

_WORD = re.compile(r"[^\W\d_]+|\d+|[°%]")
# Sides of the globe, such as "ю. ш.", which would otherwise be two words.
_SIDE = re.compile(r"\b(с|ю|пн|пд)\.? ?(ш)\b|\b(в|з|сх|зх)\.? ?(д)\b", re.IGNORECASE)
# A unit that is run together with the word before it, as in FreqTxMHz or ERPkW.
_JOINED = re.compile(r"(?<=[^\W\d_]{2})(?:(?i:[kmg]hz|dbm|dbw|dbd|dbi|kw|watts|квт|дбм)|(?<=[a-z])(?:Ft|Feet|MW|W))\b")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]|,([^,]{1,20})$")
# What a level may be divided by, so that it is no longer a power or a loss.
_PER = re.compile(r"([^\W\d_]+)\s*/\s*\d*\s*([^\W\d_]+)")
_THOUSANDS = r"\b(?:тыс|тис|thousands?|[kк](?=\W+(?:вт|w)\b))\b|[x×*]\s?10+\b|\b10\^?[3³]|\b(?:kilo|кило|кіло)\W"
_PACKED_ANGLE = re.compile(r"(?i)d+\W?mm\W?(?:ss)?|г+\W?мм\W?(?:сс)?|\bdms\b")
# By our unit for a column.
_UNCLEAR = {
    "w": re.compile(rf"(?i)(?<![^\W\d_])(?:db|дб)(?![^\W\d_])|\b(?:k[вb]т|кb[тt]|kbt)\b|{_THOUSANDS}"),
    "db": re.compile(r"(?i)%|(?:per|на|/)\s*(?:100\s*)?(?:[mм]|metre|meter|метр)\b"),
    "m": re.compile(r"(?i)\b(?:yds?|yards?|dm|дм)\b"),
    "latitude": _PACKED_ANGLE,
    "longitude": _PACKED_ANGLE,
}
_MAX_LENGTH = 1000


def words_of(heading: str) -> list[str]:
    """A heading's words, numbers and signs of degrees and per cent, in their own letter case."""
    text = unicodedata.normalize("NFC", heading[:_MAX_LENGTH]).replace("º", "°")
    text = re.sub(r"[(\[]['′][)\]]", " ft", text)
    text = _SIDE.sub(lambda side: "".join(filter(None, side.groups())), re.sub("['’ʼ]", "", text))
    return _WORD.findall(_JOINED.sub(r" \g<0>", text))


def units_in(heading: str, name: str, is_note: bool = False) -> list[str]:
    """The different units of our column `name` that the heading states. More than one leaves the unit in doubt.

    Megawatts or milliwatts in a letter case that does not tell which are given as both.
    """
    conversions, words = units.conversions_for(name), words_of(heading)
    if not is_note and _unclear_unit(heading, name):
        return []
    own_words = name.split("_")
    # Under our own name for a column, a unit may still follow.
    if [word.lower() for word in words[: len(own_words)]] == own_words and _has_unit(words[len(own_words) :], name):
        words = words[len(own_words) :]
    found: dict[units.Conversion, str] = {}
    for position, word in enumerate(words):
        unit, before = units.spelling_of(word), words[position - 1].lower() if position else ""
        is_shouted = unit == "MW" and heading.isupper() and any(len(other) > 4 for other in words)
        if "MW" in conversions and (unit in units.MEGA_OR_MILLI or is_shouted):
            return ["MW", "mW"]
        # In a note, one that follows a number belongs to that, as in "Antennas at 2.1 GHz".
        is_of_number = is_note and before.isdigit() and bool(re.search(rf"{before} ?{re.escape(word)}", heading))
        if unit in conversions and not is_of_number and not _is_mere_letter(word, before, heading, name):
            found.setdefault(conversions[unit], unit)
    precise = [unit for unit in found.values() if not units.is_vague(name, unit)]
    return precise or list(found.values())


def foreign_unit(heading: str, name: str) -> str | None:
    """A unit in the heading that the column `name` cannot be converted from, such as dBm/MHz for a power."""
    conversions = units.conversions_for(name)
    if unclear := _unclear_unit(heading, name):
        return unclear
    if not conversions or name in ("latitude", "longitude", "carriers"):
        return None
    for per in _PER.finditer(heading[:_MAX_LENGTH]):
        over, under = map(units.spelling_of, per.groups())
        if over in conversions and under in units.ALL_SPELLINGS and under not in conversions:
            return per[0]
    stated = (units.spelling_of((match[1] or match[2]).strip(" .")) for match in _BRACKETED.finditer(heading))
    foreign = [unit for unit in stated if len(unit) > 1 and unit in units.ALL_SPELLINGS and unit not in conversions]
    return foreign[0] if foreign and not units_in(heading, name) else None


def _unclear_unit(heading: str, name: str) -> str | None:
    """The part of a heading that changes its unit in a way that is not worked out, as in "dB(W)" or "x1000 W"."""
    pattern = _UNCLEAR.get(name.rpartition("_")[2])
    return match[0] if pattern and (match := pattern.search(heading[:_MAX_LENGTH])) else None


def _has_unit(words: list[str], name: str) -> bool:
    return any(units.spelling_of(word) in units.conversions_for(name) for word in words)


def _is_mere_letter(word: str, before: str, heading: str, name: str) -> bool:
    """Whether a word that spells a unit is none here, like the letters in "w/o", "N/S", "D M S" or "W is negative"."""
    if name in ("latitude", "longitude") and not units.is_vague(name, word.lower()):
        return before == "m" or bool(re.search(r"[/+=]|(?<!\w)-|-(?!\w)|negative|minus|минус", heading.lower()))
    return word.lower() == "w" and "w/o" in heading.lower()
