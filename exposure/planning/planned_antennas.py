"""Puts planned antennas on the air, as what-ifs, remedies and headroom judge them.

The register counts a planned antenna only towards conflicts. A change is planned for the day when it radiates.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from exposure.assessment.change_bounds import BuildingIndex
from exposure.model.geodesy import Floats
from exposure.model.records import Building, Site
from exposure.planning.comparisons import BaseCase, Comparison, compare, including, revised
from exposure.planning.proposals import Proposal, with_antennas
from exposure.planning.worst_case_bounds import worst_case_rises


@dataclass(frozen=True, order=True)
class PlannedAntenna:
    """A planned antenna, by its site's code and its own."""

    site: str
    antenna: str


def planned_at(sites: Iterable[Site]) -> list[PlannedAntenna]:
    """The planned antennas of these sites, in the sites' order."""
    return [PlannedAntenna(site.code, a.code) for site in sites for a in site.antennas if a.status == "planned"]


def on_air(site: Site, left_off: Collection[PlannedAntenna] = ()) -> Site:
    """The site with its planned antennas active, but for those `left_off`."""
    planned = (a for a in site.antennas if a.status == "planned" and PlannedAntenna(site.code, a.code) not in left_off)
    return with_antennas(site, [replace(antenna, status="active") for antenna in planned])


def with_statuses_of(original: Site, site: Site) -> Site:
    """The site with each antenna's status as in `original`, which undoes `on_air`."""
    statuses = {antenna.code: antenna.status for antenna in original.antennas}
    return with_antennas(site, [replace(antenna, status=statuses[antenna.code]) for antenna in site.antennas])


def with_planned_on_air(base_case: BaseCase, left_off: Collection[PlannedAntenna] = ()) -> BaseCase:
    """The base case with every planned antenna on the air, but for those `left_off`.

    Its stored figures are raised by the most that those antennas can add, so they are upper bounds.
    """
    today = base_case.calculation
    codes = {planned.site for planned in planned_at(today.sites.values()) if planned not in left_off}
    if not codes:
        return base_case
    calculation = revised(today, Proposal("", {code: on_air(today.sites[code], left_off) for code in sorted(codes)}))
    changes = [(today.emitters.get(code), calculation.emitters.get(code)) for code in sorted(codes)]
    buildings, index = today.buildings, BuildingIndex(today.buildings)
    rises = index.change_bounds(changes, today.rules, is_level=not today.terrain.patches)
    return BaseCase(
        calculation,
        _raised(base_case.quotients, buildings, rises),
        worst_cases=_raised(base_case.worst_cases, buildings, worst_case_rises(today, index, changes)),
    )


def compare_on_air(base_case: BaseCase, registered: Comparison, noticeable: float) -> Comparison | None:
    """A comparison made again with the planned antennas on the air on both sides; None if there are none.

    An antenna that the proposal puts on the air is off before it, since that is the very change to be judged.
    """
    proposal, today = registered.proposal, base_case.calculation
    if not planned_at(registered.after.sites.values()) and not planned_at(today.sites.values()):
        return None
    commissioned = [PlannedAntenna(s.code, a.code) for s in proposal.sites.values() for a in s.antennas if a.radiates]
    with_planned = replace(proposal, sites={code: on_air(site) for code, site in proposal.sites.items()})
    comparison = compare(with_planned_on_air(base_case, commissioned), with_planned, registered.zones_after, noticeable)
    return including(comparison, registered.verdicts)


def _raised(stored: Mapping[str, float], buildings: Sequence[Building], rises: Floats) -> dict[str, float]:
    return {
        b.code: stored[b.code] + rise for b, rise in zip(buildings, rises.tolist(), strict=True) if b.code in stored
    }
