"""The duty of a site that is not proven, and the measurements that clear a building's worst case.

The reference antenna states no tilt, so it may aim up to 15° down. HOME is 50 m ahead and 18 m high: its top is 13.5°
down, where the beam would give 3138 / (50² + 12²) = 1.19. The top of storey 5 is 16° down from the antenna's
lower end, and has 1.09. Storey 4 is in the beam only at its far wall, with 3138 / (62² + 18²) = 0.75.
"""

from datetime import date
from functools import partial

import pytest

from tests.support.builders import antenna, home, site
from tests.support.compliance import (
    indoors,
    notice_kinds,
    obligations_due,
    outdoors,
    plan_rows,
    submit,
    violation_states,
)
from tests.support.console import filled_in
from tests.support.prerequisites import ROOT

MEASURED = {"last_measured_on": date(2030, 1, 1)}
OWED, SETTLED = [("2030-03-31", "not_proven", "routine")], [("2033-01-01", "routine")]


def low_home(code="HOME", west=-10):
    return home(code, (west, 50, west + 9, 62) if code != "HOME" else (-10, 50, 10, 62), 18.0)


@pytest.fixture
def unproven(registry):
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site("S1", antenna(downtilt_deg=None), **MEASURED)], [low_home()])
    registry.settle()
    return registry


@pytest.fixture
def measure(registry, cli, tmp_path):
    return partial(submit, registry, cli, tmp_path)


def test_a_baseline_site_gets_one_reason_and_one_notice_however_many_buildings(unproven, cli):
    unproven.set_clock("2030-03-10 12:00+03")
    unproven.add(buildings=[low_home("NEXT", 10)])
    unproven.settle()
    assert unproven.value("SELECT count(*) FROM unproven_building") == 2
    assert (obligations_due(unproven), notice_kinds(unproven)) == (OWED, ["obligation.opened"])
    [reason, _] = cli("due", "--format", "json").json[0]["details"]
    assert (reason["standing"], "supply the missing data" in reason["text"]) == ("default", True)
    assert unproven.differences() == []


def test_the_data_that_prove_the_site_end_the_reason_and_raise_no_other(unproven):
    unproven.change("UPDATE antenna SET downtilt_deg = 0")
    assert (unproven.statuses(), obligations_due(unproven), unproven.differences()) == (
        {"S1": "compliant"},
        SETTLED,
        [],
    )


def test_a_date_of_measurement_or_a_protocol_of_another_place_settles_nothing(unproven, measure):
    unproven.set_clock("2030-03-20 12:00+03")
    unproven.change("UPDATE site SET last_measured_on = '2030-03-19'")
    assert "(0 invalid)" in measure(outdoors())
    assert (unproven.statuses(), obligations_due(unproven)) == ({"S1": "not_proven"}, OWED)
    assert unproven.value("SELECT count(*) FROM obligation") == 1


@pytest.mark.parametrize(
    ("away", "back", "days_away"),
    [
        ("UPDATE antenna SET downtilt_deg = 0", "UPDATE antenna SET downtilt_deg = NULL", 200),
        ("UPDATE antenna SET power_w = 10", "UPDATE antenna SET power_w = 39", 20),
        ("UPDATE antenna SET status = 'dismantled'", "UPDATE antenna SET status = 'active', power_w = 39", 200),
        ("UPDATE antenna SET downtilt_deg = 14", "UPDATE antenna SET downtilt_deg = NULL, power_w = 39", 200),
        ("UPDATE building SET use = 'garage'", "UPDATE building SET use = NULL", 20),
    ],
)
def test_going_there_and_back_brings_back_the_first_date(unproven, away, back, days_away):
    unproven.set_clock("2030-05-01 12:00+03")
    unproven.change(away)
    unproven.set_clock(f"{date.fromordinal(date(2030, 5, 1).toordinal() + days_away)} 12:00+03")
    unproven.change(back)
    assert obligations_due(unproven)[0][:2] == ("2030-03-31", "not_proven")


def test_a_site_that_was_long_proven_gets_fresh_time_from_the_change_and_not_from_its_assessment(unproven):
    unproven.change("UPDATE antenna SET power_w = 20")
    unproven.set_clock("2031-03-01 12:00+03")
    unproven.add([site("S2", antenna(downtilt_deg=None, power_w=20), **MEASURED)])
    unproven.set_clock("2031-03-09 12:00+03")
    unproven.settle()
    assert obligations_due(unproven) == [("2031-03-31", "not_proven", "routine")] * 2


