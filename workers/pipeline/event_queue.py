"""Which change events to route next. Routing holds up every worker, so a pile of them is taken a part at a time."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row

from registry_schema.database import run

EVENTS_AT_ONCE = 4000
SITES_AT_ONCE = 600
# A change to more sites or buildings than this gives way to single edits.
BULK = 50
# However many single edits come, a pile gets its turn after this long.
LONGEST_WAIT_S = 6


@dataclass(frozen=True)
class Intake:
    """Events in order of id. `hurried` has the sites of small edits that came among bulk work."""

    events: list[Row[Any]]
    hurried: list[int]
    is_part_of_pile: bool
    are_some_left: bool


def claim(connection: Connection) -> Intake:
    """Small edits to sites go ahead of a pile, and the pile then waits a moment for their jobs."""
    oldest = run(connection, "routing.oldest_events", most=EVENTS_AT_ONCE, sites=SITES_AT_ONCE).one()
    if not oldest.events:
        return Intake([], [], False, False)
    pile = run(connection, "routing.pile").one()
    ids, hurried, is_part_of_pile = oldest.ids, [], oldest.are_some_left or pile.is_begun
    if oldest.are_some_left or oldest.events > BULK:
        small = run(connection, "routing.small_edits", most=BULK, sites=SITES_AT_ONCE).one()
        # Buildings are placed from their events, so an edit that went ahead might be judged against one that is gone.
        if small.site_ids and not (oldest.are_some_left and run(connection, "routing.any_unrouted_building").scalar()):
            hurried = small.site_ids
        may_wait = oldest.are_some_left and pile.waited_s < LONGEST_WAIT_S
        if may_wait and (hurried or run(connection, "jobs.any_urgent").scalar()):
            ids, is_part_of_pile = small.ids if hurried else None, False
    events = sorted(run(connection, "routing.claim_events", ids=ids), key=lambda event: event.id)
    return Intake(events, hurried, is_part_of_pile, oldest.are_some_left)
