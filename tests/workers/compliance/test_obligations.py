"""Which changes oblige a site to measure, by when, and what ends the obligation."""

from datetime import date

import pytest

from tests.support.builders import antenna, home, site
from tests.support.compliance import obligations_due
from workers.compliance import obligations


@pytest.fixture
def measured(registry):
    """One base station, measured on 31 January 2030. It is now 1 March."""
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site(last_measured_on=date(2030, 1, 31))], [home()])
    registry.settle()
    return registry


ROUTINE = [("2033-01-31", "routine")]
CHANGED = [("2030-03-31", "change", "routine")]


def test_a_baseline_needs_only_the_routine_measurement(measured):
    assert obligations_due(measured) == ROUTINE


def test_a_site_never_measured_has_30_days_from_its_entry(registry):
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site()])
    registry.settle()
    assert obligations_due(registry) == [("2030-03-31", "never_measured")]


def test_a_mixed_site_is_measured_on_its_shortest_period(registry):
    radio = antenna(code="A2", service="radio", frequency_mhz=150)
    registry.add([site("S1", antenna(), radio, last_measured_on=date(2024, 2, 29))])
    registry.settle()
    assert obligations_due(registry) == [("2025-02-28", "routine")]


@pytest.mark.parametrize(
    "assignment",
    [
        "power_w = 41",
        "carriers = 2",
        "azimuth_deg = 5",
        "downtilt_deg = 1",
        "height_m = 31",
        "latitude = 53.9001",
        "gain_dbi = 17",
    ],
)
def test_a_change_is_measured_within_30_days(measured, assignment):
    measured.change(f"UPDATE antenna SET {assignment}")
    assert obligations_due(measured) == CHANGED


def test_a_reason_names_the_change_its_author_and_the_clause(measured):
    measured.change("SET LOCAL emfwatch.actor = 'network planning'; UPDATE antenna SET power_w = 80")
    reason = measured.listing("due")[0].details[0]
    assert reason["text"] == "antenna A1: power_w changed from 40 to 80, by network planning on 2030-03-01"
    assert (reason["before"], reason["after"]) == ({"power_w": 40}, {"power_w": 80})
    assert "225-1208 of 2008, clause 10" in reason["clause"]


def test_a_fall_in_power_obliges_a_radio_station_but_not_a_base_station(measured):
    measured.add([site("RADIO", antenna(3000, service="radio"), last_measured_on=date(2030, 1, 31))])
    measured.change("UPDATE antenna SET power_w = 20")
    assert obligations_due(measured) == CHANGED + ROUTINE
    assert measured.listing("due")[0].site == "RADIO"


def test_changes_are_judged_against_what_was_measured(measured):
    for power_w, expected in ((20, ROUTINE), (30, ROUTINE), (45, CHANGED), (40, ROUTINE)):
        measured.change(f"UPDATE antenna SET power_w = {power_w}")
        assert obligations_due(measured) == expected


def test_a_later_change_does_not_put_the_deadline_off(measured):
    measured.change("UPDATE antenna SET power_w = 50")
    measured.set_clock("2030-03-20 12:00+03")
    measured.change("UPDATE antenna SET power_w = 60")
    assert obligations_due(measured) == CHANGED


def test_the_deadline_runs_from_the_registrys_day_of_the_change_however_late_it_is_handled(measured):
    measured.set_clock("2030-03-01 22:00+00")
    measured.sql("UPDATE antenna SET power_w = 50")
    measured.set_clock("2030-05-01 12:00+03")
    measured.settle()
    assert [(row.kind, str(row.due_on), row.overdue) for row in measured.listing("due")] == [
        ("measurement", "2030-04-01", True),
        ("re-evaluation", "2030-04-01", True),
    ]


def test_becoming_active_is_commissioning(measured):
    measured.add([site("S1", antenna(code="A2", status="planned"))], baseline=False)
    measured.settle()
    assert obligations_due(measured) == ROUTINE
    measured.change("UPDATE antenna SET status = 'active'")
    assert obligations_due(measured) == [("2030-03-31", "commissioning", "routine")]


def test_an_edit_in_a_baseline_import_counts_as_usual(measured):
    measured.add([site("S1", antenna(power_w=50))], baseline=True)
    measured.settle()
    assert obligations_due(measured) == CHANGED


def test_reloading_the_same_antennas_needs_no_measurement(measured):
    measured.sql("TRUNCATE antenna")
    measured.add([site()], baseline=False)
    measured.settle()
    assert obligations_due(measured) == ROUTINE


def test_a_new_building_obliges_the_sites_that_give_it_a_twentieth(measured):
    # 3138.1 / 250² = 0.0502, and 3138.1 / 260² = 0.046.
    measured.add([], [home("FAR", (-10, 260, 10, 270))], baseline=False)
    measured.settle()
    assert obligations_due(measured) == ROUTINE
    measured.add([], [home("NEAR", (-10, 240, 10, 250))], baseline=False)
    measured.settle()
    assert obligations_due(measured) == [("2030-03-31", "building_nearby", "routine")]
    measured.change("DELETE FROM building WHERE code = 'NEAR'")
    assert obligations_due(measured) == ROUTINE


def test_a_measurement_closes_what_came_before_it_and_not_what_came_after(measured):
    measured.change("UPDATE antenna SET power_w = 50")
    measured.change("UPDATE site SET last_measured_on = '2030-02-28'")
    assert obligations_due(measured) == CHANGED
    measured.change("UPDATE site SET last_measured_on = '2030-03-01'")
    assert obligations_due(measured) == [("2033-03-01", "routine")]
    measured.change("UPDATE antenna SET power_w = 55")
    assert obligations_due(measured) == CHANGED


def test_a_dismantled_site_has_no_obligation(measured):
    measured.change("UPDATE antenna SET status = 'dismantled'")
    assert measured.sql("SELECT outcome FROM obligation") == [("withdrawn",)]


def test_an_obligation_is_overdue_from_the_day_after_its_date(measured, cli):
    days = ("2033-01-31", "2033-02-01")
    assert [cli("due", "--on", day, "--format", "json").json[0]["overdue"] for day in days] == [False, True]
    for day, noted in zip(days, (False, True), strict=True):
        measured.set_clock(f"{day} 12:00+03")
        with measured.engine.begin() as connection:
            obligations.record_deadlines(connection)
        assert measured.value("SELECT overdue_noted_at IS NOT NULL FROM obligation") == noted
