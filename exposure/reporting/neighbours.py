"""The other sites within the rule set's distance of a site, with their antennas (item 27 of a dossier)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import Antenna, Site
from exposure.planning.shares import is_visible_to


@dataclass(frozen=True, slots=True, kw_only=True)
class NeighbourAntenna(Antenna):
    """A neighbour's antenna, with its horizontal distance from the nearest antenna of the dossier's site."""

    distance_m: float


@dataclass(frozen=True)
class Neighbour:
    """A neighbouring site. Its distance, and its place on the site plan, are those of its nearest antenna."""

    site: str
    operator: str | None
    address: str | None
    distance_m: float
    east_m: float
    north_m: float
    antennas: list[NeighbourAntenna]


@dataclass(frozen=True)
class Neighbours:
    """The neighbours that the viewer may see, nearest first, and the operators of the rest ("" for none stated)."""

    within_m: float
    sites: list[Neighbour]
    hidden_operators: list[str]


def find_neighbours(calculation: Calculation, emitter: Emitter, viewer: str | None) -> Neighbours:
    """The sites with a radiating antenna within `neighbour_distance_m` of one of this site's."""
    within_m = calculation.rules.values.neighbour_distance_m.value
    own_places = _places_m(_radiating(calculation.sites[emitter.code]), emitter.centre)
    neighbours, hidden_operators = [], set()
    for other in calculation.index.reaching(emitter.centre, within_m + emitter.spread_m):
        site = calculation.sites[other.code]
        antennas = _radiating(site)
        places = _places_m(antennas, emitter.centre)
        distances_m = np.linalg.norm(places[:, None] - own_places, axis=2).min(axis=1)
        if other is emitter or distances_m.min() > within_m:
            continue
        if not is_visible_to(site, viewer):
            hidden_operators.add(site.operator or "")
            continue
        east_m, north_m = places[distances_m.argmin()].tolist()
        listed = [
            NeighbourAntenna(**asdict(antenna), distance_m=distance_m)
            for antenna, distance_m in zip(antennas, distances_m.tolist(), strict=True)
        ]
        neighbours.append(
            Neighbour(site.code, site.operator, site.address, float(distances_m.min()), east_m, north_m, listed)
        )
    neighbours.sort(key=lambda neighbour: (neighbour.distance_m, neighbour.site))
    return Neighbours(within_m, neighbours, sorted(hidden_operators))


def _radiating(site: Site) -> list[Antenna]:
    return sorted((antenna for antenna in site.antennas if antenna.radiates), key=lambda antenna: antenna.code)


def _places_m(antennas: Sequence[Antenna], centre: Frame) -> Floats:
    """A row for each antenna, of metres east and north of the centre."""
    return np.column_stack(centre.locate([a.latitude for a in antennas], [a.longitude for a in antennas])[:2])
