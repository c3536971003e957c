"""Reads values that are not one to a cell: those spread over several columns, and cells that hold several."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from readers.files.errors import NeedsMapping
from readers.files.messages import Message
from readers.tabular.columns import LIST_AXES, Column
from readers.tabular.headings import Match
from readers.tabular.mappings import FileMapping, advice
from readers.values import angles, compound_cells, numbers, units

_COORDINATES = re.compile(r"\s*[;/]\s*|,\s+|(?<=\.\d)(\d*),|(?<=[NSшШ])\.?\s+")


class SpreadColumn:
    """A column whose value is half of a cell, or needs the row's cells in other columns, its `parts`."""

    def __init__(self, column: Column, half: int | None, parts: Mapping[str, Match]) -> None:
        self.column, self.half, self.parts = column, half, parts

    def value(self, cells: Sequence[str]) -> Any:
        """The value in one row. Raises ValueError with the cause."""
        text = numbers.trimmed(cells[self.column.index])
        if self.half is not None and not self.column.replaces(text):
            text = self._half_of(text, self.half)
        parts = {part: numbers.trimmed(cells[match.index]) for part, match in self.parts.items()}
        if not parts or not re.search(r"\d", text):
            return self.column[text]
        if "unit" in parts:
            return self.column[self._with_unit(text, parts["unit"])]
        if empty := next((self.parts[part].heading for part, cell in parts.items() if not cell), None):
            raise ValueError(Message("has nothing under {heading!r}", heading=empty))
        figures = [text, *(parts[part] for part in ("minutes", "seconds") if part in parts)]
        if "seconds" in parts and "minutes" not in parts:
            raise ValueError(Message("has seconds, but no minutes"))
        angle = " ".join(re.sub(r"[°º'′\"″]|(?<=\d)[.,]0+$", "", each) for each in figures) if figures[1:] else text
        if "hemisphere" not in parts:
            return self.column[angle]
        if (sign := angles.side_sign(parts["hemisphere"], self.column.name)) is None:
            raise ValueError(Message("{cell!r} is not a side of the globe for this column", cell=parts["hemisphere"]))
        return self.column[numbers.Exact(angles.parse_degrees(angle, self.column.name, sign))]

    def _half_of(self, text: str, half: int) -> str:
        if self.column.name in ("latitude", "longitude"):
            halves = _COORDINATES.sub(r"\1\n", text).split("\n")
            halves = halves if len(halves) > 1 else text.split()
        else:
            # A tilt that stands alone is the first of the two.
            halves = compound_cells.items_of(text)
            halves += [""] * (len(halves) == 1)
        if text and len(halves) != 2:
            raise ValueError(Message("{cell!r} is not two values", cell=text))
        return halves[half] if text else ""

    def _with_unit(self, text: str, unit: str) -> str:
        if not unit and (self.column.unit or not text[-1].isdigit()):
            return text
        if units.spelling_of(unit.rstrip(".")) not in (*self.column.units, *units.MEGA_OR_MILLI):
            known = units.names_for(self.column.name)
            raise ValueError(Message("its unit {unit!r} is none of {known}", unit=unit, known=known))
        return type(text)(f"{text} {unit}") if type(text) is numbers.Exact else f"{text} {unit}"


class ListsDiffer(NeedsMapping):
    """The lists in a row's cells cannot be paired off. `name` is the column of the one that does not fit."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(cause, "split")
        self.name = name


def rows_in(cells: list[str], columns: Mapping[str, Column], mapping: FileMapping) -> Iterator[tuple[list[str], str]]:
    """The rows that one line stands for, where the mapping splits its lists, each with what to add to its code.

    Every azimuth goes with every frequency. Another list goes item by item with whichever of those is as long as it.
    """
    lists = {
        name: items
        for name, column in columns.items()
        if mapping.split.get(name) == "rows" and not column.replaces(cells[column.index])
        if len(items := column.items_of(cells[column.index])) > 1
    }
    axes = [name for name in LIST_AXES if name in lists] or list(lists)[:1]
    axis_of = {}
    for name, items in lists.items():
        fitting = [name] if name in axes else [axis for axis in axes if len(lists[axis]) == len(items)]
        if len(fitting) != 1:
            cause = Message(
                "its {count} items cannot be paired with the row's other lists in just one way", count=len(items)
            )
            raise ListsDiffer(name, cause)
        axis_of[name] = axes.index(fitting[0])
    if "height_m" in columns and "height_m" not in mapping.split and any(len(lists[axis]) == 2 for axis in axes):
        _refuse_two_heights(cells[columns["height_m"].index])
    for choice in product(*(range(len(lists[axis])) for axis in axes)):
        row = list(cells)
        for name, items in lists.items():
            row[columns[name].index] = items[choice[axis_of[name]]]
        if not axes or axes[0] == "frequency_mhz":
            yield row, ""
        else:
            item = lists[axes[0]][choice[0]]
            is_named = axes[0] == "azimuth_deg" and lists[axes[0]].count(item) == 1
            yield row, f"{item.rstrip('° ')}deg" if is_named else f"#{choice[0] + 1}"


def _refuse_two_heights(cell: str) -> None:
    if len(items := compound_cells.items_of(cell)) == 2 and all(map(numbers.looks_numeric, items)):
        cause = Message(
            "{cell!r} could be a list, or the heights above the ground and the roof; for the latter, {advice}",
            cell=cell,
            advice=advice("split.height_m", "ground/roof"),
        )
        raise ListsDiffer("height_m", cause)
