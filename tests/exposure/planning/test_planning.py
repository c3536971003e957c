"""Remedies, headroom, explanations and sections, against hand calculations."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.points import Point
from exposure.planning import explanations, headroom
from exposure.planning.comparisons import BaseCase
from exposure.planning.remedies import remedies_for
from exposure.planning.shares import OperatorShare
from exposure.regulations import loader
from exposure.reporting.vertical_sections import vertical_section
from tests.support.antenna_kinds import DISH, RADAR, RADIO, SHORTWAVE, antenna_of_kind
from tests.support.builders import PEAK, antenna, at, home, in_degrees, site

RULES = loader.load("by-2008")
# The Gaussian beam is at a given fraction of its peak this many half-widths off its axis.
HALF_WIDTHS = math.sqrt(math.log(2 * PEAK / 70**2) / 0.69)


def calculation(sites, buildings=None):
    return Calculation(sites, [home()] if buildings is None else buildings, RULES, ReferenceData())


def remedies(sites, buildings=None, margin=0.0):
    search = remedies_for(BaseCase(calculation(sites, buildings)), "S1", margin)
    return search, {remedy.kind: remedy.sites for remedy in search.remedies}


def quotients(sites, buildings):
    return {
        building.code: verdict.exposure.quotient
        for building, verdict in calculation(sites, buildings).verdicts(buildings)
    }


def test_each_remedy_for_80_watts_is_the_least_that_works():
    _, by_kind = remedies([site("S1", antenna(power_w=80))])
    assert by_kind["power"][0].antennas[0].power_w == 62.4
    # The top of the wall is 6 m above the antenna and 70 m from it.
    rise_deg = math.degrees(math.atan(6 / 70)) + 3.5 * math.sqrt(math.log(2 * PEAK / (70**2 + 6**2)) / 0.69)
    assert by_kind["tilt"][0].antennas[0].downtilt_deg == pytest.approx(-rise_deg, abs=0.11)
    # The corner is 10 m to the side.
    turn_deg = math.degrees(math.atan(10 / 70)) + 32.5 * math.sqrt(math.log(2 * PEAK / (70**2 + 10**2)) / 0.69)
    assert by_kind["azimuth"][0].antennas[0].azimuth_deg == math.ceil(turn_deg)
    assert by_kind["height"][0].antennas[0].height_m == pytest.approx(
        36 + 70 * math.tan(math.radians(3.5 * HALF_WIDTHS)), abs=0.11
    )


def test_a_margin_lowers_the_power_in_proportion():
    assert remedies([site("S1", antenna(power_w=80))], margin=0.2)[1]["power"][0].antennas[0].power_w == 49.9


def test_an_antenna_that_faces_away_keeps_its_power_and_its_aim():
    back = antenna(code="A2", azimuth_deg=180)
    _, by_kind = remedies([site("S1", antenna(power_w=80), back)])
    assert [sites[0].antennas[1] for sites in by_kind.values()] == [back] * 4


def test_no_remedy_turns_the_beam_onto_another_building():
    buildings = [home(), home("EAST", (36, 52, 56, 64))]
    before = quotients([site("S1", antenna(power_w=80))], buildings)
    assert before["EAST"] < 1 < before["HOME"]
    _, by_kind = remedies([site("S1", antenna(power_w=80))], buildings)
    assert by_kind["azimuth"][0].antennas[0].azimuth_deg > 300
    assert all(max(quotients(sites, buildings).values()) <= 1 for sites in by_kind.values())


def test_operators_that_share_an_excess_are_cut_in_proportion_to_their_shares():
    sites = [site("S1", antenna(power_w=30), operator="One"), site("S2", antenna(power_w=90), operator="Two")]
    search, by_kind = remedies(sites)
    assert list(search.beyond_site) == ["HOME"]
    assert list(by_kind) == ["shared"]
    assert [reduced.antennas[0].power_w for reduced in by_kind["shared"]] == [15.6, 46.8]


def test_a_radio_centre_is_cut_until_the_counted_set_is_stable():
    sets = [antenna_of_kind(RADIO, code=f"R{watts}", power_w=float(watts)) for watts in (900, 800, 20)]
    _, by_kind = remedies([site("S1", *sets)])
    # One set counts: 3 V/m = √(30 · P · 10^0.2) · 1.25 / 70 m, which the product's 3.77 makes 593.8 W.
    most_w = (3**2 / 3.77) * 4 * math.pi * 70**2 / (100 * 10**0.2 * 1.25**2)
    assert [a.power_w for a in by_kind["power"][0].antennas] == [math.floor(most_w)] * 2 + [20]


@pytest.mark.parametrize(("watts", "left_w"), [(40, 22.4), (80, -17.6)])
def test_an_antenna_can_take_power_up_to_the_limit_at_the_nearest_home(watts, left_w):
    mast = site("S1", antenna(power_w=watts))
    result = headroom.of_antenna(lambda _: BaseCase(calculation([mast])), mast, "A1")
    assert (result.max_w, result.headroom_w, result.limited_by) == (62.4, left_w, "HOME")


def test_headroom_with_no_building_on_file_says_so():
    result = headroom.of_antenna(lambda _: BaseCase(calculation([site()], [])), site(), "A1")
    assert (result.limited_by, result.has_building_data) == (None, False)


def test_one_may_build_up_to_the_underside_of_the_beam():
    planned = antenna(code="A2", height_m=15.0, power_w=80, status="planned")
    result = headroom.of_plot(calculation([site("S1", antenna(power_w=80), planned)], []), home().footprint)
    below_m = 70 * math.tan(math.radians(3.5 * HALF_WIDTHS))
    assert result.max_height_m == pytest.approx(30 - below_m, abs=0.11)
    assert (result.max_storeys, result.limited) == (9, True)
    # Down there the upper antenna adds its side lobes, which are 20 dB weaker.
    room = 1 - 2 * PEAK / 100 / (70**2 + 17.5**2)
    below_m = 70 * math.tan(math.radians(3.5 * math.sqrt(math.log(2 * PEAK / (70**2 + 2.6**2) / room) / 0.69)))
    assert result.max_height_with_planned_m == pytest.approx(15 - below_m, abs=0.11)
    far = headroom.of_plot(calculation([site()], []), in_degrees(shapely.box(0, 300, 20, 320)))
    assert (far.max_height_m, far.limited) == (headroom.TALLEST_M, False)


@pytest.mark.parametrize(
    "own", [antenna(downtilt_deg=4), antenna_of_kind(RADAR), antenna_of_kind(SHORTWAVE), antenna_of_kind(DISH)]
)
@pytest.mark.parametrize("box", [(-10, 70, 10, 82), (-8, -6, 14, 9)])
def test_an_explanation_can_be_redone_by_hand_and_adds_up_to_the_engines_quotient(own, box):
    building = home(box=box, height_m=own.height_m - 1 if box[1] < 0 and own.height_m > 3 else 36)
    scene = calculation([site("S1", own, background=0.1), site("S2", antenna(60, 20, azimuth_deg=270))], [building])
    explanation = explanations.of_building(scene, building)
    by_hand = [
        r.flux_at_1m_uw_cm2
        * 10 ** (-(r.pattern_loss_db + r.roof_loss_db) / 10)
        * r.method_factor
        / r.distance_m**2
        / r.limit_uw_cm2
        for r in explanation.antennas
    ]
    assert sum(by_hand) + 0.1 == pytest.approx(next(scene.verdicts([building]))[1].exposure.quotient, rel=1e-3)
    assert explanation.quotient == pytest.approx(sum(by_hand) + 0.1)


def test_the_roofs_loss_is_shown_for_the_antenna_that_stands_on_it():
    building = home(box=(-30, -30, 30, 60), height_m=28.0)
    [row] = explanations.of_building(calculation([site()], [building]), building).antennas
    assert row.roof_loss_db == 15


def test_an_explanation_counts_heights_from_the_ground_that_a_building_states():
    building = home(box=(-30, -30, 30, 60), height_m=28.0, ground_elevation_m=205.0)
    scene = calculation([site("S1", antenna(ground_elevation_m=200.0))], [building])
    explanation = explanations.of_building(scene, building)
    # The antenna is then 3 m under the roof, which shields nothing.
    assert explanation.antennas[0].roof_loss_db == 0
    assert explanation.quotient == pytest.approx(next(scene.verdicts([building]))[1].exposure.quotient, rel=1e-3)


def test_the_uncut_sum_adds_what_is_out_of_reach_and_a_viewer_sees_only_a_neighbours_share():
    sites = [
        site("S1", operator="One"),
        site("S2", antenna(0, 200, "SECRET", azimuth_deg=180), operator="Two"),
        site("S3", antenna(0, 1100, azimuth_deg=180), operator="Two"),
    ]
    explanation = explanations.of_point(calculation(sites), Point("", **at(0, 100), height_m=30), viewer="One")
    assert explanation.quotient == pytest.approx(2 * PEAK / 100**2, rel=1e-3)
    assert explanation.uncut_quotient - explanation.quotient == pytest.approx(PEAK / 1000**2, rel=1e-3)
    assert explanation.others == [OperatorShare("Two", pytest.approx(PEAK / 100**2, rel=1e-3))]
    assert "SECRET" not in str(explanation)
    assert "S2" not in str(explanation)


def test_the_worst_storeys_are_those_at_the_antennas_height():
    storeys = explanations.storeys_of(calculation([site()]), home())
    assert [row.storey for row in storeys] == list(range(1, 13))
    assert storeys[9].quotient == pytest.approx(PEAK / 70**2, rel=1e-3)
    assert storeys[0].quotient < 0.01


def test_a_sections_isoline_ends_where_the_tilted_beam_falls_to_the_limit():
    tilted = replace(antenna(), downtilt_deg=10)
    section = vertical_section(calculation([site("S1", tilted)], [home(box=(-10, 60, 10, 66))]), "S1", "A1")
    points = np.concatenate(section.isolines)
    distance_m, height_m = points[np.argmax(np.hypot(points[:, 0], points[:, 1] - 30))]
    assert math.hypot(distance_m, height_m - 30) == pytest.approx(math.sqrt(PEAK), rel=5e-3)
    assert math.degrees(math.atan2(30 - height_m, distance_m)) == pytest.approx(10, abs=0.5)
    [building] = section.buildings
    assert (building.from_m, building.to_m, building.height_m) == pytest.approx((60, 66, 36), abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_no_building_moves_by_more_than_its_bound(seed):
    chance = random.Random(seed)

    def some_antenna(code):
        aim = {"azimuth_deg": chance.uniform(0, 360), "downtilt_deg": chance.uniform(-8, 15)}
        build = {"height_m": chance.uniform(8, 50), "electrical_downtilt_deg": chance.uniform(-4, 8)}
        return antenna(chance.uniform(-20, 20), 0, code, power_w=chance.uniform(5, 90), **aim, **build)

    corners = [(chance.gauss(0, 300), chance.gauss(0, 300)) for _ in range(60)]
    buildings = [
        home(f"B{n}", (x, y, x + 30, y + 12), chance.choice([None, 0, 6, 15, 40])) for n, (x, y) in enumerate(corners)
    ]
    kept, old = some_antenna("A1"), some_antenna("A2")
    new = some_antenna("A2") if seed % 2 else replace(old, power_w=old.power_w * 3)
    sites = [site("S1", kept, old, background=0.1)], [site("S1", kept, new, background=0.1)]
    before, after = (quotients(each, buildings) for each in sites)
    bounds = BuildingIndex(buildings).change_bounds([tuple(calculation(each).emitters["S1"] for each in sites)], RULES)
    moves = np.array([abs(after[b.code] - before[b.code]) for b in buildings])
    # Each quotient is itself found only to within 2 %.
    assert (moves <= bounds + 0.02 * np.array([max(before[b.code], after[b.code]) for b in buildings])).all()


def test_the_bound_for_a_low_building_is_that_of_the_side_lobes():
    old, new = (calculation([site("S1", antenna(power_w=watts))]).emitters["S1"] for watts in (40, 80))
    [bound] = BuildingIndex([home(box=(-0.1, 70, 0.1, 70.2), height_m=6)]).change_bounds([(old, new)], RULES)
    assert bound == pytest.approx(PEAK / 100 / (70**2 + 24**2), rel=2e-3)
