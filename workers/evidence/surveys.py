"""Finds each site's last complete measurement: readings at every place of its plan, all of the same equipment.

One protocol may have them all, or several together. The measurement dates from the earliest of those readings.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import chain

from sqlalchemy import Connection

from exposure.measurement.survey_plans import RequiredSurvey
from exposure.model.serialisation import from_json_value
from exposure.regulations.obligation_rules import ObligationRules
from registry_schema import settings
from registry_schema.database import pairs, run
from workers.compliance.site_changes import Survey
from workers.evidence import points
from workers.evidence.points import MeasuredSite, StoredPoint


@dataclass(frozen=True)
class RequiredPlace:
    """A point on a route, with its `name` and position; or else a storey of a building."""

    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    building_id: int | None = None
    storey: int | None = None

    @property
    def key(self) -> tuple[str | None, int | None, int | None]:
        """What tells it from the other places of a plan."""
        return self.name, self.building_id, self.storey


def places_of(survey: RequiredSurvey) -> list[RequiredPlace]:
    """The places of a survey whose buildings have their ids as their codes."""
    outdoors = [RequiredPlace(point.point, point.latitude, point.longitude) for point in survey.outdoor_points]
    storeys = ((int(code), storey) for code, storeys in survey.storeys.items() for storey in storeys)
    return outdoors + [RequiredPlace(building_id=key, storey=storey) for key, storey in storeys]


class SiteReadings:
    """The readings that can count towards a site's measurement, of all the rows that the site has had."""

    def __init__(self, connection: Connection, site_ids: Collection[int], rules: ObligationRules) -> None:
        self._rules, self._time_zone = rules, settings.time_zone(connection)
        loaded = points.load(connection, "settling_points_of_sites", site_ids=list(site_ids))
        # With nothing on the air, the readings are of the background and not of the site.
        self._points = [p for p in loaded if (own := _measured_site(p).frequencies) and not p.lacks(own, rules)]
        self._protocols = {point.protocol_id: point for point in loaded}
        rows = run(connection, "evidence.plans", ids=list(self._protocols)).all()
        self._plans = {row.protocol_id: from_json_value(list[RequiredPlace], row.plan) for row in rows}
        ids = list({place.building_id for place in chain(*self._plans.values()) if place.building_id})
        self._present_ids = pairs(connection, "identity.present_buildings", ids=ids)

    def last_survey(self) -> Survey | None:
        """The complete measurement that began last, if there is one."""
        if not self._last_readings:
            return None
        began_at = _start_of(self._last_readings)
        event_ids = {key for point in self._last_readings for key in _measured_site(point).concurrent_event_ids}
        return Survey(began_at.astimezone(self._time_zone).date(), began_at, sorted(event_ids))

    def knows_plan(self, protocol_id: int) -> bool:
        """Whether the places that the protocol had to read are known. They are not while the site is incomputable."""
        return protocol_id in self._plans

    def counts(self, protocol_id: int) -> bool:
        """Whether a protocol was needed for the last complete measurement, and is not the start of the next one."""
        used = {point.protocol_id for point in self._last_readings}
        return protocol_id in used and not self.places_owed(protocol_id)

    def places_owed(self, protocol_id: int) -> list[RequiredPlace]:
        """The places of a protocol's plan that have not been read with its equipment since the measurement before."""
        began_at = self._protocols[protocol_id].began_at
        earlier = self._complete_readings([point for point in self._points if point.began_at < began_at])
        # Readings that completed an earlier measurement do not count twice.
        since = max((point.began_at for point in earlier), default=None)
        later = [p for p in self._of_same_equipment(protocol_id, self._points) if since is None or p.began_at > since]
        return [place for place in self._plans.get(protocol_id, ()) if not any(self._is_at(p, place) for p in later)]

    @cached_property
    def _last_readings(self) -> list[StoredPoint]:
        return self._complete_readings(self._points)

    def _complete_readings(self, among: Sequence[StoredPoint]) -> list[StoredPoint]:
        """The latest reading at each place of a plan, for the plan that was read in full most lately. Or else none."""
        complete = []
        for protocol_id in self._plans.keys() & {point.protocol_id for point in among}:
            # A later reading is held to the plan of its own time, which may have grown.
            by_then = [point for point in among if point.began_at <= self._protocols[protocol_id].began_at]
            newest_first, plan = self._of_same_equipment(protocol_id, by_then)[::-1], self._plans[protocol_id]
            latest = [next((point for point in newest_first if self._is_at(point, place)), None) for place in plan]
            if plan and all(latest):
                complete.append([point for point in latest if point])
        return max(complete, key=_start_of, default=[])

    def _of_same_equipment(self, protocol_id: int, among: Sequence[StoredPoint]) -> Sequence[StoredPoint]:
        equipment = _measured_site(self._protocols[protocol_id]).equipment
        return [point for point in among if _measured_site(point).equipment == equipment]

    def _is_at(self, point: StoredPoint, place: RequiredPlace) -> bool:
        """Whether a reading is of the place. On a route it must be within half a step, or else have its name."""
        if place.building_id is not None:
            return (point.building_id, point.storey) == (self._present_ids[place.building_id], place.storey)
        if point.latitude is None or place.latitude is None:
            return point.point == place.name
        radius_m = self._rules.route_step_m.value / 2
        return point.storey is None and point.is_within(radius_m, place.latitude, place.longitude)


def _start_of(readings: Sequence[StoredPoint]) -> datetime:
    return min(point.began_at for point in readings)


def _measured_site(point: StoredPoint) -> MeasuredSite:
    return next(site for site in point.sites.values() if site.is_measured)
