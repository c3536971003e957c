"""Zones and buildings of every service, on hills, against the NumPy sum that other tests check by hand."""

import math
import random

import numpy as np
import pytest
import shapely

from exposure.antennas import reference_model
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point, levels_at
from exposure.model.geodesy import Frame
from exposure.model.terrain import LEVEL_GROUND, Patch, Terrain
from exposure.regulations import loader
from tests.support import brute_force
from tests.support.antenna_kinds import DISH, RADAR, RADIO, SHORTWAVE, antenna_of_kind
from tests.support.builders import PEAK, antenna, at, home, in_metres, site

RULES, ORIGIN = loader.load(), Frame(53.9, 27.56)
UNITS = {
    "sector radar": antenna_of_kind(RADAR, power_w=5e4, azimuth_deg=30, sector_deg=70, beam_offset_deg=3),
    "cosecant radar": antenna_of_kind(RADAR, power_w=5e4, pattern="cosecant", downtilt_deg=-3),
    "shortwave": antenna_of_kind(SHORTWAVE, power_w=2000, height_m=15, pattern="vgd", azimuth_deg=20),
    "dish": antenna_of_kind(DISH, power_w=5, azimuth_deg=25, downtilt_deg=1),
    "scanning dish": antenna_of_kind(DISH, power_w=2, azimuth_deg=25, sector_deg=40, downtilt_deg=-4),
    "radio": antenna_of_kind(RADIO, power_w=2000, pattern="inverted_l", azimuth_deg=50),
}


def hills(elevations):
    """About 3 km a side, with the reference position in the middle."""
    return Terrain([Patch("hills", (27.535, 53.885, 27.585, 53.915), np.asarray(elevations, np.float32))])


def quotients(calculation, points, grounds=None):
    if grounds is None:
        grounds = calculation.terrain.elevations_m(*ORIGIN.place(points[:, 0], points[:, 1]))
    sources = calculation.emitters["S1"].sources
    return sum(
        source.quotient * reference_model.rays(source.beam, ORIGIN, points, 30, grounds).factor for source in sources
    )


@pytest.mark.parametrize("hilly", [False, True])
@pytest.mark.parametrize("name", UNITS)
def test_points_buildings_and_zones_keep_their_accuracy(name, hilly):
    random_state, chance = np.random.default_rng(1), random.Random(name)
    terrain = hills(random_state.uniform(200, 215, (31, 31))) if hilly else LEVEL_GROUND
    plans = [shapely.box(x, 2 * x, x + 20, 2 * x + 10) for x in (4, 12, 40)]
    buildings = [home(str(n), plan, 25) for n, plan in enumerate(plans)]
    calculation = Calculation([site("S1", UNITS[name])], buildings, RULES, ReferenceData(terrain=terrain))

    distance, bearing = (
        np.exp(random_state.uniform(0, 7, 200_000)),
        random_state.normal(0.44, [[0.01], [3]], (2, 100_000)).ravel(),
    )
    cloud = np.column_stack(
        [distance * np.sin(bearing), distance * np.cos(bearing), random_state.uniform(0, 30, 200_000)]
    )
    some = cloud[::2000]
    found = levels_at(
        [Point("", **at(x, y), height_m=z) for x, y, z in some], calculation.index.emitters, RULES, terrain
    )
    assert found.quotient == pytest.approx(quotients(calculation, some), rel=1e-3)

    for building, verdict in calculation.verdicts(buildings):
        points = brute_force.surface(plans[int(building.code)], 25, 0.1)
        ground = np.full(len(points), verdict.exposure.ground_elevation_m, float)
        assert verdict.exposure.quotient == pytest.approx(
            quotients(calculation, points, ground).max(), rel=0.02, abs=0.02
        )

    [around] = calculation.zone_results(calculation.index.emitters)
    drawn = {(zone.kind, zone.height_m): in_metres(zone.shape) for zone in around.zones}
    [outline] = [shape for (kind, _), shape in drawn.items() if kind == "outline"]
    over = cloud[quotients(calculation, cloud) >= 1.02]
    assert len(over) > 100
    assert shapely.intersects_xy(outline, *over[:, :2].T).all()
    for key in (("protection", 2), ("restriction", 9), ("restriction", 24)):
        level, shape = cloud * [1, 1, 0] + [0, 0, key[1]], drawn.get(key, shapely.Polygon())
        assert shapely.intersects_xy(shape, *level[quotients(calculation, level) >= 1.02, :2].T).all()
        edge = shapely.get_coordinates(shape).tolist()
        for x, y in chance.sample(edge, min(len(edge), 10)):
            tolerance = max(2, 0.03 * math.hypot(x, y))
            dx, dy = random_state.uniform(-tolerance, tolerance, (2, 20_000))
            disc = np.column_stack([x + dx, y + dy, np.full(len(dx), key[1])])[np.hypot(dx, dy) <= tolerance]
            assert quotients(calculation, disc).max() >= 1


