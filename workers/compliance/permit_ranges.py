"""The ranges of power, tilt and azimuth that a permit may allow, and whether an antenna is within its permit.

A range of azimuth runs clockwise from its low to its high, and may pass north.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from exposure.model.errors import Refused, suggestion
from exposure.model.records import Antenna
from exposure.model.value_ranges import ANTENNA_RANGES
from workers.compliance.site_changes import changed_fields, is_power_fall

_POWERS = ("power_w", "eirp_w", "erp_w")
# The fields of an antenna that may have a range.
FIELDS = (*_POWERS, "downtilt_deg", "azimuth_deg")
# A range of aim is sampled at about this spacing, in at most `_MOST_STEPS` steps.
_STEPS_DEG = {"downtilt_deg": 2, "azimuth_deg": 10}
_MOST_STEPS = 8
# One antenna's ranges as they are stored: the low and the high, by the name of the field.
Spans = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Range:
    """A range that the regulator allows for one field. With no `antenna` code, it is for all of the site's antennas."""

    field: str
    low: float
    high: float
    antenna: str | None = None


def by_antenna(antennas: Mapping[str, Antenna], ranges: Sequence[Range]) -> dict[str, dict[str, list[float]]]:
    """The spans of each antenna that has a range, under its key in `antennas`.

    A range is refused if it is not valid for its field, or leaves out an antenna's present value.
    """
    spans: dict[str, dict[str, list[float]]] = {}
    codes = [antenna.code for antenna in antennas.values()]
    for allowed in ranges:
        field, low, high = allowed.field, allowed.low, allowed.high
        if field not in FIELDS:
            raise Refused(f"a range is for one of {', '.join(FIELDS)}, not {field!r}")
        if allowed.antenna is not None and allowed.antenna not in codes:
            raise Refused(f"the site has no antenna {allowed.antenna!r}{suggestion(allowed.antenna, codes)}")
        valid = ANTENNA_RANGES[field]
        if high not in valid or (low not in valid and low != 0):
            raise Refused(f"a range of {field} must be {valid}")
        for key, antenna in antennas.items():
            if allowed.antenna in (None, antenna.code):
                if not _contains(field, (low, high), value := _value_of(antenna, field)):
                    present = "is not stated" if value is None else f"is {value:g}"
                    raise Refused(f"{field} of antenna {antenna.code} {present}, so not from {low:g} to {high:g}")
                spans.setdefault(key, {})[field] = [low, high]
    return spans


def is_within_permit(approved: Antenna, spans: Spans, antenna: Antenna) -> bool:
    """Whether the antenna is as approved, but for its status and for values within its spans.

    Less power is always within a permit, unless a range says otherwise.
    """
    if not all(_contains(name, span, _value_of(antenna, name)) for name, span in spans.items()):
        return False
    approved = replace(approved, status=antenna.status, **{name: getattr(antenna, name) for name in spans})
    return not changed_fields(approved, antenna) or is_power_fall(approved, antenna)


def extreme_settings(antennas: Mapping[str, Antenna], spans: Mapping[str, Spans]) -> Iterator[tuple[Antenna, ...]]:
    """The site's antennas at their highest power: as they are aimed, then turned together through their ranges."""
    fractions = []
    for name, step_deg in _STEPS_DEG.items():
        widest_deg = max((_width_deg(name, own[name]) for own in spans.values() if name in own), default=0)
        fractions.append(np.linspace(0, 1, min(math.ceil(widest_deg / step_deg), _MOST_STEPS) + 1).tolist())
    aims = [dict(zip(_STEPS_DEG, pair, strict=True)) for pair in product(*fractions)]
    for aim in [{}, *aims] if len(aims) > 1 else [{}]:
        yield tuple(_at_full_power(antenna, spans.get(key, {}), aim) for key, antenna in antennas.items())


def _at_full_power(antenna: Antenna, spans: Spans, aim: Mapping[str, float]) -> Antenna:
    """The antenna at the top of its range of power. `aim` has the fraction of its range to turn each angle through."""
    settings: dict[str, Any] = {name: spans[name][1] for name in _POWERS if name in spans}
    for name in aim.keys() & spans.keys():
        angle_deg = spans[name][0] + aim[name] * _width_deg(name, spans[name])
        settings[name] = angle_deg % 360 if name == "azimuth_deg" else angle_deg
    return replace(antenna, **settings)


def _value_of(antenna: Antenna, name: str) -> float | None:
    """The value of one of `FIELDS`. A tilt that is not stated counts as 0, as it does for the zones."""
    value: float | None = getattr(antenna, name)
    return (value or 0.0) if name == "downtilt_deg" else value


def _width_deg(name: str, span: Sequence[float]) -> float:
    return span[1] - span[0] + (360 if name == "azimuth_deg" and span[1] < span[0] else 0)


def _contains(name: str, span: Sequence[float], value: float | None) -> bool:
    if value is None:
        return False
    return (value - span[0]) % 360 <= _width_deg(name, span) if name == "azimuth_deg" else span[0] <= value <= span[1]
