"""Parses numbers and angles as people write them, with either decimal mark and any grouping of thousands."""

import re
from collections.abc import Callable

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Such as 1,234 or 1.234, where the mark may be decimal or may group thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# Thousands grouped by spaces or apostrophes.
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
# Thousands grouped by one mark, keyed by the other, which is then the decimal mark.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII),
}
_ANGLE_PART = r"(\d+(?:[.,]\d+)?)"
# A sign, degrees, and perhaps minutes and seconds.
_ANGLE = re.compile(
    rf"(-?)\s*{_ANGLE_PART}\s*(?:[°º˚d:\s]\s*(?:{_ANGLE_PART}\s*(?:['′’m:\s]\s*(?:{_ANGLE_PART}\s*(?:''|[\"″”])?)?)?)?)?",
    re.ASCII,
)
# North, south, east and west as they are abbreviated in English, Russian and Ukrainian.
_HEMISPHERE_SIGNS = {
    "latitude": {"n": 1, "s": -1, "сш": 1, "юш": -1, "с": 1, "ю": -1, "пнш": 1, "пдш": -1},
    "longitude": {"e": 1, "w": -1, "е": 1, "вд": 1, "зд": -1, "в": 1, "з": -1, "схд": 1, "зхд": -1},
}


class Exact(str):
    """The text of a cell that its file stored as a number. A "." in it is always a decimal point."""

    __slots__ = ()


def parse(text: str, decimal_mark: Callable[[], str | None] = lambda: "") -> float:
    """The number that a cell's text gives. Raises ValueError with the cause.

    `decimal_mark` is called only for an ambiguous number, such as 1,234 or 1.234. It gives one of:

    - the table's decimal mark, "." or ",";
    - "" if no cell shows which it is: 1.234 is then a decimal, and 1,234 is refused;
    - None if the table uses both marks: both numbers are then refused.
    """
    digits = text.replace("−", "-").replace("–", "-")
    if _AMBIGUOUS.fullmatch(digits) and not isinstance(text, Exact):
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


def evident_decimal_mark(text: str) -> str | None:
    """The decimal mark of a cell's number, if the number can be read in one way only."""
    if isinstance(text, Exact) or _AMBIGUOUS.fullmatch(text):
        return None
    match = re.fullmatch(r"[+-]?(?:\d*|\d{1,3}(?:\s\d{3})+)([.,])\d+", text)
    return match[1] if match else next((mark for mark, form in _GROUPED.items() if form.fullmatch(text)), None)


def parse_degrees(text: str, axis: str) -> float:
    """A latitude or longitude, as `axis` says, in degrees north or east. Raises ValueError with the cause.

    The text is decimal, or in degrees, minutes and seconds, with a sign or a hemisphere.
    """
    if _PLAIN.fullmatch(text):
        return float(text)
    spelled = re.sub(r"\s", " ", text.lower().replace("−", "-").replace("–", "-")).removeprefix("+")
    if _PLAIN.fullmatch(decimal := spelled.replace(",", ".")):
        return float(decimal)
    parts = re.fullmatch(r"([^\W\dº]*)\s*(-?\d.*?)\s*((?:[^\W\dº][. ]*)*)", spelled)
    if not parts or not (angle := _ANGLE.fullmatch(parts[2])):
        raise ValueError(f"{text!r} is not a number, nor degrees, minutes and seconds")
    hemisphere = re.sub(r"[. ]", "", parts[1] + parts[3])
    if hemisphere and hemisphere not in _HEMISPHERE_SIGNS[axis]:
        swapped = any(hemisphere in signs for signs in _HEMISPHERE_SIGNS.values())
        raise ValueError(f"{text!r} is not a {axis}" + "; are latitude and longitude swapped?" * swapped)
    if hemisphere and angle[1]:
        raise ValueError(f"{text!r} has both a sign and a side of the globe")
    values = [float(part.replace(",", ".")) for part in angle.groups()[1:] if part]
    if any(value >= 60 for value in values[1:]) or not all(value.is_integer() for value in values[:-1]):
        raise ValueError(f"{text!r} has minutes or seconds of 60 or more, or a fraction before its last part")
    magnitude = round(sum(value / 60**power for power, value in enumerate(values)), 12)
    return magnitude * (-1 if angle[1] else _HEMISPHERE_SIGNS[axis].get(hemisphere, 1))


def trimmed(text: str) -> str:
    """The text without the spaces around it, including the invisible ones that come with pasted text."""
    return text if isinstance(text, Exact) else text.strip().strip("\u200b\u200e\u200f\ufeff").strip()
