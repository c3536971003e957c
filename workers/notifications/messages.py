"""Notices as people and programs receive them: in a listing, in a mail, or in a webhook's body.

A notice tells of one history entry. A message is what one contact is sent: one notice, or a digest of several.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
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
from workers.i18n.catalogues import SOURCE_LANGUAGE, language_or_english, language_tag
from workers.i18n.translator import Translator
from workers.notifications import phrases
from workers.notifications.facts import load_facts
from workers.notifications.rendering import Renderer

# A digest spells out this many notices, and counts the rest.
MOST_IN_DIGEST = 500


@dataclass(frozen=True)
class Notice:
    """One history entry in words. `at` is in ISO 8601, and `facts` is the stored JSON, passed on untouched."""

    id: int
    at: str
    kind: str
    site: str | None
    operator: str | None
    subject: str
    text: str
    facts: Json


@dataclass(frozen=True)
class Delivery:
    """How far the message that carries a notice has got with one contact. `error` is that of the last attempt."""

    error: str | None
    state: str
    channel: str
    contact: int
    message: str
    attempts: int


@dataclass(frozen=True)
class ListedNotice(Notice):
    """A notice with the roles that it goes `to`, and its `state`: pending, delivered, failed or no_contact."""

    to: Sequence[str]
    state: str
    deliveries: Sequence[Delivery]
    errors: Sequence[str]


@dataclass(frozen=True)
class Message:
    """What is sent to one contact. `counts` has all of its notices by kind, even those that `notices` leaves out."""

    id: UUID
    written_at: datetime
    language: str
    counts: Mapping[str, int]
    notices: Sequence[Notice]


def list_notices(
    connection: Connection,
    site_id: int | None = None,
    operator_id: int | None = None,
    failed: bool = False,
    language: str = SOURCE_LANGUAGE,
) -> list[ListedNotice]:
    """The notices, oldest first: all, or only a site's, those to an operator, or those that never arrived."""
    rows = run(connection, "notices.listing", site_id=site_id, operator_id=operator_id, failed=failed)
    time_zone, renderer = settings.time_zone(connection), Renderer(language)
    return [_listed_notice(row, renderer, time_zone) for row in rows]


def load_message(connection: Connection, claimed: Row[Any]) -> Message:
    """The message for a row of the query `notices.claim`, in its contact's language."""
    counts = {row.kind: row.notices for row in run(connection, "notices.counts", ids=claimed.step_ids)}
    entries = run(connection, "notices.history_entries", ids=claimed.step_ids, most=MOST_IN_DIGEST)
    language = language_or_english(claimed.language)
    renderer = Renderer(language)
    notices = [_notice(entry, renderer, UTC) for entry in entries]
    return Message(claimed.id, claimed.written_at, language, counts, notices)


def as_mail(message: Message, sender: str, recipient: str) -> EmailMessage:
    """The message as a mail. It is plain text, so that markup in a name is never more than text."""
    translator = Translator(message.language)
    subject, body = mail_text(message.notices, message.counts, translator)
    mail = EmailMessage(SMTP.clone(refold_source="none"))
    mail["From"], mail["To"] = sender, recipient
    if subject.isascii() and "=?" not in subject:
        mail["Subject"] = subject
    else:
        # Given as text, what looks like an encoded word would be decoded, and a line break could hide in one.
        mail.set_raw("Subject", Header(subject, "utf-8", header_name="Subject").encode())
    mail["Message-ID"] = f"<{message.id}@emfwatch>"
    mail["Date"] = format_datetime(message.written_at)
    mail["Auto-Submitted"] = "auto-generated"
    # Quoted-printable triples each byte outside ASCII. The language's own name shows which letters it is written in.
    is_in_ascii = (translator.locale.language_name or "").isascii()
    mail.set_content(body, cte="quoted-printable" if is_in_ascii else "base64")
    mail["Content-Language"] = language_tag(message.language)
    return mail


def as_json(message: Message) -> str:
    """The message as the body of a webhook."""
    data = {"total": sum(message.counts.values()), "counts": message.counts, "notices": message.notices}
    return to_json({"type": "notices", "timestamp": message.written_at.astimezone(UTC).isoformat(), "data": data})


def mail_text(notices: Sequence[Notice], counts: Mapping[str, int], translator: Translator) -> tuple[str, str]:
    """The subject and the body of a mail: the one notice, or a digest that starts with the count of each kind."""
    total = sum(counts.values())
    paragraphs = [f"{notice.text}\n{_reference_line(notice, translator)}" for notice in notices]
    if total == 1:
        return notices[0].subject, paragraphs[0] + "\n"
    # Translators: the subject of a digest. {first} is the subject of its first notice.
    subject = translator.ngettext(
        "{first} (and {count} more)", "{first} (and {count} more)", total - 1, first=notices[0].subject
    )
    summary = "\n".join(translator.phrase(phrases.DIGEST_COUNTS[kind], count=count) for kind, count in counts.items())
    if total > len(notices):
        omitted = translator.ngettext(
            "Not shown here: {count}. The command “emfwatch notices” lists them all.",
            "Not shown here: {count}. The command “emfwatch notices” lists them all.",
            total - len(notices),
        )
        paragraphs.append(omitted)
    return subject, "\n\n".join([summary, *paragraphs]) + "\n"


def _reference_line(notice: Notice, translator: Translator) -> str:
    moment = f"{datetime.fromisoformat(notice.at):%Y-%m-%d %H:%M}"
    return translator.pgettext("notice", "Notice {id} of {moment} UTC", id=notice.id, moment=moment)


def _notice(entry: Row[Any], renderer: Renderer, time_zone: tzinfo) -> Notice:
    subject, text = renderer.notice(entry.kind, entry.site_code, entry.operator, load_facts(entry.kind, entry.facts))
    at = entry.happened_at.astimezone(time_zone).isoformat(timespec="seconds")
    return Notice(entry.id, at, entry.kind, entry.site_code, entry.operator, subject, text, entry.facts)


def _listed_notice(row: Row[Any], renderer: Renderer, time_zone: tzinfo) -> ListedNotice:
    deliveries = [Delivery(**delivery) for delivery in row.deliveries]
    return ListedNotice(
        **vars(_notice(row, renderer, time_zone)),
        to=[role for role, is_told in (("operator", row.to_operator), ("regulator", row.to_regulator)) if is_told],
        state=row.state,
        deliveries=deliveries,
        errors=[delivery.error for delivery in deliveries if delivery.error],
    )
