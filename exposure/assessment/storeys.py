"""One building in detail: its exposure storey by storey, and the sites that contribute to it."""

import copy
import math
from collections.abc import Iterable

from exposure.assessment.buildings import BuildingField, Exposure, building_fields, roof_losses_db
from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.worst_case.distant_sites import NO_OTHER_SITES, OtherSites
from exposure.kernels.building_surfaces import prism_of
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M, Building
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet


def building_field_of(
    building: Building,
    emitters: Iterable[Emitter],
    rules: RuleSet,
    terrain: Terrain,
    others: OtherSites = NO_OTHER_SITES,
) -> BuildingField:
    """The `BuildingField` of a single building among the emitters."""
    return next(building_fields([building], EmitterIndex(emitters), rules, terrain, others))[1]


def storey_fields(building_field: BuildingField) -> dict[int | None, BuildingField]:
    """The field of each storey, keyed by its number from 1. An open area has one entry, with the key None."""
    if building_field.is_open_area:
        return {None: building_field}
    fields: dict[int | None, BuildingField] = {}
    loss_db = roof_losses_db(building_field.building, building_field.rules)[0]
    for storey in range(1, math.ceil((building_field.height_m - 1e-3) / STOREY_M) + 1):
        floor_m = max((storey - 1) * STOREY_M, HEAD_HEIGHT_M)
        ceiling_m = min(storey * STOREY_M, building_field.height_m)
        fields[storey] = copy.copy(building_field)
        fields[storey].prism = prism_of(building_field.plan, floor_m, ceiling_m, building_field.hosted, loss_db)
    return fields


def by_storey(building_field: BuildingField) -> dict[int | None, Exposure]:
    """The exposure of each storey, keyed as in `storey_fields`."""
    return {storey: storey_field.exposure() for storey, storey_field in storey_fields(building_field).items()}


def contributors(exposure: Exposure, rules: RuleSet) -> list[Emitter]:
    """The sites that are responsible, or that have the rule set's `contributing_share` at the worst point."""
    least_share = rules.duties.contributing_share.value
    return [
        emitter for emitter, share in exposure.shares.items() if share >= least_share or emitter in exposure.responsible
    ]
