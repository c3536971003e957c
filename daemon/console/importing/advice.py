"""The readers' advice on what to write in a mapping. In the console the form takes the place of that."""

import tomllib
from dataclasses import replace

from readers.files.messages import Message
from readers.tabular.mappings import advice
from workers.i18n.stored_texts import StoredText, stored

_ADVICE = stored(advice("", "")).template
_IN_THE_FORM = stored(Message("say so in the form"))


def for_the_form(text: StoredText) -> StoredText:
    """The text, pointing to the form wherever it gives a line of TOML."""
    if text.template == _ADVICE:
        return _IN_THE_FORM
    values = (text.values or {}).items()
    return replace(text, values={name: for_the_form(v) if isinstance(v, StoredText) else v for name, v in values})


def advised_list(text: StoredText, key: str) -> list[str]:
    """The list that a text advises for one of a mapping's keys; empty if it advises none."""
    values = text.values or {}
    if text.template == _ADVICE:
        try:
            return list(tomllib.loads(str(values["line"])).get(key, ()))
        except tomllib.TOMLDecodeError:
            return []
    return [item for value in values.values() if isinstance(value, StoredText) for item in advised_list(value, key)]
