"""Goes through a whole grid to find each table on it, with its titles and notes, before any record is read."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from readers.files import limits
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.tabular import headings
from readers.tabular.formats import Grid
from readers.tabular.layout.heading_lines import (
    is_blank,
    layouts_at,
    line_text,
    numbers_the_columns,
    rank,
)
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import FileMapping
from readers.values.numbers import count_numbers, looks_numeric

_MAX_TABLES = 200
# Of a long stretch of text, only this many lines at its end are tried as the headings of the records under it.
_MAX_TRIED_LINES = 50
_MAX_REMARKS = 300


@dataclass
class Sections:
    """What a grid holds."""

    tables: list[Layout] = field(default_factory=list)
    # The lines with digits that come before any headings, by position.
    strays: dict[int, list[str]] = field(default_factory=dict)
    # The first of the lines of text that are no headings.
    remarks: list[str] = field(default_factory=list)


def is_ignored(cells: list[str], mapping: FileMapping) -> bool:
    """Whether the line begins with the words of one of the mapping's `ignore_rows`."""
    starts = tuple(f"{headings.normalise(start)} " for start in mapping.ignore_rows)
    return bool(starts) and f"{headings.normalise(line_text(cells))} ".startswith(starts)


def _is_ignored_record(cells: list[str], mapping: FileMapping) -> bool:
    """Whether the mapping ignores a line with figures. It must give the whole line, or a word such as "Total".

    A title that is ignored is often a site's name, with which that site's own rows begin too.
    """
    words = headings.normalise(line_text(cells))
    starts = map(headings.normalise, mapping.ignore_rows)
    return any(
        words == start or (start in headings.word_list("total") and words.startswith(f"{start} ")) for start in starts
    )


def find_sections(best: Layout, names: Collection[str], mapping: FileMapping) -> Sections:
    """The tables on the grid of `best`, which has the likeliest headings among the grid's first lines."""
    finder = _Finder(best.grid, names, mapping)
    known = range(best.start, best.skipped) if best.score[0] >= 2 else range(0)
    for run, next_record in _runs_of_text(best.grid, known, mapping):
        finder.take(run, next_record)
    tables = finder.tables
    first_line = tables[0].start if tables else limits.BAD_ROWS
    above = enumerate(islice(best.grid.lines(), first_line))
    strays = {
        index: cells for index, cells in above if re.search(r"\d", "".join(cells)) and not numbers_the_columns(cells)
    }
    return Sections(
        tables,
        {index: cells for index, cells in strays.items() if not is_ignored(cells, mapping)},
        list(finder.remarks),
    )


def _runs_of_text(grid: Grid, known: range, mapping: FileMapping) -> Iterator[tuple[dict[int, list[str]], list[str]]]:
    """Each stretch of lines that are no records, by position, with the record after it, or nothing at the end.

    A record has two figures or more. The lines `known` are headings, whatever they have.
    """
    run: dict[int, list[str]] = {}
    # Where the last record had figures. Looking there first makes this pass several times quicker.
    first = second = 0
    for index, cells in enumerate(grid.lines()):
        is_record = bool(0 < second < len(cells) and looks_numeric(cells[first]) and looks_numeric(cells[second]))
        if not is_record and len(found := [at for at, cell in enumerate(cells) if looks_numeric(cell)]) >= 2:
            is_record, (first, second) = True, found[-2:]
        if (
            not is_record
            or index in known
            or ((run or "1" in cells[:3]) and numbers_the_columns(cells))
            or (mapping.ignore_rows and _is_ignored_record(cells, mapping))
            or ("" in cells and is_total(cells))
        ):
            if len(run) <= limits.BAD_ROWS:
                run[index] = cells
        elif run:
            yield run, cells
            run = {}
    if run:
        yield run, []


def is_total(cells: list[str]) -> bool:
    """Whether a line sums up others: its only text starts with a word that says so, and it has two figures at most."""
    if cells.count("") < len(cells) / 2 or (figures := count_numbers(cells)) > 2:
        return False
    if len(set(filter(str.strip, cells))) > figures + 1:
        return False
    return headings.normalise(next(filter(str.strip, cells), "")).partition(" ")[0] in headings.word_list("total")


