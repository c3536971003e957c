"""Keeps a reader's `Message` as JSON, so that it can be shown later in the language of whoever looks."""

import math
from dataclasses import dataclass, field

from exposure.model.serialisation import OMIT_IF_NONE
from readers.files.messages import Message
from workers.i18n.translator import Translator


@dataclass(frozen=True)
class StoredText:
    """A text in English. One that can be translated also has its `template`, and the `values` of that one's fields."""

    text: str
    template: str | None = field(default=None, metadata=OMIT_IF_NONE)
    values: "dict[str, StoredText | str | int | float] | None" = field(default=None, metadata=OMIT_IF_NONE)


def stored(text: str) -> StoredText:
    """The text, with its template and values if it is a `Message`."""
    if not isinstance(text, Message):
        return StoredText(text)
    return StoredText(text, text.template, {name: _stored_value(value) for name, value in text.values.items()})


def _stored_value(value: object) -> StoredText | str | int | float:
    if type(value) is int:
        return value
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    # An exception that was raised with a message gives that message.
    text = str(value)
    return stored(text) if isinstance(text, Message) else text


def translated(text: StoredText, translator: Translator) -> str:
    """The text in the translator's language, or in English if that has no words for it."""
    if text.template is None:
        return text.text
    values = {
        name: translated(value, translator) if isinstance(value, StoredText) else value
        for name, value in (text.values or {}).items()
    }
    try:
        return translator.gettext(text.template, **values)
    except (KeyError, ValueError):
        # A value that was stored as its text no longer suits its field's format.
        return text.text
