"""The status that a dossier concludes with, and the buildings behind it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

from exposure.assessment.calculation import ZoneResult
from exposure.assessment.emitters import Emitter
from exposure.assessment.site_status.calculated import CalculatedFacts
from exposure.assessment.site_status.incomputable_places import IncomputablePlace
from exposure.assessment.site_status.table import TABLE, StatusRow
from exposure.planning.comparisons import BaseCase
from exposure.planning.worst_case_bounds import NEAR_ONE
from exposure.reporting.dossier_model import RegistryFacts


@dataclass(frozen=True)
class DossierStatus:
    """The row of the status table that applies, and the lists of building codes that `Dossier` describes."""

    row: StatusRow
    violations: list[str]
    unproven: list[str]
    cleared: list[str]


def dossier_status(
    base_case: BaseCase,
    emitter: Emitter,
    zone_result: ZoneResult,
    predicted: Sequence[str],
    places: Sequence[IncomputablePlace],
    registry: RegistryFacts,
) -> DossierStatus:
    """The site's status. `predicted` has the buildings where the calculation makes it responsible for an excess."""
    around = base_case.calculation.around(emitter)
    verdicts = base_case.verdicts(list(compress(around, (w >= NEAR_ONE for w in base_case.known_worst_cases(around)))))
    over = [code for code, verdict in verdicts.items() if emitter.code in verdict.unproven]
    over.sort(key=lambda code: (-verdicts[code].worst_case.value, code))
    violations = [code for code in predicted if code not in registry.cleared_violations]
    unproven = [code for code in over if code not in violations and code not in registry.cleared_buildings]
    facts = CalculatedFacts(base_case.calculation, places).of_site(
        emitter.code,
        has_violation=bool(violations or registry.confirmed),
        has_unproven_building=bool(unproven),
        zone_result=zone_result,
    )
    # The registry alone knows of a measured excess or a calculation that keeps failing, so what it finds stands. A
    # dossier is calculated afresh and with its antennas on, and so is never pending or off the air.
    for row in TABLE:
        if row.name == registry.recorded and row.name not in ("pending", "not_on_air"):
            facts = replace(facts, **{row.when[0]: True})
    return DossierStatus(facts.status(), violations, unproven, sorted({*predicted, *over} - {*violations, *unproven}))
