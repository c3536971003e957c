"""Findings: what a building's exposure calls for, short of a violation.

A `near_zone` finding obliges a site to measure at a building that lies short of an antenna's far zone. A `roof`
finding means that the roof on which the site stands is over the limit, so that work there needs the station off.
A `not_proven` finding means that the site has a part in a worst case that is over the limit. It is kept while a
measurement clears the building, so it is the view `unproven_building` that says where a site is unproven.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import shapely
from sqlalchemy import Connection, delete, insert, select

from exposure.assessment.buildings import Exposure
from exposure.model.records import Building
from exposure.regulations.rules import RuleSet
from registry_schema.models import compliance
from registry_schema.records import is_among
from workers.compliance import audit_log
from workers.compliance.audit_log import ChangeContext, HistoryEntry
from workers.compliance.causes import Causes, cause_of
from workers.notifications.facts import RoofFacts


@dataclass(frozen=True)
class Finding:
    """One site's finding at one building. The last three fields serve to name its cause and to word its notice."""

    site_id: int
    building_id: int
    kind: str
    quotient: float
    building: Building
    building_event_id: int
    sites_in_reach: Sequence[int]


def at_building(building: Building, exposure: Exposure, rules: RuleSet) -> Iterator[tuple[str, str, float]]:
    """The findings at a building, each as the emitter's code, the kind of finding and the quotient."""
    if rules.protects(building.use) and exposure.quotient >= rules.duties.near_zone_quotient.value:
        yield from ((emitter.code, "near_zone", exposure.quotient) for emitter in exposure.short_of_far_zone)
    if building.status == "existing" and (roof_quotient := exposure.roof_quotient or 0) > 1:
        for emitter in exposure.shares:
            beams = (source.beam for source in emitter.sources)
            if any(shapely.intersects_xy(building.footprint, beam.longitude, beam.latitude) for beam in beams):
                yield emitter.code, "roof", roof_quotient


def reconcile(
    connection: Connection,
    building_ids: Collection[int],
    findings: Sequence[Finding],
    rules: RuleSet,
    change_context: ChangeContext,
) -> set[int]:
    """Makes `findings` the stored findings at these buildings. Gives the sites whose obligations may have changed.

    A finding that is already stored keeps the event and the quotient with which it began.
    """
    table = compliance.Finding
    query = select(table.site_id, table.building_id, table.kind).where(is_among(table.building_id, building_ids))
    before = {(row.site_id, row.building_id, row.kind) for row in connection.execute(query)}
    now = {(finding.site_id, finding.building_id, finding.kind): finding for finding in findings}
    for site_id, building_id, kind in before - now.keys():
        connection.execute(delete(table).filter_by(site_id=site_id, building_id=building_id, kind=kind))
    if new_findings := [finding for key, finding in now.items() if key not in before]:
        _add(connection, new_findings, rules, change_context)
    # Where the worst case stays over the limit, a violation may have ended or a clearance lapsed.
    unproven_ids = {site_id for site_id, _, kind in before | now.keys() if kind == "not_proven"}
    return unproven_ids | {site_id for site_id, _, kind in before ^ now.keys() if kind == "near_zone"}


def _add(connection: Connection, findings: Sequence[Finding], rules: RuleSet, change_context: ChangeContext) -> None:
    """Stores new findings with the events that caused them, and gives notice of each roof that is over the limit."""
    site_ids = {site_id for finding in findings for site_id in finding.sites_in_reach}
    causes = Causes(connection, change_context.since, site_ids, {finding.building_event_id for finding in findings})
    roof_rule, rows, entries = rules.duties.roof_work_needs_switch_off, [], []
    for finding in findings:
        event = causes.of(finding.sites_in_reach, finding.building_event_id, finding.site_id)
        event_id = event.id if event else finding.building_event_id
        key = {"site_id": finding.site_id, "building_id": finding.building_id, "kind": finding.kind}
        rows.append(key | {"event_id": event_id, "quotient": finding.quotient})
        if finding.kind == "roof" and roof_rule.value:
            facts = RoofFacts(
                building=finding.building.code,
                address=finding.building.address,
                quotient=finding.quotient,
                clauses=audit_log.clauses_of(roof_rule),
            )
            if event:
                facts = facts.with_fields(cause=cause_of(event, finding.site_id))
            entries.append(HistoryEntry(finding.site_id, "roof.restricted", facts, event_id))
    connection.execute(insert(compliance.Finding), rows)
    audit_log.record(connection, entries, change_context.bulk)
