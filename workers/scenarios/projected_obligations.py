"""The obligations of a what-if: those that a proposal would raise, move or end, were it made now.

Real obligations are derived from each site's changes by `reasons_for`. Here the proposal is turned into the changes
that it would record, and the same function is run with and without them.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from itertools import count

from sqlalchemy import Connection

from exposure.assessment.calculation import Calculation
from exposure.model.records import Building, Site
from exposure.planning.comparisons import Comparison
from exposure.planning.contributions import building_field_in
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.circles import Circle
from registry_schema.database import run
from workers.compliance import approved_zones, findings, obligations
from workers.compliance.approved_zones import ZoneGrowth
from workers.compliance.building_changes import is_altered
from workers.compliance.obligation_reasons import reasons_for
from workers.compliance.site_changes import Change, SiteFacts
from workers.inputs.areas import StudyArea
from workers.notifications.facts import Reason
from workers.scenarios.projected_unproven import UnprovenAfter

# The batch of the made-up changes. No real transaction has this number.
_BATCH = -1


@dataclass(frozen=True, kw_only=True)
class ProjectedObligation:
    """A site's obligation of one kind that a proposal would raise, move or end. A side with none has no due date.

    `reasons` are all that it would have, and `new_reasons` the texts of those that it does not have now.
    """

    site: str
    operator: str | None
    region: str | None
    kind: str
    due_before: date | None
    due_after: date | None
    reasons: list[Reason]
    new_reasons: list[str]


def projected_obligations(
    connection: Connection, area: StudyArea, comparison: Comparison, actor: str
) -> list[ProjectedObligation]:
    """One entry for each site and kind of obligation that would not stay as it is. `actor` makes the proposal."""
    proposal, after = comparison.proposal, comparison.after
    next_event = run(connection, "planning.next_event").one()
    now = next_event.moment.astimezone(settings.time_zone(connection))
    # Every made-up change is a copy of this one, so all have the same event, author and moment.
    event = Change(id=next_event.id, subject="site", actor=actor, happened_at=now, batch=_BATCH)
    near_before, near_after = _near_zone_quotients(comparison, 0), _near_zone_quotients(comparison, 1)
    building_changes: dict[str, list[Change]] = defaultdict(list)
    for (code, building), quotient in near_after.items():
        if (code, building) not in near_before:
            building_changes[code].append(replace(event, subject="near_zone", building=building, level=quotient))
    for code, change in _nearby_building_changes(area, comparison, event):
        building_changes[code].append(change)
    demolished_ids = {area.building_ids.get(code) for code, b in proposal.buildings.items() if b.status == "demolished"}
    affected = {*proposal.sites, *comparison.zones_after, *building_changes, *(code for code, _ in near_before)}
    unproven = UnprovenAfter(connection, area, comparison)
    codes = sorted(after.sites if proposal.rules or demolished_ids else affected | unproven.affected)
    site_ids = [area.site_ids[code] for code in codes if code in area.site_ids]
    stored = {facts.code: (facts, changes) for facts, changes in obligations.facts_and_changes(connection, site_ids)}
    edited_ids = [area.site_ids[code] for code in proposal.sites if code in area.site_ids]
    antenna_ids = {(row.site_id, row.code): row.id for row in run(connection, "planning.antenna_ids", ids=edited_ids)}
    projected: list[ProjectedObligation] = []
    for code in codes:
        facts, changes = stored.get(code, (SiteFacts(id=0, code=code, services=()), []))
        old_reasons = reasons_for(facts, changes, comparison.before.rules.duties)
        # A stored change no longer counts once its building is out of the near zone, or demolished.
        out_of_near_zone = {building for site, building in near_before.keys() - near_after.keys() if site == code}
        changes = [
            replace(c, level=near_after.get((code, c.building or ""), c.level)) if c.subject == "near_zone" else c
            for c in changes
            if not (c.subject == "near_zone" and c.building in out_of_near_zone)
            and not (c.subject == "building" and c.row_id in demolished_ids)
        ]
        if site := proposal.sites.get(code):
            proposed = _antenna_changes(area.sites.get(code), site, facts.id, antenna_ids, event)
            changes += [change.judged_under(after.rules) for change in proposed]
            facts = _facts_after(site, facts, event)
        if code in comparison.zones_after and code in stored:
            facts = replace(facts, growth=_zone_growth(connection, comparison, facts, now.date()))
        if (unproven_on := unproven.since(code, facts.unproven_on, now)) != facts.unproven_on:
            facts = replace(facts, unproven_on=unproven_on, unproven_event_id=event.id if unproven_on else None)
        new_reasons = reasons_for(facts, changes + building_changes[code], after.rules.duties)
        projected += _changed_obligations(after.sites[code], old_reasons, new_reasons)
    return projected


def _near_zone_quotients(comparison: Comparison, side: int) -> dict[tuple[str, str], float]:
    """The quotient of each near-zone finding, by the codes of site and building. `side` is 0 before and 1 after."""
    calculation = (comparison.before, comparison.after)[side]
    verdicts = ((b, pair[side]) for b in calculation.buildings if (pair := comparison.verdicts.get(b.code)))
    return {
        (code, building.code): quotient
        for building, verdict in verdicts
        for code, kind, quotient in (
            findings.at_building(building, verdict.exposure, calculation.rules) if verdict else ()
        )
        if kind == "near_zone"
    }


def _nearby_building_changes(area: StudyArea, comparison: Comparison, event: Change) -> Iterator[tuple[str, Change]]:
    """The code of each site that must measure for a new or altered building, with the change that obliges it."""
    old_buildings, after = {b.code: b for b in comparison.before.buildings}, comparison.after
    # A building that is not in the register yet gets a negative id.
    unused_ids = count(-1, -1)
    for code, new in comparison.proposal.buildings.items():
        old = old_buildings.get(code)
        if new.status != "demolished" and after.rules.protects(new.use) and _is_new_or_altered(old, new, after.rules):
            change = replace(
                event,
                subject="building",
                row_id=area.building_ids.get(code) or next(unused_ids),
                before={"code": code} if old else None,
                after={"code": code, "status": new.status},
            )
            giving = building_field_in(after, new).sites_giving(after.rules.duties.nearby_share.value)
            shares = dict.fromkeys(_incomputable_near(after, new), 0.0) | {e.code: s for e, s in giving.items()}
            for site, share in shares.items():
                yield site, replace(change, level=share)


def _incomputable_near(calculation: Calculation, building: Building) -> Iterator[str]:
    """The codes of the incomputable sites near the building. Their shares are unknown, so they must measure."""
    plot = Circle.around(building.footprint)
    for emitter in (emitter for emitter in calculation.emitters.values() if emitter.problems):
        east, north, _ = emitter.centre.locate(plot.latitude, plot.longitude)
        apart_m = math.hypot(east[0], north[0]) - plot.radius_m - emitter.spread_m
        if apart_m <= calculation.rules.values.neighbour_distance_m.value:
            yield emitter.code


def _is_new_or_altered(old: Building | None, new: Building, rules: RuleSet) -> bool:
    """Whether the building is new, newly protected, or altered in a way that obliges nearby sites to measure."""
    return old is None or not rules.protects(old.use) or is_altered(old, new)


def _antenna_changes(
    old: Site | None, new: Site, site_id: int, antenna_ids: Mapping[tuple[int, str], int], event: Change
) -> Iterator[Change]:
    """A change for each antenna that is added or altered. One that is not in the register yet gets a negative id."""
    old_antennas = {antenna.code: antenna for antenna in old.antennas} if old else {}
    for position, antenna in enumerate(new.antennas):
        if (old_antenna := old_antennas.get(antenna.code)) != antenna:
            yield replace(
                event,
                subject="antenna",
                row_id=antenna_ids.get((site_id, antenna.code), -1 - position),
                before=asdict(old_antenna) | {"site_id": site_id} if old_antenna else None,
                after=asdict(antenna) | {"site_id": site_id},
            )


def _facts_after(site: Site, facts: SiteFacts, event: Change) -> SiteFacts:
    """The site's facts with the services and the date of measurement that the proposal gives it."""
    services = sorted({antenna.service for antenna in site.antennas if antenna.radiates})
    facts = replace(facts, services=services, on_air_on=facts.on_air_on or (event.day if services else None))
    if site.last_measured_on in (None, facts.measured_on):
        return facts
    return replace(facts, last_measured_on=site.last_measured_on, measuring_event_id=event.id, measuring_batch=_BATCH)


