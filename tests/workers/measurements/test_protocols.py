"""What a protocol does to obligations and violations."""

import json
from datetime import date
from functools import partial
from xml.etree import ElementTree

import pytest
import shapely

from tests.support.builders import antenna, home, in_metres, site, write_csv
from tests.support.compliance import (
    INSTRUMENT,
    indoors,
    notice_kinds,
    obligations_due,
    outdoors,
    plan_rows,
    submit,
    violation_states,
)

PREDICTED, CONFIRMED, CLEARED = ([("S1", state)] for state in ("predicted", "confirmed", "cleared"))


@pytest.fixture
def over(registry):
    """On 1 March 2030 a rise to 80 W puts storeys 10 and 11 of the home over the limit."""
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site(last_measured_on=date(2030, 1, 31))], [home()])
    registry.settle()
    registry.change("UPDATE antenna SET power_w = 80")
    return registry


@pytest.fixture
def measure(registry, cli, tmp_path):
    return partial(submit, registry, cli, tmp_path)


def test_an_invalid_protocol_is_kept_says_why_and_closes_nothing(over, measure, cli):
    for head, cause in (
        ({"measured_on": "2027-02-28"}, "too old: the routine period of 36 months ended on 2030-02-28"),
        ({"measured_on": "2030-03-02"}, "dated in the future"),
        ({"certificate": ""}, "has no certificate"),
    ):
        assert cause in measure(*indoors([10, 11], 1), **head)
    assert "band at 1800 MHz was not read" in measure(*indoors([10, 11], 1, frequency_mhz=900))
    assert [protocol["valid"] for protocol in cli("protocols", "S1", "--format", "json").json] == [False] * 4
    assert (obligations_due(over), violation_states(over)) == ([("2030-03-31", "change", "routine")], PREDICTED)


def test_a_protocol_from_before_the_change_is_valid_and_says_why_it_closes_nothing(over, measure, cli):
    output = measure(*plan_rows(cli), measured_on="2030-02-28")
    assert "dated before the change: antenna A1: power_w changed from 40 to 80" in output
    assert (obligations_due(over), violation_states(over)) == ([("2030-03-31", "change", "routine")], PREDICTED)
    assert cli("protocols", "--format", "json").json[0]["valid"]


def test_a_second_protocol_on_one_day_closes_the_change_made_between_them(over, measure, cli):
    measure(*plan_rows(cli))
    over.change("UPDATE antenna SET power_w = 90")
    assert obligations_due(over) == [("2030-03-31", "change", "routine")]
    measure(*plan_rows(cli), protocol="P-2")
    assert obligations_due(over) == [("2033-03-01", "routine")]
    assert over.value("SELECT count(*) FROM obligation WHERE outcome = 'measured'") == 2


def test_clearing_takes_every_storey_over_the_limit_every_contributing_band_and_the_uncertainty(over, measure):
    # The neighbour gives 3138.1 / 20 / 70² = 0.03: it contributes, and is not responsible.
    over.add([site("S2", antenna(frequency_mhz=900, power_w=2))])
    over.settle()
    other = indoors([10, 11], 1, frequency_mhz=900, uncertainty_db=0)
    assert "no reading at 900 MHz on storey 10; no reading on storey 11" in measure(*indoors([10], 5))
    assert "may be at 1.10 (with its uncertainty)" in measure(*indoors([10, 11], 5, uncertainty_db=3), *other)
    assert violation_states(over) == PREDICTED
    measure(*indoors([10, 11], 5, uncertainty_db=2), *other)
    assert violation_states(over) == CLEARED


def test_a_clearance_lapses_when_a_contributing_site_changes_and_not_before(over, measure):
    measure(*indoors([10, 11], 5))
    over.add([site("FAINT", antenna(0, 300))], baseline=False)
    over.change("UPDATE building SET name = 'Flats'")
    assert violation_states(over) == CLEARED
    over.change("UPDATE antenna SET power_w = 79 WHERE power_w = 80")
    assert violation_states(over) == PREDICTED
    over.change("UPDATE antenna SET power_w = 40")
    assert notice_kinds(over, "violation.%") == [
        f"violation.{s}" for s in ("predicted", "cleared", "lapsed", "resolved")
    ]


