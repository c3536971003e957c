"""How far a change can move each building's quotient at most. It tells which buildings need no second look."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure.beams import Source
from exposure.emitters import Emitter
from exposure.geodesy import Floats
from exposure.records import Building

_LONGEST_DEGREE_M = 111_700.0


class Plots:
    """Buildings as circles, for bounds on their distance."""

    def __init__(self, buildings: Sequence[Building]) -> None:
        footprints = np.array([building.footprint for building in buildings], object)
        west, south, east, north = shapely.bounds(footprints).reshape(-1, 4).T
        self.latitudes, self.longitudes = (south + north) / 2, (west + east) / 2
        widest = np.cos(np.radians(np.minimum(np.abs(south), np.abs(north))))
        self.radii_m = np.hypot(north - south, (east - west) * widest) / 2 * _LONGEST_DEGREE_M
        self._tree = shapely.STRtree(footprints)

    def _near(self, emitter: Emitter) -> tuple[NDArray[np.intp], Floats, Floats]:
        """The positions of those that may be in reach, and the least and greatest distance of each."""
        found = self._tree.query(shapely.box(*emitter.centre.bounds(emitter.reach_m)))
        east, north, _ = emitter.centre.locate(self.latitudes[found], self.longitudes[found])
        least_m, most_m = np.hypot(east, north) - self.radii_m[found], np.hypot(east, north) + self.radii_m[found]
        within = least_m <= emitter.reach_m
        return found[within], least_m[within], most_m[within]

    def reached_by(self, emitters: Iterable[Emitter | None]) -> NDArray[np.bool_]:
        """True for each building in reach of any, and perhaps for a few that just miss it."""
        reached = np.zeros(len(self.radii_m), bool)
        for emitter in filter(None, emitters):
            reached[self._near(emitter)[0]] = True
        return reached

    def swings(self, changes: Iterable[tuple[Emitter | None, Emitter | None]]) -> Floats:
        """For each building, no less than what its quotient gains or loses as each site goes from one to the other."""
        total = np.zeros(len(self.radii_m))
        for old, new in changes:
            for positions, swing in (*self._one_way(old, new), *self._one_way(new, old)):
                total[positions] += swing
        return total

    def _one_way(self, this: Emitter | None, other: Emitter | None) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """What `this` gives that `other` does not."""
        if this is None:
            return
        positions, least_m, most_m = self._near(this)
        shared = set(other.sources) if other else set()
        yield positions, _most([s for s in this.sources if s not in shared], least_m - this.spread_m)
        if other is None or other.background != this.background:
            yield positions, np.full(len(positions), this.background)
        if other is not None and (other.centre, other.reach_m) != (this.centre, this.reach_m):
            # At the edge of its reach a site comes in, or drops out, whole.
            east, north, _ = this.centre.locate(other.centre.latitude, other.centre.longitude)
            edge = most_m + math.hypot(east[0], north[0]) > other.reach_m
            kept = [source for source in this.sources if source in shared]
            yield positions[edge], _most(kept, least_m[edge] - this.spread_m) + this.background


def _most(sources: Collection[Source], distance_m: Floats) -> Floats:
    if any(source.beam.law is not None for source in sources):
        return np.full(len(distance_m), np.inf)
    return np.asarray(math.fsum(source.quotient for source in sources) / np.maximum(distance_m, 1) ** 2)
