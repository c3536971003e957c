"""Parses the cells of one column of one table, by the file's units and conventions."""

import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from exposure.model.value_ranges import ValueRange
from readers.files.errors import NeedsMapping
from readers.files.messages import Message
from readers.tabular.conventions import Conventions
from readers.tabular.grids.cell_marks import FAILED
from readers.tabular.mappings import advice
from readers.values import angles, bands, compound_cells, dates, numbers, parsers, reading_units, units

_EMPTY = frozenset(("", "nan", "-", "--", "–", "—", "н/д", "н.д.", "n/a", "null", "нет данных", "немає даних"))
# These mean empty only in a column of numbers. Elsewhere they could be a name or an answer.
_EMPTY_UNLESS_TEXT = frozenset(("na", "none", "n.a.", "нет", "немає"))
_NUMBER_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([^\W\d]+|[°%'′])\.?", re.DOTALL)
_FEET_AND_INCHES = re.compile(r"(\d+)['′]\s*(\d+(?:\.\d+)?)[\"″]")
_ESCAPED_FORMULA = re.compile(r"'+[=+\-@]")
_QUOTED_AS_FORMULA = re.compile(r'="([^"]*)"')
# Characters that PostgreSQL cannot store.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
# Such as 900,1800 or 60,180, which few would write for 900.18 or 60.18. With 1,800 the comma groups thousands.
_ROUND_PAIR = re.compile(r"(0|\d{2,4}),[1-9]\d{1,2}0")
_MAX_NUMBER_LENGTH = 1000
_MAX_CACHED = 20_000
_ANY_HEIGHT = parsers.Number(ValueRange(0, math.inf))
# Antennas differ along these two independently: three bands in each of three directions make nine.
LIST_AXES = ("azimuth_deg", "frequency_mhz")
TILTS = ("downtilt_deg", "electrical_downtilt_deg")
# An antenna has exactly one of these.
POWERS = ("power_w", "eirp_w", "erp_w")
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
        self.units, self.unit = units.conversions_for(name), unit
        self.convert = self.units[unit] if unit else float
        # Whether a cell that names another unit than the column's is read in its own, or is refused.
        self.allows_own_units = name in conventions.mapping.mixed_units
        self.decimal_mark = partial(conventions.decimal_mark, index)
        self.is_angle = name in ("latitude", "longitude")
        self.tilt = conventions.mapping.tilt if name in TILTS else "down"
        self.replacements = {
            self._replacement_key(old): new for old, new in conventions.mapping.replace.get(name, {}).items()
        }
        self.default: object = None

    def __missing__(self, cell: str) -> Any:
        if len(self) > _MAX_CACHED:
            self.clear()
        self[cell] = value = self._parse(numbers.trimmed(cell))
        return value

    def replaces(self, cell: str) -> bool:
        """Whether the mapping has something to read in place of this cell."""
        return self._replacement_key(numbers.trimmed(cell)) in self.replacements

    def items_of(self, cell: str) -> list[str]:
        """The items of the list in a cell, or the cell alone. One comma parts items if it is no decimal mark here."""
        if "," not in cell:
            return compound_cells.items_of(cell)
        marks = self.conventions.marks_beside(self.index)
        return compound_cells.items_of(cell, "," not in marks and bool(marks or _ROUND_PAIR.fullmatch(cell)))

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
                if _ESCAPED_FORMULA.match(text) or (text[0] == "'" and isinstance(self.parser, parsers.Number))
                else match[1]
                if (match := _QUOTED_AS_FORMULA.fullmatch(text))
                else text
            )
        has_units = self.units or isinstance(self.parser, parsers.Level)
        if isinstance(text, numbers.Formatted) and (not has_units or self.replaces(text.stored)):
            text = text.stored
        if self.replacements and (key := self._replacement_key(text)) in self.replacements:
            text = numbers.Exact(self.replacements[key])
        if (word := text.lower()) in _EMPTY:
            return self.default
        if text == FAILED:
            raise ValueError(
                Message("holds an error, or a formula with no saved value; mend it and save the file again")
            )
        if isinstance(self.parser, parsers.Number):
            return self.default if word in _EMPTY_UNLESS_TEXT else self._parse_number(text, self.parser)
        if _UNSTORABLE.search(text):
            raise ValueError(Message("holds a character that is not text"))
        try:
            return self.parser(unicodedata.normalize("NFC", text))
        except dates.OrderNeeded as error:
            if (order := self.conventions.date_order(self.index)) is None:
                cause = Message("{cause}, or set `date_order` in a mapping", cause=str(error))
                raise NeedsMapping(cause, "date_order") from None
            return self.parser(f"{dates.parse(text, order)} {dates.time_part(text)}".strip())

    def _parse_number(self, text: str, parser: parsers.Number) -> object:
        """The cell's number, or whatever else its column may hold, in our unit and with our sign of tilt."""
        if len(text) > _MAX_NUMBER_LENGTH:
            raise ValueError(Message("{cell!r} is not a number", cell=text[:40] + "…"))
        if (
            isinstance(parser, parsers.Level)
            and (unit := reading_units.UNIT.search(text))
            and unit.start()
            and unit.end() == len(text)
        ):
            figure = text[: unit.start()].strip()
            reading = self._parse_number(numbers.Exact(figure) if isinstance(text, numbers.Exact) else figure, parser)
            return parsers.InUnit(reading, reading_units.spelling(unit[0]))
        if isinstance(parser, parsers.Level) and text[0] in "<≤":
            return parsers.Below(parser.checked(numbers.parse(text[1:].strip(), self.decimal_mark), text))
        if self.is_angle:
            # Many files put signed positions under a heading that says north or east.
            sign = -1 if self.convert(1) < 0 else None
            return parser.checked(angles.parse_degrees(text, self.name, sign), text)
        if self.name in LIST_AXES and _ROUND_PAIR.fullmatch(text) and self.convert is float:
            self._refuse_list(text)
        try:
            return self._parse_quantity(text, parser)
        except ValueError:
            if (value := self._parse_compound(text, parser)) is not _NOT_COMPOUND:
                return value
            self._refuse_list(text)
            raise

    def _parse_quantity(self, text: str, parser: parsers.Number) -> Any:
        """One number or band, perhaps with its unit."""
        digits, convert = text, self.convert
        if not text[-1].isdigit():
            if (match := _NUMBER_WITH_UNIT.fullmatch(text)) and (unit := self._known_unit(match[2], text)):
                digits = numbers.Exact(match[1]) if isinstance(text, numbers.Exact) else match[1]
                convert = self._conversion(unit, text)
            elif "ft" in self.units and (match := _FEET_AND_INCHES.fullmatch(text)):
                digits, convert = numbers.Exact(int(match[1]) + float(match[2]) / 12), self._conversion("ft", text)
        if isinstance(parser, parsers.Frequency) and (
            band := bands.parse_band(digits, lambda end: convert(numbers.parse(end, self.decimal_mark)))
        ):
            return parsers.Band(parser.checked(band.low_mhz, text), parser.checked(band.high_mhz, text))
        written = numbers.parse(digits, self.decimal_mark)
        value = convert(written)
        value = -value if self.tilt == "up" else abs(value) if self.tilt == "absolute" else value
        shown = text if value == written else Message("{cell}, which makes {value:g},", cell=text, value=value)
        return parser.checked(value, shown)

    def _known_unit(self, word: str, text: str) -> str | None:
        """The spelling of a cell's unit, if it is one of the column's."""
        if (unit := units.spelling_of(word)) not in units.MEGA_OR_MILLI or "MW" not in self.units:
            return unit if unit in self.units else None
        if self.unit and self.unit.lower() in units.MEGA_OR_MILLI:
            return self.unit
        raise ValueError(Message("{cell!r} could be in megawatts or milliwatts; write MW or mW", cell=text))

    def _conversion(self, unit: str, text: str) -> units.Conversion:
        """The conversion for a cell that names this unit. Raises ValueError if the column is in another."""
        if self.unit and units.is_vague(self.name, unit):
            return self.convert
        if self.unit and not self.allows_own_units and not units.agree(self.name, self.unit, unit):
            cause = Message(
                "{cell!r} is not in {unit}, as its column is; if the cell is right, {advice}",
                cell=text,
                unit=self.unit,
                advice=advice("mixed_units", [*self.conventions.mapping.mixed_units, self.name]),
            )
            raise NeedsMapping(cause, "mixed_units")
        return self.units[unit]

    def _parse_compound(self, text: str, parser: parsers.Number) -> object:
        """The value of a cell that is more than one number, if it is in a form that its column is known to have."""
        if self.name in POWERS and (product := compound_cells.count_and_power(text, units.is_in_decibels(self.unit))):
            return compound_cells.Carriers(product[0], self._parse_quantity(product[1], parser))
        if self.name == "azimuth_deg" and compound_cells.is_all_round(text):
            return None
        if self.name == "h_beamwidth_deg" and compound_cells.is_all_round(text):
            return 360.0
        if isinstance(parser, parsers.Frequency) and (band := bands.named_band(text)):
            return band
        is_over_ground = isinstance(parser, parsers.Height) and self.conventions.mapping.heights == "ground"
        if is_over_ground and (heights := compound_cells.ground_and_roof(text)):
            # A unit after the second is that of both.
            texts = compound_cells.items_of("/".join(heights)) if heights[1].lower() not in _EMPTY else heights[:1]
            with suppress(ValueError):
                over_ground, *over_roof = (self._parse_quantity(each, _ANY_HEIGHT) for each in texts)
                if all(over_ground > height for height in over_roof):
                    return parser.checked(over_ground, text)
            if not any(way == "rows" for way in self.conventions.mapping.split.values()):
                raise ValueError(
                    Message(
                        "{cell!r} is not a height above the ground, and then a smaller one above the roof", cell=text
                    )
                )
        return _NOT_COMPOUND

    def _refuse_list(self, text: str) -> None:
        """Raises ValueError with the mapping that would split the cell, if it is a list in a table of antennas."""
        items = self.items_of(text)
        if len(items) == 1 or not self.conventions.has_antennas or self.name in self.conventions.mapping.split:
            return
        if self.name == "downtilt_deg" and len(items) == 2:
            cause = Message(
                "{cell!r} is not a number; if it is the mechanical tilt and then the electrical, {advice}",
                cell=text,
                advice=advice(f"split.{self.name}", "mechanical/electrical"),
            )
            if any(re.match(r"[-−–]\s*\d", item) for item in items) and not self.conventions.mapping.states("tilt"):
                cause = Message('{cause}; and if a negative tilt is downward, this too: tilt = "up"', cause=cause)
        else:
            cause = Message(
                "{cell!r} is not a number; if it is a list with one antenna for each item, {advice}",
                cell=text,
                advice=advice(f"split.{self.name}", "rows"),
            )
        raise NeedsMapping(cause, "split") from None


_NOT_COMPOUND = object()
