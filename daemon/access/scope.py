"""How much of the register a caller may see: one operator's sites, or all of it."""

from dataclasses import dataclass
from typing import Protocol


class Scope(Protocol):
    """The operator to whose sites a caller is confined. Both values are None for a caller who sees everything.

    A `RequestContext` is a scope. The command line, which has no request, passes `WHOLE_REGISTER`.
    """

    @property
    def operator_id(self) -> int | None: ...

    @property
    def operator(self) -> str | None: ...


@dataclass(frozen=True)
class _WholeRegister:
    operator_id: None = None
    operator: None = None


WHOLE_REGISTER: Scope = _WholeRegister()
