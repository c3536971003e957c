"""Splits the lines of a text file into cells: at a delimiter, or at the gaps between columns of fixed width."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.values.numbers import count_numbers

# The columns of a fixed-width table are found in this many lines from the top.
_SAMPLE_LINES = 20_000
_MAX_LINE_LENGTH = 5000
_RULE = re.compile(r"[\s=_+|-]*")


@dataclass(frozen=True)
class TextFile:
    """A text file that may hold a table. `file` is its name in faults."""

    path: Path
    file: str
    encoding: str

    def delimited(self, delimiter: str) -> Iterator[list[str]]:
        """The file's lines as CSV. Raises `BadFile` where a stray quote would hide some of them."""
        reader = csv.reader(self._lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
        last_line, previous = 0, list[str]()
        try:
            for cells in reader:
                first_line, last_line = last_line + 1, reader.line_num
                if last_line > first_line and _swallows_rows(cells, delimiter, previous):
                    cause = Message(
                        "a quoted cell holds what look like rows; remove the stray quotes, or the cell's line breaks"
                    )
                    raise BadFile(Fault(self.file, cause, _lines_place(first_line, last_line)))
                previous = cells or previous
                yield cells
        except csv.Error as error:
            cause = Message("is not valid CSV, perhaps for a stray quote: {error}", error=str(error))
            raise BadFile(Fault(self.file, cause, _lines_place(last_line + 1, reader.line_num))) from None

    def fixed_width(self) -> Iterator[list[str]]:
        """The file's lines, cut at the gaps that run down its table. A title that runs across them stays whole."""
        spans = list(pairwise([0, *self._cuts, None]))
        for line in self._lines() if self._cuts else ():
            line = line.rstrip().expandtabs()
            if any(0 < cut < len(line) and " " not in line[cut - 1 : cut + 1] for cut in self._cuts):
                yield [line]
            else:
                yield [line[start:end].strip() for start, end in spans]

    @cached_property
    def _cuts(self) -> list[int]:
        """Where each column but the first starts. It is empty if the file has no such table."""
        lines = [line[:_MAX_LINE_LENGTH].rstrip().expandtabs() for line in islice(self._lines(), _SAMPLE_LINES)]
        lines = [line for line in lines if not _RULE.fullmatch(line)]
        are_records = [count_numbers(line.split()) >= 3 for line in lines]
        if not any(are_records) or not (first := are_records.index(True)):
            return []
        records = [line for line, is_record in zip(lines, are_records, strict=True) if is_record]
        in_records = _inked(records)
        # The widest line just above the records has the headings; there may be units under it, or a title over it.
        in_headings = _inked(
            [max(lines[max(first - 2, 0) : first], key=lambda line: len(re.split("  +", line.strip())))]
        )
        inked = in_records | in_headings
        starts = sorted(position for position in inked if position - 1 not in inked)
        cuts = [0]
        for start, end in pairwise([*starts[1:], max(inked) + 1]):
            # After a single space, a word with nothing over it or under it belongs to its neighbour.
            spans = range(cuts[-1], start), range(start, end)
            is_lone = any(map(in_records.isdisjoint, spans)) or in_headings.isdisjoint(spans[1])
            if start - 2 not in inked or not is_lone:
                cuts.append(start)
        return cuts[1:]

    def _lines(self) -> Iterator[str]:
        try:
            with self.path.open(encoding=self.encoding, newline="") as file:
                yield from file
        except UnicodeError:
            cause = Message("is not {encoding} text throughout", encoding=self.encoding)
            raise BadFile(Fault(self.file, cause, mapping_key="encoding")) from None


def _inked(lines: list[str]) -> set[int]:
    """The positions at which any of these lines has something other than a space."""
    shapes = {re.sub("[^ ]", "x", line) for line in lines}
    return {position for shape in shapes for position, mark in enumerate(shape) if mark == "x"}


def _swallows_rows(cells: list[str], delimiter: str, previous: list[str]) -> bool:
    """Whether a record of several lines is really several records, run together between two stray quotes.

    Then either a cell holds a row's worth of values, or the record is much longer than the `previous` one.
    """
    width = len(previous)
    for cell in cells:
        pieces = re.split(f"[\r\n]+|{re.escape(delimiter)}", cell)
        is_long = len(pieces) >= len(cells) or (len(cells) != width and delimiter in cell)
        if ("\n" in cell or "\r" in cell) and is_long and count_numbers(pieces) >= 3:
            return True
    return width >= 4 and len(cells) > width + 1 and count_numbers(cells) >= 4


def _lines_place(first: int, last: int) -> str:
    if last <= first:
        return Message("line {number}", number=first)
    return Message("lines {first} to {last}", first=first, last=last)
