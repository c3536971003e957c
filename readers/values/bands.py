"""Reads a band, such as 1805-1880, that is given in place of an antenna's frequency."""

import re
from collections.abc import Callable

from readers.values.parsers import Band

_BAND = re.compile(r"(\d[\d\s.,]*?)\s*(?:[-–—…]|\.{2,3})\s*(\d[\d\s.,]*)")


def parse_band(text: str, parse_mhz: Callable[[str], float]) -> Band | None:
    """The band that the text gives, or None if it is not written as one. `parse_mhz` reads each end."""
    if (match := _BAND.fullmatch(text)) is None:
        return None
    low, high = (parse_mhz(end.strip()) for end in match.groups())
    if low > high:
        raise ValueError(f"{text!r} is not a band from a lower frequency to a higher")
    return Band(low, high)


def band_fields(band: Band) -> dict[str, float]:
    """The fields of an antenna that hold the band. `frequency_mhz` is its lower edge, until it is judged."""
    return {"frequency_mhz": band.low_mhz, "band_low_mhz": band.low_mhz, "band_high_mhz": band.high_mhz}
