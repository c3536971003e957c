"""Loads all that is needed to judge a protocol, so that `judging` itself needs no database."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from uuid import UUID

from sqlalchemy import Connection

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.emitters import emitter_of
from exposure.assessment.worst_case.distant_sites import peak_sum
from exposure.measurement.readings import Protocol, Reading
from exposure.model.geodesy import enclose
from exposure.model.serialisation import from_json_value
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.circles import Circle
from registry_schema.database import run
from workers.evidence import past
from workers.evidence.past import PastBuilding, PastSite, Period
from workers.evidence.points import SAME_PLACE_M
from workers.evidence.surveys import RequiredPlace
from workers.inputs.distant_sites import other_sites
from workers.inputs.past_rules import PastRules
from workers.inputs.snapshots import SnapshotWriter


@dataclass(frozen=True)
class Entry:
    """A protocol as it was entered. `building_ids` has the building that each of its codes named then.

    `withdrawn` has the regulator's reason for each withdrawn point, and under None that for the whole protocol. `plan`
    and `distant` are kept from an earlier judgement, the second only if that was under the rule set `rules_digest`.
    """

    protocol: Protocol
    site_id: int | None
    event_id: int
    entered_at: datetime
    building_ids: Mapping[str, int]
    withdrawn: Mapping[str | None, str] = field(default_factory=dict)
    plan: Sequence[RequiredPlace] | None = None
    distant: float | None = None
    rules_digest: UUID | None = None


@dataclass(frozen=True)
class JudgingInputs:
    """An entry with its surroundings as they were, and the rule set to judge it by.

    `circles` hold the points. `plan_rules` are the rule sets under which the survey plan may have been printed, and
    are empty if none need be worked out. `distant` is the most that all but the `sites` can add, as a quotient.
    """

    entry: Entry
    rules: RuleSet
    time_zone: tzinfo
    period: Period
    sites: dict[int, PastSite] = field(default_factory=dict)
    buildings: dict[int, PastBuilding] = field(default_factory=dict)
    reference_data: ReferenceData = field(default_factory=ReferenceData)
    circles: Collection[Circle] = ()
    plan_rules: Sequence[RuleSet] = ()
    distant: float = 0.0
    # The ids of all the rows that have stood for the measured site.
    own_ids: Sequence[int] = ()


def stored_entries(connection: Connection, protocol_ids: Collection[int]) -> dict[int, Entry]:
    """The entries of these stored protocols, by id."""
    return {
        row.id: Entry(
            Protocol(row.code, row.site, row.handset, from_json_value(tuple[Reading, ...], row.readings)),
            row.site_id,
            row.event_id,
            row.entered_at,
            row.building_ids,
            {decision["point"]: decision["reason"] for decision in row.withdrawals},
            None if row.plan is None else from_json_value(list[RequiredPlace], row.plan),
            row.distant,
            row.rules,
        )
        for row in run(connection, "evidence.entries", ids=list(protocol_ids))
    }


def load(connection: Connection, entry: Entry, rules: RuleSet) -> JudgingInputs:
    """The inputs for judging an entry under this rule set."""
    time_zone, readings = settings.time_zone(connection), entry.protocol.readings
    starts, ends = zip(*(reading.period(time_zone) for reading in readings), strict=True)
    # Whatever its dates say, nothing in a protocol was read after it was entered.
    period = Period(min(*starts, entry.entered_at), min(max(ends), entry.entered_at), entry.event_id)
    if entry.site_id is None:
        return JudgingInputs(entry, rules, time_zone, period)

    own_ids = run(connection, "identity.lineage", table="site", id=entry.site_id).scalar_one()
    own = past.sites(connection, own_ids, period)
    own_data = past.reference_data(connection, own.values(), period)
    needs_plan = entry.plan is None and not any(reading.from_log for reading in readings)
    plan_rules = _rules_of_plan(connection, period) if needs_plan else []
    reaches = {circle for each in (rules, *plan_rules) for circle in _reaches(own.values(), each, own_data)}
    circles = {
        Circle(reading.latitude, reading.longitude, SAME_PLACE_M)
        for reading in readings
        if reading.latitude is not None and reading.longitude is not None and reading.building is None
    }
    buildings = past.buildings(
        connection, circles | (reaches if needs_plan else set()), entry.building_ids.values(), period
    )
    named = (buildings[key] for key in entry.building_ids.values())
    circles |= {Circle.around((building.past or building.latest).footprint) for building in named}
    # A point with only a name may be anywhere on the site's routes.
    if any(reading.latitude is None and reading.building is None for reading in readings):
        circles |= set(_reaches(own.values(), rules, own_data))

    sites = own | past.sites(connection, past.site_ids_near(connection, circles) - own.keys(), period)
    reference_data = past.reference_data(connection, sites.values(), period)
    distant = entry.distant if entry.rules_digest == SnapshotWriter().add(rules.as_document()) else None
    if distant is None:
        distant = _distant_sum(connection, circles, sites.keys(), rules)
    return JudgingInputs(
        entry, rules, time_zone, period, sites, buildings, reference_data, circles, plan_rules, distant, own_ids
    )


def _rules_of_plan(connection: Connection, period: Period) -> list[RuleSet]:
    """The rule set in force when the measurement began, and that when it was entered if that is another."""
    past_rules = PastRules(connection)
    first_id = run(connection, "evidence.last_setting_before", moment=period.began_at).scalar() or 0
    then, at_entry = past_rules.at(first_id), past_rules.at(period.entry_event_id)
    return [at_entry] if then == at_entry else [at_entry, then]


def _reaches(sites: Collection[PastSite], rules: RuleSet, reference_data: ReferenceData) -> Iterator[Circle]:
    for site in sites:
        if emitter := emitter_of(site.on_air, rules, reference_data, planned=True):
            yield Circle.reach_of(emitter)


def _distant_sum(
    connection: Connection, circles: Collection[Circle], own_ids: Collection[int], rules: RuleSet
) -> float:
    """The most that the other sites can give in any of the circles, as they are now. It is taken at their peak gain."""
    if not circles:
        return 0.0
    centre, spread_m = enclose([c.latitude for c in circles], [c.longitude for c in circles])
    others = other_sites(connection, [Circle.at(centre, spread_m)], own_ids)
    return max(peak_sum(others, (c.latitude, c.longitude, c.radius_m), rules) for c in circles)
