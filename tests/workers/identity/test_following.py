"""Duties, violations and clearances follow the equipment and the building, and not the row."""

from dataclasses import replace
from datetime import date
from functools import partial

import pytest
import shapely

from exposure.model.records import Building
from tests.support.builders import antenna, home, row, site, write_csv, write_msi
from tests.support.compliance import indoors, obligations_due, plan_rows, submit, violation_states

AS_OPERATOR = "SET LOCAL emfwatch.operator = 'Aster'; "
FIRST_DATE = "2030-03-31"


def deadlines(registry):
    return sorted((row.site, row.kind, str(row.due_on)) for row in registry.listing("due") if row.kind != "explanation")


def overdue(code="S1"):
    return [(code, "measurement", FIRST_DATE), (code, "re-evaluation", FIRST_DATE)]


def violations(registry):
    return [(row.id, row.site, row.building, row.state) for row in registry.listing("violations")]


def redrawn(building):
    """The same outline, from another corner and the other way round."""
    corners = building.footprint.exterior.coords[:-1]
    return Building(code=building.code, footprint=shapely.Polygon((corners[2:] + corners[:2])[::-1]), height_m=36.0)


@pytest.fixture
def town(registry):
    """Aster's S1 at 40 W was measured on 31 January 2030. It is now 1 March."""
    registry.set_clock("2030-03-01 12:00+03")
    registry.declare_coverage()
    registry.add([site(operator="Aster", last_measured_on=date(2030, 1, 31))], [home()])
    registry.settle()
    yield registry
    assert registry.differences() == []


@pytest.fixture
def late(town):
    """A rise to 80 W on 1 March has left both duties two months overdue."""
    town.change("UPDATE antenna SET power_w = 80")
    town.set_clock("2030-05-31 12:00+03")
    return town


@pytest.fixture
def measure(registry, cli, tmp_path):
    return partial(submit, registry, cli, tmp_path)


@pytest.fixture
def load(registry, cli, tmp_path):
    """Imports rows as the operator's whole list."""

    def load(*rows, operator="Aster", dismantling=None):
        confirmation = () if dismantling is None else ("--confirm-dismantling", dismantling)
        path = write_csv(tmp_path / "list.csv", *rows)
        cli("import", "antennas", path, "--operator", operator, "--replace", *confirmation)
        registry.settle()

    return load


@pytest.mark.parametrize("again", ["power_w = 80", "power_w = 79", "azimuth_deg = 5"])
def test_undoing_a_change_withdraws_its_duty_and_another_brings_back_the_first_date(late, again):
    late.change("UPDATE antenna SET power_w = 40")
    assert deadlines(late) == [("S1", "measurement", "2033-01-31")]
    late.set_clock("2030-09-01 12:00+03")
    late.change(f"UPDATE antenna SET {again}")
    assert deadlines(late) == overdue()
    assert "the time runs from an earlier change, of 2030-03-01" in late.listing("due")[0].reasons[0]


def test_a_complete_measurement_and_a_permit_give_the_next_change_its_full_time(late, measure, cli):
    measure(*plan_rows(cli))
    cli("approve", "S1")
    late.change("UPDATE antenna SET power_w = 90")
    assert {due for _, _, due in deadlines(late)} == {"2030-06-30"}


@pytest.mark.parametrize("is_routed_between", [False, True])
@pytest.mark.parametrize(("code", "baseline"), [("S1", False), ("S1", True), ("S9", False)])
def test_deleting_a_site_and_adding_it_again_gives_no_days_back(late, code, baseline, is_routed_between):
    (late.change if is_routed_between else late.sql)("DELETE FROM site")
    late.add([site(code, antenna(code="NEW", power_w=80), operator="Aster")], baseline=baseline)
    late.settle()
    assert deadlines(late) == overdue(code)
    late.change("UPDATE antenna SET power_w = 40")
    assert deadlines(late) == [(code, "measurement", "2033-01-31")]


