"""The units of an instrument's readings, as they are written in a cell, a heading or a note."""

import re

from exposure.measurement.readings import UNITS

_IN_LATIN = {"мкв": "uv", "мв": "mv", "кв/": "kv/", "ма/": "ma/", "в/": "v/", "а/": "a/", "vт": "w", "вт": "w"}
_IN_LATIN |= {"кв.см": "cm2", "кв.м": "m2", "см": "cm", "м": "m"}
_OURS = {unit.lower(): unit for unit in UNITS}
# Any unit of field strength or flux density, whether or not a protocol can be in it.
UNIT = re.compile(
    r"(?<![^\W\d_])(?:db|дб)?\(?(?:[uµμmkn]|мк|м|к)?(?:[vaw]|вт|в|а)"
    r"\s?/\s?(?:кв\. ?)?(?:c?m|с?м)(?:\^?[2²])?(?![^\W\d_])",
    re.IGNORECASE,
)


def spelling(text: str) -> str:
    """A unit as `UNITS` spells it, or as it is written if it is none of those."""
    latin = text.lower().translate(str.maketrans("µμ²", "uu2", "^ "))
    for cyrillic, same in _IN_LATIN.items():
        latin = latin.replace(cyrillic, same)
    return _OURS.get(latin, text)


def units_in(text: str) -> list[str]:
    """The different units that a text names."""
    return list(dict.fromkeys(spelling(match[0]) for match in UNIT.finditer(text)))
