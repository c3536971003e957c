"""Reads a band, such as 1805-1880 or LTE-1800, that is given in place of an antenna's frequency."""

import re
from collections.abc import Callable

from readers.files.messages import Message
from readers.values.parsers import Band

_BAND = re.compile(r"(\d[\d\s.,]*?)\s*(?:[-–—…]|\.{2,3})\s*(\d[\d\s.,]*)")
_SYSTEM = r"(?:e-?)?gsm|dcs|pcs|umts|w?cdma|lte(?:-?[ft]dd)?|nb-?iot|nr|[2-5]g(?: nr)?"
_NAMED_BAND = re.compile(rf"(?:{_SYSTEM})[ _-]?(\d{{3,4}})(?: ?(?:[ft]dd|mhz|мгц))?", re.IGNORECASE)
# What base stations send in, in MHz, by the figure that names the band. Where regions differ, the range takes in all.
_DOWNLINKS_MHZ = {
    "450": (460, 467.5),
    "600": (617, 652),
    "700": (717, 803),
    "800": (791, 894),
    "850": (869, 894),
    "900": (925, 960),
    "1500": (1427, 1518),
    "1800": (1805, 1880),
    "1900": (1930, 1995),
    "2100": (2110, 2170),
    "2300": (2300, 2400),
    "2500": (2496, 2690),
    "2600": (2570, 2690),
    "3500": (3300, 3800),
}


def named_band(text: str) -> Band | None:
    """The downlink band that a name such as GSM900 or LTE-1800 stands for, or None if the text is no such name."""
    match = _NAMED_BAND.fullmatch(text)
    return Band(*map(float, _DOWNLINKS_MHZ[match[1]])) if match and match[1] in _DOWNLINKS_MHZ else None


def parse_band(text: str, parse_mhz: Callable[[str], float]) -> Band | None:
    """The band that the text gives, or None if it is not written as one. `parse_mhz` reads each end."""
    if (match := _BAND.fullmatch(text)) is None:
        return None
    low, high = (parse_mhz(end.strip()) for end in match.groups())
    if low > high:
        raise ValueError(Message("{cell!r} is not a band from a lower frequency to a higher", cell=text))
    return Band(low, high)


def band_fields(band: Band) -> dict[str, float]:
    """The fields of an antenna that hold the band. `frequency_mhz` is its lower edge, until it is judged."""
    return {"frequency_mhz": band.low_mhz, "band_low_mhz": band.low_mhz, "band_high_mhz": band.high_mhz}
