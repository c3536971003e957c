"""Finds the building that each reading of a protocol is of, and checks that its position agrees."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import count

import shapely

from exposure.assessment.buildings import plan_of
from exposure.measurement.readings import Reading
from exposure.model.geodesy import Frame, distance_m
from exposure.model.records import Building
from exposure.regulations.rules import RuleSet
from workers.evidence.past import PastBuilding
from workers.evidence.points import SAME_PLACE_M

# A satellite fix indoors may be this far off. A position farther from the building that it names contradicts it.
FARTHEST_FIX_M = 50.0
# A point's name, its building's code and its storey.
PointKey = tuple[str, str | None, int | None]


@dataclass(frozen=True)
class Placement:
    """The building that a reading is of, and the version of it to calculate with.

    `is_protected` says that the limit applies in that version. `is_contradicted` says that the reading's position is
    somewhere else.
    """

    record: PastBuilding
    building: Building
    is_protected: bool
    is_contradicted: bool = False


@dataclass
class PlacedPoint:
    """The readings at one point, each with the code of the building that it is of, and that building."""

    readings: list[Reading]
    placement: Placement | None


class BuildingFinder:
    """Places readings among some buildings. `named_ids` has the id of each building that a reading names, by code."""

    def __init__(self, buildings: Mapping[int, PastBuilding], named_ids: Mapping[str, int], rules: RuleSet) -> None:
        self._rules = rules
        self._named = {code: self._placement(buildings[key]) for code, key in named_ids.items()}
        self._protected = [each for each in map(self._placement, buildings.values()) if each.is_protected]
        self._tree = shapely.STRtree([each.building.footprint for each in self._protected])

    def points_of(self, readings: Iterable[Reading]) -> dict[PointKey, PlacedPoint]:
        """The readings by point. Rows in the open that share a name, and are far apart, become points with a number."""
        placed: dict[PointKey, PlacedPoint] = {}
        for reading in readings:
            placement, name = self._place(reading), reading.point
            code = reading.building or (placement.record.latest.code if placement else None)
            for number in count(2):
                point = placed.setdefault((name, code, reading.storey), PlacedPoint([], placement))
                if reading.building or not point.readings or not _are_apart(point.readings[0], reading):
                    break
                name = f"{reading.point} ({number})"
            point.readings.append(replace(reading, point=name, building=code))
            if placement and placement.is_contradicted:
                point.placement = placement
        return placed

    def _place(self, reading: Reading) -> Placement | None:
        """The building that the reading names; or else the nearest protected one within 5 m; or else None."""
        named = self._named[reading.building] if reading.building else None
        if reading.latitude is None or reading.longitude is None:
            return named
        frame = Frame(reading.latitude, reading.longitude)
        if named:
            is_contradicted = _distance_m(named.building, frame) > FARTHEST_FIX_M
            return Placement(named.record, named.building, named.is_protected, is_contradicted)
        near = (self._protected[index] for index in self._tree.query(shapely.box(*frame.bounds(SAME_PLACE_M))))
        return _nearest(near, frame)

    def _placement(self, record: PastBuilding) -> Placement:
        """The building as it was, or as it is if only that is protected: a register often lags behind what is built."""
        for building in (record.past, record.latest if record.is_on_file else None):
            if building and building.status == "existing" and self._rules.protects(building.use):
                return Placement(record, building, True)
        return Placement(record, record.past or record.latest, False)


def _are_apart(one: Reading, other: Reading) -> bool:
    if one.latitude is None or one.longitude is None or other.latitude is None or other.longitude is None:
        return False
    return distance_m(one.latitude, one.longitude, other.latitude, other.longitude) > FARTHEST_FIX_M


def _nearest(placements: Iterable[Placement], frame: Frame) -> Placement | None:
    """The nearest within 5 m of the frame's origin. One that stood there at the time comes before any that did not."""
    ranked = [
        ((each.building is not each.record.past, away_m, each.record.id), each)
        for each in placements
        if (away_m := _distance_m(each.building, frame)) <= SAME_PLACE_M
    ]
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _distance_m(building: Building, frame: Frame) -> float:
    return float(plan_of(building.footprint, frame).distance(shapely.Point(0, 0)))
