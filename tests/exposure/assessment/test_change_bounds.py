"""Change bounds against the inverse square, by hand. `test_tolerances` tries them against the brute force."""

import math

import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.change_bounds import BuildingIndex
from exposure.assessment.emitters import emitter_of
from exposure.regulations import loader
from tests.support.builders import PEAK, antenna, home, site

RULES = loader.load()


def bound(*changes, north=70, height_m=36):
    """The bound on a post, which is as tall as the antenna unless told otherwise."""
    post = home(box=(-0.01, north, 0.01, north + 0.02), height_m=height_m)
    emitters = [[each and emitter_of(each, RULES, ReferenceData()) for each in change] for change in changes]
    [result] = BuildingIndex([post]).change_bounds(emitters, RULES)
    return result


def at_power(power_w, **values):
    return site("S1", antenna(power_w=power_w, **values))


@pytest.mark.parametrize("change", [(None, at_power(40)), (at_power(40), None), (at_power(40), at_power(80))])
def test_the_bound_on_the_axis_is_the_change_itself(change):
    assert bound(change) == pytest.approx(PEAK / 70**2, rel=1e-3)


def test_the_bound_behind_an_antenna_takes_in_the_front_to_back_ratio():
    assert bound((at_power(40), at_power(80)), north=-70) == pytest.approx(PEAK / 70**2 * 10**-2.5, rel=2e-3)


def test_rises_at_several_sites_add_up_and_a_fall_does_not_offset_them():
    rise, fall = (at_power(40), at_power(60)), (at_power(40), at_power(30))
    assert bound(rise, rise, fall) == pytest.approx(PEAK / 70**2, rel=1e-3)


def test_a_building_that_comes_into_reach_gains_the_whole_site_and_its_background():
    # The reach is 560.2 m at 40 W, and 567.1 m at 41 W.
    old, new = (site("S1", antenna(power_w=power_w), background=0.3) for power_w in (40, 41))
    assert bound((old, new), north=563) == pytest.approx(0.3 + PEAK * 41 / 40 / 563**2, rel=1e-3)
    assert bound((old, new), north=550) == pytest.approx(PEAK / 40 / 550**2, rel=1e-3)
    assert bound((old, new), north=570) == 0


def test_a_change_of_background_alone_is_its_own_bound():
    assert bound((site(background=0.3), site(background=0.1))) == pytest.approx(0.2)


def test_on_uneven_ground_a_low_building_may_stand_in_a_tilted_beam():
    change = [at_power(power_w, downtilt_deg=5, ground_elevation_m=200) for power_w in (40, 80)]
    assert bound(change, height_m=6) == pytest.approx(PEAK / 70**2, rel=1e-3)


def test_a_building_of_unknown_height_is_bounded_as_75_m_tall():
    change = [at_power(power_w, height_m=80, v_beamwidth_deg=360) for power_w in (40, 80)]
    assert bound(change, height_m=None) == pytest.approx(PEAK / (70**2 + 5**2), rel=1e-3)


def test_a_change_to_a_ground_wave_has_no_finite_bound():
    assert bound([at_power(power_w, frequency_mhz=10) for power_w in (40, 80)]) == math.inf
