"""Lists a site's past in English: its changes with what each led to, and its statuses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, select

from registry_schema import settings
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.history import StatusHistory
from workers.compliance.causes import cause_of
from workers.i18n.catalogues import SOURCE_LANGUAGE
from workers.i18n.translator import Translator
from workers.notifications.facts import load_facts
from workers.notifications.phrases import DECISIONS, REASONS
from workers.notifications.rendering import ENGLISH


@dataclass(frozen=True)
class HistoryLine:
    """A change in English, with the headlines of the history entries that it led to.

    `steps` has those entries for programs: each one's `id`, `kind` and `at`, beside its facts as they are stored.
    """

    at: datetime
    actor: str | None
    change: str
    led_to: Sequence[str]
    steps: Sequence[Json]
    event_id: int | None


def of_site(connection: Connection, site_id: int) -> list[HistoryLine]:
    """The site's changes and statuses, oldest first, in the registry's time zone.

    A history entry that no change caused, such as a deadline that passed, has a line of its own.
    """
    entries = entries_by_event(connection, site_id)
    lines = []
    for event in run(connection, "history.events", site_id=site_id):
        change, actor = _change_and_actor(event, site_id)
        lines.append(_line(event.happened_at, change, entries[event.id], actor, event.id))
    lines += [_line(entry.happened_at, "", [entry]) for entry in entries[None]]
    for row in connection.execute(select(StatusHistory).filter_by(site_id=site_id)):
        lines.append(_line(row.since, f"status: {row.status}" + (f" ({row.reason})" if row.reason else ""), []))
    lines.sort(key=lambda line: line.at)
    time_zone = settings.time_zone(connection)
    return [replace(line, at=line.at.astimezone(time_zone).replace(microsecond=0)) for line in lines]


def entries_by_event(connection: Connection, site_id: int) -> defaultdict[int | None, list[Row[Any]]]:
    """The site's history entries, oldest first, by the id of the event that caused them. None has the uncaused."""
    entries = defaultdict(list)
    for entry in run(connection, "history.entries", site_id=site_id):
        entries[entry.event_id].append(entry)
    return entries


def decision_text(translator: Translator, row: Json) -> str:
    """A regulator's decision in words, with its reason."""
    phrase = DECISIONS["point_withdrawn" if row["point"] else row["kind"]]
    text = translator.phrase(phrase, protocol=row["protocol"], point=row["point"], number=str(row["succession_id"]))
    return f"{text} ({row['reason']})"


def _line(
    at: datetime, change: str, entries: Sequence[Row[Any]], actor: str | None = None, event_id: int | None = None
) -> HistoryLine:
    headlines = [ENGLISH.headline(entry.kind, load_facts(entry.kind, entry.facts)) for entry in entries]
    as_stored = [{"id": entry.id, "kind": entry.kind, "at": entry.happened_at, **entry.facts} for entry in entries]
    return HistoryLine(at, actor, change, headlines, as_stored, event_id)


def _change_and_actor(event: Row[Any], site_id: int) -> tuple[str, str | None]:
    """An event in English, and its author. The author of an edit at a neighbour is not told."""
    if event.table_name in ("protocol", "permit", "declaration", "decision"):
        whose = "" if event.site_id == site_id else f" (of site {event.site})"
        return _document_text(event) + whose, event.actor
    cause = cause_of(event, site_id)
    return ENGLISH.change(cause) + (" in a baseline" if event.baseline else ""), cause.actor


def _document_text(event: Row[Any]) -> str:
    """The protocol, permit, declaration or decision that an event added, in English."""
    row = event.after
    if event.table_name == "protocol":
        verdict = "valid" if row["valid"] else "invalid: " + "; ".join(row["faults"])
        return f"protocol {row['code']} of {row['measured_on']}, {verdict}"
    if event.table_name == "decision":
        return decision_text(Translator(SOURCE_LANGUAGE), row)
    if event.table_name == "permit":
        ranges = [
            f"{row['antennas'][antenna_id]['code']}.{name} from {low:g} to {high:g}"
            for antenna_id, spans in row["ranges"].items()
            for name, (low, high) in spans.items()
        ]
        text = ", ".join(["approved", *ranges])
    else:
        text = f"{REASONS[row['kind']].text} declared for {row['declared_on']}"
    return text + (f" ({row['note']})" if row["note"] else "")
