"""Which change to name as the cause of a result."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row

from registry_schema.database import run


class Causes:
    """The changes since a moment that can have altered some sites' field, or some buildings."""

    def __init__(
        self,
        connection: Connection,
        since: datetime,
        site_ids: Collection[int],
        building_event_ids: Collection[int | None] = (),
        *,
        earliest: bool = False,
        rules_too: bool = True,
    ) -> None:
        among = {"site_ids": list(site_ids), "building_event_ids": [key for key in building_event_ids if key]}
        self._direction = 1 if earliest else -1
        self._events: dict[tuple[str, int], list[Row[Any]]] = defaultdict(list)
        for event in run(connection, "duties.causes", since=since, **among, earliest=earliest, rules_too=rules_too):
            self._events[event.subject, event.key].append(event)

    def of(
        self, site_ids: Collection[int], building_event_id: int | None = None, own_id: int | None = None
    ) -> Row[Any] | None:
        """The latest event, or the earliest. The own site's come before others', and a baseline's come last."""
        keys = [("rules", 0), ("building", building_event_id or 0), *(("site", key) for key in site_ids)]
        return min(
            (event for key in keys for event in self._events.get(key, ())),
            key=lambda event: (event.baseline, own_id is None or event.site_id != own_id, self._direction * event.id),
            default=None,
        )