def _zone_growth(connection: Connection, comparison: Comparison, facts: SiteFacts, today: date) -> ZoneGrowth | None:
    """How far the site's zones would reach beyond the approved ones; None if they would stay within them."""
    after, result = comparison.after, comparison.zones_after[facts.code]
    approved = approved_zones.stored(connection, [facts.id]).get(facts.id)
    if result is None or approved is None:
        return facts.growth
    boundaries, centre = approved_zones.boundaries(result.zones), after.emitters[facts.code].centre
    if (extent := approved_zones.outgrowth(approved.boundaries, boundaries, centre, after.rules.duties)) is None:
        return None
    return facts.growth.updated(extent) if facts.growth else ZoneGrowth(on=today, cause=None, **extent._asdict())


def _changed_obligations(
    site: Site, before: Mapping[str, Sequence[Reason]], after: Mapping[str, Sequence[Reason]]
) -> Iterator[ProjectedObligation]:
    """The site's obligations whose reasons differ. Each side has the reasons by kind of obligation, earliest first."""
    for kind in sorted(before.keys() | after.keys()):
        old, new = before.get(kind, []), after.get(kind, [])
        if (old_keys := _keys(old)) != _keys(new):
            yield ProjectedObligation(
                site=site.code,
                operator=site.operator,
                region=site.region,
                kind=kind,
                due_before=old[0].due_on if old else None,
                due_after=new[0].due_on if new else None,
                reasons=list(new),
                new_reasons=[reason.text for reason in new if not _keys([reason]) <= old_keys],
            )


def _keys(reasons: Collection[Reason]) -> set[tuple[str, ...]]:
    """What identifies each reason. The levels that it quotes are left out, since every change nearby shifts them."""
    return {tuple(map(str, (r.trigger, r.due_on, r.antenna, r.building, r.after))) for r in reasons}
