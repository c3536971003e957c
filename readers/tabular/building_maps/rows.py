"""Reads the properties of a map's buildings as the rows of a table, with one height for each."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from exposure.model.records import STOREY_M
from exposure.model.value_ranges import BUILDING_RANGES
from readers.files.accounts import ColumnAccount
from readers.files.errors import Report
from readers.tabular import header_detection, headings
from readers.tabular.building_maps import tags
from readers.tabular.building_maps.height_cells import Unreadable, single_value
from readers.tabular.building_maps.height_columns import (
    LEAST_STOREY_M,
    HeightColumn,
    find_height_columns,
    height_of,
    with_height_columns,
)
from readers.tabular.building_maps.z_heights import z_heights
from readers.tabular.gis_files import Layer, require_units_of_height
from readers.tabular.map_formats.features import DRAWN_HEIGHT
from readers.tabular.mappings import FileMapping
from readers.tabular.spreadsheets import as_text
from readers.tabular.tables import Row, rows_of
from readers.values.parsers import Parser

# A Shapefile cuts a key to ten letters.
_OSM_ROOF_KEYS = ("roof:material", "roof_material", "roof_mater")
# What a parser gives for a tag whose word it does not know.
_UNKNOWN = "unknown"
_SAMPLES = 3


class BuildingRows:
    """The rows of one layer. `others` are the indexes of its features that are no buildings.

    Once they are read, `counts` has the number of features for each thing that is worth a warning, and `unread` an
    account of each tag that was kept out of the table: a city has hundreds, and anyone may invent one.
    """

    def __init__(self, layer: Layer, parsers: Mapping[str, Parser], mapping: FileMapping, report: Report) -> None:
        self._layer, self._parsers, self._mapping, self._report = layer, parsers, mapping, report
        self._vocabulary = tags.vocabulary_of(layer, mapping)
        self._has_free_tags = self._vocabulary != "plain" or layer.origin != "layer"
        self.others = tags.other_features(layer)
        self.counts: Counter[str] = Counter()
        self.unread: list[ColumnAccount] = []
        # The least height that a feature's unreadable cells hint at, by its index.
        self._hints_m: dict[int, float] = {}

    def __iter__(self) -> Iterator[Row]:
        table, columns = self._table()
        mapping = with_height_columns(self._mapping, columns)
        meanings = {column.name: "floors" if column.is_floors else "height_m" for column in columns}
        parsers = dict(self._parsers) | {name: self._parsers[meaning] for name, meaning in meanings.items()}
        layout = header_detection.find_layout(table.file, [table.grid()], parsers, (), mapping)
        matches = layout.header.matches
        has_codes = "building" in matches and self._vocabulary != "openstreetmap" and not self.others
        if self._has_free_tags or ("roof" in matches and matches["roof"].heading in _OSM_ROOF_KEYS):
            parsers["roof"] = _lenient(parsers["roof"])
        if self._has_free_tags:
            parsers["status"] = _lenient(parsers["status"])
        try:
            header_detection.check_layout(layout, parsers, (), mapping, self._report, strict=False)
            require_units_of_height(table, layout.header, mapping)
            for row in rows_of(layout, parsers, ["building"] * has_codes, self._report, mapping):
                if row.number - 1 not in self.others:
                    yield replace(row, values=self._settled(row, columns))
        finally:
            # The account uses only the names that a mapping has.
            for account in layout.account.columns:
                account.name = meanings.get(account.name or "", account.name)
            layout.account.columns += self.unread

    def _table(self) -> tuple[Layer, list[HeightColumn]]:
        """The layer with the properties that the table is to have, and its columns of heights."""
        layer, mapping = self._layer, self._mapping
        samples: dict[str, dict[str, None]] = {}
        for properties in self._in_our_words():
            for key, value in properties.items():
                if len(cells := samples.setdefault(key, {})) < _SAMPLES and (text := as_text(value)):
                    cells[text[:80]] = None
        # A key that the mapping names is no less a column for being on none of the buildings.
        keys = [*samples, *(key for key in mapping.columns.values() if key in layer.keys and key not in samples)]
        drawn = z_heights(layer, mapping, self._report, self._has_other_figures(keys))
        keys += [DRAWN_HEIGHT] if drawn and DRAWN_HEIGHT not in keys else []
        columns = find_height_columns(keys, self._parsers, mapping)
        twins = {twin for column in columns for twin in column.twins}
        kept = self._kept_keys(keys, columns, samples)
        table: list[dict[str, Any]] = []
        for index, properties in enumerate(self._in_our_words()):
            table.append(own := {key: value for key, value in properties.items() if key in kept})
            if index in drawn and index not in self.others:
                own[DRAWN_HEIGHT] = drawn[index]
            if hint_m := self._reduce_heights(own, columns):
                self._hints_m[index] = hint_m
        # A table needs at least one column.
        table[0] = dict.fromkeys([key for key in keys if key in kept and key not in twins] or ["height_m"]) | table[0]
        return replace(layer, properties=table), columns

    def _has_other_figures(self, keys: Sequence[str]) -> bool:
        """Whether the properties or the mapping give heights, floors or elevations, or seem to."""
        header = headings.match_headings(keys, self._parsers, self._mapping)
        return bool(
            {*header.matches, *self._mapping.defaults} & BUILDING_RANGES.keys()
            or find_height_columns(keys, self._parsers, self._mapping)
            or any(len(key) > 1 and headings.has_word(key, "height") for key in header.unknown)
        )

    def _in_our_words(self) -> Iterator[dict[str, Any]]:
        """Each feature's properties. One that is no building has none, so that the rest keep their numbers."""
        for index, properties in enumerate(self._layer.properties):
            yield {} if index in self.others else tags.in_our_words(properties, self._vocabulary, self._mapping)

    def _kept_keys(
        self, keys: Sequence[str], columns: Sequence[HeightColumn], samples: Mapping[str, Collection[str]]
    ) -> set[str]:
        """The keys that go into the table. It checks any column that it does not know, unless those are mere tags."""
        layer = self._layer
        if not self._has_free_tags or (layer.origin == "layer" and self._may_be_a_table()):
            return set(keys)
        # OpenStreetMap's `roof` is a shape.
        has_material = not set(_OSM_ROOF_KEYS).isdisjoint(keys) and "roof" not in self._mapping.columns.values()
        known = [key for key in keys if key != "roof" or not has_material]
        header = headings.match_headings(known, self._parsers, self._mapping)
        kept = {match.heading for match in header.matches.values()} | {column.key for column in columns}
        kept |= {twin for column in columns for twin in column.twins}
        kept |= {match.heading for parts in header.parts.values() for match in parts.values()}
        unknown = {*header.unknown, *(key for _, key in header.repeats), *(set(keys) - set(known))}
        self.unread = [
            ColumnAccount(key, "unknown" if key in unknown else "ignored", samples=list(cells))
            for key, cells in samples.items()
            if key not in kept
        ]
        return kept

    def _may_be_a_table(self) -> bool:
        """Whether a layer with some of OpenStreetMap's keys may have its author's own columns among them."""
        return self._vocabulary == "openstreetmap" and {"@id", "other_tags", "full_id"}.isdisjoint(self._layer.keys)

    def _reduce_heights(self, cells: dict[str, Any], columns: Sequence[HeightColumn]) -> float:
        """Leaves one value in each cell of a height. Gives the height that any unreadable ones hint at, or 0."""
        mapping, hint_m = self._mapping, 0.0
        for column in columns:
            if others := [text for twin in column.twins if (text := as_text(cells.pop(twin, None)))]:
                cells[column.key] = ";".join(filter(None, (as_text(cells.get(column.key)), *others)))
            if (cell := cells.get(column.key)) is None or (column.name == "height_m" and mapping.heights == "sea"):
                continue
            if column.name in mapping.replace and as_text(cell).strip().casefold() in {
                old.casefold() for old in mapping.replace[column.name]
            }:
                continue
            try:
                cells[column.key] = single_value(
                    cell,
                    is_floors=column.is_floors,
                    has_decimal_comma=mapping.decimal == ",",
                    is_lenient=self._has_free_tags or column.name not in self._parsers,
                )
            except Unreadable as unreadable:
                hint_m = max(hint_m, unreadable.largest * (LEAST_STOREY_M if column.is_floors else 1))
                cells[column.key] = None
                self.counts["unreadable_height"] += 1
        return hint_m

    def _settled(self, row: Row, columns: Sequence[HeightColumn]) -> dict[str, Any]:
        """A row's values as a building takes them."""
        values = {name: value for name, value in row.values.items() if name in self._parsers}
        for name in ("roof", "status"):
            if values.get(name) == _UNKNOWN:
                del values[name]
                self.counts[f"unknown_{name}"] += 1
        height = height_of(row.values, columns)
        # "G+12" floors cannot be read, but they show that a height of 6 m is not to be trusted.
        if max(height.height_m or 0, (height.floors or 0) * STOREY_M) < self._hints_m.get(row.number - 1, 0):
            return values | {"height_m": None, "floors": None}
        self.counts["disputed_height"] += height.is_disputed
        is_open_ground = values.get("height_m") == 0 and not any(height) and self._means_zero(row)
        return values | {"height_m": 0.0 if is_open_ground else height.height_m, "floors": height.floors}

    def _means_zero(self, row: Row) -> bool:
        """Whether a height of 0 marks open ground. In a map that holds only buildings, it stands for no value."""
        properties = self._layer.properties[row.number - 1]
        if self._vocabulary == "openstreetmap":
            return not tags.is_tagged_building(properties)
        # Microsoft's footprints have a confidence, and a table that fills its gaps with 0 does so for floors too.
        is_filler = "confidence" in properties or (row.values.get("floors") == 0 and "height_m" not in properties)
        return self._vocabulary == "plain" and not is_filler


def _lenient(parser: Parser) -> Parser:
    """The parser for a tag. That may hold any word, which is no reason to lose the building."""

    def parse(text: str) -> object:
        try:
            return parser(text)
        except ValueError:
            return _UNKNOWN

    return parse
