"""Checks that antennas, buildings and terrain lie in the same place. If they do not, one is in the wrong system."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from exposure.model.geodesy import Floats, earth_centred_m
from exposure.model.records import Building, Site
from exposure.model.terrain import Terrain
from readers.files.errors import BadFile, Fault
from readers.files.messages import Message

# No site counts for anything farther away than this.
NEAR_M = 50_000
_MAX_NAMED = 10


def terrain_warnings(file: str, terrain: Terrain, sites: Collection[Site]) -> Iterator[Fault]:
    """Warnings of the sites to which the terrain gives no ground. Raises `BadFile` if it covers none."""
    antennas = [(site.code, antenna) for site in sites for antenna in site.antennas]
    is_covered = ~np.isnan(terrain.elevations_m(*np.array([(a.latitude, a.longitude) for _, a in antennas]).T))
    if not is_covered.any():
        (code, antenna), (latitude, longitude) = antennas[0], middle_of(terrain)
        cause = Message(
            "covers no site: it lies around {latitude:.4f}, {longitude:.4f}, and site {site} at "
            "{site_latitude:.4f}, {site_longitude:.4f}; if its coordinate system is wrong, set `crs` in a mapping",
            latitude=latitude,
            longitude=longitude,
            site=code,
            site_latitude=antenna.latitude,
            site_longitude=antenna.longitude,
        )
        raise BadFile(Fault(file, cause, mapping_key="crs"))
    unstated = [
        (code, a, flag) for (code, a), flag in zip(antennas, is_covered, strict=True) if a.ground_elevation_m is None
    ]
    if codes := {code for code, _, flag in unstated if not flag}:
        cause = Message(
            "has no elevation for antennas of these sites ({count}): {sites}", count=len(codes), sites=_listed(codes)
        )
        yield Fault(file, cause)
    places = {(code, a.latitude, a.longitude) for code, a, flag in unstated if flag}
    if codes := {code for code, *place in places if terrain.foot_of_roof_m(*place) is not None}:
        cause = Message(
            "seems to have a roof in place of the ground at these sites ({count}): {sites}; "
            "give their ground_elevation_m, or a model of the bare ground",
            count=len(codes),
            sites=_listed(codes),
        )
        yield Fault(file, cause)


def uncovered_warnings(file: str, terrain: Terrain, positions: ArrayLike) -> Iterator[Fault]:
    """A warning if there is terrain, and it misses some of these latitudes and longitudes of buildings or points."""
    if terrain.patches and (count := int(np.isnan(terrain.elevations_m(*np.reshape(positions, (-1, 2)).T)).sum())):
        cause = Message(
            "the terrain has no elevation for {count:,} of its places, which are taken as level", count=count
        )
        yield Fault(file, cause)


def require_buildings_near(file: str, buildings: Sequence[Building], sites: Collection[Site]) -> None:
    """Raises `BadFile` if there are buildings, and none is within `NEAR_M` of an antenna."""
    if not buildings:
        return
    antennas = np.array([(antenna.latitude, antenna.longitude) for site in sites for antenna in site.antennas])
    if cause := far_apart(positions_of(buildings), antennas):
        raise BadFile(Fault(file, cause, mapping_key="crs"))


def far_apart(buildings: Floats, antennas: Floats) -> Message | None:
    """What to say if no building is near any antenna. Each is a row of latitude and longitude, and neither is empty."""
    distances_m = np.asarray(KDTree(earth_centred_m(*antennas.T)).query(earth_centred_m(*buildings.T))[0])
    if distances_m.min() <= NEAR_M:
        return None
    latitude, longitude = buildings[distances_m.argmin()].tolist()
    return Message(
        "no building is near any antenna: the nearest, at {latitude:.4f}, {longitude:.4f}, is some "
        "{distance:,.0f} km away; if a coordinate system is wrong, set `crs` in a mapping",
        latitude=latitude,
        longitude=longitude,
        distance=float(distances_m.min()) // 1000,
    )


def positions_of(buildings: Sequence[Building]) -> Floats:
    """The latitude and longitude of the middle of each building's bounds."""
    bounds = shapely.bounds(np.array([building.footprint for building in buildings], object)).reshape(-1, 2, 2)
    return np.asarray(bounds.mean(axis=1)[:, ::-1])


def middle_of(terrain: Terrain) -> tuple[float, float]:
    """A latitude and a longitude amid the terrain's patches."""
    west, south, east, north = terrain.patches[len(terrain.patches) // 2].bounds
    return (south + north) / 2, (west + east) / 2


def _listed(codes: Collection[str]) -> str:
    return ", ".join(sorted(codes)[:_MAX_NAMED]) + ", …" * (len(codes) > _MAX_NAMED)
