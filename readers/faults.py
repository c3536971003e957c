"""What is wrong with a file, said so that its author can mend it."""

from dataclasses import dataclass, field

from exposure.errors import Refused

_SHOWN = 50


@dataclass(frozen=True)
class Fault:
    file: str
    cause: str
    place: str = ""
    column: str = ""

    def __str__(self) -> str:
        where = [self.file, self.place, f"column {self.column}" if self.column else ""]
        return f"{', '.join(filter(None, where))}: {self.cause}"


class BadFile(Refused):
    def __init__(self, *faults: Fault) -> None:
        self.faults = faults
        more = [f"and {len(faults) - _SHOWN} more"] if len(faults) > _SHOWN else []
        super().__init__("\n".join([*map(str, faults[:_SHOWN]), *more]))


@dataclass
class Report:
    """Gathers every fault, so that one run shows them all."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    def raise_faults(self) -> None:
        if self.faults:
            raise BadFile(*self.faults)
