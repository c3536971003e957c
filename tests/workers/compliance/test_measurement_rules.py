"""One test for each rule on when a site must be measured, and for each rule on how it is measured."""

import csv
from datetime import date

import pytest

from tests.support.builders import antenna, home, site, write_csv
from tests.support.compliance import (
    INSTRUMENT,
    indoors,
    just_now,
    notice_kinds,
    obligations_due,
    outdoors,
    plan_rows,
    submit,
    violation_states,
)

MEASURED = date(2030, 1, 31)
HOMES = (home(),)
RADIO = {"service": "radio", "frequency_mhz": 400}


@pytest.fixture
def load(registry):
    """Loads site S1 with these antennas, as a baseline that was measured on 31 January. It is 1 March 2030."""

    def load(*antennas, buildings=HOMES):
        registry.set_clock("2030-03-01 12:00+03")
        registry.add([site("S1", *antennas, last_measured_on=MEASURED)], buildings)
        registry.settle()
        return registry

    return load


@pytest.fixture
def measure(registry, cli, tmp_path):
    """Imports a protocol with these rows, and gives it as it is listed."""

    def measure(*rows, **head):
        submit(registry, cli, tmp_path, *rows, **head)
        return cli("protocols", "--format", "json").json[-1]

    return measure


def plan(cli):
    return cli("survey-plan", "S1", "--format", "json").json


def test_measuring_is_due_at_commissioning_and_after_repair_or_reconstruction(load, cli):
    registry = load(antenna(), antenna(code="A2", status="planned", azimuth_deg=180))
    registry.change("UPDATE antenna SET status = 'active'")
    cli("declare", "S1", "repair", "--on", "2030-02-10", "--note", "new feeder")
    cli("declare", "S1", "reconstruction")
    assert obligations_due(registry) == [("2030-03-12", "repair", "reconstruction", "commissioning", "routine")]
    assert "in the future" in cli("declare", "S1", "repair", "--on", "2030-03-02", status=1).err


def test_measuring_is_due_after_a_change_but_a_base_stations_fall_in_power_is_only_reported(load):
    registry = load()
    registry.change("UPDATE antenna SET power_w = 20")
    assert (obligations_due(registry), notice_kinds(registry)) == (
        [("2033-01-31", "routine")],
        ["antenna.power_changed"],
    )
    registry.change("UPDATE antenna SET h_beamwidth_deg = 90")
    assert obligations_due(registry) == [("2030-03-31", "change", "routine")]


def test_measuring_is_due_when_building_is_planned_or_done_nearby(load):
    registry = load(antenna(), buildings=[])
    registry.add(
        [site("S2", antenna(0, -300), last_measured_on=MEASURED), site("S3", antenna(0, 150, azimuth_deg=180))]
    )
    registry.add([], [home(status="planned")], baseline=False)
    registry.settle()
    # S2 gives it 3138.1 / 370² = 0.023.
    obliged = [row.site for row in registry.listing("due") if "planned building HOME" in str(row.reasons)]
    assert obliged == ["S1", "S3"]


def test_measuring_is_due_after_protective_measures(load, cli, measure):
    registry = load()
    cli("declare", "S1", "protective-measures")
    assert obligations_due(registry) == [("2030-03-31", "protective_measures", "routine")]
    measure(*plan_rows(cli))
    assert obligations_due(registry) == [("2033-03-01", "routine")]


def test_measuring_is_due_when_a_building_at_four_fifths_lies_short_of_the_far_zone(load):
    # The far zone of a 4 m antenna begins at 2 × 4² / 0.1666 = 192 m. The home is at 0.64, plus the background.
    registry = load(antenna(length_m=4))
    for background, expected in ((0.15, ()), (0.17, ("near_zone",)), (0, ())):
        registry.change(f"UPDATE site SET background = {background}")
        assert obligations_due(registry)[0][1:] == (*expected, "routine")


def test_measuring_is_due_as_a_background_survey_before_a_new_base_station_is_sited_among_others(load, cli, measure):
    registry = load(antenna(status="planned"))
    registry.add([site("S2", antenna(100, frequency_mhz=900), last_measured_on=MEASURED)])
    registry.settle()
    cli("declare", "S1", "background-survey")
    assert obligations_due(registry)[0] == ("2030-03-31", "background_survey")
    assert plan(cli)[0]["readings"] == ["900 MHz at 2 m"]
    measure(*plan_rows(cli, 0.1))
    assert [row.site for row in registry.listing("due")] == ["S2"]


