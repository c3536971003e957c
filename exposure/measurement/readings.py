"""A measurement protocol and its readings: the power flux density that they give, and the faults that spoil them.

Clauses are those of Belarus's instructions 137-1207 (radar and radio) and 225-1208 (base stations). `evaluation`
compares the results with the limits.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo
from datetime import time as TimeOfDay
from statistics import fmean

from exposure.regulations.obligation_rules import ObligationRules
from exposure.regulations.rules import V2_M2_PER_UW_CM2

UNITS = ("V/m", "uW/cm2", "W/m2")
AXES = ("x", "y", "z", "total")
# A handset is measured in each of these modes.
MODES = ("ringing", "talking")
# The samples of a meter's log are averaged over this period.
LOG_MEAN_MINUTES = 6.0


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One row of a protocol: repeated readings of one band, on one axis, at one height.

    `height_m` is above the storey's floor, or above the ground if there is no storey. `up_to_mhz` is the top of a
    broadband reading. `source` tells apart transmitters that were read one by one in the same band. `minutes` is how
    long the maximum was held, and `power_fraction` is the part of full power that was on. `beam_stopped` is for radars,
    and `mode` and `distance_mm` are for handsets.

    `values_below` are the readings that were written as less than a figure, such as "<0.18". `lower_limit` is the least
    that the instrument can read, in the same `unit`. `time` is the time of day at which reading began. A reading
    `from_log` is the mean of a meter's samples over `minutes`, and `maximum` is the largest of those samples.
    """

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
    values_below: tuple[float, ...] = ()
    lower_limit: float | None = None
    time: TimeOfDay | None = None
    from_log: bool = False
    maximum: float | None = None

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency read, in MHz."""
        return self.frequency_mhz, self.up_to_mhz or self.frequency_mhz

    @property
    def is_blank(self) -> bool:
        """Whether every value is 0 and no lower limit is stated, so that the field may have been anything under it."""
        return bool(self.values) and not any((*self.values, *self.values_below, self.lower_limit))

    def values_at_most(self) -> list[float]:
        """Each value, with one under the instrument's range as the lower limit.

        Where that limit is not stated, it is no more than the least value that the instrument did show.
        """
        floor = self.lower_limit or min(filter(None, (*self.values, *self.values_below)), default=0)
        return [*(value or floor for value in self.values), *self.values_below]

    def values_at_least(self) -> list[float]:
        """Each value, with one under the instrument's range as 0."""
        return [*self.values, *(0.0 for _ in self.values_below)]

    def period(self, time_zone: tzinfo) -> tuple[datetime, datetime]:
        """The first and the last moment at which it may have been taken. With no time, that is its whole day."""
        # A mistyped year must not run off the end of the calendar.
        day = min(max(self.measured_on, date(1900, 1, 1)), date(9000, 1, 1))
        if self.time is None:
            midnight = datetime.combine(day, TimeOfDay(), time_zone)
            return midnight, midnight + timedelta(1)
        start = datetime.combine(day, self.time, self.time.tzinfo or time_zone)
        return start, start + timedelta(minutes=self.minutes or 0)


@dataclass(frozen=True)
class Protocol:
    """The record of one measurement, of either a site (named by its code) or a handset."""

    code: str
    site: str | None
    handset: str | None
    readings: tuple[Reading, ...]

    @property
    def measured_on(self) -> date:
        """The first day on which a reading was taken."""
        return min(reading.measured_on for reading in self.readings)


def covers(band: tuple[float, float], frequency_mhz: float, obligation_rules: ObligationRules) -> bool:
    """Whether a reading of this band, in MHz, counts for a transmitter on this frequency."""
    tolerance = obligation_rules.band_tolerance.value
    return band[0] * (1 - tolerance) <= frequency_mhz <= band[1] * (1 + tolerance)


def band_name(band: tuple[float, float]) -> str:
    """The band as text, such as "900 MHz" or "900 to 2100 MHz"."""
    return f"{band[0]:g} MHz" if band[0] == band[1] else f"{band[0]:g} to {band[1]:g} MHz"


def merge_series(readings: Iterable[Reading]) -> list[Reading]:
    """Joins rows that differ in nothing but their values into one reading with all of those values.

    Single values are joined whatever their times. A series of another hour is not, or an excess could be averaged away.
    """
    series: dict[Reading, list[Reading]] = defaultdict(list)
    for reading in readings:
        time = reading.time if reading.from_log or len(reading.values) > 1 else None
        series[replace(reading, values=(), values_below=(), time=time)].append(reading)
    return [
        replace(
            rows[0],
            values=tuple(value for row in rows for value in row.values),
            values_below=tuple(value for row in rows for value in row.values_below),
        )
        for rows in series.values()
    ]


