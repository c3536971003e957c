"""Which change to name as the cause of a result."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, Row

from registry_schema.database import run

_RANK = itemgetter(0, 1)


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
        # Each event with its rank; those of sites by the site's id, the others by subject and key.
        self._events: dict[object, list[tuple[bool, int, Row[Any]]]] = defaultdict(list)
        for event in run(connection, "compliance.causes", since=since, **among, earliest=earliest, rules_too=rules_too):
            key = event.key if event.subject == "site" else (event.subject, event.key)
            self._events[key].append((event.baseline, event.id if earliest else -event.id, event))

    def of(
        self, site_ids: Collection[int], building_event_id: int | None = None, own_id: int | None = None
    ) -> Row[Any] | None:
        """The latest event, or the earliest. The own site's come before others', and a baseline's come last."""
        keys = ("rules", 0), ("building", building_event_id), *site_ids
        best = min((ranked for key in keys for ranked in self._events.get(key, ())), key=_RANK, default=None)
        own = [ranked for ranked in self._events.get(own_id, ()) if ranked[2].site_id == own_id]
        if own and best and own[0][0] == best[0]:
            best = own[0]
        return best[2] if best else None
