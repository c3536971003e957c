"""A building's exposure storey by storey."""

import copy
import math
from collections.abc import Iterable

from exposure.assessment.buildings import BuildingField, Exposure, building_fields
from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.kernels.building_surfaces import prism_of
from exposure.model.records import HEAD_HEIGHT_M, STOREY_M, Building
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet


def building_field_of(
    building: Building, emitters: Iterable[Emitter], rules: RuleSet, terrain: Terrain
) -> BuildingField:
    return next(building_fields([building], EmitterIndex(emitters), rules, terrain))[1]


def by_storey(building_field: BuildingField) -> dict[int | None, Exposure]:
    """The worst point of each storey, counted from 1. An open area has no storeys, and is under None."""
    if building_field.is_open_area:
        return {None: building_field.exposure()}
    found: dict[int | None, Exposure] = {}
    part, loss_db = copy.copy(building_field), building_field.rules.values.roof_loss_db.value
    for storey in range(1, math.ceil((building_field.height_m - 1e-3) / STOREY_M) + 1):
        floor_m, ceiling_m = (
            max((storey - 1) * STOREY_M, HEAD_HEIGHT_M),
            min(storey * STOREY_M, building_field.height_m),
        )
        part.prism = prism_of(building_field.plan, floor_m, ceiling_m, building_field.hosted, loss_db)
        found[storey] = part.exposure()
    return found


def contributors(exposure: Exposure, rules: RuleSet) -> list[Emitter]:
    least = rules.duties.contributing_share.value
    return [emitter for emitter, share in exposure.shares.items() if share >= least or emitter in exposure.responsible]
