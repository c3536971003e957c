"""The obligations that a proposal would raise, move or end, by the rules that raise the real ones."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import asdict, replace
from datetime import date
from functools import partial
from itertools import count

from sqlalchemy import Connection

from exposure.assessment.calculation import Calculation
from exposure.model.records import Building, Site
from exposure.model.serialisation import as_json_value
from exposure.planning.comparisons import Comparison
from exposure.planning.explanations import building_field_in
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.models.base import Json
from workers.compliance import approved_zones, findings, obligations
from workers.compliance.approved_zones import ZoneGrowth
from workers.compliance.building_changes import BUILDING_CHANGES
from workers.compliance.obligation_reasons import reasons_for
from workers.compliance.site_changes import Change, SiteFacts
from workers.inputs.areas import StudyArea
from workers.notifications.facts import Reason

# No transaction has this number.
_BATCH = -1


def foreseen(connection: Connection, area: StudyArea, comparison: Comparison, actor: str) -> list[Json]:
    """One entry for each site and kind of obligation that would not stay as it is, were the proposal made now."""
    proposal, after = comparison.proposal, comparison.after
    upcoming = run(connection, "planning.next_event").one()
    happened_at = upcoming.moment.astimezone(settings.time_zone(connection))
    change = partial(Change, id=upcoming.id, actor=actor, happened_at=happened_at, batch=_BATCH)
    near_before, near_after = _near_zones(comparison, 0), _near_zones(comparison, 1)
    added: dict[str, list[Change]] = defaultdict(list)
    for (code, name), quotient in near_after.items():
        if (code, name) not in near_before:
            added[code].append(change(subject="near_zone", building=name, level=quotient))
    for code, share, row in _new_neighbours(area, comparison):
        added[code].append(change(subject="building", level=share, **row))
    gone = {area.building_ids.get(code) for code, new in proposal.buildings.items() if new.status == "demolished"}
    touched = {*proposal.sites, *comparison.drawn, *added, *(code for code, _ in near_before)}
    codes = sorted(after.sites if proposal.rules or gone else touched)
    ids = [area.site_ids[code] for code in codes if code in area.site_ids]
    grounds = {facts.code: (facts, changes) for facts, changes in obligations.facts_and_changes(connection, ids)}
    edited = [area.site_ids[code] for code in proposal.sites if code in area.site_ids]
    antenna_ids = {(row.site_id, row.code): row.id for row in run(connection, "planning.antenna_ids", ids=edited)}
    found: list[Json] = []
    for code in codes:
        facts, changes = grounds.get(code, (SiteFacts(id=0, code=code, services=()), []))
        before = reasons_for(facts, changes, comparison.before.rules.duties)
        lapsed = {name for site, name in near_before.keys() - near_after.keys() if site == code}
        changes = [
            replace(c, level=near_after.get((code, c.building or ""), c.level)) if c.subject == "near_zone" else c
            for c in changes
            if not (c.subject == "near_zone" and c.building in lapsed)
            and not (c.subject == "building" and c.row_id in gone)
        ]
        if site := proposal.sites.get(code):
            rows = _antenna_rows(area.sites.get(code), site, facts.id, antenna_ids)
            changes += [change(subject="antenna", **row) for row in rows]
            facts = _facts_of(site, facts, change(subject="site"))
        if code in comparison.drawn and code in grounds:
            facts = replace(facts, growth=_growth(connection, comparison, facts, happened_at.date()))
        found += _differences(after.sites[code], before, reasons_for(facts, changes + added[code], after.rules.duties))
    return found


def _near_zones(comparison: Comparison, side: int) -> dict[tuple[str, str], float]:
    """The quotient, by site and building."""
    calculation = (comparison.before, comparison.after)[side]
    judged = ((b, pair[side]) for b in calculation.buildings if (pair := comparison.verdicts.get(b.code)))
    return {
        (code, building.code): quotient
        for building, verdict in judged
        for code, kind, quotient in (
            findings.at_building(building, verdict.exposure, calculation.rules) if verdict else ()
        )
        if kind == "near_zone"
    }


def _new_neighbours(area: StudyArea, comparison: Comparison) -> Iterator[tuple[str, float, Json]]:
    """Each site that gives a new or altered building a share worth measuring: its code, that share, and the event."""
    former, after, unused = {b.code: b for b in comparison.before.buildings}, comparison.after, count(-1, -1)
    for code, new in comparison.proposal.buildings.items():
        old = former.get(code)
        if new.status != "demolished" and after.rules.protects(new.use) and _is_news(old, new, after.rules):
            row = {"row_id": area.building_ids.get(code) or next(unused), "before": old and {"code": code}}
            giving = building_field_in(after, new).sites_giving(after.rules.duties.nearby_share.value)
            shares = dict.fromkeys(_blind_near(after, new), 0.0) | {e.code: share for e, share in giving.items()}
            for site, share in shares.items():
                yield site, share, row | {"after": {"code": code, "status": new.status}}


def _blind_near(calculation: Calculation, building: Building) -> Iterator[str]:
    """The incomputable sites near it. Their shares are unknown, so they must measure."""
    plot = Circle.around(building.footprint)
    for emitter in (emitter for emitter in calculation.emitters.values() if emitter.problems):
        east, north, _ = emitter.centre.locate(plot.latitude, plot.longitude)
        apart_m = math.hypot(east[0], north[0]) - plot.radius_m - emitter.spread_m
        if apart_m <= calculation.rules.values.neighbour_distance_m.value:
            yield emitter.code


def _is_news(old: Building | None, new: Building, rules: RuleSet) -> bool:
    return (
        old is None or not rules.protects(old.use) or any(getattr(old, n) != getattr(new, n) for n in BUILDING_CHANGES)
    )


def _antenna_rows(old: Site | None, new: Site, site_id: int, ids: dict[tuple[int, str], int]) -> Iterator[Json]:
    former = {antenna.code: antenna for antenna in old.antennas} if old else {}
    for position, antenna in enumerate(new.antennas):
        if (was := former.get(antenna.code)) != antenna:
            yield {
                "row_id": ids.get((site_id, antenna.code), -1 - position),
                "before": was and asdict(was) | {"site_id": site_id},
                "after": asdict(antenna) | {"site_id": site_id},
            }


def _facts_of(site: Site, facts: SiteFacts, change: Change) -> SiteFacts:
    services = sorted({antenna.service for antenna in site.antennas if antenna.radiates})
    facts = replace(facts, services=services, on_air_on=facts.on_air_on or (change.day if services else None))
    if site.last_measured_on == facts.last_measured_on:
        return facts
    return replace(facts, last_measured_on=site.last_measured_on, measuring_event_id=change.id, measuring_batch=_BATCH)


def _growth(connection: Connection, comparison: Comparison, facts: SiteFacts, today: date) -> ZoneGrowth | None:
    after: Calculation = comparison.after
    around, approved = comparison.drawn[facts.code], approved_zones.stored(connection, [facts.id]).get(facts.id)
    if around is None or approved is None:
        return facts.growth
    present, centre = approved_zones.boundaries(around.zones), after.emitters[facts.code].centre
    if (extent := approved_zones.outgrowth(approved.boundaries, present, centre, after.rules.duties)) is None:
        return None
    return facts.growth.updated(extent) if facts.growth else ZoneGrowth(on=today, cause=None, **extent._asdict())


def _differences(site: Site, before: dict[str, list[Reason]], after: dict[str, list[Reason]]) -> Iterator[Json]:
    for kind in sorted(before.keys() | after.keys()):
        old, new = before.get(kind, []), after.get(kind, [])
        if _essence(old) != _essence(new):
            yield {
                "site": site.code,
                "operator": site.operator,
                "region": site.region,
                "kind": kind,
                "due_before": old[0].due_on.isoformat() if old else None,
                "due_after": new[0].due_on.isoformat() if new else None,
                "reasons": as_json_value(new),
                "new_reasons": [reason.text for reason in new if not _essence([reason]) <= _essence(old)],
            }


def _essence(reasons: Collection[Reason]) -> set[tuple[str, ...]]:
    """Without the levels that a reason quotes, which shift with every change nearby."""
    names = ("trigger", "due_on", "antenna", "building", "after")
    return {tuple(str(getattr(reason, name)) for name in names) for reason in reasons}
