"""Chooses the change event to name as the cause of a result, and describes it for the site's operator."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row

from registry_schema.database import run
from workers.notifications.facts import Cause, Edit

# Text columns that are too long to quote: a wire model's deck, the elevations of terrain, and a bounding box.
_LONG_COLUMNS = ("deck", "elevations", "area")


class _RankedEvent(NamedTuple):
    """A change event. The one that is lowest by `is_baseline`, and then by `order`, is named."""

    is_baseline: bool
    order: int
    event: Row[Any]


class Causes:
    """The change events since a moment that can have altered the field of some sites, or altered some buildings.

    `earliest` prefers the first such event to the last. With `rules_too` false, a change of the rule set or of the
    terrain is no cause, nor is one that only restates a site: these alter what is known, and not what is there.
    """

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
        # A site's events are kept under its id, and the others under their subject and key.
        self._events: dict[object, list[_RankedEvent]] = defaultdict(list)
        for event in run(connection, "compliance.causes", since=since, **among, earliest=earliest, rules_too=rules_too):
            key = event.key if event.subject == "site" else (event.subject, event.key)
            self._events[key].append(_RankedEvent(event.baseline, event.id if earliest else -event.id, event))

    def of(
        self, site_ids: Collection[int], building_event_id: int | None = None, own_id: int | None = None
    ) -> Row[Any] | None:
        """The event to name for a result that depends on these sites and that version of a building, if there is one.

        An event of the site `own_id` is preferred to others', and an event of a baseline comes last.
        """
        keys = ("rules", 0), ("building", building_event_id), *site_ids
        candidates = (ranked for key in keys for ranked in self._events.get(key, ()))
        best = min(candidates, key=attrgetter("is_baseline", "order"), default=None)
        own = [ranked for ranked in self._events.get(own_id, ()) if ranked.event.site_id == own_id]
        if own and best and own[0].is_baseline == best.is_baseline:
            best = own[0]
        return best.event if best else None


def cause_of(event: Row[Any], site_id: int) -> Cause:
    """A change event as that site's operator may see it: of a neighbour's event, only the site and the day."""
    if event.site_id not in (None, site_id) and (event.before or {}).get("site_id") != site_id:
        return Cause(on=event.day, subject="neighbour", name=event.site or "")
    row = event.after or event.before or {}
    name = row["rules"]["name"] if event.table_name == "setting" else row.get("code") or row.get("name") or ""
    cause = Cause(on=event.day, subject=event.table_name, name=name, actor=event.actor)
    if not event.before or not event.after:
        return cause.with_fields(action="added" if event.after else "removed")
    # Footprints, pattern cuts and rule sets are objects or arrays, and too long to quote as well.
    quoted = [
        column
        for column, new in event.after.items()
        if not isinstance(new, dict | list) and column not in _LONG_COLUMNS and new != event.before.get(column)
    ]
    return cause.with_fields(action="changed").with_edit(Edit.of_columns(quoted, event.before, event.after))
