"""A dossier's contents from the registry, as it is or as it was."""

from datetime import date, datetime, time
from typing import Any

from sqlalchemy import Connection

from exposure.assessment.calculation import Calculation
from exposure.model.errors import Refused
from exposure.planning.comparisons import BaseCase
from exposure.reporting import dossier_data
from exposure.reporting.site_plans import SURROUNDINGS_M
from registry_schema import settings
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.models.base import Json
from workers.inputs import areas
from workers.inputs.as_of import RegisterAsOf


def of_site(connection: Connection, site: str, moment: datetime | None = None, viewer: str | None = None) -> Json:
    """The connection must be frozen. `viewer` is an operator, who sees of others only each operator's share.

    Beside `exposure.reporting.dossier_data.contents` it has `registry`: the moment, the status then, and the protocols.
    """
    now, zone = run(connection, "planning.next_event").one().moment, settings.time_zone(connection)
    if moment is None:
        present = dossier_data.commissioned(areas.site_named(connection, site, viewer))
        own = areas.calculation_of(connection, [present], [], settings.rules_in_force(connection))
        area = areas.load(connection, [_extent(own, site)], [present])
        site_id, ids = area.site_ids[site], list(area.site_ids.values())
        gaps = [(row.latitude, row.longitude, row.spread_m) for row in run(connection, "planning.gaps", ids=ids)]
        found = dossier_data.contents(area.base_case, site, viewer, gaps)
        status: Any = run(connection, "listings.status", site_id=site_id).one()
        version = found["engine_version"]
    else:
        past = RegisterAsOf(connection, moment := min(moment, now).astimezone(zone))
        site_id, former = past.site_named(site, viewer)
        calculation = past.within(_extent(past.calculation([dossier_data.commissioned(former)]), site))
        found, version = dossier_data.contents(BaseCase(calculation), site, viewer), past.engine_version
        status = run(connection, "as_of.status", site_id=site_id, moment=moment).one_or_none()
    # Rows that an import skipped, and jobs that failed, are known to the registry alone.
    if found["status"] == "compliant" and status and status.reason in ("incomputable", "neighbour_incomputable"):
        found |= {"status": "unknown", "reason": status.reason}
    protocols = run(connection, "as_of.protocols", site_id=site_id, moment=moment or now).mappings()
    return found | {
        "registry": {
            "as_of": (moment or now).astimezone(zone).isoformat(timespec="minutes"),
            "status": status and status.status,
            "reason": status and status.reason,
            "engine_version": version,
            "protocols": [{**row, "measured_on": row["measured_on"].isoformat()} for row in protocols],
        }
    }


def moment_of(connection: Connection, text: str) -> datetime:
    """The end of a day, or a time, in ISO 8601. With no offset it is in the registry's time zone."""
    zone = settings.time_zone(connection)
    try:
        if len(text) <= len("2000-01-01"):
            moment = datetime.combine(date.fromisoformat(text), time.max)
        else:
            moment = datetime.fromisoformat(text)
    except ValueError:
        raise Refused(f"{text!r} is not a date or a time, such as 2025-03-01 or 2025-03-01T14:30") from None
    if moment.date() > settings.today(connection):
        raise Refused(f"{text} is in the future")
    if moment.year < 1970:
        raise Refused(f"the registry did not exist yet at {text}")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def moment_after(connection: Connection, event_id: int) -> datetime:
    """When the transaction that made this change had made its last."""
    moment: datetime | None = run(connection, "as_of.end_of_change", event_id=event_id).scalar()
    if moment is None:
        raise Refused(f"there is no change event {event_id}; `emfwatch history SITE --format json` lists a site's")
    return moment


def _extent(own: Calculation, site: str) -> Circle:
    if (emitter := own.emitters.get(site)) is None:
        raise Refused(f"site {site} has no antenna, working or planned")
    radius_m = max(emitter.reach_m, SURROUNDINGS_M, own.rules.values.neighbour_distance_m.value + emitter.spread_m)
    return Circle.at(emitter.centre, radius_m)
