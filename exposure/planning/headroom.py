"""How much more power an antenna can take, and how high one may build on a plot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import shapely

from exposure.assessment.buildings import Exposure
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import Emitter
from exposure.assessment.verdicts import Verdict, barred_positions, is_in_reach
from exposure.model.errors import Refused
from exposure.model.geodesy import enclose_shape
from exposure.model.records import STOREY_M, Building, Footprint, Site
from exposure.model.value_ranges import ANTENNA_RANGES
from exposure.planning.candidates import Candidate, rounded_down, target_for
from exposure.planning.comparisons import BaseCase
from exposure.planning.explanations import by_operator
from exposure.planning.proposals import antenna_named, at_power, power_of, with_antennas
from exposure.planning.shares import problems_of

Json = dict[str, Any]
# Power is tried at these multiples, and from a thousandth, until some building is over.
_RISES = (1.0, 4.0, 16.0, 100.0)
_LEAST = 0.001
_PRECISION = 1.0002
TALLEST_M = 300.0
_STEP_M = 0.1


def of_antenna(base_case_for: Callable[[Site], BaseCase], site: Site, code: str, margin: float = 0.0) -> Json:
    """`base_case_for` gives all that the site would reach as it is passed. A planned antenna is taken as on the air.

    `max_w` is None if no power is low enough. With no `limited_by`, it is only the most that was tried.
    """
    antenna, target = antenna_named(site, code), target_for(margin)
    column, watts = power_of(antenna)
    on_air = antenna if antenna.radiates else replace(antenna, status="active")

    def at(power_w: float) -> Site:
        return with_antennas(site, [at_power(on_air, power_w)])

    low, failing = 0.0, list[Building]()
    for rise in _RISES:
        high = min(watts * rise, ANTENNA_RANGES[column].high)
        base_case = base_case_for(at(high))
        candidate = _trial(base_case, at(high))
        if not candidate.is_computable:
            raise Refused("\n".join(problems_of(base_case.calculation, [e for e in candidate.emitters.values() if e])))
        suspects = candidate.at_risk(base_case, BuildingIndex(base_case.calculation.buildings), target)
        if failing := _failing(base_case, at(high), suspects, target):
            break
        low = high
    if failing and not low and not _failing(base_case, at(watts * _LEAST), failing, target):
        low = watts * _LEAST
    while failing and low and high / low > _PRECISION:
        middle = math.sqrt(low * high)
        if still := _failing(base_case, at(middle), failing, target):
            high, failing = middle, still
        else:
            low = middle
    most_w = (max(rounded_down(low), watts) if low >= watts else rounded_down(low)) if low else None
    calculation, emitter = base_case.calculation, _trial(base_case, at(most_w or watts)).emitters[site.code]
    assert emitter is not None
    has_buildings = any(b.status == "existing" and is_in_reach(b, emitter) for b in calculation.buildings)
    return {
        "site": site.code,
        "antenna": code,
        "field": column,
        "now_w": watts,
        "max_w": most_w,
        "headroom_w": None if most_w is None else round(most_w - watts, 6),
        "headroom_db": None if most_w is None else 10 * math.log10(most_w / watts),
        "limited_by": min((building.code for building in failing), default=None),
        "margin": margin,
        "has_building_data": has_buildings or bool(site.open_country),
        "incomplete": any(other.problems for other in calculation.index.reaching(emitter.centre, emitter.reach_m)),
        "rules": calculation.rules.name,
    }


def of_plot(
    calculation: Calculation, plot: Footprint, margin: float = 0.0, ground_elevation_m: float | None = None
) -> Json:
    """The greatest height such that no building on the plot, that high or lower, is over the limit.

    It is None if even open ground there is over. With `limited` false, it is only the most that was tried.
    """
    target, (centre, radius_m) = target_for(margin), enclose_shape(plot)
    reaching = calculation.index.reaching(centre, radius_m)
    beams = [source.beam for emitter in reaching for source in emitter.sources]
    storeys = {STOREY_M * storey for storey in range(1, round(TALLEST_M / STOREY_M) + 1)}
    heights_m = sorted({0.0, *storeys, *(beam.height_m for beam in beams if beam.height_m < TALLEST_M)})

    def building(height_m: float) -> Building:
        return Building(footprint=plot, height_m=height_m, status="planned", ground_elevation_m=ground_elevation_m)

    def verdict(height_m: float) -> Verdict:
        return next(calculation.verdicts([building(height_m)]))[1]

    def is_over(height_m: float) -> bool:
        return verdict(height_m).exposure.quotient > target

    def will_be_over(height_m: float) -> bool:
        found = verdict(height_m)
        return found.exposure.quotient > target or bool(found.conflicts)

    highest_m, first_over_m = _highest_m(heights_m, is_over)
    has_plans = any(planned for _, planned in calculation.site_emitters.values())
    worst = verdict(first_over_m).exposure if first_over_m is not None else None
    near = [e for e in reaching if is_in_reach(building(0), replace(e, reach_m=e.zone_radius_m))]
    zones = [zone for around in calculation.zone_results(near) for zone in around.zones]
    return {
        "max_height_m": highest_m,
        "max_storeys": None if highest_m is None else int(highest_m // STOREY_M),
        "limited": first_over_m is not None,
        "max_height_with_planned_m": _highest_m(heights_m, will_be_over)[0] if has_plans else highest_m,
        "limited_by": by_operator(calculation, {e.code: worst.shares[e] for e in _leading(worst, calculation)})
        if worst
        else [],
        "in_protection_zone": bool(barred_positions(zones, [building(0)], calculation.rules)),
        "antenna_on_plot": any(shapely.contains_xy(plot, beam.longitude, beam.latitude) for beam in beams),
        "margin": margin,
        "incomplete": any(emitter.problems for emitter in calculation.emitters.values()),
        "rules": calculation.rules.name,
    }


def _trial(base_case: BaseCase, site: Site) -> Candidate:
    return Candidate.of(base_case.calculation, [base_case.calculation.terrain.with_ground_elevations(site)])


def _failing(base_case: BaseCase, site: Site, buildings: Sequence[Building], target: float) -> list[Building]:
    """Those over the target that were not before, or for which the site has to answer."""
    calculation, found = base_case.calculation, []
    judged = [b for b in buildings if b.status == "existing" and calculation.rules.protects(b.use)]
    for building_field, exposure in _trial(base_case, site).exposures(judged):
        if exposure.quotient > target:
            before = base_case.verdicts([building_field.building])[building_field.building.code].exposure
            answering = {emitter.code for emitter in (*exposure.responsible, *_leading(exposure, calculation))}
            if before.quotient <= target or site.code in answering:
                found.append(building_field.building)
    return found


def _leading(exposure: Exposure, calculation: Calculation) -> list[Emitter]:
    least = min(calculation.rules.values.responsible_share.value, max(exposure.shares.values(), default=0))
    return [emitter for emitter, share in exposure.shares.items() if share >= least]


def _highest_m(heights_m: Sequence[float], is_over: Callable[[float], bool]) -> tuple[float | None, float | None]:
    """The last height that is not over, and the first that is."""
    first = next((position for position, height_m in enumerate(heights_m) if is_over(height_m)), None)
    if first is None:
        return heights_m[-1], None
    if first == 0:
        return None, heights_m[0]
    low, high = math.floor(heights_m[first - 1] / _STEP_M + 1e-9), math.ceil(heights_m[first] / _STEP_M - 1e-9)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_over(middle * _STEP_M) else (middle, high)
    return round(low * _STEP_M, 1), high * _STEP_M
