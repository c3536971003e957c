"""Reduces a height or a number of floors, as mappers write it, to the one value that a table's parser takes."""

import re

from readers.tabular.spreadsheets import as_text
from readers.values import units

_ROUGHLY = re.compile(r"^(?:[~≈]|ca\b\.?|approx\w*\.?|about|около|прибл\w*\.?)\s*|\s*\?$", re.IGNORECASE)
_FLOOR_WORDS = re.compile(r"\s*(?:floors?|levels?|stor(?:e?ys?|ies)|эт(?:аж\w*)?|пов(?:ерх\w*)?)\.?$", re.IGNORECASE)
# What stands between the items of a list, or the ends of a range.
_BETWEEN = re.compile(r"\s*[;/]\s*|,\s+|(?<=[^eE\s])\s*(?:[-–—]|\.\.+)\s*(?=\d)")
_ITEM = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)\s*([^\W\d]*|['′])\.?", re.IGNORECASE)
_FEET_AND_INCHES = re.compile(r"(\d+)['′]\s*(\d+(?:\.\d+)?)[\"″]")
_SPELT_FEET_AND_INCHES = re.compile(
    r"(?<!\d)(\d+)\s*(?:['’]|ft\.?|feet)[\s-]*([\d.]+)\s*(?:''|[\"”]|in(?:ch(?:es)?)?\b\.?)"
)
# What programs write for a height that is not known.
_PLACEHOLDERS = (-1, -9, -99, -999, -9999, -32768)
# A cell with no greater number is, in metres or in floors, within the height that is assumed when none is stated.
_HARMLESS = 25


class Unreadable(Exception):
    """A cell states no height, and is within the one that is assumed. `largest` is the greatest number in it, or 0."""

    def __init__(self, largest: float) -> None:
        super().__init__()
        self.largest = largest


def single_value(cell: object, *, is_floors: bool, has_decimal_comma: bool, is_lenient: bool) -> object:
    """The cell itself, or the largest item of its list or range; None if it is a placeholder for no value.

    In a number of floors a comma makes a list, but for ",5". A cell that cannot be read is left for the parser to
    refuse, unless `is_lenient`: a negative one is then None, and one with no large number raises `Unreadable`.
    """
    text = ";".join(map(as_text, cell)) if isinstance(cell, list) else as_text(cell).strip()
    if not text:
        return None
    plain = _FLOOR_WORDS.sub("", text) if is_floors else _SPELT_FEET_AND_INCHES.sub("\\1'\\2\"", text)
    items = _BETWEEN.split(_ROUGHLY.sub("", plain).strip("; "))
    if is_floors and not has_decimal_comma:
        items = [each for item in items for each in ([item] if re.fullmatch(r"\d+,5", item) else item.split(","))]
    # In "30-40 ft", the unit is that of both.
    unit = last[2] if len(items) > 1 and (last := _ITEM.fullmatch(items[-1])) else ""
    items = [f"{item} {unit}" if unit and item[-1:].isdigit() else item for item in items]
    sizes = [size for item in items if (size := size_of(item, is_floors)) is not None]
    if len(sizes) < len(items):
        if is_lenient and (largest := max(map(float, re.findall(r"\d+", text)), default=0)) <= _HARMLESS:
            raise Unreadable(largest)
        return cell
    if (largest := max(sizes)) in _PLACEHOLDERS or (largest < 0 and (is_floors or is_lenient)):
        return None
    return cell if items == [text] and not isinstance(cell, list) else items[sizes.index(largest)]


def size_of(item: str, is_floors: bool) -> float | None:
    """An item's number, in metres if it has a unit; None if it is no number. It serves only to compare items."""
    conversions = {} if is_floors else units.conversions_for("height_m")
    if conversions and (match := _FEET_AND_INCHES.fullmatch(item)):
        return conversions["ft"](float(match[1]) + float(match[2]) / 12)
    if not (match := _ITEM.fullmatch(item)) or (match[2] and match[2].lower() not in conversions):
        return None
    return conversions.get(match[2].lower(), float)(float(match[1].replace(",", ".")))
