"""The released way to ask why a site with no violation is not compliant."""

from dataclasses import replace

from exposure.assessment.site_status.calculated import CalculatedFacts


def reason(self: CalculatedFacts, code: str, has_buildings: bool = False) -> str | None:
    """The reason why the site is unknown, or None. One building in reach no longer shows that none is missing."""
    calculation, emitter = self.calculation, self.calculation.emitters.get(code)

    def is_unproven() -> bool:
        verdicts = calculation.verdicts(calculation.around(emitter)) if emitter else ()
        return any(code in verdict.unproven and code not in verdict.violations for _, verdict in verdicts)

    facts = self.of_site(code, has_violation=False, has_unproven_building=is_unproven)
    return replace(facts, is_off_air=False).status().reason
