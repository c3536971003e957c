"""Splits a site's share at one point among its antennas.

The fast kernels give only each site's total. Explanations and remedies need each antenna's part, so it is computed
again here with the plain reference model.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely

from exposure.antennas import reference_model
from exposure.antennas.beams import Beam, Source
from exposure.antennas.sources import idle_at_radio_centre, sources_of
from exposure.assessment.buildings import BuildingField, Exposure, building_fields
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point, grounds_of
from exposure.model.assumptions import Assumption
from exposure.model.errors import Incomputable
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site

# A worst point often lies on the very edge of a roof's shadow, where rounding could put it on either side.
_SHADOW_EDGE_M = 0.05
# Each ray that grazes the edge doubles the combinations to try.
_MAX_GRAZING_RAYS = 8
# An antenna's latitude, longitude and height in metres.
_Position = tuple[float, float, float]


@dataclass(frozen=True)
class Contribution:
    """One beam of one antenna at a point. An `idle` one is left out of the sum by the rule for radio centres."""

    antenna: Antenna
    source: Source
    rays: reference_model.Rays
    assumptions: list[Assumption]
    idle: bool
    roof_loss_db: float = 0.0

    @property
    def share(self) -> float:
        """The beam's part of the quotient: its quotient at 1 m, reduced by the path to the point and by the roof."""
        return self.source.quotient * float(self.rays.factor[0]) * math.pow(10, -self.roof_loss_db / 10)


def building_field_in(calculation: Calculation, building: Building) -> BuildingField:
    """The field of the calculation's sites on one building."""
    fields = building_fields([building], calculation.index, calculation.rules, calculation.terrain, calculation.others)
    return next(fields)[1]


def worst_point_of(exposure: Exposure) -> Point:
    """The place on a building at which this exposure was found."""
    return Point("", exposure.latitude, exposure.longitude, exposure.height_m, exposure.ground_elevation_m)


def contributions_in_the_open(calculation: Calculation, site: Site, point: Point) -> list[Contribution]:
    """The contribution of each of the site's beams at a point that no roof shields."""
    return list(_unshielded(calculation, site, point, None))


def contributions_at_worst(
    calculation: Calculation, site: Site, building_field: BuildingField, exposure: Exposure
) -> list[Contribution]:
    """The contribution of each of the site's beams at a building's worst point, with the roof's loss where it applies.

    A ray that grazes the roof's edge is taken as shielded or not, whichever best fits the site's share in `exposure`.
    """
    point = worst_point_of(exposure)
    unshielded = list(_unshielded(calculation, site, point, building_field))
    positions = [_position(building_field, contribution.source.beam) for contribution in unshielded]
    shielded = {position: _is_shielded(building_field, position, point) for position in sorted(set(positions))}
    grazing = [position for position, is_shielded in shielded.items() if is_shielded is None][:_MAX_GRAZING_RAYS]
    loss_db = calculation.rules.values.roof_loss_db.value

    def with_roof_loss(guess: tuple[bool, ...]) -> list[Contribution]:
        decided = shielded | dict(zip(grazing, guess, strict=True))
        return [
            replace(contribution, roof_loss_db=loss_db) if decided[position] else contribution
            for contribution, position in zip(unshielded, positions, strict=True)
        ]

    site_share = next((share for emitter, share in exposure.shares.items() if emitter.code == site.code), 0.0)
    guesses = map(with_roof_loss, product((False, True), repeat=len(grazing)))
    return min(guesses, key=lambda guess: abs(sum(each.share for each in guess if not each.idle) - site_share))


def _unshielded(
    calculation: Calculation, site: Site, point: Point, building_field: BuildingField | None
) -> Iterator[Contribution]:
    """The site's contributions with no roof loss. `building_field` is that of the building that the point is on."""
    computed = []
    for antenna in (antenna for antenna in site.antennas if antenna.radiates):
        try:
            computed.append((antenna, *sources_of(antenna, calculation.rules, calculation.reference_data)))
        except Incomputable:
            # The site's emitter lists this antenna among its problems.
            continue
    idle = idle_at_radio_centre([antenna for antenna, _, _ in computed], calculation.rules, calculation.reference_data)
    frame, local = Frame(point.latitude, point.longitude), np.array([[0, 0, point.height_m]])
    ground = np.array([point.ground_elevation_m], float) if building_field else grounds_of([point], calculation.terrain)
    cap_db = calculation.rules.values.max_attenuation_db.value
    for number, (antenna, sources, assumptions) in enumerate(computed):
        # An antenna over a building stands on the same ground as the building, unless the building states its own.
        is_level = (
            building_field is not None
            and building_field.building.ground_elevation_m is None
            and _stands_over(building_field, antenna.latitude, antenna.longitude)
        )
        for source in sources:
            rays = reference_model.rays(source.beam, frame, local, cap_db, None if is_level else ground)
            yield Contribution(antenna, source, rays, assumptions, number in idle)


def _stands_over(building_field: BuildingField, latitude: float, longitude: float) -> bool:
    return not building_field.is_open_area and bool(
        shapely.contains_xy(building_field.building.footprint, longitude, latitude)
    )


def _position(building_field: BuildingField, beam: Beam) -> _Position:
    """Where the beam starts, with its height above the building's ground if both state their ground elevation."""
    if beam.ground_elevation_m is None or (ground_m := building_field.building.ground_elevation_m) is None:
        return beam.latitude, beam.longitude, beam.height_m
    return beam.latitude, beam.longitude, beam.height_m + beam.ground_elevation_m - ground_m


def _is_shielded(building_field: BuildingField, position: _Position, point: Point) -> bool | None:
    """Whether the ray from an antenna at `position` to the point passes through the roof; None if it grazes it."""
    latitude, longitude, height_m = position
    if height_m < building_field.height_m - 1e-6 or not _stands_over(building_field, latitude, longitude):
        return False
    east, north, _ = building_field.scene.frame.locate([latitude, point.latitude], [longitude, point.longitude])
    above_m, below_m = max(height_m - building_field.height_m, 0), max(building_field.height_m - point.height_m, 1e-3)
    # The ray meets the roof's plane after this fraction of its way.
    fraction = above_m / (above_m + below_m)
    crossing = shapely.Point(*(float(ends[0] + fraction * (ends[1] - ends[0])) for ends in (east, north)))
    if building_field.plan.boundary.distance(crossing) < _SHADOW_EDGE_M:
        return None
    return building_field.plan.contains(crossing)
