"""One cell's text to one checked value. Each parser raises ValueError with the cause."""

import re
from collections.abc import Callable
from datetime import date

from exposure.domains import MAX_CODE_LENGTH, Span
from exposure.errors import suggestion

Parser = Callable[[str], object]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def number(span: Span) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{text!r} is not a number")
        if float(text) not in span:
            raise ValueError(f"{text} is out of range: it must be {span}")
        return float(text)

    return parse


def whole_number(span: Span) -> Callable[[str], int]:
    def parse(text: str) -> int:
        value = number(span)(text)
        if not value.is_integer():
            raise ValueError(f"{text} is not a whole number")
        return int(value)

    return parse


def choice(known: tuple[str, ...]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in known:
            raise ValueError(f"{text!r} is not one of {', '.join(known)}{suggestion(text.lower(), known)}")
        return text.lower()

    return parse


def truth(text: str) -> bool:
    if text.lower() not in _TRUTH:
        raise ValueError(f"{text!r} is neither true nor false")
    return _TRUTH[text.lower()]


def code(text: str) -> str:
    if len(text) > MAX_CODE_LENGTH:
        raise ValueError(f"is {len(text)} characters long; the most is {MAX_CODE_LENGTH}")
    return text


def past_date(today: date) -> Callable[[str], date]:
    def parse(text: str) -> date:
        try:
            day = date.fromisoformat(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a date in the form YYYY-MM-DD") from None
        if day > today:
            raise ValueError(f"{day} is in the future")
        return day

    return parse