def test_measuring_is_due_routinely_monthly_yearly_or_every_three_years(load, cli):
    registry = load()
    assert obligations_due(registry) == [("2033-01-31", "routine")]
    registry.add([site("HF", antenna(90_000, service="radio", frequency_mhz=6, power_w=1), last_measured_on=MEASURED)])
    registry.change("DELETE FROM site WHERE code = 'S1'")
    assert obligations_due(registry) == [("2031-01-31", "routine")]
    cli("rules", "use", "su-1968")
    registry.settle()
    assert obligations_due(registry) == [("2030-02-28", "routine")]


def test_measuring_instrument(load, measure, cli):
    registry = load()
    registry.change("UPDATE antenna SET power_w = 45")
    for change, fault in (
        ({"certificate_until": "2030-02-28"}, "certificate C-1 of instrument Meter 7 lapsed after 2030-02-28 (at P1)"),
        ({"instrument_to_mhz": 1000}, "1800 MHz is out of the range of instrument Meter 7, 0.1 to 1000 MHz (at P1)"),
    ):
        assert measure(outdoors(**change))["faults"] == [fault]
        assert obligations_due(registry) == [("2030-03-31", "change", "routine")]
    assert measure(*plan_rows(cli), certificate_until="2030-03-01")["valid"]
    assert obligations_due(registry) == [("2033-03-01", "routine")]


def test_measuring_result_at_a_point(load, measure):
    load(antenna(), antenna(code="R", power_w=1, **RADIO))
    protocol = measure(outdoors(1, 2, 6), outdoors(2, 3, 7, unit="V/m", frequency_mhz=400))
    assert protocol["results"][0]["bands"] == pytest.approx({"1800 MHz": 6 / 10, "400 MHz": 4**2 / 3.77 / 10})
    assert measure(outdoors(0.05, unit="W/m²", minutes=6), outdoors(0, 0, 0, frequency_mhz=400))["quotient"] == 0.5
    short = measure(outdoors(5, minutes=5), outdoors(1, 1, minutes=6, frequency_mhz=400))
    assert short["faults"] == ["too few readings: 1 of 3 (at P1)", "too few readings: 2 of 3 (at P1)"]


def test_measuring_axes_and_sources(load, measure):
    load(antenna(**RADIO))
    band = {"unit": "V/m", "frequency_mhz": 400}
    axes = [outdoors(e, e, e, axis=axis, source="one", **band) for axis, e in zip("xyz", (1, 2, 2), strict=True)]
    # √(1 + 4 + 4) = 3 V/m, and with the other transmitter's 4 V/m, 5 V/m.
    assert measure(*axes, outdoors(4, 4, 4, source="two", **band))["quotient"] == pytest.approx(25 / 37.7)
    assert measure(*axes[:2])["faults"] == ["no reading on the z axis (at P1)"]


def test_measuring_power(load, measure):
    load(antenna(), antenna(code="R", power_w=1, **RADIO))
    lowered = outdoors(2, 2, 2, unit="V/m", frequency_mhz=400, power_fraction=0.25)
    assert measure(outdoors(0, 0, 0), lowered)["quotient"] == pytest.approx(4**2 / 37.7)
    assert "in normal service" in measure(outdoors(power_fraction=0.5), lowered)["faults"][0]


def test_measuring_heights(load, cli, measure):
    registry = load()
    assert {point["readings"][0] for point in plan(cli)} == {"1800 MHz at 2 m", "1800 MHz at 0.5, 1, 1.7 m"}
    assert measure(outdoors(height_m=1.5), *indoors([10], 1)[:2])["faults"] == [
        "no reading at 2 m above the ground (at P1)",
        "no reading at 1.7 m above the floor (at F10)",
    ]
    registry.change("UPDATE antenna SET service = 'radio'")
    assert [point["storey"] for point in plan(cli) if point["building"]] == list(range(1, 13))
    assert measure(outdoors(1, 1, 1, height_m=0.7), outdoors(3, 3, 3, height_m=1.6))["quotient"] == pytest.approx(0.3)


def test_measuring_routes(load, cli):
    registry = load(antenna(), antenna(code="A2", azimuth_deg=180, power_w=160), buildings=[])
    # The zones reach 56 m and 112 m, so the routes are 84 to 112 m and 168 to 224 m long.
    points = [(point["bearing_deg"], point["distance_m"]) for point in plan(cli)]
    assert points == [(0, 50), (0, 100), (180, 50), (180, 100), (180, 150), (180, 200)]
    registry.change("UPDATE antenna SET service = 'radio', frequency_mhz = 6, power_w = power_w / 10")
    fence, *points = plan(cli)
    assert fence["point"] == "fence"
    assert [(point["bearing_deg"], point["distance_m"]) for point in points] == [
        (bearing, metres) for bearing in (180, 0) for metres in (100, 300, 500, 1000, 2000, 4000, 8000, 10_000)
    ]