def test_readings_from_before_a_neighbours_change_clear_nothing(over, measure):
    over.set_clock("2030-03-05 12:00+03")
    over.add([site("S2", antenna(power_w=2))], baseline=False)
    over.settle()
    assert "has changed since the measurement" in measure(*indoors([10, 11], 5), measured_on="2030-03-04")
    assert violation_states(over) == PREDICTED


def test_a_confirmed_violation_is_resolved_only_by_a_new_measurement(over, measure):
    measure(*indoors([10], 15), *indoors([4], 11))
    assert [(row.state, row.quotient) for row in over.listing("violations")] == [("confirmed", 1.5)]
    over.change("UPDATE antenna SET power_w = 10")
    over.change("TRUNCATE site, building CASCADE")
    assert over.differences() == []
    over.add([site("S1", antenna(power_w=10))], [home()])
    over.settle()
    assert (violation_states(over), over.statuses(), over.differences()) == (CONFIRMED, {"S1": "violation"}, [])
    assert "no reading on storey 4" in measure(*indoors([10], 2))
    measure(*indoors([4, 10], 2))
    assert (violation_states(over), over.statuses()) == ([], {"S1": "compliant"})
    assert notice_kinds(over, "violation.%") == ["violation.predicted", "violation.confirmed", "violation.resolved"]


def test_a_reading_over_the_limit_opens_a_violation_where_none_was_predicted_against_the_bands_user(registry, measure):
    registry.add([site(), site("S2", antenna(frequency_mhz=900, power_w=4))], [home()])
    registry.settle()
    assert violation_states(registry) == []
    measure(*indoors([3], 0.1), *indoors([3], 12, frequency_mhz=900))
    assert violation_states(registry) == [("S2", "confirmed")]


def test_a_sound_reading_over_the_limit_counts_even_if_the_protocol_is_incomplete(over, measure):
    assert "invalid" in measure(*indoors([10], 15, certificate_until="2029-01-01"))
    assert violation_states(over) == PREDICTED
    assert "invalid" in measure(indoors([10], 15)[0])
    assert (obligations_due(over)[0][0], violation_states(over)) == ("2030-03-31", CONFIRMED)


def test_a_bad_file_is_refused_whole_with_the_cause(over, cli, tmp_path):
    head = INSTRUMENT | {"protocol": "P", "site": "S1", "measured_on": "2030-03-01"}
    for change, cause in (
        ({"unit": "dBm"}, "row 3, column unit: 'dBm' is not one of"),
        ({"reading_2": -1}, "row 3, column reading_2: -1 is out of range"),
        ({"site": "S11"}, "no site 'S11' (did you mean 'S1'?)"),
        ({"building": "HOM"}, "no building 'HOM' (did you mean 'HOME'?)"),
        ({"storey": 3}, "column building: is required with a storey"),
    ):
        path = write_csv(tmp_path / "p.csv", head | outdoors(), head | outdoors(point="P2") | change)
        assert cause in cli("import", "measurements", path, status=1).err
    assert over.value("SELECT count(*) FROM protocol") == 0


def test_a_plan_has_the_same_points_as_geojson_and_as_gpx(over, cli):
    over.change("UPDATE building SET code = E'<b>&\\x01'")
    features = json.loads(cli("survey-plan", "S1", "--format", "geojson").out)["features"]
    points = {f["properties"]["point"]: f["geometry"]["coordinates"] for f in features if "point" in f["properties"]}
    assert in_metres(shapely.Point(points["R1-100"])).coords[0] == pytest.approx((0, 100), abs=0.02)
    waypoints = ElementTree.fromstring(cli("survey-plan", "S1", "--format", "gpx").out).findall("{*}wpt")
    assert {w.findtext("{*}name"): [float(w.get("lon")), float(w.get("lat"))] for w in waypoints} == points
    assert waypoints[-1].findtext("{*}desc").startswith("building <b>& ; storey 12")
