"""A site's latest changes with what each led to, in the reader's language."""

from collections import defaultdict
from typing import Any

from sqlalchemy import Connection, Row, select

from daemon.access.permissions import RequestContext
from daemon.console.i18n import PageTranslator
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.history import HistoryEntry
from workers.compliance import audit_log
from workers.notifications import rendering
from workers.user_tasks import redaction

MOST_ENTRIES = 40


def of_site(connection: Connection, context: RequestContext, site_id: int, translator: PageTranslator) -> list[Json]:
    """Newest first. What one transaction did is one entry."""
    led_to, entries = defaultdict(list), []
    for step in connection.execute(select(HistoryEntry).filter_by(site_id=site_id).order_by(HistoryEntry.id)):
        headline = rendering.headline(step.kind, step.facts, translator.language)
        if step.event_id is None:
            entries.append({"at": step.happened_at, "actor": None, "changes": [headline], "led_to": []})
        else:
            led_to[step.event_id].append(headline)
    batches: dict[int, Json] = {}
    for event in run(connection, "history.events", site_id=site_id):
        is_hidden = context.operator is not None and event.site_id not in (None, site_id)
        cause = {"subject": "neighbour", "name": redaction.REDACTED} if is_hidden else None
        what = rendering.change(cause, translator.language) if cause else _change(event, site_id, translator)
        blank = {"at": event.happened_at, "actor": None if is_hidden else event.actor, "changes": [], "led_to": []}
        entry = batches.setdefault(event.batch, blank)
        entry["changes"].append(what)
        entry["led_to"] += led_to[event.id]
    return sorted([*entries, *batches.values()], key=lambda entry: entry["at"], reverse=True)[:MOST_ENTRIES]


def _change(event: Row[Any], site_id: int, translator: PageTranslator) -> str:
    row = event.after
    if event.table_name == "protocol":
        verdict = translator.gettext("valid") if row["valid"] else translator.gettext("invalid")
        said = translator.gettext("protocol {code} of {day}", code=row["code"], day=translator.day(row["measured_on"]))
        return f"{said}, {verdict}"
    if event.table_name in ("permit", "declaration"):
        what = (
            translator.gettext("site approved")
            if event.table_name == "permit"
            else translator.term("declared", row["kind"])
        )
        return what + (f" ({row['note']})" if row["note"] else "")
    return translator.plain(rendering.change(audit_log.cause_of(event, site_id), translator.language))
