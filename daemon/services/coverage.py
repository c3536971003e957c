"""Coverage as people see it: the files that declared it, the buildings that imports skipped, and the maps' shapes."""

from dataclasses import dataclass

import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection, select

from daemon.services import geojson
from exposure.assessment.coverage import MARGIN_M
from exposure.model.geodesy import Bounds, Frame
from registry_schema import records
from registry_schema.circles import Circle, box_of
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.work import SiteState
from workers.inputs.coverage import shape_of, stored_coverage

# A map has at most this many polygons of each kind, and a site's map shows coverage out to at most this distance.
_MAX_SHAPES = 2000
_MAX_RADIUS_M = 2000.0
# Outlines are simplified to this part of the map's width.
_DETAIL = 1 / 2000


@dataclass(frozen=True)
class DeclaredFile:
    """A file that has declared coverage, with the number and the bounds of its polygons."""

    file: str
    polygons: int
    south: float
    west: float
    north: float
    east: float


@dataclass(frozen=True)
class SkippedBuilding:
    """A building that an import skipped. It has no position if its geometry could not be read."""

    name: str
    file: str
    place: str
    cause: str
    latitude: float | None
    longitude: float | None


@dataclass(frozen=True)
class CoverageMap:
    """GeoJSON features of the covered land, and of the places where skipped buildings may stand, with their `name`."""

    covered: list[Json]
    holes: list[Json]


def declared_files(connection: Connection) -> list[DeclaredFile]:
    """The files that have declared coverage, by name."""
    return [DeclaredFile(**row) for row in run(connection, "coverage.declared_files").mappings()]


def skipped_buildings(connection: Connection, limit: int | None = None) -> list[SkippedBuilding]:
    """The skipped buildings, oldest first."""
    return [SkippedBuilding(**row) for row in run(connection, "coverage.skipped", limit=limit).mappings()]


def declared_map(connection: Connection, bounds: Bounds) -> CoverageMap:
    """The declared polygons and the holes within a view. Buildings' margins are left to the sites' own maps."""
    rows = run(connection, "coverage.largest_declared", area=box_of(bounds), limit=_MAX_SHAPES).scalars()
    covered = shapely.union_all([shape_of(shape) for shape in rows])
    return CoverageMap(_features(covered, bounds), _holes(connection, bounds))


def site_map(connection: Connection, site_id: int) -> CoverageMap:
    """The covered land and the holes as far as a site reaches."""
    state = connection.execute(select(SiteState).filter_by(site_id=site_id)).one_or_none()
    if state is None or state.snapshot is None:
        return CoverageMap([], [])
    centre = Frame(state.latitude, state.longitude)
    radius_m = min(max(state.reach_m, 3 * MARGIN_M), _MAX_RADIUS_M)
    rows = run(connection, "coverage.buildings_near", **Circle.at(centre, radius_m + MARGIN_M).parameters(), limit=None)
    coverage = stored_coverage(connection).with_buildings(map(records.building_of, rows.mappings()))
    holes = _holes(connection, centre.bounds(max(radius_m, state.zone_radius_m) + MARGIN_M))
    return CoverageMap(_features(coverage.land_around(centre, radius_m), centre.bounds(radius_m)), holes)


def _features(land: BaseGeometry, bounds: Bounds) -> list[Json]:
    simplified = land.simplify((bounds[3] - bounds[1]) * _DETAIL)
    return [] if simplified.is_empty else [geojson.feature(shapely.geometry.mapping(simplified))]


def _holes(connection: Connection, bounds: Bounds) -> list[Json]:
    rows = run(connection, "coverage.holes_on_map", area=box_of(bounds), limit=_MAX_SHAPES)
    return [geojson.feature(row.shape, name=row.name, is_placed=row.is_placed) for row in rows]
