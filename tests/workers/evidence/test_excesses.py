"""A sound reading over the limit is never dropped. The limit is 10 µW/cm², and the home's south wall is 70 m north."""

import pytest
from sqlalchemy import text

from tests.support.builders import antenna, at, home, site
from tests.support.compliance import confirmed, indoors, obligations_due, outdoors, plan_rows
from workers.pipeline.verification import differences

AT_HOME = [("S1", "HOME", 3.5)]


@pytest.mark.parametrize("since", ["power", "building", "street", "frequency", "radar", "dismantled", "codes"])
def test_a_reading_confirms_whatever_has_happened_before_it_is_entered(town, measure, cli, since):
    match since:
        case "power":
            town.change("UPDATE antenna SET power_w = 45")
        case "building":
            town.add(buildings=[home("NEW", (20, 100, 30, 110))], baseline=False)
            town.settle()
        case "street":
            measure(*plan_rows(cli), protocol="STREET", measured_on="2030-02-10")
        case "frequency":
            town.change("UPDATE antenna SET frequency_mhz = 900")
        case "radar":
            town.change("UPDATE antenna SET service = 'radar', rotating = true")
        case "dismantled":
            town.change("UPDATE antenna SET status = 'dismantled'")
        case "codes":
            town.change("UPDATE site SET code = 'S1 '||'old'; UPDATE building SET code = 'FLATS'")
            town.change("UPDATE site SET code = 'S2'")
    output = measure(*indoors([10], 35), measured_on="2030-02-20")
    expected = [("S2", "FLATS", 3.5)] if since == "codes" else AT_HOME
    assert (confirmed(town), set(town.statuses().values())) == (expected, {"violation"})
    assert "at 3.50: violation confirmed" in output


@pytest.mark.parametrize(
    "rows",
    [
        [outdoors(35, point="F", building="HOME", storey=10, height_m=1)],
        [outdoors(35, 35, 35, point="F", building="HOME", storey=10, axis="x")],
        [*indoors([10], 35), *indoors([10], 1, frequency_mhz=900, instrument="Other", certificate="")],
        indoors([10], 35, measured_on="2035-01-01"),
        indoors([10], 35, measured_on="2009-01-01"),
        indoors([10], 35, latitude=27.56, longitude=53.9),
    ],
    ids=["one reading", "one axis", "another band's instrument", "future", "ancient", "position"],
)
def test_a_reading_confirms_whatever_else_is_wrong_with_its_protocol(town, measure, rows):
    assert "invalid" in measure(*rows)
    assert confirmed(town) == AT_HOME


@pytest.mark.parametrize(
    "change", [{"certificate_until": "2029-12-31"}, {"reading_1": "<35", "reading_2": "<35", "reading_3": "<35"}]
)
def test_an_uncertified_instrument_or_a_value_under_range_confirms_nothing_and_says_so(town, measure, change):
    assert "3.50 of the limit confirms nothing" in measure(*indoors([10], 35, **change))
    assert confirmed(town) == []


@pytest.mark.parametrize(("north", "height_m"), [(69.5, 2), (65.5, 2), (69, 29)])
def test_a_reading_beside_a_wall_goes_to_that_home(town, measure, north, height_m):
    measure(outdoors(35, 35, 35, height_m=height_m, **at(0, north)))
    assert (confirmed(town), town.statuses()) == (AT_HOME, {"S1": "violation"})


def test_a_balcony_is_answered_by_its_own_storey_and_not_by_the_street(town, measure):
    measure(outdoors(35, 35, 35, height_m=29, **at(0, 69)))
    measure(outdoors(**at(0, 69)), *indoors([1], 1), protocol="P-2")
    assert confirmed(town) == AT_HOME
    assert "violation resolved" in measure(*indoors([10], 1), protocol="P-3")


def test_a_reading_on_open_ground_goes_to_the_place_itself_until_that_is_read_again(town, measure, cli):
    assert "violation confirmed" in measure(outdoors(35, 35, 35, point="PARK", **at(0, 64)))
    measure(outdoors(20, 20, 20, point="BENCH", **at(0.5, 64.5)), protocol="P-2")
    [(_, name, quotient)] = confirmed(town)
    assert (name.startswith("PARK (53.9005"), quotient, town.statuses()) == (True, 3.5, {"S1": "violation"})
    assert "violation at point PARK" in cli("notices", "--full").out
    measure(outdoors(**at(0, 50)), protocol="P-3")
    assert len(confirmed(town)) == 1
    measure(outdoors(point="AGAIN", **at(0.5, 63.5)), protocol="P-4")
    assert (confirmed(town), town.statuses()) == ([], {"S1": "compliant"})


