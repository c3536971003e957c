"""Finds the line of a table that holds its headings, and checks that they have the columns that are needed."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from readers.files.errors import BadFile, Fault, Report
from readers.tabular import headings
from readers.tabular.formats import Grid
from readers.tabular.headings import Header
from readers.tabular.mappings import FileMapping
from readers.values import units
from readers.values.numbers import trimmed

_SEARCHED_ROWS = 50
# The columns that often come in another unit than ours, so that a heading with no unit gets a warning.
_USUAL_UNITS = {"power_w": "W", "eirp_w": "W", "erp_w": "W", "gain_dbi": "dBi", "frequency_mhz": "MHz"}


@dataclass(frozen=True)
class Layout:
    """A grid and the headings found in it. `skipped` counts the lines down to the last line of headings."""

    grid: Grid
    header: Header
    skipped: int

    def body(self) -> Iterator[list[str]]:
        """The lines under the headings."""
        return islice(self.grid.lines(), self.skipped, None)

    @property
    def score(self) -> tuple[int, int]:
        """How well the line serves as headings: the number of columns recognised, and then the number of cells."""
        return len(self.header.matches), len(self.header.headings)


def find_layout(
    file: str, grids: Sequence[Grid], names: Collection[str], required: Collection[str], mapping: FileMapping
) -> Layout:
    """The grid, and the line near its top, in which the most of our columns `names` are recognised.

    Raises `BadFile` if the file is empty, or has such a table on several sheets.
    """
    layouts, failures = [], []
    for grid in grids:
        top: list[list[str]] = []
        try:
            top.extend(islice(grid.lines(), _SEARCHED_ROWS if grid.noun == "row" else 1))
        except BadFile as error:
            # With the wrong delimiter, quoted cells are malformed. With the right one, reading meets this again.
            failures.append(error)
        candidates = [
            _layout_at(grid, top, index, names, mapping) for index, line in enumerate(top) if any(map(str.strip, line))
        ]
        layouts += [max(candidates, key=lambda layout: layout.score)] if candidates else []
    if not layouts:
        raise failures[0] if failures else BadFile(Fault(file, "is empty"))
    best = max(layouts, key=lambda layout: layout.score)
    # A second sheet with nearly the same columns holds rows too, and must not be dropped in silence.
    min_matches = max(2, len(set(required) & best.header.matches.keys()) - 1)
    if len(sheets := [each.grid.sheet for each in layouts if each.grid.sheet and each.score[0] >= min_matches]) > 1:
        raise BadFile(Fault(file, f"has such a table on the sheets {', '.join(sheets)}; set `sheet` in a mapping"))
    return best


def _layout_at(grid: Grid, top: list[list[str]], index: int, names: Collection[str], mapping: FileMapping) -> Layout:
    """The layout if line `index` of the grid's `top` lines holds the headings."""
    line = [trimmed(cell) for cell in top[index]]
    below = [headings.normalise(cell) for cell in top[index + 1]] if index + 1 < len(top) else []
    unit_words = [word for word, above in zip(below, line, strict=False) if word and word != headings.normalise(above)]
    if unit_words and units.ALL_SPELLINGS.issuperset(unit_words):
        # A second line of headings that holds the units.
        line = [
            f"{cell}, {unit}" if unit in unit_words else cell for cell, unit in zip(line, below + line, strict=False)
        ]
        index += 1
    while line and not line[-1]:
        line.pop()
    return Layout(grid, headings.match_headings(line, names, mapping), index + 1)


def check_layout(
    layout: Layout,
    names: Collection[str],
    required: Collection[str],
    mapping: FileMapping,
    report: Report,
    strict: bool,
) -> None:
    """Raises `BadFile` if a column is missing, repeated, misspelt or in conflicting units, and warns of unknown ones.

    Unless `strict`, unknown columns are expected in numbers, as among a map's tags, and are only listed.
    """
    file, header = layout.grid.file, layout.header
    absent = [name for name in names if name not in header.matches]
    faults = [
        Fault(file, f"the mapping takes it from {mapping.columns[name]!r}, which is not a heading", column=name)
        if name in mapping.columns
        else Fault(file, "is required, but is not among the headings; a mapping can name it", column=name)
        for name in absent
        if name in mapping.columns or (name in required and name not in mapping.defaults)
    ]
    ignored = list(dict.fromkeys(header.unknown))
    for name, heading in header.repeats:
        first = header.matches[name].heading
        if strict or first.lower() != name:
            cause = f"appears more than once, as {first!r} and {heading!r}; remove one, or choose in a mapping"
            faults.append(Fault(file, cause, column=name))
        else:
            ignored.append(heading)
    for heading in ignored if strict else ():
        if nearest := headings.nearest_column(heading, absent, 0.82):
            # Ignoring a misspelt `carriers` would understate the field.
            cause = f"is not a known column (did you mean {nearest!r}?); rename it, or map or ignore it in a mapping"
            faults.append(Fault(file, cause, column=heading))
        else:
            cause = f"is not a known column, and is ignored{_hint(heading, names)}"
            report.warnings.append(Fault(file, cause, column=heading))
    if ignored and not strict:
        listing = ", ".join(heading + _hint(heading, absent) for heading in ignored[:30])
        more = f" and {len(ignored) - 30} more" if len(ignored) > 30 else ""
        report.warnings.append(Fault(file, f"these are not known columns, and are ignored: {listing}{more}"))
    for name, match in header.matches.items():
        stated = mapping.units.get(name, "").lower()
        conversions = units.conversions_for(name)
        # A bare "dB" in a heading does not say whether it is dBi or dBd, so a mapping may.
        if stated and match.unit and match.unit != "db" and conversions[stated] is not conversions[match.unit]:
            faults.append(
                Fault(file, f"is in {match.unit}, but the mapping says {stated}", "", name, "", match.heading)
            )
        elif name in _USUAL_UNITS and not stated and match.unit in (None, "db", "дб"):
            cause = f"is taken to be in {_USUAL_UNITS[name]} where a cell names no unit"
            report.warnings.append(Fault(file, cause, column=name, heading=match.heading))
    if faults:
        raise BadFile(*report.faults, *faults)


def _hint(heading: str, names: Collection[str]) -> str:
    nearest = headings.nearest_column(heading, names, 0.6)
    return f" (the nearest is {nearest!r})" if nearest else ""
