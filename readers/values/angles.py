"""Parses latitudes and longitudes: decimal, or in degrees, minutes and seconds, with a sign or a side of the globe."""

import re

from readers.files.messages import Message
from readers.values.numbers import TO_ASCII

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+|\d*\.\d+[eE][+-]?\d+|\d+[eE][+-]\d+)", re.ASCII)
_PART = r"(\d+(?:[.,]\d+)?)"
# A sign, degrees, and perhaps minutes and seconds.
_ANGLE = re.compile(
    rf"(-?)\s*{_PART}\s*(?:[°º˚d:\s-]\s*(?:{_PART}\s*(?:['′’´m:\s-]\s*(?:{_PART}\s*(?:''|′′|’’|[\"″”])?)?)?)?)?",
    re.ASCII,
)
_LETTERS = r"((?:[^\W\dº][. ]*){0,8})"
_SIDES_AND_ANGLE = re.compile(rf"{_LETTERS}(-?\d.*?)\s*{_LETTERS}")
# As in 55N30 15, where the side stands for the sign of degrees.
_SIDE_INSIDE = re.compile(r"(\d{1,3}) ?([nsew]) ?(\d\d?)(?: ?(\d\d(?:[.,]\d+)?))?")
# As in 54.30.15, and in 543015N, where the side shows that it is no plain number.
_PACKED = re.compile(r"(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?) ?([nsew]?)|(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?) ?([nsew])")
_WORDS = {r"град\w*\.?|deg\w*\.?": "°", r"мин\w*\.?|хв\w*\.?|min\w*\.?": "'", r"сек\w*\.?|sec\w*\.?": '"'}
_MAX_LENGTH = 80
# North, south, east and west as they are written in English, Russian and Ukrainian.
_SIDE_SIGNS = {
    axis: dict.fromkeys(positive.split(), 1) | dict.fromkeys(negative.split(), -1)
    for axis, positive, negative in (
        ("latitude", "n north сш с пнш пн", "s south юш ю пдш пд"),
        ("longitude", "e east е вд в схд сх", "w west зд з зхд зх"),
    )
}


def side_sign(text: str, axis: str) -> int | None:
    """1 if the text names the north or the east, as `axis` says, -1 for the south or the west, and otherwise None."""
    return _SIDE_SIGNS[axis].get(re.sub(r"[.\s]", "", text.lower()))


def parse_degrees(text: str, axis: str, sign: int | None = None) -> float:
    """A latitude or longitude, as `axis` says, in degrees north or east. Raises ValueError with the cause.

    `sign` is that of the side of the globe, if it is stated outside the text.
    """
    if sign is None and _DECIMAL.fullmatch(text):
        return float(text)
    degrees, side = _degrees_and_side(text)
    own_sign = side_sign(side, axis)
    if side and own_sign is None:
        if any(side_sign(side, other) for other in _SIDE_SIGNS):
            raise ValueError(Message("{cell!r} is of the other axis; are latitude and longitude swapped?", cell=text))
        raise _not_an_angle(text)
    if side and degrees < 0:
        raise ValueError(Message("{cell!r} has both a sign and a side of the globe", cell=text))
    if sign and (own_sign or (-1 if degrees < 0 else sign)) != sign:
        raise ValueError(Message("{cell!r} is on the other side of the globe from the one that is stated", cell=text))
    return degrees if degrees < 0 else degrees * (own_sign or sign or 1)


def _degrees_and_side(text: str) -> tuple[float, str]:
    """The angle with the sign that is written, and the letters around it."""
    spelled = re.sub(r"\s+", " ", text.lower().translate(TO_ASCII)).removeprefix("+")
    if _DECIMAL.fullmatch(decimal := spelled.replace(",", ".")):
        return float(decimal), ""
    spelled = re.sub(r"(?<=\d)[оo](?= ?\d)", "°", spelled.replace("`", "'"))
    if packed := _PACKED.fullmatch(spelled):
        spelled = " ".join(filter(None, packed.groups()))
    for word, mark in _WORDS.items():
        spelled = re.sub(word, mark, spelled)
    if inside := _SIDE_INSIDE.fullmatch(re.sub("['′\"″]", " ", spelled).strip()):
        spelled = f"{inside[1]} {inside[3]} {inside[4] or ''}{inside[2]}"
    parts = _SIDES_AND_ANGLE.fullmatch(spelled) if len(spelled) <= _MAX_LENGTH else None
    if not parts or not (angle := _ANGLE.fullmatch(parts[2])):
        raise _not_an_angle(text)
    if "m" in parts[2] and parts[3] == "s":
        raise ValueError(Message("{cell!r} ends in an s that could be seconds or south", cell=text))
    values = [float(part.replace(",", ".")) for part in angle.groups()[1:] if part]
    if any(value >= 60 for value in values[1:]) or not all(value.is_integer() for value in values[:-1]):
        cause = Message("{cell!r} has minutes or seconds of 60 or more, or a fraction before its last part", cell=text)
        raise ValueError(cause)
    magnitude = round(sum(value / 60**power for power, value in enumerate(values)), 12)
    return -magnitude if angle[1] else magnitude, parts[1] + parts[3]


def _not_an_angle(text: str) -> ValueError:
    return ValueError(Message("{cell!r} is not a number, nor degrees, minutes and seconds", cell=text))
