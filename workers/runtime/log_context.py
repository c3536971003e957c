"""Fields for log lines that carry the ids of change events, so that a change can be followed from routing to notice."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypedDict

from sqlalchemy import Connection

from registry_schema.database import run

# An import of the whole country must not put all of its events in one line.
_MAX_IDS = 100


class LogFields(TypedDict, total=False):
    """Keyword arguments for the logger. `steps` counts history entries by kind."""

    event_ids: list[int]
    more_events: int
    last_event_id: int
    steps: dict[str, int]


def of_events(ids: Iterable[int | None]) -> LogFields:
    """The fields that name these events. Of very many, they give the first ids, a count of the rest, and the last."""
    event_ids = sorted({event_id for event_id in ids if event_id is not None})
    if len(event_ids) <= _MAX_IDS:
        return {"event_ids": event_ids}
    return {"event_ids": event_ids[:_MAX_IDS], "more_events": len(event_ids) - _MAX_IDS, "last_event_id": event_ids[-1]}


@contextmanager
def of_history_entries(connection: Connection) -> Iterator[LogFields]:
    """Gives empty fields, and at the end of the block fills them with the history entries that the block has made.

    Log them only once the transaction has committed.
    """
    fields: LogFields = {}
    latest_id = run(connection, "history.latest_entry_id").scalar()
    yield fields
    if entries := run(connection, "history.own_entries", after=latest_id).all():
        fields.update(of_events(entry.event_id for entry in entries))
        fields["steps"] = dict(Counter(entry.kind for entry in entries))
