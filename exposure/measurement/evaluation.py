"""Turns a protocol's readings into a measured quotient (level over limit) at each point, by each service's rule.

Clauses are those of Belarus's instructions 137-1207 (radar and radio) and 225-1208 (base stations).
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from exposure.measurement.readings import (
    MODES,
    Reading,
    band_name,
    covers,
    faults_of,
    flux_uw_cm2,
    merge_series,
    shown_flux_uw_cm2,
)
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna
from exposure.model.rounding import figure
from exposure.regulations.obligation_rules import ObligationRules
from exposure.regulations.rules import RuleSet

K = TypeVar("K")
# The lowest and the highest frequency of a reading, in MHz.
Band = tuple[float, float]
# The quotient that the calculation gives for a radar's band at a reading's place; None if the place is not known.
RadarPrediction = Callable[[Reading], float | None]


@dataclass
class PointResult:
    """What the readings at one point come to. Over 1 is over the limit.

    `quotient` is as measured, and `bands` has each band's part. `at_most` adds the uncertainty, and takes the
    calculated value where that governs a radar. `faults` and `gaps` keep the readings from showing that the limit is
    kept. `shown` is what they show to be there even so, and `shown_bands` has each band's part of that.
    """

    point: str
    building: str | None = None
    storey: int | None = None
    quotient: float = 0.0
    at_most: float = 0.0
    bands: dict[Band, float] = field(default_factory=dict)
    radar_bands: set[Band] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    shown: float = 0.0
    shown_bands: dict[Band, float] = field(default_factory=dict)


class _Level(NamedTuple):
    """The three figures of a `PointResult`, for some of its readings."""

    quotient: float
    at_most: float
    shown: float


def evaluate_points(
    readings: Iterable[Reading], antennas: Sequence[Antenna], rules: RuleSet, radar_prediction: RadarPrediction
) -> list[PointResult]:
    """The result at each point of a site's protocol.

    `antennas` give each band its service and limit. The site's own must come before its neighbours'.
    """
    # A city has thousands of antennas, and few kinds of them.
    antennas = list({(a.frequency_mhz, a.service, a.rotating): a for a in antennas}.values())
    points = _grouped(merge_series(readings), lambda reading: (reading.point, reading.building, reading.storey))
    return [
        _evaluate_point(PointResult(*place), at_point, antennas, rules, radar_prediction)
        for place, at_point in points.items()
    ]


def evaluate_handset(readings: Iterable[Reading], obligation_rules: ObligationRules) -> list[PointResult]:
    """One result for each band and mode, against the limit for handsets (225-1208, clauses 43 to 46)."""
    results = []
    for band, in_band in _grouped(merge_series(readings), lambda reading: reading.band).items():
        required_mm = next(
            (mm for low, high, mm in obligation_rules.handset_distances.value if low <= band[0] <= high), None
        )
        for mode in MODES:
            results.append(result := PointResult(f"{band_name(band)}, {mode}"))
            if not (series := [reading for reading in in_band if reading.mode == mode]):
                result.gaps.append("no reading")
                continue
            result.quotient, result.at_most = (
                flux_uw_cm2(series, "cellular", with_uncertainty) / obligation_rules.handset_limit_uw_cm2.value
                for with_uncertainty in (False, True)
            )
            result.faults += faults_of(series, "cellular", obligation_rules)
            for distance_mm in {reading.distance_mm for reading in series}:
                if required_mm is None and distance_mm is None:
                    result.faults.append("the rules give no distance at this frequency, so the protocol must state it")
                elif required_mm is not None and distance_mm not in (None, required_mm):
                    result.faults.append(f"measured at {distance_mm:g} mm, not at {required_mm:g} mm")
    return results


def unread_frequencies_mhz(
    results: Iterable[PointResult], antennas: Iterable[Antenna], obligation_rules: ObligationRules
) -> list[float]:
    """The frequencies of those antennas that no reading covers, in ascending order."""
    bands = {(band, band in result.radar_bands) for result in results for band in result.bands}

    def is_read(antenna: Antenna) -> bool:
        # A radar's figure may be a calculated one, which says nothing of other transmitters in its band.
        usable = (band for band, is_radar in bands if antenna.service == "radar" or not is_radar)
        return any(covers(band, antenna.frequency_mhz, obligation_rules) for band in usable)

    return sorted({antenna.frequency_mhz for antenna in antennas if not is_read(antenna)})


def _grouped(readings: Iterable[Reading], key: Callable[[Reading], K]) -> dict[K, list[Reading]]:
    groups = defaultdict(list)
    for reading in readings:
        groups[key(reading)].append(reading)
    return groups


def _evaluate_point(
    result: PointResult,
    readings: list[Reading],
    antennas: Sequence[Antenna],
    rules: RuleSet,
    radar_prediction: RadarPrediction,
) -> PointResult:
    """Fills in `result` from the readings at its point: the sum over bands of the level over its limit."""
    # Base stations add up at each prescribed height. Any other band counts at its own worst height.
    cellular: dict[float | None, list[_Level]] = defaultdict(list)
    others: list[_Level] = []
    for (band, _), series in _grouped(readings, lambda reading: (reading.band, reading.source)).items():
        try:
            service, limit_uw_cm2 = _service_and_limit(series[0], antennas, rules)
        except Incomputable as error:
            result.faults.append(str(error))
            continue
        levels = {}
        for height_m, at_height in _grouped(series, lambda reading: reading.height_m).items():
            result.faults += faults_of(at_height, service, rules.duties)
            levels[height_m] = _Level(
                flux_uw_cm2(at_height, service) / limit_uw_cm2,
                flux_uw_cm2(at_height, service, with_uncertainty=True) / limit_uw_cm2,
                shown_flux_uw_cm2(at_height, service, rules.duties) / limit_uw_cm2,
            )
        level = _combined(levels.values(), max)
        if not all(reading.from_log for reading in series):
            result.gaps += _height_gaps(list(levels), service, result.storey is not None, rules.duties)
            if service == "radar":
                level = _apply_radar_rule(result, series, level, rules.duties, radar_prediction)
        if service == "radar":
            result.radar_bands.add(band)
        result.bands[band] = result.bands.get(band, 0) + level.quotient
        result.shown_bands[band] = result.shown_bands.get(band, 0) + level.shown
        if service == "cellular":
            for height_m, at_one_height in levels.items():
                cellular[height_m].append(at_one_height)
        else:
            others.append(level)
    worst_height = _combined((_combined(levels, sum) for levels in cellular.values()), max)
    result.quotient, result.at_most, result.shown = _combined([*others, worst_height], sum)
    return result


def _combined(levels: Iterable[_Level], combine: Callable[[Iterable[float]], float]) -> _Level:
    """The sum or the largest of some levels, figure by figure."""
    return _Level._make(map(combine, zip(_Level(0.0, 0.0, 0.0), *levels, strict=True)))


def _service_and_limit(reading: Reading, antennas: Sequence[Antenna], rules: RuleSet) -> tuple[str, float]:
    """The reading's service, and its limit in µW/cm²: the strictest among the antennas that its band covers."""
    covered = [a for a in antennas if covers(reading.band, a.frequency_mhz, rules.duties)]
    if covered:
        # A stated service cannot turn a registered radar into something that the radar exceptions would miss.
        service = next((a.service for a in covered if a.service == reading.service), covered[0].service)
        limits = [rules.limit(a.frequency_mhz, a.service, a.rotating).flux_uw_cm2(a.frequency_mhz) for a in covered]
        return service, min(limits)
    service = reading.service or "cellular"
    return service, min(rules.limit(edge, service).flux_uw_cm2(edge) for edge in reading.band)


