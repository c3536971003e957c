"""A reading speaks for its own place and time, and for no other. The limit is 10 µW/cm²."""

import pytest

from tests.support.builders import antenna, at, home, site
from tests.support.compliance import confirmed, indoors, outdoors, plan_rows, violation_states

LOW_MAST = site("S1", antenna(height_m=3))


def test_an_excess_in_a_playground_is_not_answered_from_its_far_end(town_of, measure):
    town = town_of([site()], [home("YARD", (20, 20, 220, 60), 0.0, use="playground")])
    measure(outdoors(35, 35, 35, point="SWING", **at(22, 40)), measured_on="2030-02-20")
    measure(outdoors(point="GATE", **at(218, 40)), protocol="P-2")
    assert confirmed(town) == [("S1", "YARD", 3.5)]


def test_a_playground_is_not_cleared_from_its_far_end(town_of, measure):
    town = town_of([LOW_MAST], [home("YARD", (-10, 30, 10, 300), 0.0, use="playground")])
    assert "not where the field is highest" in measure(outdoors(point="GATE", **at(0, 303)))
    assert violation_states(town) == [("S1", "predicted")]


def test_an_excess_at_the_far_wall_of_a_long_building_is_answered_only_there(town_of, measure, cli):
    town = town_of([site()], [home(box=(-10, 70, 190, 82))])
    measure(outdoors(35, 35, 35, **at(185, 66)), measured_on="2030-02-20")
    rows = plan_rows(cli, 0.5)
    measure(*(row for row in rows if not row["point"].startswith("X")), protocol="P-2")
    assert confirmed(town) == [("S1", "HOME", 3.5)]
    measure(*rows, protocol="P-3")
    assert confirmed(town) == []


def test_two_points_with_one_name_are_kept_apart(town_of, measure):
    # The first is in the protection zone, where an excess would be expected.
    town = town_of([LOW_MAST])
    measure(outdoors(5, 5, 5, point="R1", **at(0, 30)), outdoors(35, 35, 35, point="R1", **at(0, 150)))
    assert [quotient for _, _, quotient in confirmed(town)] == [3.5]


def test_an_upper_storey_is_not_in_the_protection_zone_under_it(town_of, measure):
    town = town_of([LOW_MAST], [home("G", (-5, 20, 5, 30), 30, use="garage")])
    measure(*indoors([9], 35, building="G", **at(0, 25)))
    assert [quotient for _, _, quotient in confirmed(town)] == [3.5]


@pytest.mark.parametrize(
    "rows",
    [
        [outdoors(35, 35, 35, point="PARK", **at(30, 30))],
        [outdoors(35, 35, 35, height_m=14, **at(0, 69))],
        [*indoors([10], 1), *indoors([10], 35, frequency_mhz=2600)],
        indoors([14], 35),
    ],
    ids=["open ground", "balcony", "unregistered band", "unregistered storey"],
)
def test_the_survey_plan_has_what_answers_an_excess(town, measure, cli, rows):
    measure(*rows, measured_on="2030-02-20")
    assert len(confirmed(town)) == 1
    measure(*plan_rows(cli, 0.5), protocol="P-2")
    assert confirmed(town) == []


def test_the_survey_plan_has_a_new_building_that_the_duty_names_though_the_field_has_left_it(town, measure, cli):
    town.add(buildings=[home("NEW", (-10, 200, 10, 210))], baseline=False)
    town.settle()
    town.change("UPDATE antenna SET power_w = 0.05")
    assert "the site's measurement is complete" in measure(*plan_rows(cli, 0.01))


@pytest.mark.parametrize("unread_heights", [0, 1])
def test_a_radars_reading_confirms_though_its_beam_was_not_stopped(town_of, measure, unread_heights):
    town = town_of([site("S1", antenna(service="radar", rotating=True, power_w=1, frequency_mhz=3000))], [home()])
    rows = indoors([10], 3500, frequency_mhz=3000, beam_stopped="false")
    for row in rows[:unread_heights]:
        row |= dict.fromkeys(("reading_1", "reading_2", "reading_3"), "")
    measure(*rows)
    assert town.statuses() == {"S1": "violation"}


def test_a_series_over_the_limit_is_not_averaged_with_a_later_one(town_of, measure):
    # 4 µW/cm² is 3.88 V/m, and the limit at 100 MHz is 3 V/m.
    town = town_of([site("S1", antenna(service="radio", frequency_mhz=100, power_w=4))], [home()])
    place = {"point": "F", "building": "HOME", "storey": 10, "frequency_mhz": 100}
    rows = outdoors(4, 4, 4, time="09:00", **place), outdoors(0.1, 0.1, 0.1, time="15:00", **place)
    measure(*rows, measured_on="2030-02-20")
    assert confirmed(town) == [("S1", "HOME", 1.68)]


def test_each_point_is_set_against_the_equipment_of_its_own_day(town_of, measure):
    # The zone reaches the second point at 160 W, but no longer at 10 W.
    town = town_of([site("S1", antenna(height_m=3, power_w=160))])
    town.set_clock("2030-03-03 10:00+03")
    town.change("UPDATE antenna SET power_w = 10")
    town.set_clock("2030-03-08 10:00+03")
    first = outdoors(point="A", measured_on="2030-03-02", **at(0, 200))
    measure(first, outdoors(35, 35, 35, point="B", **at(0, 90)), measured_on="2030-03-07")
    assert [quotient for _, _, quotient in confirmed(town)] == [3.5]


def test_a_neighbour_answers_for_a_band_that_it_began_to_use_that_day(town_of, measure):
    neighbour = site("S2", antenna(code="B", frequency_mhz=2600, power_w=1, azimuth_deg=180), operator="Birch")
    town = town_of([site(operator="Aster"), neighbour], [home()])
    town.set_clock("2030-03-05 10:00+03")
    town.add([site("S2", antenna(code="C", frequency_mhz=900, power_w=10), operator="Birch")], baseline=False)
    town.settle()
    town.set_clock("2030-03-06 10:00+03")
    measure(*indoors([10], 0.1), *indoors([10], 35, frequency_mhz=900), measured_on="2030-03-05")
    assert "S2" in [code for code, _, _ in confirmed(town)]


def test_a_site_that_cannot_be_computed_answers_for_an_excess_in_its_band(town_of, measure):
    sites = [site("S1", antenna(pattern="missing")), site("S2", antenna(0, 150, power_w=5), operator="Birch")]
    town = town_of(sites, [home()])
    measure(*indoors([10], 35))
    assert ("S1", "HOME", 3.5) in confirmed(town)


def test_a_cure_is_undone_by_the_operators_other_site_on_the_mast(town_of, measure):
    town = town_of([site(operator="Aster"), site("S2", antenna(code="B", power_w=0.3), operator="Aster")], [home()])
    measure(*indoors([10], 35), measured_on="2030-02-20")
    town.change("UPDATE antenna SET power_w = 5 WHERE code = 'A1'")
    measure(*indoors([10], 4), protocol="P-2")
    assert confirmed(town) == []
    town.change("UPDATE antenna SET power_w = 35 WHERE code = 'B'")
    assert {building for _, building, _ in confirmed(town)} == {"HOME"}


def test_a_time_later_today_clears_nothing(town, measure, cli):
    town.change("UPDATE antenna SET power_w = 80")
    assert "dated in the future" in measure(*plan_rows(cli), measured_on="2030-03-01", time="23:00")
    assert violation_states(town) == [("S1", "predicted")]
