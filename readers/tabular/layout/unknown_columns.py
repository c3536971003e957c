"""Decides which of the columns that were not understood may be passed over, and which must stop the import."""

import re
from collections.abc import Collection

from readers.files.messages import Message
from readers.tabular import headings
from readers.tabular.heading_units import words_of
from readers.tabular.layout.layouts import Layout
from readers.values import angles, units
from readers.values.numbers import looks_numeric

_UNIT_OF_CELL = re.compile(r"[\d\s.,+-]*([^\W\d_]+|°)\.?")
# For each list in `heading_words.toml`: the column that a table must be able to have for that list to matter, the
# columns whose units tell the same as its words, and what a message calls it.
_TOPICS = {
    "power": ("power_w", ("power_w", "gain_dbi"), Message("power")),
    "height": ("height_m", ("height_m",), Message("height")),
    "position": ("latitude", (), Message("position")),
    "aim": ("azimuth_deg", ("azimuth_deg",), Message("aim")),
    "count": ("carriers", ("carriers",), Message("the number of transmitters")),
    "unit": ("height_m", (), Message("the unit of another column")),
    "reading": ("reading_1", (), Message("the readings")),
}
# A heading nearer than this to that of a column that the table lacks is taken as misspelt.
_MISSPELT = 0.82


def objection(layout: Layout, index: int, names: Collection[str], strict: bool) -> str | None:
    """Why an unknown column cannot be passed over, or None if it can.

    Unless `strict`, the columns are a map's tags, of which only those of a building's height can matter.
    """
    heading, matches = headings.as_written(layout.header.headings[index]), layout.header.matches
    if not strict:
        return _objection_in_map(layout, index, heading) if "floors" in names else None
    if heading and (nearest := headings.nearest_column(heading, [n for n in names if n not in matches], _MISSPELT)):
        # Ignoring a misspelt `carriers` would understate the field.
        return Message("is not a known column (did you mean {name!r}?)", name=nearest)
    cells = layout.any_cells_under(index) if _topic(heading, [], names) or not heading else layout.cells_under(index)
    if not cells:
        # It may be the end of the heading before it, cut off by a gap in a table of fixed width.
        return _bears_on("unit") if len(heading) > 1 and heading.strip("()[]").lower() in units.ALL_SPELLINGS else None
    if _counts_the_rows(layout, index, cells):
        return None
    if not heading and any(re.match(r"\W?[xх×]?\s*[\d.]", cell) for cell in cells):
        return Message("has numbers and no heading")
    left = next((name for name, match in matches.items() if match.index == index - 1), "")
    if all(map(looks_numeric, cells)):
        if (
            left in ("latitude", "longitude")
            and all(cell.lstrip("-").isdigit() for cell in layout.cells_under(index - 1))
            and all(re.fullmatch(r"[0-5]?\d([.,]\d+)?", cell) for cell in cells)
        ):
            return Message(
                "is not a known column; if it has minutes, a mapping can name it {name}", name=f"{left}_minutes"
            )
        if left.startswith("reading_") and not headings.has_word(heading, "weather"):
            return _bears_on("reading")
    if any(headings.normalise(cell) in headings.word_list("qualifiers") for cell in cells):
        return _bears_on("unit")
    return _bears_on(topic) if (topic := _topic(heading, cells, names)) else None


def _objection_in_map(layout: Layout, index: int, heading: str) -> str | None:
    """A cadastre has many levels and altitudes, so a height is objected to only if no known column gives one."""
    matches = layout.header.matches
    is_height = len(heading) > 1 and headings.has_word(heading, "height")
    if is_height and headings.has_word(heading, "unit") and "height_m" in matches:
        is_metres = all(
            units.conversions_for("height_m").get(cell.lower()) is float for cell in layout.any_cells_under(index)
        )
        return None if is_metres else _bears_on("unit")
    lacks_floors = "floors" not in matches and headings.has_word(heading, "foreign_floors")
    if lacks_floors or (is_height and matches.keys().isdisjoint(("height_m", "floors"))):
        return _bears_on("height") if any(map(looks_numeric, layout.any_cells_under(index))) else None
    return None


def _bears_on(topic: str) -> str:
    return Message("is not a known column, and looks as if it bears on {topic}", topic=_TOPICS[topic][2])


def _counts_the_rows(layout: Layout, index: int, cells: list[str]) -> bool:
    """Whether it is the first column, and holds 1, 2, 3… or 0, 1, 2…"""
    if any(layout.cells_under(earlier) for earlier in range(index)) or cells[0] not in ("0", "1"):
        return False
    return cells == [str(number) for number in range(int(cells[0]), int(cells[0]) + len(cells))]


def _topic(heading: str, cells: list[str], names: Collection[str]) -> str | None:
    """What a column seems to be about, by the words and units in its heading, or by the units in most of its cells."""
    words = [word.lower() for word in words_of(re.sub("[°º] ?[CСF]", "", heading))]
    in_cells = [match[1].lower() for cell in cells if (match := _UNIT_OF_CELL.fullmatch(cell))]
    for topic, (column, quantities, _) in _TOPICS.items():
        spellings = {unit.lower() for quantity in quantities for unit in units.conversions_for(quantity)}
        # Protocols have distances and temperatures, which no calculation takes.
        spellings = set() if "reading_1" in names else spellings
        has_unit = not spellings.isdisjoint(words[1:] or words * (len(heading) > 1))
        has_units = sum(unit in spellings for unit in in_cells) > len(cells) / 2
        if column in names and (headings.has_word(heading, topic) or has_unit or has_units):
            return topic
    is_a_side = cells and any(all(angles.side_sign(cell, axis) for cell in cells) for axis in ("latitude", "longitude"))
    is_south_or_west = any(angles.side_sign(cell, axis) == -1 for cell in cells for axis in ("latitude", "longitude"))
    return "position" if "latitude" in names and is_a_side and is_south_or_west else None
