"""The ranges of power, tilt and azimuth that a permit may allow. An azimuth's runs clockwise, and may pass north."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from exposure.model.errors import Refused, suggestion
from exposure.model.records import Antenna
from exposure.model.value_ranges import ANTENNA_RANGES
from workers.compliance.site_changes import differences, is_power_fall

_POWERS = ("power_w", "eirp_w", "erp_w")
FIELDS = (*_POWERS, "downtilt_deg", "azimuth_deg")
_STEPS_DEG = {"downtilt_deg": 2, "azimuth_deg": 10}
_MOST_STEPS = 8
Spans = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Range:
    """With no antenna, it is for all of the site's."""

    field: str
    low: float
    high: float
    antenna: str | None = None


def by_antenna(antennas: Mapping[str, Antenna], wanted: Sequence[Range]) -> dict[str, dict[str, list[float]]]:
    found: dict[str, dict[str, list[float]]] = {}
    codes = [antenna.code for antenna in antennas.values()]
    for span in wanted:
        if span.field not in FIELDS:
            raise Refused(f"a range is for one of {', '.join(FIELDS)}, not {span.field!r}")
        if span.antenna is not None and span.antenna not in codes:
            raise Refused(f"the site has no antenna {span.antenna!r}{suggestion(span.antenna, codes)}")
        domain = ANTENNA_RANGES[span.field]
        if span.high not in domain or (span.low not in domain and span.low != 0):
            raise Refused(f"a range of {span.field} must be {domain}")
        for key, antenna in antennas.items():
            if span.antenna in (None, antenna.code):
                if not _holds(span.field, (span.low, span.high), value := getattr(antenna, span.field)):
                    stands = "is not stated" if value is None else f"is {value:g}"
                    raise Refused(
                        f"{span.field} of antenna {antenna.code} {stands}, so not from {span.low:g} to {span.high:g}"
                    )
                found.setdefault(key, {})[span.field] = [span.low, span.high]
    return found


def permits(approved: Antenna, spans: Spans, antenna: Antenna) -> bool:
    """Less power is always within a permit, unless its range says otherwise."""
    if not all(_holds(name, span, getattr(antenna, name)) for name, span in spans.items()):
        return False
    approved = replace(approved, status=antenna.status, **{name: getattr(antenna, name) for name in spans})
    return not differences(approved, antenna) or is_power_fall(approved, antenna)


def extremes(antennas: Mapping[str, Antenna], spans: Mapping[str, Spans]) -> Iterator[tuple[Antenna, ...]]:
    """The antennas at their highest power: as they are aimed, then swept together through their ranges of aim."""
    sweeps = []
    for name, step_deg in _STEPS_DEG.items():
        widest = max((_width(name, own[name]) for own in spans.values() if name in own), default=0)
        sweeps.append(np.linspace(0, 1, min(math.ceil(widest / step_deg), _MOST_STEPS) + 1).tolist())
    aims = [dict(zip(_STEPS_DEG, parts, strict=True)) for parts in product(*sweeps)]
    for aim in [{}, *aims] if len(aims) > 1 else [{}]:
        yield tuple(_at(antenna, spans.get(key, {}), aim) for key, antenna in antennas.items())


def _at(antenna: Antenna, spans: Spans, aim: Mapping[str, float]) -> Antenna:
    settings: dict[str, Any] = {name: spans[name][1] for name in _POWERS if name in spans}
    for name in aim.keys() & spans.keys():
        angle = spans[name][0] + aim[name] * _width(name, spans[name])
        settings[name] = angle % 360 if name == "azimuth_deg" else angle
    return replace(antenna, **settings)


def _width(name: str, span: Sequence[float]) -> float:
    return span[1] - span[0] + (360 if name == "azimuth_deg" and span[1] < span[0] else 0)


def _holds(name: str, span: Sequence[float], value: float | None) -> bool:
    if value is None:
        return False
    return (value - span[0]) % 360 <= _width(name, span) if name == "azimuth_deg" else span[0] <= value <= span[1]
