"""What is wrong with a file, said so that its author can mend it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from exposure.model.errors import Refused
from readers.files import limits


@dataclass(frozen=True)
class Fault:
    """`column` is our name for it. `heading` is the file's, and `value` the cell as it was written."""

    file: str
    cause: str
    place: str = ""
    column: str = ""
    value: str = ""
    heading: str = ""

    def __str__(self) -> str:
        theirs = f" ({self.heading})" if self.heading and self.heading.lower() != self.column else ""
        where = [self.file, self.place, f"column {self.column}{theirs}" if self.column else ""]
        line = ": ".join(filter(None, [", ".join(filter(None, where)), self.cause]))
        return " ".join(line.splitlines())


class BadFile(Refused):
    def __init__(self, *faults: Fault) -> None:
        self.faults = faults
        super().__init__("\n".join(map(str, faults)))


@dataclass(frozen=True)
class Reject:
    """A row that was not taken: its cells by heading, and those of its values that could be read."""

    faults: tuple[Fault, ...]
    cells: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Any] = field(default_factory=dict)

    @property
    def cause(self) -> str:
        return "; ".join(f"{fault.column}: {fault.cause}" if fault.column else fault.cause for fault in self.faults)


@dataclass
class Report:
    """Gathers every fault, so that one run shows them all. `progress` is told the stage, and the rows done in it."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    skip_invalid: bool = False
    progress: Callable[[str, int], None] = lambda stage, rows: None

    def reject(self, reject: Reject) -> None:
        self.faults.extend(reject.faults)
        self.rejects.append(reject)
        if len(self.rejects) > limits.BAD_ROWS:
            cause = f"has more than {limits.BAD_ROWS:,} bad rows, so reading stopped; the first are above"
            raise BadFile(*self.faults[:20], Fault(reject.faults[0].file, cause))

    def raise_faults(self) -> None:
        if self.faults and not self.skip_invalid:
            raise BadFile(*self.faults)
