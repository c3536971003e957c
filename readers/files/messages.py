"""The texts of faults and warnings, kept in a form that can still be translated."""

from collections.abc import Iterable
from difflib import get_close_matches

from exposure.model.messages import Message as Message


def suggestion(word: str, known: Iterable[str]) -> str:
    """A tail for a message, " (did you mean 'x'?)", with the nearest known word; empty if none is near."""
    nearest = get_close_matches(word, list(known), n=1)
    return Message(" (did you mean {word!r}?)", word=nearest[0]) if nearest else ""
