"""The part of `verification` that says whether a stored worst case, and the sites that it leaves unproven, still hold.

A fresh worst case is no exact measure for a stored one. Both hold a margin, the stored one may have used some of it,
and under 0.8 each is only an upper bound. So where the two differ, the building is searched again without those.
"""

from collections.abc import Collection

from exposure.assessment.buildings import building_fields
from exposure.assessment.calculation import Calculation
from exposure.assessment.verdicts import Verdict
from exposure.assessment.worst_case.buildings import MARGIN, WorstCase
from exposure.model.doubts import ACCURATE_FROM
from exposure.model.records import Building

# The accuracy that the engine promises (docs/results.md): this much of the limit, or of a figure that is over it.
ACCURACY = 0.02
# How much higher than the true one a worst case may be besides, for its margin and for the distant sites.
_MOST_TOO_HIGH = 0.05
# The search for responsible sites may miss one whose part is within this factor of the responsible share.
_SHARE_FACTOR = 1.02


def value_holds(stored: float | None, calculation: Calculation, building: Building, fresh: Verdict) -> bool:
    """Whether a stored worst case is an upper bound within the accuracy, and from 0.8 up at most 0.05 too high."""
    if stored is None:
        return False
    value = fresh.worst_case.value
    if stored >= value - MARGIN and (stored < ACCURATE_FROM or (value >= ACCURATE_FROM and stored <= value + MARGIN)):
        return True
    # Raised like this, even a low worst case is searched closely.
    true = _searched(calculation, building, ACCURATE_FROM).value - ACCURATE_FROM
    error = ACCURACY * max(true, 1)
    return true - error <= stored and (stored < ACCURATE_FROM or stored <= true + _MOST_TOO_HIGH + error)


def unproven_holds(stored: Collection[str], calculation: Calculation, building: Building, fresh: Verdict) -> bool:
    """Whether these site codes have all that the true worst case leaves unproven, and none that 0.05 more would not."""
    if set(stored) == fresh.unproven.keys():
        return True
    if building.status == "planned" or not calculation.rules.protects(building.use):
        return False
    least, most = (
        {emitter.code for emitter in _searched(calculation, building, added, share_factor).unproven}
        for added, share_factor in ((0, _SHARE_FACTOR), (_MOST_TOO_HIGH, 1 / _SHARE_FACTOR))
    )
    return least <= set(stored) <= most


def _searched(calculation: Calculation, building: Building, added: float, share_factor: float = 1) -> WorstCase:
    """The building's worst case with `added` in place of the margin, and with the responsible share times a factor."""
    values = calculation.rules.values
    share = values.responsible_share.model_copy(update={"value": values.responsible_share.value * share_factor})
    rules = calculation.rules.model_copy(update={"values": values.model_copy(update={"responsible_share": share})})
    [(_, field)] = building_fields([building], calculation.index, rules, calculation.terrain, calculation.others)
    field.background += added - MARGIN
    return field.worst_case(0)
