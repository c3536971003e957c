"""Released functions about survey plans, and about what a protocol does to violations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection

from emfwatch_compat.adapters import compliance
from emfwatch_compat.adapters.json_results import returning_json
from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import Protocol
from exposure.model.records import Building
from workers.measurements import protocols
from workers.measurements.survey_plan_formats import summarise

summary = returning_json(summarise)


@dataclass
class Outcome:
    """The moves of violations that a protocol calls for, and remarks that explain them."""

    moves: list[compliance.Move] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def judge(
    connection: Connection,
    site_id: int,
    protocol: Protocol,
    results: Sequence[PointResult],
    buildings: Mapping[int, Building],
    is_valid: bool,
) -> Outcome:
    """Enters the protocol and takes that back, to see what it does. Its results and validity are worked out afresh."""
    before = compliance.open_at(connection, buildings)
    with connection.begin_nested() as savepoint:
        remarks = protocols.submit(connection, protocol).remarks
        after = compliance.open_at(connection, buildings)
        savepoint.rollback()
    moves = [
        replace(new, id=old.id if old else None, turn=new.state)
        for key, new in after.items()
        if (old := before.get(key)) is None or (old.state, old.quotient) != (new.state, new.quotient)
    ]
    moves += [replace(old, state="resolved", turn="resolved") for key, old in before.items() if key not in after]
    return Outcome(moves, remarks)
