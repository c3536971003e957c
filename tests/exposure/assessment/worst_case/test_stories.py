"""Scenes that the quotient alone calls compliant, through `calc`, with worst cases that are worked out by hand.

A building's worst case holds a margin of 0.02. On its axis the reference antenna gives PEAK / R².
"""

import json
import math

import numpy as np
import pytest
import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import emitter_of
from exposure.assessment.points import Point
from exposure.assessment.storeys import building_field_of, storey_fields
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.regulations import loader
from tests.support.antenna_kinds import (
    DIPOLE,
    DIPOLE_DECK,
    DISH,
    RADAR,
    SHORTWAVE,
    antenna_of_kind,
    levels,
    reference_data_with,
)
from tests.support.builders import PEAK, antenna, at, home, row, site, write_csv
from tests.support.prerequisites import shared

RULES = loader.load()
MARGIN = 0.02
# The quotient at 1 m from a watt of EIRP over 300 MHz: 1.25² × 100/4π µW/cm², against a limit of 10.
PER_WATT = 1.2434


@pytest.fixture
def calc(cli, tmp_path):
    """The result of `calc --buildings` for one building, with the reference antenna's rows."""

    def calculate(rows, box, height_m, options=(), **values):
        geometry = shapely.geometry.mapping(home(box=box).footprint)
        feature = {
            "type": "Feature",
            "geometry": geometry,
            "properties": {"building": "B", "height_m": height_m} | values,
        }
        (tmp_path / "b.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        files = write_csv(tmp_path / "a.csv", *({"downtilt_deg": 0} | each for each in rows)), tmp_path / "b.geojson"
        [result] = cli("calc", files[0], "--buildings", files[1], *options, "--format", "json").json
        return result

    return calculate


def ahead(distance_m):
    """A shallow house whose front is this far down the beam."""
    return -5, distance_m, 5, distance_m + 0.01


def largest_doubt(result):
    return result["doubts"][0]["kind"], result["doubts"][0]["settled_by"]


def test_a_panel_with_its_pattern_file_is_a_line_in_its_near_field(calc):
    stated = row(pattern="p1800_t0", power_w=12, gain_dbi="", length_m=2.5)
    result = calc([stated], ahead(10), 29, ["--patterns", shared("cases/nearfield")])
    # NEC gives 1.52 here. The roof's edge is level with the panel's lower end, so nothing is lost vertically.
    assert result["quotient"] < 1
    assert result["worst_case"] == pytest.approx(12 * 10**2.067 * PER_WATT / 10**2, rel=0.01)
    assert largest_doubt(result) == ("near_field", "measurement")


@pytest.mark.parametrize("length_m", [2.5, ""])
def test_a_panel_with_widths_alone_is_a_line_too(calc, length_m):
    stated = row(power_w=100, gain_dbi=20.67, h_beamwidth_deg=81, v_beamwidth_deg=3.18, length_m=length_m)
    result = calc([stated], ahead(20), 28)
    # NEC gives 1.73 here. With no length stated, it is 51 λ over the width.
    below_end_m = 2 - (length_m or 51 * 0.16655 / 3.18) / 2
    factor = math.exp(-0.69 * (math.degrees(math.atan(below_end_m / 20)) / 1.59) ** 2) / (20**2 + below_end_m**2)
    assert result["quotient"] == pytest.approx(0.36, abs=0.01)
    assert result["worst_case"] == pytest.approx(100 * 10**2.067 * PER_WATT * factor + MARGIN, rel=0.01)


def test_side_lobes_are_ten_decibels_down_unless_the_row_or_the_rule_set_says_otherwise(calc):
    stated = row(
        power_w="", gain_dbi="", eirp_w=2e4, frequency_mhz=1860, v_beamwidth_deg=4.4, electrical_downtilt_deg=4.1
    )
    result = calc([stated], ahead(42), 21)
    assert result["quotient"] == pytest.approx(0.13, abs=0.01)
    assert result["worst_case"] == pytest.approx(2e4 * PER_WATT / 10 / (42**2 + 8.07**2) + MARGIN, rel=0.005)
    assert (largest_doubt(result), result["doubts"][0]["proves"]) == (("side_lobes", "pattern_file"), True)
    for told in (
        calc([stated | {"sidelobe_db": 20}], ahead(42), 21),
        calc([stated], ahead(42), 21, ["--set", "sidelobe_db=20"]),
    ):
        assert told["worst_case"] < 0.8
        assert "side_lobes" not in [doubt["kind"] for doubt in told["doubts"]]


def test_with_an_azimuth_and_no_widths_the_beam_is_that_of_a_usual_sector(calc):
    result = calc([row(power_w=80, h_beamwidth_deg="", v_beamwidth_deg="")], ahead(40), 27)
    # The width is 31000 / (63.1 × 65) = 7.56°, and the roof is 4.29° down. The line is 1.12 m long.
    assert result["quotient"] == pytest.approx(2 * PEAK * math.exp(-0.69 * (4.29 / 3.78) ** 2) / 1609, rel=0.005)
    assert result["worst_case"] == pytest.approx(2 * PEAK / (40**2 + 2.44**2) + MARGIN, rel=0.005)
    assert largest_doubt(result) == ("beam_widths", "pattern_file")


def test_a_radar_with_no_widths_has_a_round_beam():
    radar = antenna_of_kind(RADAR, h_beamwidth_deg=None, v_beamwidth_deg=None)
    half = math.radians(math.sqrt(31000 / 1000) / 2)
    on_axis, at_edge = levels([radar], (0, 900, 15), (0, 900 * math.cos(half), 15 + 900 * math.sin(half))).quotient
    assert at_edge / on_axis == pytest.approx(math.exp(-0.69), rel=1e-3)


def test_a_vertical_width_from_the_gain_may_be_a_third_wider(calc):
    result = calc([row(power_w=80, v_beamwidth_deg="", length_m=0.01)], ahead(40), 27)
    assert result["worst_case"] == pytest.approx(
        2 * PEAK * math.exp(-0.69 * (4.29 / 5.04) ** 2) / 1609 + MARGIN, rel=0.005
    )
    assert largest_doubt(result) == ("vertical_width", "pattern_file")


def test_a_base_station_that_states_no_tilt_may_have_any_down_to_fifteen_degrees(calc):
    result = calc([row(downtilt_deg="")], ahead(50), 18)
    assert result["quotient"] < 0.02
    assert result["worst_case"] == pytest.approx(PEAK / (50**2 + 11.39**2) + MARGIN, rel=0.005)
    assert (largest_doubt(result), result["doubts"][0]["proves"]) == (("tilt", "tilt"), True)
    for stated in ({"downtilt_deg": 0}, {"electrical_downtilt_deg": 0}, {"service": "broadcast"}):
        assert calc([row(**{"downtilt_deg": ""} | stated)], ahead(50), 18)["worst_case"] < 0.8


def test_a_doubt_is_listed_though_another_hides_it(calc):
    result = calc([row(downtilt_deg="", h_beamwidth_deg="", v_beamwidth_deg="")], ahead(50), 18)
    assert {doubt["kind"] for doubt in result["doubts"] if doubt["effect"] > 1} == {"tilt", "beam_widths"}
    assert not any(doubt["proves"] for doubt in result["doubts"])


@pytest.mark.parametrize(
    ("roof", "loss_db", "worst_loss_db"),
    [(None, 15, 0), ("concrete", 15, 15), ("metal", 15, 15), ("brick", 5, 5), ("tiles", 0, 0), ("glass", 0, 0)],
)
def test_a_roof_shields_the_worst_case_only_if_it_is_stated(calc, roof, loss_db, worst_loss_db):
    result = calc([row(power_w=110, sidelobe_db=20, length_m=1)], (-10, -10, 10, 10), 27, roof=roof)
    # Straight below, the side lobe gives a hundredth: 3 m from the antenna's middle, and 2.5 m from its end.
    assert result["quotient"] == pytest.approx(2.75 * PEAK / 100 / 3**2 / 10 ** (loss_db / 10), rel=0.01)
    most = 2.75 * PEAK / 100 / 2.5**2 / 10 ** (worst_loss_db / 10)
    assert most <= result["worst_case"] <= max(most * 1.01 + MARGIN, 0.8)
    assert (largest_doubt(result) == ("roof", "roof")) == (roof is None)


@pytest.mark.parametrize(
    ("antenna_m", "building_m", "distance_m", "named"),
    [(0, 220, 30, "0 m at the antenna and 220 m here"), (0, None, 40, "0 m at the antenna and unknown here"),
     ("", 220, 40, "unknown at the antenna and 220 m here"), (220, 0, 30, "220 m at the antenna and 0 m here")],
)  # fmt: skip
def test_ground_that_is_known_at_one_end_or_too_steep_leaves_no_vertical_loss(
    calc, antenna_m, building_m, distance_m, named
):
    result = calc([row(ground_elevation_m=antenna_m)], ahead(distance_m), 6, ground_elevation_m=building_m)
    assert result["quotient"] < 0.02
    assert result["worst_case"] == pytest.approx(PEAK / distance_m**2 + MARGIN, rel=0.005)
    assert largest_doubt(result) == ("ground", "elevation")
    assert named in result["doubts"][0]["assumed"]


def test_a_gentle_slope_is_believed(calc):
    assert calc([row(ground_elevation_m=130)], ahead(40), 6, ground_elevation_m=100)["worst_case"] < 0.8


@pytest.mark.parametrize(
    ("kind", "distance_m"), [(DISH | {"downtilt_deg": -30}, 100), (SHORTWAVE | {"v_beamwidth_deg": 10}, 300)]
)
def test_ground_in_doubt_puts_a_place_in_the_beam_of_a_dish_or_a_shortwave_antenna(kind, distance_m):
    emitter = emitter_of(site("S1", antenna_of_kind(kind, ground_elevation_m=0)), RULES, ReferenceData())
    [worst] = worst_cases_at([Point("", **at(0, distance_m), height_m=2, ground_elevation_m=900)], [emitter], RULES)
    in_beam = levels([antenna_of_kind(kind, downtilt_deg=0)], (0, distance_m, kind["height_m"])).quotient[0]
    assert worst.value == pytest.approx(in_beam, rel=1e-3)


def test_an_antenna_inside_a_building_counts_from_one_metre(calc):
    indoors = row(power_w=10, gain_dbi=5, height_m=3, azimuth_deg="", h_beamwidth_deg="", v_beamwidth_deg="")
    result = calc([indoors], (-40, -40, 40, 40), 9)
    assert result["quotient"] < 0.05
    assert result["worst_case"] == pytest.approx(10 * 10**0.5 * PER_WATT + MARGIN, rel=0.005)
    assert largest_doubt(result) == ("inside", "measurement")


def test_each_storey_has_its_own_worst_case():
    indoors = antenna(power_w=10, gain_dbi=5, height_m=1.5, length_m=0.2, h_beamwidth_deg=360, v_beamwidth_deg=360)
    emitter = emitter_of(site("S1", indoors), RULES, ReferenceData())
    field = building_field_of(home(box=(-40, -40, 40, 40), height_m=9), [emitter], RULES, ReferenceData().terrain)
    found = [storey.worst_case(storey.exposure().quotient).value for storey in storey_fields(field).values()]
    # The floors of the upper storeys are 1.4 m and 4.4 m over the antenna's top.
    assert found == pytest.approx([10 * 10**0.5 * PER_WATT / d**2 + MARGIN for d in (1, 1.4, 4.4)], rel=0.005)


def test_every_set_of_a_radio_centre_may_be_on(calc):
    sets = {"service": "radio", "frequency_mhz": 150, "gain_dbi": 10, "v_beamwidth_deg": 60}
    rows = [row(power_w=110, azimuth_deg=180, **sets), row(antenna="A2", power_w=100, **sets)]
    result = calc(rows, ahead(20), 36)
    # E² = 30 × 100 W × 10 × 1.25² / 20², against 3 V/m. The set that is aimed away adds 0.045.
    assert result["quotient"] == pytest.approx(0.045, abs=0.005)
    assert result["worst_case"] == pytest.approx(30 * 1000 * 1.25**2 / 20**2 / 9 + 0.045 + MARGIN, rel=0.005)
    assert largest_doubt(result) == ("radio_centre", "measurement")


@pytest.mark.parametrize(("aim_deg", "added"), [(180, 20 * PEAK / 700**2), (0, 20 * PEAK / 700**2 / 10**2.5)])
def test_sites_out_of_reach_count_with_their_patterns(calc, aim_deg, added):
    rows = [row()]
    for n in range(20):
        east, north = 700 * math.sin(math.radians(18 * n)), 58 + 700 * math.cos(math.radians(18 * n))
        rows.append(row(east, north, site=f"FAR{n}", azimuth_deg=(18 * n + aim_deg) % 360))
    result = calc(rows, ahead(58), 36)
    assert result["quotient"] == pytest.approx(PEAK / 58**2, rel=0.001)
    assert 0 <= result["worst_case"] - PEAK / 58**2 - added <= 0.05


@pytest.mark.parametrize(("distance_m", "counts"), [(49_000, True), (51_000, False)])
def test_a_distant_site_counts_within_fifty_kilometres(distance_m, counts):
    far = antenna(0, 58 + distance_m, power_w=None, eirp_w=1.5e7, azimuth_deg=180)
    building = home(box=ahead(58))
    alone, both = (
        next(Calculation(sites, [building], RULES, ReferenceData()).verdicts([building]))[1].worst_case.value
        for sites in ([site()], [site(), site("FAR", far)])
    )
    assert both - alone == pytest.approx(counts * 1.5e7 * PER_WATT / distance_m**2, abs=1e-4)


@pytest.mark.parametrize("ends", ["0 0 -2.5 0 0 2.5", "0 -2.5 0 0 2.5 0"])
def test_a_wire_antennas_worst_case_covers_what_its_table_falls_short_by(ends):
    reference_data = reference_data_with(DIPOLE_DECK.format(ground="GN -1\n").replace("0 0 -2.5 0 0 2.5", ends))
    wire = antenna_of_kind(DIPOLE, azimuth_deg=0)
    emitter = emitter_of(site("S1", wire), RULES, reference_data)
    offsets = np.random.default_rng(0).normal(0, 2.5, (400, 3))
    from_wire_m = np.linalg.norm(
        offsets[:, None] + (0, 0, 12) - emitter.sources[0].beam.propagation.segments[:, [1, 0, 2]], axis=2
    )
    places = (offsets + np.array([0, 0, 12]))[from_wire_m.min(axis=1) > 1][:40]
    solved = levels([wire], *places, reference_data=reference_data).quotient
    for (east, north, up), quotient in zip(places, solved, strict=True):
        post = home(box=(east - 1e-3, north - 1e-3, east + 1e-3, north + 1e-3), height_m=up)
        field = building_field_of(post, [emitter], RULES, reference_data.terrain)
        assert field.worst_case(0).value >= quotient
