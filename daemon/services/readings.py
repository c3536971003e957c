"""The readings that the pages of a building and of a site list, as they are judged now."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from daemon.access.scope import Scope
from registry_schema.database import run
from workers.evidence.points import Excess


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The result at one point. `quotient`, `upper_bound` and `predicted` are as in a `MeasuredFigure`."""

    point: str | None
    measured_on: date
    storey: int | None
    quotient: float
    upper_bound: bool
    predicted: float | None
    excess: Excess | None
    is_sound: bool
    # The calculation governs a radar's part of it.
    is_calculated: bool


@dataclass(frozen=True, kw_only=True)
class BuildingReading(Reading):
    """A reading at a building, by any site's protocol. An operator is not told which, unless it is its own."""

    protocol: str | None
    site_id: int | None
    valid: bool
    is_of_present_equipment: bool


@dataclass(frozen=True, kw_only=True)
class SiteReading(Reading):
    """A reading of a site's protocol. It has a `building_id` only if the viewer may open that building's page."""

    protocol_id: int
    building: str | None
    building_id: int | None
    is_unexplained: bool


def at_building(connection: Connection, scope: Scope, building_id: int, limit: int) -> list[BuildingReading]:
    """The standing excesses at a building that the caller may see, and then its latest other readings."""
    rows = run(connection, "measured.at_building", building_id=building_id, viewer=scope.operator, limit=limit)
    return [BuildingReading(**row) for row in rows.mappings()]


def of_site(connection: Connection, scope: Scope, site_id: int) -> dict[int, list[SiteReading]]:
    """The readings of a site that the caller may see, by protocol id. Each protocol's excesses come first."""
    by_protocol = defaultdict(list)
    for row in run(connection, "measured.of_site", site_id=site_id, viewer=scope.operator).mappings():
        by_protocol[row["protocol_id"]].append(SiteReading(**row))
    return dict(by_protocol)


def protocols_to_explain(connection: Connection, site_id: int) -> set[int]:
    """The ids of the site's protocols whose readings above their worst case are still to be explained."""
    return set(run(connection, "measured.to_explain", site_id=site_id).scalars())
