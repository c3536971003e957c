"""Protocols and edits that look like a measurement, but must not put off the duty to make one."""

import pytest

from tests.support.builders import antenna, at, home, row, site, write_csv, write_msi
from tests.support.compliance import obligations_due, outdoors, plan_rows

OMNI = {"azimuth_deg": None, "h_beamwidth_deg": 360.0}


@pytest.fixture
def late(town):
    """The power was raised on 1 March, the measurement was due on the 31st, and it is now the end of May."""
    town.change("UPDATE antenna SET power_w = 50")
    town.set_clock("2030-05-31 12:00+03")
    yield town
    assert [due_on for due_on, *_ in obligations_due(town)] == ["2030-03-31"]


def test_a_survey_while_the_site_is_off_the_air_gives_no_fresh_time(late, measure):
    late.change("UPDATE antenna SET status = 'planned'")
    assert "a survey of the background" in measure(outdoors(point="R1-50", frequency_mhz=900))
    late.set_clock("2030-06-01 12:00+03")
    late.change("UPDATE antenna SET status = 'active'")


def test_a_date_in_an_operators_baseline_gives_no_fresh_time(late, cli, tmp_path):
    path = write_csv(tmp_path / "list.csv", row(site="S9", power_w=50, last_measured_on="2030-05-31"))
    cli("import", "antennas", path, "--operator", "Aster", "--baseline", "--replace", "--confirm-dismantling", 1)
    late.settle()


def test_a_changed_pattern_under_a_new_name_gives_no_fresh_time(registry, town_of, cli, tmp_path):
    cli("import", "patterns", write_msi(tmp_path / "panel.msi", "18 dBi"))
    town_of([site("S1", antenna(pattern="panel", gain_dbi=None))])
    cli("import", "patterns", write_msi(tmp_path / "panel.msi", "24 dBi"))
    registry.settle()
    registry.set_clock("2030-05-31 12:00+03")
    cli("import", "patterns", write_msi(tmp_path / "other.msi", "24 dBi"))
    registry.change("UPDATE antenna SET pattern = 'other'")
    assert [due_on for due_on, *_ in obligations_due(registry)] == ["2030-03-31"]


def test_a_plan_of_years_ago_does_not_close_a_duty_that_needs_a_newer_building(town_of, measure, cli):
    town = town_of([site()])
    routes = plan_rows(cli)
    measure(*routes)
    town.add(buildings=[home()])
    town.set_clock("2033-04-01 12:00+03")
    town.settle()
    assert "still to be read" in measure(*routes, protocol="P-2")
    assert obligations_due(town) == [("2033-03-01", "routine")]


def test_one_point_does_not_complete_the_plan_of_a_site_that_cannot_be_computed(town_of, measure, cli, tmp_path):
    town = town_of([site("S1", antenna(pattern="panel", gain_dbi=None, power_w=60))], [home()], measured_on=None)
    before = obligations_due(town)
    assert "until the site can be computed in full" in measure(outdoors(0.01, 0.01, 0.01, point="R1-50", **at(0, 50)))
    cli("import", "patterns", write_msi(tmp_path / "panel.msi", "18 dBi"))
    town.settle()
    assert obligations_due(town) == before != []


def test_a_neighbour_that_later_comes_into_reach_leaves_the_verdict_as_it_was(town_of, measure, cli):
    town = town_of([site(), site("S2", antenna(0, -900, power_w=10))], [home()])
    measure(*plan_rows(cli, 0.01), measured_on="2030-02-20")
    town.change("UPDATE antenna SET power_w = 160 WHERE power_w = 10")
    assert town.differences() == []


@pytest.mark.parametrize(
    "equipment",
    [
        antenna(service="radio", frequency_mhz=100, power_w=500, gain_dbi=8, v_beamwidth_deg=30, **OMNI),
        antenna(service="radar", rotating=True, frequency_mhz=3000, power_w=20),
        antenna(service="radio", frequency_mhz=10, power_w=1000, gain_dbi=10, v_beamwidth_deg=30),
        antenna(band_low_mhz=1710, band_high_mhz=2170),
    ],
    ids=["radio", "radar", "shortwave", "band"],
)
def test_a_filled_in_plan_completes_the_measurement_of_any_service(town_of, measure, cli, equipment):
    buildings = [home(), home("YARD", (-30, 90, 30, 130), 0.0, use="playground")]
    town_of([site("S1", equipment)], buildings, measured_on=None)
    assert "the site's measurement is complete" in measure(*plan_rows(cli, 0.05), measured_on="2030-02-20")