def test_a_site_that_is_loaded_again_unchanged_keeps_its_measurement_permit_and_clearance(late, measure, cli):
    measure(*plan_rows(cli))
    cli("approve", "S1")
    late.change("DELETE FROM site")
    late.add([site("S9", antenna(code="NEW", power_w=80), operator="Birch")], baseline=False)
    late.settle()
    assert (deadlines(late), late.statuses()) == ([("S9", "measurement", "2033-05-31")], {"S9": "compliant"})
    assert [listed["site"] for listed in cli("protocols", "S9", "--format", "json").json] == ["S9"]
    assert str(late.value("SELECT last_measured_on FROM site")) == "2030-05-31"


def test_nightly_reloads_make_one_chain_and_keep_the_first_date(late):
    for _ in range(4):
        late.sql("DELETE FROM site; DELETE FROM building")
        late.add([site("S1", antenna(power_w=80), operator="Aster")], [home()])
        late.settle()
        assert deadlines(late) == overdue()
    assert late.value("SELECT count(*) FROM succession") == 2 * 4


def test_a_new_derived_code_gives_no_days_back(late, load):
    load({name: value for name, value in row(power_w=80).items() if name != "antenna"}, dismantling=1)
    assert late.value("SELECT count(*) FROM antenna") == 2
    assert deadlines(late) == overdue()


def test_new_codes_for_the_same_antennas_raise_no_duty(town, load):
    load(row(antenna="B7"))
    assert deadlines(town) == [("S1", "measurement", "2033-01-31")]


def test_a_change_of_service_does_not_lengthen_a_routine_period_that_has_run_out(registry):
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site("S1", antenna(service="radio"), last_measured_on=date(2029, 1, 31))])
    registry.change("UPDATE antenna SET service = 'cellular'")
    assert obligations_due(registry) == [("2030-01-31", "routine", "change")]


@pytest.mark.parametrize(
    ("there", "back", "trigger", "kind"),
    [
        ("UPDATE site SET background = 0.17", "UPDATE site SET background = 0", "near_zone", "measurement"),
        (
            "UPDATE antenna SET power_w = 90 WHERE code = 'N'",
            "UPDATE antenna SET power_w = 1 WHERE code = 'N'",
            "zones_outgrown",
            "re-evaluation",
        ),
    ],
)
def test_a_finding_that_goes_away_comes_back_with_its_first_date(registry, there, back, trigger, kind):
    registry.set_clock("2030-03-01 12:00+03")
    sites = [site("S1", antenna(length_m=4)), site("S2", antenna(code="N", power_w=1))]
    registry.add([replace(each, last_measured_on=date(2030, 1, 31)) for each in sites], [home()])
    registry.settle()
    registry.change(there)
    registry.set_clock("2030-05-31 12:00+03")
    registry.change(back)
    registry.change(there)
    [due] = [row for row in registry.listing("due") if (row.site, row.kind) == ("S1", kind)]
    assert {reason["due_on"] for reason in due.details if reason["trigger"] == trigger} == {FIRST_DATE}


def test_an_unproven_site_keeps_its_date_under_a_new_code(registry):
    registry.set_clock("2030-03-01 12:00+03")
    untilted = antenna(downtilt_deg=None)
    registry.add([site("S1", untilted, last_measured_on=date(2030, 1, 31))], [home(box=(-10, 50, 10, 62), height_m=18)])
    registry.settle()
    registry.set_clock("2030-05-31 12:00+03")
    registry.change("DELETE FROM site")
    registry.add([site("S9", untilted)], baseline=False)
    registry.settle()
    assert obligations_due(registry) == [(FIRST_DATE, "not_proven", "routine")]


def test_a_confirmed_violation_follows_the_mast_to_a_new_site_code(town, measure, load):
    measure(*indoors([10], 35))
    [(key, *_)] = violations(town)
    load(row(site="S9"), dismantling=1)
    assert violations(town) == [(key, "S9", "HOME", "confirmed")]
    assert town.statuses() == {"S1": "not_on_air", "S9": "violation"}
    measure(*indoors([10], 1), site="S9", protocol="P-2")
    assert violations(town) == []


