"""Finds the buildings that have taken the place of another row: after it was deleted or demolished, or beside it.

An import never deletes, so a building that comes under a new code is then on file twice. Two rows are one building if
their outlines nearly coincide, or if they overlap and have the same code. Any other overlap is doubtful, and so is the
same code elsewhere: a confirmed violation then passes on all the same.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row

from exposure.assessment.buildings import plan_of
from exposure.model.geodesy import enclose_shape
from registry_schema.database import run, to_json
from registry_schema.records import building_of
from workers.compliance.building_changes import is_as_measured

# The part of the land under either outline that lies under both, from which they are one building.
_COINCIDENT = 0.8
# The part of the smaller outline that lies under both, from which they may be.
_OVERLAPPING = 0.2


class _Match(NamedTuple):
    """How well a building matches a former row. The greatest is the best."""

    is_certain: bool
    overlap: float
    present_id: int
    event_id: int
    is_unaltered: bool


def record_outlines(connection: Connection, events: Sequence[Row[Any]]) -> None:
    """Keeps where each building stood that these events have redrawn, demolished or deleted."""
    if ids := [event.id for event in events if event.table_name == "building" and event.before]:
        run(connection, "identity.record_outlines", event_ids=ids)


def find_successions(
    connection: Connection, changed_ids: Collection[int], removed_ids: Collection[int] | None
) -> list[Row[Any]]:
    """Stores each succession to a changed building, or from a removed one. Gives the rows that are new.

    None stands for every building that has ever been removed. A building that comes back just as it was is no new
    construction, and obliges nobody to measure.
    """
    if not changed_ids and removed_ids is not None and not removed_ids:
        return []
    removed = None if removed_ids is None else list(removed_ids)
    matches = defaultdict(list)
    for pair in run(connection, "identity.building_pairs", changed_ids=list(changed_ids), removed_ids=removed):
        if match := _match(pair):
            matches[pair.former_id].append(match)
    if not (rows := [{"former_id": former_id, **max(each)._asdict()} for former_id, each in matches.items()]):
        return []
    saved = list(run(connection, "identity.save_successions", table="building", rows=to_json(rows)))
    run(connection, "identity.forget_arrivals", rows=to_json([row for row in rows if row["is_unaltered"]]))
    return saved


def _match(pair: Row[Any]) -> _Match | None:
    former, present = building_of(pair.former), building_of(pair.present)
    frame, _ = enclose_shape(former.footprint)
    old, new = plan_of(former.footprint, frame), plan_of(present.footprint, frame)
    if not (old.is_valid and new.is_valid and old.area and new.area):
        return None
    shared = old.intersection(new).area
    overlap, is_overlapping = shared / (old.area + new.area - shared), shared >= _OVERLAPPING * min(old.area, new.area)
    is_same_code = former.code == present.code
    # The parts of one complex, such as a tower and its base, may share an outline. They differ in height.
    is_as_high = former.stated_height_m == present.stated_height_m
    is_certain = (overlap >= _COINCIDENT and (is_as_high or (pair.is_gone and pair.is_newer))) or (
        is_same_code and is_overlapping
    )
    if not is_certain and not (pair.is_gone and (is_same_code or (is_overlapping and pair.is_newer))):
        return None
    return _Match(is_certain, overlap, pair.present_id, pair.event_id, is_as_measured(former, present))
