"""Tells a table's lines apart, and joins headings that run over several of them."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise, zip_longest

from readers.tabular import headings
from readers.tabular.formats import Grid
from readers.tabular.heading_units import words_of
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import FileMapping
from readers.values import reading_units, units
from readers.values.numbers import count_numbers, trimmed

_MAX_HEADING_LINES = 4
_COLUMN_NUMBER = re.compile(r"[(\[]?(\d{1,3})[^\W\d]?[.)\]]?|[^\W\d]")
_RULE = re.compile(r"[\s=_+|:-]*")


def holds_a_record(cells: list[str]) -> bool:
    """Whether a line has three figures, be it within one cell, as a row that is written with another delimiter has."""
    text = "\t".join(cells)[:2000]
    if count_numbers(cells) >= 3 or any(count_numbers(text.split(delimiter)) >= 3 for delimiter in ",;\t|"):
        return True
    return count_numbers(words := text.split()) >= max(3, len(words) / 2)


def line_text(cells: list[str]) -> str:
    """A line as one text, in which a cell that is merged over several columns stands once."""
    return " ".join(dict.fromkeys(text for cell in cells if (text := " ".join(cell.split()))))


def is_blank(cells: list[str]) -> bool:
    """Whether a line is empty, or is only a rule, a mark for the end of the file, or a fence from Markdown."""
    return not (text := "".join(cells).strip().strip("\x1a`")) or ("---" in text and _RULE.fullmatch(text) is not None)


def numbers_the_columns(cells: list[str]) -> bool:
    """Whether a line is 1, 2, 3…, as official forms have under their headings. A few may be missing, or be letters."""
    found = [_COLUMN_NUMBER.fullmatch(cell.strip()) for cell in cells if cell.strip()]
    numbers = [int(match[1]) for match in found if match and match[1]]
    # A table of four columns may well start with a record of 1, 2, 3 and 4.
    if not all(found) or len(found) < 5 or len(numbers) < max(4, len(found) - 3) or numbers[0] > 1:
        return False
    steps = [after - before for before, after in pairwise(numbers)]
    return all(0 <= step <= 3 for step in steps) and steps.count(1) > 0.7 * len(steps)


def layouts_at(
    grid: Grid, lines: Mapping[int, list[str]], start: int, names: Collection[str], mapping: FileMapping
) -> Iterator[Layout]:
    """Each way to take the headings from the line `start` and those just under it. `lines` has them by position."""
    joined, end = _cleaned(lines[start]), start + 1
    while True:
        # A blank line or a rule may stand between the headings and their units.
        if end not in lines and not count_numbers(after := _cleaned(lines.get(end + 1, []))):
            end += _is_line_of_units(joined, after)
        below = _cleaned(lines.get(end, []))
        can_go_on = not grid.is_map and any(below) and end - start < _MAX_HEADING_LINES
        if can_go_on and numbers_the_columns(below):
            end += 1
            continue
        can_go_on = can_go_on and not count_numbers(below)
        # A line of units must not be left out, even if a heading is no longer known with it.
        if not (can_go_on and _is_line_of_units(joined, below)):
            yield Layout(grid, headings.match_headings(joined, names, mapping), end, end - start)
            if not can_go_on or _has_a_code(joined, below, tuple(names)):
                return
        joined, end = _joined(joined, below, tuple(names)), end + 1


def rank(layout: Layout) -> tuple[int, bool, int, int]:
    """The key by which the best of several layouts is the greatest."""
    matches, cells = layout.score
    # Where nothing is recognised, a title must not be joined to the line under it.
    return matches, matches > 0 and not layout.header.repeats, cells, layout.heading_lines * (1 if matches else -1)


def _cleaned(cells: list[str]) -> list[str]:
    return [" ".join(trimmed(cell).split()) for cell in cells]


def _is_unit(cell: str) -> bool:
    words = [word.lower() for word in words_of(cell) if word.lower() not in ("in", "в", "у")]
    known = units.ALL_SPELLINGS.union(units.MEGA_OR_MILLI).difference("nse")
    return (
        cell in ("'", "′")
        or bool(reading_units.UNIT.fullmatch(cell.strip("()[]")))
        or (bool(words) and known.issuperset(words))
    )


def _is_line_of_units(above: list[str], below: list[str]) -> bool:
    own = [cell for cell, over in zip_longest(below, above, fillvalue="") if cell != over and cell.strip("-–—")]
    return sum(map(_is_unit, own)) >= max(len(own) / 3, 1)


def _has_a_code(above: list[str], below: list[str], names: tuple[str, ...]) -> bool:
    """Whether the lower line has a text of its own under a heading such as "Site", and so is a record, if a bad one."""
    for over, under in zip(above, below, strict=False):
        name = under and under != over and headings.meaning_of(over, names)
        if name and not units.conversions_for(name) and not headings.meaning_of(f"{over} {under}", names):
            return True
    return False


def _joined(above: list[str], below: list[str], names: tuple[str, ...]) -> list[str]:
    """Two lines of headings as one. A heading with nothing beside it also stands over the next lower ones."""
    joined, spanning = [], ""
    for over, under in zip_longest(above, below, fillvalue=""):
        if not under.strip("-–—") or under == over:
            joined.append(over)
            spanning = ""
            continue
        over = spanning = over or spanning
        meaning = headings.meaning_of(over, names)
        whole = f"{over}, {under}" if _is_unit(under) else f"{over} {under}"
        # Under a code or a date there may be a note on how to write it, which does not change what it is.
        is_note = meaning and not units.conversions_for(meaning) and not headings.meaning_of(whole, names)
        is_note = is_note and not _is_unit(under) and not headings.has_word(under, "count")
        joined.append(under if not over else over if is_note else whole)
    return joined
