"""The buildings of a what-if: each one's exposure before and after a proposal, and whether it crosses the limit."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from exposure.assessment.calculation import Calculation
from exposure.assessment.verdicts import Verdict
from exposure.planning.comparisons import Comparison
from exposure.planning.shares import OperatorShare, shares_by_operator, shares_by_site

Crossing = Literal["over", "under"]


@dataclass(frozen=True)
class SiteConflict:
    """A site with which a building is in conflict, and the kind of that conflict."""

    site: str
    kind: str


@dataclass(frozen=True, kw_only=True)
class BuildingExposure:
    """A building's worst point. `violations` has the codes of the sites that are responsible for an excess there."""

    quotient: float
    height_m: float
    storey: int | None
    marginal: bool
    shares: list[OperatorShare]
    violations: list[str]
    conflicts: list[SiteConflict]


@dataclass(frozen=True, kw_only=True)
class ProjectedBuilding:
    """A building before and after a proposal. A side is null where the building does not stand.

    `crossing` says that the proposal takes it over the limit, or brings it under.
    """

    building: str
    protected: bool
    status: str
    crossing: Crossing | None
    before: BuildingExposure | None
    after: BuildingExposure | None


def projected_buildings(comparison: Comparison, visible_sites: Collection[str]) -> list[ProjectedBuilding]:
    """Each building that was compared, highest quotient afterwards first. Only `visible_sites` are named in them."""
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
        projected.append(
            ProjectedBuilding(
                building=code,
                protected=rules.protects(building.use) or bool(old and old.violations),
                status=building.status,
                crossing=_crossing(old, new),
                before=_exposure(comparison.before, old, visible_sites) if old else None,
                after=_exposure(comparison.after, new, visible_sites) if new else None,
            )
        )
    return sorted(projected, key=lambda building: -_quotient(building.after))


def most_affected_first(buildings: Iterable[ProjectedBuilding]) -> list[ProjectedBuilding]:
    """The buildings that cross the limit and then the rest, each in the order of how far the quotient moves."""
    return sorted(buildings, key=lambda b: (b.crossing is None, -abs(_quotient(b.after) - _quotient(b.before))))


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


def _exposure(calculation: Calculation, verdict: Verdict, visible_sites: Collection[str]) -> BuildingExposure:
    exposure = verdict.exposure
    return BuildingExposure(
        quotient=exposure.quotient,
        height_m=exposure.height_m,
        storey=exposure.storey,
        marginal=exposure.marginal,
        shares=shares_by_operator(calculation, shares_by_site(exposure)),
        violations=sorted(code for code in verdict.violations if code in visible_sites),
        conflicts=[SiteConflict(code, kind) for code, kind in sorted(verdict.conflicts) if code in visible_sites],
    )