# Rises 0.4 m a metre to the north; 0.015° of latitude is 1669.6 m here.
SLOPE = hills([[200 - 667.8] * 2, [200 + 667.8] * 2])


def test_a_house_on_a_hill_meets_the_beam():
    house = home(box=(-5, 50, 5, 60), height_m=9)
    level, hilly = (
        Calculation([site()], [house], RULES, ReferenceData(terrain=terrain)) for terrain in (LEVEL_GROUND, SLOPE)
    )
    assert next(level.verdicts([house]))[1].violations == {}
    found = next(hilly.verdicts([house]))[1].exposure
    assert (found.quotient, found.height_m, found.ground_elevation_m) == pytest.approx((PEAK / 50**2, 8, 222), rel=2e-3)


def test_zones_follow_the_ground():
    calculation = Calculation([site("S1", antenna(power_w=160))], [], RULES, ReferenceData(terrain=SLOPE))
    [protection] = [
        zone for zone in next(calculation.zone_results(calculation.index.emitters)).zones if zone.kind == "protection"
    ]
    # The axis is 2 m above the slope 70 m out.
    assert [in_metres(protection.shape).contains(shapely.Point(0, north)) for north in (50, 70, 95)] == [
        False,
        True,
        False,
    ]


def test_a_void_is_not_sea_level():
    house = home(box=(-5, 50, 5, 60))
    calculation = Calculation(
        [site("S1", antenna(ground_elevation_m=200))], [house], RULES, ReferenceData(terrain=hills([[np.nan] * 2] * 2))
    )
    found = next(calculation.verdicts([house]))[1].exposure
    assert (found.quotient, found.ground_elevation_m) == (pytest.approx(PEAK / 50**2, rel=1e-3), None)
    assert "taken as on level ground" in found.notes[0]


def test_an_open_area_follows_the_ground():
    # The axis is 2 m above the slope 70 m out; the area's middle is far below the beam.
    field = home(box=(-10, 10, 10, 70), height_m=0)
    found = next(Calculation([site()], [field], RULES, ReferenceData(terrain=SLOPE)).verdicts([field]))[1].exposure
    north = np.linspace(10, 70, 600)
    along = brute_force.quotient(antenna(), np.column_stack([0 * north, north, 2 + 0.4 * north]))
    assert (found.quotient, found.ground_elevation_m) == pytest.approx(
        (along.max(), 200 + 0.4 * north[along.argmax()]), rel=5e-3
    )


def test_stated_elevations_can_put_an_antenna_inside_a_building():
    house = home(box=(-5, -5, 5, 40), height_m=20, ground_elevation_m=212)
    calculation = Calculation([site("S1", antenna(ground_elevation_m=200))], [house], RULES, ReferenceData())
    found = next(calculation.verdicts([house]))[1].exposure
    assert (found.quotient > PEAK / 40**2, "inside the building" in found.notes[0]) == (True, True)
