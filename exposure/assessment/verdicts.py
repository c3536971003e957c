"""What a building's exposure means in law: violations, and conflicts that are not violations yet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import shapely

from exposure.assessment.building_tolerance import tolerance_of
from exposure.assessment.buildings import (
    BuildingField,
    Exposure,
    ExposureSummary,
    building_fields,
    judged_height_m,
    plan_of,
)
from exposure.assessment.emitters import Emitter, EmitterIndex, SiteEmitters
from exposure.assessment.worst_case.buildings import NOT_ASSESSED, WorstCase
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites
from exposure.model.records import Building, Zone
from exposure.model.roles import Role
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations.rules import RuleSet


@dataclass(frozen=True)
class Verdict:
    """A building's exposure and what follows from it. Sites are named by their emitters' codes.

    - `violations` gives the share of each site that is responsible for an excess at an existing, protected building.
    - `conflicts` gives the quotient of each excess that plans would bring about, by site and kind. The kind is
      `planned_building` or `planned_antenna`.
    - `tolerance` is how far either figure may move before the building must be assessed again.
    - `unproven` gives the part of each site that an existing, protected building's worst case leaves unproven.
    """

    exposure: Exposure
    violations: dict[str, float]
    conflicts: dict[tuple[str, str], float]
    tolerance: float
    worst_case: WorstCase = NOT_ASSESSED
    unproven: dict[str, float] = field(default_factory=dict)

    @property
    def roles(self) -> dict[str, Role]:
        """The role of each site in `violations`."""
        return {emitter.code: role for emitter, role in self.exposure.roles.items() if emitter.code in self.violations}

    def summary(self) -> ExposureSummary:
        """The building's figures, with the worst case and its doubts."""
        return replace(self.exposure.summary(), worst_case=self.worst_case.value, doubts=self.worst_case.doubts)


def verdicts(
    buildings: Sequence[Building],
    sites: Sequence[SiteEmitters],
    rules: RuleSet,
    terrain: Terrain = LEVEL_GROUND,
    others: OtherSites = NO_OTHER_SITES,
) -> Iterator[tuple[int, BuildingField, Verdict]]:
    """Each building's position in the list, its `BuildingField` and its verdict, tile by tile.

    A protected building that a site with planned antennas reaches is assessed a second time, with all of those on.
    """
    fields_today = building_fields(buildings, EmitterIndex(live for live, _ in sites if live), rules, terrain, others)
    planned_emitters = {planned for _, planned in sites if planned}
    future_emitters = (emitter for live, planned in sites if (emitter := planned or live))
    future_fields = (
        building_fields(buildings, EmitterIndex(future_emitters), rules, terrain) if planned_emitters else None
    )
    for position, building_field in fields_today:
        building, exposure = buildings[position], building_field.exposure()
        future_field = next(future_fields)[1] if future_fields else building_field
        worst_case = building_field.worst_case(exposure.quotient)
        violations, conflicts, unproven, tolerance = {}, {}, {}, tolerance_of(exposure, rules, worst_case)
        if rules.protects(building.use):
            responsible = {emitter.code: share for emitter, share in exposure.responsible.items()}
            if building.status == "planned":
                conflicts = {(code, "planned_building"): exposure.quotient for code in responsible}
            else:
                violations = responsible
                unproven = {emitter.code: part for emitter, part in worst_case.unproven.items()}
            if not planned_emitters.isdisjoint(future_field.emitters):
                future_exposure = future_field.exposure()
                tolerance = min(tolerance, tolerance_of(future_exposure, rules))
                involved = (
                    e for e in future_exposure.responsible if e in planned_emitters or e.code not in responsible
                )
                conflicts |= {(emitter.code, "planned_antenna"): future_exposure.quotient for emitter in involved}
        yield position, building_field, Verdict(exposure, violations, conflicts, tolerance, worst_case, unproven)


def is_in_reach(building: Building, emitter: Emitter) -> bool:
    """Whether any part of the building's footprint is within the emitter's reach."""
    return bool(plan_of(building.footprint, emitter.centre).distance(shapely.Point(0, 0)) <= emitter.reach_m)


def top_of_zones_m(
    emitter: Emitter, planned_height_m: float | None, around: Sequence[Building], rules: RuleSet
) -> float:
    """How high a site's zones are drawn: to its planned height, or to the tallest building in reach if that is more."""
    top_m = planned_height_m or rules.values.planned_height_m.value
    for building in around:
        if (height_m := judged_height_m(building, rules)) > top_m and is_in_reach(building, emitter):
            top_m = height_m
    return float(top_m)


def barred_positions(zones: Sequence[Zone], around: Sequence[Building], rules: RuleSet) -> list[int]:
    """The positions in `around` of the protected buildings that stand inside the protection zone's boundary."""
    boundaries = [zone.shape for zone in zones if zone.kind == "protection_boundary"]
    shapely.prepare(boundaries)
    return [
        position
        for position, building in enumerate(around)
        if rules.protects(building.use) and any(shape.intersects(building.footprint) for shape in boundaries)
    ]
