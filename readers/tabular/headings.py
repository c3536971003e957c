"""Which of our columns a heading means, and in what unit."""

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

# The column that a file of rejects adds, so that it can be mended and imported as it is.
REJECTED_BECAUSE = "rejected_because"


@dataclass(frozen=True)
class Match:
    index: int
    heading: str
    unit: str | None = None


@dataclass
class Header:
    """`repeats` are further headings for a column that is matched already."""

    headings: Sequence[str]
    matches: dict[str, Match] = field(default_factory=dict)
    repeats: list[tuple[str, str]] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)


def plain(heading: str) -> str:
    text = unicodedata.normalize("NFC", heading).lower().replace("ё", "е").replace("º", "°")
    return " ".join(re.findall(r"[^\W_]+|[°%№@]", re.sub("['’ʼ]", "", text)))


def match(headings: Sequence[str], names: Collection[str], mapping: FileMapping) -> Header:
    header, known = Header(headings), _spellings(tuple(names))
    ignored = {plain(heading) for heading in (*mapping.ignore, REJECTED_BECAUSE)} | {""}
    mapped = {name: plain(heading) for name, heading in mapping.columns.items()}
    # Our own names go first, so that they win over a heading that only resembles one.
    for index, heading in sorted(enumerate(headings), key=lambda item: item[1].lower() not in names):
        words = plain(heading[:200])
        found = [(name, _unit(words, name)) for name, theirs in mapped.items() if theirs == words]
        if not found:
            if words in ignored or "*" in mapping.ignore:
                continue
            if (meaning := _meaning(words, known)) is None or meaning[0] in mapped:
                header.unknown.append(heading)
                continue
            found = [meaning]
        for name, unit in found:
            if name in header.matches:
                header.repeats.append((name, heading))
            else:
                header.matches[name] = Match(index, heading, unit)
    return header


def nearest(heading: str, names: Collection[str], cutoff: float) -> str | None:
    known, words = _spellings(tuple(names)), plain(heading[:200])
    stem, _, last = words.rpartition(" ")
    if stem in known and units.of(known[stem]) and len(last) <= 4:
        # A known quantity in a unit that is not.
        return known[stem]
    close = get_close_matches(stem if last in units.ALL and stem else words, known, n=1, cutoff=cutoff)
    return known[close[0]] if close else None


def _unit(words: str, name: str) -> str | None:
    last = words.rpartition(" ")[2]
    return last if last in units.of(name) else None


def _meaning(words: str, known: dict[str, str]) -> tuple[str, str | None] | None:
    if words in known:
        return known[words], _unit(words, known[words])
    stem, _, last = words.rpartition(" ")
    name = known.get(stem.removesuffix(" in"))
    return (name, last) if name and last in units.of(name) else None


@lru_cache(maxsize=32)
def _spellings(names: tuple[str, ...]) -> dict[str, str]:
    known = {plain(alias): name for name in names for alias in _aliases().get(name, ())}
    known |= {spelling.replace(" ", ""): name for spelling, name in known.items()}
    return known | {spelling: name for name in names for spelling in (plain(name), name.replace("_", ""))}


@cache
def _aliases() -> dict[str, list[str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
