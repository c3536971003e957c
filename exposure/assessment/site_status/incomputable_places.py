"""The places whose field is not known in full, and the one rule by which such a place makes a site unknown.

The registry's jobs, `verify`, what-ifs and dossiers all ask `incomputable_neighbour`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.buildings import building_fields
from exposure.assessment.emitters import Emitter, EmitterIndex
from exposure.assessment.site_status.stated_power import stated_distance_m
from exposure.assessment.worst_case.distant_sites import DISTANT_RADIUS_M
from exposure.model.geodesy import Floats, Frame, enclose
from exposure.model.records import Antenna, Building, Site
from exposure.model.terrain import Terrain
from exposure.regulations.rules import RuleSet


class IncomputablePlace(NamedTuple):
    """An incomputable site, or the position of a row that an import skipped.

    Its antennas lie within `spread_m`. Its stated power can give the responsible share within `power_radius_m`, which
    includes the spread. `site` is its site's code, and `skipped_row` the id of the row if it has no site.
    """

    latitude: float
    longitude: float
    spread_m: float
    power_radius_m: float = 0.0
    site: str | None = None
    skipped_row: int | None = None

    def radius_m(self, rules: RuleSet) -> float:
        """The radius of a circle that the reach of each site that it makes unknown must touch."""
        return max(self.power_radius_m, self.spread_m + rules.values.neighbour_distance_m.value)


@dataclass(frozen=True)
class SkippedRow:
    """A row that an import skipped. `antenna` has what could be read of its power; its own position means nothing."""

    id: int
    site: str | None
    position: tuple[float, float] | None
    antenna: Antenna


@dataclass(frozen=True)
class IncomputableNeighbour:
    """The place that makes a site unknown, with the building that they share if it is beyond the neighbour distance."""

    place: IncomputablePlace
    building: Building | None = None


class PlaceIndex:
    """Incomputable places, indexed by the land on which they can matter."""

    def __init__(self, places: Iterable[IncomputablePlace], rules: RuleSet) -> None:
        self._places = sorted(places, key=lambda place: place[:4])
        bounds = (Frame(place.latitude, place.longitude).bounds(place.radius_m(rules)) for place in self._places)
        self._tree = shapely.STRtree([shapely.box(*each) for each in bounds])

    def near(self, emitter: Emitter) -> list[IncomputablePlace]:
        """The places that may matter to a site, and perhaps a few more."""
        reach = shapely.box(*emitter.centre.bounds(emitter.reach_m))
        return [self._places[index] for index in np.sort(self._tree.query(reach))]


def places_of(
    site: Site | None, skipped: Sequence[SkippedRow], rules: RuleSet, reference_data: ReferenceData
) -> list[IncomputablePlace]:
    """The places of an incomputable site and of its skipped rows; or, with no site, of one skipped row.

    A skipped row's position may be the very thing that is wrong, so each place gets the power of the whole site.
    """
    standing = [antenna for antenna in site.antennas if antenna.status != "dismantled"] if site else []
    on_air = [*(antenna for antenna in standing if antenna.radiates), *(row.antenna for row in skipped)]
    # A site counts only within its reach, however small a share makes it responsible.
    share = max(rules.values.responsible_share.value, rules.values.relevance.value)
    power_m = min(stated_distance_m(share, on_air, rules, reference_data), DISTANT_RADIUS_M)
    circles = {(*row.position, 0.0) for row in skipped if row.position}
    if standing:
        centre, spread_m = enclose([a.latitude for a in standing], [a.longitude for a in standing])
        circles.add((centre.latitude, centre.longitude, spread_m))
    code = site.code if site else skipped[0].site
    row_id = skipped[0].id if code is None else None
    return [IncomputablePlace(*circle, circle[2] + power_m, code, row_id) for circle in sorted(circles)]


def buildings_radius_m(emitter: Emitter, places: Sequence[IncomputablePlace], rules: RuleSet) -> float | None:
    """How far around the site `incomputable_neighbour` needs the buildings, or None if it needs none."""
    places = _of_others(emitter, places)
    if not places or _within_neighbour_distance(emitter, places, rules):
        return None
    apart_m = np.hypot(*_positions_m(emitter, places).T)
    return emitter.responsible_radius_m if _may_share(apart_m, places, emitter).any() else None


def incomputable_neighbour(
    emitter: Emitter,
    places: Sequence[IncomputablePlace],
    buildings: Sequence[Building],
    rules: RuleSet,
    terrain: Terrain,
) -> IncomputableNeighbour | None:
    """A place that keeps the site from being compliant, or None. A site that is incomputable itself gets None.

    That is one within the rule set's `neighbour_distance_m`, on the ellipsoid and less both spreads. Or it is one whose
    stated power can give the responsible share at a protected building where the site's worst case does too.
    """
    places = _of_others(emitter, places)
    if nearest := _within_neighbour_distance(emitter, places, rules):
        return IncomputableNeighbour(nearest)
    if (radius_m := buildings_radius_m(emitter, places, rules)) is None:
        return None
    protected = [b for b in buildings if b.status == "existing" and rules.protects(b.use)]
    plans = shapely.transform(np.array([b.footprint for b in protected], object), emitter.centre.corners_in_metres)
    from_site_m = shapely.distance(plans, shapely.Point(0, 0))
    positions_m, shared = _positions_m(emitter, places), dict[int, IncomputablePlace]()
    apart_m, near = np.hypot(*positions_m.T), np.flatnonzero(from_site_m <= radius_m)
    for _, place, position_m in sorted(
        compress(zip(apart_m, places, positions_m, strict=True), _may_share(apart_m, places, emitter)),
        key=lambda each: each[0],
    ):
        is_shared = shapely.distance(plans[near], shapely.Point(position_m)) <= place.power_radius_m
        shared |= dict.fromkeys(near[is_shared].tolist(), place)
        near = near[~is_shared]
    nearest_first = sorted(shared, key=lambda index: from_site_m[index])
    fields = building_fields([protected[index] for index in nearest_first], EmitterIndex([emitter]), rules, terrain)
    for position, building_field in fields:
        if building_field.may_get(rules.values.responsible_share.value):
            return IncomputableNeighbour(shared[nearest_first[position]], building_field.building)
    return None


def _of_others(emitter: Emitter, places: Sequence[IncomputablePlace]) -> list[IncomputablePlace]:
    """The places, or none if the site is incomputable itself."""
    return [] if emitter.problems or any(place.site == emitter.code for place in places) else list(places)


def _within_neighbour_distance(
    emitter: Emitter, places: Sequence[IncomputablePlace], rules: RuleSet
) -> IncomputablePlace | None:
    """The nearest place, if it is within the neighbour distance."""
    if not places:
        return None
    gaps_m = np.hypot(*_positions_m(emitter, places).T) - [place.spread_m for place in places] - emitter.spread_m
    return places[int(gaps_m.argmin())] if gaps_m.min() <= rules.values.neighbour_distance_m.value else None


def _may_share(apart_m: Floats, places: Sequence[IncomputablePlace], emitter: Emitter) -> np.typing.NDArray[np.bool_]:
    """Flags the places that state a power, and whose circle touches the site's reach."""
    power_radii_m = np.array([place.power_radius_m for place in places])
    states_power: np.typing.NDArray[np.bool_] = power_radii_m > [place.spread_m for place in places]
    touches: np.typing.NDArray[np.bool_] = apart_m <= power_radii_m + emitter.reach_m
    return states_power & touches


def _positions_m(emitter: Emitter, places: Sequence[IncomputablePlace]) -> Floats:
    """Each place in metres east and north of the site."""
    return emitter.centre.corners_in_metres(np.array([(place.longitude, place.latitude) for place in places]))
