"""The texts of faults and warnings, kept in a form that can still be translated."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class Message(str):
    """An English text that remembers its template and its values, so that it can be rendered in another language.

    `Message("{cell!r} is not a number", cell=text)` equals the filled-in text. The template must be a literal, since
    the catalogues are made from the source. A value may be another `Message`. Joining one to other text, or slicing it,
    gives plain English.
    """

    template: str
    values: dict[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        message = super().__new__(cls, template.format_map(values))
        message.template, message.values = template, values
        return message

    def __str__(self) -> str:
        # So that `str(error)` of an exception that was raised with a message is still that message.
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, object]]:
        return (self.template,), self.values


def suggestion(word: str, known: Iterable[str]) -> str:
    """A tail for a message, " (did you mean 'x'?)", with the nearest known word; empty if none is near."""
    nearest = get_close_matches(word, list(known), n=1)
    return Message(" (did you mean {word!r}?)", word=nearest[0]) if nearest else ""
