"""Ways in which a violation or a deadline could be shaken off, each closed."""

from datetime import date

import pytest

from tests.support.antenna_kinds import DIPOLE, DIPOLE_DECK, DISH, RADAR, antenna_of_kind, needs_solver
from tests.support.builders import antenna, at, home, row, site, write_csv, write_msi
from tests.support.compliance import indoors, obligations_due, submit, violation_states
from tests.workers.pipeline.test_surroundings import write_slope

MEASURED = {"last_measured_on": date(2030, 1, 1)}


@pytest.fixture
def january(registry):
    registry.set_clock("2030-01-10 12:00Z")
    return registry


def test_a_radars_calculated_figure_does_not_clear_a_base_station_in_its_band(registry, cli, tmp_path):
    radar = site("R", antenna_of_kind(RADAR, 0, -3000, frequency_mhz=2750))
    registry.add([site("S1", antenna(power_w=80, frequency_mhz=2650)), radar], [home()])
    registry.settle()
    blank = {"building": "HOME", "height_m": 1.7, "frequency_mhz": 2750, "unit": "uW/cm2", "beam_stopped": "false"}
    output = submit(registry, cli, tmp_path, *(blank | {"point": f"F{n}", "storey": n} for n in range(1, 13)), site="R")
    assert ("no reading at 2650 MHz" in output, registry.statuses()["S1"]) == (True, "violation")


def test_a_band_that_was_measured_over_must_be_read_again_even_if_it_is_not_registered(registry, cli, tmp_path):
    registry.add([site()], [home()])
    registry.settle()
    submit(registry, cli, tmp_path, *indoors([10], 1), *indoors([10], 30, frequency_mhz=2600))
    assert "no reading at 2600 MHz" in submit(registry, cli, tmp_path, *indoors([10], 1), protocol="P-2")
    assert violation_states(registry) == [("S1", "confirmed")]
    submit(registry, cli, tmp_path, *indoors([10], 1), *indoors([10], 1, frequency_mhz=2600), protocol="P-3")
    assert violation_states(registry) == []


def test_a_measurement_older_than_a_change_of_deck_clears_nothing(january, cli, tmp_path):
    needs_solver()
    deck = DIPOLE_DECK.format(ground="GN -1\n")
    january.sql("INSERT INTO wire_model (name, deck) VALUES ('dipole', :deck)", deck=deck)
    january.add([site("S1", antenna_of_kind(DIPOLE), **MEASURED)], [home(box=(-5, 20, 5, 30))])
    january.settle()
    january.set_clock("2030-01-20 12:00Z")
    january.change("UPDATE wire_model SET deck = :deck", deck=deck.replace("2.5", "6"))
    output = submit(january, cli, tmp_path, *indoors(range(1, 13), 1, frequency_mhz=29.98), measured_on="2030-01-15")
    assert ("changed since the measurement" in output, violation_states(january)) == (True, [("S1", "predicted")])


def test_renaming_and_reloading_keeps_a_confirmed_violation(registry, cli, tmp_path):
    registry.add([site()], [home()])
    registry.settle()
    submit(registry, cli, tmp_path, *indoors([10], 30))
    registry.change("UPDATE site SET code = 'S9'; UPDATE building SET code = 'FLATS'")
    registry.change("DELETE FROM site; DELETE FROM building")
    registry.add([site("S9")], [home("FLATS")])
    registry.settle()
    assert [(listed.site, listed.building) for listed in registry.listing("violations")] == [("S9", "FLATS")]
    assert registry.statuses() == {"S9": "violation"}


def test_an_antenna_too_extreme_to_compute_leaves_the_rest_of_its_site_counted(registry):
    registry.add([site("S1", antenna(power_w=80), antenna_of_kind(DISH, code="D", diameter_m=1e-200))], [home()])
    registry.settle()
    [listed] = registry.listing("sites")
    assert (listed.status, "antenna D" in listed.detail) == ("violation", True)


def test_going_off_the_air_and_back_does_not_restart_a_deadline(january):
    january.add([site(**MEASURED)])
    january.change("UPDATE antenna SET height_m = 31")
    january.set_clock("2030-03-01 12:00Z")
    january.change("UPDATE antenna SET status = 'dismantled'")
    january.change("UPDATE antenna SET status = 'active'")
    assert [obligations_due(january, kind)[0][0] for kind in ("measurement", "re-evaluation")] == ["2030-02-09"] * 2


def test_an_outage_loses_no_obligation_for_a_building(january):
    january.add([site(**MEASURED)])
    january.add(buildings=[home(height_m=30)], baseline=False)
    january.set_clock("2030-01-15 12:00Z")
    january.sql("UPDATE site SET last_measured_on = '2030-01-15'")
    january.set_clock("2030-01-20 12:00Z")
    january.change("UPDATE building SET height_m = 60")
    assert obligations_due(january) == [("2030-02-19", "building_nearby", "routine")]


def test_a_pattern_that_arrives_late_neither_hides_a_new_building_nor_outgrows_the_permit(january, cli, tmp_path):
    january.add([site("S1", antenna(pattern="panel"), **MEASURED)])
    january.add(buildings=[home()], baseline=False)
    january.settle()
    cli("import", "patterns", write_msi(tmp_path / "panel.msi"))
    january.settle()
    assert (obligations_due(january), obligations_due(january, "re-evaluation")) == (
        [("2030-02-09", "building_nearby", "routine")],
        [],
    )


def test_an_obligation_that_terrain_brings_runs_from_its_import(january, cli, tmp_path):
    january.add([site("S1", antenna(length_m=2.6), **MEASURED)], [home(box=(-5, 58, 5, 62), height_m=12)])
    january.settle()
    january.set_clock("2030-06-10 12:00Z")
    cli("import", "terrain", write_slope(tmp_path / "hill.tif"))
    january.settle()
    assert obligations_due(january) == [("2030-07-10", "near_zone", "routine")]


def test_a_skipped_row_shows_in_every_answer_about_its_surroundings(registry, cli, tmp_path):
    antennas = write_csv(tmp_path / "a.csv", row(), row(antenna="A2", power_w="lots"))
    cli("import", "antennas", antennas, "--skip-invalid", "--rejects", tmp_path / "rejects.csv")
    cli("import", "workplaces", write_csv(tmp_path / "w.csv", {"workplace": "yard", **at(0, 10), "height_m": 2}))
    registry.add(buildings=[home()])
    registry.settle()
    assert "an import skipped" in cli("workplaces", "--format", "json").json[0]["problem"]
    assert "an import skipped" in cli("explain", "HOME", "--format", "json").json[0]["problems"][0]
    assert cli("headroom", "S1/A1", "--format", "json").json[0]["incomplete"]


def test_a_past_day_lists_what_was_open_then(january, cli):
    january.add([site(**MEASURED)])
    january.change("UPDATE antenna SET height_m = 31")
    january.set_clock("2030-03-10 12:00Z")
    january.change("UPDATE site SET last_measured_on = '2030-03-10'")
    open_then = cli("due", "--on", "2030-03-01", "--format", "json").json
    assert [
        (obligation["due_on"], obligation["overdue"]) for obligation in open_then if obligation["kind"] == "measurement"
    ] == [("2030-02-09", True)]


def test_a_time_zone_that_only_postgresql_knows_is_followed(registry):
    registry.set_clock("2030-01-10 22:00Z")
    registry.add([site()])
    registry.change("UPDATE setting SET time_zone = 'MSK'")
    assert obligations_due(registry) == [("2030-02-10", "never_measured")]
