"""Turns a meter's log into a protocol, with a point for each window of six minutes that matters."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date

from exposure.measurement.readings import LOG_MEAN_MINUTES, Protocol, Reading
from exposure.measurement.series import Level, MeterLog, Series, Window
from exposure.model.errors import Refused
from exposure.model.value_ranges import ANTENNA_RANGES, MAX_CODE_LENGTH, POINT_RANGES, ValueRange
from exposure.regulations.rules import V2_M2_PER_UW_CM2, RuleSet

DETAIL_RANGES = {
    **{name: POINT_RANGES[name] for name in ("latitude", "longitude", "height_m")},
    "storey": ValueRange(1, 334),
    "band_mhz": ANTENNA_RANGES["frequency_mhz"],
    "uncertainty_db": ValueRange(0, 20),
}
# A long log keeps this many of its strongest windows, and beyond them only those that may be over the limit.
_MOST_POINTS = 40
# A band's own strongest window is kept from this quotient up, since a registered antenna may give it another limit.
_NOTABLE_QUOTIENT = 0.1
# Positions that agree to this many decimals of a degree, about 10 m, are one place.
_PLACE_DECIMALS = 4


@dataclass(frozen=True, kw_only=True)
class LogDetails:
    """What a log does not say, and whoever files it does. The names are those of a protocol's columns.

    A position or a building takes the place of the log's own positions. `band_mhz` is the range of a broadband probe.
    """

    site: str | None = None
    protocol: str | None = None
    height_m: float | None = None
    building: str | None = None
    storey: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    instrument: str | None = None
    band_mhz: tuple[float, float] | None = None
    certificate: str | None = None
    certificate_from: date | None = None
    certificate_until: date | None = None
    uncertainty_db: float | None = None

    @property
    def has_place(self) -> bool:
        """Whether it says where the meter stood."""
        return self.building is not None or self.latitude is not None


def check_details(details: LogDetails, has_band: bool, rules: RuleSet, name_of: Callable[[str], str]) -> None:
    """Refuses details that are out of range, or with which a log could confirm nothing.

    `name_of` gives a field's name as the user knows it.
    """
    required = ["site", "height_m"]
    required += ["certificate", "certificate_until"] * rules.duties.certificate_required.value
    required += ["band_mhz"] * (not has_band)
    required += ["building"] * (details.storey is not None)
    required += ["latitude", "longitude"] * (details.latitude is not None or details.longitude is not None)
    if missing := [name for name in required if getattr(details, name) is None]:
        hint = "; the band is the probe's range in MHz, such as 0.1-8000" * ("band_mhz" in missing)
        names = ", ".join(map(name_of, missing))
        raise Refused(f"a meter's samples do not say all that a protocol needs: give {names}{hint}")
    for name, value in asdict(details).items():
        if isinstance(value, str) and not (value.strip() and value.isprintable() and len(value) <= MAX_CODE_LENGTH):
            raise Refused(f"{name_of(name)} must be 1 to {MAX_CODE_LENGTH} printable characters")
        numbers = value if isinstance(value, tuple) else (value,)
        if name in DETAIL_RANGES and value is not None and not all(each in DETAIL_RANGES[name] for each in numbers):
            raise Refused(f"{name_of(name)} is out of range: it must be {DETAIL_RANGES[name]}")


def protocol_of(log: MeterLog, details: LogDetails, rules: RuleSet) -> Protocol:
    """The log as a protocol. It has the strongest six minutes, wherever they begin, and no band of people's devices."""
    if log.bands and all(band.of_devices for band in log.bands):
        raise Refused(f"the log of {log.instrument} has only bands of people's own devices, which are no site's")
    weights = [0 if band.of_devices else quotient_per_v2_m2((band.low_mhz, band.high_mhz), rules) for band in log.bands]
    series = Series(log, weights)
    scale = 1 if log.bands else quotient_per_v2_m2(range_mhz_of(log, details), rules)
    windows = _worth_keeping(series.windows(), scale, details.has_place)
    for index, weight in enumerate(weights):
        window = series.strongest_in_band(index) if weight else None
        if window and window not in windows:
            mean_square = window.bands[index].mean_v_m ** 2 * window.minutes / LOG_MEAN_MINUTES
            windows += [window] * (mean_square * weight >= _NOTABLE_QUOTIENT)
    return protocol_of_windows(log, windows, details)


