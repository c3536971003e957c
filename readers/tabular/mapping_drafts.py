"""Drafts a mapping, the TOML file that says how to read somebody's own table, for them to check and finish.

This is `emfwatch import --suggest-map`.
"""

from collections.abc import Collection
from itertools import islice
from pathlib import Path

from readers.files.errors import Report
from readers.tabular import header_detection, headings
from readers.tabular.building_maps.tags import vocabulary_of
from readers.tabular.formats import grids_of
from readers.tabular.gis_files import read_layer
from readers.tabular.layout.column_parts import find_parts
from readers.tabular.layout.unknown_columns import objection
from readers.tabular.mappings import NO_MAPPING, FileMapping, quoted
from readers.values import units

_OPTIONS = """\
# crs = "EPSG:4326"    # the system of the coordinates; longitude is then the easting, latitude the northing
# tilt = "down"        # what a positive tilt means: "down" or "up"; or "absolute" if every tilt is downward
# heights = "ground"   # or "roof", with roof_height_m; or "sea", with ground_elevation_m
"""


def draft_mapping(
    path: Path,
    names: Collection[str],
    required: Collection[str],
    *,
    is_map: bool = False,
    mapping: FileMapping = NO_MAPPING,
) -> str:
    """The TOML text of a draft mapping from a file's headings to our columns `names`, with sample values.

    Recognised headings are mapped. A guess is commented out, so that it counts only once it is checked. With `is_map`,
    the file is read as a map of polygons, and not as a table.
    """
    layer = read_layer(path, mapping) if is_map else None
    if layer and "floors" in names and vocabulary_of(layer, mapping) != "plain":
        # To name `building` in a mapping would make a code of what is a kind of building there.
        return f"# {quoted(path.name)} has tags that are understood as they are, and needs no [columns].\n\n{_OPTIONS}"
    grids = [layer.grid()] if layer else grids_of(path, mapping, Report())
    layout = header_detection.find_layout(str(path), grids, names, required, mapping)
    find_parts(layout, mapping)
    header = layout.header

    def examples(heading: str) -> str:
        """Up to three different values from the column with that heading, quoted; or the word "empty"."""
        cells = dict.fromkeys(cell[:30] for cell in layout.cells_under(header.headings.index(heading)))
        return ", ".join(map(quoted, islice(cells, 3))) or "empty"

    repeats = [heading for _, heading in (*header.repeats, *header.outranked)]
    unmatched = [h for h in (*header.unknown, *repeats) if headings.as_written(h) or examples(h) != "empty"]
    absent = [name for name in names if name not in header.matches]
    guesses = {name: heading for heading in unmatched if (name := headings.nearest_column(heading, absent, 0.6))}
    lines = [f"# A draft mapping for {quoted(path.name)}. Check it, then pass it with --map.", "", _OPTIONS]
    lines += ["# Headings that are not read. Move those that matter to [columns].", "ignore = ["]
    # A heading that resembles one of our columns, or may bear on the result, is left for the owner to decide on.
    undecided = {*guesses.values(), *repeats}
    undecided |= {h for h in header.unknown if objection(layout, header.headings.index(h), names, strict=not is_map)}
    lines += [f"    {'# ' * (heading in undecided)}{quoted(heading)},  # {examples(heading)}" for heading in unmatched]
    lines += ["]", "", "[columns]  # our name = their heading"]
    lines += [
        f"{name} = {quoted(match.heading)}  # {examples(match.heading)}" for name, match in header.matches.items()
    ]
    for name, parts in header.parts.items():
        lines += [f"{name}_{part} = {quoted(m.heading)}  # {examples(m.heading)}" for part, m in parts.items()]
    for name in absent:
        note = "required" if name in required else ""
        if name in guesses:
            lines.append(f"# {name} = {quoted(guesses[name])}  # a guess{note and ', and required'}")
        else:
            lines.append(f'# {name} = ""{note and "  # required"}')
    lines += ["", "[units]"]
    for name, match in header.matches.items():
        if "," in (choices := units.names_for(name)):
            lines.append(
                f"{'' if match.unit else '# '}{name} = {quoted(match.unit or choices.split(',')[0])}  # {choices}"
            )
    lines += ["", "[defaults]  # our name = a value for missing or empty cells", ""]
    return "\n".join([*lines, "# [replace.azimuth_deg]", '# "Omni" = ""', ""])
