"""The sites that are out of a building's reach, which the quotient leaves out and the worst case counts.

Their sum at peak gain needs only each site's place and strength, and is enough for a building well under the limit.
Their antennas are loaded only for a building that is not.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from exposure.assessment.emitters import Emitter
from exposure.model.geodesy import Floats, earth_centred_m
from exposure.regulations.rules import RuleSet

# Sites farther than this from a building are left out of its worst case.
DISTANT_RADIUS_M = 50_000.0


@dataclass(frozen=True)
class OtherSites:
    """Sites on the air that a calculation does not hold, and that reach none of its buildings.

    Each array has an entry for each site, as in its `Emitter`. `load` gives the emitters at some positions in them.
    """

    latitude: Floats
    longitude: Floats
    spread_m: Floats
    reach_m: Floats
    load: Callable[[Sequence[int]], Sequence[Emitter]]


NO_OTHER_SITES = OtherSites(np.empty(0), np.empty(0), np.empty(0), np.empty(0), lambda _: ())


def peak_beyond_reach(reach_m: ArrayLike, spread_m: ArrayLike, distance_m: ArrayLike, rules: RuleSet) -> Floats:
    """The most that a site can give at a level distance from its centre, at places that are out of its reach.

    At the edge of the reach that is the rule set's `relevance`, and from there it falls as the inverse square.
    """
    from_antennas_m = np.subtract(reach_m, spread_m)
    beyond_m = np.maximum(np.subtract(distance_m, spread_m), np.maximum(from_antennas_m, 1e-9))
    return np.asarray(rules.values.relevance.value * (from_antennas_m / beyond_m) ** 2)


def peak_sum(others: OtherSites, circle: tuple[float, float, float], rules: RuleSet) -> float:
    """The most that the sites together can give within a circle of latitude, longitude and radius in metres."""
    sites = SitesOnAir((), others)
    return float(sites.out_of_reach(sites.within(*circle), (), circle, rules).sum())


class SitesOnAir:
    """A calculation's own emitters and the other sites together, numbered in that order."""

    def __init__(self, emitters: Sequence[Emitter], others: OtherSites) -> None:
        self._emitters, self._others = emitters, others
        self._numbers = {emitter: number for number, emitter in enumerate(emitters)}
        own = np.array([(e.centre.latitude, e.centre.longitude, e.spread_m, e.reach_m) for e in emitters])
        columns = np.array([others.latitude, others.longitude, others.spread_m, others.reach_m])
        latitude, longitude, self._spread_m, self._reach_m = np.hstack([own.reshape(-1, 4).T, columns])
        self._places_m = earth_centred_m(latitude, longitude)

    def within(self, latitude: float, longitude: float, radius_m: float) -> NDArray[np.intp]:
        """The numbers of the sites that are within DISTANT_RADIUS_M of a circle, or that may reach it."""
        farthest_m = np.maximum(self._reach_m, DISTANT_RADIUS_M) + radius_m
        return np.flatnonzero(self._distances_m(slice(None), latitude, longitude) <= farthest_m)

    def out_of_reach(
        self, numbers: NDArray[np.intp], in_reach: Sequence[Emitter], circle: tuple[float, float, float], rules: RuleSet
    ) -> Floats:
        """The most that each of these sites can give within a circle of latitude, longitude and radius in metres.

        It is 0 for those `in_reach`, and for those beyond DISTANT_RADIUS_M. `numbers` must be in rising order.
        """
        distance_m = self._distances_m(numbers, *circle[:2]) - circle[2]
        peaks = peak_beyond_reach(self._reach_m[numbers], self._spread_m[numbers], distance_m, rules)
        peaks[distance_m > DISTANT_RADIUS_M] = 0
        peaks[np.searchsorted(numbers, [self._numbers[emitter] for emitter in in_reach])] = 0
        return peaks

    def emitters(self, numbers: NDArray[np.intp]) -> list[Emitter]:
        """The emitters with these numbers, which must be in rising order."""
        own_count = len(self._emitters)
        others = (numbers[numbers >= own_count] - own_count).tolist()
        own = [self._emitters[number] for number in numbers[numbers < own_count].tolist()]
        return [*own, *(self._others.load(others) if others else ())]

    def _distances_m(self, numbers: NDArray[np.intp] | slice, latitude: float, longitude: float) -> Floats:
        """Straight through the earth, which is never farther than along it."""
        return np.asarray(np.linalg.norm(self._places_m[numbers] - earth_centred_m(latitude, longitude), axis=1))
