"""The numbered list of buildings in a dossier (items 24 and 27): which are in it, and the exposure of each."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import compress

import shapely

from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import Emitter
from exposure.assessment.verdicts import Verdict
from exposure.model.doubts import ACCURATE_FROM, Doubt
from exposure.model.roles import Role
from exposure.planning.comparisons import NOTICEABLE, BaseCase
from exposure.planning.shares import OperatorShare, doubts_seen_by, shares_by_operator
from exposure.reporting.measured_figures import MeasuredFigure
from exposure.reporting.site_plans import ORIGIN, SURROUNDINGS_M, PlacedBuilding, buildings_within, storey_count


@dataclass(frozen=True)
class ListedBuilding:
    """One building of the list. The quotient and the shares are those at its worst point."""

    number: int
    # It is a protected building inside the site's protection zone.
    barred: bool
    building: str
    name: str | None
    address: str | None
    use: str | None
    planned: bool
    protected: bool
    storeys: int | None
    height_m: float | None
    # These two lead from the site's centre to the nearest point of the footprint.
    distance_m: float
    bearing_deg: float
    quotient: float
    worst_height_m: float
    roof_quotient: float | None
    marginal: bool
    # It is short of the far zone of one of the site's antennas, where the formulas are only indicative.
    indicative: bool
    # The site is among those responsible for a violation there.
    violation: bool
    own_share: float
    other_shares: list[OperatorShare]
    background: float
    # None only in a dossier of an earlier release.
    worst_case: float | None = None
    doubts: list[Doubt] = field(default_factory=list)
    # The worst case is over 1, and the site has the responsible share of it. Measurements are not considered here.
    unproven: bool = False
    # The site's role in the violation, if it has one.
    role: Role | None = field(default=None, kw_only=True)
    measured: MeasuredFigure | None = field(default=None, kw_only=True)

    @property
    def is_measured_over(self) -> bool:
        """Whether a reading over the limit stands there."""
        return self.measured is not None and self.measured.effect == "excess"

    @property
    def is_roof_over_limit(self) -> bool:
        """Whether access to the roof must be restricted."""
        return (self.roof_quotient or 0) > 1


def list_buildings(
    base_case: BaseCase,
    emitter: Emitter,
    first_line: Collection[str],
    barred: Collection[str],
    viewer: str | None = None,
    measured_over: Collection[str] = (),
) -> list[ListedBuilding]:
    """The list, nearest first and numbered from 1.

    It has the buildings whose codes are in `first_line`, `barred` or `measured_over`, and every other that the site
    helps to bring near the limit or over it, by either figure. The operator `viewer` gets no doubt about another's
    site.
    """
    calculation, always_listed = base_case.calculation, {*first_line, *barred, *measured_over}
    in_reach = list(compress(calculation.buildings, BuildingIndex(calculation.buildings).reached_by([emitter])))
    # A stored quotient may be a little out of date, so each that is nearly marginal is calculated again.
    threshold = calculation.rules.values.marginal_quotient.value - NOTICEABLE
    known = zip(base_case.known_quotients(in_reach), base_case.known_worst_cases(in_reach), strict=True)
    near_limit = compress(in_reach, (q >= threshold or worst >= ACCURATE_FROM - NOTICEABLE for q, worst in known))
    verdicts = base_case.verdicts([*near_limit, *(b for b in calculation.buildings if b.code in always_listed)])
    codes = always_listed | {code for code, verdict in verdicts.items() if _contributes(calculation, emitter, verdict)}
    buildings = [building for building in calculation.buildings if building.code in codes]
    placed = buildings_within(buildings, emitter.centre, max(emitter.reach_m, SURROUNDINGS_M))
    return [
        _listed_building(calculation, emitter, (building, footprint), verdicts[building.code], number, barred, viewer)
        for number, (building, footprint) in enumerate(placed, 1)
    ]


def _contributes(calculation: Calculation, emitter: Emitter, verdict: Verdict) -> bool:
    """Whether the site is responsible at the building, or has a responsible share of a figure near the limit there."""
    exposure, worst_case = verdict.exposure, verdict.worst_case
    share, least_share = exposure.shares.get(emitter, 0), calculation.rules.values.responsible_share.value
    if (
        emitter in exposure.responsible
        or emitter in worst_case.unproven
        or (exposure.marginal and share >= least_share)
    ):
        return True
    # A site's part of a worst case is worked out only over 1. Its share and its doubts stand for that part here.
    part = share + sum(doubt.effect for doubt in worst_case.doubts if doubt.site == emitter.code)
    return worst_case.value >= ACCURATE_FROM and part >= least_share


def _listed_building(
    calculation: Calculation,
    emitter: Emitter,
    placed: PlacedBuilding,
    verdict: Verdict,
    number: int,
    barred: Collection[str],
    viewer: str | None,
) -> ListedBuilding:
    """A building's entry in the site's list: its distance and bearing from the site, its figures and the shares."""
    (building, footprint), exposure = placed, verdict.exposure
    (east_m, north_m), _ = shapely.shortest_line(footprint, ORIGIN).coords
    other_shares = {other.code: share for other, share in exposure.shares.items() if other is not emitter}
    return ListedBuilding(
        number=number,
        barred=building.code in barred,
        building=building.code,
        name=building.name,
        address=building.address,
        use=building.use,
        planned=building.status == "planned",
        protected=calculation.rules.protects(building.use),
        storeys=storey_count(building),
        height_m=building.stated_height_m,
        distance_m=math.hypot(east_m, north_m),
        bearing_deg=math.degrees(math.atan2(east_m, north_m)) % 360,
        quotient=exposure.quotient,
        worst_height_m=exposure.height_m,
        roof_quotient=exposure.roof_quotient,
        marginal=exposure.marginal,
        indicative=emitter in exposure.short_of_far_zone,
        violation=emitter.code in verdict.violations,
        role=verdict.roles.get(emitter.code),
        own_share=exposure.shares.get(emitter, 0.0),
        other_shares=shares_by_operator(calculation, other_shares),
        background=exposure.background,
        worst_case=verdict.worst_case.value,
        doubts=doubts_seen_by(calculation, verdict.worst_case.doubts, viewer),
        unproven=emitter.code in verdict.unproven,
    )
