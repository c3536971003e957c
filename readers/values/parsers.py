"""Parsers, each of which turns one cell's text into one checked value, or raises ValueError with the cause."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time

from exposure.model.value_ranges import MAX_CODE_LENGTH, ValueRange
from readers.files.errors import NeedsMapping
from readers.files.messages import Message, suggestion
from readers.values import dates, numbers

Parser = Callable[[str], object]

_BOOLEANS = dict.fromkeys(("true", "yes", "y", "1", "1.0", "да", "так", "истина", "істина"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0", "нет", "ні", "ложь", "хибність"), False
)
_DITTO = re.compile(r"""[-–— ]*(?://|["»«〃„”″]|'')[-–— ]*|то же|те саме|ditto""", re.IGNORECASE)
# Other words for an antenna's status or service, and for what its height is measured from.
_SYNONYMS = {
    word: our_word
    for our_word, words in {
        "active": "действует действующая действующий работает діє діюча діючий працює",
        "planned": "планируется проект проектируемая планується запланована",
        "standby": "резерв резервная резервна",
        "dismantled": "демонтирована демонтирован демонтована демонтовано",
        "cellular": "сотовая стільникова",
        "radar": "рлс радар",
        "tv_analogue": "tv_analog",
        "ground": "agl земля земли землі",
        "roof": "rooftop крыша крыши кровля кровли дах даху покрівля",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True)
class Number:
    """A parser of numbers within a range.

    The table reader recognises this class. It settles a cell's unit and decimal mark itself, and then calls `checked`.
    """

    value_range: ValueRange

    def __call__(self, text: str) -> float:
        return self.checked(numbers.parse(text), text)

    def checked(self, value: float, text: str) -> float:
        """The value, if it is in range. `text` is how a fault quotes it."""
        if value not in self.value_range:
            raise ValueError(
                Message("{cell} is out of range: it must be {range}", cell=text, range=range_text(self.value_range))
            )
        # Adding zero turns -0.0 into 0.0.
        return value + 0.0


class WholeNumber(Number):
    """A parser of whole numbers within a range."""

    def checked(self, value: float, text: str) -> int:
        """The value as an int, if it is whole and in range."""
        if not super().checked(value, text).is_integer():
            raise ValueError(Message("{cell} is not a whole number", cell=text))
        return int(value)


@dataclass(frozen=True)
class Band:
    """A range of frequencies, given in place of one frequency."""

    low_mhz: float
    high_mhz: float


class Frequency(Number):
    """A parser of frequencies in MHz. In a table, a cell such as `1805-1880` gives a `Band`."""


class Height(Number):
    """A parser of an antenna's height. In a table, a cell such as `28/4` is above the ground, and then the roof."""


@dataclass(frozen=True)
class Below:
    """A reading that was written as less than a figure, such as `<0.18`."""

    figure: float


@dataclass(frozen=True)
class InUnit:
    """A reading, a number or a `Below`, that was written with its unit."""

    reading: object
    unit: str


class Level(Number):
    """A parser of an instrument's readings. In a table, `<0.18` gives a `Below`, and `3 V/m` an `InUnit`."""


def range_text(value_range: ValueRange) -> str:
    """The range in words, to follow "it must be"."""
    if value_range.low_excluded:
        return Message("over {low:g} and at most {high:g}", low=value_range.low, high=value_range.high)
    return Message("from {low:g} to {high:g}", low=value_range.low, high=value_range.high)


def number(value_range: ValueRange) -> Callable[[str], float]:
    """A parser of numbers within the range."""
    return Number(value_range)


def whole_number(value_range: ValueRange) -> Callable[[str], float]:
    """A parser of whole numbers within the range."""
    return WholeNumber(value_range)


def choice(choices: tuple[str, ...]) -> Callable[[str], str]:
    """A parser that gives one of the choices. It accepts any letter case, and some Russian and Ukrainian words."""

    def parse(text: str) -> str:
        word = text.lower()
        for spelling in (word, re.sub(r"[\s-]+", "_", word), _SYNONYMS.get(word)):
            if spelling is not None and spelling in choices:
                return spelling
        listed, hint = ", ".join(choices), suggestion(word, choices)
        cause = Message("{cell!r} is not one of {choices}{hint}", cell=text, choices=listed, hint=hint)
        raise NeedsMapping(cause, "replace")

    return parse


def boolean(text: str) -> bool:
    """True or false, from the usual English, Russian and Ukrainian words, or from 1 or 0."""
    if text.lower() not in _BOOLEANS:
        raise NeedsMapping(Message("{cell!r} is neither true nor false", cell=text), "replace")
    return _BOOLEANS[text.lower()]


def code(text: str) -> str:
    """The text itself as a record's code, unless it is too long or a spreadsheet has turned it into 1.23E+11."""
    if len(text) > MAX_CODE_LENGTH:
        raise ValueError(
            Message("is {count} characters long; the most is {most}", count=len(text), most=MAX_CODE_LENGTH)
        )
    if _DITTO.fullmatch(text):
        raise ValueError(Message("{cell!r} stands for the cell above; write that out", cell=text))
    if re.fullmatch(r"\d[.,]\d+E\+\d\d", text):
        raise ValueError(
            Message("{cell!r} is a long code that a spreadsheet has rounded; format the column as text", cell=text)
        )
    return text


def past_date(today: date) -> Callable[[str], date]:
    """A parser of dates that are no later than `today`."""

    def parse(text: str) -> date:
        if (day := dates.parse(text)) > today:
            raise ValueError(Message("{day} is in the future", day=str(day)))
        return day

    return parse


def date_and_time(text: str) -> date | datetime:
    """A date, with its time of day if one follows. Midnight is none, since a spreadsheet gives that to a bare date."""
    day, time_of_day = dates.parse(text), dates.time_part(text)
    moment = dates.parse_time(time_of_day) if time_of_day else time()
    return day if moment == time() else datetime.combine(day, moment)
