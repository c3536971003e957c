"""Says what a protocol has just settled, and what is still owed: at each of its buildings, and for its site's duty."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from exposure.model.rounding import figure
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.database import pairs, run
from workers.compliance import obligations
from workers.compliance.obligation_reasons import NOT_PROVEN
from workers.evidence import points
from workers.evidence.building_verdicts import Weighed
from workers.evidence.consequences import Consequences
from workers.evidence.excesses import Answers
from workers.evidence.points import StoredPoint
from workers.evidence.surveys import RequiredPlace, SiteReadings


@dataclass(frozen=True)
class Answer:
    """What a protocol did, in English. `owed` names each place of the site's plan that is still to be read."""

    remarks: list[str]
    owed: list[str]


class _Name(NamedTuple):
    """A place as the survey plan names it: a point on a route, or a building and perhaps its storey."""

    point: str | None = None
    building: str | None = None
    storey: int | None = None

    def __str__(self) -> str:
        return self.point or f"building {self.building}" + (f" storey {self.storey}" if self.storey else "")


def of_protocol(
    connection: Connection, protocol_id: int, site_id: int, consequences: Consequences, rules: RuleSet, is_log: bool
) -> Answer:
    """The answer to a protocol of a site, whose `consequences` have just been applied."""
    own = points.load(connection, "points_of_protocol", protocol_id=protocol_id)
    remarks = list(_at_buildings(connection, own, consequences, rules))
    if not own:
        return Answer(remarks, [])
    site = run(connection, "identity.present_site", id=site_id).one()
    open_obligations = obligations.stored(connection, [site.present_id])
    if explanation := open_obligations.get((site.present_id, "explanation")):
        remarks += [
            f"the readings above their worst case must be explained by {r.due_on}"
            for r in explanation.reasons
            if r.protocol == own[0].protocol
        ]
    if not own[0].can_settle:
        # An invalid protocol's faults say why already.
        return Answer(remarks + ["a log clears no building and closes no obligation by itself"] * is_log, [])

    readings = SiteReadings(connection, site.lineage, rules.duties)
    if not any(each.is_measured and each.frequencies for each in own[0].sites.values()):
        return Answer([*remarks, "the site had nothing on the air, so this is a survey of the background"], [])
    if not readings.knows_plan(protocol_id):
        return Answer([*remarks, "it closes no obligation until the site can be computed in full"], [])
    owed = _names(connection, readings.places_owed(protocol_id))
    obligation = open_obligations.get((site.present_id, "measurement"))
    day = own[0].began_at.astimezone(settings.time_zone(connection)).date()
    if obligation and obligation.measured_on and obligation.measured_on > day and not readings.counts(protocol_id):
        return Answer([*remarks, f"it is older than the site's last measurement, of {obligation.measured_on}"], [])
    for reason in obligation.reasons if obligation else ():
        if reason.at and datetime.fromisoformat(reason.at) >= own[0].began_at:
            untimed = " (with no time of day, a change on the same day counts as later)" * (reason.on == day)
            remarks.append(f"it is dated before the change: {reason.text}{untimed}")
        elif reason.building and reason.building not in {name.building for name in owed}:
            owed.append(_Name(building=reason.building))
    if owed:
        remarks.append(f"the site's measurement is not complete; still to be read: {', '.join(map(str, owed))}")
    elif readings.counts(protocol_id):
        remarks.append("the site's measurement is complete")
    if (
        elsewhere := run(
            connection, "violations.confirmed_besides", site_id=site.present_id, ids=list(consequences.buildings)
        )
        .scalars()
        .all()
    ):
        remarks.append(f"its violations at {', '.join(elsewhere)} stand until those places are read again")
    if obligation:
        unproven = ", as the site is not proven" * (obligation.reasons[0].trigger == NOT_PROVEN)
        remarks.append(
            f"the site must {'still' if owed or unproven else 'next'} be measured by {obligation.due_on}{unproven}"
        )
    return Answer(remarks, list(map(str, owed)))


def _names(connection: Connection, places: Sequence[RequiredPlace]) -> list[_Name]:
    ids = list({place.building_id for place in places if place.building_id})
    codes = pairs(connection, "evidence.present_names", ids=ids)
    return [_Name(place.name, codes.get(place.building_id), place.storey) for place in places]


def _at_buildings(
    connection: Connection, own: Sequence[StoredPoint], consequences: Consequences, rules: RuleSet
) -> Iterator[str]:
    """What now stands at each building or place of the protocol's points, and at those whose excess it bears on."""
    by_building: dict[int, list[StoredPoint]] = defaultdict(list)
    for point in own:
        if point.building_id and (point.excess or point.can_settle):
            by_building[point.building_id].append(point)
    ids = list({*by_building, *consequences.buildings})
    excesses = points.load(connection, "excesses_at", ids=ids)
    answers = Answers(connection, excesses, rules)
    for row in run(connection, "evidence.names", ids=ids).all():
        here, weighed = by_building[row.id], consequences.buildings.get(row.id)
        name = f"{'place' if row.is_place else 'building'} {row.name}"
        standing = [point for point in excesses if point.building_id == row.id and point.excess == "standing"]
        if over := [point for point in here if point.excess]:
            outcome = (
                "violation confirmed" if standing else "over the limit then, and later readings have answered that"
            )
            yield f"{name} at {figure(max(point.shown for point in over))}: {outcome}"
        elif standing and own[0].can_settle:
            obstacles = dict.fromkeys(text for excess in standing for text in answers.obstacles(excess))
            yield f"{name} is not cleared: {'; '.join(obstacles)}"
        elif weighed is None:
            yield f"{name} waits to be assessed again, and these readings will count then"
        else:
            yield from _clearing_remarks(name, weighed, here, row.id in consequences.resolved_ids)


def _clearing_remarks(name: str, weighed: Weighed, here: Sequence[StoredPoint], is_resolved: bool) -> Iterator[str]:
    at = f" at {figure(max(point.quotient for point in here))}" if here else ""
    if weighed.obstacles_to_clearing:
        yield f"{name} is not cleared: {'; '.join(weighed.obstacles_to_clearing)}"
    elif weighed.violations and all(violation.state == "cleared" for violation in weighed.violations):
        yield f"{name}{at}: violation cleared"
    elif is_resolved:
        yield f"{name}{at}: violation resolved"
    if weighed.obstacles_to_proving:
        yield f"{name} is still not proven: {'; '.join(weighed.obstacles_to_proving)}"
    elif weighed.clearance:
        yield f"{name}{at}: cleared, whatever its worst case"
