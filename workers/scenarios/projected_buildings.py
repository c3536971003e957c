"""The buildings of a what-if: each one's exposure before and after a proposal, and whether it crosses the limit."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Literal

from exposure.assessment.calculation import Calculation
from exposure.assessment.verdicts import Verdict
from exposure.model.doubts import Doubt
from exposure.planning.comparisons import Comparison, including
from exposure.planning.shares import OperatorShare, SiteRole, shares_by_operator, shares_by_site, site_roles

Crossing = Literal["over", "under"]


@dataclass(frozen=True)
class SiteConflict:
    """A site with which a building is in conflict, and the kind of that conflict."""

    site: str
    kind: str


@dataclass(frozen=True, kw_only=True)
class BuildingExposure:
    """A building's worst point and its worst case, with planned antennas on the air.

    `violations` has the codes of the sites that are responsible for an excess there, and `unproven` those of the sites
    against which a worst case over 1 counts. `conflicts` mark the excesses that only plans bring about.
    `quotient_without_planned` is what the register shows while those antennas are off; it is null if there are none.
    """

    quotient: float
    height_m: float
    storey: int | None
    marginal: bool
    shares: list[OperatorShare]
    violations: list[str]
    conflicts: list[SiteConflict]
    worst_case: float | None = None
    doubts: list[Doubt] = field(default_factory=list)
    unproven: list[str] = field(default_factory=list)
    quotient_without_planned: float | None = None
    # The role of each site in `violations`.
    roles: list[SiteRole] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class ProjectedBuilding:
    """A building before and after a proposal. A side is null where the building does not stand.

    `crossing` says that the proposal takes it over the limit, or brings it under. `worst_case_crossing` says the same
    of its worst case. A planned building is judged as built.
    """

    building: str
    protected: bool
    status: str
    crossing: Crossing | None
    before: BuildingExposure | None
    after: BuildingExposure | None
    worst_case_crossing: Crossing | None = None


def projected_buildings(
    comparison: Comparison, visible_sites: Collection[str], registered: Comparison | None = None
) -> list[ProjectedBuilding]:
    """Each building that was compared, highest quotient afterwards first. Only `visible_sites` are named in them.

    If `comparison` has planned antennas on the air, `registered` is the one that has them off.
    """
    registered = registered and including(registered, comparison.verdicts)
    # A building on both sides is described as it would be, and judged by the rule set that would apply.
    latest = {
        building.code: (building, calculation.rules)
        for calculation in (comparison.before, comparison.after)
        for building in calculation.buildings
        if building.code in comparison.verdicts
    }
    projected = []
    for code, (old, new) in comparison.verdicts.items():
        building, rules = latest[code]
        old_today, new_today = registered.verdicts[code] if registered else (None, None)
        projected.append(
            ProjectedBuilding(
                building=code,
                protected=rules.protects(building.use) or bool(old and old.violations),
                status=building.status,
                # An excess that the plans would bring anyway must not hide one that the proposal brings today.
                crossing="over" if _crossing(old_today, new_today) == "over" else _crossing(old, new),
                before=_exposure(comparison.before, old, old_today, visible_sites) if old else None,
                after=_exposure(comparison.after, new, new_today, visible_sites) if new else None,
                worst_case_crossing="over"
                if _worst_case_crossing(old_today, new_today) == "over"
                else _worst_case_crossing(old, new),
            )
        )
    return sorted(projected, key=lambda building: -_quotient(building.after))


def most_affected_first(buildings: Iterable[ProjectedBuilding]) -> list[ProjectedBuilding]:
    """The buildings that cross the limit, those whose worst case does, and the rest; each by how far it moves."""

    def order(b: ProjectedBuilding) -> tuple[bool, bool, float]:
        return b.crossing is None, b.worst_case_crossing is None, -abs(_quotient(b.after) - _quotient(b.before))

    return sorted(buildings, key=order)


def _quotient(exposure: BuildingExposure | None) -> float:
    return exposure.quotient if exposure else 0


def _crossing(old: Verdict | None, new: Verdict | None) -> Crossing | None:
    was_over, is_over = (bool(verdict and verdict.exposure.quotient > 1) for verdict in (old, new))
    if was_over != is_over:
        return "over" if is_over else "under"
    # A garage that becomes a school crosses the limit with no change in its quotient.
    if is_over and old and new and bool(old.violations) != bool(new.violations):
        return "over" if new.violations else "under"
    return None


def _worst_case_crossing(old: Verdict | None, new: Verdict | None) -> Crossing | None:
    was_over, is_over = (bool(verdict and verdict.worst_case.value > 1) for verdict in (old, new))
    if was_over and is_over and old and new and new.unproven and not old.unproven:
        return "over"
    return None if was_over == is_over else "over" if is_over else "under"


def _exposure(
    calculation: Calculation, verdict: Verdict, registered: Verdict | None, visible_sites: Collection[str]
) -> BuildingExposure:
    """One side's figures. `registered` is the verdict with planned antennas off, if `verdict` has them on."""
    exposure, conflicts = verdict.exposure, verdict.conflicts | (registered or verdict).conflicts
    return BuildingExposure(
        quotient=exposure.quotient,
        height_m=exposure.height_m,
        storey=exposure.storey,
        marginal=exposure.marginal,
        shares=shares_by_operator(calculation, shares_by_site(exposure)),
        roles=site_roles(verdict.roles, visible_sites),
        violations=sorted(code for code in verdict.violations if code in visible_sites),
        conflicts=[SiteConflict(code, kind) for code, kind in sorted(conflicts) if code in visible_sites],
        worst_case=verdict.worst_case.value,
        doubts=[doubt for doubt in verdict.worst_case.doubts if doubt.site is None or doubt.site in visible_sites],
        unproven=sorted(code for code in verdict.unproven if code in visible_sites),
        quotient_without_planned=registered.exposure.quotient if registered else None,
    )
