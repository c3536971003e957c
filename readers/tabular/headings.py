"""Works out which of our columns each of a file's headings means, and in what unit.

The English, Russian and Ukrainian headings that are recognised are listed in `headings.toml`, and the words that
they are compared by in `heading_words.toml`.
"""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, lru_cache
from itertools import dropwhile
from pathlib import Path
from typing import Any

from readers.tabular.heading_units import units_in, words_of
from readers.tabular.mappings import FileMapping
from readers.values import reading_units, units

# The column that a file of rejected rows adds. It is always ignored, so that the file can be mended and imported.
REJECTED_BECAUSE = "rejected_because"

_POSITION_SUFFIX = re.compile(r"#\d+$")
_MAX_LENGTH = 200


@dataclass(frozen=True)
class Match:
    """Where one of our columns is in a file: its position, its heading there, and the unit that the heading names."""

    index: int
    heading: str
    unit: str | None = None
    # Where each cell holds two of our columns, such as both tilts: 0 if this is the first of them, and 1 if not.
    half: int | None = None

    def unit_with(self, name: str, mapping: FileMapping) -> str | None:
        """The unit of the column `name`: the heading's, unless that is none or is vague, and then the mapping's."""
        return self.unit if self.unit and not units.is_vague(name, self.unit) else mapping.unit(name) or self.unit


@dataclass
class Header:
    """A file's headings, and what they were found to mean. An empty or repeated heading ends in its position: "#4"."""

    headings: Sequence[str]
    # By our name for the column.
    matches: dict[str, Match] = field(default_factory=dict)
    # Our name and the heading, for each further heading of a column that is matched already.
    repeats: list[tuple[str, str]] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    # The same for a heading that means a column which the mapping takes from another.
    outranked: list[tuple[str, str]] = field(default_factory=list)
    # By our name, and then by such as "minutes" or "unit": the columns that hold a part of another.
    parts: dict[str, dict[str, Match]] = field(default_factory=dict)
    # The keys of the mapping's `columns` whose headings are here.
    mapped: set[str] = field(default_factory=set)


def normalise(heading: str) -> str:
    """A heading as lower-case words with single spaces and no punctuation, the form in which headings are compared."""
    text = unicodedata.normalize("NFC", heading).lower().replace("ё", "е").replace("º", "°")
    return " ".join(re.findall(r"[^\W_]+|[°%№@]", re.sub("['’ʼ]", "", text)))


def as_written(heading: str) -> str:
    """One of a `Header`'s headings without the position that was added to it. It is empty if the column has none."""
    return _POSITION_SUFFIX.sub("", heading)


def distinct(headings: Sequence[str]) -> list[str]:
    """The headings, with its position added to each one that is empty or is like an earlier one."""
    seen, labels = set[str](), []
    for number, heading in enumerate(headings, 1):
        labels.append(heading if heading and heading not in seen else f"{heading}#{number}")
        seen.add(heading)
    return labels


def match_headings(headings: Sequence[str], names: Collection[str], mapping: FileMapping) -> Header:
    """Matches a line of headings to our columns `names`. A heading that the mapping names outranks any other."""
    header, known = Header(distinct(headings)), tuple(names)
    ignored = {normalise(heading) for heading in (*mapping.ignore, REJECTED_BECAUSE)}
    mapped = _mapped_columns(header.headings, mapping)
    header.mapped = {name for found in mapped.values() for name in found}
    # Our own names go first, so that they win over a heading that only resembles one.
    for index, heading in sorted(enumerate(header.headings), key=lambda item: item[1].lower() not in names):
        written = headings[index]
        if not (meanings := mapped.get(index, [])):
            if "*" in mapping.ignore or normalise(heading) in ignored or (written and normalise(written) in ignored):
                continue
            meaning = meaning_of(as_written(written), known)
            if meaning is None:
                header.unknown.append(heading)
            elif meaning in header.mapped:
                header.outranked.append((meaning, heading))
            else:
                meanings = [meaning]
        for name in meanings:
            if name not in names:
                whole, _, part = name.rpartition("_")
                header.parts.setdefault(whole, {})[part] = Match(index, heading)
            elif name in header.matches:
                header.repeats.append((name, heading))
            else:
                stated = units_in(written, name)
                header.matches[name] = Match(index, heading, stated[0] if len(stated) == 1 else None)
    return header


def _mapped_columns(headings: Sequence[str], mapping: FileMapping) -> dict[int, list[str]]:
    """By position, the keys of the mapping's `columns` that name each heading.

    A mapping's heading also serves for one that adds a unit to it, if no heading is just the same.
    """
    found: dict[int, list[str]] = {}
    forms = [(normalise(heading), normalise(as_written(heading))) for heading in headings] if mapping.columns else []
    for name, wanted in mapping.columns.items():
        words = normalise(wanted)
        with_units = {f"{words} {unit.lower()}" for unit in units.conversions_for(name)}
        same = [index for index, form in enumerate(forms) if words in form and (words or headings[index] == wanted)]
        for index in same or [index for index, form in enumerate(forms) if form[1] in with_units]:
            # Of two columns with one heading, a mapping may ignore either.
            if headings[index] not in mapping.ignore or len(same) < 2:
                found.setdefault(index, []).append(name)
    return found


