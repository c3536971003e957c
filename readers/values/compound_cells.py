"""Takes apart the cells that hold more than one number, as sanitary approvals and site surveys write them."""

import re
from dataclasses import dataclass

_TIMES = re.compile(r"([^xх×*]+?)\s*[xх×*]\s*(\d[^xх×*]*)", re.IGNORECASE)
_GROUND_AND_ROOF = re.compile(r"([^/()]+?)\s*(?:/\s*([^/()]+)|\(([^/()]+)\))")
_ALL_ROUND = re.compile(
    r"0\s*°?\s*(?:[-–—…÷]|\.{2,3})\s*360\s*°?|omni(?:-?directional)?|омни|nd|non-?directional|"
    r"кругов(?:ая|ой|а)|(?:не|все)(?:направленная|спрямована)",
    re.IGNORECASE,
)
# One comma with no space after it is a decimal mark.
_SEPARATOR = re.compile(r"\s*(?:[/;|\n]|,\s|(?<=\d)\s*\+)\s*")
_TRAILING_UNIT = re.compile(r"\d\s*([^\W\d]+\.?|°)$")
_MAX_LIST = 64
_MAX_LENGTH = 1000
# In a product such as 43x2, a number up to this is the count of carriers if the other is larger.
_MAX_USUAL_COUNT = 16


@dataclass(frozen=True)
class Carriers:
    """A power that was written with its number of carriers, such as `2x20`."""

    count: int
    each_w: float


def count_and_power(text: str, in_decibels: bool) -> tuple[int, str] | None:
    """The number of carriers and the text of the power of each, if the cell is a product such as 2x20 or 20 W x 2.

    In decibels the order changes the total, so the count is the smaller number, which gives the larger total.
    """
    if len(text) > _MAX_LENGTH or not (match := _TIMES.fullmatch(text)):
        return None
    options = [(int(count), power) for count, power in (match.groups(), match.groups()[::-1]) if count.isdecimal()]
    if not options or (options[0][0] <= _MAX_USUAL_COUNT and not in_decibels):
        return options[0] if options else None
    return min(options)


def ground_and_roof(text: str) -> tuple[str, str] | None:
    """The texts of the heights above the ground and above the roof, if the cell is such as 28/4, 28(4) or 28/-."""
    match = _GROUND_AND_ROOF.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    return (match[1], (match[2] or match[3]).strip()) if match else None


def is_all_round(text: str) -> bool:
    """Whether the cell says that an antenna has no azimuth, as `0-360` and `omni` do."""
    return _ALL_ROUND.fullmatch(text) is not None


def items_of(text: str, at_one_comma: bool = False) -> list[str]:
    """The items of a list such as 900/1800 or 60; 180; 300, or the text alone if it is no list.

    A unit after the last item is given to each, so that 43/46 dBm does not start with 43 watts.
    `at_one_comma` says that 900,1800 is a list too.
    """
    if len(text) > _MAX_LENGTH:
        return [text]
    is_comma_list = re.fullmatch(r"\d+(,\d+)+" if at_one_comma else r"\d+(,\d+){2,}", text)
    items = text.split(",") if is_comma_list else _SEPARATOR.split(text.strip())
    if not 1 < len(items) <= _MAX_LIST or not all(item in ("-", "–", "—") or re.search(r"\d", item) for item in items):
        return [text]
    unit = _TRAILING_UNIT.search(items[-1])
    return [f"{item} {unit[1]}" if unit and item[-1].isdigit() else item for item in items]
