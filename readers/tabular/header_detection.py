"""Finds the tables in a file and their headings, and checks that every sheet and every column is accounted for."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice

from readers.files.accounts import RowOutcome, TableAccount
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.tabular.formats import Grid
from readers.tabular.layout import column_parts, heading_checks, remarks
from readers.tabular.layout.heading_lines import holds_a_record, is_blank, layouts_at, line_text, rank
from readers.tabular.layout.layouts import Layout
from readers.tabular.layout.sections import Sections, find_sections, is_ignored
from readers.tabular.mappings import FileMapping, advice
from readers.values.numbers import count_numbers

__all__ = ["Layout", "check_layout", "find_layout", "find_tables"]

_SEARCHED_ROWS = 50
# A sheet with fewer figures than this, and no known headings, is taken as notes.
_MIN_FIGURES = 3
_MAX_QUOTED = 60


def find_layout(
    file: str, grids: Sequence[Grid], names: Collection[str], required: Collection[str], mapping: FileMapping
) -> Layout:
    """The grid, and the lines near its top, in which the most of our columns `names` are recognised.

    This does not look for further tables. Raises `BadFile` if the file is empty.
    """
    layouts, failures = list[Layout](), []
    needed = set(required) - mapping.defaults.keys()
    for grid in grids:
        if grid.is_fallback and any(layout.header.matches.keys() >= needed and layout.score[0] for layout in layouts):
            continue
        top: list[list[str]] = []
        try:
            top.extend(islice(grid.lines(), 1 if grid.is_map else _SEARCHED_ROWS))
        except BadFile as error:
            # With the wrong delimiter, quoted cells are malformed. With the right one, reading meets this again.
            failures.append(error)
        lines = {index: cells for index, cells in enumerate(top) if not is_blank(cells)}
        found = [layout for start in lines for layout in layouts_at(grid, lines, start, names, mapping)]
        best = max(found, key=rank, default=None)
        if best and (not grid.is_fallback or best.score[0] > max([1, *(layout.score[0] for layout in layouts)])):
            layouts.append(best)
    if not layouts:
        raise failures[0] if failures else BadFile(Fault(file, Message("is empty")))
    return max(layouts, key=rank)


def find_tables(
    file: str,
    grids: Sequence[Grid],
    names: Collection[str],
    required: Collection[str],
    mapping: FileMapping,
    report: Report,
) -> list[Layout]:
    """Every table in the file, with its headings checked. The report gets the account of each table and other sheet.

    Raises `BadFile`, with all that is wrong, unless each sheet, table and column is read or may be passed over.
    """
    sheets = _sheets_with_content(file, grids, names, required, mapping, report)
    is_table = [_has_figures(found) for _, found in sheets]
    if not any(is_table):
        is_table[max(range(len(sheets)), key=lambda number: rank(sheets[number][0]))] = True
    layouts, faults = list[Layout](), list[Fault]()
    on_other_sheets = [
        line_text(cells)
        for (best, _), has_table in zip(sheets, is_table, strict=True)
        for cells in islice(best.grid.lines(), 0 if has_table else _SEARCHED_ROWS)
    ]
    for (best, found), has_table in zip(sheets, is_table, strict=True):
        grid = replace(best.grid, is_one_of_several=sum(is_table) > 1)
        if not has_table:
            report.tables.append(TableAccount(file, grid.sheet, "notes"))
            cause = Message("the sheet {sheet!r} holds no table, and is passed over", sheet=grid.sheet)
            report.warnings.append(Fault(file, cause))
            continue
        tables = [
            replace(
                table,
                grid=grid,
                remarks=found.remarks + on_other_sheets,
                has_siblings=grid.is_one_of_several or len(found.tables) > 1,
            )
            for table in found.tables or [best]
        ]
        above, titles = tables[0].start, sum(n < tables[0].skipped for n in tables[0].notes)
        tables[0].account.rows += Counter[RowOutcome]({"title": titles, "blank": above - titles})
        for table in tables:
            report.tables.append(table.account)
            if len(tables) > 1 and is_ignored(heading_checks.first_cells(table), mapping):
                table.account.outcome = "ignored"
            else:
                layouts.append(table)
        faults += _stray_lines(tables, found, tuple(names), mapping)
    for layout in layouts:
        column_parts.find_parts(layout, mapping)
    faults += heading_checks.check_tables(layouts, names, required, mapping, report, strict=True)
    if faults:
        raise BadFile(*report.faults, *faults)
    report.warnings += [warning for layout in layouts for warning in _notes(layout)]
    return layouts


def check_layout(
    layout: Layout,
    names: Collection[str],
    required: Collection[str],
    mapping: FileMapping,
    report: Report,
    strict: bool,
) -> None:
    """Adds one table's account to the report. Raises `BadFile` if a column is missing, repeated or in doubt.

    Unless `strict`, unknown columns are expected in numbers, as among a map's tags, and are only listed.
    """
    report.tables.append(layout.account)
    if faults := heading_checks.check_tables([layout], names, required, mapping, report, strict):
        raise BadFile(*report.faults, *faults)


def _sheets_with_content(
    file: str,
    grids: Sequence[Grid],
    names: Collection[str],
    required: Collection[str],
    mapping: FileMapping,
    report: Report,
) -> list[tuple[Layout, Sections]]:
    """For each sheet that is not empty, the likeliest headings near its top, and all that it holds."""
    sheets = []
    by_sheet = [list(ways) for _, ways in groupby(grids, key=lambda grid: grid.sheet)]
    for ways in by_sheet:
        if len(by_sheet) > 1 and all(map(is_blank, ways[0].lines())):
            report.tables.append(TableAccount(file, ways[0].sheet, "notes"))
            continue
        best = find_layout(file, ways, names, required, mapping)
        sheets.append((best, Sections([best]) if best.grid.is_map else find_sections(best, names, mapping)))
    if not sheets:
        raise BadFile(Fault(file, Message("is empty, but for any sheets that the mapping ignores")))
    return sheets


def _has_figures(found: Sections) -> bool:
    """Whether a sheet has more than notes on it."""
    if any(count_numbers(cells) for table in found.tables for cells in table.body()):
        return True
    strays = found.strays.values()
    return sum(map(count_numbers, strays)) >= _MIN_FIGURES or any(map(holds_a_record, strays))


def _stray_lines(
    tables: list[Layout], found: Sections, names: tuple[str, ...], mapping: FileMapping
) -> Iterator[Fault]:
    """A fault if any line outside a sheet's tables has figures that would be lost."""
    outside = [(index, cells, table) for table in tables for index, cells in table.notes.items()]
    outside += [(index, cells, tables[0]) for index, cells in found.strays.items() if found.tables]
    lost = {index: cells for index, cells, table in outside if remarks.has_lost_figures(cells, names, table, mapping)}
    if lost:
        grid, starts = tables[0].grid, map(line_text, lost.values())
        cause = Message(
            "has figures under no headings (lines like this: {count}); put them in the table, or else {advice}",
            count=len(lost),
            advice=advice("ignore_rows", [*mapping.ignore_rows, *islice(starts, 20)]),
        )
        yield Fault(grid.file, cause, grid.place(min(lost) + grid.first_number), mapping_key="ignore_rows")


def _notes(layout: Layout) -> Iterator[Fault]:
    """A warning for each line of text among or under the records, which may say something of them."""
    grid = layout.grid
    for index, cells in layout.notes.items():
        if index >= layout.skipped:
            cause = Message("is taken as a note, and passed over: {text!r}", text=line_text(cells)[:_MAX_QUOTED])
            yield Fault(grid.file, cause, grid.place(index + grid.first_number))
