"""Parses whole rows of one table: each cell by its column, and then the values that need two cells."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.tabular import headings, row_conversions
from readers.tabular.columns import POWERS, TILTS, Column
from readers.tabular.conventions import Conventions
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import NO_MAPPING, FileMapping, advice
from readers.tabular.spread_cells import SpreadColumn
from readers.values import units
from readers.values.compound_cells import Carriers
from readers.values.numbers import looks_numeric, trimmed
from readers.values.parsers import Band, Below, InUnit, Number, Parser

_DATES = ("last_measured_on", "measured_on", "certificate_from", "certificate_until")
# A column, what is wrong with it in one row, and the key of a mapping that would settle that, if any.
Failure = tuple[str, str, str]


class RowParser:
    """The parser of one table's rows."""

    def __init__(
        self, layout: Layout, parsers: Mapping[str, Parser], required: Collection[str], mapping: FileMapping
    ) -> None:
        self.layout, self.required, self.mapping = layout, required, mapping
        header = layout.header
        parsers, self._conversions = row_conversions.conversions_for(layout, parsers, mapping)
        defaults = _parsed_defaults(layout, parsers, mapping)
        self.columns = _columns(layout, parsers, mapping, defaults)
        # What every row has from the mapping, and all of our columns that the table states.
        self.constants = {name: value for name, value in defaults.items() if name not in header.matches}
        self.names = frozenset([*header.matches, *self.constants])
        self._spread = {
            name: SpreadColumn(column, header.matches[name].half, header.parts.get(name, {}))
            for name, column in self.columns.items()
            if header.matches[name].half is not None or name in header.parts
        }
        self._plain = [
            (name, column.index, column) for name, column in self.columns.items() if name not in self._spread
        ]
        self._powers = [name for name in POWERS if name in self.names]
        self._needed = frozenset(required)
        self._without_value = [each for each in layout.account.columns if each.name in self.columns and each.samples]

    def parse(self, cells: Sequence[str], values: dict[str, Any]) -> list[Failure]:
        """Adds the values of a row's cells to `values`, and gives what is wrong with it."""
        failures = []
        for name, index, column in self._plain:
            try:
                if (value := column[cells[index]]) is not None:
                    values[name] = value
            except ValueError as error:
                failures.append((name, str(error), getattr(error, "mapping_key", "")))
        for name, spread in self._spread.items():
            try:
                if (value := spread.value(cells)) is not None:
                    values[name] = value
            except ValueError as error:
                failures.append((name, str(error), getattr(error, "mapping_key", "")))
        for name in self._powers:
            if type(values.get(name)) is Carriers:
                failures += self._take_carriers(name, values)
        for convert in self._conversions:
            if (failure := convert(values)) and not failures:
                failures.append((*failure, ""))
        # A failed conversion may have taken values out, and those are not missing from the file.
        if (failures and self._conversions) or values.keys() >= self._needed:
            return failures and (self._as_no_record(cells) or failures)
        accounted_for = {failure[0] for failure in failures} | values.keys()
        missing = [(name, Message("is required"), "") for name in self.required if name not in accounted_for]
        return self._as_no_record(cells) or failures + missing

    def show_values(self, cells: Sequence[str], values: Mapping[str, Any]) -> bool:
        """Puts a sound row's values into the table's account, as its samples. It gives whether any column lacks one."""
        for account in self._without_value:
            if (name := account.name or "") in values and (cell := trimmed(cells[self.columns[name].index])):
                others = [
                    sample
                    for sample in account.samples
                    if not cell.startswith(sample) or (len(cell) < 60 and sample != cell)
                ]
                account.samples, account.value = [cell[:60], *others][:3], _shown(values[name])
        self._without_value = [account for account in self._without_value if not account.value]
        return bool(self._without_value)

    def _take_carriers(self, name: str, values: dict[str, Any]) -> list[Failure]:
        """Parts a power such as 2x20 into the row's `carriers` and the power of each."""
        product = values.pop(name)
        if values.get("carriers", 1) != 1 or not 1 <= product.count <= 1000:
            cause = Message("has a count of its own that is out of range, or that `carriers` may or may not include")
            return [(name, cause, "")]
        values |= {name: product.each_w, "carriers": product.count}
        self.names |= {"carriers"}
        return []

    def _as_no_record(self, cells: Sequence[str]) -> list[Failure]:
        """The one failure of a bad row whose only text is a title, or a word such as "Total" before its figures."""
        texts = [text for text in dict.fromkeys(map(trimmed, cells)) if text]
        if self.layout.grid.is_map or not texts or looks_numeric(text := texts[0]):
            return []
        is_total = headings.normalise(text) in headings.word_list("total") and all(map(looks_numeric, texts[1:]))
        if len(texts) > 1 and not is_total:
            return []
        way_out = advice("ignore_rows", [*self.mapping.ignore_rows, text])
        if is_total and texts[1:]:
            cause = Message("looks like a total; if it is no record, {advice}", advice=way_out)
        else:
            cause = Message("holds nothing but {text!r}; if that is no record, {advice}", text=text, advice=way_out)
        return [("", cause, "ignore_rows")]


