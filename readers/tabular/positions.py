"""Turns coordinates in a named system into WGS 84 degrees, and checks that they lie where the system is used."""

import math
from functools import lru_cache
from typing import Any

from pyproj import CRS

from exposure.model.geodesy import Bounds
from readers.files.messages import Message
from readers.tabular.columns import RowConversion
from readers.values.coordinates import horizontal_crs, shift_areas, transformer_to_wgs84

_KM_PER_DEG = 111.2
# Within this distance of a system's area of use, a position is not questioned.
_NEAR_KM = 100
# Beyond this it is refused. Between the two it is refused only if it would be in the area with its axes swapped.
_FAR_KM = 300
# A country often keeps to one zone of UTM or Gauss-Krüger, far beyond that zone's strip.
_FAR_FROM_ZONE_KM = 650
_HALF_ZONE_DEG = 3


class SystemArea:
    """The part of the Earth in which a coordinate system is used."""

    def __init__(self, system: str) -> None:
        self._transform, self._shift_areas = transformer_to_wgs84(system).transform, shift_areas(system)
        crs = horizontal_crs(system)
        crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
        self._name = system[:60] if crs.name.lower() in ("unknown", "unnamed") else crs.name
        self._datum = crs.datum.name if crs.datum else crs.name
        strip = _strip_of(crs)
        self._area = crs.area_of_use.bounds if crs.area_of_use else strip
        self._near_km = _NEAR_KM if crs.area_of_use else _FAR_FROM_ZONE_KM
        # Angles mean the same beyond the area, and a local system states none. Both are only tested for swapped axes.
        has_limits = crs.is_projected and crs.area_of_use
        self._far_km = math.inf if not has_limits else _FAR_FROM_ZONE_KM if strip else _FAR_KM

    def objection(self, east: float, north: float, longitude: float, latitude: float) -> Message | None:
        """Why a position cannot be trusted, given its coordinates and the degrees that they make; None if it can."""
        is_on_earth = abs(longitude) <= 180 and abs(latitude) <= 90
        beyond_area_km, beyond_shift_km = self._distances_km(longitude, latitude)
        if is_on_earth and beyond_area_km <= self._near_km and beyond_shift_km <= _FAR_KM:
            return None
        values = {"position": f"{east:.10g}, {north:.10g}", "system": self._name}
        if self._distances_km(*self._transform(north, east)) == (0, 0) and (self._area or self._shift_areas):
            return Message(
                "{position} is outside the area of {system}, and would be inside it the other way round: "
                "are the axes swapped? The longitude is the easting, which surveyors often call Y",
                **values,
            )
        if not is_on_earth:
            return Message("{position} is no place on Earth in {system}", **values)
        if beyond_area_km > self._far_km:
            return Message(
                "{position} is {distance_km:,.0f} km outside the area of {system}; set `crs` in a mapping to the "
                "right system, or to this one as PROJ text if it is meant",
                distance_km=beyond_area_km,
                **values,
            )
        if beyond_shift_km > _FAR_KM:
            return Message(
                "{position} is {distance_km:,.0f} km outside the area in which the shift of the datum {datum!r} is "
                "known; set `crs` in a mapping to the right system, or to PROJ text with +towgs84",
                position=values["position"],
                distance_km=beyond_shift_km,
                datum=self._datum,
            )
        return None

    def _distances_km(self, longitude: float, latitude: float) -> tuple[float, float]:
        """How far a place is from the system's area, and from the nearest one where its datum's shift is known."""
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            return math.inf, math.inf
        beyond_shift_km = math.inf if self._shift_areas else 0
        for area in self._shift_areas or ():
            if not (beyond_shift_km := min(beyond_shift_km, _distance_km(area, longitude, latitude))):
                break
        return _distance_km(self._area, longitude, latitude) if self._area else 0, beyond_shift_km


def _strip_of(crs: CRS) -> Bounds | None:
    """The zone around the central meridian of a transverse Mercator system; None for any other."""
    projection = crs.coordinate_operation
    if projection is None or "transverse mercator" not in projection.method_name.lower():
        return None
    meridian_deg = next((float(each.value) for each in projection.params if each.name.startswith("Longitude")), 0)
    return meridian_deg - _HALF_ZONE_DEG, -90, meridian_deg + _HALF_ZONE_DEG, 90


def _distance_km(area: Bounds, longitude: float, latitude: float) -> float:
    """Roughly how far a place is outside an area, which may cross the antimeridian."""
    west, south, east, north = area
    is_between = (longitude - west) % 360 <= (east - west if east >= west else east - west + 360)
    across_deg = 0 if is_between else min((west - longitude) % 360, (longitude - east) % 360)
    along_deg = max(south - latitude, latitude - north, 0)
    return _KM_PER_DEG * math.hypot(across_deg * math.cos(math.radians(latitude)), along_deg)


def reprojection(system: str) -> RowConversion:
    """The conversion of a row's coordinates from this system to WGS 84 degrees."""
    transform, area = transformer_to_wgs84(system).transform, SystemArea(system)

    @lru_cache(maxsize=1024)
    def locate(east: float, north: float) -> Message | dict[str, float]:
        longitude, latitude = transform(east, north)
        position = {"longitude": round(longitude, 9), "latitude": round(latitude, 9)}
        return area.objection(east, north, longitude, latitude) or position

    def convert(values: dict[str, Any]) -> tuple[str, str] | None:
        east, north = values.pop("longitude", None), values.pop("latitude", None)
        if east is None or north is None:
            return "longitude" if east is None else "latitude", Message("is required")
        if isinstance(position := locate(east, north), Message):
            return "latitude", position
        values |= position
        return None

    return convert