def test_a_place_with_no_position_is_known_by_its_name(town, measure):
    measure(outdoors(35, 35, 35, point="Yard"))
    measure(outdoors(point="Gate"), protocol="P-2")
    assert confirmed(town) == [("S1", "Yard", 3.5)]
    measure(outdoors(point="Yard"), protocol="P-3")
    assert confirmed(town) == []


def test_a_home_that_enters_the_register_later_takes_the_excess_at_its_wall(town, measure):
    measure(outdoors(35, 35, 35, **at(100, 100)))
    town.add(buildings=[home("LATE", (101, 95, 110, 105))])
    town.settle()
    assert confirmed(town) == [("S1", "LATE", 3.5)]


def test_a_reading_in_a_garage_goes_to_the_place(town, measure):
    town.add(buildings=[home("GARAGE", (30, 30, 40, 40), 3, use="garage")])
    town.settle()
    measure(*indoors([1], 35, building="GARAGE"))
    assert confirmed(town) == [("S1", "F1", 3.5)]
    measure(*indoors([1], 1, building="GARAGE"), protocol="P-2")
    assert confirmed(town) == []


def test_an_excess_that_the_law_expects_is_kept_and_shown_and_is_no_violation(registry, measure, cli):
    # At 3 m the beam is over the limit at head height out to 56 m. The roof is 2 m under its own antenna.
    registry.add(
        [site("S1", antenna(height_m=3)), site("S2", antenna(500, height_m=22))], [home("HOST", (490, -5, 510, 25), 19)]
    )
    registry.settle()
    assert "where the law expects" in measure(outdoors(35, 35, 35, **at(0, 30)))
    assert "where the law expects" in measure(outdoors(35, 35, 35, height_m=21, **at(500, 15)), site="S2")
    assert [row["quotient"] for row in cli("protocols", "--format", "json").json] == [3.5, 3.5]
    assert confirmed(registry) == []
    measure(outdoors(35, 35, 35, **at(0, 70)), protocol="P-2")
    assert (len(confirmed(registry)), registry.differences()) == (1, [])


def test_readings_are_judged_again_when_the_limits_change(town, measure, cli):
    town.change("UPDATE antenna SET power_w = 4")
    measure(*indoors([10], 8))
    assert town.statuses() == {"S1": "compliant"}
    cli("rules", "use", "ua-2013")
    town.settle()
    assert (confirmed(town), cli("protocols", "--format", "json").json[0]["quotient"]) == ([("S1", "HOME", 3.2)], 3.2)
    assert town.differences() == []
    cli("rules", "use", "by-2008")
    town.settle()
    assert town.statuses() == {"S1": "compliant"}


def test_the_neighbour_that_used_the_band_on_the_day_is_blamed_though_it_has_left_it_since(town, measure):
    town.add([site("S2", antenna(frequency_mhz=900, power_w=4))])
    town.change("UPDATE antenna SET frequency_mhz = 2600 WHERE frequency_mhz = 900")
    measure(*indoors([10], 0.1), *indoors([10], 35, frequency_mhz=900), measured_on="2030-02-20")
    assert confirmed(town) == [("S2", "HOME", 3.51)]


def test_power_that_was_lowered_for_the_second_measurement_brings_the_violation_back_as_it_rises(town, measure):
    measure(*indoors([10], 35))
    town.change("UPDATE antenna SET power_w = 5")
    assert confirmed(town) == AT_HOME
    measure(*indoors([10], 4), protocol="P-2")
    # 3.5 at 40 W is 0.96 at 11 W, and 1.05 at 12 W.
    for power_w, expected in ((5, []), (11, []), (12, AT_HOME), (40, AT_HOME), (5, [])):
        town.change(f"UPDATE antenna SET power_w = {power_w}")
        assert (confirmed(town), town.differences()) == (expected, [])


def test_with_no_times_a_lower_reading_on_the_same_day_answers_nothing(town, measure):
    measure(*indoors([10], 35), measured_on="2030-02-20")
    assert "both need a time" in measure(*indoors([10], 1), protocol="P-2", measured_on="2030-02-20")
    assert confirmed(town) == AT_HOME


