"""Headroom: how much more power an antenna can take, and how high one may build on a plot."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import shapely

from exposure.assessment.buildings import Exposure
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.verdicts import barred_positions, is_in_reach
from exposure.assessment.worst_case.buildings import WorstCase
from exposure.model.doubts import Doubt
from exposure.model.errors import Refused
from exposure.model.geodesy import enclose_shape
from exposure.model.records import STOREY_M, Building, Footprint, Site
from exposure.model.value_ranges import ANTENNA_RANGES
from exposure.planning.candidates import (
    MIN_POWER_FACTOR,
    Candidate,
    highest_safe_power,
    rounded_down,
    target_quotient,
    worst_first,
)
from exposure.planning.comparisons import BaseCase, revised
from exposure.planning.contributions import building_field_in
from exposure.planning.planned_antennas import PlannedAntenna, on_air, planned_at, with_planned_on_air
from exposure.planning.proposals import Proposal, antenna_named, at_power, power_of, with_antennas
from exposure.planning.shares import (
    OperatorShare,
    doubts_seen_by,
    leading_shares,
    problems_of,
    shares_by_operator,
    shares_by_site,
)

# These multiples of the present power are tried in turn, until some building is over the target.
_POWER_FACTORS = (1.0, 4.0, 16.0, 100.0)
# The greatest height that is tried on a plot.
TALLEST_M = 300.0
_HEIGHT_STEP_M = 0.1


@dataclass(frozen=True, kw_only=True)
class AntennaHeadroom:
    """The most power that an antenna can take, in the `field` that states its power.

    `max_w` is null if no power is low enough. `limited_by` is the building that goes over first; with none, `max_w` is
    only the most that was tried. `incomplete` says that something nearby cannot be computed. Without
    `has_building_data`, the site's zones at that power would reach land where buildings may be missing.

    `max_w` goes by the quotient, and proves nothing. `worst_case_max_w` is the most at which the worst case stays
    within the limit too, and `doubts` are those at the building that limits it. `counts_planned` says that planned
    antennas are taken as on the air, and `limited_by_planned` that one of the two buildings is only planned.
    """

    site: str
    antenna: str
    field: str
    now_w: float
    max_w: float | None
    headroom_w: float | None
    headroom_db: float | None
    limited_by: str | None
    margin: float
    has_building_data: bool
    incomplete: bool
    rules: str
    worst_case_max_w: float | None = None
    worst_case_limited_by: str | None = None
    doubts: list[Doubt] = dataclasses.field(default_factory=list)
    counts_planned: bool = False
    limited_by_planned: bool = False


@dataclass(frozen=True, kw_only=True)
class PlotHeadroom:
    """The greatest height such that no building on a plot, that high or lower, is over the limit.

    `max_height_m` is None if even open ground there is over. With `limited` false, it is only the most that was tried.
    `max_height_with_planned_m` counts planned antennas too. `limited_by` has the leading shares at the first height
    that is over. `incomplete` says that something nearby cannot be computed.

    Up to `worst_case_max_height_m` the worst case stays within the limit too, with planned antennas on the air.
    `doubts` are those at the first height at which it does not.
    """

    max_height_m: float | None
    max_storeys: int | None
    limited: bool
    max_height_with_planned_m: float | None
    limited_by: list[OperatorShare]
    in_protection_zone: bool
    antenna_on_plot: bool
    margin: float
    incomplete: bool
    rules: str
    worst_case_max_height_m: float | None = None
    doubts: list[Doubt] = dataclasses.field(default_factory=list)
    counts_planned: bool = False


def of_antenna(
    base_case_for: Callable[[Site], BaseCase], site: Site, code: str, margin: float = 0.0, viewer: str | None = None
) -> AntennaHeadroom:
    """The headroom of the site's antenna `code`. Planned antennas are taken as on the air, and buildings as built.

    More power reaches farther, so `base_case_for` must give the study area for the site at any power that it is passed.
    The operator `viewer` sees only the doubts about its own sites.
    """
    antenna, target = antenna_named(site, code), target_quotient(margin)
    power_field, now_w = power_of(antenna)
    radiating = antenna if antenna.radiates else replace(antenna, status="active")

    def as_set(power_w: float) -> float:
        # Rounding must not take away a present power that is safe.
        return max(rounded_down(power_w), now_w) if power_w >= now_w else rounded_down(power_w)

    def site_at(power_w: float) -> Site:
        return on_air(with_antennas(site, [at_power(radiating, as_set(power_w))]))

    def over_at(power_w: float, buildings: Sequence[Building]) -> list[Building]:
        return worst_first(_over_by_quotient(base_case, site_at(power_w), buildings, target))

    def unproven_at(power_w: float, buildings: Sequence[Building]) -> list[Building]:
        return worst_first(_over_by_worst_case(base_case, site_at(power_w), buildings))

    least_w = safe_w = now_w * MIN_POWER_FACTOR
    for factor in _POWER_FACTORS:
        tried_w = min(now_w * factor, ANTENNA_RANGES[power_field].high)
        today = base_case_for(site_at(tried_w))
        base_case = with_planned_on_air(today, left_off=[PlannedAntenna(site.code, code)])
        calculation, candidate = base_case.calculation, _candidate(base_case, site_at(tried_w))
        if not candidate.is_computable:
            raise Refused("\n".join(problems_of(calculation, [e for e in candidate.emitters.values() if e])))
        index = BuildingIndex(calculation.buildings)
        at_risk = candidate.buildings_at_risk(base_case, index, target)
        max_w, limiting = highest_safe_power(safe_w, tried_w, at_risk, over_at)
        if limiting:
            break
        safe_w = tried_w
    at_most = _candidate(base_case, site_at(max_w or now_w))
    proven_w, unproven = None, limiting
    if max_w is not None:
        in_doubt = at_most.buildings_in_doubt(base_case, index)
        proven_w, unproven = highest_safe_power(least_w, max_w, in_doubt, unproven_at)
    max_w, proven_w, emitter = max_w and as_set(max_w), proven_w and as_set(proven_w), at_most.emitters[site.code]
    assert emitter is not None
    doubts = next(at_most.worst_cases([unproven]))[2].doubts if unproven else ()
    raised = revised(calculation, Proposal("", at_most.sites))
    coverage = raised.site_coverage(raised.emitters[site.code])
    return AntennaHeadroom(
        site=site.code,
        antenna=code,
        field=power_field,
        now_w=now_w,
        max_w=max_w,
        headroom_w=None if max_w is None else round(max_w - now_w, 6),
        headroom_db=None if max_w is None else 10 * math.log10(max_w / now_w),
        limited_by=limiting.code if limiting else None,
        margin=margin,
        has_building_data=coverage.has_building_data(site.open_country),
        incomplete=any(other.problems for other in calculation.index.reaching(emitter.centre, emitter.reach_m)),
        rules=calculation.rules.name,
        worst_case_max_w=proven_w,
        worst_case_limited_by=building.code if (building := unproven or limiting) else None,
        doubts=doubts_seen_by(calculation, doubts, viewer),
        counts_planned=bool(planned_at([site, *today.calculation.sites.values()])),
        limited_by_planned=any(b.status == "planned" for b in (limiting, unproven) if b),
    )


def of_plot(
    calculation: Calculation,
    plot: Footprint,
    margin: float = 0.0,
    ground_elevation_m: float | None = None,
    roof: str | None = None,
) -> PlotHeadroom:
    """How high a building that fills the plot, and has that kind of roof, may be."""
    target, (centre, radius_m) = target_quotient(margin), enclose_shape(plot)
    in_reach = calculation.index.reaching(centre, radius_m)
    with_planned = with_planned_on_air(BaseCase(calculation)).calculation
    beams = [source.beam for emitter in with_planned.index.reaching(centre, radius_m) for source in emitter.sources]
    storey_heights_m = {STOREY_M * storey for storey in range(1, round(TALLEST_M / STOREY_M) + 1)}
    # The field is strongest near an antenna's own height, so those heights are tried besides the storeys'.
    heights_m = sorted({0.0, *storey_heights_m, *(beam.height_m for beam in beams if beam.height_m < TALLEST_M)})

    def building(height_m: float) -> Building:
        return Building(
            footprint=plot, height_m=height_m, status="planned", ground_elevation_m=ground_elevation_m, roof=roof
        )

    @cache
    def exposure_at(sources: Calculation, height_m: float) -> Exposure:
        return building_field_in(sources, building(height_m)).exposure()

    def worst_case_at(height_m: float) -> WorstCase:
        quotient = exposure_at(with_planned, height_m).quotient
        return building_field_in(with_planned, building(height_m)).worst_case(quotient)

    def is_over_with_planned(height_m: float) -> bool:
        return exposure_at(with_planned, height_m).quotient > target

    max_height_m, first_over_m = _bracket_height_m(heights_m, lambda h: exposure_at(calculation, h).quotient > target)
    proven_m, unproven_m = _bracket_height_m(heights_m, lambda h: is_over_with_planned(h) or worst_case_at(h).value > 1)
    limiting_shares = {} if first_over_m is None else shares_by_site(exposure_at(calculation, first_over_m))
    in_zone_radius = [e for e in in_reach if is_in_reach(building(0), replace(e, reach_m=e.zone_radius_m))]
    zones = [zone for result in calculation.zone_results(in_zone_radius) for zone in result.zones]
    return PlotHeadroom(
        max_height_m=max_height_m,
        max_storeys=None if max_height_m is None else int(max_height_m // STOREY_M),
        limited=first_over_m is not None,
        max_height_with_planned_m=_bracket_height_m(heights_m, is_over_with_planned)[0],
        limited_by=shares_by_operator(calculation, leading_shares(calculation, limiting_shares)),
        in_protection_zone=bool(barred_positions(zones, [building(0)], calculation.rules)),
        antenna_on_plot=any(shapely.contains_xy(plot, beam.longitude, beam.latitude) for beam in beams),
        margin=margin,
        incomplete=any(emitter.problems for emitter in with_planned.emitters.values()),
        rules=calculation.rules.name,
        worst_case_max_height_m=proven_m,
        doubts=[] if unproven_m is None else list(worst_case_at(unproven_m).doubts),
        counts_planned=with_planned is not calculation,
    )


def _candidate(base_case: BaseCase, site: Site) -> Candidate:
    return Candidate.of(base_case.calculation, [base_case.calculation.terrain.with_ground_elevations(site)])


def _over_by_quotient(
    base_case: BaseCase, site: Site, buildings: Sequence[Building], target: float
) -> Iterator[tuple[Building, float]]:
    """Each of the buildings that the altered site leaves over the target, with its quotient.

    A building that was over the target already counts only if the site is responsible there.
    """
    for building_field, exposure in _candidate(base_case, site).exposures(buildings):
        if exposure.quotient > target:
            building, leading = building_field.building, leading_shares(base_case.calculation, shares_by_site(exposure))
            is_responsible = site.code in {*leading, *(emitter.code for emitter in exposure.responsible)}
            if is_responsible or base_case.verdicts([building])[building.code].exposure.quotient <= target:
                yield building, exposure.quotient


def _over_by_worst_case(
    base_case: BaseCase, site: Site, buildings: Sequence[Building]
) -> Iterator[tuple[Building, float]]:
    """Each of the buildings whose worst case the altered site leaves over 1, with that figure.

    A building whose worst case was over 1 already counts only if the site is unproven there.
    """
    for building, _, worst_case in _candidate(base_case, site).worst_cases(buildings):
        if worst_case.value > 1:
            is_unproven = any(emitter.code == site.code for emitter in worst_case.unproven)
            if is_unproven or base_case.verdicts([building])[building.code].worst_case.value <= 1:
                yield building, worst_case.value


def _bracket_height_m(
    heights_m: Sequence[float], is_over: Callable[[float], bool]
) -> tuple[float | None, float | None]:
    """The last height that is not over and the first that is, to a tenth of a metre; None where there is none."""
    first = next((position for position, height_m in enumerate(heights_m) if is_over(height_m)), None)
    if first is None:
        return heights_m[-1], None
    if first == 0:
        return None, heights_m[0]
    low = math.floor(heights_m[first - 1] / _HEIGHT_STEP_M + 1e-9)
    high = math.ceil(heights_m[first] / _HEIGHT_STEP_M - 1e-9)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_over(middle * _HEIGHT_STEP_M) else (middle, high)
    return round(low * _HEIGHT_STEP_M, 1), high * _HEIGHT_STEP_M
