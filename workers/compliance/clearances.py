"""Clearances: the buildings that readings have shown to be within the limit, though their worst case is over it.

A building with a standing clearance leaves no site unproven. `workers.evidence` grants one, and lets
it lapse. A lapsed clearance keeps its row. The violations at a building have their own states, in `violations`.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from sqlalchemy import Connection, func, insert, update

from exposure.assessment.buildings import BuildingField
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import Emitter
from exposure.assessment.storeys import building_field_of
from exposure.assessment.worst_case.buildings import MARGIN
from exposure.measurement.clearing import clearing_terms, part_besides
from exposure.model.records import Building
from exposure.model.serialisation import as_json_value
from registry_schema import records
from registry_schema.database import run
from registry_schema.models import compliance
from workers.compliance.building_changes import is_as_measured, measured_buildings
from workers.compliance.violations import ClearanceBasis, limits_digest
from workers.inputs.snapshots import SnapshotWriter
from workers.notifications.facts import SparseModel


class MeasuredStorey(SparseModel):
    """A storey that was read, and the most that all but the contributing sites may come to before it could be over."""

    storey: int | None
    most_besides: float


class WorstCaseBasis(ClearanceBasis):
    """What a building's clearance rests on. `sites` have a material part in its worst case, and `faint_sites` have not.

    A faint site may change freely, so long as it stays faint.
    """

    faint_sites: tuple[str, ...]
    storeys: tuple[MeasuredStorey, ...]


@dataclass(frozen=True)
class Clearance:
    """A standing clearance, with the building as it was measured, or None if that has been altered since."""

    building: Building | None
    basis: WorstCaseBasis

    def holds(self, building_field: BuildingField, digests: Mapping[Emitter, UUID | None]) -> bool:
        """Whether the readings still speak for the building in this field. `digests` are of the sites' equipment."""
        basis = self.basis
        present = {emitter: str(digests[emitter]) for emitter in building_field.emitters}
        if (
            self.building is None
            or not is_as_measured(self.building, building_field.building)
            or limits_digest(building_field.rules) != basis.limits
        ):
            return False
        terms = clearing_terms(building_field)
        if not Counter(present[emitter] for emitter in terms.contributors) <= Counter(basis.sites + basis.faint_sites):
            return False
        measured_sites = [emitter for emitter, digest in present.items() if digest in basis.sites]
        most_besides = {measured.storey: measured.most_besides for measured in basis.storeys}
        # The margin allows for the search, which may settle on another point each time.
        return all(
            storey in most_besides and part_besides(worst, measured_sites) <= most_besides[storey] + MARGIN
            for storey, worst in terms.storeys.items()
            if worst.value > 1
        )


def standing(
    connection: Connection, building_ids: Collection[int], at: datetime | None = None, *, routed_only: bool = False
) -> dict[int, Clearance]:
    """The clearances of these buildings that stand now, or that stood at an earlier moment, by building id."""
    rows = run(connection, "clearances.standing", ids=list(building_ids), at=at)
    bases = {row.building_id: WorstCaseBasis.model_validate(row.basis) for row in rows}
    event_ids = [basis.building_event_id for basis in bases.values()]
    buildings = measured_buildings(connection, event_ids, at, routed_only=routed_only)
    return {key: Clearance(buildings.get(basis.building_event_id), basis) for key, basis in bases.items()}


def cleared_in(
    connection: Connection, calculation: Calculation, building_ids: Mapping[str, int], at: datetime | None = None
) -> set[str]:
    """The codes of those buildings whose clearance holds in a calculation, such as one side of a what-if.

    `building_ids` has their ids by code. The calculation must hold every site that reaches them.
    """
    if not (stored := standing(connection, building_ids.values(), at)):
        return set()
    writer, cleared = SnapshotWriter(), set()
    for building in calculation.buildings:
        if (building_id := building_ids.get(building.code)) in stored:
            building_field = building_field_of(
                building, calculation.emitters.values(), calculation.rules, calculation.terrain, calculation.others
            )
            digests = {emitter: writer.equipment_in(calculation, emitter.code) for emitter in building_field.emitters}
            if stored[building_id].holds(building_field, digests):
                cleared.add(building.code)
    return cleared


def replace_at(
    connection: Connection, building_ids: Collection[int], wanted: Mapping[int, tuple[WorstCaseBasis, int]]
) -> set[int]:
    """Makes `wanted` the standing clearances of these buildings. Gives those that a protocol has newly cleared.

    Each has its basis and the event of the protocol that completed the evidence. A stored one is kept while that
    protocol and its basis are the same.
    """
    rows = run(connection, "clearances.granted", ids=list(building_ids)).all()
    kept = {
        row.building_id
        for row in rows
        if row.is_standing and row.building_id in wanted
        if row.event_id == wanted[row.building_id][1]
        and _is_alike(WorstCaseBasis.model_validate(row.basis), wanted[row.building_id][0])
    }
    let_lapse(connection, {row.building_id for row in rows if row.is_standing} - kept)
    new = {key: each for key, each in wanted.items() if key not in kept}
    if new:
        values = [
            {"building_id": key, "event_id": each[1], "basis": as_json_value(each[0])} for key, each in new.items()
        ]
        connection.execute(insert(compliance.Clearance), values)
    known = {(row.building_id, row.event_id) for row in rows}
    return {key for key, (_, event_id) in new.items() if (key, event_id) not in known}


def _is_alike(old: WorstCaseBasis, new: WorstCaseBasis) -> bool:
    """Whether two bases differ in nothing but each storey's figure, and in that by no more than the search may."""
    return (
        old.with_fields(storeys=()) == new.with_fields(storeys=())
        and [each.storey for each in old.storeys] == [each.storey for each in new.storeys]
        and all(
            abs(a.most_besides - b.most_besides) <= MARGIN / 2 for a, b in zip(old.storeys, new.storeys, strict=True)
        )
    )


def let_lapse(connection: Connection, building_ids: Collection[int]) -> None:
    """Ends the standing clearances of these buildings."""
    if building_ids:
        table = compliance.Clearance
        is_standing = table.lapsed_at.is_(None) & records.is_among(table.building_id, building_ids)
        connection.execute(update(table).where(is_standing).values(lapsed_at=func.registry_now()))
