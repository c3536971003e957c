"""Loads a site's surroundings from the registry, as they are or as they were, and calculates its dossier."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time

from sqlalchemy import Connection

from exposure import ENGINE_VERSION
from exposure.assessment.calculation import Calculation
from exposure.assessment.site_status.calculated import Omissions
from exposure.model.errors import Refused
from exposure.planning.comparisons import BaseCase
from exposure.reporting.dossier_data import as_commissioned, calculate_dossier
from exposure.reporting.dossier_model import Dossier, RegistryFacts, RegistryState
from exposure.reporting.measured_figures import MeasuredFigure
from exposure.reporting.site_plans import SURROUNDINGS_M
from registry_schema import settings
from registry_schema.circles import Circle
from registry_schema.database import run
from workers.compliance import clearances
from workers.dossier.evidence import Evidence, load_evidence
from workers.inputs import areas
from workers.inputs.as_of import RegisterAsOf
from workers.inputs.incomputable_places import omissions_around


@dataclass(frozen=True)
class _Surroundings:
    """What a site's dossier is calculated from. The buildings' ids are by code."""

    site_id: int
    base_case: BaseCase
    building_ids: dict[str, int]
    omissions: Omissions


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
        surroundings, engine_version = _present_surroundings(connection, site, viewer), ENGINE_VERSION
        status_rows = run(connection, "listings.status", site_id=surroundings.site_id)
    else:
        register = RegisterAsOf(connection, as_of)
        surroundings, engine_version = _past_surroundings(register, site, viewer), register.engine_version
        status_rows = run(connection, "as_of.status", site_id=surroundings.site_id, moment=as_of)
    status, reason = (row.status, row.reason) if (row := status_rows.one_or_none()) else (None, None)
    facts = _registry_facts(connection, surroundings, site, reason or status, as_of)
    past_rules = None if moment is None else surroundings.base_case.calculation.rules
    evidence = load_evidence(connection, surroundings.site_id, surroundings.building_ids, as_of, past_rules, viewer)
    places = surroundings.omissions.places_for(surroundings.base_case.calculation)
    dossier = calculate_dossier(surroundings.base_case, site, viewer, places, _with_evidence(facts, evidence))
    state = RegistryState(as_of.isoformat(timespec="minutes"), status, reason, engine_version, evidence.protocols)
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


def _present_surroundings(connection: Connection, code: str, viewer: str | None) -> _Surroundings:
    """The site's surroundings in the register as it is."""
    site = as_commissioned(areas.site_named(connection, code, viewer))
    site_alone = areas.calculation_of(connection, [site], [], settings.rules_in_force(connection))
    area = areas.load(connection, [_study_circle(site_alone, code)], [site])
    omissions = omissions_around(connection, area.calculation)
    return _Surroundings(area.site_ids[code], area.base_case, area.building_ids, omissions)


def _past_surroundings(register: RegisterAsOf, code: str, viewer: str | None) -> _Surroundings:
    """The surroundings of the site that had this code then, in the register as it was."""
    site_id, site = register.site_named(code, viewer)
    circle = _study_circle(register.calculation([as_commissioned(site)]), code)
    calculation = register.within(circle)
    building_ids, omissions = register.building_ids(calculation.buildings), register.omissions(calculation, circle)
    return _Surroundings(site_id, BaseCase(calculation), building_ids, omissions)


def _registry_facts(
    connection: Connection, surroundings: _Surroundings, code: str, recorded: str | None, as_of: datetime
) -> RegistryFacts:
    """The recorded status, and what measurements had cleared. None speaks for a site that has planned antennas."""
    calculation, ids = surroundings.base_case.calculation, surroundings.building_ids
    if any(antenna.status == "planned" for antenna in calculation.sites[code].antennas):
        return RegistryFacts(recorded)
    rows = run(connection, "as_of.cleared_violations", site_id=surroundings.site_id, moment=as_of)
    # A change that is not assessed yet may have put an end to them.
    cleared_ids = set(rows.scalars()) if recorded not in (None, "pending") else set()
    return RegistryFacts(
        recorded,
        frozenset(building for building, building_id in ids.items() if building_id in cleared_ids),
        frozenset(clearances.cleared_in(connection, calculation, ids, as_of)),
    )


def _with_evidence(facts: RegistryFacts, evidence: Evidence) -> RegistryFacts:
    """The facts with the measured figures. An excess always counts, but a clearance only if the facts have it."""

    def with_effect(code: str, figure: MeasuredFigure) -> MeasuredFigure:
        if figure.effect == "excess":
            return figure
        if code in facts.cleared_buildings:
            return replace(figure, effect="cleared")
        return replace(figure, effect="violation_cleared" if code in facts.cleared_violations else "none")

    measured = {code: with_effect(code, figure) for code, figure in evidence.figures.items()}
    return replace(facts, measured=measured, confirmed=evidence.confirmed)


def _study_circle(site_alone: Calculation, code: str) -> Circle:
    """The circle that holds the site's reach, its site plan and its neighbours."""
    if (emitter := site_alone.emitters.get(code)) is None:
        raise Refused(f"site {code} has no antenna, working or planned")
    neighbours_m = site_alone.rules.values.neighbour_distance_m.value + emitter.spread_m
    return Circle.at(emitter.centre, max(emitter.reach_m, SURROUNDINGS_M, neighbours_m))
