"""One table on a grid: its headings, and which of the lines under them hold its records."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from readers.files.accounts import RowOutcome, TableAccount
from readers.tabular.formats import Grid
from readers.tabular.headings import Header
from readers.values.numbers import trimmed

_SAMPLE_LINES = 1000


@dataclass(frozen=True)
class Layout:
    """A grid and the headings of one table in it. Lines are counted from 0 at the top of the grid."""

    grid: Grid
    header: Header
    # The number of lines down to the last line of headings, and how many of those are headings.
    skipped: int
    heading_lines: int = 1
    # The line at which the next table starts, if one does.
    end: int | None = None
    # The lines under the headings that hold no record, and what they are.
    passed: dict[int, RowOutcome] = field(default_factory=dict)
    # The titles and notes that belong to the table, by line.
    notes: dict[int, list[str]] = field(default_factory=dict)
    # All the text that may say something of its figures: those, other lines with no figures, and sheets of notes.
    remarks: list[str] = field(default_factory=list)
    # The file has other tables too.
    has_siblings: bool = False

    def numbered_body(self) -> Iterator[tuple[int, list[str]]]:
        """The lines that may hold records, each with the number by which its file knows it."""
        first = self.grid.first_number
        lines = enumerate(islice(self.grid.lines(), self.skipped, self.end), self.skipped + first)
        return (line for line in lines if line[0] - first not in self.passed) if self.passed else lines

    def body(self) -> Iterator[list[str]]:
        """The lines that may hold records."""
        return (cells for _, cells in self.numbered_body())

    @property
    def start(self) -> int:
        """The first line of headings."""
        return self.skipped - self.heading_lines

    @property
    def first_row(self) -> int:
        """The number by which the file knows the first line of headings."""
        return self.start + self.grid.first_number

    @property
    def score(self) -> tuple[int, int]:
        """How well the lines serve as headings: the number of columns recognised, and then the number of cells."""
        return len(self.header.matches), sum(not heading.startswith("#") for heading in self.header.headings)

    def cells_under(self, index: int) -> list[str]:
        """The cells of one column, in the first lines, that are not blank."""
        return [text for cells in self._sample if index < len(cells) and (text := trimmed(cells[index]))]

    def any_cells_under(self, index: int) -> list[str]:
        """As `cells_under`; but if the first lines have none, the first that any line has."""
        return self.cells_under(index) or self._later_cells.get(index, [])

    @cached_property
    def account(self) -> TableAccount:
        """What has become of the table so far."""
        return TableAccount(self.grid.file, self.grid.sheet, first_row=self.first_row)

    @cached_property
    def _sample(self) -> list[list[str]]:
        return list(islice(self.body(), _SAMPLE_LINES))

    @cached_property
    def _later_cells(self) -> dict[int, list[str]]:
        empty, found = {index for index in range(len(self.header.headings)) if not self.cells_under(index)}, {}
        for cells in self.body() if len(self._sample) == _SAMPLE_LINES else ():
            for index in [index for index in empty if index < len(cells) and cells[index].strip()]:
                found[index] = [trimmed(cells[index])]
                empty.remove(index)
        return found
