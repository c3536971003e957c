"""A roof in the terrain hides no excess, and honest relief is taken as it is."""

import numpy as np
import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point, levels_at
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.model.terrain import Terrain
from exposure.regulations import loader
from readers.files.errors import Report
from readers.terrain import read_terrain
from tests.support.builders import PEAK, antenna, at, home, site
from tests.support.terrain import within, write_ground

BLOCK, UNDER_MAST = (-10, 30, 10, 45), (-10, -10, 10, 10)
# On the axis, at the block's near wall.
IN_BEAM = pytest.approx(PEAK / 30**2, rel=2e-3)


@pytest.fixture
def calculate(tmp_path):
    def calculate(elevation, height_m=36.0, mast_m=30.0, pixel_m=2, **values):
        terrain = Terrain(read_terrain([write_ground(tmp_path / "t.tif", elevation, pixel_m=pixel_m)], Report()))
        sites, building = [site("S1", antenna(height_m=mast_m))], home(box=BLOCK, height_m=height_m, **values)
        calculation = Calculation(sites, [building], loader.load(), ReferenceData(terrain=terrain))
        return calculation, next(calculation.verdicts([building]))[1]

    return calculate


def roof(box, height_m=36, rise=0.0):
    return lambda x, y: np.where(within(box, x, y), 200 + 37.5 * rise + height_m, 200 + rise * y)


@pytest.mark.parametrize(
    ("box", "pixel_m"), [(BLOCK, 0.5), (BLOCK, 2), (BLOCK, 5), ((-6, 33, 14, 48), 1), ((-100, 30, 100, 45), 2)]
)
def test_a_block_does_not_stand_on_its_own_roof(calculate, box, pixel_m):
    _, verdict = calculate(roof(box), pixel_m=pixel_m)
    assert (verdict.exposure.quotient, verdict.exposure.ground_elevation_m) == (IN_BEAM, pytest.approx(200))
    assert "may have this building's roof" in verdict.exposure.notes[0]


def test_a_roof_on_a_slope_keeps_the_top_storey_at_its_height(calculate):
    # The middle is at 215 m and the top at 251 m, which the axis just meets. The lowest ground is 5 m lower.
    _, verdict = calculate(roof(BLOCK, rise=0.4), mast_m=51)
    assert (verdict.exposure.quotient, verdict.exposure.ground_elevation_m) == (IN_BEAM, pytest.approx(215))


@pytest.mark.parametrize(
    ("elevation", "middle_m"),
    [
        (lambda _, y: 200 + 0.4 * y, 215),
        (lambda _, y: 200 + 0.8 * y, 230),
        (lambda x, y: 200 + 0.4 * y - 0.7 * np.maximum(abs(x) - 3, 0), 215),
        (lambda x, y: 200 + 20 * np.exp(-(x**2 + (y - 37.5) ** 2) / 40**2) - 20 * np.exp(-(37.5**2) / 40**2), 211.7),
    ],
)
@pytest.mark.parametrize("height_m", [6, 36])
def test_on_a_slope_a_ridge_or_a_hill_a_building_stands_on_its_middle(calculate, elevation, middle_m, height_m):
    _, verdict = calculate(elevation, height_m, mast_m=middle_m + height_m - 200)
    assert (verdict.exposure.quotient, verdict.exposure.notes) == (IN_BEAM, ())
    assert verdict.exposure.ground_elevation_m == pytest.approx(middle_m, abs=0.05)


def test_one_wall_may_be_a_cliff_so_only_the_worst_case_allows_for_a_roof(calculate):
    _, verdict = calculate(roof((-100, 30, 100, 100)))
    assert (verdict.exposure.ground_elevation_m, verdict.exposure.quotient < 0.1) == (236, True)
    assert (verdict.worst_case.value >= PEAK / 30**2, verdict.worst_case.doubts[0].settled_by) == (True, "elevation")
    _, verdict = calculate(roof((-100, 30, 100, 100)), ground_elevation_m=236)
    assert verdict.exposure.notes == ()


def test_a_knoll_that_is_taken_for_a_roof_still_proves_nothing(calculate):
    _, verdict = calculate(roof(BLOCK, 20), mast_m=55)
    assert (verdict.exposure.quotient < 1, verdict.worst_case.value >= PEAK / 30**2) == (True, True)


def test_a_mast_is_not_lifted_by_the_roof_that_it_stands_on(calculate):
    calculation, verdict = calculate(roof(UNDER_MAST, 27))
    assert (calculation.sites["S1"].antennas[0].ground_elevation_m, verdict.exposure.quotient) == (None, IN_BEAM)
    assert "ground" in {doubt.kind for doubt in verdict.worst_case.doubts}


def test_a_points_height_is_from_the_ground_around_a_roof_and_its_worst_case_is_at_any(calculate):
    calculation, _ = calculate(roof(BLOCK))
    points = [Point("P", **at(0, 40), height_m=height_m) for height_m in (30, 2)]
    arguments = points, list(calculation.emitters.values()), calculation.rules, calculation.terrain
    assert levels_at(*arguments).quotient[0] == pytest.approx(PEAK / 40**2, rel=2e-3)
    assert worst_cases_at(*arguments)[1].value == pytest.approx(PEAK / 40**2, rel=2e-3)
