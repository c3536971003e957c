"""Splits a card's text into its fields, and reads the definitions on an SY card."""

import re
from collections.abc import Collection, Iterator

from exposure.antennas.nec_parsing.expressions import NAME, UNITS, evaluate
from exposure.model.messages import Message

# The number of fields before the wire's radius. There `#12` is a gauge, and anywhere else it starts a comment.
_RADIUS_FIELD = {"GW": 8, "GH": 8, "GA": 5}
_RUN_TOGETHER = re.compile(r"[+-]?\d*\.\d+(e[+-]?\d+)?(-\d*\.\d+(e[+-]?\d+)?)+", re.IGNORECASE)
_COMMENT_AFTER_VALUE = re.compile(r"(?<=[^\s=(*/+-])\s*#")


def fields_of(card: str, text: str, symbols: Collection[str]) -> list[str]:
    """The fields that follow a card's name. Spaces within an expression, as in `h + 2` or `68 ft`, part nothing.

    Raises ValueError with the cause.
    """
    fields: list[str] = []
    after_comma = False
    for word in _split(text, " \t\xa0,"):
        if word == ",":
            # Two commas have an empty field between them.
            fields += ["0"] * after_comma
            after_comma = True
        elif word.strip():
            last = fields[-1] if fields and not after_comma else ""
            is_unit = word.lower() in UNITS and word.lower() not in symbols and (card != "GS" or len(fields) > 2)
            if last and (last[-1] in "+-*/^" or word[0] in "*/^" or word in ("+", "-") or is_unit):
                fields[-1] += f" {word}"
            elif word[0] == "#" and not (word[1:2].isdigit() and len(fields) == _RADIUS_FIELD.get(card)):
                break
            elif _RUN_TOGETHER.fullmatch(word):
                cause = Message("{text!r} may be two fields: part them, or put it in brackets", text=word[:40])
                raise ValueError(cause)
            else:
                fields.append(value := _COMMENT_AFTER_VALUE.split(word)[0])
                if value != word:
                    break
            after_comma = False
    return fields


def has_decimal_comma(text: str) -> bool:
    """Whether a card whose first fields are parted by spaces has a number such as `5,8`, and none with a point."""
    return "." not in text and bool(re.match(r"(\s+[^\s,]+){2,}\s+[+-]?\d+,\d[^\s,]*(\s|$)", text.partition("#")[0]))


def define(text: str, symbols: dict[str, float]) -> None:
    """Adds the symbols of an SY card, such as `h=10, top=h+2`, in order. Raises ValueError with the cause."""
    for part in _split(_COMMENT_AFTER_VALUE.split(text)[0], ","):
        name, equals, expression = part.partition("=")
        if equals and re.fullmatch(NAME, name := name.strip().lower()):
            symbols[name] = evaluate(expression, symbols)
        elif part.strip(", \t"):
            raise ValueError(Message("{text!r} is not a definition such as h=10", text=part.strip()[:40]))


def _split(text: str, separators: str) -> Iterator[str]:
    """The parts of a text and the separators between them, in turn. Nothing in brackets is split."""
    depth = start = 0
    for position, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if depth <= 0 and character in separators:
            yield from (text[start:position], character)
            start = position + 1
    yield text[start:]