def test_a_doubtful_match_keeps_the_duty_and_asks_the_regulator(late, measure, load, cli):
    measure(*indoors([4], 35))
    late.change("DELETE FROM site")
    load(row(10, 0, site="B1", height_m=35, power_w=10), operator="Birch")
    assert (deadlines(late), violation_states(late)) == (overdue("B1"), [("B1", "confirmed")])
    [match] = cli("successions", "--format", "json").json
    assert (match["former"], match["present"], match["state"]) == ("S1", "B1", "doubtful")
    asked = late.sql("SELECT to_regulator, to_operator FROM notice JOIN step ON id = step_id WHERE kind LIKE 'succ%'")
    assert (asked, late.differences()) == ([(True, False)], [])
    cli("decide-succession", match["id"], "different", "--reason", "a new mast beside the old")
    late.settle()
    assert ({due for _, _, due in deadlines(late)}, violation_states(late)) == ({"2030-06-30"}, [("S1", "confirmed")])
    assert cli("successions", "--format", "json").json == []
    assert "match 1 denied (a new mast" in cli("history", "B1").out


def test_a_sector_that_is_split_off_takes_the_deadline_and_the_violation_with_it(late, load, measure):
    measure(*indoors([4], 35))
    late.add([site("S1", antenna(code="A2", azimuth_deg=180))])
    load(row(antenna="A2", azimuth_deg=180), row(site="S9", power_w=80), dismantling=1)
    assert [due for due in deadlines(late) if due[0] == "S9"] == overdue("S9")
    assert violation_states(late) == [("S1", "confirmed"), ("S9", "confirmed")]


def test_the_background_that_a_regulator_set_follows_the_mast(town, load):
    town.change("UPDATE site SET background = 0.5, planned_height_m = 90")
    load(row(site="S9"), dismantling=1)
    assert town.sql("SELECT background, planned_height_m FROM site WHERE code = 'S9'") == [(0.5, 90)]
    assert violation_states(town) == [("S9", "predicted")]


@pytest.mark.parametrize(("east", "status"), [(100, "compliant"), (3000, "no_building_data")])
def test_open_country_is_of_the_place_and_does_not_move_with_the_antenna(registry, load, east, status):
    registry.add([site(operator="Aster", open_country=True)])
    registry.settle()
    load(row(east))
    assert (registry.statuses(), registry.differences()) == ({"S1": status}, [])


def test_a_neighbour_on_the_mast_inherits_nothing(late, measure, cli):
    late.add([site("B1", antenna(power_w=1), operator="Birch", last_measured_on=date(2030, 5, 1))])
    late.change("UPDATE antenna SET status = 'dismantled' WHERE power_w = 80")
    assert (deadlines(late), cli("successions", "--all", "--format", "json").json) == (
        [("B1", "measurement", "2033-05-01")],
        [],
    )


def test_a_confirmed_violation_ends_with_a_regulators_demolition_and_is_back_with_the_building(town, measure):
    measure(*indoors([10], 35))
    town.change(AS_OPERATOR + "UPDATE building SET status = 'demolished'")
    assert violation_states(town) == [("S1", "confirmed")]
    for status, expected in (("existing", 1), ("demolished", 0), ("existing", 1)):
        town.change(f"UPDATE building SET status = '{status}'")
        assert (violation_states(town), town.differences()) == ([("S1", "confirmed")] * expected, [])


@pytest.mark.parametrize("way", ["renamed", "deleted first", "deleted later", "left on file", "redrawn"])
def test_a_building_under_a_new_code_keeps_its_violation_until_it_is_measured_again(town, measure, way):
    measure(*indoors([10], 35))
    [(key, *_)] = violations(town)
    if way == "renamed":
        town.change("UPDATE building SET code = 'FLATS'")
    else:
        if way in ("deleted first", "redrawn"):
            town.change("DELETE FROM building")
        town.add(buildings=[home("FLATS", (-8, 71, 14, 83)) if way == "redrawn" else home("FLATS")], baseline=False)
        town.settle()
        if way == "deleted later":
            town.change("DELETE FROM building WHERE code = 'HOME'")
    assert (violations(town), town.differences()) == ([(key, "S1", "FLATS", "confirmed")], [])
    measure(*indoors([10], 1, building="FLATS"), protocol="P-2")
    assert (violations(town), town.statuses()) == ([], {"S1": "compliant"})


