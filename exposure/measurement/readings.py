"""What a protocol holds, and the level that one instrument's readings of one band come to."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import fmean

from exposure.regulations.obligation_rules import ObligationRules
from exposure.regulations.rules import V2_M2_PER_UW_CM2

UNITS = ("V/m", "uW/cm2", "W/m2")
AXES = ("x", "y", "z", "total")
MODES = ("ringing", "talking")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Repeated readings of one band, on one axis, at one height. That is above the storey's floor, or the ground."""

    measured_on: date
    frequency_mhz: float
    values: tuple[float, ...] = ()
    unit: str = "uW/cm2"
    axis: str = "total"
    up_to_mhz: float | None = None
    service: str | None = None
    source: str | None = None
    point: str = ""
    building: str | None = None
    storey: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    height_m: float | None = None
    minutes: float | None = None
    power_fraction: float = 1.0
    uncertainty_db: float = 0.0
    beam_stopped: bool = True
    instrument: str | None = None
    certificate: str | None = None
    certificate_from: date | None = None
    certificate_until: date | None = None
    instrument_from_mhz: float | None = None
    instrument_to_mhz: float | None = None
    mode: str | None = None
    distance_mm: float | None = None

    @property
    def band(self) -> tuple[float, float]:
        return self.frequency_mhz, self.up_to_mhz or self.frequency_mhz


@dataclass(frozen=True)
class Protocol:
    """Of a site, or of a handset."""

    code: str
    site: str | None
    handset: str | None
    readings: tuple[Reading, ...]

    @property
    def measured_on(self) -> date:
        """The first day of the work."""
        return min(reading.measured_on for reading in self.readings)


def covers(band: tuple[float, float], frequency_mhz: float, duties: ObligationRules) -> bool:
    tolerance = duties.band_tolerance.value
    return band[0] * (1 - tolerance) <= frequency_mhz <= band[1] * (1 + tolerance)


def band_name(band: tuple[float, float]) -> str:
    return f"{band[0]:g} MHz" if band[0] == band[1] else f"{band[0]:g} to {band[1]:g} MHz"


def merged(readings: Iterable[Reading]) -> list[Reading]:
    """Rows that differ in nothing but their values are one series."""
    series: dict[Reading, list[float]] = defaultdict(list)
    for reading in readings:
        series[replace(reading, values=())] += reading.values
    return [replace(reading, values=tuple(values)) for reading, values in series.items()]


def flux_uw_cm2(readings: Sequence[Reading], service: str, uncertain: bool = False) -> float:
    """At full power. Axes add as squares of the field (Belarus, instruction 137-1207, clause 66), and so as flux."""
    axes = dict.fromkeys(AXES, 0.0)
    for reading in readings:
        if reading.values:
            # The largest for base stations (instruction 225-1208, clause 41); else the mean (137-1207, clause 67).
            level = max(reading.values) if service == "cellular" else fmean(reading.values)
            flux = (
                level**2 / V2_M2_PER_UW_CM2 if reading.unit == "V/m" else level * (100 if reading.unit == "W/m2" else 1)
            )
            # Power lowered n times: the field times √n (Ukrainian SSR, shortwave guidelines of 1968, item 13).
            flux *= 10 ** (reading.uncertainty_db * uncertain / 10) / reading.power_fraction
            axes[reading.axis] = max(axes[reading.axis], flux)
    return max(axes.pop("total"), math.fsum(axes.values()))


def faults_of(readings: Sequence[Reading], service: str, duties: ObligationRules) -> Iterator[str]:
    """Why the readings of one band at one height cannot be relied on."""
    axes = {reading.axis for reading in readings}
    if "total" not in axes and (absent := [axis for axis in "xyz" if axis not in axes]):
        yield f"no reading on the {' or '.join(absent)} axis"
    for reading in readings:
        if service == "radar" and not reading.beam_stopped:
            continue
        is_held = service == "cellular" and (reading.minutes or 0) >= duties.cellular_hold_minutes.value
        if len(reading.values) < (least := 1 if is_held else duties.least_readings.value):
            yield f"too few readings: {len(reading.values)} of {least}"
        if service == "cellular" and reading.power_fraction < 1 and duties.cellular_in_normal_service.value:
            yield "a base station is measured in normal service, not at lowered power"
        yield from _instrument_faults(reading, duties)


def _instrument_faults(reading: Reading, duties: ObligationRules) -> Iterator[str]:
    name, day = reading.instrument, reading.measured_on
    if name is None:
        yield "no instrument is named"
        return
    if duties.certificate_required.value:
        if reading.certificate is None or reading.certificate_until is None:
            yield f"instrument {name} has no certificate with its last day"
        elif reading.certificate_until < day:
            yield f"certificate {reading.certificate} of instrument {name} lapsed after {reading.certificate_until}"
        elif reading.certificate_from and day < reading.certificate_from:
            yield f"certificate {reading.certificate} of instrument {name} begins only on {reading.certificate_from}"
    low, high = reading.instrument_from_mhz, reading.instrument_to_mhz
    if low is None or high is None:
        yield f"the range of instrument {name} is not stated"
    elif reading.band[0] < low or high < reading.band[1]:
        yield f"{band_name(reading.band)} is out of the range of instrument {name}, {band_name((low, high))}"
