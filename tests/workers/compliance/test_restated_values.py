"""To state what the quotient took anyway is no change of the equipment, and to blank a value hides no change."""

from datetime import date

import pytest

from tests.support.builders import antenna, home, row, site, write_csv
from tests.support.compliance import indoors, obligations_due, submit, violation_states

CHANGED = [("2030-03-31", "change"), ("2030-03-31", "outside_permit")]


@pytest.fixture
def measured(registry):
    """Adds a weak site that is measured and approved, with these changes to its antenna."""

    def add(**changes):
        registry.set_clock("2030-03-01 12:00+03")
        weak = antenna(power_w=1, **changes)
        registry.add([site("S1", weak, last_measured_on=date(2030, 1, 31))], [home(box=(-10, 30, 10, 40))])
        registry.settle()
        return registry

    return add


def owed(registry):
    """The first deadline of each obligation that a change has brought, with its first reason."""
    due = (*obligations_due(registry), *obligations_due(registry, "re-evaluation"))
    return [(day, trigger) for day, trigger, *_ in due if trigger != "routine"]


@pytest.mark.parametrize(
    ("before", "statement", "expected"),
    [
        ({}, "antenna SET downtilt_deg = NULL", []),
        ({"downtilt_deg": None}, "antenna SET downtilt_deg = 0, electrical_downtilt_deg = 0", []),
        ({}, "antenna SET height_from = 'ground'", []),
        ({}, "site SET roof_height_m = 27", []),
        ({}, "building SET roof = 'tiles'", []),
        ({}, "antenna SET band_low_mhz = 1800, band_high_mhz = 1880", []),
        ({"downtilt_deg": None}, "antenna SET downtilt_deg = 6", CHANGED),
        ({"downtilt_deg": 6}, "antenna SET downtilt_deg = NULL", CHANGED),
        ({"electrical_downtilt_deg": 6}, "antenna SET electrical_downtilt_deg = NULL", CHANGED),
        # The limit is stricter up to 300 MHz.
        ({}, "antenna SET band_low_mhz = 200, band_high_mhz = 1880", CHANGED),
        ({"band_low_mhz": 1800, "band_high_mhz": 1880}, "antenna SET band_high_mhz = 2690", CHANGED),
    ],
)
def test_only_a_change_of_the_quotients_inputs_obliges(measured, before, statement, expected):
    registry = measured(**before)
    registry.change(f"UPDATE {statement}")
    assert (owed(registry), registry.differences()) == (expected, [])


def test_blanking_and_restating_a_tilt_dodges_nothing_and_gives_back_no_days(measured):
    registry = measured(downtilt_deg=2)
    registry.change("UPDATE antenna SET downtilt_deg = 8")
    registry.set_clock("2030-03-20 12:00+03")
    for tilt in ("NULL", "0", "NULL", "8"):
        registry.change(f"UPDATE antenna SET downtilt_deg = {tilt}")
        assert owed(registry) == CHANGED


def test_a_permits_range_takes_a_blank_tilt_as_zero(measured, cli):
    registry = measured(downtilt_deg=None)
    assert "is 0, so not from 2 to 6" in cli("approve", "S1", "--range", "downtilt_deg=2:6", status=1).err
    cli("approve", "S1", "--range", "downtilt_deg=0:6")
    registry.change("UPDATE antenna SET downtilt_deg = 4")
    assert obligations_due(registry, "re-evaluation") == []
    cli("approve", "S1", "--range", "downtilt_deg=2:6")
    registry.change("UPDATE antenna SET downtilt_deg = NULL")
    assert obligations_due(registry, "re-evaluation")[0][1] == "outside_permit"


def test_a_band_once_stated_outlasts_a_change_of_rules_but_cannot_be_widened(measured, cli, tmp_path):
    registry = measured(frequency_mhz=4)
    cli("approve", "S1")
    path = write_csv(tmp_path / "a.csv", row(power_w=1, frequency_mhz="4-26"))
    for rules in ("by-2008", "icnirp-1998", "by-2008"):
        cli("rules", "use", rules)
        cli("import", "antennas", path)
        registry.settle()
        assert owed(registry) == []
    registry.change("UPDATE antenna SET band_high_mhz = 29")
    assert owed(registry) == CHANGED


@pytest.mark.parametrize(
    ("statement", "state"),
    [
        ("antenna SET downtilt_deg = NULL, band_low_mhz = 1800, band_high_mhz = 1880", "cleared"),
        ("site SET roof_height_m = 33", "cleared"),
        ("building SET roof = 'concrete'", "cleared"),
        ("building SET roof = 'concrete', height_m = 37", "predicted"),
        ("antenna SET downtilt_deg = 0.5", "predicted"),
    ],
)
def test_a_cleared_violation_outlasts_a_restatement(registry, cli, tmp_path, statement, state):
    registry.add([site("S1", antenna(power_w=80))], [home()])
    registry.settle()
    submit(registry, cli, tmp_path, *indoors(range(1, 13), 1))
    registry.change(f"UPDATE {statement}")
    assert (violation_states(registry), registry.differences()) == ([("S1", state)], [])


def test_a_cleared_worst_case_outlasts_a_restatement(registry, cli, tmp_path):
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site()], [home(box=(-10, 50, 10, 62), height_m=18)])
    registry.settle()
    registry.set_clock("2030-03-10 12:00+03")
    registry.change("UPDATE antenna SET downtilt_deg = NULL")
    assert registry.statuses() == {"S1": "not_proven"}
    submit(registry, cli, tmp_path, *indoors(range(1, 7), 1), measured_on="2030-03-10")
    registry.change("UPDATE antenna SET band_low_mhz = 1800, band_high_mhz = 1880; UPDATE building SET roof = 'wood'")
    assert (registry.statuses(), registry.differences()) == ({"S1": "compliant"}, [])


def test_a_protocol_is_not_outdated_by_a_restatement(registry, cli, tmp_path):
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site("S1", antenna(power_w=80))], [home()])
    registry.set_clock("2030-03-10 12:00+03")
    registry.change("UPDATE antenna SET downtilt_deg = NULL; UPDATE site SET roof_height_m = 27")
    submit(registry, cli, tmp_path, *indoors(range(1, 13), 1), measured_on="2030-03-05")
    assert violation_states(registry) == [("S1", "cleared")]
