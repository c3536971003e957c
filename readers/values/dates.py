"""Parses dates as people write them. The order of day and month is never guessed from one cell."""

import re
from contextlib import suppress
from datetime import date, time, timedelta
from functools import cache

from readers.files.messages import Message

_TIME = re.compile(r"(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AP]M)?\s*(?:Z|UTC|[+-]\d\d:?\d\d)?$", re.I)
_CLOCK = re.compile(r"(\d\d?)(:\d\d(?::\d\d)?)(?:[.,]\d+)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d:?\d\d)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-./ 年] ?(\d\d?)[-./ 月] ?(\d\d?)[.日]?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-./ ])\s?(\d\d?)\2\s?(\d{4}|\d\d)\.?")
# A spreadsheet's count of days, which it shows for a date whose format has been lost. These are 1954 to 2064.
_SERIAL, _SERIAL_START = re.compile(r"([2-5]\d{4})(?:[.,]\d+)?"), date(1899, 12, 30)
# The languages whose names of months are known.
_LANGUAGES = ("en", "ru", "uk", "de", "fr", "es", "pt", "it", "nl", "pl")


class OrderNeeded(ValueError):
    """The cell is one date if the day comes first, and another if the month does."""


def parse(text: str, order: str | None = None) -> date:
    """The date that a cell's text gives; any time of day is ignored. Raises ValueError with the cause.

    `order` is "dmy" or "mdy". Without it, a date such as 01/02/2024 raises `OrderNeeded`.
    """
    bare = _date_part(text)
    if match := _YEAR_FIRST.fullmatch(bare):
        year, month, day = filter(None, match.groups())
        return _checked_date(text, year, int(month), int(day))
    if match := _YEAR_LAST.fullmatch(bare):
        first, second = int(match[1]), int(match[3])
        if order is None and first != second:
            raise OrderNeeded(
                Message("{cell!r} could have the day or the month first; write it as YYYY-MM-DD", cell=text)
            )
        return _checked_date(text, match[4], *((first, second) if order == "mdy" else (second, first)))
    if match := _SERIAL.fullmatch(bare):
        return _SERIAL_START + timedelta(days=int(match[1]))
    words = re.findall(r"[^\W\d]{3,}", bare.lower())
    months = list(filter(None, map(_month_of, words))) or list(filter(None, (_month_of(word[:3]) for word in words)))
    numbers = re.findall(r"\d+", bare)
    if len(months) == 1 and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        if len(year) in (2, 4) and len(day) <= 2:
            return _checked_date(text, year, months[0], int(day))
    raise ValueError(Message("{cell!r} is not a date; write it as YYYY-MM-DD", cell=text))


def time_part(text: str) -> str:
    """The time of day that follows a date, or nothing."""
    return match[0].lstrip("Tt, ").strip() if (match := _TIME.search(text.strip())) else ""


def parse_time(text: str) -> time:
    """The time of day that a cell's text gives, with its offset from UTC if it has one. Raises ValueError if none."""
    # A spreadsheet may put a date before a time.
    if match := _CLOCK.fullmatch((time_part(text) or text).upper()):
        hour, rest, half, offset = match.groups("")
        hours = int(hour) % 12 + 12 * (half == "PM") if half and int(hour) <= 12 else int(hour)
        with suppress(ValueError):
            return time.fromisoformat(f"{hours:02}{rest}{offset.replace('UTC', 'Z')}")
    raise ValueError(Message("{cell!r} is not a time of day; write it as 14:30", cell=text))


def evident_order(text: str) -> str | None:
    """The order of day and month, "dmy" or "mdy", if this cell shows it.

    A number over 12 shows it, and so do points, since nobody writes the month first with those.
    """
    if not (match := _YEAR_LAST.fullmatch(_date_part(text))):
        return None
    return "mdy" if int(match[3]) > 12 else "dmy" if int(match[1]) > 12 or match[2] == "." else None


def _month_of(word: str) -> int | None:
    """The month whose name starts with the word, unless there are two."""
    months = {month for name, month in _month_names() if name.startswith(word)}
    return months.pop() if len(months) == 1 else None


@cache
def _month_names() -> set[tuple[str, int]]:
    """Each month's names, as Unicode CLDR has them within a date and alone, with its number."""
    from babel import Locale

    return {
        (name.lower(), month)
        for language in _LANGUAGES
        for context in ("format", "stand-alone")
        for month, name in Locale(language).months[context]["wide"].items()
    }


def _date_part(text: str) -> str:
    """The text without a time of day, and without the "г." or "р." that follows a Russian or Ukrainian year."""
    return re.sub(r"\s*[гр]\.?$", "", _TIME.sub("", text.strip()))


def _checked_date(text: str, year: str, month: int, day: int) -> date:
    """The date, if the calendar has it. A year of two digits lies from 1969 to 2068."""
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), month, day)
    except ValueError:
        raise ValueError(Message("{cell!r} is not a day of the calendar", cell=text)) from None
