"""Faults in users' files, worded so that their authors can mend them, and the report that gathers them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from exposure.model.errors import Refused
from readers.files import limits
from readers.files.accounts import TableAccount
from readers.files.messages import Message

_MAX_PLACES = 4
# How many different values that are wrong in one way are told apart: on a page, and in a command's output.
_MAX_VALUES_SHOWN, _MAX_VALUES_PRINTED = 10, 100


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with a file, or worth a warning, and where it is. `str` gives it as one line."""

    file: str
    # What is wrong, worded to follow the name of the file or the column: "is not a number".
    cause: str
    # Where in the file, such as "row 3" or "feature 12".
    place: str = ""
    # Our name for the column, the cell as it was written, and the file's own heading.
    column: str = ""
    value: str = ""
    heading: str = ""
    # The key of a mapping that would settle it, such as "tilt" or "crs", if there is one.
    mapping_key: str = field(default="", compare=False)

    def __str__(self) -> str:
        heading = f" ({self.heading})" if self.heading and self.heading.lower() != self.column else ""
        where = [self.file, self.place, f"column {self.column}{heading}" if self.column else ""]
        line = ": ".join(filter(None, [", ".join(filter(None, where)), self.cause]))
        return " ".join(line.splitlines())


def grouped(faults: Iterable[Fault]) -> list[tuple[Fault, int]]:
    """The first fault of each kind, with the number of that kind."""
    return [(alike[0], len(alike)) for alike in _kinds(faults, _MAX_VALUES_SHOWN)]


def summary_lines(faults: Iterable[Fault]) -> list[str]:
    """One line for each kind of fault: the first of them, how many there are, and where the next few are."""
    lines = []
    for first, *rest in _kinds(faults, _MAX_VALUES_PRINTED):
        places = ", ".join(fault.place for fault in rest[:_MAX_PLACES]) + "…" * (len(rest) > _MAX_PLACES)
        lines.append(f"{first} ({len(rest) + 1:,} like this; also {places})" if rest and first.place else str(first))
    return lines


def _kinds(faults: Iterable[Fault], max_values: int) -> list[list[Fault]]:
    """The faults that say the same of one column of one file, together.

    Those that differ only in the values that they quote are kept apart at first, since each may need its own cure.
    """
    kinds: dict[tuple[str, str, str], list[Fault]] = {}
    wordings: dict[tuple[str, str, str], list[list[Fault]]] = {}
    for fault in faults:
        if (key := (fault.file, fault.column, fault.cause)) not in kinds:
            template = getattr(fault.cause, "template", fault.cause) if fault.place else fault.cause
            similar = wordings.setdefault((fault.file, fault.column, template), [])
            if len(similar) < max_values:
                similar.append([])
            kinds[key] = similar[-1]
        kinds[key].append(fault)
    return list({id(alike): alike for alike in kinds.values()}.values())


class BadFile(Refused):
    """A file is refused. The message has one line for each kind of fault among `faults`."""

    def __init__(self, *faults: Fault) -> None:
        self.faults = faults
        super().__init__("\n".join(summary_lines(faults)))


class NeedsMapping(ValueError):
    """A cell cannot be read until a mapping says more, under the key `mapping_key`."""

    def __init__(self, cause: str, mapping_key: str) -> None:
        super().__init__(cause)
        self.mapping_key = mapping_key


@dataclass(frozen=True)
class Reject:
    """A row that was not accepted: its faults, its cells by heading, and those of its values that could be read."""

    faults: tuple[Fault, ...]
    cells: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Any] = field(default_factory=dict)
    # The number of the row or the feature in its file, where that is known.
    number: int = field(default=0, compare=False)

    @property
    def cause(self) -> str:
        """The causes of all its faults in one text, each after its column's name."""
        return "; ".join(f"{fault.column}: {fault.cause}" if fault.column else fault.cause for fault in self.faults)


@dataclass
class Report:
    """Gathers the faults and warnings that readers find, so that one run shows them all."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    # Go on without the bad rows, and do not refuse the file for them.
    skip_invalid: bool = False
    # Is called from time to time with the name of the stage and the number of rows done in it.
    progress: Callable[[str, int], None] = lambda stage, rows: None
    # The account of each table that was met. It is kept even if the file is then refused.
    tables: list[TableAccount] = field(default_factory=list)
    # An import calls it with the name of each record that it takes in, and the record, so that they can be drawn.
    preview: Callable[[str, object], None] = lambda name, record: None

    def reject(self, reject: Reject) -> None:
        """Records a bad row and its faults. Raises `BadFile` once there are too many to go on."""
        self.faults.extend(reject.faults)
        self.rejects.append(reject)
        if len(self.rejects) > limits.BAD_ROWS:
            cause = Message("has more than {count:,} bad rows, so reading stopped", count=limits.BAD_ROWS)
            raise BadFile(*self.faults, Fault(reject.faults[0].file, cause))

    def preview_all(self, records: Iterable[tuple[str, object]]) -> None:
        """Passes each name and record to `preview`."""
        for name, record in records:
            self.preview(name, record)

    def raise_faults(self) -> None:
        """Raises `BadFile` with every fault so far, if there is any and `skip_invalid` is not set."""
        if self.faults and not self.skip_invalid:
            raise BadFile(*self.faults)
