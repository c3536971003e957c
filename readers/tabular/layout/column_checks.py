"""Checks that what a table's headings and titles say of its columns leaves no doubt of their units."""

import re
from collections.abc import Iterator

from readers.files.errors import Fault, Report
from readers.files.messages import Message
from readers.tabular import headings
from readers.tabular.heading_units import foreign_unit, units_in
from readers.tabular.headings import Match
from readers.tabular.layout.heading_lines import count_numbers
from readers.tabular.layout.layouts import Layout
from readers.tabular.layout.sections import line_text
from readers.tabular.mappings import FileMapping, advice
from readers.values import units

HEIGHTS = ("height_m", "roof_height_m", "ground_elevation_m")
# The columns that often come in another unit than ours, so that a heading with no unit gets a warning.
_USUAL_UNITS = {"power_w": "W", "eirp_w": "W", "erp_w": "W", "gain_dbi": "dBi", "frequency_mhz": "MHz"}


def doubts(layout: Layout, mapping: FileMapping, report: Report) -> Iterator[Fault]:
    """A fault for each column whose unit or base is in doubt. A unit that is only assumed gets a warning."""
    file, place = layout.grid.file, layout.grid.place()
    for name, match in layout.header.matches.items():
        if cause := _doubt_of_unit(layout, name, match, mapping):
            yield Fault(file, cause, place, name, heading=match.heading, mapping_key="units")
        elif name in _USUAL_UNITS and _has_no_unit(layout, name, match, mapping):
            cause = Message("is taken to be in {unit} where a cell names no unit", unit=_USUAL_UNITS[name])
            report.warnings.append(Fault(file, cause, place, name, heading=match.heading, mapping_key="units"))
    if (height := layout.header.matches.get("height_m")) and (cause := _doubt_of_base(layout, height, mapping)):
        yield Fault(file, cause, place, "height_m", heading=height.heading, mapping_key="heights")


def _has_no_unit(layout: Layout, name: str, match: Match, mapping: FileMapping) -> bool:
    is_stated = mapping.unit(name) or "unit" in layout.header.parts.get(name, {})
    return not is_stated and (match.unit is None or units.is_vague(name, match.unit))


def _doubt_of_unit(layout: Layout, name: str, match: Match, mapping: FileMapping) -> str | None:
    written, stated = headings.as_written(match.heading), mapping.unit(name)
    in_heading = units_in(written, name) if match.half is None else []
    if stated:
        if in_heading and not any(units.agree(name, stated, unit) for unit in in_heading):
            return Message("is in {unit}, but the mapping says {stated}", unit=in_heading[0], stated=stated)
        return None
    if len(in_heading) > 1:
        way_out = advice(f"units.{name}", in_heading[0])
        return Message(
            "could be in {first} or in {second}; for the former, {advice}",
            first=in_heading[0],
            second=in_heading[1],
            advice=way_out,
        )
    if foreign := foreign_unit(written, name):
        known = units.names_for(name)
        return Message("is in {unit}, which is none of {known}; state its unit in a mapping", unit=foreign, known=known)
    if not _has_no_unit(layout, name, match, mapping) or name not in (*_USUAL_UNITS, *HEIGHTS):
        return None
    if name in HEIGHTS and mapping.crs and not layout.grid.is_map:
        from readers.values.coordinates import is_in_feet

        if is_in_feet(mapping.crs) and any(cell[-1].isdigit() for cell in layout.any_cells_under(match.index)):
            way_out = advice(f"units.{name}", "ft")
            return Message(
                "has no unit, and the grid is in feet; state the unit. If it is feet, {advice}", advice=way_out
            )
    for cells in layout.notes.values():
        for unit in units_in(line_text(cells), name):
            if len(unit) > 1 and units.conversions_for(name)[unit] is not float:
                way_out = advice(f"units.{name}", unit)
                return Message(
                    "names no unit, but a note speaks of {unit}; state the unit. If it is that, {advice}",
                    unit=unit,
                    advice=way_out,
                )
    return None


def _doubt_of_base(layout: Layout, height: Match, mapping: FileMapping) -> str | None:
    """The cause, if the heading says that heights are not above the ground, and nothing else settles that."""
    is_settled = mapping.states("heights") or "height_from" in (*layout.header.matches, *mapping.defaults)
    if is_settled or headings.has_word(height.heading, "over_ground"):
        return None
    # The height of a building is that of its roof.
    for base in ("sea", "roof") if "frequency_mhz" in layout.header.matches else ("sea",):
        if headings.has_word(height.heading, f"over_{base}"):
            way_out = advice("heights", base)
            return Message(
                "does not seem to be above the ground; state what it is above. If so, {advice}", advice=way_out
            )
    return None


def stray_value(cells: list[str], names: tuple[str, ...], layout: Layout) -> bool:
    """Whether a line outside a table looks like a record, or gives a quantity that the table itself lacks."""
    if count_numbers(cells) >= 3:
        return True
    label = re.sub(r"\s*[:=].*|\s[\d.,]+$", "", next(filter(str.strip, cells), ""))
    name = headings.meaning_of(label, names)
    has_figure = re.search(r"\d", line_text(cells))
    return bool(name and has_figure and units.conversions_for(name) and name not in layout.header.matches)