def protocol_of_windows(log: MeterLog, windows: Iterable[Window], details: LogDetails) -> Protocol:
    """A protocol with a point for each of these windows of the log. By default it is named by instrument and time."""
    in_order = sorted(windows, key=lambda window: window.start)
    readings: list[Reading] = []
    seen: Counter[str] = Counter()
    for window in in_order:
        name = f"{window.start:%Y-%m-%d %H:%M:%S}"
        seen[name] += 1
        readings += _readings(log, window, details, name if seen[name] == 1 else f"{name} ({seen[name]})")
    code = details.protocol or f"{details.instrument or log.instrument} {in_order[0].start:%Y-%m-%d %H:%M:%S}"
    return Protocol(code[-MAX_CODE_LENGTH:], details.site, None, tuple(readings))


def quotient_per_v2_m2(band_mhz: tuple[float, float], rules: RuleSet) -> float:
    """The most that 1 V²/m² in this band can add to a quotient: one over the strictest limit anywhere in it."""
    # A reading also counts for antennas just outside its band, and takes their limits.
    tolerance = rules.duties.band_tolerance.value
    low_mhz, high_mhz = band_mhz[0] * (1 - tolerance), band_mhz[1] * (1 + tolerance)
    limits_uw_cm2 = [
        limit.flux_uw_cm2(edge_mhz)
        for limit in (*rules.limits, *rules.exceptions)
        if limit.above_mhz < high_mhz and low_mhz <= limit.up_to_mhz
        for edge_mhz in (max(low_mhz, limit.above_mhz), min(high_mhz, limit.up_to_mhz))
    ]
    return 1 / (min(limits_uw_cm2) * V2_M2_PER_UW_CM2) if limits_uw_cm2 else 0


def _worth_keeping(windows: Sequence[Window], quotient_per_strength: float, is_fixed: bool) -> list[Window]:
    """The strongest windows, and for each further day and place the strongest that may be over the limit."""
    ranked = sorted(windows, key=lambda window: -window.strength)
    kept: list[Window] = []
    seen = set()
    for window in ranked:
        may_be_over = window.strength * quotient_per_strength > 1
        # A burst in a short window would pass for the log's highest mean.
        overstates = window.strength / window.minutes > ranked[0].strength / ranked[0].minutes
        position = () if is_fixed else (window.latitude, window.longitude)
        key = (window.start.date(), *(round(degrees or 0, _PLACE_DECIMALS) for degrees in position))
        if (len(kept) < _MOST_POINTS and not overstates) or (may_be_over and key not in seen):
            kept.append(window)
        seen.add(key)
    return kept


def range_mhz_of(log: MeterLog, details: LogDetails) -> tuple[float, float]:
    """The instrument's range: as given, or else as the log states it."""
    if range_mhz := details.band_mhz or log.range_mhz:
        return range_mhz
    raise Refused(f"the range of {log.instrument} is not stated")


def _readings(log: MeterLog, window: Window, details: LogDetails, point: str) -> Iterator[Reading]:
    """The window's reading of each band that may be a site's, or its one broadband reading."""
    range_mhz = range_mhz_of(log, details)
    levels: list[tuple[tuple[float, float], Level]] = [
        ((band.low_mhz, band.high_mhz), level)
        for band, level in zip(log.bands, window.bands, strict=True)
        if not band.of_devices
    ]
    place = details if details.has_place else window
    for (low_mhz, high_mhz), level in levels or [(range_mhz, window.total)]:
        yield Reading(
            point=point,
            from_log=True,
            measured_on=window.start.date(),
            time=window.start.timetz(),
            minutes=window.minutes,
            frequency_mhz=low_mhz,
            up_to_mhz=high_mhz if high_mhz > low_mhz else None,
            values=(_in_unit(level.mean_v_m, log.unit),),
            maximum=_in_unit(level.maximum_v_m, log.unit),
            lower_limit=log.lower_limit_v_m and _in_unit(log.lower_limit_v_m, log.unit),
            unit=log.unit,
            building=details.building,
            storey=details.storey,
            latitude=place.latitude,
            longitude=place.longitude,
            height_m=details.height_m,
            uncertainty_db=details.uncertainty_db or 0.0,
            instrument=details.instrument or log.instrument,
            instrument_from_mhz=range_mhz[0],
            instrument_to_mhz=range_mhz[1],
            certificate=details.certificate,
            certificate_from=details.certificate_from,
            certificate_until=details.certificate_until,
        )


def _in_unit(field_v_m: float, unit: str) -> float:
    """A field in the log's own unit. Rounding keeps a steady log at the limit from straying over it."""
    flux_uw_cm2 = field_v_m**2 / V2_M2_PER_UW_CM2
    value = {"V/m": field_v_m, "uW/cm2": flux_uw_cm2, "W/m2": flux_uw_cm2 / 100}[unit]
    return float(f"{value:.10g}")
