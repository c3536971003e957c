"""Gives a site the fresh time that a clearing protocol would have, had it been entered before the next change.

A clearance ends the period in which a site is unproven, and the change that makes it lapse begins another. A protocol
that is entered after that change never stands as a clearance, so its effect on the date is worked out here.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from uuid import UUID

from sqlalchemy import Connection

from exposure.assessment.storeys import building_field_of
from registry_schema.database import run
from workers.compliance import unproven_sites
from workers.compliance.causes import Causes
from workers.evidence import points
from workers.evidence.building_verdicts import Weighed
from workers.evidence.clearing import MeasuredBuilding
from workers.evidence.excesses import CHANGED_SINCE
from workers.evidence.judging import Verdict
from workers.evidence.judging_inputs import JudgingInputs
from workers.evidence.past_field import PastField


def redate(connection: Connection, inputs: JudgingInputs, verdict: Verdict, weighed: Iterable[Weighed]) -> set[int]:
    """Moves the period of each site that the protocol proved at its time, and gives those sites.

    `weighed` is what now stands at the protocol's buildings.
    """
    ids = {p.measured_building_id for p in verdict.points if p.can_settle and p.building_event_id and not p.excess}
    period = inputs.period
    has_lapsed = any(
        CHANGED_SINCE in (*each.obstacles_to_clearing, *each.obstacles_to_proving)
        or any(violation.state == "confirmed" for violation in each.violations)
        for each in weighed
    )
    parameters = {"ids": list(inputs.sites), "moment": period.ended_at, "has_lapsed": has_lapsed}
    if not ids or not (site_ids := set(run(connection, "clearances.periods_overtaken", **parameters).scalars())):
        return set()
    cleared, still_unproven, contributor_ids = _as_it_was(connection, inputs, verdict, [key for key in ids if key])
    redated = set()
    for site_id in (site_ids & cleared.keys()) - still_unproven:
        lapse = Causes(connection, period.began_at, contributor_ids, earliest=True, rules_too=False).of(contributor_ids)
        if unproven_sites.restart(connection, site_id, period.began_at, cleared[site_id], lapse.id if lapse else None):
            redated.add(site_id)
    return redated


def _as_it_was(
    connection: Connection, inputs: JudgingInputs, verdict: Verdict, building_ids: Collection[int]
) -> tuple[dict[int, list[int]], set[int], set[int]]:
    """By site, the buildings that the readings cleared then; the sites left unproven; and all with a part there."""
    field = PastField([site.states[0] for site in inputs.sites.values()], inputs.rules, inputs.reference_data)
    equipment = {site.site_id: site.equipment or UUID(int=0) for site in verdict.sites}
    cleared, still_unproven, contributor_ids = defaultdict(list), set[int](), set[int]()
    for record in (inputs.buildings[key] for key in building_ids):
        if record.past is None or not inputs.rules.protects(record.past.use):
            continue
        building_field = building_field_of(record.past, field.emitters.values(), inputs.rules, field.terrain)
        exposure = building_field.exposure()
        if not (site_ids := {int(e.code) for e in building_field.worst_case(exposure.quotient).unproven}):
            continue
        at_building = points.load(connection, "points_at", ids=[record.present_id])
        by_then = [point for point in at_building if point.began_at <= inputs.period.ended_at]
        digests = {emitter: equipment[int(emitter.code)] for emitter in exposure.shares}
        measured = MeasuredBuilding(connection, building_field, exposure, digests, by_then, inputs.period.began_at)
        if measured.worst_case_cover.obstacles:
            still_unproven |= site_ids
            continue
        contributor_ids.update(int(emitter.code) for emitter in measured.terms.contributors)
        for site_id in site_ids:
            cleared[site_id].append(record.present_id)
    return cleared, still_unproven, contributor_ids
