"""The measured figure of a building, which is shown before its prediction."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

MeasuredEffect = Literal["excess", "cleared", "violation_cleared", "none"]
# What a violation is at. Only a reading can confirm one where the register has no building.
PlaceKind = Literal["building", "place", "deleted_building"]


@dataclass(frozen=True)
class MeasuredFigure:
    """A building's highest reading over the limit that still stands, or else the highest of its latest measurement.

    `effect` is `excess` for the first. Otherwise it says what measurements have settled there: `cleared`, whatever the
    worst case; `violation_cleared`, though the building may not be proven; or `none`. With `none`, a low `quotient`
    does not show that the building is within the limit.

    With `upper_bound` the field may be well under `quotient`, as it was under the instrument's range. `predicted` was
    calculated for the point, the bands that were read and the equipment of that day. An operator gets it, `protocol`
    and `point` only from its own sites' protocols.
    """

    quotient: float
    measured_on: date
    effect: MeasuredEffect
    upper_bound: bool = False
    storey: int | None = None
    predicted: float | None = None
    protocol: str | None = None
    point: str | None = None
