"""What a building's exposure calls for short of a violation: a measurement in the near zone, or care on its roof."""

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
from workers.compliance.audit_log import ChangeContext, Step
from workers.compliance.causes import Causes


@dataclass(frozen=True)
class Finding:
    site_id: int
    building_id: int
    kind: str
    quotient: float
    building: Building
    building_event_id: int
    sites_in_reach: Sequence[int]


def at_building(building: Building, exposure: Exposure, rules: RuleSet) -> Iterator[tuple[str, str, float]]:
    """Each site's code, the kind of finding, and the quotient."""
    if rules.protects(building.use) and exposure.quotient >= rules.duties.near_zone_quotient.value:
        yield from ((emitter.code, "near_zone", exposure.quotient) for emitter in exposure.short_of_far_zone)
    if building.status == "existing" and (roof := exposure.roof_quotient or 0) > 1:
        for emitter in exposure.shares:
            beams = (source.beam for source in emitter.sources)
            if any(shapely.intersects_xy(building.footprint, beam.longitude, beam.latitude) for beam in beams):
                yield emitter.code, "roof", roof


def reconcile(
    connection: Connection,
    building_ids: Collection[int],
    found: Sequence[Finding],
    rules: RuleSet,
    change_context: ChangeContext,
) -> set[int]:
    """Gives the sites whose obligations may have changed."""
    table, rule, taken = compliance.Finding, rules.duties.roof_work_needs_switch_off, []
    query = select(table.site_id, table.building_id, table.kind).where(is_among(table.building_id, building_ids))
    before = {(row.site_id, row.building_id, row.kind) for row in connection.execute(query)}
    now = {(finding.site_id, finding.building_id, finding.kind): finding for finding in found}
    for site_id, building_id, kind in before - now.keys():
        connection.execute(delete(table).filter_by(site_id=site_id, building_id=building_id, kind=kind))
    arrivals = [finding for key, finding in now.items() if key not in before]
    if arrivals:
        site_ids = {key for new in arrivals for key in new.sites_in_reach}
        causes, rows = (
            Causes(connection, change_context.since, site_ids, {new.building_event_id for new in arrivals}),
            [],
        )
        for new in arrivals:
            event = causes.of(new.sites_in_reach, new.building_event_id, new.site_id)
            event_id = event.id if event else new.building_event_id
            key = {"site_id": new.site_id, "building_id": new.building_id, "kind": new.kind}
            rows.append(key | {"event_id": event_id, "quotient": new.quotient})
            if new.kind == "roof" and rule.value:
                facts = {"building": new.building.code, "address": new.building.address, "quotient": new.quotient}
                cause = {"cause": audit_log.cause_of(event, new.site_id)} if event else {}
                taken.append(Step(new.site_id, "roof.restricted", facts | cause | audit_log.cited(rule), event_id))
        connection.execute(insert(table), rows)
    audit_log.record(connection, taken, change_context.bulk)
    return {site_id for site_id, _, kind in before ^ now.keys() if kind == "near_zone"}
