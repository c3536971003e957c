"""The worst case and planned antennas in comparisons, remedies, headroom and explanations."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point
from exposure.model.terrain import Patch, Terrain
from exposure.planning import explanations, headroom
from exposure.planning.comparisons import BaseCase, compare
from exposure.planning.proposals import Proposal
from exposure.planning.remedies import remedies_for
from exposure.regulations import loader
from tests.support.builders import PEAK, antenna, at, home, site

RULES = loader.load("by-2008")
# What a building's worst case leaves for the sites, after its margin.
ROOM = 0.98
# With no tilt stated, the beam may aim at this home. The line is 1 m long, so its lower end is 11.5 m above the roof.
NO_TILT, LOW_HOME = antenna(downtilt_deg=None, length_m=1.0), home(box=(-10, 50, 10, 62), height_m=18.0)
IN_THE_BEAM = PEAK / (50**2 + 11.5**2)


def calculation(sites, buildings, terrain=None):
    return Calculation(sites, buildings, RULES, ReferenceData(terrain=terrain) if terrain else ReferenceData())


def as_stored(scene):
    """The base case with the figures that a registry would hold."""
    verdicts = {building.code: verdict for building, verdict in scene.verdicts(scene.buildings)}
    quotients = {code: v.exposure.quotient for code, v in verdicts.items() if not v.violations and not v.conflicts}
    return BaseCase(scene, quotients, worst_cases={code: v.worst_case.value for code, v in verdicts.items()})


def headroom_of(sites, buildings, **options):
    return headroom.of_antenna(lambda _: as_stored(calculation(sites, buildings)), sites[0], "A1", **options)


@pytest.mark.parametrize("seed", range(8))
def test_a_building_that_a_comparison_leaves_out_keeps_its_unproven_sites(seed):
    chance = random.Random(seed)

    def some_site(code, east):
        values = {
            "azimuth_deg": chance.uniform(0, 360),
            "downtilt_deg": chance.choice([None, 0, 8]),
            "power_w": chance.choice([10, 80, 300]),
            "ground_elevation_m": chance.choice([None, None, 200.0]),
        }
        return site(code, antenna(east, 0, **values), roof_height_m=chance.choice([None, None, 35.0]))

    corners = [(chance.gauss(0, 90), chance.gauss(0, 90)) for _ in range(50)]
    buildings = [
        home(f"B{n}", (x, y, x + 9, y + 9), chance.choice([0, 6, 15]), ground_elevation_m=chance.choice([None, 200.0]))
        for n, (x, y) in enumerate(corners)
    ]
    base_case = as_stored(calculation([some_site("S1", 0), some_site("S2", 60)], buildings))
    comparison = compare(base_case, Proposal("", {"S1": some_site("S1", 0)}), noticeable=math.inf)
    left_out = [building for building in buildings if building.code not in comparison.verdicts]
    before, after = (
        {b.code: set(v.unproven) for b, v in side.verdicts(left_out)} for side in (comparison.before, comparison.after)
    )
    assert before == after


@pytest.mark.parametrize(
    ("on_antenna", "on_home", "on_site"),
    [({"ground_elevation_m": 200.0}, {}, {}), ({}, {"ground_elevation_m": 200.0}, {}), ({}, {}, {"roof_height_m": 35})],
)
def test_a_low_home_is_compared_where_its_height_under_the_beam_is_in_doubt(on_antenna, on_home, on_site):
    weak, strong = (site("S1", antenna(power_w=watts, **on_antenna), **on_site) for watts in (5, 40))
    base_case = as_stored(calculation([weak], [home(box=(-5, 40, 5, 50), height_m=3.0, **on_home)]))
    before, after = compare(base_case, Proposal("", {"S1": strong}), noticeable=math.inf).verdicts["HOME"]
    assert (before.unproven, list(after.unproven)) == ({}, ["S1"])
    assert after.worst_case.value == pytest.approx(PEAK / 40**2 + 0.02, rel=0.01)


def test_an_open_area_on_a_slope_is_compared_though_the_antenna_has_no_elevation():
    # The terrain begins 60 m north of the mast, and rises 1 in 1. The area's far end is level with the antenna.
    south, north = at(-50, 60), at(50, 140)
    bounds = south["longitude"], south["latitude"], north["longitude"], north["latitude"]
    slope = Terrain([Patch("slope", bounds, np.array([[0, 0], [80, 80]], np.float32))])
    base_case = as_stored(calculation([site()], [home(box=(-5, 65, 5, 135), height_m=0.0)], slope))
    stronger = Proposal("", {"S1": site("S1", antenna(power_w=60))})
    _, after = compare(base_case, stronger).verdicts["HOME"]
    assert after.exposure.quotient > 1.5 * PEAK / 135**2


def test_headroom_by_the_worst_case_is_less_while_the_tilt_is_not_stated():
    result = headroom_of([site("S1", NO_TILT)], [LOW_HOME])
    assert result.worst_case_max_w == pytest.approx(40 * ROOM / IN_THE_BEAM, rel=0.01)
    # By the quotient the home has only side lobes, 20 dB down.
    assert result.max_w == pytest.approx(40 * (50**2 + 12**2) / PEAK * 100, rel=0.01)
    assert (result.worst_case_limited_by, result.doubts[0].settled_by) == ("HOME", "tilt")
    stated = headroom_of([site("S1", replace(NO_TILT, downtilt_deg=0))], [LOW_HOME])
    assert stated.worst_case_max_w == pytest.approx(10 * result.worst_case_max_w, rel=0.02)


@pytest.mark.parametrize(
    "sites",
    [
        [site("S1", antenna(), antenna(code="A2", power_w=20, status="planned"))],
        [site("S1", antenna()), site("S2", antenna(power_w=20, status="planned"))],
        [site("S1", antenna(status="planned"), antenna(code="A2", power_w=20, status="planned"))],
    ],
)
def test_headroom_leaves_room_for_planned_antennas(sites):
    result = headroom_of(sites, [home()])
    assert (result.max_w, result.counts_planned) == (42.4, True)
    assert result.worst_case_max_w == pytest.approx(40 * ROOM * 70**2 / PEAK - 20, abs=0.11)


def test_headroom_leaves_room_for_a_planned_building_and_says_so():
    result = headroom_of([site()], [home(), home("PLAN", (-10, 60, 10, 65), status="planned")])
    assert (result.max_w, result.limited_by, result.limited_by_planned) == (45.8, "PLAN", True)


def test_headroom_has_no_building_data_if_the_zones_would_leave_coverage():
    assert headroom_of([site()], [home()]).has_building_data
    assert not headroom_of([site()], [home(box=(-10, -140, 10, -130), height_m=3.0)]).has_building_data


def test_a_plot_is_proven_only_below_the_lowest_beam_that_is_possible():
    result = headroom.of_plot(calculation([site("S1", NO_TILT)], []), LOW_HOME.footprint)
    assert result.max_height_m > 28
    # 15° down, the beam's axis meets the plot's edge at 16.6 m.
    assert 12 < result.worst_case_max_height_m < 16.6
    assert result.doubts[0].kind == "tilt"


def test_a_plot_keeps_its_margin_with_planned_antennas_too():
    scene = calculation([site("S1", antenna(status="planned"))], [])
    result = headroom.of_plot(scene, home().footprint, margin=0.5)
    below_m = 70 * math.tan(math.radians(3.5 * math.sqrt(math.log(PEAK / 70**2 / 0.5) / 0.69)))
    assert (result.max_height_m, result.counts_planned) == (headroom.TALLEST_M, True)
    assert result.max_height_with_planned_m == pytest.approx(30 - below_m, abs=0.11)
    assert result.worst_case_max_height_m == result.max_height_with_planned_m


def test_the_power_that_proves_compliance_spares_an_antenna_that_faces_away():
    back = replace(NO_TILT, code="A2", azimuth_deg=180)
    search = remedies_for(as_stored(calculation([site("S1", NO_TILT, back)], [LOW_HOME])), "S1")
    assert (search.violations, search.remedies, list(search.unproven)) == ({}, [], ["HOME"])
    front, kept = search.proving_power.sites[0].antennas
    assert (front.power_w, kept) == (pytest.approx(40 * ROOM / IN_THE_BEAM, rel=0.015), back)


def test_a_planned_site_has_remedies_and_stays_planned():
    search = remedies_for(BaseCase(calculation([site("S1", antenna(power_w=80, status="planned"))], [home()])), "S1")
    assert search.remedies[0].sites[0].antennas == (antenna(power_w=62.4, status="planned"),)


def test_a_neighbours_plan_that_no_remedy_can_offset_leaves_the_remedies_for_today():
    sites = [site("S1", antenna(power_w=80)), site("S2", antenna(power_w=80, status="planned"))]
    search = remedies_for(BaseCase(calculation(sites, [home()])), "S1")
    assert [(r.kind, r.ignores_planned) for r in search.remedies[:2]] == [("shared", False), ("power", True)]
    assert search.remedies[1].sites[0].antennas[0].power_w == 62.4


def test_an_explanation_has_the_worst_case_of_a_building_a_storey_and_a_point():
    sites = [site("S1", NO_TILT, operator="One"), site("S2", replace(NO_TILT, power_w=4), operator="Two")]
    scene = calculation(sites, [LOW_HOME])
    building = explanations.of_building(scene, LOW_HOME, viewer="One")
    point = explanations.of_point(scene, Point("", **at(0, 50), height_m=18), viewer="One")
    storeys = explanations.storeys_of(scene, LOW_HOME, viewer="One")
    assert point.worst_case == pytest.approx(1.1 * IN_THE_BEAM, rel=0.01)
    assert [building.worst_case, storeys[-1].worst_case] == pytest.approx([1.1 * IN_THE_BEAM + 0.02] * 2, rel=0.01)
    assert storeys[0].worst_case < 0.8
    assert {result.doubts[0].kind for result in (building, point, storeys[-1])} == {"tilt"}
    assert "S2" not in str([building, point, storeys])
