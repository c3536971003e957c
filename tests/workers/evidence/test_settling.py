"""What it takes to clear a building, and to close a duty. At 218 W the home is predicted at 3.49."""

import pytest

from tests.support.builders import antenna, at, home, row, site, write_csv
from tests.support.compliance import indoors, obligations_due, outdoors, plan_rows, violation_states

PREDICTED, CLEARED = [("S1", "predicted")], [("S1", "cleared")]
OWED, CLOSED = [("2030-03-17", "change", "routine")], [("2033-03-01", "routine")]
EVERY_STOREY = range(1, 13)


@pytest.fixture
def over(town):
    town.set_clock("2030-02-15 12:00+03")
    town.change("UPDATE antenna SET power_w = 218")
    town.set_clock("2030-03-01 12:00+03")
    return town


def test_readings_of_zero_prove_nothing_without_the_lower_limit(over, measure, cli):
    assert "prove nothing without the instrument's lower limit" in measure(*plan_rows(cli, "0.00"))
    assert (violation_states(over), obligations_due(over)) == (PREDICTED, OWED)
    # 0.18 V/m is 0.18² / 3.77 = 0.0086 µW/cm².
    output = measure(*[row | {"unit": "V/m"} for row in plan_rows(cli, "0.00")], protocol="P-2", lower_limit=0.18)
    assert cli("protocols", "--format", "json").json[-1]["quotient"] == pytest.approx(0.00086, rel=0.01)
    assert (violation_states(over), obligations_due(over)) == (CLEARED, CLOSED)
    assert "30 dB or more under the prediction" in output


@pytest.mark.parametrize("written", ["<0.18", "< 0,18", "≤0.18"])
def test_a_reading_written_as_less_than_a_figure_is_that_figure(town, measure, cli, written):
    assert "(0 invalid)" in measure(*indoors([10], written))
    assert cli("protocols", "--format", "json").json[0]["quotient"] == pytest.approx(0.018)
    assert town.value("SELECT readings #> '{0,values_below}' FROM protocol") == [0.18] * 3


def test_a_protocol_older_than_the_routine_period_clears_nothing(registry, measure, cli):
    registry.set_clock("2027-03-01 12:00+03")
    registry.add([site("S1", antenna(power_w=80))], [home()])
    registry.settle()
    assert "too old" in measure(*plan_rows(cli), measured_on="2009-06-01", certificate_until="2010-01-01")
    assert (violation_states(registry), obligations_due(registry)) == (PREDICTED, [("2027-03-31", "never_measured")])
    measure(*plan_rows(cli), protocol="P-2", measured_on="2024-03-01")
    assert violation_states(registry) == CLEARED


def test_a_clearance_ends_with_the_routine_period_even_before_a_worker_has_run(over, measure, cli):
    measure(*plan_rows(cli))
    over.set_clock("2033-03-01 23:00+03")
    assert over.statuses() == {"S1": "compliant"}
    over.set_clock("2033-03-02 01:00+03")
    assert (over.statuses(), over.value("SELECT jobs FROM backlog")) == ({"S1": "pending"}, 1)
    over.settle()
    assert (violation_states(over), over.statuses()) == (PREDICTED, {"S1": "violation"})


def test_a_position_that_contradicts_the_building_clears_nothing(over, measure):
    assert "over 50 m from building HOME" in measure(*indoors(EVERY_STOREY, 1, latitude=48.85, longitude=2.35))
    assert violation_states(over) == PREDICTED
    measure(*indoors(EVERY_STOREY, 1, **at(0, 40)))
    assert violation_states(over) == CLEARED


def test_one_point_of_the_plan_is_kept_and_the_answer_lists_the_places_still_owed(over, measure, cli):
    first, *_ = rows = plan_rows(cli)
    output = measure(first)
    assert (obligations_due(over), violation_states(over)) == (OWED, PREDICTED)
    owed = output.partition("still to be read: ")[2].partition("\n")[0].split(", ")
    # Storeys 9 to 12 are within 4.4 m of the axis, where the beam is 3.2 dB down or less.
    assert owed[:3] == ["R1-100", "R1-150", "R1-200"]
    assert {f"building HOME storey {n}" for n in (9, 10, 11, 12)} <= set(owed)
    assert len(owed) < len({row["point"] for row in rows})
    assert str(over.value("SELECT last_measured_on FROM site")) == "2030-01-31"


