"""Joins the calculation at some buildings with their readings, and stores the violations and clearances that follow.

A building's job calls this with what it has calculated, and so does the entry of a protocol. A standing excess confirms
a violation, whatever the calculation says. A predicted one is cleared while readings show that the limit is kept.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from uuid import UUID

from sqlalchemy import Connection

from exposure.assessment.buildings import BuildingField
from exposure.assessment.emitters import Emitter
from exposure.assessment.verdicts import Verdict, verdicts
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle
from registry_schema.database import pairs, run
from registry_schema.reference_data import terrain_within
from workers.compliance import clearances, violations
from workers.compliance.clearances import WorstCaseBasis
from workers.compliance.violations import Origin, ProtocolFacts, ViolationUpdate
from workers.evidence import excesses, points
from workers.evidence.clearing import MeasuredBuilding
from workers.evidence.points import StoredPoint
from workers.inputs.distant_sites import other_sites
from workers.inputs.snapshots import SiteSnapshot, routed_rules, sites_reaching


@dataclass(frozen=True)
class Calculated:
    """A building's verdict by calculation. Its emitters have their sites' ids as their codes.

    `digests` has the digest of each one's equipment.
    """

    building_field: BuildingField
    verdict: Verdict
    digests: Mapping[Emitter, UUID]

    @classmethod
    def of(cls, building_field: BuildingField, verdict: Verdict, equipment: Mapping[str, UUID]) -> "Calculated":
        """The verdict with those of the `equipment` digests, which are by code, that it needs."""
        return cls(building_field, verdict, {emitter: equipment[emitter.code] for emitter in verdict.exposure.shares})


@dataclass
class Weighed:
    """What should stand at one building: its violations, and its clearance with the event of the protocol behind it.

    The obstacles say why readings there do not clear a predicted violation, or the worst case. `answer` names the
    latest readings where those have answered an excess, for the history of the violation that they end.
    """

    violations: list[ViolationUpdate] = field(default_factory=list)
    clearance: tuple[WorstCaseBasis, int] | None = None
    obstacles_to_clearing: Sequence[str] = ()
    obstacles_to_proving: Sequence[str] = ()
    answer: ProtocolFacts | None = None


def equipment_by_code(sites: Iterable[SiteSnapshot]) -> dict[str, UUID]:
    """The digest of each site's equipment, by its emitter's code."""
    return {str(site.site_id): site.equipment or site.digest for site in sites}


def calculate(connection: Connection, building_ids: Collection[int]) -> dict[int, Calculated]:
    """The verdict on each of these buildings that is routed, from the snapshots that a job would use."""
    if not (rows := run(connection, "evidence.routed_buildings", ids=list(building_ids)).all()):
        return {}
    digest, rules = routed_rules(connection)
    buildings = [records.building_of(row.after) for row in rows]
    circles = [Circle.around(building.footprint) for building in buildings]
    sites, terrain = sites_reaching(connection, circles, digest, rules), terrain_within(connection, circles)
    others, equipment = other_sites(connection, circles, [site.site_id for site in sites]), equipment_by_code(sites)
    assessed = verdicts(buildings, [(site.live, None) for site in sites], rules, terrain, others)
    return {rows[n].building_id: Calculated.of(each, verdict, equipment) for n, each, verdict in assessed}


def weigh(connection: Connection, calculated: Mapping[int, Calculated | None]) -> dict[int, Weighed]:
    """What should stand at each building, by id. None stands for a place, or for a building that is gone."""
    present_ids = pairs(connection, "evidence.measured_among", ids=list(calculated))
    by_building: dict[int | None, list[StoredPoint]] = defaultdict(list)
    for point in points.load(connection, "points_at", ids=list(present_ids.values())) if present_ids else ():
        by_building[point.building_id].append(point)
    demolished = set(run(connection, "evidence.demolished", ids=list(present_ids)).scalars()) if present_ids else ()
    weighed = {}
    for key, each in calculated.items():
        at_building = by_building[present_ids[key]] if key in present_ids else []
        # Of two rows for one building, only the newer has the confirmed violation.
        is_answerable = present_ids.get(key) == key and key not in demolished
        standing = [point for point in at_building if point.excess == "standing" and is_answerable]
        confirmed = {update.site_id: update for update in excesses.confirmed(connection, standing)}
        weighed[key] = _with_calculation(connection, key, each, at_building, confirmed) if each else Weighed()
        weighed[key].violations += confirmed.values()
        latest = [point for point in at_building if point.can_settle and not point.excess]
        if latest and any(point.excess == "answered" for point in at_building):
            last = max((p for p in latest if p.protocol_id == latest[-1].protocol_id), key=lambda p: p.quotient)
            weighed[key].answer = _facts_of(last)
    return weighed


def store(
    connection: Connection, calculated: Mapping[int, Calculated | None], rules: RuleSet, origin: Origin
) -> tuple[dict[int, Weighed], set[int]]:
    """Stores what should stand at these buildings, whose states the caller must have locked.

    Gives that, and the buildings that a protocol has cleared for the first time.
    """
    weighed = weigh(connection, calculated)
    wanted = [update for each in weighed.values() for update in each.violations]
    answers = {key: each.answer for key, each in weighed.items() if each.answer}
    violations.set_states(connection, weighed, wanted, rules, origin, answers)
    bases = {key: each.clearance for key, each in weighed.items() if each.clearance}
    return weighed, clearances.replace_at(connection, weighed, bases)


def _with_calculation(
    connection: Connection,
    building_id: int,
    calculated: Calculated,
    at_building: Sequence[StoredPoint],
    confirmed: dict[int, ViolationUpdate],
) -> Weighed:
    """The predicted and cleared violations, and the clearance. Each `confirmed` one takes a stronger predicted role."""
    verdict, weighed = calculated.verdict, Weighed()
    for code, role in verdict.roles.items():
        if update := confirmed.get(site_id := int(code)):
            confirmed[site_id] = replace(update, role=violations.stronger_role(update.role, role))
        else:
            quotient, share = verdict.exposure.quotient, verdict.violations[code]
            weighed.violations.append(ViolationUpdate(site_id, building_id, "predicted", quotient, share, role=role))
    if not any(point.can_settle for point in at_building) or any(p.excess == "standing" for p in at_building):
        return weighed
    measured = MeasuredBuilding(
        connection, calculated.building_field, verdict.exposure, calculated.digests, at_building
    )
    if weighed.violations:
        weighed.obstacles_to_clearing = measured.violation_cover.obstacles
        if weighed.obstacles_to_clearing:
            return weighed
        basis, facts = measured.violation_basis(), _facts_of(measured.violation_cover.highest)
        weighed.violations = [replace(v, state="cleared", evidence=basis, facts=facts) for v in weighed.violations]
    if verdict.unproven:
        weighed.obstacles_to_proving = measured.worst_case_cover.obstacles
        if not weighed.obstacles_to_proving:
            weighed.clearance = measured.worst_case_basis(), measured.worst_case_cover.last.event_id
    return weighed


def _facts_of(point: StoredPoint) -> ProtocolFacts:
    return ProtocolFacts(protocol=point.protocol, measured_on=point.measured_on, measured_quotient=point.quotient)