def test_measuring_places(load, cli):
    places = [
        home("SCHOOL", (-10, 100, 10, 110), use="school"),
        home("PLAYGROUND", (-10, 150, 10, 160), 0),
        home("GARAGE", (-10, 40, 10, 45), use="garage"),
    ]
    load(antenna(power_w=80), buildings=[*places, home()])
    points = [point for point in plan(cli) if point["building"]]
    assert [point["building"] for point in points] == [*4 * ["HOME"], "SCHOOL", "PLAYGROUND"]
    # The beam is over the limit within 2.6 m of its axis, which lies between storeys 10 and 11. Storeys 9 and 12 begin
    # 3 m from it, where it is 1.47 dB down. They are 2.4 m from the antenna's ends, so their worst case is 1.03.
    assert [point["storey"] for point in points[:4]] == [9, 10, 11, 12]
    quotients = [point["predicted_quotient"] for point in points[:5]]
    assert quotients == pytest.approx([0.912, 1.281, 1.281, 0.912, 0.628], rel=0.02)


def test_measuring_radar(load, measure):
    registry = load(antenna(service="radar", frequency_mhz=3000, power_w=80))
    # Φ = 1.5 takes the place of 1.25².
    assert registry.listing("violations")[0].quotient == pytest.approx(1.281 * 1.5 / 1.25**2, rel=0.02)
    unstopped = [
        {"point": f"F{n}", "building": "HOME", "storey": n, "height_m": 2, "frequency_mhz": 3000, "beam_stopped": "no"}
        for n in (10, 11)
    ]
    for rows, state in (
        (unstopped, "predicted"),
        (indoors([10, 11], 6, frequency_mhz=3000), "predicted"),
        (indoors([10, 11], 6.5, frequency_mhz=3000), "cleared"),
    ):
        protocol = measure(*rows)
        assert (protocol["valid"], violation_states(registry)) == (True, [("S1", state)])
        assert ("the calculation governs" in str(protocol["remarks"])) == (state == "predicted")


def test_measuring_handsets(registry, cli, tmp_path):
    def judged(frequency_mhz, modes=("ringing", "talking"), most=3, **more):
        head = {"protocol": "H-1", "handset": "Model 5", "measured_on": "2020-01-01", **INSTRUMENT, **more}
        rows = [head | outdoors(1, 2, most, frequency_mhz=frequency_mhz, mode=mode) for mode in modes]
        cli("import", "measurements", write_csv(tmp_path / "h.csv", *rows))
        protocol = cli("protocols", "--format", "json").json[-1]
        return " ".join(protocol["faults"]) or protocol["over_limit"]

    assert (judged(900, distance_mm=370), judged(450, most=3.1, distance_mm=620)) == (False, True)
    assert judged(900, modes=["talking"]) == "no reading (at 900 MHz, ringing)"
    assert "at 370 mm, not at 620 mm" in judged(450, distance_mm=370)
    assert "must state it" in judged(700)
    assert judged(700, distance_mm=450) is False


def test_the_plan_filled_in_is_a_protocol_that_closes_the_obligation_and_clears_the_building(load, cli, tmp_path):
    registry = load(antenna(), buildings=[home("=HOME")])
    registry.change("UPDATE antenna SET power_w = 80")
    rows = list(csv.DictReader(cli("survey-plan", "S1", "--format", "csv").out.splitlines()))
    assert "has no readings" in cli("import", "measurements", write_csv(tmp_path / "p.csv", *rows), status=1).err
    rows = [row | {"reading_1": 4, "reading_2": 5, "reading_3": 4} for row in rows]
    rows[0] |= INSTRUMENT | {"protocol": "17/2030", "unit": "µW/cm²"} | just_now(registry)
    path = write_csv(tmp_path / "p.csv", *rows)
    cli("import", "measurements", path, "--dry-run")
    assert violation_states(registry) == [("S1", "predicted")]
    assert "valid; the highest result is 0.50, within the limit" in cli("import", "measurements", path).out
    assert "0 added (0 invalid), 1 unchanged" in cli("import", "measurements", path).out
    registry.settle()
    assert (obligations_due(registry), violation_states(registry)) == ([("2033-03-01", "routine")], [("S1", "cleared")])
    assert (registry.statuses(), registry.differences()) == ({"S1": "compliant"}, [])
