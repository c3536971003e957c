"""Finds the changes to buildings that oblige the sites nearby to measure."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import shapely
from sqlalchemy import Connection, Row

from exposure.assessment.buildings import plan_of
from exposure.model.geodesy import enclose_shape
from exposure.model.records import Building, Footprint
from exposure.regulations.rules import RuleSet
from registry_schema.database import run
from registry_schema.records import building_of

# A change to one of these columns means that the building was planned, built or altered.
BUILDING_CHANGES = ("footprint", "height_m", "floors", "status")
# An outline that has moved by no more than this has only been redrawn.
_REDRAWN_M = 0.5


def obliges_measurement(event: Row[Any], rules: RuleSet) -> bool:
    """Whether a building's change event adds it, alters it or gives it a protected use. A baseline's never counts."""
    before, after = event.before, event.after
    if event.baseline or not after:
        return False
    if not before or is_altered(building_of(before), building_of(after)):
        return True
    return rules.protects(after["use"]) and not rules.protects(before["use"])


def is_altered(old: Building, new: Building) -> bool:
    """Whether a building has been planned, built or altered between two versions, and not merely redrawn."""
    differing = {name for name in BUILDING_CHANGES if getattr(old, name) != getattr(new, name)}
    return bool(differing - {"footprint"}) or not is_same_outline(old.footprint, new.footprint)


def measured_buildings(
    connection: Connection, event_ids: Collection[int], at: datetime | None = None, *, routed_only: bool = False
) -> dict[int, Building]:
    """By event id, the building that a measurement of that version still speaks for, now or at an earlier moment.

    It has the roof that was first stated afterwards. A building that has since been altered is left out. A job sees
    buildings as they were routed, and so asks for `routed_only`.
    """
    if not event_ids:
        return {}
    rows = run(connection, "clearances.measured_buildings", event_ids=list(event_ids), at=at, routed_only=routed_only)
    buildings = {}
    for row in rows:
        measured = building_of(row.building)
        for later in map(building_of, row.later):
            if not is_as_measured(measured, later):
                break
            measured = replace(measured, roof=later.roof)
        else:
            buildings[row.event_id] = measured
    return buildings


def is_as_measured(measured: Building, present: Building) -> bool:
    """Whether a building is the same as when it was measured.

    Its names may differ, its outline may be drawn otherwise, and it may have a roof that was not stated then.
    """
    restated = {name: getattr(present, name) for name in ("code", "name", "address", "footprint")}
    return replace(measured, **restated, roof=measured.roof or present.roof) == present and is_same_outline(
        measured.footprint, present.footprint
    )


def is_same_outline(one: Footprint, other: Footprint) -> bool:
    """Whether two footprints are one outline, whatever corner each starts at, and to within the width of a wall."""
    if one == other:
        return True
    frame, _ = enclose_shape(one)
    first, second = (plan_of(footprint, frame).boundary for footprint in (one, other))
    return bool(shapely.hausdorff_distance(first, second, densify=0.1) <= _REDRAWN_M)


def since_last_assessment(connection: Connection, states: Sequence[Row[Any]], rules: RuleSet) -> dict[int, list[int]]:
    """By building id, the ids of the events since its last assessment that oblige nearby sites to measure.

    `states` are rows of `building_state`, where `news_event_id` is the first such event and `event_id` the latest
    event of any sort. All are given because, after an outage, a measurement may lie between two of them.
    """
    event_ids = {state.building_id: [state.news_event_id] for state in states if state.news_event_id}
    changed_again = {state.building_id: state for state in states if state.news_event_id not in (None, state.event_id)}
    if changed_again:
        first = min(state.news_event_id for state in changed_again.values())
        last = max(state.event_id for state in changed_again.values())
        for event in run(connection, "assessment.building_events", ids=list(changed_again), first=first, last=last):
            state = changed_again[event.row_id]
            if state.news_event_id < event.id <= state.event_id and obliges_measurement(event, rules):
                event_ids[event.row_id].append(event.id)
    return event_ids


def incomputable_sites_near(connection: Connection, building_ids: Sequence[int]) -> list[Row[Any]]:
    """A row of `building_id` and `site_id` for each incomputable site near one of these buildings.

    The share of such a site is unknown, so it must measure.
    """
    return list(run(connection, "assessment.incomputable_near", ids=list(building_ids))) if building_ids else []
