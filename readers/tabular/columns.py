"""Parses the cells of one column of one table, by the file's units and conventions."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from readers.tabular.conventions import Conventions
from readers.values import bands, dates, numbers, parsers, units

_EMPTY = frozenset(("", "nan", "-", "--", "–", "—", "н/д", "н.д.", "n/a", "null", "нет данных", "немає даних"))
# These mean empty only in a column of numbers. Elsewhere they could be a name or an answer.
_EMPTY_UNLESS_TEXT = frozenset(("na", "none", "n.a.", "нет", "немає"))
_NUMBER_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([^\W\d]+|[°%'′])\.?", re.DOTALL)
_FEET_AND_INCHES = re.compile(r"(\d+)['′]\s*(\d+(?:\.\d+)?)[\"″]")
_ESCAPED_FORMULA = re.compile(r"'+[=+\-@]")
_QUOTED_AS_FORMULA = re.compile(r'="([^"]*)"')
# Characters that PostgreSQL cannot store.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_TILTS = ("downtilt_deg", "electrical_downtilt_deg")
_MAX_CACHED = 20_000
# A conversion that needs two cells of a row. It changes the row's values in place, or gives the column and the cause
# of its failure.
RowConversion = Callable[[dict[str, Any]], tuple[str, str] | None]


class Column(dict[str, Any]):
    """A parser for one column: `column[cell]` gives the cell's value, or raises ValueError with the cause.

    An empty cell gives `default`, which is None unless it is set. `name` is ours, `index` is the column's position, and
    `unit` is the one that its heading or the mapping states. It is a dict because registers repeat themselves: a cell
    that has been seen before then costs one look-up.
    """

    def __init__(
        self, name: str, parser: parsers.Parser, index: int, unit: str | None, conventions: Conventions, is_csv: bool
    ) -> None:
        self.name, self.parser, self.index, self.conventions, self.is_csv = name, parser, index, conventions, is_csv
        self.units = units.conversions_for(name)
        self.convert = self.units[unit] if unit else float
        self.decimal_mark = partial(conventions.decimal_mark, index)
        self.is_angle = name in ("latitude", "longitude")
        self.tilt = conventions.mapping.tilt if name in _TILTS else "down"
        self.replacements = {
            self._replacement_key(old): new for old, new in conventions.mapping.replace.get(name, {}).items()
        }
        self.default: object = None

    def __missing__(self, cell: str) -> Any:
        if len(self) > _MAX_CACHED:
            self.clear()
        self[cell] = value = self._parse(numbers.trimmed(cell))
        return value

    def _replacement_key(self, text: str) -> str | float:
        """The form in which a cell is matched to the mapping's replacements. One for 0 serves for 0.0 too."""
        if isinstance(self.parser, parsers.Number):
            with suppress(ValueError):
                return numbers.parse(text)
        return " ".join(text.casefold().split())

    def _parse(self, text: str) -> Any:
        if self.is_csv and text.startswith(("'", "=")):
            # Two ways in which a CSV file keeps a spreadsheet from evaluating a cell.
            text = (
                text[1:]
                if _ESCAPED_FORMULA.match(text)
                else match[1]
                if (match := _QUOTED_AS_FORMULA.fullmatch(text))
                else text
            )
        if self.replacements and (key := self._replacement_key(text)) in self.replacements:
            text = numbers.Exact(self.replacements[key])
        if (word := text.lower()) in _EMPTY:
            return self.default
        if isinstance(self.parser, parsers.Number):
            return self.default if word in _EMPTY_UNLESS_TEXT else self._parse_number(text, self.parser)
        if _UNSTORABLE.search(text):
            raise ValueError("holds a character that is not text")
        try:
            return self.parser(unicodedata.normalize("NFC", text))
        except dates.OrderNeeded as error:
            if (order := self.conventions.date_order(self.index)) is None:
                raise ValueError(f"{error}, or set `date_order` in a mapping") from None
            return self.parser(f"{dates.parse(text, order)} {dates.time_part(text)}".strip())

    def _parse_number(self, text: str, parser: parsers.Number) -> float | parsers.Band | parsers.Below:
        """The cell's number or band, in our unit and with our sign of tilt. A cell's own unit outranks the column's."""
        if isinstance(parser, parsers.Level) and text[0] in "<≤":
            return parsers.Below(parser.checked(numbers.parse(text[1:].strip(), self.decimal_mark), text))
        if self.is_angle:
            return parser.checked(numbers.parse_degrees(text, self.name), text)
        digits, convert = text, self.convert
        if not text[-1].isdigit():
            if (match := _NUMBER_WITH_UNIT.fullmatch(text)) and match[2].lower() in self.units:
                digits, convert = match[1], self.units[match[2].lower()]
            elif "ft" in self.units and (match := _FEET_AND_INCHES.fullmatch(text)):
                digits, convert = numbers.Exact(int(match[1]) + float(match[2]) / 12), self.units["ft"]
        if isinstance(parser, parsers.Frequency) and (
            band := bands.parse_band(digits, lambda end: convert(numbers.parse(end, self.decimal_mark)))
        ):
            return parsers.Band(parser.checked(band.low_mhz, text), parser.checked(band.high_mhz, text))
        written = numbers.parse(digits, self.decimal_mark)
        value = convert(written)
        value = -value if self.tilt == "up" else abs(value) if self.tilt == "absolute" else value
        return parser.checked(value, text if value == written else f"{text}, which makes {value:g},")
