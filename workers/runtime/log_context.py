"""Log lines that carry the ids of change events, from routing to the notice."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from registry_schema.database import run
from registry_schema.models.base import Json

# An import of the whole country must not put all of its events in one line.
_MOST_IDS = 100


def of_events(ids: Iterable[int | None]) -> Json:
    known = sorted({key for key in ids if key is not None})
    more = {"more_events": len(known) - _MOST_IDS, "last_event_id": known[-1]} if len(known) > _MOST_IDS else {}
    return {"event_ids": known[:_MOST_IDS], **more}


@contextmanager
def of_steps(connection: Connection) -> Iterator[Json]:
    """Afterwards it holds the steps that this transaction took meanwhile, if any. Log it once that has committed."""
    line: Json = {}
    latest = run(connection, "history.latest_entry_id").scalar()
    yield line
    if steps := run(connection, "history.own_entries", after=latest).all():
        line |= of_events(step.event_id for step in steps) | {"steps": dict(Counter(step.kind for step in steps))}
