"""Parses numbers as people write them, with either decimal mark and any grouping of thousands."""

import re
from collections.abc import Callable

from readers.files.errors import NeedsMapping
from readers.files.messages import Message

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Such as 1,234 or 1.234, where the mark may be decimal or may group thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# Thousands grouped by spaces or apostrophes.
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
# Thousands grouped by one mark, keyed by the other, which is then the decimal mark.
_GROUPED = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII),
}
# Typographic minus signs, and the full-width signs and digits of East Asian keyboards.
TO_ASCII = str.maketrans("−–＋－，．０１２３４５６７８９", "--+-,.0123456789")
# A number, perhaps with more numbers and a short unit after it.
_NUMERIC = re.compile(r"[\s'<≤+−–-]{0,4}[.,]?\d[\d\s.,°º'′\"″/;:()+×*xхeE-]{0,60}(?:[^\W\d][. ]?|%){0,4}")


class Exact(str):
    """The text of a cell that its file stored as a number. A "." in it is always a decimal point."""

    __slots__ = ()


class Formatted(Exact):
    """A spreadsheet's number with the unit that its format shows, such as "0.04 kW". `stored` is the number alone."""

    stored: str


def parse(text: str, decimal_mark: Callable[[], str | None] = lambda: "") -> float:
    """The number that a cell's text gives. Raises ValueError with the cause.

    `decimal_mark` is called only for a number that may have its thousands grouped, such as 1,234. It gives one of:

    - the table's decimal mark, "." or ",";
    - "" if no cell shows which it is: 1.234 is then a decimal, and 1,234 is refused;
    - None if the table uses both marks: both numbers are then refused.
    """
    digits = text if text.isascii() else text.translate(TO_ASCII)
    if _AMBIGUOUS.fullmatch(digits) and not isinstance(text, Exact):
        mark = decimal_mark()
        if mark is None or (not mark and "," in digits):
            small, large = digits.replace(",", "."), re.sub("[.,]", "", digits)
            cause = Message(
                "{cell!r} could be {small} or {large}; write it so, or set `decimal` in a mapping",
                cell=text,
                small=small,
                large=large,
            )
            raise NeedsMapping(cause, "decimal")
        return float(digits.replace(",", ".") if mark in digits else re.sub("[.,]", "", digits))
    if _PLAIN.fullmatch(digits):
        return float(digits)
    if _SPACED.fullmatch(digits):
        digits = re.sub(r"[\s'’]", "", digits)
    elif own_mark := next((mark for mark, form in _GROUPED.items() if form.fullmatch(digits)), None):
        if (mark := decimal_mark()) and mark != own_mark:
            cause = Message("{cell!r} is not a number if the decimal mark is {mark!r}", cell=text, mark=mark)
            raise NeedsMapping(cause, "decimal")
        digits = digits.replace("," if own_mark == "." else ".", "")
    if not _PLAIN.fullmatch(digits := digits.replace(",", ".")):
        raise ValueError(Message("{cell!r} is not a number", cell=text))
    return float(digits)


def evident_decimal_mark(text: str, is_small: bool = False) -> str | None:
    """The decimal mark of a cell's number, if it can be read in one way only. One that `is_small` is under 1,000."""
    if isinstance(text, Exact):
        return None
    if _AMBIGUOUS.fullmatch(text):
        return text[-4] if is_small else None
    match = re.fullmatch(r"[+-]?(?:\d*|\d{1,3}(?:\s\d{3})+)([.,])\d+", text)
    if match:
        return match[1]
    # A figure within a cell such as 935,2-960,2 or 30,5 m shows it too.
    within = re.search(r"(?<![\d.,])\d+([.,])\d\d?(?![\d.,])", text[:200])
    return next((mark for mark, form in _GROUPED.items() if form.fullmatch(text)), within and within[1])


# Whether a cell holds a figure of some kind, as against a word. It tells rows of records from headings and titles.
looks_numeric = _NUMERIC.fullmatch


def count_numbers(cells: list[str]) -> int:
    """How many of the cells hold figures."""
    return sum(1 for cell in cells if looks_numeric(cell))


def trimmed(text: str) -> str:
    """The text without the spaces around it, including the invisible ones that come with pasted text."""
    return text if isinstance(text, Exact) else text.strip().strip("\u200b\u200e\u200f\ufeff").strip()
