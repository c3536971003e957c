"""The status table: the one place where a site's status is decided.

What-ifs and dossiers call `SiteFacts.status`. The registry's views call SQL functions that are generated from `TABLE`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Status = Literal["compliant", "violation", "unknown"]
Reason = Literal["pending", "not_on_air", "incomputable", "neighbour_incomputable", "no_building_data", "not_proven"]
# A fact that is slow to find may be a function, which is called only if no earlier row applies.
Fact = bool | Callable[[], bool]


@dataclass(frozen=True)
class StatusRow:
    """One row of the table. It applies if any of the facts in `when` holds and none of those in `unless`.

    Facts are named as the fields of `SiteFacts`.
    """

    status: Status
    reason: Reason | None
    when: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The reason, or the status if there is none. No two rows have the same."""
        return self.reason or self.status


# The first row that applies.
TABLE = (
    StatusRow("violation", None, ("has_violation",)),
    StatusRow("unknown", "pending", ("is_pending",)),
    # A skipped row, or a site that is parked, may well be on the air.
    StatusRow("compliant", "not_on_air", ("is_off_air",), unless=("is_incomputable",)),
    StatusRow("unknown", "incomputable", ("is_incomputable",)),
    StatusRow("unknown", "neighbour_incomputable", ("has_incomputable_neighbour",)),
    StatusRow("unknown", "no_building_data", ("lacks_building_data",)),
    StatusRow("unknown", "not_proven", ("has_unproven_building", "has_doubtful_height")),
)
OTHERWISE = StatusRow("compliant", None)
UNKNOWN_REASONS = tuple(row.name for row in TABLE if row.status == "unknown")


@dataclass(frozen=True, kw_only=True)
class SiteFacts:
    """All that a site's status rests on. No fact has a default, so that none can be forgotten."""

    # It has a violation that is predicted or confirmed.
    has_violation: Fact
    # A change that may touch it is not assessed yet.
    is_pending: Fact
    # None of its antennas in the register is active or on standby.
    is_off_air: Fact
    # One of its antennas cannot be computed, an import skipped a row of it, or its calculation keeps failing.
    is_incomputable: Fact
    # See `incomputable_places.incomputable_neighbour`.
    has_incomputable_neighbour: Fact
    # Its mast or a zone lies outside coverage, and it is not marked as standing in open country.
    lacks_building_data: Fact
    # It has the responsible share of a protected building's worst case over 1, which no measurement has cleared.
    has_unproven_building: Fact
    # The height of one of its antennas may have been measured from the roof.
    has_doubtful_height: Fact

    def status(self) -> StatusRow:
        """The first row of the table that applies."""
        applying = (row for row in TABLE if any(map(self._holds, row.when)) and not any(map(self._holds, row.unless)))
        return next(applying, OTHERWISE)

    def _holds(self, name: str) -> bool:
        fact: Fact = getattr(self, name)
        return fact() if callable(fact) else fact
