"""Warns when what is imported lies nowhere near what the registry holds.

It is no error, since a country's antennas, buildings and tiles may come in any order, and a part at a time.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
from sqlalchemy import Connection

from exposure.model.geodesy import Floats
from exposure.model.records import Building
from exposure.model.terrain import Patch, Terrain
from readers import overlaps
from readers.files.errors import Fault
from readers.files.messages import Message
from registry_schema.circles import Circle, box_of
from registry_schema.database import run


def of_terrain(connection: Connection, tiles: Mapping[str, Sequence[Patch]]) -> Iterator[Fault]:
    """A warning for each tile, by its name, that covers none of the registry's antennas, if it has any."""
    if not tiles or not run(connection, "overlaps.has_antennas").scalar():
        return
    bounds = np.array([patch.bounds for patches in tiles.values() for patch in patches])
    area = box_of((*bounds[:, :2].min(axis=0).tolist(), *bounds[:, 2:].max(axis=0).tolist()))
    antennas = _positions(connection, "overlaps.antennas_within", area=area)
    for name, patches in tiles.items():
        terrain, (south, north) = Terrain(patches), (patches[0].bounds[1], patches[-1].bounds[3])
        if np.isnan(terrain.elevations_m(*antennas[(south <= antennas[:, 0]) & (antennas[:, 0] <= north)].T)).all():
            latitude, longitude = overlaps.middle_of(terrain)
            cause = Message(
                "covers no site of the registry: it lies around {latitude:.4f}, {longitude:.4f}; "
                "if its coordinate system is wrong, set `crs` in a mapping and import it again",
                latitude=latitude,
                longitude=longitude,
            )
            yield Fault(name, cause, mapping_key="crs")


def of_buildings(connection: Connection, file: str, buildings: Sequence[Building]) -> Iterator[Fault]:
    """A warning if the registry has antennas, and none is near any of these buildings."""
    if buildings and len(antennas := _positions(connection, "overlaps.antenna_places", codes=None)):
        cause = overlaps.far_apart(overlaps.positions_of(buildings), antennas)
        yield from [Fault(file, cause, mapping_key="crs")] if cause else []


def of_sites(connection: Connection, file: str, codes: Collection[str]) -> Iterator[Fault]:
    """A warning if the registry has buildings and none is near these stored sites, and one if that is so of terrain."""
    newest = _positions(connection, "overlaps.newest_buildings")
    if len(newest) and len(places := _positions(connection, "overlaps.antenna_places", codes=list(codes))):
        areas = (Circle(latitude, longitude, overlaps.NEAR_M).area for latitude, longitude in places.tolist())
        is_far = overlaps.far_apart(newest, places) is not None
        if is_far and not run(connection, "overlaps.has_buildings_within", areas=list(areas)).scalar():
            cause = Message(
                "none of its sites is within {distance} km of a building of the registry; "
                "if its coordinate system is wrong, set `crs` in a mapping and import it again",
                distance=overlaps.NEAR_M // 1000,
            )
            yield Fault(file, cause, mapping_key="crs")
    has_terrain = codes and run(connection, "assessment.has_terrain").scalar()
    if has_terrain and not run(connection, "overlaps.has_terrain_under", codes=list(codes)).scalar():
        yield Fault(file, Message("the registry's terrain covers none of its sites"), mapping_key="crs")


def _positions(connection: Connection, query: str, **parameters: object) -> Floats:
    """A query's rows of latitude and longitude."""
    return np.array([tuple(row) for row in run(connection, query, **parameters)], float).reshape(-1, 2)
