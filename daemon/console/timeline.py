"""The timeline on a site's page: its latest changes with what each led to, in the reader's language."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row

from daemon.access.permissions import RequestContext
from daemon.console.i18n import PageTranslator
from registry_schema.database import run
from workers.compliance import history
from workers.compliance.causes import cause_of
from workers.notifications.facts import Cause, load_facts
from workers.user_tasks import redaction

MOST_ENTRIES = 40


@dataclass(frozen=True)
class TimelineEntry:
    """The changes that one transaction made, and the headlines of the history entries that they led to."""

    at: datetime
    actor: str | None
    changes: list[str] = field(default_factory=list)
    led_to: list[str] = field(default_factory=list)


def latest_entries(
    connection: Connection, context: RequestContext, site_id: int, translator: PageTranslator
) -> list[TimelineEntry]:
    """The site's timeline, newest first. An operator sees neither the site nor the author of a neighbour's change."""
    renderer, history_entries = translator.renderer, history.entries_by_event(connection, site_id)

    def headline(row: Row[Any]) -> str:
        return renderer.headline(row.kind, load_facts(row.kind, row.facts))

    by_transaction: dict[int, TimelineEntry] = {}
    for event in run(connection, "history.events", site_id=site_id):
        if context.operator is not None and event.site_id not in (None, site_id):
            actor, change = None, renderer.change(Cause(on=event.day, subject="neighbour", name=redaction.REDACTED))
        else:
            actor, change = event.actor, _change_text(event, site_id, translator)
        entry = by_transaction.setdefault(event.batch, TimelineEntry(event.happened_at, actor))
        entry.changes.append(change)
        entry.led_to.extend(map(headline, history_entries[event.id]))
    # What no change caused, such as a deadline that passed, stands by itself.
    uncaused = [TimelineEntry(row.happened_at, None, [headline(row)]) for row in history_entries[None]]
    return sorted([*uncaused, *by_transaction.values()], key=lambda entry: entry.at, reverse=True)[:MOST_ENTRIES]


def _change_text(event: Row[Any], site_id: int, translator: PageTranslator) -> str:
    """A change event in words: a protocol, a permit, a declaration, a decision, or an edit of the register."""
    row = event.after
    if event.table_name == "protocol":
        day = translator.day(row["measured_on"])
        if row["valid"]:
            return translator.gettext("protocol {code} of {day}, valid", code=row["code"], day=day)
        return translator.gettext("protocol {code} of {day}, invalid", code=row["code"], day=day)
    if event.table_name == "decision":
        return history.decision_text(translator.renderer.translator, row)
    if event.table_name == "permit":
        text = translator.gettext("site approved")
    elif event.table_name == "declaration":
        text = translator.term("declared", row["kind"])
    else:
        return translator.renderer.change(cause_of(event, site_id))
    return f"{text} ({row['note']})" if row["note"] else text
