"""Loads a site's surroundings from the registry, as they are or as they were, and calculates its dossier."""

from dataclasses import replace
from datetime import date, datetime, time

from sqlalchemy import Connection

from exposure.assessment.calculation import Calculation
from exposure.model.errors import Refused
from exposure.planning.comparisons import BaseCase
from exposure.reporting.dossier_data import as_commissioned, calculate_dossier
from exposure.reporting.dossier_model import Dossier, DossierProtocol, MeasuredPoint, RegistryState
from exposure.reporting.site_plans import SURROUNDINGS_M
from registry_schema import settings
from registry_schema.circles import Circle
from registry_schema.database import run
from workers.inputs import areas
from workers.inputs.as_of import RegisterAsOf


def load_dossier(
    connection: Connection, site: str, moment: datetime | None = None, viewer: str | None = None
) -> Dossier:
    """The dossier of the site with this code, now or as of a past moment, with the registry's status and protocols.

    The connection must be in a repeatable-read transaction. `viewer` is an operator, who sees of other operators only
    each one's share.
    """
    now, time_zone = run(connection, "planning.next_event").one().moment, settings.time_zone(connection)
    as_of = (now if moment is None else min(moment, now)).astimezone(time_zone)
    if moment is None:
        site_id, dossier = _present_dossier(connection, site, viewer)
        engine_version = dossier.engine_version
        status_rows = run(connection, "listings.status", site_id=site_id)
    else:
        register = RegisterAsOf(connection, as_of)
        site_id, dossier = _past_dossier(register, site, viewer)
        engine_version = register.engine_version
        status_rows = run(connection, "as_of.status", site_id=site_id, moment=as_of)
    status, reason = (row.status, row.reason) if (row := status_rows.one_or_none()) else (None, None)
    # Rows that an import skipped, and jobs that failed, are known to the registry alone.
    if dossier.status == "compliant" and reason in ("incomputable", "neighbour_incomputable"):
        dossier = replace(dossier, status="unknown", reason=reason)
    protocols = _protocols(connection, site_id, as_of)
    state = RegistryState(as_of.isoformat(timespec="minutes"), status, reason, engine_version, protocols)
    return replace(dossier, registry=state)


def parse_moment(connection: Connection, text: str) -> datetime:
    """The moment that a date or a time in ISO 8601 means. A date means the end of that day.

    With no offset it is in the registry's time zone. A day in the future is refused.
    """
    time_zone = settings.time_zone(connection)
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
    return moment if moment.tzinfo else moment.replace(tzinfo=time_zone)


def moment_after(connection: Connection, event_id: int) -> datetime:
    """The time of the last change made by the transaction that wrote this change event."""
    moment: datetime | None = run(connection, "as_of.end_of_change", event_id=event_id).scalar()
    if moment is None:
        raise Refused(f"there is no change event {event_id}; `emfwatch history SITE --format json` lists a site's")
    return moment


def _present_dossier(connection: Connection, code: str, viewer: str | None) -> tuple[int, Dossier]:
    """The site's id, and its dossier from the register as it is."""
    site = as_commissioned(areas.site_named(connection, code, viewer))
    site_alone = areas.calculation_of(connection, [site], [], settings.rules_in_force(connection))
    area = areas.load(connection, [_study_circle(site_alone, code)], [site])
    rows = run(connection, "planning.gaps", ids=list(area.site_ids.values()))
    incomputable_places = [(row.latitude, row.longitude, row.spread_m) for row in rows]
    return area.site_ids[code], calculate_dossier(area.base_case, code, viewer, incomputable_places)


def _past_dossier(register: RegisterAsOf, code: str, viewer: str | None) -> tuple[int, Dossier]:
    """The id of the site that had this code then, and its dossier from the register as it was."""
    site_id, site = register.site_named(code, viewer)
    site_alone = register.calculation([as_commissioned(site)])
    return site_id, calculate_dossier(BaseCase(register.within(_study_circle(site_alone, code))), code, viewer)


def _study_circle(site_alone: Calculation, code: str) -> Circle:
    """The circle that holds the site's reach, its site plan and its neighbours."""
    if (emitter := site_alone.emitters.get(code)) is None:
        raise Refused(f"site {code} has no antenna, working or planned")
    neighbours_m = site_alone.rules.values.neighbour_distance_m.value + emitter.spread_m
    return Circle.at(emitter.centre, max(emitter.reach_m, SURROUNDINGS_M, neighbours_m))


def _protocols(connection: Connection, site_id: int, as_of: datetime) -> list[DossierProtocol]:
    """The site's protocols that were on file at that moment, oldest first."""
    return [
        DossierProtocol(
            row.protocol, row.measured_on, row.valid, row.quotient, [MeasuredPoint(**point) for point in row.results]
        )
        for row in run(connection, "as_of.protocols", site_id=site_id, moment=as_of)
    ]
