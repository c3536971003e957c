"""Finds which readings over the limit still stand, and the violations that those confirm.

Such a reading stands until later ones answer it: valid readings of the same place and bands, within the limit with
their uncertainty, and of each storey that was then predicted over. Only a regulator can withdraw it. It stands again if
a responsible site, with any others of its operator on the mast, grows stronger there than it was when the answer was
read, and strong enough for the first reading to be over the limit again. Otherwise power could be lowered just for the
day of the second measurement.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row

from exposure.assessment.points import Point as Position
from exposure.assessment.points import levels_at
from exposure.model.roles import Role
from exposure.model.rounding import figure
from exposure.regulations.rules import RuleSet
from registry_schema.circles import Circle
from registry_schema.database import run
from registry_schema.reference_data import terrain_within
from workers.compliance import violations
from workers.compliance.violations import MeasuredExcess, ProtocolFacts, ViolationUpdate
from workers.evidence import points
from workers.evidence.placing import FARTHEST_FIX_M
from workers.evidence.points import SAME_PLACE_M, StoredPoint
from workers.inputs.snapshots import SnapshotWriter, load_snapshots

# A site's calculated level must rise by this factor to count as stronger.
_RISE_FACTOR = 1.01
# Two readings in the open are of the same place only if their heights differ by no more than this.
_SAME_HEIGHT_M = 1.5
CHANGED_SINCE = "it, or a site that contributes there, has changed since the measurement"
MEASURED_OVER_SINCE = "it was not surely read after the reading over the limit; on the same day, both need a time"


def inconclusive(others: Iterable[StoredPoint], point: StoredPoint) -> Iterator[str]:
    """Each of the `others` that is of this point's protocol and may be over the limit, in words."""
    for other in others:
        if other.protocol_id == point.protocol_id and other.at_most > 1:
            why = "the calculation governs" if other.is_calculated else "with its uncertainty"
            yield f"point {other.point} may be at {figure(other.at_most)} ({why})"


def where(storey: int | None) -> str:
    """A storey in words, or the open air."""
    return f"on storey {storey}" if storey else "in the open"


def lacking(frequencies_mhz: Iterable[float], storey: int | None) -> str:
    """In words, that these frequencies were not read on a storey."""
    return f"no reading at {', '.join(f'{mhz:g}' for mhz in sorted(set(frequencies_mhz)))} MHz {where(storey)}"


class Answers:
    """Weighs the later readings that may answer some readings over the limit."""

    def __init__(self, connection: Connection, excesses: Sequence[StoredPoint], rules: RuleSet) -> None:
        self._connection, self._rules = connection, rules
        self._sites, self._rules_digest = (
            _answering_sites(connection, excesses),
            SnapshotWriter().add(rules.as_document()),
        )
        self._levels: dict[tuple[object, UUID], float] = {}
        self._candidates = points.load(connection, "possible_answers", ids=[point.id for point in excesses])

    def obstacles(self, excess: StoredPoint) -> list[str]:
        """Each reason why the excess still stands. With none, it is answered."""
        at_building = [p for p in self._candidates if p.building_id and p.building_id == excess.building_id]
        repeats = [p for p in self._candidates if p.protocol_id != excess.protocol_id and _repeats(p, excess)]
        if not repeats:
            near = f" near point {excess.point}" * (excess.latitude is not None)
            return [
                f"no reading {where(excess.storey)}{near}" if excess.storey else f"no reading at point {excess.point}"
            ]
        obstacles: list[str] = []
        for repeat in repeats:
            obstacles = list(self._faults(repeat, excess, [*at_building, *repeats]))
            for storey in [] if obstacles or excess.storey is None else repeat.storeys_over:
                faults = [list(self._faults(p, excess, at_building)) for p in at_building if p.storey == storey]
                if all(faults):
                    obstacles += faults[-1] if faults else [f"no reading {where(storey)}"]
            if not obstacles:
                break
        return list(dict.fromkeys(obstacles))

    def _faults(self, point: StoredPoint, excess: StoredPoint, others: Sequence[StoredPoint]) -> Iterator[str]:
        """Each reason why one point does not help to answer the excess."""
        if point.began_at < excess.ended_at or point.protocol_id == excess.protocol_id:
            yield MEASURED_OVER_SINCE
            return
        exceeded = ((mhz, True) for mhz in excess.exceeded_mhz)
        own = (
            frequency
            for site_id in excess.roles
            for key in point.sites.keys() & self._sites[excess.id, site_id].row_ids
            for frequency in point.sites[key].frequencies
        )
        if unread_mhz := [*point.unread_mhz, *point.lacks([*exceeded, *own], self._rules.duties)]:
            yield lacking(unread_mhz, point.storey)
        yield from inconclusive(others, point)
        if self._is_cure_undone(point, excess):
            yield CHANGED_SINCE

    def _is_cure_undone(self, point: StoredPoint, excess: StoredPoint) -> bool:
        """Whether a responsible site has grown stronger since the point was read, and would be over the limit again."""
        has_risen, estimate = False, excess.shown
        for site_id in excess.roles:
            now = self._sites[excess.id, site_id]
            level_now = sum(self._level(excess, snapshot) for snapshot in now.snapshots)
            if level_at_excess := sum(self._least_levels(excess, excess, now.mast_ids, on_air_only=True)):
                estimate += excess.shares[site_id] * (level_now / level_at_excess - 1)
            if levels_then := self._least_levels(excess, point, now.mast_ids):
                has_risen |= level_now > sum(levels_then) * _RISE_FACTOR
        return has_risen and estimate > 1

    def _least_levels(
        self, excess: StoredPoint, point: StoredPoint, site_ids: Collection[int], on_air_only: bool = False
    ) -> list[float]:
        """The least that each of these sites gave at the place of the excess, while the point may have been read."""
        levels = (
            [self._level(excess, snapshot) for snapshot in point.sites[key].snapshots]
            for key in point.sites.keys() & site_ids
        )
        return [min(filter(None, each) if on_air_only else each, default=0) for each in levels]

    def _level(self, excess: StoredPoint, snapshot: UUID | None) -> float:
        """A site's own quotient at the place of the excess. If that place is not known, it is its peak at 1 m."""
        if snapshot is None:
            return 0.0
        if (excess.position, snapshot) not in self._levels:
            [site] = load_snapshots(self._connection, {0: snapshot}, self._rules_digest, self._rules)
            level = sum(source.quotient for source in site.live.sources) if site.live else 0.0
            if site.live and excess.position:
                position = Position("", *excess.position)
                terrain = terrain_within(self._connection, [Circle.at(position, 1)])
                level = (
                    float(levels_at([position], [site.live], self._rules, terrain).quotient[0]) - site.live.background
                )
            self._levels[excess.position, snapshot] = max(level, 0.0)
        return self._levels[excess.position, snapshot]