def flux_uw_cm2(readings: Sequence[Reading], service: str, with_uncertainty: bool = False) -> float:
    """The power flux density at full power, in µW/cm², from the readings of one band at one height.

    A value under the instrument's range counts as its lower limit. `with_uncertainty` raises each reading by its own.
    """
    return _sum_of_axes(
        (reading.axis, _flux(reading, values, service) * 10 ** (reading.uncertainty_db * with_uncertainty / 10))
        for reading in readings
        if (values := reading.values_at_most())
    )


def shown_flux_uw_cm2(readings: Sequence[Reading], service: str, obligation_rules: ObligationRules) -> float:
    """The power flux density that the readings show to be there, however few they are. It alone confirms an excess.

    Only an instrument that is certified for the day and the band counts, and a value under its range counts as 0. So
    does the time by which a log falls short of the period over which a mean is taken.
    """

    def part_logged(reading: Reading) -> float:
        return min((reading.minutes or 0) / LOG_MEAN_MINUTES, 1) if reading.from_log else 1

    return _sum_of_axes(
        (reading.axis, _flux(reading, values, service) * part_logged(reading))
        for reading in readings
        if (values := reading.values_at_least()) and is_sound(reading, obligation_rules)
    )


def is_sound(reading: Reading, obligation_rules: ObligationRules) -> bool:
    """Whether the reading's instrument was certified on its day, and covers its band."""
    return not any(_instrument_faults(reading, obligation_rules))


def faults_of(readings: Sequence[Reading], service: str, obligation_rules: ObligationRules) -> Iterator[str]:
    """Each reason why the readings of one band at one height cannot show that the limit is kept."""
    axes = {reading.axis for reading in readings}
    if "total" not in axes and (absent := [axis for axis in "xyz" if axis not in axes]):
        yield f"no reading on the {' or '.join(absent)} axis"
    for reading in readings:
        if service == "radar" and not reading.beam_stopped:
            continue
        is_max_hold = service == "cellular" and (reading.minutes or 0) >= obligation_rules.cellular_hold_minutes.value
        required = 1 if is_max_hold or reading.from_log else obligation_rules.least_readings.value
        if (count := len(reading.values_at_least())) < required:
            yield f"too few readings: {count} of {required}"
        if reading.is_blank and not reading.from_log:
            yield "readings of 0 prove nothing without the instrument's lower limit; state it as lower_limit"
        if service == "cellular" and reading.power_fraction < 1 and obligation_rules.cellular_in_normal_service.value:
            yield "a base station is measured in normal service, not at lowered power"
        yield from _instrument_faults(reading, obligation_rules)


def _flux(reading: Reading, values: Sequence[float], service: str) -> float:
    """The power flux density at full power, in µW/cm², that these values of the reading give."""
    # Base stations take the largest (225-1208, clause 41), and all else the mean (137-1207, clause 67).
    level = max(values) if service == "cellular" else fmean(values)
    flux = level**2 / V2_M2_PER_UW_CM2 if reading.unit == "V/m" else level * (100 if reading.unit == "W/m2" else 1)
    # With the power lowered n times, the field is multiplied by √n and so the flux density by n (Ukrainian SSR,
    # shortwave guidelines of 1968, item 13).
    return flux / reading.power_fraction


def _sum_of_axes(fluxes: Iterable[tuple[str, float]]) -> float:
    """The total of some flux densities, each with its axis. If the total was read too, the larger counts.

    Axes add as squares of the field (Belarus, instruction 137-1207, clause 66), so their flux densities add.
    """
    axes = dict.fromkeys(AXES, 0.0)
    for axis, flux in fluxes:
        axes[axis] = max(axes[axis], flux)
    return max(axes.pop("total"), math.fsum(axes.values()))


def _instrument_faults(reading: Reading, obligation_rules: ObligationRules) -> Iterator[str]:
    """What is wrong with the instrument's certificate or frequency range, for this reading."""
    name, day = reading.instrument, reading.measured_on
    if name is None:
        yield "no instrument is named"
        return
    if obligation_rules.certificate_required.value:
        if reading.certificate is None or reading.certificate_until is None:
            yield f"instrument {name} has no certificate with its last day"
        elif reading.certificate_until < day:
            yield f"certificate {reading.certificate} of instrument {name} lapsed after {reading.certificate_until}"
        elif reading.certificate_from and day < reading.certificate_from:
            yield f"certificate {reading.certificate} of instrument {name} begins only on {reading.certificate_from}"
    low_mhz, high_mhz = reading.instrument_from_mhz, reading.instrument_to_mhz
    if low_mhz is None or high_mhz is None:
        yield f"the range of instrument {name} is not stated"
    elif reading.band[0] < low_mhz or high_mhz < reading.band[1]:
        yield f"{band_name(reading.band)} is out of the range of instrument {name}, {band_name((low_mhz, high_mhz))}"
