"""Measured against predicted: the same figures by command, API and page."""

import csv
import re

import pytest

from daemon.console import charts
from daemon.services.accuracy import PlotCell
from tests.support.builders import antenna, at, site
from tests.support.compliance import outdoors, submit
from tests.support.console import id_of

# The antenna is 2 m up, so 100 m along its axis it gives 31,381 / 100² = 3.1381 µW/cm², or 0.31381 of the limit.
PREDICTED_UW_CM2 = 3.1381
SPOT = at(-20_000, 100)


def reading(name, value, **changes):
    return outdoors(value, value, value, point=name, **SPOT) | changes


@pytest.fixture
def measure(clients, cli, tmp_path):
    clients.registry.add([site("LOW", antenna(-20_000, 0, "L1", height_m=2.0), operator="Birch", open_country=True)])
    clients.registry.settle()
    return lambda *rows, **head: submit(clients.registry, cli, tmp_path, *rows, site="LOW", **head)


def test_the_median_and_the_spread_are_those_of_a_hand_calculation(clients, measure, cli):
    # Of five differences, the quartiles are the second and the fourth.
    measure(*(reading(f"D{db}", PREDICTED_UW_CM2 * 10 ** (db / 10)) for db in (-20, -10, -6, -3, 3)))
    [result] = cli("accuracy", "--format", "json").json
    assert result == clients.api("viewer").get("/accuracy").json()
    figures = [
        result[name] for name in ("compared", "lower_quartile_db", "median_db", "upper_quartile_db", "spread_db")
    ]
    assert figures == pytest.approx([5, -10, -6, -3, 7], abs=0.02)
    assert [cell["predicted"] for cell in result["plot"]] == pytest.approx([0.31381] * 5, rel=0.005)
    assert "Spread: 7.0 dB, the interquartile range, from -10.0 to -3.0 dB" in cli("accuracy").out
    page = clients.browser("viewer").get("/accuracy").text
    assert "<b>−6.0 dB</b>" in page
    assert (page.count('<circle class="reading"'), page.count('<path class="above"')) == (4, 1)
    rows = csv.DictReader(cli("accuracy", "--readings", "--format", "csv").out.splitlines())
    assert [float(row["difference_db"]) for row in rows] == pytest.approx([-20, -10, -6, -3, 3], abs=0.02)
    assert clients.api("operator").get("/accuracy").json()["compared"] == 0


def test_each_reading_that_is_left_out_is_counted_with_its_reason(clients, measure, cli):
    radar = antenna(-20_000, 0, "R1", height_m=2.0, frequency_mhz=2800.0, service="radar", power_w=0.1)
    clients.registry.add([site("RADAR", radar)])
    clients.registry.settle()
    measure(
        reading("GOOD", 1, lower_limit=0.18),
        reading("LAPSED", 1, certificate_until="2001-01-01"),
        reading("BELOW", "<0.18"),
        reading("ZERO", 0, lower_limit=0.18),
        reading("BLANK", 0),
        reading("FLOOR", 0.18, lower_limit=0.18),
        reading("RADAR", 1, frequency_mhz=2800, service="radar", beam_stopped="false"),
        reading("OTHER-BAND", 0.5, frequency_mhz=450),
        outdoors(1, 1, 1, point="NOWHERE"),
    )
    [result] = cli("accuracy", "--format", "json").json
    assert result["compared"] == 1
    assert result["left_out"] == {"not_certified": 1, "calculation_governs": 1, "upper_bound": 4, "no_prediction": 2}
    assert "Left out: 8" in cli("accuracy").out


def test_every_reading_above_its_worst_case_is_listed_with_whether_it_is_still_to_be_explained(clients, measure):
    # These are 4.6, 4.1 and 2 dB above 0.314. The last is within its uncertainty.
    measure(reading("A", 9), protocol="P-1")
    measure(reading("B", 8), reading("C", 5, uncertainty_db=3), reading("D", 1), protocol="P-2")
    api = clients.api("regulator")
    api.post(f"/protocols/{id_of(clients.registry, 'protocol', 'P-1')}/acceptance", json={"reason": "a taxi"})
    first = api.get("/accuracy", params={"limit": 2}).json()
    second = api.get("/accuracy", params={"after": first["next"]}).json()
    listed = [(row["point"], row["explanation"]) for row in first["above_worst_case"] + second["above_worst_case"]]
    assert listed == [("B", "owed"), ("A", "accepted"), ("C", "not_needed")]
    assert (second["above_worst_case_count"], second["owed_count"], second["next"]) == (3, 1, None)
    assert api.get("/accuracy", params={"after": 9}).json()["above_worst_case_count"] == 3

    api.post(f"/protocols/{id_of(clients.registry, 'protocol', 'P-2')}/withdrawal", json={"reason": "a faulty probe"})
    clients.registry.settle()
    assert api.get("/accuracy").json()["compared"] == 1


def test_with_no_reading_there_is_no_figure(clients, cli):
    assert cli("accuracy", "--format", "json").json[0]["median_db"] is None
    assert re.search("No reading can be compared yet", clients.browser("viewer").get("/accuracy").text)


def test_the_plot_has_one_logarithmic_scale_on_both_axes():
    # From 0.001 to 10 there are four decades on 320 units, from the corner at (66, 352).
    chart = charts.accuracy_chart([PlotCell(predicted=0.1, measured=0.001, count=1, above_worst_case=False)])
    assert [(mark.x, mark.y) for mark in chart.marks] == [(226, 352)]
    assert [(tick.x, tick.y) for tick in chart.ticks if tick.value == 1] == [(306, 112)]
