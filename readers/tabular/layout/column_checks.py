"""Checks that what a table's headings and notes say of its columns leaves no doubt of their units."""

from collections.abc import Iterator, Sequence

from readers.files.errors import Fault, Report
from readers.files.messages import Message
from readers.tabular import headings
from readers.tabular.heading_units import foreign_unit, units_in
from readers.tabular.headings import Match
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import FileMapping, advice
from readers.values import units

HEIGHTS = ("height_m", "roof_height_m", "ground_elevation_m")
# The columns that often come in another unit than ours, so that a heading with no unit gets a warning.
_USUAL_UNITS = {"power_w": "W", "eirp_w": "W", "erp_w": "W", "gain_dbi": "dBi", "frequency_mhz": "MHz"}


def doubts(layout: Layout, tables: Sequence[Layout], mapping: FileMapping, report: Report) -> Iterator[Fault]:
    """A fault for each column whose unit is in doubt, or a warning if it is assumed. `tables` are all the file's."""
    file, place = layout.grid.file, layout.grid.place()
    for name, match in layout.header.matches.items():
        if cause := _doubt_of_unit(layout, tables, name, mapping):
            yield Fault(file, cause, place, name, heading=match.heading, mapping_key="units")
        elif name in _USUAL_UNITS and _has_no_unit(layout, name, match, mapping):
            cause = Message("is taken to be in {unit} where a cell names no unit", unit=_USUAL_UNITS[name])
            report.warnings.append(Fault(file, cause, place, name, heading=match.heading, mapping_key="units"))


def _has_no_unit(layout: Layout, name: str, match: Match, mapping: FileMapping) -> bool:
    is_stated = mapping.unit(name) or "unit" in layout.header.parts.get(name, {})
    return not is_stated and (match.unit is None or units.is_vague(name, match.unit))


def _doubt_of_unit(layout: Layout, tables: Sequence[Layout], name: str, mapping: FileMapping) -> str | None:
    match = layout.header.matches[name]
    same_columns = [table.header.matches[name] for table in tables if name in table.header.matches]
    written, stated = headings.as_written(match.heading), mapping.unit(name)
    in_heading = units_in(written, name) if match.half is None else []
    if stated:
        # Of several tables, it may be meant for one whose heading has no unit.
        is_for_another = match.unit and any(other.unit is None for other in same_columns)
        if in_heading and not is_for_another and not any(units.agree(name, stated, unit) for unit in in_heading):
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
    is_plain = all(
        cell.replace(",", "").replace(".", "").lstrip("-").isdigit() for cell in layout.cells_under(match.index)
    )
    if (foreign := foreign_unit(written, name)) and (is_plain or name not in ("latitude", "longitude")):
        known = units.names_for(name)
        return Message("is in {unit}, which is none of {known}; state its unit in a mapping", unit=foreign, known=known)
    if not _has_no_unit(layout, name, match, mapping) or name not in (*_USUAL_UNITS, *HEIGHTS):
        return None
    if not any(cell[-1].isdigit() for cell in layout.any_cells_under(match.index)):
        return None
    if name in HEIGHTS and mapping.crs and not layout.grid.is_map:
        from readers.values.coordinates import is_in_feet

        if is_in_feet(mapping.crs):
            way_out = advice(f"units.{name}", "ft")
            return Message(
                "has no unit, and the grid is in feet; state the unit. If it is feet, {advice}", advice=way_out
            )
    # Headings that are repeated on a later page often leave out their line of units.
    for text in (*layout.remarks, *(other.heading for other in same_columns)):
        for unit in units_in(text, name, is_note=True):
            if len(unit) > 1 and units.conversions_for(name)[unit] is not float:
                way_out = advice(f"units.{name}", unit)
                return Message(
                    "names no unit, but a note or another table has {unit}; state the unit. If it is that, {advice}",
                    unit=unit,
                    advice=way_out,
                )
    return None