@dataclass
class _Finder:
    """Takes a grid's stretches of text from the top down, and builds up its tables."""

    grid: Grid
    names: Collection[str]
    mapping: FileMapping
    tables: list[Layout] = field(default_factory=list)
    remarks: dict[str, None] = field(default_factory=dict)

    def take(self, run: dict[int, list[str]], next_record: list[str]) -> None:
        """Sorts one stretch of text into headings, titles, notes, and the bad rows of the table above."""
        texts = {index: cells for index, cells in run.items() if not is_blank(cells)}
        # Whatever follows a blank line stands apart from the table above.
        apart = min(run.keys() - texts.keys(), default=max(run) + 1)
        if self.tables:
            self.tables[-1].passed.update(dict.fromkeys(run.keys() - texts.keys(), "blank"))
        while layout := self._headings_among(texts, next_record):
            start = layout.start
            above = {index: cells for index, cells in texts.items() if index < start}
            titles = {
                index: cells
                for index, cells in above.items()
                if not self.tables or index > apart or len(set(filter(str.strip, cells))) == 1
                if not (self.tables and self._may_be_a_reading(cells))
            }
            self._pass_over({index: cells for index, cells in above.items() if index not in titles})
            self._remark(above)
            self._start(layout, titles)
            self.tables[-1].passed.update(
                {index: "blank" for index in run if index >= layout.skipped and is_blank(run[index])}
            )
            texts = {index: cells for index, cells in texts.items() if index >= layout.skipped}
        self._pass_over(texts, footer_from=None if next_record else apart)
        self._remark(texts)

    def _may_be_a_reading(self, cells: list[str]) -> bool:
        """Whether the line has a figure and is in a protocol, where a row may take all else from the one above."""
        return "reading_1" in self.names and count_numbers(cells) > 0

    def _remark(self, texts: dict[int, list[str]]) -> None:
        self.remarks |= dict.fromkeys(map(line_text, islice(texts.values(), _MAX_REMARKS - len(self.remarks))))

    def _pass_over(self, texts: dict[int, list[str]], footer_from: int | None = None) -> None:
        """Takes those of the lines that are surely no records out of the present table. The rest will be bad rows."""
        for index, cells in texts.items() if self.tables else ():
            table, is_lone = self.tables[-1], len(set(filter(str.strip, cells))) == 1
            if is_ignored(cells, self.mapping):
                table.passed[index] = "passed_over"
            elif numbers_the_columns(cells):
                table.passed[index] = "heading"
            elif self._may_be_a_reading(cells):
                continue
            elif is_total(cells) or (footer_from is not None and index > footer_from and is_lone):
                table.passed[index], table.notes[index] = "title", cells

    def _start(self, layout: Layout, titles: dict[int, list[str]]) -> None:
        """Starts a table, or goes on with the present one if these are its headings again, as on a new page."""
        start = layout.start
        if self.tables and self.tables[-1].header.headings == layout.header.headings:
            self.tables[-1].passed.update(dict.fromkeys(titles, "title"))
            self.tables[-1].passed.update(dict.fromkeys(range(start, layout.skipped), "heading"))
        else:
            if len(self.tables) >= _MAX_TABLES:
                cause = Message("has more than {count} tables, which is the limit; split it", count=_MAX_TABLES)
                raise BadFile(Fault(self.grid.file, cause, self.grid.place()))
            if self.tables:
                above = self.tables.pop()
                self.tables.append(replace(above, end=start, passed=above.passed | dict.fromkeys(titles, "title")))
            self.tables.append(layout)
        self.tables[-1].notes.update({i: cells for i, cells in titles.items() if not is_ignored(cells, self.mapping)})

    def _headings_among(self, texts: dict[int, list[str]], next_record: list[str]) -> Layout | None:
        """The best headings in a stretch of text, or its last line if that heads the next record in unknown words."""
        starts = [index for index in list(texts)[-_MAX_TRIED_LINES:] if len(set(texts[index]) - {""}) >= 2]
        starts = starts or list(texts)[:1] * (not self.tables)
        layouts = [each for start in starts for each in layouts_at(self.grid, texts, start, self.names, self.mapping)]
        best = max(layouts, key=rank, default=None)
        if best is None or best.score[0] >= 2:
            return best
        last = [each for each in layouts if each.skipped > max(texts) and self._heads(each, next_record)]
        return max(last, key=rank, default=None)

    def _heads(self, layout: Layout, record: list[str]) -> bool:
        """Whether unknown headings stand over the record's figures. A bad row would have one word for them all."""
        over = {
            headings.as_written(h)
            for h, cell in zip(layout.header.headings, record, strict=False)
            if looks_numeric(cell)
        }
        return len(over - {""}) >= 3
