"""Headroom: how much more power an antenna can take, and how high one may build on a plot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import shapely

from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.verdicts import Verdict, barred_positions, is_in_reach
from exposure.model.errors import Refused
from exposure.model.geodesy import enclose_shape
from exposure.model.records import STOREY_M, Building, Footprint, Site
from exposure.model.value_ranges import ANTENNA_RANGES
from exposure.planning.candidates import Candidate, rounded_down, target_quotient
from exposure.planning.comparisons import BaseCase
from exposure.planning.proposals import antenna_named, at_power, power_of, with_antennas
from exposure.planning.shares import OperatorShare, leading_shares, problems_of, shares_by_operator, shares_by_site

# These multiples of the present power are tried in turn, until some building is over the target.
_POWER_FACTORS = (1.0, 4.0, 16.0, 100.0)
# If the present power is too high already, the search starts from this fraction of it.
_MIN_POWER_FACTOR = 0.001
# The bisection ends when the ratio of its two powers is this small.
_POWER_PRECISION = 1.0002
# The greatest height that is tried on a plot.
TALLEST_M = 300.0
_HEIGHT_STEP_M = 0.1


@dataclass(frozen=True, kw_only=True)
class AntennaHeadroom:
    """The most power that an antenna can take, in the `field` that states its power.

    `max_w` is null if no power is low enough. `limited_by` is the building that goes over first; with none, `max_w` is
    only the most that was tried. `incomplete` says that something nearby cannot be computed.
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


