"""Works out which of our columns each of a file's headings means, and in what unit.

The English, Russian and Ukrainian headings that are recognised are listed in `headings.toml`.
"""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path

from readers.tabular.mappings import FileMapping
from readers.values import units

# The column that a file of rejected rows adds. It is always ignored, so that the file can be mended and imported.
REJECTED_BECAUSE = "rejected_because"


@dataclass(frozen=True)
class Match:
    """Where one of our columns is in a file: its position, its heading there, and the unit that the heading names."""

    index: int
    heading: str
    unit: str | None = None


@dataclass
class Header:
    """A file's headings, and what they were found to mean."""

    headings: Sequence[str]
    # By our name for the column.
    matches: dict[str, Match] = field(default_factory=dict)
    # Our name and the heading, for each further heading of a column that is matched already.
    repeats: list[tuple[str, str]] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)


def normalise(heading: str) -> str:
    """A heading as lower-case words with single spaces and no punctuation, the form in which headings are compared."""
    text = unicodedata.normalize("NFC", heading).lower().replace("ё", "е").replace("º", "°")
    return " ".join(re.findall(r"[^\W_]+|[°%№@]", re.sub("['’ʼ]", "", text)))


def match_headings(headings: Sequence[str], names: Collection[str], mapping: FileMapping) -> Header:
    """Matches a line of headings to our columns `names`. A column that the mapping names is matched only by that."""
    header, spellings = Header(headings), _spellings(tuple(names))
    ignored = {normalise(heading) for heading in (*mapping.ignore, REJECTED_BECAUSE)} | {""}
    mapped = {name: normalise(heading) for name, heading in mapping.columns.items()}
    # Our own names go first, so that they win over a heading that only resembles one.
    for index, heading in sorted(enumerate(headings), key=lambda item: item[1].lower() not in names):
        words = normalise(heading[:200])
        meanings = [(name, _unit_in(words, name)) for name, mapped_words in mapped.items() if mapped_words == words]
        if not meanings:
            if words in ignored or "*" in mapping.ignore:
                continue
            if (meaning := _meaning(words, spellings)) is None or meaning[0] in mapped:
                header.unknown.append(heading)
                continue
            meanings = [meaning]
        for name, unit in meanings:
            if name in header.matches:
                header.repeats.append((name, heading))
            else:
                header.matches[name] = Match(index, heading, unit)
    return header


def nearest_column(heading: str, names: Collection[str], cutoff: float) -> str | None:
    """The one of our columns that an unknown heading most resembles, if the likeness (0 to 1) reaches `cutoff`."""
    spellings, words = _spellings(tuple(names)), normalise(heading[:200])
    stem, _, last = words.rpartition(" ")
    if stem in spellings and units.conversions_for(spellings[stem]) and len(last) <= 4:
        # A known quantity in a unit that is not.
        return spellings[stem]
    close = get_close_matches(stem if last in units.ALL_SPELLINGS and stem else words, spellings, n=1, cutoff=cutoff)
    return spellings[close[0]] if close else None


def _unit_in(words: str, name: str) -> str | None:
    last = words.rpartition(" ")[2]
    return last if last in units.conversions_for(name) else None


def _meaning(words: str, spellings: dict[str, str]) -> tuple[str, str | None] | None:
    """The column that a normalised heading means, and the unit that it ends in, if any."""
    if words in spellings:
        return spellings[words], _unit_in(words, spellings[words])
    stem, _, last = words.rpartition(" ")
    name = spellings.get(stem.removesuffix(" in"))
    return (name, last) if name and last in units.conversions_for(name) else None


@lru_cache(maxsize=32)
def _spellings(names: tuple[str, ...]) -> dict[str, str]:
    """Each of these columns by every normalised heading that means it, with and without spaces."""
    spellings = {normalise(alias): name for name in names for alias in _aliases().get(name, ())}
    spellings |= {spelling.replace(" ", ""): name for spelling, name in spellings.items()}
    return spellings | {spelling: name for name in names for spelling in (normalise(name), name.replace("_", ""))}


@cache
def _aliases() -> dict[str, list[str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
