"""Records what changes lead to, and with each step its notice, in the transaction that causes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row

from exposure.regulations.citations import Cited
from registry_schema.database import run, to_json
from registry_schema.models.base import Json

_TO_BOTH = (
    *(f"violation.{turn}" for turn in ("predicted", "confirmed", "cleared", "lapsed", "resolved")),
    *(f"obligation.{turn}" for turn in ("opened", "nearly_due", "overdue")),
)
_LONG = ("deck", "elevations")
_AUDIENCES = {
    "to_operator": [*_TO_BOTH, "roof.restricted"],
    "to_regulator": [*_TO_BOTH, "antenna.power_changed", "antenna.dismantled"],
}


@dataclass(frozen=True)
class Step:
    site_id: int
    kind: str
    facts: Json
    event_id: int | None = None


@dataclass(frozen=True)
class ChangeContext:
    """Why work was owed: changes from `since` on. With `baseline`, they were all arrivals of what already existed."""

    since: datetime
    bulk: bool = False
    baseline: bool = False


def record(connection: Connection, steps: Sequence[Step], bulk: bool = False) -> None:
    if steps:
        run(connection, "history.record", rows=to_json([vars(step) for step in steps]), bulk=bulk, **_AUDIENCES)


def cited(*rules: Cited) -> Json:
    pairs = dict.fromkeys((rule.source, rule.standing) for rule in rules)
    return {"clauses": [{"clause": source, "standing": standing} for source, standing in pairs]}


def cause_of(event: Row[Any], site_id: int) -> Json:
    """An event as that site's operator may see it: of a neighbour's, no more than the site and the day."""
    seen: Json = {"on": event.day.isoformat()}
    if event.site_id not in (None, site_id) and (event.before or {}).get("site_id") != site_id:
        return seen | {"subject": "neighbour", "name": event.site or ""}
    row = event.after or event.before or {}
    name = row["rules"]["name"] if event.table_name == "setting" else row.get("code") or row.get("name") or ""
    seen |= {"subject": event.table_name, "name": name, "actor": event.actor}
    if not event.before or not event.after:
        return seen | {"action": "added" if event.after else "removed"}
    # Shapes, cuts, rule sets, decks and elevations are too long to quote.
    short = {n: new for n, new in event.after.items() if not isinstance(new, dict | list) and n not in _LONG}
    names = [n for n, new in short.items() if new != event.before.get(n)]
    edit = {"before": {n: event.before.get(n) for n in names}, "after": {n: event.after[n] for n in names}}
    return seen | {"action": "changed"} | edit
