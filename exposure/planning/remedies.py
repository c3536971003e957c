"""Finds the smallest changes that clear a site's violations (Ukraine, order 1040, clause 3.2)."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Literal

from exposure.assessment.buildings import Exposure
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.verdicts import Verdict
from exposure.model.errors import Refused
from exposure.model.records import Building, Site
from exposure.planning.candidates import Candidate, target_quotient
from exposure.planning.comparisons import NOTICEABLE, BaseCase
from exposure.planning.planned_antennas import with_planned_on_air, with_statuses_of
from exposure.planning.power_reduction import highest_powers
from exposure.planning.proving_power import ProvingPower
from exposure.planning.reaiming import Reaiming
from exposure.planning.worst_case_bounds import NEAR_ONE

# A `shared` remedy lowers the power of every site that is responsible. The others change only the one site.
RemedyKind = Literal["power", "tilt", "azimuth", "height", "shared"]
_REAIMED_FIELDS: dict[RemedyKind, str] = {"tilt": "downtilt_deg", "azimuth": "azimuth_deg", "height": "height_m"}


@dataclass(frozen=True)
class Remedy:
    """One way to clear violations: the sites as they would be, and the codes of the buildings that it should clear.

    One that `ignores_planned` was found with the planned antennas off, and may not hold once they are on the air.
    """

    kind: RemedyKind
    sites: list[Site]
    buildings: list[str]
    ignores_planned: bool = False


@dataclass(frozen=True)
class Remedies:
    """A site's predicted violations, by building code, and the remedies for them.

    `beyond_site` has the buildings that stay over the target with the site switched off, with their exposure then.
    `unproven` has the other buildings at which the site is not proven, and `conflicts` the planned ones that it would
    put over the limit. `proving_power` is a cut that leaves it unproven nowhere, if it is unproven somewhere now.
    """

    violations: dict[str, Verdict]
    beyond_site: dict[str, Exposure]
    remedies: list[Remedy]
    unproven: dict[str, Verdict] = field(default_factory=dict)
    conflicts: list[str] = field(default_factory=list)
    proving_power: Remedy | None = None


def remedies_for(base_case: BaseCase, code: str, margin: float = 0.0) -> Remedies:
    """The violations of site `code` with all planned antennas on the air, and the least remedy of each kind that works.

    Where planned antennas leave the site no cure of its own for one of today's violations, the remedies for today
    follow. The base case must hold the buildings in the site's reach, and every site that reaches those buildings.
    """
    today, on_air = base_case.calculation, with_planned_on_air(base_case)
    if on_air is base_case:
        return _search(base_case, code, margin)

    def as_registered(remedy: Remedy) -> Remedy:
        return replace(remedy, sites=[with_statuses_of(today.sites[site.code], site) for site in remedy.sites])

    emitter = on_air.calculation.emitters.get(code)
    if emitter and emitter.problems and code in today.emitters:
        found = _search(base_case, code, margin)
        remedies = [replace(remedy, ignores_planned=True) for remedy in found.remedies]
        return replace(found, remedies=remedies, proving_power=None)
    found = _search(on_air, code, margin)
    remedies = list(map(as_registered, found.remedies))
    cured = {building for remedy in remedies if remedy.kind != "shared" for building in remedy.buildings}
    if found.violations.keys() - cured:
        remedies += [
            replace(remedy, ignores_planned=True)
            for remedy in _search(base_case, code, margin, with_proof=False).remedies
            if remedy.kind != "shared" and set(remedy.buildings) - cured
        ]
    return replace(found, remedies=remedies, proving_power=found.proving_power and as_registered(found.proving_power))


def _search(base_case: BaseCase, code: str, margin: float, with_proof: bool = True) -> Remedies:
    """The site's remedies, with the antennas that are on the air in the base case."""
    calculation, target = base_case.calculation, target_quotient(margin)
    if (emitter := calculation.emitters.get(code)) is None:
        return Remedies({}, {}, [])
    if emitter.problems:
        raise Refused(f"site {code} has no remedy while its field cannot be computed: {emitter.problems[0]}")
    in_reach = list(compress(calculation.buildings, BuildingIndex(calculation.buildings).reached_by([emitter])))
    figures = zip(base_case.known_quotients(in_reach), base_case.known_worst_cases(in_reach), strict=True)
    at_risk = list(compress(in_reach, (quotient > 1 - NOTICEABLE or worst >= NEAR_ONE for quotient, worst in figures)))
    verdicts = base_case.verdicts([building for building in at_risk if calculation.rules.protects(building.use)])
    violations = {name: verdict for name, verdict in verdicts.items() if code in verdict.violations}
    unproven = {name: v for name, v in verdicts.items() if code in v.unproven and name not in violations}
    over = [building for building in at_risk if building.code in violations]
    switched_off = Candidate(calculation, {}, {code: replace(emitter, sources=())})
    beyond_site = {
        building_field.building.code: exposure
        for building_field, exposure in switched_off.exposures(over)
        if exposure.quotient >= target
    }
    curable = [building for building in over if building.code not in beyond_site]
    remedies = _single_site_remedies(base_case, calculation.sites[code], curable, target)
    responsible_codes = sorted({name for verdict in violations.values() for name in verdict.violations})
    responsible = [calculation.sites[name] for name in responsible_codes]
    if len(responsible) > 1 and (sites := highest_powers(calculation, responsible, over, target)):
        remedies.append(Remedy("shared", sites, sorted(violations)))
    in_doubt, to_cure = [b for b in at_risk if b.code in unproven] + over, sorted(b.code for b in curable)
    search = ProvingPower(calculation, calculation.sites[code], in_doubt, to_cure, target)
    reduced = search.reduced_site() if with_proof else None
    conflicts = sorted(name for name, verdict in verdicts.items() if (code, "planned_building") in verdict.conflicts)
    proving_power = Remedy("power", [reduced], to_cure) if reduced else None
    return Remedies(violations, beyond_site, remedies, unproven, conflicts, proving_power)


def _single_site_remedies(base_case: BaseCase, site: Site, buildings: list[Building], target: float) -> list[Remedy]:
    """The remedies that change only this site: less power, and another tilt, azimuth or height."""
    if not buildings:
        return []
    codes, remedies = sorted(building.code for building in buildings), []
    if sites := highest_powers(base_case.calculation, [site], buildings, target):
        remedies.append(Remedy("power", sites, codes))
    reaiming = Reaiming(base_case, site, buildings, target)
    for kind, name in _REAIMED_FIELDS.items():
        if moved := reaiming.least_change(name):
            remedies.append(Remedy(kind, [moved], codes))
    return remedies
