"""How far a change can move each building's quotient at most. It tells which buildings need no second look."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from exposure.antennas.beams import Beam
from exposure.assessment.emitters import Emitter
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import HEAD_HEIGHT_M, Building
from exposure.regulations.rules import RuleSet

_LONGEST_DEGREE_M = 111_700.0
Positions = NDArray[np.intp]


class BuildingIndex:
    """Buildings as upright cylinders, for bounds on their distance and on the angle down to them."""

    def __init__(self, buildings: Sequence[Building]) -> None:
        footprints = np.array([building.footprint for building in buildings], object)
        west, south, east, north = shapely.bounds(footprints).reshape(-1, 4).T
        self._latitudes, self._longitudes = (south + north) / 2, (west + east) / 2
        widest = np.cos(np.radians(np.minimum(np.abs(south), np.abs(north))))
        self._radii_m = np.hypot(north - south, (east - west) * widest) / 2 * _LONGEST_DEGREE_M
        heights_m = np.array([building.stated_height_m for building in buildings], float)
        self._tops_m = np.where(np.isnan(heights_m), np.inf, np.maximum(heights_m, HEAD_HEIGHT_M))
        self._tree = shapely.STRtree(footprints)

    def reached_by(self, emitters: Iterable[Emitter | None]) -> NDArray[np.bool_]:
        """True for each building in reach of any, and perhaps for a few that just miss it."""
        reached = np.zeros(len(self._radii_m), bool)
        for emitter in filter(None, emitters):
            reached[self._near(emitter)] = True
        return reached

    def change_bounds(self, changes: Iterable[tuple[Emitter | None, Emitter | None]], rules: RuleSet) -> Floats:
        """For each building, no less than what its quotient gains or loses as each site goes from one to the other."""
        gains, losses = np.zeros((2, len(self._radii_m)))
        for old, new in changes:
            for total, this, other in ((gains, new, old), (losses, old, new)):
                for positions, swing in self._excess(this, other, rules) if this else ():
                    total[positions] += swing
        return np.asarray(np.maximum(gains, losses))

    def _near(self, emitter: Emitter) -> Positions:
        found = self._tree.query(shapely.box(*emitter.centre.bounds(emitter.reach_m)))
        return found[self._distances_m(emitter.centre, found)[0] <= emitter.reach_m]

    def _distances_m(self, origin: Frame, positions: Positions) -> tuple[Floats, Floats]:
        """The least and the greatest, on the level."""
        middle_m = np.hypot(*origin.locate(self._latitudes[positions], self._longitudes[positions])[:2])
        return np.maximum(middle_m - self._radii_m[positions], 0), middle_m + self._radii_m[positions]

    def _excess(self, this: Emitter, other: Emitter | None, rules: RuleSet) -> Iterator[tuple[Positions, Floats]]:
        """What `this` gives that `other` does not."""
        positions = self._near(this)
        # Past the edge of the other's reach, the whole site is the excess.
        is_shared = np.zeros(len(positions), bool)
        if other is not None:
            is_same = (other.centre, other.reach_m) == (this.centre, this.reach_m)
            is_shared = is_same | (self._distances_m(other.centre, positions)[1] <= other.reach_m)
        for some, rest in ((positions[is_shared], other), (positions[~is_shared], None)):
            strengths, offset = _strengths(this), _strengths(rest)
            extra = {beam: value - offset[beam] for beam, value in strengths.items() if value > offset[beam]}
            background = max(this.background - (rest.background if rest else 0), 0)
            yield some, self._most(extra, some, rules) + background

    def _most(self, strengths: dict[Beam, float], positions: Positions, rules: RuleSet) -> Floats:
        total, places = np.zeros(len(positions)), {beam[:2] for beam in strengths}
        distances_m = {place: self._distances_m(Frame(*place), positions) for place in places}
        for beam, strength in strengths.items():
            if beam.propagation is not None:
                return np.full(len(positions), math.inf)
            least_m, most_m = distances_m[beam[:2]]
            # Where the ground's elevation is known, a low building may stand level with the antenna.
            drop_m = np.maximum(beam.height_m - self._tops_m[positions], 0) * (beam.ground_elevation_m is None)
            loss_db = np.zeros(len(positions))
            if beam.vertical.cut is None:
                under_deg = (
                    np.degrees(np.arctan2(drop_m, most_m)) - abs(beam.downtilt_deg) - beam.electrical_downtilt_deg
                )
                curve_db = beam.vertical.curvature_db_deg2 * np.maximum(under_deg * (drop_m > 0), 0) ** 2
                loss_db = np.minimum(curve_db, min(beam.vertical.cap_db, rules.values.max_attenuation_db.value))
            total += strength * 10 ** (-loss_db / 10) / np.maximum(least_m**2 + drop_m**2, 1)
        return total


def _strengths(emitter: Emitter | None) -> dict[Beam, float]:
    strengths: dict[Beam, float] = defaultdict(float)
    for source in emitter.sources if emitter else ():
        strengths[source.beam] += 0 if source.idle else source.quotient
    return strengths
