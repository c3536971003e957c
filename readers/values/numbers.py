"""Numbers and angles as people write them."""

import re
from collections.abc import Callable

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII),
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"(-?)\s*{_PART}\s*(?:[°º˚d:\s]\s*(?:{_PART}\s*(?:['′’m:\s]\s*(?:{_PART}\s*(?:''|[\"″”])?)?)?)?)?", re.ASCII
)
_SIDES = {
    "latitude": {"n": 1, "s": -1, "сш": 1, "юш": -1, "с": 1, "ю": -1, "пнш": 1, "пдш": -1},
    "longitude": {"e": 1, "w": -1, "е": 1, "вд": 1, "зд": -1, "в": 1, "з": -1, "схд": 1, "зхд": -1},
}


class Exact(str):
    """A number that its file held as a number, so that its point is surely a decimal point."""

    __slots__ = ()


def parse(text: str, decimal_mark: Callable[[], str | None] = lambda: "") -> float:
    """`decimal_mark` is asked only about the likes of 1,234. It gives "" if nothing shows it, None if both are used."""
    digits = text.replace("−", "-").replace("–", "-")
    if _EITHER.fullmatch(digits) and not isinstance(text, Exact):
        mark = decimal_mark()
        if mark is None or (not mark and "," in digits):
            small, large = digits.replace(",", "."), re.sub("[.,]", "", digits)
            raise ValueError(f"{text!r} could be {small} or {large}; write it so, or set `decimal` in a mapping")
        return float(digits.replace(",", ".") if mark in digits else re.sub("[.,]", "", digits))
    if _PLAIN.fullmatch(digits):
        return float(digits)
    if _SPACED.fullmatch(digits):
        digits = re.sub(r"[\s'’]", "", digits)
    elif _GROUPED["."].fullmatch(digits):
        digits = digits.replace(",", "")
    elif _GROUPED[","].fullmatch(digits):
        digits = digits.replace(".", "")
    if not _PLAIN.fullmatch(digits := digits.replace(",", ".")):
        raise ValueError(f"{text!r} is not a number")
    return float(digits)


def mark_shown(text: str) -> str | None:
    """The decimal mark, if this cell can be read in one way only."""
    if isinstance(text, Exact) or _EITHER.fullmatch(text):
        return None
    match = re.fullmatch(r"[+-]?(?:\d*|\d{1,3}(?:\s\d{3})+)([.,])\d+", text)
    return match[1] if match else next((mark for mark, form in _GROUPED.items() if form.fullmatch(text)), None)


def degrees(text: str, axis: str) -> float:
    """A latitude or longitude: decimal, or in degrees, minutes and seconds, with a sign or a side of the globe."""
    if _PLAIN.fullmatch(text):
        return float(text)
    spelled = re.sub(r"\s", " ", text.lower().replace("−", "-").replace("–", "-")).removeprefix("+")
    if _PLAIN.fullmatch(decimal := spelled.replace(",", ".")):
        return float(decimal)
    parts = re.fullmatch(r"([^\W\dº]*)\s*(-?\d.*?)\s*((?:[^\W\dº][. ]*)*)", spelled)
    if not parts or not (angle := _ANGLE.fullmatch(parts[2])):
        raise ValueError(f"{text!r} is not a number, nor degrees, minutes and seconds")
    side = re.sub(r"[. ]", "", parts[1] + parts[3])
    if side and side not in _SIDES[axis]:
        swapped = any(side in sides for sides in _SIDES.values())
        raise ValueError(f"{text!r} is not a {axis}" + "; are latitude and longitude swapped?" * swapped)
    if side and angle[1]:
        raise ValueError(f"{text!r} has both a sign and a side of the globe")
    values = [float(part.replace(",", ".")) for part in angle.groups()[1:] if part]
    if any(value >= 60 for value in values[1:]) or not all(value.is_integer() for value in values[:-1]):
        raise ValueError(f"{text!r} has minutes or seconds that cannot be")
    size = round(sum(value / 60**place for place, value in enumerate(values)), 12)
    return size * (-1 if angle[1] else _SIDES[axis].get(side, 1))


def trimmed(text: str) -> str:
    """Without the spaces, seen or not, that come with pasted text."""
    return text if isinstance(text, Exact) else text.strip().strip("\u200b\u200e\u200f\ufeff").strip()
