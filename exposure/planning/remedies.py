"""Finds the smallest changes that clear a site's violations (Ukraine, order 1040, clause 3.2)."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

from exposure.assessment.buildings import Exposure
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.verdicts import Verdict
from exposure.model.errors import Refused
from exposure.model.records import Building, Site
from exposure.planning.candidates import Candidate, target_quotient
from exposure.planning.comparisons import NOTICEABLE, BaseCase
from exposure.planning.power_reduction import highest_powers
from exposure.planning.reaiming import Reaiming

# A `shared` remedy lowers the power of every site that is responsible. The others change only the one site.
RemedyKind = Literal["power", "tilt", "azimuth", "height", "shared"]
_REAIMED_FIELDS: dict[RemedyKind, str] = {"tilt": "downtilt_deg", "azimuth": "azimuth_deg", "height": "height_m"}


@dataclass(frozen=True)
class Remedy:
    """One way to clear violations: the sites as they would be, and the codes of the buildings that it should clear."""

    kind: RemedyKind
    sites: list[Site]
    buildings: list[str]


@dataclass(frozen=True)
class Remedies:
    """A site's predicted violations, by building code, and the remedies for them.

    `beyond_site` has the buildings that stay over the target with the site switched off, with their exposure then.
    """

    violations: dict[str, Verdict]
    beyond_site: dict[str, Exposure]
    remedies: list[Remedy]


def remedies_for(base_case: BaseCase, code: str, margin: float = 0.0) -> Remedies:
    """The violations of site `code`, and the least remedy of each kind that works.

    The base case must hold the buildings in the site's reach, and every site that reaches those buildings.
    """
    calculation, target = base_case.calculation, target_quotient(margin)
    if (emitter := calculation.emitters.get(code)) is None:
        return Remedies({}, {}, [])
    if emitter.problems:
        raise Refused(f"site {code} has no remedy while its field cannot be computed: {emitter.problems[0]}")
    in_reach = list(compress(calculation.buildings, BuildingIndex(calculation.buildings).reached_by([emitter])))
    at_risk = list(compress(in_reach, (quotient > 1 - NOTICEABLE for quotient in base_case.known_quotients(in_reach))))
    violations = {name: verdict for name, verdict in base_case.verdicts(at_risk).items() if code in verdict.violations}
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
    return Remedies(violations, beyond_site, remedies)


def _single_site_remedies(base_case: BaseCase, site: Site, buildings: list[Building], target: float) -> list[Remedy]:
    """The remedies that change only this site: less power, and another tilt, azimuth or height."""
    if not buildings:
        return []
    codes, remedies = sorted(building.code for building in buildings), []
    if sites := highest_powers(base_case.calculation, [site], buildings, target):
        remedies.append(Remedy("power", sites, codes))
    reaiming = Reaiming(base_case, site, buildings, target)
    for kind, field in _REAIMED_FIELDS.items():
        if moved := reaiming.least_change(field):
            remedies.append(Remedy(kind, [moved], codes))
    return remedies