def _answering_sites(connection: Connection, excesses: Collection[StoredPoint]) -> dict[tuple[int, int], Row[Any]]:
    """The rows of the statement `identity.answering_sites`, by the ids of the point and the responsible site."""
    rows = run(connection, "identity.answering_sites", ids=[point.id for point in excesses]) if excesses else ()
    return {(row.point_id, row.site_id): row for row in rows}


def _repeats(point: StoredPoint, excess: StoredPoint) -> bool:
    """Whether a point is of the same place as the excess: its part of the storey, or else its position and height."""
    are_placed = point.latitude is not None and excess.latitude is not None
    if point.building_id == excess.building_id and point.storey:
        is_near = not are_placed or point.is_within(FARTHEST_FIX_M, excess.latitude, excess.longitude)
        return is_near and point.level == excess.level
    if excess.storey is not None and excess.building_id == excess.measured_building_id:
        return False
    is_as_high = any(abs(one - other) <= _SAME_HEIGHT_M for one in point.heights_m for other in excess.heights_m)
    if are_placed:
        is_same = point.is_within(SAME_PLACE_M, excess.latitude, excess.longitude)
    else:
        is_same = _name_of(point) == _name_of(excess)
    return is_same and is_as_high and point.storey == excess.storey


def _name_of(point: StoredPoint) -> tuple[int, int | None, str]:
    return point.site_id, point.measured_building_id, point.point


def states(connection: Connection, excesses: Sequence[StoredPoint], rules: RuleSet) -> dict[int, str]:
    """Whether each of these readings over the limit is `standing` or `answered`, by its point's id."""
    answers = Answers(connection, excesses, rules)
    return {excess.id: "standing" if answers.obstacles(excess) else "answered" for excess in excesses}


def confirmed(connection: Connection, standing: Collection[StoredPoint]) -> list[ViolationUpdate]:
    """The violations that these standing excesses confirm: one for each building or place, and responsible site."""
    sites = _answering_sites(connection, standing)
    parts: dict[tuple[int, int], list[tuple[StoredPoint, float, Role]]] = defaultdict(list)
    for point in standing:
        for site_id, role in point.roles.items():
            assert point.building_id is not None
            for key in sites[point.id, site_id].answering_ids:
                parts[point.building_id, key].append((point, point.shares[site_id], role))
    updates = []
    for (building_id, site_id), each in parts.items():
        worst, share, _ = max(each, key=lambda part: (part[0].shown, part[1], part[0].began_at))
        role = violations.stronger_role(*(role for _, _, role in each))
        evidence = MeasuredExcess(
            measured_on=max(point.measured_on for point, _, _ in each),
            storeys=tuple(sorted({point.level for point, _, _ in each}, key=lambda storey: storey or 0)),
            frequencies_mhz=tuple(sorted({mhz for point, _, _ in each for mhz in point.exceeded_mhz})),
            role=role,
        )
        facts = ProtocolFacts(protocol=worst.protocol, measured_on=worst.measured_on, storey=worst.storey)
        update = ViolationUpdate(site_id, building_id, "confirmed", worst.shown, share, evidence=evidence, role=role)
        updates.append(replace(update, facts=facts.with_fields(predicted_quotient=worst.predicted)))
    return updates
