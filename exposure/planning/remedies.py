"""The smallest changes that clear a site's violations (Ukraine, order 1040, clause 3.2)."""

from dataclasses import dataclass, replace
from itertools import compress

from exposure.assessment.buildings import Exposure
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.verdicts import Verdict
from exposure.model.errors import Refused
from exposure.model.records import Building, Site
from exposure.planning.candidates import Candidate, target_for
from exposure.planning.comparisons import NOTICEABLE, BaseCase
from exposure.planning.power_reduction import highest_powers
from exposure.planning.reaiming import MOVES, Reaiming

_KINDS = {"downtilt_deg": "tilt", "azimuth_deg": "azimuth", "height_m": "height"}


@dataclass(frozen=True)
class Remedy:
    """`kind` is power, tilt, azimuth, height or shared. `buildings` are those that it is meant to clear."""

    kind: str
    sites: list[Site]
    buildings: list[str]


@dataclass(frozen=True)
class Remedies:
    """`beyond_site` has the buildings that stay over the target with the site switched off, as they would then be."""

    violations: dict[str, Verdict]
    beyond_site: dict[str, Exposure]
    remedies: list[Remedy]


def remedies_for(base_case: BaseCase, code: str, margin: float = 0.0) -> Remedies:
    """The survey must hold the buildings in the site's reach, and every site that reaches those."""
    calculation, target = base_case.calculation, target_for(margin)
    if (emitter := calculation.emitters.get(code)) is None:
        return Remedies({}, {}, [])
    if emitter.problems:
        raise Refused(f"site {code} has no remedy while its field cannot be computed: {emitter.problems[0]}")
    site = calculation.sites[code]
    in_reach = list(compress(calculation.buildings, BuildingIndex(calculation.buildings).reached_by([emitter])))
    suspects = [b for b, known in zip(in_reach, base_case.known(in_reach), strict=True) if known > 1 - NOTICEABLE]
    violations = {name: verdict for name, verdict in base_case.verdicts(suspects).items() if code in verdict.violations}
    over = [building for building in suspects if building.code in violations]
    switched_off = Candidate(calculation, {}, {code: replace(emitter, sources=())})
    beyond = {s.building.code: found for s, found in switched_off.exposures(over) if found.quotient >= target}
    found = _own(base_case, site, [building for building in over if building.code not in beyond], target)
    parties = [calculation.sites[name] for name in sorted({name for v in violations.values() for name in v.violations})]
    if len(parties) > 1 and (sites := highest_powers(calculation, parties, over, target)):
        found.append(Remedy("shared", sites, sorted(violations)))
    return Remedies(violations, beyond, found)


def _own(base_case: BaseCase, site: Site, buildings: list[Building], target: float) -> list[Remedy]:
    if not buildings:
        return []
    codes, reaiming = sorted(building.code for building in buildings), Reaiming(base_case, site, buildings, target)
    sites = {"power": highest_powers(base_case.calculation, [site], buildings, target)}
    sites |= {_KINDS[field]: [moved] for field in MOVES if (moved := reaiming.least_change(field))}
    return [Remedy(kind, changed, codes) for kind, changed in sites.items() if changed]
