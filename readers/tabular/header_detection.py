"""Where a table's headings are, and whether they will do."""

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

_TITLE_ROWS = 50
# Where a heading with no unit is often in another than ours.
_USUAL_UNITS = {"power_w": "W", "eirp_w": "W", "erp_w": "W", "gain_dbi": "dBi", "frequency_mhz": "MHz"}


@dataclass(frozen=True)
class Layout:
    """`skipped` counts the lines down to the last of the headings."""

    grid: Grid
    header: Header
    skipped: int

    def body(self) -> Iterator[list[str]]:
        return islice(self.grid.lines(), self.skipped, None)

    @property
    def merit(self) -> tuple[int, int]:
        return len(self.header.matches), len(self.header.headings)


def find(
    file: str, grids: Sequence[Grid], names: Collection[str], required: Collection[str], mapping: FileMapping
) -> Layout:
    """The headings are the line, near the top, in which the most of our columns are recognised."""
    layouts, failures = [], []
    for grid in grids:
        top: list[list[str]] = []
        try:
            top.extend(islice(grid.lines(), _TITLE_ROWS if grid.noun == "row" else 1))
        except BadFile as error:
            # With the wrong delimiter, quoted cells are malformed. With the right one, reading meets this again.
            failures.append(error)
        found = [_layout(grid, top, at, names, mapping) for at, line in enumerate(top) if any(map(str.strip, line))]
        layouts += [max(found, key=lambda layout: layout.merit)] if found else []
    if not layouts:
        raise failures[0] if failures else BadFile(Fault(file, "is empty"))
    best = max(layouts, key=lambda layout: layout.merit)
    enough = max(2, len(set(required) & best.header.matches.keys()) - 1)
    if len(sheets := [each.grid.sheet for each in layouts if each.grid.sheet and each.merit[0] >= enough]) > 1:
        raise BadFile(Fault(file, f"has such a table on the sheets {', '.join(sheets)}; set `sheet` in a mapping"))
    return best


def _layout(grid: Grid, top: list[list[str]], at: int, names: Collection[str], mapping: FileMapping) -> Layout:
    line = [trimmed(cell) for cell in top[at]]
    below = [headings.plain(cell) for cell in top[at + 1]] if at + 1 < len(top) else []
    under = [word for word, above in zip(below, line, strict=False) if word and word != headings.plain(above)]
    if under and units.ALL.issuperset(under):
        # A second line of headings that holds the units.
        line = [f"{cell}, {unit}" if unit in under else cell for cell, unit in zip(line, below + line, strict=False)]
        at += 1
    while line and not line[-1]:
        line.pop()
    return Layout(grid, headings.match(line, names, mapping), at + 1)


def check(
    layout: Layout,
    names: Collection[str],
    required: Collection[str],
    mapping: FileMapping,
    report: Report,
    strict: bool,
) -> None:
    """Unless `strict`, other columns are expected in numbers, as among a map's tags, and are only listed."""
    file, header = layout.grid.file, layout.header
    absent = [name for name in names if name not in header.matches]
    faults = [
        Fault(file, f"the mapping takes it from {mapping.columns[name]!r}, which is not a heading", column=name)
        if name in mapping.columns
        else Fault(file, "is required, but is not among the headings; a mapping can name it", column=name)
        for name in absent
        if name in mapping.columns or (name in required and name not in mapping.defaults)
    ]
    listed = list(dict.fromkeys(header.unknown))
    for name, heading in header.repeats:
        first = header.matches[name].heading
        if strict or first.lower() != name:
            cause = f"appears more than once, as {first!r} and {heading!r}; remove one, or choose in a mapping"
            faults.append(Fault(file, cause, column=name))
        else:
            listed.append(heading)
    for heading in listed if strict else ():
        if meant := headings.nearest(heading, absent, 0.82):
            # Ignoring a misspelt `carriers` would understate the field.
            cause = f"is not a known column (did you mean {meant!r}?); rename it, or map or ignore it in a mapping"
            faults.append(Fault(file, cause, column=heading))
        else:
            cause = f"is not a known column, and is ignored{_hint(heading, names)}"
            report.warnings.append(Fault(file, cause, column=heading))
    if listed and not strict:
        shown = ", ".join(heading + _hint(heading, absent) for heading in listed[:30])
        more = f" and {len(listed) - 30} more" if len(listed) > 30 else ""
        report.warnings.append(Fault(file, f"these are not known columns, and are ignored: {shown}{more}"))
    for name, match in header.matches.items():
        stated = mapping.units.get(name, "").lower()
        if stated and match.unit and match.unit != "db" and units.of(name)[stated] is not units.of(name)[match.unit]:
            faults.append(
                Fault(file, f"is in {match.unit}, but the mapping says {stated}", "", name, "", match.heading)
            )
        elif name in _USUAL_UNITS and not stated and match.unit in (None, "db", "дб"):
            cause = f"is taken to be in {_USUAL_UNITS[name]} where a cell names no unit"
            report.warnings.append(Fault(file, cause, column=name, heading=match.heading))
    if faults:
        raise BadFile(*report.faults, *faults)


def _hint(heading: str, names: Collection[str]) -> str:
    near = headings.nearest(heading, names, 0.6)
    return f" (the nearest is {near!r})" if near else ""