@dataclass(frozen=True, kw_only=True)
class PlotHeadroom:
    """The greatest height such that no building on a plot, that high or lower, is over the limit.

    `max_height_m` is None if even open ground there is over. With `limited` false, it is only the most that was tried.
    `max_height_with_planned_m` counts planned antennas too. `limited_by` has the leading shares at the first height
    that is over. `incomplete` says that something nearby cannot be computed.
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


def of_antenna(
    base_case_for: Callable[[Site], BaseCase], site: Site, code: str, margin: float = 0.0
) -> AntennaHeadroom:
    """The headroom of the site's antenna `code`, found by bisection. A planned antenna is taken as on the air.

    More power reaches farther, so `base_case_for` must give the study area for the site at any power that it is passed.
    """
    antenna, target = antenna_named(site, code), target_quotient(margin)
    power_field, now_w = power_of(antenna)
    on_air = antenna if antenna.radiates else replace(antenna, status="active")

    def site_at(power_w: float) -> Site:
        return with_antennas(site, [at_power(on_air, power_w)])

    safe_w, over = 0.0, list[Building]()
    for factor in _POWER_FACTORS:
        unsafe_w = min(now_w * factor, ANTENNA_RANGES[power_field].high)
        base_case = base_case_for(site_at(unsafe_w))
        candidate = _candidate(base_case, site_at(unsafe_w))
        if not candidate.is_computable:
            raise Refused("\n".join(problems_of(base_case.calculation, [e for e in candidate.emitters.values() if e])))
        at_risk = candidate.buildings_at_risk(base_case, BuildingIndex(base_case.calculation.buildings), target)
        if over := _buildings_over(base_case, site_at(unsafe_w), at_risk, target):
            break
        safe_w = unsafe_w
    if over and not safe_w and not _buildings_over(base_case, site_at(now_w * _MIN_POWER_FACTOR), over, target):
        safe_w = now_w * _MIN_POWER_FACTOR
    while over and safe_w and unsafe_w / safe_w > _POWER_PRECISION:
        middle_w = math.sqrt(safe_w * unsafe_w)
        if still_over := _buildings_over(base_case, site_at(middle_w), over, target):
            unsafe_w, over = middle_w, still_over
        else:
            safe_w = middle_w
    # Rounding must not take away a present power that is safe.
    max_w = (max(rounded_down(safe_w), now_w) if safe_w >= now_w else rounded_down(safe_w)) if safe_w else None
    calculation, emitter = base_case.calculation, _candidate(base_case, site_at(max_w or now_w)).emitters[site.code]
    assert emitter is not None
    has_buildings = any(b.status == "existing" and is_in_reach(b, emitter) for b in calculation.buildings)
    return AntennaHeadroom(
        site=site.code,
        antenna=code,
        field=power_field,
        now_w=now_w,
        max_w=max_w,
        headroom_w=None if max_w is None else round(max_w - now_w, 6),
        headroom_db=None if max_w is None else 10 * math.log10(max_w / now_w),
        limited_by=min((building.code for building in over), default=None),
        margin=margin,
        has_building_data=has_buildings or bool(site.open_country),
        incomplete=any(other.problems for other in calculation.index.reaching(emitter.centre, emitter.reach_m)),
        rules=calculation.rules.name,
    )


def of_plot(
    calculation: Calculation, plot: Footprint, margin: float = 0.0, ground_elevation_m: float | None = None
) -> PlotHeadroom:
    """How high a building that fills the plot may be."""
    target, (centre, radius_m) = target_quotient(margin), enclose_shape(plot)
    in_reach = calculation.index.reaching(centre, radius_m)
    beams = [source.beam for emitter in in_reach for source in emitter.sources]
    storey_heights_m = {STOREY_M * storey for storey in range(1, round(TALLEST_M / STOREY_M) + 1)}
    # The field is strongest near an antenna's own height, so those heights are tried besides the storeys'.
    heights_m = sorted({0.0, *storey_heights_m, *(beam.height_m for beam in beams if beam.height_m < TALLEST_M)})

    def building(height_m: float) -> Building:
        return Building(footprint=plot, height_m=height_m, status="planned", ground_elevation_m=ground_elevation_m)

    def verdict_at(height_m: float) -> Verdict:
        return next(calculation.verdicts([building(height_m)]))[1]

    def is_over(height_m: float) -> bool:
        return verdict_at(height_m).exposure.quotient > target

    def is_over_with_planned(height_m: float) -> bool:
        verdict = verdict_at(height_m)
        return verdict.exposure.quotient > target or bool(verdict.conflicts)

    max_height_m, first_over_m = _bracket_height_m(heights_m, is_over)
    has_planned = any(planned for _, planned in calculation.site_emitters.values())
    limiting_shares = {} if first_over_m is None else shares_by_site(verdict_at(first_over_m).exposure)
    in_zone_radius = [e for e in in_reach if is_in_reach(building(0), replace(e, reach_m=e.zone_radius_m))]
    zones = [zone for result in calculation.zone_results(in_zone_radius) for zone in result.zones]
    return PlotHeadroom(
        max_height_m=max_height_m,
        max_storeys=None if max_height_m is None else int(max_height_m // STOREY_M),
        limited=first_over_m is not None,
        max_height_with_planned_m=_bracket_height_m(heights_m, is_over_with_planned)[0]
        if has_planned
        else max_height_m,
        limited_by=shares_by_operator(calculation, leading_shares(calculation, limiting_shares)),
        in_protection_zone=bool(barred_positions(zones, [building(0)], calculation.rules)),
        antenna_on_plot=any(shapely.contains_xy(plot, beam.longitude, beam.latitude) for beam in beams),
        margin=margin,
        incomplete=any(emitter.problems for emitter in calculation.emitters.values()),
        rules=calculation.rules.name,
    )


def _candidate(base_case: BaseCase, site: Site) -> Candidate:
    return Candidate.of(base_case.calculation, [base_case.calculation.terrain.with_ground_elevations(site)])


def _buildings_over(base_case: BaseCase, site: Site, buildings: Sequence[Building], target: float) -> list[Building]:
    """The existing protected buildings that the altered site leaves over the target.

    A building that was over the target already counts only if the site is responsible there.
    """
    calculation, over = base_case.calculation, []
    protected = [b for b in buildings if b.status == "existing" and calculation.rules.protects(b.use)]
    for building_field, exposure in _candidate(base_case, site).exposures(protected):
        if exposure.quotient > target:
            before = base_case.verdicts([building_field.building])[building_field.building.code].exposure
            responsible = {e.code for e in exposure.responsible} | set(
                leading_shares(calculation, shares_by_site(exposure))
            )
            if before.quotient <= target or site.code in responsible:
                over.append(building_field.building)
    return over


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
