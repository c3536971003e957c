"""Searches the text around a table, such as titles and footnotes, for what would change the meaning of its figures."""

import re
from collections.abc import Iterator

from readers.files.errors import Fault
from readers.files.messages import Message
from readers.tabular import headings
from readers.tabular.layout.heading_lines import holds_a_record, line_text
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import FileMapping, advice
from readers.values import units

_LABEL_AND_FIGURE = re.compile(r"([^\d]{1,200}?)[\s:=-]*\d")
_MAX_LABEL_WORDS = 4


def has_lost_figures(cells: list[str], names: tuple[str, ...], layout: Layout, mapping: FileMapping) -> bool:
    """Whether a line outside a table looks like a record, or gives a quantity that the table itself lacks."""
    if holds_a_record(cells):
        return True
    text, stated = line_text(cells)[:1000], {*layout.header.matches, *mapping.defaults}
    if "carriers" in names and "carriers" not in stated and headings.has_word(re.sub(r"\d+", " 0 ", text), "counted"):
        return True
    for label in _LABEL_AND_FIGURE.findall(text):
        words = label.split()[-_MAX_LABEL_WORDS:]
        meanings = {headings.meaning_of(" ".join(words[start:]), names) for start in range(len(words))}
        if any(name and units.conversions_for(name) and name not in stated for name in meanings):
            return True
    return False


def doubts_of_place(layout: Layout, mapping: FileMapping) -> Iterator[Fault]:
    """A fault if a heading or a remark says that heights are not above the ground, or positions not on WGS 84."""
    matches, file, place = layout.header.matches, layout.grid.file, layout.grid.place()
    if (height := matches.get("height_m")) and (base := _base_of_heights(layout, height.heading, mapping)):
        way_out = advice("heights", base)
        cause = Message("does not seem to be above the ground; state what it is above. If so, {advice}", advice=way_out)
        yield Fault(file, cause, place, "height_m", heading=height.heading, mapping_key="heights")
    for name, side in (("latitude", "south"), ("longitude", "west")):
        if layout.grid.is_map or mapping.crs or not (match := matches.get(name)):
            continue
        if any(headings.has_word(text, "other_datum") for text in (match.heading, *layout.remarks)):
            cause = Message("seems not to be on WGS 84; set `crs` in a mapping, to EPSG:4326 if it is")
            yield Fault(file, cause, place, name, heading=match.heading, mapping_key="crs")
            return
        is_signed = not all(cell[0].isdigit() and cell[-1].isdigit() for cell in layout.cells_under(match.index))
        is_stated = is_signed or name in mapping.units or "hemisphere" in layout.header.parts.get(name, {})
        if not is_stated and any(headings.has_word(text, side) for text in layout.remarks):
            way_out = advice(f"units.{name}", side)
            cause = Message(
                "has no sign, but a note speaks of the {side}; state its unit. If so, {advice}",
                side=side,
                advice=way_out,
            )
            yield Fault(file, cause, place, name, heading=match.heading, mapping_key="units")


def _base_of_heights(layout: Layout, heading: str, mapping: FileMapping) -> str | None:
    """What else than the ground the heights are said to be above, unless the mapping or a column settles it."""
    if mapping.states("heights") or "height_from" in (*layout.header.matches, *mapping.defaults):
        return None
    for text in (heading, *(remark for remark in layout.remarks if headings.has_word(remark, "height"))):
        if headings.has_word(text, "over_ground"):
            return None
        # The height of a building is that of its roof.
        for base in ("sea", "roof") if "frequency_mhz" in layout.header.matches else ("sea",):
            if headings.has_word(text, f"over_{base}"):
                return base
    return None