def _height_gaps(
    heights_m: list[float | None], service: str, indoors: bool, obligation_rules: ObligationRules
) -> Iterator[str]:
    """The prescribed heights that were not read (225-1208, clauses 38 and 40; 137-1207, clause 67)."""
    top_m = obligation_rules.outdoor_height_m.value
    if service == "cellular":
        required_m = obligation_rules.indoor_heights_m.value if indoors else (top_m,)
        if absent := [f"{height_m:g}" for height_m in required_m if height_m not in heights_m]:
            yield f"no reading at {' or '.join(absent)} m above the {'floor' if indoors else 'ground'}"
    elif not any(height_m is not None and height_m <= top_m for height_m in heights_m):
        yield f"no reading at the worst height up to {top_m:g} m"


def _apply_radar_rule(
    result: PointResult,
    series: list[Reading],
    level: _Level,
    obligation_rules: ObligationRules,
    radar_prediction: RadarPrediction,
) -> _Level:
    """A radar band's level, checked against the calculation (137-1207, clauses 69 and 70).

    The calculation governs if the beam was not stopped, or if the reading is far under the calculated value. That is
    noted in `result`.
    """
    calculated, name = radar_prediction(series[0]), band_name(series[0].band)
    if calculated is None:
        result.gaps.append(f"the radar at {name} has no calculated value here: give the point's position")
    elif not all(reading.beam_stopped for reading in series):
        result.remarks.append(f"the calculation governs at {name}, as the beam could not be stopped")
        # The calculation may raise the figure, but what the instrument showed is there all the same.
        return level._replace(at_most=max(level.at_most, calculated))
    elif level.quotient <= calculated * obligation_rules.radar_doubt_ratio.value:
        comparison = f"{figure(level.quotient)} was read against {figure(calculated)}"
        result.remarks.append(f"the calculation governs at {name}: {comparison}")
        return level._replace(at_most=max(level.at_most, calculated))
    return level
