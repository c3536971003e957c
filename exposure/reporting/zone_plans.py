"""A zone as it is drawn on paper: in metres about a centre, with its area and its extent."""

from dataclasses import dataclass
from typing import Any, TypedDict, cast

import numpy as np
import shapely

from exposure.model.geodesy import Frame
from exposure.model.records import Footprint, Zone


class GeoJsonPolygons(TypedDict):
    """A GeoJSON Polygon or MultiPolygon. In a dossier its coordinates are metres east and north of a centre."""

    type: str
    coordinates: Any


@dataclass(frozen=True)
class ZonePlan:
    """A `Zone` in metres. `farthest_m` is the distance from the centre to the zone's farthest corner."""

    kind: str
    height_m: float
    area_m2: float
    farthest_m: float
    shape: GeoJsonPolygons


def zone_plan(zone: Zone, origin: Frame) -> ZonePlan:
    """The zone in metres east and north of the origin."""
    shape = origin.to_metres(zone.shape)
    farthest_m = float(np.hypot(*shapely.get_coordinates(shape).T).max())
    return ZonePlan(zone.kind, zone.height_m, shape.area, farthest_m, as_geojson(shape))


def as_geojson(shape: Footprint) -> GeoJsonPolygons:
    """The polygon or multipolygon as a GeoJSON geometry."""
    return cast(GeoJsonPolygons, shapely.geometry.mapping(shape))


def from_geojson(shape: GeoJsonPolygons) -> Footprint:
    """The GeoJSON geometry as a polygon or multipolygon."""
    return cast(Footprint, shapely.geometry.shape(dict(shape)))
