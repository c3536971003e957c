"""A meter's log as a series of samples, and its means and maxima over six minutes.

A mean is of the power flux density, and so of the square of the field. It is weighted by the time that each sample
stands for. `log_protocols` turns the means into readings.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from exposure.measurement.readings import LOG_MEAN_MINUTES

WINDOW = timedelta(minutes=LOG_MEAN_MINUTES)
# The usual step from one time to the next is judged by this many steps on either side.
NEARBY_STEPS = 5
# A step of more than this many usual ones is a gap, in which nothing was logged.
_GAP_STEPS = 3
# The timeline is in whole microseconds, so that its sums are exact.
_TICK = timedelta(microseconds=1)
_SECOND, _WINDOW = timedelta(seconds=1) // _TICK, WINDOW // _TICK


@dataclass(frozen=True, slots=True)
class Sample:
    """One record of a log. `time` has an offset from UTC only if the log shows it.

    `bands_v_m` follow the log's `bands`, with None for one that has no value. `line` is its place in its file.
    """

    time: datetime
    total_v_m: float
    latitude: float | None = None
    longitude: float | None = None
    under_range: bool = False
    bands_v_m: tuple[float | None, ...] = ()
    line: int = 0


@dataclass(frozen=True)
class LogBand:
    """One band of a selective meter. An uplink, WLAN and the like are `of_devices`: people's own, and no site's."""

    name: str
    low_mhz: float
    high_mhz: float
    of_devices: bool = False


@dataclass(frozen=True, kw_only=True)
class MeterLog:
    """A meter's samples, in the order in which they were taken. `unit` is the one in which it logged them.

    A broadband meter has no `bands`. `range_mhz` is the probe's, if the log states it.
    """

    instrument: str
    samples: tuple[Sample, ...]
    bands: tuple[LogBand, ...] = ()
    range_mhz: tuple[float, float] | None = None
    lower_limit_v_m: float | None = None
    unit: str = "V/m"


@dataclass(frozen=True)
class Level:
    """A field over a window: the root of its mean square, and its largest sample. One under range counts as 0."""

    mean_v_m: float
    maximum_v_m: float


@dataclass(frozen=True)
class Window:
    """Up to six minutes of a log, of which `minutes` were logged. The position is that of its strongest sample.

    `strength` is the weighted mean square of the field over a full six minutes, with 0 for what was not logged.
    """

    start: datetime
    minutes: float
    sample_count: int
    latitude: float | None
    longitude: float | None
    total: Level
    bands: tuple[Level, ...]
    strength: float


class Series:
    """A log on a steady timeline, over which a window can slide.

    Windows are ranked by the square of the total field or, with `band_weights`, by the weighted sum of the bands'.
    """

    def __init__(self, log: MeterLog, band_weights: Sequence[float] = ()) -> None:
        self._samples, floor_v_m = log.samples, log.lower_limit_v_m or 0
        self._starts, self._ends = _timeline([sample.time for sample in log.samples])
        fields_v_m = [
            (0 if s.under_range else s.total_v_m, *(v if v and v > floor_v_m else 0 for v in s.bands_v_m))
            for s in log.samples
        ]
        # A row for each sample: the total, and then each band.
        self._fields_v_m = np.array(fields_v_m, dtype=float)
        squares = self._fields_v_m**2
        self._strengths = squares[:, 1:] @ np.array(band_weights) if band_weights else squares[:, 0]

    def windows(self) -> list[Window]:
        """Windows that share out the whole log, in order of time.

        The strongest six minutes are taken first, wherever they begin, then the strongest that are still free, and so
        on. So any six minutes at all overlap a window that is at least as strong. The rest gives short ones.
        """
        starts = self._candidates()
        taken: list[int] = []
        for start in starts[np.argsort(-self._doses(self._strengths, starts), kind="stable")].tolist():
            place = bisect(taken, start)
            if all(abs(start - other) >= _WINDOW for other in taken[max(place - 1, 0) : place + 1]):
                taken.insert(place, start)
        edges = sorted({0, *taken, *(start + _WINDOW for start in taken), int(self._ends[-1])})
        return [window for start, end in pairwise(edges) if (window := self._window(start, end))]

    def strongest_in_band(self, band_index: int) -> Window | None:
        """The strongest six minutes of one band."""
        return self._strongest(self._fields_v_m[:, band_index + 1] ** 2, self._candidates())

    def strongest_from(self, earliest: datetime, before: datetime) -> Window | None:
        """The strongest six minutes that begin in this period, if any. The log's clock must never run back."""
        low, high = ((moment - self._samples[0].time) // _TICK for moment in (earliest, before))
        starts = self._candidates()
        return self._strongest(self._strengths, starts[(low <= starts) & (starts < high)])

    def _candidates(self) -> NDArray[np.int64]:
        """The starts at which a mean can peak: a window then begins with a sample, or ends with one."""
        starts = np.unique(np.concatenate([self._starts, np.maximum(self._ends - _WINDOW, 0)]))
        # One that begins in a gap has no more in it than the one that begins with the next sample.
        return starts[self._starts[np.searchsorted(self._ends, starts, side="right")] <= starts]

    def _doses(self, squares: NDArray[np.float64], starts: NDArray[np.int64]) -> NDArray[np.float64]:
        """The integral of the squares over the six minutes from each start."""
        held = self._ends - self._starts
        before = np.concatenate([[0], np.cumsum(squares * held)])

        def up_to(moments: NDArray[np.int64]) -> NDArray[np.float64]:
            index = np.searchsorted(self._starts, moments, side="right") - 1
            doses: NDArray[np.float64] = squares[index] * np.minimum(moments - self._starts[index], held[index])
            doses += before[index]
            return doses

        # Single precision drops the sums' rounding noise, so that the earliest of equal windows comes first.
        return (up_to(starts + _WINDOW) - up_to(starts)).astype(np.float32).astype(float)

    def _strongest(self, squares: NDArray[np.float64], starts: NDArray[np.int64]) -> Window | None:
        if not len(starts):
            return None
        start = int(starts[np.argmax(self._doses(squares, starts))])
        return self._window(start, start + _WINDOW)

    def _window(self, start: int, end: int) -> Window | None:
        """The window between two moments of the timeline, or None if nothing was logged then."""
        part = slice(np.searchsorted(self._ends, start, side="right"), np.searchsorted(self._starts, end))
        if not (samples := self._samples[part]):
            return None
        held = np.minimum(self._ends[part], end) - np.maximum(self._starts[part], start)
        fields_v_m, strengths = self._fields_v_m[part], self._strengths[part]
        means_v_m = np.sqrt(held @ fields_v_m**2 / held.sum())
        total, *bands = map(Level, means_v_m.tolist(), fields_v_m.max(axis=0).tolist())
        # If the strongest sample has no fix, the nearest one that has gives the position.
        peak = int(np.argmax(strengths))
        fixed = (index for index, sample in enumerate(samples) if sample.latitude is not None)
        place = samples[min(fixed, key=lambda index: abs(index - peak), default=peak)]
        return Window(
            start=samples[0].time + max(start - int(self._starts[part][0]), 0) * _TICK,
            minutes=int(held.sum()) / (60 * _SECOND),
            sample_count=len(samples),
            latitude=place.latitude,
            longitude=place.longitude,
            total=total,
            bands=tuple(bands),
            strength=float(held @ strengths) / _WINDOW,
        )


def _timeline(times: Sequence[datetime]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """When each sample begins and ends, in microseconds from the first.

    A sample lasts until the next time, and samples with one time share that step. Before a gap it lasts a usual step,
    and never more than six minutes. A clock that runs back was reset, so the next sample follows after a usual step.
    """
    groups = [(time, len(list(same))) for time, same in groupby(times)]
    steps = [(later - earlier) // _TICK for (earlier, _), (later, _) in pairwise(groups)]
    sizes = [abs(step) for step in steps]
    starts: list[int] = []
    ends: list[int] = []
    now = 0
    for index, (_, count) in enumerate(groups):
        # The slower side counts, so that a change of the logging rate is no gap.
        sides = sizes[max(index - NEARBY_STEPS, 0) : index], sizes[index + 1 : index + 1 + NEARBY_STEPS]
        usual = max((median_low(side) for side in sides if side), default=sizes[0] if sizes else _SECOND)
        step = steps[index] if index < len(steps) and steps[index] > 0 else usual
        held = max(min(step if step <= _GAP_STEPS * usual else usual, _WINDOW), count)
        edges = [now + held * number // count for number in range(count + 1)]
        starts += edges[:-1]
        ends += edges[1:]
        now += max(step, held)
    return np.array(starts, dtype=np.int64), np.array(ends, dtype=np.int64)