def test_an_upgrade_gives_a_full_period_from_the_day_of_the_upgrade(unproven):
    unproven.sql("DELETE FROM finding; DELETE FROM unproven_site")
    unproven.sql("UPDATE antenna SET power_w = 39")
    unproven.set_clock("2031-03-01 12:00+03")
    unproven.change("UPDATE setting SET engine_version = engine_version || '+'")
    assert obligations_due(unproven) == [("2031-03-31", "not_proven", "routine")]


def test_a_rule_set_may_do_without_the_duty(unproven, cli, tmp_path):
    rule = 'duties.on_not_proven = { value = false, standing = "regulation", source = "Order 1" }'
    (tmp_path / "ours.toml").write_text(f'extends = "by-2008"\n{rule}')
    cli("rules", "use", tmp_path / "ours.toml")
    unproven.settle()
    assert (unproven.statuses(), obligations_due(unproven)) == ({"S1": "not_proven"}, SETTLED)


def test_clearing_takes_every_storey_whose_worst_case_is_near_the_limit_in_every_material_band(unproven, measure):
    # The neighbour's quotient is 20 dB under its worst case of 1.19 / 40 = 0.03.
    unproven.add([site("S2", antenna(frequency_mhz=900, power_w=1, downtilt_deg=None), **MEASURED)])
    unproven.settle()
    other = indoors([5, 6], 1, frequency_mhz=900)
    assert "still not proven: no reading on storey 5" in measure(*indoors([6], 1), *other[3:])
    assert "no reading at 900 MHz on storey 5" in measure(*indoors([5, 6], 1))
    assert "(with its uncertainty)" in measure(*indoors([5, 6], 5, uncertainty_db=3), *other)
    assert unproven.statuses()["S1"] == "not_proven"
    assert "building HOME at 0.20: cleared" in measure(*indoors([5, 6], 1), *other)
    assert (set(unproven.statuses().values()), unproven.differences()) == ({"compliant"}, [])
    assert obligations_due(unproven) == SETTLED * 2


def test_one_sites_protocol_settles_its_neighbours_duty_too(unproven, measure, cli):
    unproven.add([site("S2", antenna(downtilt_deg=None), **MEASURED)])
    unproven.settle()
    assert obligations_due(unproven) == OWED * 2
    measure(*plan_rows(cli))
    assert obligations_due(unproven) == [*SETTLED, ("2033-03-01", "routine")]


def test_readings_from_before_the_site_was_found_unproven_clear_it_unless_something_has_changed(unproven, measure):
    assert "cleared" in measure(*indoors([5, 6], 1), measured_on="2030-02-01")
    unproven.change("UPDATE building SET height_m = 17.9")
    assert "cleared" not in measure(*indoors([5, 6], 1), measured_on="2030-02-02")
    assert unproven.statuses() == {"S1": "not_proven"}


@pytest.mark.parametrize("is_entered_first", [True, False])
def test_a_clearing_protocol_gives_fresh_time_even_if_entered_after_the_next_change(
    unproven, measure, is_entered_first
):
    steps = [
        partial(measure, *indoors([5, 6], 1), measured_on="2030-03-05"),
        partial(unproven.change, "UPDATE antenna SET power_w = 39"),
    ]
    unproven.set_clock("2030-03-20 12:00+03")
    for step in steps if is_entered_first else steps[::-1]:
        step()
    assert (obligations_due(unproven), unproven.differences()) == ([("2030-04-19", "not_proven", "routine")], [])


def test_sites_too_faint_to_be_read_are_added_to_the_readings(unproven, measure):
    # Each gives 1.19 / 160 = 0.007, and the twelve 0.09.
    faint = antenna(frequency_mhz=900, power_w=0.25, downtilt_deg=None)
    unproven.add([site(f"F{n}", faint) for n in range(12)])
    unproven.settle()
    assert "the sites at 900 MHz, which were not read" in measure(*indoors([4, 5, 6], 9.5))
    assert "cleared" in measure(*indoors([4, 5, 6], 9.5), *indoors([4, 5, 6], 0.1, frequency_mhz=900))


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE antenna SET power_w = 39",
        "UPDATE building SET height_m = 17.9",
    ],
)
def test_a_clearance_lapses_with_fresh_time_when_what_it_rests_on_changes(unproven, measure, change):
    measure(*indoors([5, 6], 1))
    unproven.add([site("FAINT", antenna(0, 300, azimuth_deg=0.0, downtilt_deg=0))])
    unproven.change("UPDATE building SET name = 'Flats', code = 'FLATS'")
    assert (unproven.statuses()["S1"], unproven.differences()) == ("compliant", [])
    unproven.set_clock("2030-03-20 12:00+03")
    unproven.change(change + (" WHERE downtilt_deg IS NULL" if "antenna" in change else ""))
    assert (unproven.statuses()["S1"], unproven.differences()) == ("not_proven", [])
    assert [due[0] for due in obligations_due(unproven) if "not_proven" in due] == ["2030-04-19"]


