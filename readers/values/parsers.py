"""One cell's text to one checked value. Each parser raises ValueError with the cause."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from exposure.model.errors import suggestion
from exposure.model.value_ranges import MAX_CODE_LENGTH, ValueRange
from readers.values import dates, numbers

Parser = Callable[[str], object]

_TRUTH = dict.fromkeys(("true", "yes", "y", "1", "1.0", "да", "так", "истина", "істина"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0", "нет", "ні", "ложь", "хибність"), False
)
_SYNONYMS = {
    word: ours
    for ours, words in {
        "active": "действует действующая действующий работает діє діюча діючий працює",
        "planned": "планируется проект проектируемая планується запланована",
        "standby": "резерв резервная резервна",
        "dismantled": "демонтирована демонтирован демонтована демонтовано",
        "cellular": "сотовая стільникова",
        "radar": "рлс радар",
        "tv_analogue": "tv_analog",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True)
class Number:
    """The table reader knows this parser, and settles the cell's unit and decimal mark for it."""

    span: ValueRange

    def __call__(self, text: str) -> float:
        return self.checked(numbers.parse(text), text)

    def checked(self, value: float, text: str) -> float:
        if value not in self.span:
            raise ValueError(f"{text} is out of range: it must be {self.span}")
        return value + 0.0


class WholeNumber(Number):
    def checked(self, value: float, text: str) -> int:
        if not super().checked(value, text).is_integer():
            raise ValueError(f"{text} is not a whole number")
        return int(value)


@dataclass(frozen=True)
class Band:
    low_mhz: float
    high_mhz: float


class Frequency(Number):
    """In a table, a cell such as `1805-1880` gives a `Band`."""


def number(span: ValueRange) -> Callable[[str], float]:
    return Number(span)


def whole_number(span: ValueRange) -> Callable[[str], float]:
    return WholeNumber(span)


def choice(known: tuple[str, ...]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        word = text.lower()
        for spelling in (word, re.sub(r"[\s-]+", "_", word), _SYNONYMS.get(word)):
            if spelling is not None and spelling in known:
                return spelling
        raise ValueError(f"{text!r} is not one of {', '.join(known)}{suggestion(word, known)}")

    return parse


def truth(text: str) -> bool:
    if text.lower() not in _TRUTH:
        raise ValueError(f"{text!r} is neither true nor false")
    return _TRUTH[text.lower()]


def code(text: str) -> str:
    if len(text) > MAX_CODE_LENGTH:
        raise ValueError(f"is {len(text)} characters long; the most is {MAX_CODE_LENGTH}")
    if re.fullmatch(r"\d[.,]\d+E\+\d\d", text):
        raise ValueError(f"{text!r} is a long code that a spreadsheet has rounded; format the column as text")
    return text


def past_date(today: date) -> Callable[[str], date]:
    def parse(text: str) -> date:
        if (day := dates.parse(text)) > today:
            raise ValueError(f"{day} is in the future")
        return day

    return parse