def test_several_protocols_complete_one_plan_which_dates_from_the_first(over, measure, cli):
    rows = plan_rows(cli)
    parts = [[row for row in rows if int(row.get("storey", 0)) % 2 == n] for n in (0, 1)]
    measure(*parts[0], measured_on="2030-02-20")
    assert (obligations_due(over), violation_states(over)) == (OWED, PREDICTED)
    assert "the site's measurement is complete" in measure(*parts[1], protocol="P-2")
    assert (obligations_due(over), over.statuses()) == ([("2033-02-20", "routine")], {"S1": "compliant"})
    # Half of the next measurement leaves the site measured as of its oldest readings.
    over.set_clock("2033-02-01 12:00+03")
    assert "building HOME storey 9" in measure(*parts[0], protocol="P-3").partition("still to be read")[2]
    assert obligations_due(over) == [("2033-03-01", "routine")]


def test_parts_that_were_read_with_other_equipment_do_not_add_up(over, measure, cli):
    rows = plan_rows(cli)
    measure(*[row for row in rows if "building" not in row])
    over.change("UPDATE antenna SET power_w = 5")
    measure(*[row for row in rows if "building" in row], protocol="P-2")
    over.change("UPDATE antenna SET power_w = 218")
    assert (obligations_due(over), violation_states(over)) == (OWED, PREDICTED)


def test_a_route_point_counts_by_its_position_and_with_none_by_its_name(town, measure, cli):
    assert "still to be read: R1-50\n" in measure(
        outdoors(point="R1-50", **at(0, -50)), outdoors(point="x", **at(10, 110)), *indoors([10, 11], 1)
    )
    assert "is complete" in measure(outdoors(point="R1-50"), protocol="P-2")


def test_a_new_building_must_itself_be_read(town, measure, cli):
    towers = [home(f"T{n}", (-10, 90 + 5 * n, 10, 94 + 5 * n)) for n in range(10)]
    town.add(buildings=towers)
    town.add(buildings=[home("NEW", (-10, 200, 10, 210))], baseline=False)
    town.settle()
    rows = plan_rows(cli)
    assert "still to be read: building NEW" in measure(*[row for row in rows if row.get("building") != "NEW"])
    assert obligations_due(town) == [("2030-03-31", "building_nearby", "routine")]
    measure(*[row for row in rows if row.get("building") == "NEW"], protocol="P-2")
    assert obligations_due(town) == CLOSED


@pytest.mark.parametrize(("time", "is_cleared"), [("", False), ("09:00", False), ("19:30", True), ("16:30Z", True)])
def test_with_no_time_of_day_a_change_on_the_same_day_counts_as_later(town, measure, cli, time, is_cleared):
    town.change("UPDATE antenna SET power_w = 5")
    town.set_clock("2030-03-05 18:00+03")
    town.change("UPDATE antenna SET power_w = 80")
    town.set_clock("2030-03-06 12:00+03")
    measure(*plan_rows(cli), measured_on=f"05.03.2030 {time}")
    assert violation_states(town) == (CLEARED if is_cleared else PREDICTED)
    assert obligations_due(town) == (
        [("2033-03-05", "routine")] if is_cleared else [("2030-04-04", "change", "routine")]
    )


def test_power_that_was_down_for_a_part_of_the_day_leaves_untimed_readings_in_doubt(over, measure, cli):
    rows = plan_rows(cli)
    over.change("UPDATE antenna SET power_w = 5")
    over.change("UPDATE antenna SET power_w = 218")
    measure(*rows, measured_on="2030-03-01")
    assert (violation_states(over), obligations_due(over)[0][1]) == (PREDICTED, "change")


def test_the_latest_complete_protocol_stands_when_the_monthly_file_is_imported_again(registry, measure, cli, tmp_path):
    registry.set_clock("2030-03-01 12:00+03")
    monthly = write_csv(tmp_path / "monthly.csv", row(last_measured_on="2027-01-31", operator="Aster"))
    cli("import", "antennas", monthly, "--baseline")
    registry.settle()
    measure(*plan_rows(cli))
    for options in ((), ("--operator", "Aster")):
        assert "sites: 0 added, 0 changed, 1 unchanged" in cli("import", "antennas", monthly, *options).out
        registry.settle()
        assert (obligations_due(registry), str(registry.value("SELECT last_measured_on FROM site"))) == (
            CLOSED,
            "2030-03-01",
        )
    assert registry.differences() == []


def test_a_protocol_is_taken_while_changes_wait_and_counts_once_they_are_assessed(registry, measure, monkeypatch):
    monkeypatch.setattr("daemon.waiting.CATCH_UP_S", 0)
    registry.add([site()], [home()])
    measure(outdoors(35, 35, 35, **at(0, 69)))
    assert ([row.building for row in registry.listing("violations")], registry.differences()) == (["HOME"], [])
