"""Released functions that worded notices and history, which took and gave dicts where there are now types."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from sqlalchemy import Connection, Row

from emfwatch_compat.adapters.json_results import returning_json
from exposure.model.serialisation import as_json_value
from registry_schema.models.base import Json
from workers.i18n.catalogues import SOURCE_LANGUAGE
from workers.i18n.translator import Translator
from workers.notifications import messages
from workers.notifications.facts import Cause, Edit, Facts, load_facts
from workers.notifications.messages import Message, Notice
from workers.notifications.rendering import ENGLISH, Renderer

# The release asked only for the values that a text quotes. These stand for the rest.
_UNQUOTED = {"violation_id": 0, "obligation_id": 0, "rules": "", "clauses": (), "actor": "", "on": date.min}

listing = returning_json(messages.list_notices)


def _facts(kind: str, facts: Json) -> Facts:
    return load_facts(kind, _UNQUOTED | ({"quotient": 0} if kind == "roof.restricted" else {}) | facts)


def _notices(notices: Sequence[Any]) -> list[Notice]:
    names = Notice.__dataclass_fields__
    return [Notice(**{name: as_json_value(notice).get(name) for name in names}) for notice in notices]


def headline(kind: str, facts: Json, language: str = SOURCE_LANGUAGE) -> str:
    return Renderer(language).headline(kind, _facts(kind, facts))


def notice(kind: str, site: str | None, operator: str | None, facts: Json, language: str) -> tuple[str, str]:
    return Renderer(language).notice(kind, site, operator, _facts(kind, facts))


def mail(notices: Sequence[Json], counts: Mapping[str, int], language: str) -> tuple[str, str]:
    return messages.mail_text(_notices(notices), counts, Translator(language))


def change(found: Json, language: str = SOURCE_LANGUAGE) -> str:
    return Renderer(language).change(Cause.model_validate({"on": date.min} | found))


def cause(found: Json, language: str = SOURCE_LANGUAGE) -> str:
    return Renderer(language).cause(Cause.model_validate(found))


def shown(value: object) -> str:
    return ENGLISH.value(value)


def edits(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    return ENGLISH.edits(Edit(dict(before), dict(after)))


def letter_of(connection: Connection, message: Row[Any]) -> Message:
    loaded = messages.load_message(connection, message)
    return replace(loaded, notices=as_json_value(loaded.notices))


def as_mail(letter: Message, sender: str, recipient: str) -> Any:
    return messages.as_mail(replace(letter, notices=_notices(letter.notices)), sender, recipient)


def plain(self: Any, text: str) -> str:
    """`Speaker.plain`: the text with a label in place of each column's name in an edit."""
    column = r"(?<=[:,] )[a-z][a-z0-9_]+(?= changed from |: б[ыу]ло )"
    return re.sub(column, lambda match: self.field_in_sentence(match[0]), text)