@pytest.mark.parametrize("way", ["another corner", "reloaded at once", "reloaded later", "new code", "moved 30 cm"])
def test_the_same_building_drawn_or_entered_again_changes_nothing(late, measure, cli, way):
    measure(*plan_rows(cli))
    before = deadlines(late), late.statuses(), violation_states(late)
    notices = late.value("SELECT count(*) FROM notice")
    late.set_clock("2030-07-01 12:00+03")
    if way.startswith(("reloaded", "new code")):
        (late.change if way == "reloaded later" else late.sql)("DELETE FROM building")
    building = (
        home(box=(-10, 70.3, 10, 82.3))
        if way == "moved 30 cm"
        else redrawn(home("NEW" if way == "new code" else "HOME"))
    )
    late.add(buildings=[building], baseline=False)
    late.settle()
    assert (deadlines(late), late.statuses(), violation_states(late)) == before
    assert before[1:] == ({"S1": "compliant"}, [("S1", "cleared")])
    assert way == "reloaded later" or late.value("SELECT count(*) FROM notice") == notices


def test_a_new_buildings_duty_keeps_its_date_when_it_is_deleted_and_added_again(town):
    new = home("NEW", (-10, 100, 10, 110))
    town.add(buildings=[new], baseline=False)
    town.settle()
    town.set_clock("2030-05-31 12:00+03")
    town.change("DELETE FROM building WHERE code = 'NEW'")
    town.add(buildings=[replace(new, code="OTHER", height_m=37.0)], baseline=False)
    town.settle()
    assert obligations_due(town) == [(FIRST_DATE, "building_nearby", "routine")]


def test_a_new_operator_is_told_of_the_open_violations_and_duties(late, measure, cli):
    measure(*indoors([10], 35))
    late.change(
        "INSERT INTO operator (name) VALUES ('Birch'); UPDATE site SET operator_id = (SELECT max(id) FROM operator)"
    )
    told = late.sql(
        "SELECT kind, facts ->> 'obligation' FROM notice JOIN step ON id = step_id "
        "WHERE to_operator AND operator = 'Birch'"
    )
    kinds = ("measurement", "re-evaluation", "explanation")
    assert set(told) == {("violation.confirmed", None), *(("obligation.opened", kind) for kind in kinds)}


@pytest.mark.parametrize(("gain", "is_owed"), [("24 dBi", True), ("12 dBi", False)])
def test_a_pattern_with_more_gain_must_be_measured(registry, cli, tmp_path, gain, is_owed):
    def import_pattern(gain):
        cli("import", "patterns", write_msi(tmp_path / "panel.msi", gain))
        registry.settle()
        return obligations_due(registry)

    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site("S1", antenna(pattern="panel", gain_dbi=None), last_measured_on=date(2030, 1, 31))])
    assert import_pattern("18 dBi") == (routine := [("2033-01-31", "routine")])
    assert import_pattern(gain) == (owed := [(FIRST_DATE, "pattern_replaced", "routine")] if is_owed else routine)
    registry.set_clock("2030-05-31 12:00+03")
    assert import_pattern("18 dBi") == routine
    registry.change("DELETE FROM pattern")
    assert (import_pattern(gain), registry.differences()) == (owed, [])


def test_another_operators_site_far_away_inherits_nothing_by_a_deleted_sites_code(town, cli, tmp_path):
    submit(town, cli, tmp_path, *indoors([10], 35))
    town.change("DELETE FROM site")
    town.add([site("S1", antenna(15000, 0, frequency_mhz=900, power_w=1), operator="Birch")], baseline=False)
    town.settle()
    assert town.statuses() == {"S1": "compliant"}
    assert town.value("SELECT count(*) FROM succession") == 0
