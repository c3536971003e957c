"""One column of one table: from each cell's text to its value, by the file's units and conventions."""

import re
import unicodedata
from contextlib import suppress
from functools import partial
from typing import Any

from readers.tabular.conventions import Conventions
from readers.values import dates, numbers, parsers, units

_EMPTY = frozenset(("", "nan", "-", "--", "–", "—", "н/д", "н.д.", "n/a", "null", "нет данных", "немає даних"))
_EMPTY_UNLESS_TEXT = frozenset(("na", "none", "n.a.", "нет", "немає"))
_UNIT = re.compile(r"(.*[\d.,])\s*([^\W\d]+|[°%'′])\.?", re.DOTALL)
_FEET_AND_INCHES = re.compile(r"(\d+)['′]\s*(\d+(?:\.\d+)?)[\"″]")
_BAND = re.compile(r"(\d[\d\s.,]*?)\s*(?:[-–—…]|\.{2,3})\s*(\d[\d\s.,]*)")
_GUARDED = re.compile(r"'+[=+\-@]")
_AS_FORMULA = re.compile(r'="([^"]*)"')
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_TILTS = ("downtilt_deg", "electrical_downtilt_deg")
_REMEMBERED = 20_000


class Column(dict[str, Any]):
    """Looking up a cell gives its value, or None if it is empty. Registers repeat themselves, so values are kept."""

    def __init__(
        self, name: str, parser: parsers.Parser, index: int, unit: str | None, table: Conventions, is_csv: bool
    ) -> None:
        self.name, self.parser, self.index, self.table, self.is_csv = name, parser, index, table, is_csv
        self.units = units.of(name)
        self.convert = self.units[unit] if unit else float
        self.decimal_mark = partial(table.decimal_mark, index)
        self.is_angle = name in ("latitude", "longitude")
        self.tilt = table.mapping.tilt if name in _TILTS else "down"
        self.replacements = {self._key(old): new for old, new in table.mapping.replace.get(name, {}).items()}
        self.default: object = None

    def __missing__(self, cell: str) -> Any:
        if len(self) > _REMEMBERED:
            self.clear()
        self[cell] = value = self._value(numbers.trimmed(cell))
        return value

    def _key(self, text: str) -> str | float:
        """A replacement for 0 serves for 0.0 too."""
        if isinstance(self.parser, parsers.Number):
            with suppress(ValueError):
                return numbers.parse(text)
        return " ".join(text.casefold().split())

    def _value(self, text: str) -> Any:
        if self.is_csv and text.startswith(("'", "=")):
            # Two ways in which a CSV file keeps a spreadsheet from evaluating a cell.
            text = text[1:] if _GUARDED.match(text) else match[1] if (match := _AS_FORMULA.fullmatch(text)) else text
        if self.replacements and (key := self._key(text)) in self.replacements:
            text = numbers.Exact(self.replacements[key])
        if (word := text.lower()) in _EMPTY:
            return self.default
        if isinstance(self.parser, parsers.Number):
            return self.default if word in _EMPTY_UNLESS_TEXT else self._number(text, self.parser)
        if _UNSTORABLE.search(text):
            raise ValueError("holds a character that is not text")
        try:
            return self.parser(unicodedata.normalize("NFC", text))
        except dates.OrderNeeded as error:
            if (order := self.table.date_order(self.index)) is None:
                raise ValueError(f"{error}, or set `date_order` in a mapping") from None
            return self.parser(dates.parse(text, order).isoformat())

    def _number(self, text: str, parser: parsers.Number) -> float | parsers.Band:
        if self.is_angle:
            return parser.checked(numbers.degrees(text, self.name), text)
        digits, convert = text, self.convert
        if not text[-1].isdigit():
            if (match := _UNIT.fullmatch(text)) and match[2].lower() in self.units:
                digits, convert = match[1], self.units[match[2].lower()]
            elif "ft" in self.units and (match := _FEET_AND_INCHES.fullmatch(text)):
                digits, convert = numbers.Exact(int(match[1]) + float(match[2]) / 12), self.units["ft"]
        if isinstance(parser, parsers.Frequency) and (band := _BAND.fullmatch(digits)):
            low, high = (convert(numbers.parse(end.strip(), self.decimal_mark)) for end in band.groups())
            if low > high:
                raise ValueError(f"{text!r} is not a band from a lower frequency to a higher")
            return parsers.Band(parser.checked(low, text), parser.checked(high, text))
        written = numbers.parse(digits, self.decimal_mark)
        value = convert(written)
        value = -value if self.tilt == "up" else abs(value) if self.tilt == "absolute" else value
        return parser.checked(value, text if value == written else f"{text}, which makes {value:g},")
