"""Finds the columns that hold a part of another: a position's minutes, seconds or side of the globe, or a unit."""

import re
from dataclasses import replace

from readers.tabular import headings
from readers.tabular.headings import Match
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import POSITION_PARTS, FileMapping
from readers.values import angles, units

_AXES = ("latitude", "longitude")
_MARKS = {r"(?:''|′′|[\"″”])\)?$": " seconds", r"['′’]\)?$": " minutes"}
_OF_MEASUREMENT = ("of", "measure", "measurement", "изм", "измерения", "вим", "виміру", "вимірювання")


def find_parts(layout: Layout, mapping: FileMapping) -> None:
    """Moves each such column from the header's unknown ones to its `parts`, and marks cells that hold two columns."""
    header = layout.header
    _mark_halves(layout, mapping)
    # The column just to the left, as one of ours or as a part of one.
    owners = {match.index: name for name, match in header.matches.items()}
    owners |= {match.index: name for name, parts in header.parts.items() for match in parts.values()}
    left_over = {*header.unknown, *(heading for _, heading in (*header.repeats, *header.outranked))}
    for index, heading in enumerate(header.headings):
        if heading not in left_over:
            continue
        found = _position_part(layout, index, owners.get(index - 1)) or _unit_part(layout, index, owners.get(index - 1))
        if found and found[1] not in header.parts.get(found[0], {}):
            owners[index] = found[0]
            header.parts.setdefault(found[0], {})[found[1]] = Match(index, heading)
            header.unknown = [other for other in header.unknown if other != heading]
            header.repeats = [pair for pair in header.repeats if pair[1] != heading]
            header.outranked = [pair for pair in header.outranked if pair[1] != heading]


def _mark_halves(layout: Layout, mapping: FileMapping) -> None:
    matches, way = layout.header.matches, mapping.split.get("downtilt_deg", "")
    if "/" in way and (tilt := matches.get("downtilt_deg")):
        if other := matches.get("electrical_downtilt_deg"):
            layout.header.repeats += [("electrical_downtilt_deg", other.heading)] * (other.index != tilt.index)
        matches["downtilt_deg"] = replace(tilt, half=int(way.startswith("electrical")))
        matches["electrical_downtilt_deg"] = replace(tilt, half=int(way.startswith("mechanical")))
    if all(axis in matches for axis in _AXES) and matches["latitude"].index == matches["longitude"].index:
        matches |= {axis: replace(matches[axis], half=half, unit=None) for half, axis in enumerate(_AXES)}


def _position_part(layout: Layout, index: int, left: str | None) -> tuple[str, str] | None:
    """The axis and the part that a column holds, if its heading names both, or names the part after the axis."""
    written, matches = headings.as_written(layout.header.headings[index]), layout.header.matches
    for mark, word in _MARKS.items():
        written = re.sub(mark, word, written)
    words = headings.normalise(re.sub("(?<=[a-z])(?=[A-Z])", " ", written)).split()
    for axis in (axis for axis in _AXES if axis in matches):
        for split in range(len(words) + 1):
            stem, rest = " ".join(words[:split]), " ".join(words[split:])
            if not (headings.meaning_of(stem, _AXES) == axis if stem else left == axis):
                continue
            part = next((part for part in POSITION_PARTS if rest in headings.word_list(part)), None)
            cells = layout.cells_under(index)
            if (part == "hemisphere" or not rest) and cells and angles.side_sign(cells[0], axis):
                return axis, "hemisphere"
            # Beside decimal degrees, they would be the same position a second time.
            are_whole = not any(re.search(r"[.,]\d*[1-9]", cell) for cell in layout.cells_under(matches[axis].index))
            if part == "minutes" or (part == "seconds" and "minutes" in layout.header.parts.get(axis, {})):
                return (axis, part) if are_whole else None
    return None


def _unit_part(layout: Layout, index: int, left: str | None) -> tuple[str, str] | None:
    """The column whose unit this one holds: the one that its heading names, or else the only one that fits."""
    words = headings.normalise(headings.as_written(layout.header.headings[index])).split()
    rest = [word for word in words if word not in headings.word_list("unit") and word not in _OF_MEASUREMENT]
    cells = {units.spelling_of(cell.rstrip(".")) for cell in layout.cells_under(index)}
    fitting = [
        name
        for name in layout.header.matches
        if name not in _AXES and not cells.isdisjoint(units.conversions_for(name))
    ]
    if not words or headings.word_list("unit").isdisjoint(words):
        return (left, "unit") if not words and left in fitting and left else None
    if rest:
        stem = " ".join(rest).replace("мощности", "мощность").replace("частоты", "частота").replace("высоты", "высота")
        fitting = [name for name in fitting if name == headings.meaning_of(stem, tuple(fitting))]
    name = left if left in fitting else fitting[0] if len(fitting) == 1 else None
    return (name, "unit") if name else None
