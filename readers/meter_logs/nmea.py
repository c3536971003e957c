"""Reads positions as GPS receivers give them: the RMC and GGA sentences of NMEA 0183, from any talker."""

import re
from datetime import date, time
from functools import lru_cache, reduce
from operator import xor
from typing import NamedTuple

from readers.files.messages import Message
from readers.meter_logs.log_text import LogText

_SENTENCE = re.compile(r"\$([A-Z]{2}(?:RMC|GGA),[^*$;]{0,120})(?:\*([0-9A-Fa-f]{2}))?")
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d{1,12})?) ?([NSEW])", re.ASCII)
# The fields of a sentence with nothing missing, at the least.
_FIELD_COUNT = 12
# GGA's qualities for no fix, dead reckoning, manual input and simulation.
_NO_FIX = ("", "0", "6", "7", "8")


class Fix(NamedTuple):
    """A position in degrees, with the time in UTC at which it was found. A GGA sentence has no day."""

    latitude: float
    longitude: float
    utc_time: time
    utc_day: date | None


def fix_in(row: str, number: int, text: LogText) -> Fix | None:
    """The fix in a row of a log; None if its sentence is absent, void or damaged. The last gets a warning."""
    if not (match := _SENTENCE.search(row)):
        return None
    try:
        return _parse(match[1], match[2])
    except ValueError:
        text.warn_at(number, Message("has a damaged GPS sentence, so its sample has no position"))
        return None


def parse_position(latitude: str, longitude: str) -> tuple[float, float] | None:
    """Degrees north and east from degrees and minutes, such as `4038.6918N`. None for zeros, which mean no fix.

    Raises ValueError if they are no position.
    """
    position = _degrees(latitude, "NS", 90), _degrees(longitude, "EW", 180)
    return position if any(position) else None


# A meter that logs several times a second repeats the last sentence.
@lru_cache(maxsize=4)
def _parse(body: str, checksum: str | None) -> Fix | None:
    fields = body.split(",")
    if len(fields) < _FIELD_COUNT:
        raise ValueError("the sentence is cut short")
    is_rmc = fields[0].endswith("RMC")
    if (fields[2] == "V" or fields[12:13] in (["N"], ["E"])) if is_rmc else fields[6] in _NO_FIX:
        return None
    if checksum and int(checksum, 16) != reduce(xor, map(ord, body)):
        raise ValueError("the checksum is wrong")
    latitude, north, longitude, east = fields[3:7] if is_rmc else fields[2:6]
    if (position := parse_position(latitude + north, longitude + east)) is None:
        return None
    day = date(2000 + int(fields[9][4:6]), int(fields[9][2:4]), int(fields[9][:2])) if is_rmc else None
    return Fix(*position, time.fromisoformat(fields[1]).replace(tzinfo=None), day)


def _degrees(text: str, hemispheres: str, most: float) -> float:
    match = _ANGLE.fullmatch(text)
    if not match or match[3] not in hemispheres or (degrees := int(match[1]) + float(match[2]) / 60) > most:
        raise ValueError(f"{text!r} is not in degrees and minutes")
    return round(degrees if match[3] == hemispheres[0] else -degrees, 7)
