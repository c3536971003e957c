"""Reads a spreadsheet's number formats for what they say beyond digits: a percentage, a unit or a side of the globe.

The format codes are those of ECMA-376, part 1, 18.8.31.
"""

import operator
import re
from dataclasses import dataclass
from functools import lru_cache

from readers.values.numbers import Formatted

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|[eE][+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}


@dataclass(frozen=True)
class _Section:
    """The part of a format for some values: those that meet `condition`, or by default those of one sign."""

    condition: tuple[str, float] | None
    # The words that are shown with the number, and what the stored number is multiplied by to be shown.
    words: str
    factor: float


def has_words(code: str) -> bool:
    """Whether the format shows any number with a unit or other words."""
    return any(section.words for section in _sections(code))


def with_format(value: float, stored: str, code: str) -> str:
    """A number's text `stored`, or the number as a `Formatted` with its words, if the format shows it with any."""
    sections = _sections(code)
    if sections[0].condition:
        met = (s for s in sections if not s.condition or _COMPARISONS[s.condition[0]](value, s.condition[1]))
        section = next(met, sections[-1])
    else:
        section = sections[1] if value < 0 and len(sections) > 1 else sections[0]
        # As in 0.00" N";0.00" S", where the word stands for the sign.
        value = abs(value) if section.words != sections[0].words and section.words else value
    return with_words(value * section.factor, stored, section.words)


def with_words(shown: float, stored: str, words: str) -> str:
    """The number that is shown, with its words; or just the text `stored`, if there are none."""
    if not words:
        return stored
    text = Formatted(f"{shown:.15g} {words}")
    text.stored = stored
    return text


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    # A fourth section is for text.
    return [_section(tokens) for tokens in groups[:3]]


def _section(tokens: list[str]) -> _Section:
    # A symbol of currency, such as [$kW-409], is a common way to show any unit.
    tokens = [re.sub(r"^\[\$([^-\]]*).*", r'"\1"', token) for token in tokens]
    condition = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    digits = "".join(token for token in tokens if token in "0#?,.")
    literals = (
        token.strip('"\\') for token in tokens if token[0] in '"\\' or (len(token) == 1 and token not in "0#?,.")
    )
    words = " ".join(re.findall(r"[^\W\d_][\w/^²]*|%|(?<![°\d])['′]$", "".join(literals).strip()))
    # Each comma after the last digit shows the number in thousands.
    factor = 100 ** tokens.count("%") / 1000 ** (len(digits) - len(digits.rstrip(",")))
    return _Section(condition and (condition[1], float(condition[2])), words, factor)
