"""Errors whose message is written for the person who caused them."""

from collections.abc import Iterable
from difflib import get_close_matches

from exposure.model.messages import Message


class Refused(Exception):
    """The request cannot be met, and the message says why."""


class Incomputable(Refused):
    """An antenna's field cannot be worked out from what is known of it."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A tail for an error message, " (did you mean 'x'?)", with the nearest known word; empty if none is near."""
    nearest = get_close_matches(word, list(known), n=1)
    return Message(" (did you mean {word!r}?)", word=nearest[0]) if nearest else ""
