"""A site's past: its changes with what each led to, and its status from day to day."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Engine, Row, select

from registry_schema import settings
from registry_schema.database import array_of, run
from registry_schema.models.base import Json
from registry_schema.models.history import HistoryEntry, StatusHistory
from workers.compliance import audit_log
from workers.notifications import rendering


def note_statuses(connection: Connection, site_ids: Collection[int]) -> None:
    """Adds a row for each of these sites whose status is not the one last recorded."""
    run(connection, "routing.lock_shared")
    run(connection, "history.lock_statuses")
    run(connection, "history.note_statuses", ids=array_of(site_ids))


def note_statuses_if_quiet(connection: Connection, site_ids: Collection[int]) -> None:
    """Reading a status costs as much as the backlog is long, so a long one leaves this to the daemon's sweep."""
    if run(connection, "jobs.are_few").scalar():
        note_statuses(connection, site_ids)


def note_all_statuses(engine: Engine) -> None:
    """Looks first and locks afterwards, so that going through a whole country does not hold up routing."""
    with engine.connect() as connection:
        site_ids = run(connection, "history.turned").scalars().all()
    if site_ids:
        with engine.begin() as connection:
            note_statuses(connection, site_ids)


def of_site(connection: Connection, site_id: int) -> list[Json]:
    """Oldest first. What no change caused, such as a date that passed, has an entry of its own."""
    zone, led_to = settings.time_zone(connection), defaultdict(list)

    def entry(
        at: datetime, change: str, taken: list[Row[Any]], actor: str | None = None, event_id: int | None = None
    ) -> Json:
        return {
            "at": at.astimezone(zone).replace(microsecond=0),
            "actor": actor,
            "change": change,
            "led_to": [rendering.headline(step.kind, step.facts) for step in taken],
            "steps": [{"id": step.id, "kind": step.kind, "at": step.happened_at, **step.facts} for step in taken],
            "event_id": event_id,
            "_order": at,
        }

    for step in connection.execute(select(HistoryEntry).filter_by(site_id=site_id).order_by(HistoryEntry.id)):
        led_to[step.event_id].append(step)
    entries = []
    for event in run(connection, "history.events", site_id=site_id):
        if event.table_name in ("protocol", "permit", "declaration"):
            what, actor = _act(event.table_name, event.after), event.actor
            what += "" if event.site_id == site_id else f" (of site {event.site})"
        else:
            cause = audit_log.cause_of(event, site_id)
            what, actor = rendering.change(cause) + " in a baseline" * event.baseline, cause.get("actor")
        entries.append(entry(event.happened_at, what, led_to[event.id], actor, event.id))
    entries += [entry(step.happened_at, "", [step]) for step in led_to[None]]
    for row in connection.execute(select(StatusHistory).filter_by(site_id=site_id)):
        entries.append(entry(row.since, f"status: {row.status}" + (f" ({row.reason})" if row.reason else ""), []))
    entries.sort(key=lambda found: found.pop("_order"))
    return entries


def _act(table: str, row: Json) -> str:
    if table == "protocol":
        verdict = "valid" if row["valid"] else "invalid: " + "; ".join(row["faults"])
        return f"protocol {row['code']} of {row['measured_on']}, {verdict}"
    if table == "permit":
        spans = [
            f"{row['antennas'][key]['code']}.{name} from {low:g} to {high:g}"
            for key, own in row["ranges"].items()
            for name, (low, high) in own.items()
        ]
        what = ", ".join(["approved", *spans])
    else:
        what = f"{row['kind'].replace('_', ' ')} declared for {row['declared_on']}"
    return what + (f" ({row['note']})" if row["note"] else "")
