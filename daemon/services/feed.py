"""The change feed: every committed change to the register, once, in an order from which a reader can resume.

Events' ids will not do as that order, since a transaction with a lower id can commit later. So an event gets its
position only when a reader finds it committed.
"""

from sqlalchemy import Engine

from daemon.access.problems import Problem
from daemon.access.scope import Scope
from daemon.services.models import Event, Feed
from registry_schema.database import repeatable_read, run


def changes(engine: Engine, scope: Scope, limit: int, after: int = 0) -> Feed:
    """Up to `limit` changes beyond the position `after`. An operator gets only those to its own sites."""
    with engine.begin() as connection:
        run(connection, "feed.lock")
        run(connection, "feed.assign_positions")
        last = run(connection, "feed.last_position").scalar_one()
    if after > last:
        raise Problem(409, f"the feed ends at {last}, so position {after} is of another database; start again from 0")
    with repeatable_read(engine) as connection:
        rows = run(connection, "feed.page", after=after, last=last, limit=limit + 1, operator_id=scope.operator_id)
        events = [Event(**row) for row in rows.mappings()]
    has_more = len(events) > limit
    return Feed(items=events[:limit], next=events[limit - 1].position if has_more else last, more=has_more)
