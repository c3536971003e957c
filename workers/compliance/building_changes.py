"""Changes to buildings that oblige the sites nearby to measure."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row

from exposure.regulations.rules import RuleSet
from registry_schema.database import run

BUILDING_CHANGES = ("footprint", "height_m", "floors", "status")


def is_news(event: Row[Any], rules: RuleSet) -> bool:
    before, after = event.before, event.after
    if event.baseline or not after:
        return False
    if not before or any(before[name] != after[name] for name in BUILDING_CHANGES):
        return True
    return rules.protects(after["use"]) and not rules.protects(before["use"])


def unheard(connection: Connection, states: Sequence[Row[Any]], rules: RuleSet) -> dict[int, list[int]]:
    """Each building's news since its last job. After an outage a measurement may lie between two pieces of it."""
    found = {state.building_id: [state.news_event_id] for state in states if state.news_event_id}
    if busy := {s.building_id: s for s in states if s.news_event_id not in (None, s.event_id)}:
        span = {"first": min(s.news_event_id for s in busy.values()), "last": max(s.event_id for s in busy.values())}
        for event in run(connection, "assessment.building_events", ids=list(busy), **span):
            if busy[event.row_id].news_event_id < event.id <= busy[event.row_id].event_id and is_news(event, rules):
                found[event.row_id].append(event.id)
    return found


def blind_sites(connection: Connection, building_ids: Sequence[int]) -> list[Row[Any]]:
    """Each building with the incomputable sites near it. Their shares are unknown, so they must measure."""
    return list(run(connection, "assessment.incomputable_near", ids=list(building_ids))) if building_ids else []
