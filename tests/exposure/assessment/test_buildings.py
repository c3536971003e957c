"""A building's worst point and its verdict, in scenes that can be worked out by hand."""

import pytest
import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.regulations import loader
from tests.support.builders import PEAK, antenna, home, site

EVEN = {"h_beamwidth_deg": 360, "v_beamwidth_deg": 360}


def judge(building, *sites):
    [(_, verdict)] = Calculation(sites or [site()], [building], loader.load(), ReferenceData()).verdicts([building])
    return verdict


def test_the_worst_point_is_where_the_beam_meets_the_wall():
    found = judge(home()).exposure
    assert (found.quotient, found.height_m) == pytest.approx((PEAK / 70**2, 30), rel=1e-3)
    assert (found.marginal, found.roof_quotient) == (False, None)


def test_storeys_are_three_metres_and_count_from_one():
    assert judge(home(), site("S1", antenna(height_m=28))).exposure.storey == 10


def test_a_beam_that_comes_in_through_the_roof_is_a_violation():
    verdict = judge(home(box=(-40, 25, 40, 80), height_m=18), site("S1", antenna(power_w=60, downtilt_deg=15)))
    assert (verdict.exposure.quotient, verdict.exposure.height_m) == pytest.approx((2.35, 18), abs=0.01)
    assert verdict.violations.keys() == {"S1"}


def test_an_open_area_is_judged_all_over_at_two_metres():
    found = judge(home(box=(-50, -50, 50, 50), height_m=0), site("S1", antenna(**EVEN))).exposure
    assert (found.quotient, found.height_m, found.storey) == (pytest.approx(PEAK / 28**2, rel=1e-3), 2, None)


def test_a_building_of_unknown_height_is_75_m_and_marked():
    found = judge(home(height_m=None), site("S1", antenna(height_m=80, **EVEN))).exposure
    assert found.quotient == pytest.approx(PEAK / (70**2 + 5**2), rel=1e-3)
    assert found.notes == ("height unknown: taken as 75 m",)


def test_the_roof_shields_its_own_building_and_is_reported_apart():
    verdict = judge(home(box=(-10, -10, 10, 10), height_m=20), site("S1", antenna(**EVEN)))
    assert verdict.exposure.quotient == pytest.approx(PEAK / 10**2 * 10**-1.5, rel=1e-3)
    assert verdict.exposure.roof_quotient == pytest.approx(PEAK / 8**2, rel=1e-3)
    assert verdict.violations == {}


def test_the_roof_does_not_shield_a_wall_across_the_courtyard():
    plan = shapely.box(-20, -10, 20, 30) - shapely.box(-10, 2, 10, 20)
    found = judge(home(box=plan, height_m=20), site("S1", antenna(**EVEN))).exposure
    # The nearest open wall is a side of the courtyard, at its corner: 10 m east, 2 m north and 10 m down.
    assert found.quotient == pytest.approx(PEAK / (10**2 + 2**2 + 10**2), rel=0.02)


def test_an_antenna_inside_a_building_gets_no_loss_and_a_warning():
    found = judge(home(box=(-10, -10, 10, 10), height_m=50)).exposure
    assert found.quotient == pytest.approx(PEAK / 10**2, rel=1e-3)
    assert "inside the building" in found.notes[0]


def test_a_site_is_responsible_for_an_excess_that_is_not_the_worst_point():
    north, south = site("NORTH", antenna(height_m=6, north=20)), site("SOUTH", antenna(north=30, height_m=60))
    verdict = judge(home(height_m=70), north, south)
    assert {e.code: share for e, share in verdict.exposure.shares.items()}["NORTH"] < 0.05
    assert verdict.violations.keys() == {"NORTH", "SOUTH"}


def test_when_no_share_reaches_a_twentieth_the_largest_is_responsible():
    larger, smaller = site("L", antenna(power_w=2.5), background=0.97), site("S", antenna(power_w=1.25), background=0.5)
    verdict = judge(home(), larger, smaller)
    assert verdict.exposure.quotient == pytest.approx(0.97 + 0.04 + 0.02, rel=1e-3)
    assert verdict.violations.keys() == {"L"}


@pytest.mark.parametrize(("wall_m", "counted"), [(559, True), (561, False)])
def test_a_site_counts_as_far_as_its_reach(wall_m, counted):
    found = judge(home(box=(-10, wall_m, 10, wall_m + 10))).exposure
    assert found.quotient == pytest.approx(PEAK / wall_m**2 if counted else 0, rel=1e-3)


@pytest.mark.parametrize(("use", "protected"), [("Garage", False), ("warehouse", False), ("shed", True), (None, True)])
def test_only_named_uses_are_unprotected(use, protected):
    assert bool(judge(home(box=(-10, 40, 10, 50), use=use)).violations) == protected


def test_plans_give_conflicts_and_never_violations():
    planned_home = judge(home(box=(-10, 40, 10, 50), status="planned"))
    planned_antenna = judge(home(), site("S1", antenna(), antenna(code="A2", status="planned")))
    assert (planned_home.violations, planned_antenna.violations) == ({}, {})
    assert planned_home.conflicts == {("S1", "planned_building"): pytest.approx(PEAK / 40**2, rel=1e-3)}
    assert planned_antenna.conflicts == {("S1", "planned_antenna"): pytest.approx(2 * PEAK / 70**2, rel=1e-3)}


def test_overlapping_parts_of_a_footprint_leave_no_hole_in_the_roof():
    plan = shapely.MultiPolygon([shapely.box(-30, -30, 20, 20), shapely.box(-20, -20, 30, 30)])
    found = judge(home(box=plan, height_m=0), site("S1", antenna(**EVEN))).exposure
    assert found.quotient == pytest.approx(PEAK / 28**2, rel=1e-3)