def test_only_a_regulators_withdrawal_ends_a_reading_and_it_stays_in_history(town, measure, cli):
    measure(*indoors([10], 35), *indoors([4], 20))
    assert "needs a reason" in cli("withdraw", "P-1", "--reason", " ", status=1).err
    assert "did you mean 'F10'" in cli("withdraw", "P-1", "--point", "F100", "--reason", "x", status=1).err
    cli("withdraw", "P-1", "--point", "F10", "--reason", "35 was typed for 3.5")
    town.settle()
    assert confirmed(town) == [("S1", "HOME", 2.0)]
    cli("withdraw", "P-1", "--reason", "the meter was faulty")
    town.settle()
    [listed] = cli("protocols", "--format", "json").json
    assert (confirmed(town), listed["withdrawn"], listed["valid"]) == ([], True, False)
    history = cli("history", "S1", "--format", "json").json
    [line] = [line for line in history if "protocol P-1 withdrawn (the meter was faulty)" in line["change"]]
    assert "violation at building HOME resolved" in line["led_to"]
    assert "A regulator has withdrawn the reading" in cli("notices", "--full").out
    assert "on file already" in measure(
        *indoors([10], 35),
        *indoors([4], 20),
        **town.value(
            "SELECT jsonb_build_object('measured_on', measured_on, 'time', readings #> '{0,time}') FROM protocol"
        ),
    )
    assert "withdrawn already" in cli("withdraw", "P-1", "--reason", "again", status=1).err


def test_withdrawing_the_answer_brings_back_the_excess_and_the_old_date(town, measure, cli):
    measure(*indoors([10], 35), measured_on="2030-02-20")
    measure(*plan_rows(cli), protocol="P-2")
    assert (confirmed(town), obligations_due(town)) == ([], [("2033-03-01", "routine")])
    measure(*plan_rows(cli, 2), protocol="P-2", measured_on="2030-02-02")
    assert "--id 2" in cli("withdraw", "P-2", "--reason", "forged", status=1).err
    cli("withdraw", "P-2", "--id", 2, "--reason", "forged")
    town.settle()
    assert (confirmed(town), obligations_due(town)) == (AT_HOME, [("2033-02-02", "routine")])
    assert str(town.value("SELECT last_measured_on FROM site")) == "2030-02-02"


@pytest.mark.parametrize(
    ("value", "uncertainty_db", "is_owed"),
    [(0.99, 0, False), (1, 0, True), (9, 0, True), (1, 15, True), (1, 16.5, False)],
)
def test_a_tenth_of_the_limit_above_its_worst_case_must_be_explained_once(
    town, measure, cli, value, uncertainty_db, is_owed
):
    # Behind the mast and 30 dB down, the worst case is 3138 / 1000 / (20² + 28²) = 0.00265: 15.8 dB under 0.1.
    points = [outdoors(value, value, value, point=f"P{n}", uncertainty_db=uncertainty_db, **at(n, -20)) for n in (1, 2)]
    measure(*points)
    assert obligations_due(town, "explanation") == [("2030-03-31", "above_worst_case")] * is_owed
    if is_owed:
        measure(*plan_rows(cli, 0.01), protocol="P-2")
        assert len(obligations_due(town, "explanation")) == 1
        cli("accept-explanation", "P-1", "--reason", "a repeater that is now registered")
        assert town.value("SELECT outcome FROM obligation WHERE kind = 'explanation'") == "explained"
    assert "nothing left to explain" in cli("accept-explanation", "P-1", "--reason", "x", status=1).err


def test_a_band_that_nobody_has_registered_is_above_its_worst_case_though_the_total_is_not(town, measure):
    assert "must be explained by 2030-03-31" in measure(
        *indoors([10], 1), *[r | {"point": "G"} for r in indoors([10], 2, frequency_mhz=2600)]
    )


def test_verify_finds_each_kind_of_evidence_that_was_tampered_with(town, measure, cli):
    measure(*plan_rows(cli), measured_on="2030-02-10")
    measure(*indoors([10], 35), protocol="P-2")
    for statement, expected in (
        ("UPDATE measured_point SET shown = 0.5 WHERE shown > 1", "shown at point F10"),
        ("UPDATE measured_point SET excess = 'answered' WHERE shown > 1", "excess at point F10"),
        ("UPDATE violation SET state = 'resolved', closed_at = now()", "measured violations"),
        ("UPDATE site_survey SET began_at = now()", "last complete measurement"),
        ("UPDATE protocol_verdict SET plan = '[]'", "plan"),
        ("DELETE FROM measured_point", "points"),
    ):
        with town.engine.connect() as connection:
            connection.execute(text(statement))
            assert expected in {difference.what for difference in differences(connection)}