@lru_cache(maxsize=4096)
def meaning_of(heading: str, names: tuple[str, ...]) -> str | None:
    """The one of our columns that a heading means. Its words may be in any order, abbreviated, and with a unit."""
    if len(heading) > _MAX_LENGTH or not re.search(r"[^\W\d]", heading):
        return None
    spellings, words = _spellings(names), [word.lower() for word in words_of(heading)]
    if name := spellings.get(normalise(heading)):
        return name
    if (name := spellings.get(normalise(reading_units.UNIT.sub("", heading)), "")).startswith("reading_"):
        return name
    # A heading over a group of columns, such as "Antenna", adds nothing to one that names a quantity.
    ungrouped = list(dropwhile(word_list("groups").__contains__, words))
    for kept in [words] if ungrouped == words else [words, ungrouped]:
        for unit_words in _unit_words(names):
            rest = [word for word in kept if word not in unit_words and not (unit_words and word in ("in", "в", "у"))]
            if unit_words and rest == kept:
                continue
            # A preposition may lead to the unit, or belong to the name, as in «Потери в фидере, дБ».
            whole = "".join(word for word in kept if word not in unit_words)
            name = spellings.get(_key(rest)) or spellings.get("".join(rest)) or spellings.get(whole)
            if name and (not unit_words or unit_words == _unit_words_of(name)):
                return name if kept == words or name in word_list("grouped") else None
    return None


def is_elevation(heading: str) -> bool:
    """Whether a tilt's heading says that it is an angle above the horizon, and not below."""
    return has_word(heading, "upward")


def has_word(heading: str, list_name: str) -> bool:
    """Whether the heading has a word or a phrase of one of the lists in `heading_words.toml`."""
    spaced = re.sub(r"(?<=[a-zа-я])(?=[A-ZА-Я])|(?<=[A-Za-z])(?=[а-я])|(?<=[^\W\d])(?=\d)", " ", heading[:1000])
    return any(_pattern(list_name).search(normalise(text)) for text in (heading[:1000], spaced))


def nearest_column(heading: str, names: Collection[str], cutoff: float) -> str | None:
    """The one of our columns that an unknown heading most resembles, if the likeness (0 to 1) reaches `cutoff`."""
    spellings, words = _spellings(tuple(names)), normalise(heading[:_MAX_LENGTH])
    stem, _, last = words.rpartition(" ")
    if stem in spellings and units.conversions_for(spellings[stem]) and len(last) <= 4:
        # A known quantity in a unit that is not.
        return spellings[stem]
    candidates = [spelling for spelling in spellings if "|" not in spelling]
    close = get_close_matches(stem if last in units.ALL_SPELLINGS and stem else words, candidates, n=1, cutoff=cutoff)
    return spellings[close[0]] if close else None


def _key(words: Sequence[str]) -> str:
    """The form in which headings are compared when their words are abbreviated, or in another order."""
    text = " ".join(words).replace("ё", "е").replace("кол во", "кол")
    return "|".join(sorted(_words()["abbreviations"].get(word, word) for word in text.split()))


@cache
def _unit_words_of(name: str) -> frozenset[str]:
    return frozenset(map(str.lower, units.conversions_for(name)))


@lru_cache(maxsize=32)
def _unit_words(names: tuple[str, ...]) -> list[frozenset[str]]:
    """No words at all, and then the spellings of the units of each kind of quantity among these columns."""
    return list(dict.fromkeys([frozenset(), *map(_unit_words_of, names)]))


@lru_cache(maxsize=32)
def _spellings(names: tuple[str, ...]) -> dict[str, str]:
    """Each of these columns by every heading that means it: normalised, without spaces, and as a `_key`."""
    # The height of a building is its own in a file of buildings, and something else in any other.
    aliases = _aliases() | (
        {"height_m": _aliases()["height_m"] + _aliases()["building_height_m"]} if "floors" in names else {}
    )
    pairs = [(alias, name) for name in names for alias in aliases.get(name, ())] + [(name, name) for name in names]
    spellings: dict[str, str] = {}
    for alias, name in pairs:
        forms = normalise(alias), normalise(alias).replace(" ", ""), _key(words_of(alias.lower()))
        spellings |= dict.fromkeys(forms[:2] if re.search("[№@]", alias) else forms, name)
    return spellings


@cache
def word_list(name: str) -> frozenset[str]:
    """One of the lists in `heading_words.toml`."""
    return frozenset(entry.strip() for entry in _words()[name].split(","))


@cache
def _pattern(list_name: str) -> re.Pattern[str]:
    entries = (re.escape(entry).replace(r"\*", r"\w*") for entry in sorted(word_list(list_name)))
    return re.compile(rf"(?<!\w)(?:{'|'.join(entries)})(?!\w)")


@cache
def _words() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("heading_words.toml").read_text("utf-8"))


@cache
def _aliases() -> dict[str, list[str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