def _shown(value: object) -> str:
    if isinstance(value, Band):
        return f"{value.low_mhz:g}–{value.high_mhz:g}"
    if isinstance(value, InUnit):
        return f"{_shown(value.reading)} {value.unit}"
    if isinstance(value, Below):
        return f"<{value.figure:g}"
    return f"{value:.10g}" if isinstance(value, float) else str(value)[:60]


def _columns(
    layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping, defaults: Mapping[str, object]
) -> dict[str, Column]:
    """Each matched column's parser, from left to right."""
    matches = layout.header.matches
    numeric = [match.index for name, match in matches.items() if isinstance(parsers[name], Number)]
    dated = [match.index for name, match in matches.items() if name in _DATES]
    small = [match.index for name, match in matches.items() if _is_small(name, match.unit_with(name, mapping), mapping)]
    conventions = Conventions(
        layout.body,
        numeric,
        mapping,
        has_antennas="carriers" in parsers,
        dated=dated,
        small=small,
        has_siblings=layout.has_siblings,
    )
    columns = {}
    for name, match in sorted(matches.items(), key=lambda item: item[1].index):
        unit = match.unit_with(name, mapping)
        columns[name] = column = Column(name, parsers[name], match.index, unit, conventions, layout.grid.is_csv)
        column.default = defaults.get(name)
        # Our own name for a column says what it is stored in, and not what each cell must be written in.
        column.allows_own_units |= match.heading.lower() == name and name not in mapping.units
        if name in TILTS and headings.is_elevation(match.heading) and not mapping.states("tilt"):
            column.tilt = "up"
        if column.is_angle and getattr(parsers[name], "value_range", None) is row_conversions.UNBOUNDED:
            from readers.values.coordinates import is_projected

            # Projected coordinates are plain numbers, and not degrees.
            if mapping.crs and is_projected(mapping.crs):
                column.is_angle, column.convert = False, float
    return columns


def _is_small(name: str, unit: str | None, mapping: FileMapping) -> bool:
    """Whether a column's figures must be under 1,000, being angles or decibels."""
    if name in ("latitude", "longitude"):
        return not mapping.crs
    # An azimuth of 60,180 may be a list.
    return (name.endswith(("_deg", "_db")) and name != "azimuth_deg") or units.is_in_decibels(unit)


def _parsed_defaults(layout: Layout, parsers: Mapping[str, Parser], mapping: FileMapping) -> dict[str, object]:
    """The values of the mapping's defaults. They are in our units and signs, whatever the file's are."""
    defaults = {}
    for name in mapping.defaults:
        column = Column(name, parsers[name], 0, None, Conventions(lambda: iter(()), (), NO_MAPPING), is_csv=False)
        try:
            defaults[name] = column[mapping.default(name) or ""]
        except ValueError as error:
            file = Message("the mapping for {file}", file=layout.grid.file)
            raise BadFile(Fault(file, str(error), "[defaults]", name, mapping_key="defaults")) from None
    return {name: value for name, value in defaults.items() if value is not None}
