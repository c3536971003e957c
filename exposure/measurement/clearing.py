"""What must be measured at a building whose worst case is over the limit: which storeys, and which sites' bands."""

from collections.abc import Collection
from dataclasses import dataclass

from exposure.assessment.buildings import BuildingField
from exposure.assessment.emitters import Emitter
from exposure.assessment.storeys import contributors, storey_fields
from exposure.assessment.worst_case.buildings import MARGIN, WorstCase
from exposure.model.doubts import ACCURATE_FROM


@dataclass(frozen=True)
class ClearingTerms:
    """The `storeys` whose worst case is near the limit or over it, and the sites that have a material part in those.

    Storeys near the limit are taken in so that a slight rise leaves no storey over it unmeasured.
    """

    storeys: dict[int | None, WorstCase]
    contributors: frozenset[Emitter]


def clearing_terms(building_field: BuildingField) -> ClearingTerms:
    """The terms on which readings can clear the building. This searches every storey, so it is slow."""
    exposure, rules = building_field.exposure(), building_field.rules
    worst_cases = {
        storey: storey_field.worst_case(storey_field.exposure().quotient)
        for storey, storey_field in storey_fields(building_field).items()
    }
    least_value = min(ACCURATE_FROM, max(worst.value for worst in worst_cases.values()))
    storeys = {storey: worst for storey, worst in worst_cases.items() if worst.value >= least_value}
    material = set(contributors(exposure, rules))
    for worst in storeys.values():
        material.update(worst.unproven)
        material.update(e for e, share in worst.shares.items() if share >= rules.duties.contributing_share.value)
    return ClearingTerms(storeys, frozenset(material))


def part_besides(worst: WorstCase, emitters: Collection[Emitter]) -> float:
    """What all else adds to these sites in a storey's worst case: faint sites, distant ones and the background."""
    return max(worst.value - MARGIN - sum(worst.shares.get(emitter, 0) for emitter in emitters), 0)


def distant_part(worst: WorstCase) -> float:
    """What the sites out of reach add to a worst case."""
    return sum(doubt.effect for doubt in worst.doubts if doubt.kind == "distant_sites")
