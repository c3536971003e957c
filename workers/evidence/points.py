"""The result at each point of a protocol, as `judging` works it out and the table `measured_point` keeps it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from typing import Any, Literal
from uuid import UUID

from sqlalchemy import Connection

from exposure.measurement.evaluation import Band
from exposure.measurement.readings import covers
from exposure.model.geodesy import distance_m
from exposure.model.roles import Role
from exposure.model.serialisation import as_json_value, from_json_value
from exposure.regulations.obligation_rules import ObligationRules
from registry_schema.database import run
from registry_schema.models import evidence
from registry_schema.models.base import Json

# A reading this near to a building, or to another reading, is of the same place.
SAME_PLACE_M = 5.0

# A reading over the limit stands until later ones have answered it. It is expected where the law allows an excess.
Excess = Literal["standing", "answered", "expected"]


@dataclass(frozen=True)
class MeasuredSite:
    """One site as it was during a measurement.

    `snapshots` has its snapshot at the start, and after each change until the end; None while it had no antenna.
    `equipment` is the digest of its equipment at the start, and `is_steady` says that this stayed so throughout.
    `frequencies` has each frequency on the air in MHz, and whether a radar used it.
    """

    site_id: int
    snapshots: tuple[UUID | None, ...]
    equipment: UUID | None
    is_steady: bool
    frequencies: tuple[tuple[float, bool], ...]
    concurrent_event_ids: tuple[int, ...] = ()
    # It is the site that the protocol is of.
    is_measured: bool = False


@dataclass(frozen=True, kw_only=True)
class Point:
    """What the readings at one point show, and what they may settle. Each level is a quotient.

    - `building_id` is the building as the register now has it, or for an excess with no building its `MeasuredPlace`.
    - `began_at` and `ended_at` hold the whole protocol, whose readings were taken at some time between them.
    - `quotient`, `shown` and `at_most` are as in `PointResult`. `is_sound` says that each instrument was certified.
    - `predicted` and `worst_case` were calculated for the place, the bands that were read and the equipment of the day.
    - `can_settle` says that it may help to clear a building or to complete a survey.
    - `is_unexplained` says that it is further above its worst case than its uncertainty allows.
    """

    point: str
    building_id: int | None = None
    storey: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    measured_on: date
    began_at: datetime
    ended_at: datetime
    quotient: float
    shown: float
    at_most: float
    uncertainty_db: float
    predicted: float | None = None
    worst_case: float | None = None
    is_sound: bool
    can_settle: bool
    is_unexplained: bool = False
    excess: Excess | None = None

    # The fields from here on are stored together, as `details`.
    bands: tuple[Band, ...]
    radar_bands: tuple[Band, ...] = ()
    heights_m: tuple[float, ...] = ()
    is_calculated: bool = False
    # The building's row and version at the time. With no version, it was not in the register yet.
    measured_building_id: int | None = None
    building_event_id: int | None = None
    # The storey that it is on or beside, whether stated or not; and those that were then predicted over the limit.
    level: int | None = None
    storeys_over: tuple[int | None, ...] = ()
    # The frequencies that it lacks, of the sites that then contributed at the building.
    unread_mhz: tuple[float, ...] = ()
    # For an excess: each site's part of it, and the role of each that is responsible; the bands behind it; and its
    # latitude, longitude and height in metres.
    shares: Mapping[int, float] = field(default_factory=dict)
    roles: Mapping[int, Role] = field(default_factory=dict)
    exceeded_mhz: tuple[float, ...] = ()
    position: tuple[float, float, float] | None = None

    def lacks(self, frequencies: Iterable[tuple[float, bool]], rules: ObligationRules) -> list[float]:
        """Those of the frequencies that were not read here. Each comes with whether it is a radar's."""
        # A radar's figure may be a calculated one, which says nothing of other transmitters in its band.
        others = [band for band in self.bands if band not in self.radar_bands]
        return sorted(
            {
                mhz
                for mhz, is_radar in frequencies
                if not any(covers(band, mhz, rules) for band in (self.bands if is_radar else others))
            }
        )

    def is_within(self, radius_m: float, latitude: float | None, longitude: float | None) -> bool:
        """Whether it was read so near to a position. It was not if either position is unknown."""
        if latitude is None or longitude is None or self.latitude is None or self.longitude is None:
            return False
        return distance_m(self.latitude, self.longitude, latitude, longitude) <= radius_m


@dataclass(frozen=True, kw_only=True)
class StoredPoint(Point):
    """A point with what is known of its protocol: its id, code, site and entry, and the sites around, by id."""

    id: int
    protocol_id: int
    protocol: str
    site_id: int
    event_id: int
    is_expired: bool
    sites: Mapping[int, MeasuredSite] = field(default_factory=dict)


_COLUMNS = [each.name for each in fields(Point) if each.name in evidence.MeasuredPoint.__table__.columns]


def as_row(point: Point, protocol_id: int) -> Json:
    """The point as a row of `measured_point`."""
    values = as_json_value(point)
    row = {name: values.pop(name) for name in _COLUMNS}
    return row | {"protocol_id": protocol_id, "responsible_site_ids": sorted(point.roles), "details": values}


def load(connection: Connection, query: str, **parameters: Any) -> list[StoredPoint]:
    """The points whose ids a statement of `evidence.sql` gives, in the order in which they were measured."""
    if not (ids := run(connection, f"evidence.{query}", **parameters).scalars().all()):
        return []
    rows = run(connection, "evidence.points", ids=ids).mappings().all()
    sites = {
        row.protocol_id: {site.site_id: site for site in from_json_value(list[MeasuredSite], row.sites or [])}
        for row in run(connection, "evidence.measured_sites", ids=list({row["protocol_id"] for row in rows}))
    }
    return [from_json_value(StoredPoint, {**row, **row["details"], "sites": sites[row["protocol_id"]]}) for row in rows]