@pytest.mark.parametrize(("value", "status"), [(1, "compliant"), (2.2, "not_proven")])
def test_a_clearance_is_judged_again_under_new_limits(unproven, measure, cli, value, status):
    # Against 2.5 µW/cm² and with 1 dB of uncertainty, the readings come to 0.50 and 1.11.
    measure(*indoors(range(1, 7), value, uncertainty_db=1))
    cli("rules", "use", "ua-2013")
    unproven.settle()
    assert (unproven.statuses(), unproven.differences()) == ({"S1": status}, [])


def test_a_clearance_lapses_when_a_new_site_has_a_material_part_in_the_worst_case_alone(unproven, measure):
    measure(*indoors([5, 6], 1))
    unproven.add([site("S2", antenna(power_w=1, downtilt_deg=None))])
    unproven.settle()
    assert unproven.statuses()["S1"] == "not_proven"


def test_a_clearance_lapses_when_faint_sites_use_up_what_the_readings_left(unproven, measure):
    measure(*indoors([5, 6], 9.5))
    unproven.add([site(f"F{n}", antenna(power_w=0.25, downtilt_deg=None)) for n in range(12)])
    unproven.settle()
    assert unproven.statuses()["S1"] == "not_proven"


def test_a_reading_over_the_limit_ends_a_clearance(unproven, measure):
    measure(*indoors([5, 6], 1))
    measure(*indoors([2], 15), protocol="P-2")
    assert "still not proven" in measure(*indoors([2], 1), protocol="P-3")
    assert (violation_states(unproven), unproven.statuses()) == ([], {"S1": "not_proven"})


def test_a_violation_has_no_such_reason_until_it_is_cleared_on_too_few_storeys(registry, measure):
    # At 80 W the tall home has 1.28 at 30 m, and a line source puts storeys 9 and 12 over the limit too.
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site("S1", antenna(power_w=80, downtilt_deg=0), **MEASURED)], [home()])
    registry.settle()
    assert obligations_due(registry) == SETTLED
    assert "still not proven: no reading on storey" in measure(*indoors([10, 11], 5))
    assert (violation_states(registry), obligations_due(registry)) == ([("S1", "cleared")], OWED)
    measure(*indoors(range(1, 13), 5))
    assert (registry.statuses(), registry.differences()) == ({"S1": "compliant"}, [])


@pytest.mark.parametrize(("storeys", "status"), [(range(1, 13), "compliant"), ([10, 11], "not_proven")])
def test_an_upgrade_keeps_a_cleared_building_proven_if_its_protocol_covers_the_worst_case(
    registry, measure, storeys, status
):
    registry.add([site("S1", antenna(power_w=80))], [home()])
    registry.settle()
    measure(*indoors(storeys, 5))
    registry.sql("DELETE FROM clearance; DELETE FROM unproven_site; DELETE FROM finding")
    migration = (ROOT / "registry_schema/migrations/versions/0010_results.sql").read_text()
    registry.sql(migration[migration.index("WITH cleared AS") :])
    registry.change("UPDATE setting SET engine_version = engine_version || '+'")
    assert (violation_states(registry), registry.statuses()) == ([("S1", "cleared")], {"S1": status})


def test_following_the_survey_plan_proves_the_site(unproven, cli, tmp_path):
    # Ten tall buildings have larger shares than HOME, and would fill the plan.
    towers = [home(f"T{n}", (-10, 100 + 5 * n, 10, 104 + 5 * n)) for n in range(10)]
    unproven.add([site("S2", antenna(frequency_mhz=900, power_w=1, downtilt_deg=None))], towers)
    unproven.settle()
    (tmp_path / "plan.csv").write_text(filled_in(cli("survey-plan", "S1", "--format", "csv").out, "2030-03-01"))
    cli("import", "measurements", tmp_path / "plan.csv")
    unproven.settle()
    assert (set(unproven.statuses().values()), unproven.differences()) == ({"compliant"}, [])
