"""Notices as people and programs receive them: in a listing, in a mail, or in a webhook's body."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row

from registry_schema import settings
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from workers.i18n.catalogues import language_or_english
from workers.notifications import rendering

# A digest spells out this many notices, and counts the rest.
MOST_IN_DIGEST = 500


@dataclass(frozen=True)
class Letter:
    id: UUID
    written_at: datetime
    language: str
    counts: dict[str, int]
    notices: Sequence[Json]


def listing(
    connection: Connection,
    site_id: int | None = None,
    operator_id: int | None = None,
    failed: bool = False,
    language: str = "en",
) -> list[Json]:
    rows = run(connection, "notices.listing", site_id=site_id, operator_id=operator_id, failed=failed).mappings()
    zone = settings.time_zone(connection)
    return [
        _notice(row, language)
        | {"at": row["happened_at"].astimezone(zone).isoformat(timespec="seconds")}
        | {"to": [role for role in ("operator", "regulator") if row[f"to_{role}"]]}
        | {"state": row["state"], "deliveries": row["deliveries"]}
        | {"errors": [found["error"] for found in row["deliveries"] if found["error"]]}
        for row in rows
    ]


def letter_of(connection: Connection, message: Row[Any]) -> Letter:
    counts = {row.kind: row.notices for row in run(connection, "notices.counts", ids=message.step_ids)}
    rows = run(connection, "notices.steps", ids=message.step_ids, most=MOST_IN_DIGEST).mappings()
    language = language_or_english(message.language)
    return Letter(message.id, message.written_at, language, counts, [_notice(r, language) for r in rows])


def as_mail(letter: Letter, sender: str, recipient: str) -> EmailMessage:
    """Plain text, so that markup in a name is never more than text."""
    subject, body = rendering.mail(letter.notices, letter.counts, letter.language)
    mail = EmailMessage(SMTP.clone(refold_source="none"))
    mail["From"], mail["To"] = sender, recipient
    if subject.isascii() and "=?" not in subject:
        mail["Subject"] = subject
    else:
        # Given as text, what looks like an encoded word would be decoded, and a line break could hide in one.
        mail.set_raw("Subject", Header(subject, "utf-8", header_name="Subject").encode())
    mail["Message-ID"] = f"<{letter.id}@emfwatch>"
    mail["Date"] = format_datetime(letter.written_at)
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(body, cte="base64" if letter.language != "en" else "quoted-printable")
    mail["Content-Language"] = letter.language
    return mail


def as_json(letter: Letter) -> str:
    data = {"total": sum(letter.counts.values()), "counts": letter.counts, "notices": letter.notices}
    return to_json({"type": "notices", "timestamp": letter.written_at.astimezone(UTC).isoformat(), "data": data})


def _notice(step: Mapping[Any, Any], language: str) -> Json:
    subject, text = rendering.notice(step["kind"], step["site_code"], step["operator"], step["facts"], language)
    return {
        "id": step["id"],
        "at": step["happened_at"].astimezone(UTC).isoformat(timespec="seconds"),
        "kind": step["kind"],
        "site": step["site_code"],
        "operator": step["operator"],
        "subject": subject,
        "text": text,
        "facts": step["facts"],
    }
