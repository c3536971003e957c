"""Picks the change events that `routing` is to handle next.

Routing holds up every worker, so a backlog of events, as from a large import, is claimed a part at a time. Small edits
go ahead of the backlog, so that whoever changes one antenna need not wait for somebody else's import.
"""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row

from registry_schema.database import run

# One routing takes at most this many events, of at most this many sites.
EVENTS_AT_ONCE = 4000
SITES_AT_ONCE = 600
# A change to more sites and buildings than this is bulk work, whose jobs give way to those of small edits.
BULK_THRESHOLD = 50
# However many small edits come, the next part of a backlog is routed after this long.
LONGEST_WAIT_S = 6


@dataclass(frozen=True)
class ClaimedEvents:
    """The events for one routing, in order of id.

    `priority_site_ids` are the sites of small edits that came among bulk work. `is_part_of_backlog` makes even a few
    events bulk work, because they are a part of many. `are_some_left` says that the backlog needs another routing.
    """

    events: list[Row[Any]]
    priority_site_ids: list[int]
    is_part_of_backlog: bool
    are_some_left: bool


def claim(connection: Connection) -> ClaimedEvents:
    """Marks the next events as handled, and gives them. If the transaction fails, they are unrouted again.

    These are the oldest events, unless a backlog is waiting. Then small edits to sites go first, and no event at all is
    claimed while the jobs of such edits are still queued, until the backlog has waited for `LONGEST_WAIT_S`.
    """
    oldest = run(connection, "routing.oldest_events", max_events=EVENTS_AT_ONCE, max_sites=SITES_AT_ONCE).one()
    if not oldest.events:
        return ClaimedEvents([], [], False, False)
    backlog = run(connection, "routing.backlog_progress").one()
    event_ids, priority_site_ids = oldest.ids, []
    is_part_of_backlog = oldest.are_some_left or backlog.is_begun
    if oldest.are_some_left or oldest.events > BULK_THRESHOLD:
        small = run(connection, "routing.small_edits", max_events=BULK_THRESHOLD, max_sites=SITES_AT_ONCE).one()
        # Buildings are placed from their events, so an edit that went ahead might be judged against one that is gone.
        if small.site_ids and not (oldest.are_some_left and run(connection, "routing.any_unrouted_building").scalar()):
            priority_site_ids = small.site_ids
        backlog_may_wait = oldest.are_some_left and backlog.waited_s < LONGEST_WAIT_S
        if backlog_may_wait and (priority_site_ids or run(connection, "jobs.any_urgent").scalar()):
            event_ids, is_part_of_backlog = small.ids if priority_site_ids else None, False
    events = sorted(run(connection, "routing.claim_events", ids=event_ids), key=lambda event: event.id)
    return ClaimedEvents(events, priority_site_ids, is_part_of_backlog, oldest.are_some_left)
