"""Means over six minutes, and the protocol that a log becomes."""

import math
import random
from itertools import accumulate

import pytest

from exposure.measurement.evaluation import evaluate_points
from exposure.measurement.log_protocols import LogDetails, protocol_of
from exposure.measurement.series import LogBand, MeterLog, Sample, Series
from exposure.regulations import loader
from tests.support.builders import antenna
from tests.support.meter_logs import NOON, after

RULES = loader.load()
DETAILS = LogDetails(site="S1", height_m=1.5, certificate="C-1", certificate_until=after(10**8).date())


def log_of(*samples, **values):
    """A broadband log. Each sample is its second and its field, and then any position."""
    made = tuple(Sample(after(second), *rest) for second, *rest in samples)
    return MeterLog(instrument="Meter", samples=made, range_mhz=(0.1, 8000), **values)


def figures(log):
    return [
        (window.minutes, round(window.total.mean_v_m, 3), window.total.maximum_v_m) for window in Series(log).windows()
    ]


def shown(log):
    """What the log shows at each point, beside a base station: 6.14 V/m, or 37.7 V²/m², is 1."""
    readings = protocol_of(log, DETAILS, RULES).readings
    return [result.shown for result in evaluate_points(readings, [antenna()], RULES, lambda _: None)]


def test_the_mean_is_of_the_power_and_not_of_the_field():
    # √((1 + 49) / 2) = 5, where the mean field is 4.
    assert figures(log_of(*((n, 1 if n < 180 else 7) for n in range(360)))) == [(6, 5, 7)]


def test_samples_with_one_time_share_it():
    assert figures(log_of(*((n, 7) for n in range(180) for _ in range(4)), *((n, 1) for n in range(180, 360)))) == [
        (6, 5, 7)
    ]


def test_a_slower_rate_is_no_gap():
    assert figures(log_of(*((n, 1) for n in range(180)), *((n, 7) for n in range(180, 360, 30)))) == [(6, 5, 7)]


def test_a_gap_is_not_logged_time_and_nothing_is_held_across_it():
    log = log_of(*((n, 10) for n in (*range(60), *range(300, 360), 2000, *range(4000, 4060))))
    assert figures(log) == [(2, 10, 10), (1 / 60, 10, 10), (1, 10, 10)]
    assert max(shown(log)) == pytest.approx(100 / 37.7 / 3)


def test_a_clock_that_is_set_back_splits_no_window():
    assert figures(log_of(*((n if n < 180 else n - 3600, 7) for n in range(360)))) == [(6, 7, 7)]


def test_a_lone_sample_stands_for_a_second_and_a_slow_one_for_six_minutes_at_most():
    assert figures(log_of((0, 7))) == [(1 / 60, 7, 7)]
    assert figures(log_of((0, 1), (900, 7), (1800, 1))) == [(6, 1, 1), (6, 7, 7), (6, 1, 1)]


def test_an_excess_that_fixed_blocks_would_halve_is_found():
    log = log_of(*((n, 7 if 180 <= n < 540 else 0) for n in range(720)))
    assert shown(log) == [0, pytest.approx(49 / 37.7), 0]
    assert str(protocol_of(log, DETAILS, RULES).readings[1].time) == "12:03:00"


@pytest.mark.parametrize("seed", range(5))
def test_the_strongest_point_is_the_strongest_of_all_sliding_windows(seed):
    chance = random.Random(seed)
    seconds = list(accumulate(chance.choice((2, 3)) for _ in range(700)))
    fields = [chance.expovariate(0.3) for _ in seconds[:-1]]
    by_second = [field**2 for n, field in enumerate(fields) for _ in range(seconds[n + 1] - seconds[n])]
    strongest = max(sum(by_second[n : n + 360]) / 360 for n in range(len(by_second)))
    assert max(shown(log_of(*zip(seconds, [*fields, 0], strict=True)))) == pytest.approx(strongest / 37.7)


def test_samples_under_range_raise_no_mean_and_a_log_at_the_limit_is_not_over_it():
    assert shown(log_of(*((n, 8 * (n % 2)) for n in range(360)), lower_limit_v_m=5)) == [pytest.approx(32 / 37.7)]
    assert max(shown(log_of(*((n, math.sqrt(37.7)) for n in range(1000)), unit="uW/cm2"))) == 1


def test_a_moving_log_is_placed_at_its_strongest_sample_or_the_nearest_fix():
    [reading] = protocol_of(log_of((0, 1, 50, 20), (1, 9, 51, 21), (2, 1, 52, 22)), DETAILS, RULES).readings
    assert (reading.latitude, reading.longitude, reading.maximum) == (51, 21, 9)
    [reading] = protocol_of(log_of((0, 1, 50, 20), (1, 1), (2, 9), (3, 1, 53, 23)), DETAILS, RULES).readings
    assert reading.latitude == 53


def test_a_long_log_has_few_points_but_every_day_and_place_over_the_limit():
    quiet = log_of(*((n * 60, 1 + n % 7 / 100) for n in range(10_000)))
    assert len(shown(quiet)) == 40
    # Twelve hours at 20 V/m from noon, and then 7 V/m for the next two days.
    loud = log_of(*((n * 60, 20 if n < 720 else 7) for n in range(720 + 2880)))
    assert sorted(shown(loud))[:3] == pytest.approx([49 / 37.7, 49 / 37.7, 400 / 37.7])
    drive = log_of(*((n * 60, 7, 50 + n / 1000, 20) for n in range(600)))
    assert len(shown(drive)) == 100


def test_a_burst_in_a_short_window_does_not_pass_for_the_highest_mean():
    log = log_of(*((n, 4) for n in range(360)), *((n, 0) for n in range(360, 720)), (2000, 9), (5000, 0), (5001, 0))
    assert [reading.values for reading in protocol_of(log, DETAILS, RULES).readings] == [(4,), (0,), (0,)]


def test_points_have_their_own_names_though_the_clock_repeats():
    readings = protocol_of(log_of(*((n % 360, 1) for n in range(720))), DETAILS, RULES).readings
    assert [reading.point for reading in readings] == [f"{NOON}", f"{NOON} (2)"]


def test_bands_are_ranked_by_their_limits_and_peoples_devices_are_left_out():
    bands = (LogBand("FM", 90, 110), LogBand("UL", 1710, 1780, of_devices=True), LogBand("DL", 1800, 1880))
    # FM's limit is 3 V/m. Its excess of 3.2 V/m is weaker than the 5 V/m in the downlink before it, which is none.
    levels = [(0, 30, 5)] * 120 + [(3.2, 0, 0)] * 360 + [(0, 0, 0)] * 120
    samples = tuple(Sample(after(n), math.hypot(*each), bands_v_m=each) for n, each in enumerate(levels))
    log = MeterLog(instrument="Meter", samples=samples, bands=bands, range_mhz=(90, 1880))
    assert {reading.band for reading in protocol_of(log, DETAILS, RULES).readings} == {(90, 110), (1800, 1880)}
    assert max(shown(log)) == pytest.approx(3.2**2 / 9)
