"""Finds every property that bears on a building's height, and works out one height from them all."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from exposure.model.records import STOREY_M
from exposure.model.value_ranges import BUILDING_RANGES
from readers.tabular import headings
from readers.tabular.map_formats.features import DRAWN_HEIGHT
from readers.tabular.mappings import FileMapping

# The keys of OpenStreetMap, Overture and CityJSON, and what a Shapefile cuts them to, besides our usual headings.
_TOTALS = {
    "height_m": (
        "height",
        "building:height",
        "building_h",
        "bldg_height",
        "est_height",
        "measuredHeight",
        DRAWN_HEIGHT,
    ),
    "floors": (
        "building:levels",
        "building:levels:aboveground",
        "building:floors",
        "num_floors",
        "stories",
        "storeysAboveGround",
    ),
}
# A cadastre may give the top of a building beside its main height. Alone, these may be what a plan permits.
_TOPS = {
    "height_m": ("max_height", "height_max", "ridge_height", "ridge_heig"),
    "floors": ("max_floors", "max_floor", "floors_max", "floor_max", "max_levels", "levels_max"),
}
# These mean something only beside a height or a number of floors.
_PARTS = {
    "base_m": ("min_height", "building:min_height"),
    "base_floors": ("building:min_level", "min_level", "min_floor"),
    "rise_m": ("roof:height", "roof_heigh", "building:roof:height"),
    "attic_floors": ("roof:levels", "roof_level", "building:roof:levels"),
}
# No storey is lower, with its floor. A height that leaves each this much agrees with the number of floors.
LEAST_STOREY_M = 2.5
# Heights that differ by less than this agree.
_TOLERANCE_M = 0.5


class HeightColumn(NamedTuple):
    """One property: the name under which it is parsed, its key, which of _TOTALS or _PARTS it is, and any unit."""

    name: str
    key: str
    quantity: str
    unit: str | None
    # Other spellings of its key.
    twins: Sequence[str]

    @property
    def is_floors(self) -> bool:
        return self.quantity.endswith("floors")


class Height(NamedTuple):
    """A building's height and floors, as they are stored, and whether the file's figures for them disagreed."""

    height_m: float | None
    floors: int | None
    is_disputed: bool


def find_height_columns(keys: Sequence[str], names: Collection[str], mapping: FileMapping) -> list[HeightColumn]:
    """The columns among these keys. The first height is named `height_m`, and the first number of floors `floors`.

    A quantity that the mapping names is taken from that key alone, and a key that it ignores is not taken.
    """
    header = headings.match_headings(keys, names, mapping)
    found = [(name, match.heading) for name, match in header.matches.items() if name in _TOTALS]
    found += [(name, key) for name, key in header.repeats if name in _TOTALS and name not in mapping.columns]
    quantities = {
        headings.normalise(key): quantity
        for quantity, spellings in (_TOTALS | _PARTS).items()
        for key in spellings
        if quantity not in mapping.columns
    }
    found += [(quantity, key) for key in header.unknown if (quantity := quantities.get(headings.normalise(key)))]
    if not any(quantity in _TOTALS for quantity, _ in found):
        return []
    tops = {headings.normalise(key): name for name, keys in _TOPS.items() for key in keys}
    if mapping.columns.keys().isdisjoint(_TOTALS):
        found += [(quantity, key) for key in header.unknown if (quantity := tops.get(headings.normalise(key)))]
    # A table cannot tell apart keys that differ only in case or punctuation, so they make one column.
    spellings: dict[tuple[str, str], list[str]] = {}
    for quantity, key in found:
        spellings.setdefault((quantity, headings.normalise(key)), []).append(key)
    columns: list[HeightColumn] = []
    for (quantity, _), (key, *twins) in spellings.items():
        number = sum(column.quantity == quantity for column in columns) + 1
        # Heights above the sea are lowered for one column only.
        if number > 1 and mapping.heights == "sea" and quantity == "height_m":
            continue
        name = quantity if number == 1 else f"{quantity.removesuffix('_m')}_{number}{'_m' * quantity.endswith('_m')}"
        match = headings.match_headings([key], ["height_m"], FileMapping(columns={"height_m": key})).matches
        columns.append(HeightColumn(name, key, quantity, match["height_m"].unit if match else None, twins))
    return columns


def with_height_columns(mapping: FileMapping, columns: Sequence[HeightColumn]) -> FileMapping:
    """The mapping with these columns named. Its unit for the height serves for each length that has none."""
    units, mixed = dict(mapping.units), [column.name for column in columns if "height_m" in mapping.mixed_units]
    if "height_m" in units:
        units |= {column.name: units["height_m"] for column in columns if not (column.is_floors or column.unit)}
    named = {column.name: column.key for column in columns}
    return mapping.model_copy(
        update={"columns": dict(mapping.columns) | named, "units": units, "mixed_units": (*mapping.mixed_units, *mixed)}
    )


def height_of(values: Mapping[str, Any], columns: Sequence[HeightColumn]) -> Height:
    """The height that a feature's parsed values give. Where they disagree it is the tallest, and 0 is not a value."""
    found: dict[str, list[Any]] = {quantity: [] for quantity in _TOTALS | _PARTS}
    # A default of the mapping has no column.
    for name, quantity in ({name: name for name in _TOTALS} | {each.name: each.quantity for each in columns}).items():
        found[quantity] += [values[name]] if values.get(name) else []
    height_m, storeys, base_m, base_floors, rise_m, attic = (max(each, default=0) for each in found.values())
    is_disputed = any(max(found[name]) - min(found[name]) > _TOLERANCE_M for name in _TOTALS if found[name])
    # Both are meant to be counted from the ground. One that ends under its own base was counted from that base.
    height_m += base_m if 0 < height_m <= base_m else 0
    # A roof is no taller than its building, so that height was the one to the eaves.
    height_m += rise_m if 0 < height_m < rise_m else 0
    storeys += base_floors if 0 < storeys <= base_floors else 0
    if storeys:
        eaves_m = max(storeys * STOREY_M, base_m + (storeys - base_floors) * STOREY_M)
        by_storeys_m = eaves_m + max(rise_m, attic * STOREY_M)
        storeys += attic
        if height_m and height_m + _TOLERANCE_M < storeys * LEAST_STOREY_M:
            height_m, is_disputed = by_storeys_m, True
        elif not height_m and by_storeys_m > storeys * STOREY_M:
            height_m = by_storeys_m
    height_m, storeys = min(height_m, BUILDING_RANGES["height_m"].high), min(storeys, BUILDING_RANGES["floors"].high)
    return Height(height_m or None, int(storeys) or None, is_disputed)
