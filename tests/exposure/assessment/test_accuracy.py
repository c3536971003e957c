"""Random scenes, with beams down to 1° wide, against the brute force."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
import shapely
import shapely.affinity

from exposure.antennas import reference_model
from exposure.antennas.patterns import Cut, Pattern, ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point, levels_at
from exposure.assessment.zones import zones_of
from exposure.model.geodesy import Frame
from exposure.regulations import loader
from tests.support import brute_force
from tests.support.builders import antenna, at, home, in_metres, site

RULES = loader.load()


def jagged(chance):
    """A main lobe, ragged side lobes, and one spike a degree wide."""

    def cut(width):
        angles = np.arange(0, 360, 0.5)
        losses = np.minimum(
            12 * (np.minimum(angles, 360 - angles) / width) ** 2, [chance.uniform(14, 35) for _ in angles]
        )
        losses[chance.randrange(20, 60)] = 1
        return Cut(tuple(angles), tuple(losses))

    return Pattern("jagged", 18, cut(chance.choice([3, 60])), cut(chance.choice([1, 8])))


def random_antenna(chance, east, north, code, **changes):
    values = {
        "height_m": chance.uniform(8, 40),
        "power_w": chance.choice([5, 20, 40, 150]),
        "azimuth_deg": chance.uniform(0, 360),
        "downtilt_deg": chance.choice([0, chance.uniform(-5, 25)]),
        "electrical_downtilt_deg": chance.choice([0, chance.uniform(0, 10)]),
        "h_beamwidth_deg": chance.choice([1, 1, 5, 65, 360]),
        "v_beamwidth_deg": chance.choice([1, 1, 7, 30]),
        "pattern": chance.choice([None, None, "jagged"]),
    }
    return antenna(east + chance.uniform(-3, 3), north + chance.uniform(-3, 3), code, **values | changes)


def random_sites(chance, count, across=90):
    places = [(0, 0), *((chance.uniform(-across, across), chance.uniform(-across, across)) for _ in range(count - 1))]
    return [
        site(
            f"S{n}",
            *(random_antenna(chance, *place, f"A{i}") for i in range(chance.randint(1, 3))),
            background=chance.choice([0, 0, 0, 0.4]),
        )
        for n, place in enumerate(places)
    ]


def along_beams(sites, chance, count):
    """Points crowded about each beam's axis, where a thin zone hides from any grid."""
    random_state, found = np.random.default_rng(chance.randrange(2**32)), []
    for source in (a for s in sites for a in s.antennas):
        distance = random_state.uniform(1, 2 * math.sqrt(brute_force.peak(source)), count)
        bearing = np.radians(source.azimuth_deg + random_state.normal(0, min(source.h_beamwidth_deg, 90) / 2, count))
        tilt = source.downtilt_deg + source.electrical_downtilt_deg
        down = np.radians(tilt + random_state.normal(0, source.v_beamwidth_deg / 2, count))
        ray = np.column_stack([np.sin(bearing) * np.cos(down), np.cos(bearing) * np.cos(down), -np.sin(down)])
        found.append(brute_force.position(source) + distance[:, None] * ray)
    return np.vstack(found)


@pytest.mark.parametrize("seed", range(10))
def test_a_point_is_within_a_thousandth(seed):
    chance = random.Random(seed)
    sites, patterns = random_sites(chance, 8, across=400), [jagged(chance)]
    points = np.vstack([along_beams(sites, chance, 30), np.random.default_rng(seed).uniform(-300, 300, (300, 3))])
    emitters = Calculation(sites, [], RULES, ReferenceData(patterns)).index.emitters
    expected = sum(brute_force.quotient(a, points, patterns) for s in sites for a in s.antennas)

    levels = levels_at([Point("", **at(x, y), height_m=z) for x, y, z in points], emitters, RULES)
    plain = reference_model.quotients([s for e in emitters for s in e.sources], Frame(53.9, 27.56), points, 30)

    assert levels.flux_uw_cm2 / 10 == pytest.approx(expected, rel=1e-3)
    assert levels.flux_uw_cm2 / 10 == pytest.approx(plain, rel=1e-3)
    assert levels.quotient == pytest.approx(expected + brute_force.shares_in_air(sites, points, patterns)[1], rel=1e-3)


def random_plan(chance, east, north):
    block = shapely.box(-12, -8, 12, 8)
    plan = chance.choice([block, block - shapely.box(-2, -2, 13, 9), block - shapely.box(-6, -4, 6, 4)])
    return shapely.affinity.translate(shapely.affinity.rotate(plan, chance.uniform(0, 360)), east, north)


@pytest.mark.parametrize("seed", range(40))
def test_a_building_is_within_two_percent_and_misses_no_responsible_site(seed):
    chance = random.Random(seed)
    sites, patterns = random_sites(chance, 4), [jagged(chance)]
    aimed = sites[0].antennas[0]
    distance, bearing = chance.uniform(15, 80), math.radians(aimed.azimuth_deg)
    plan = random_plan(chance, distance * math.sin(bearing), distance * math.cos(bearing))
    height_m = chance.choice([0, aimed.height_m - 3, aimed.height_m + 4])
    if seed % 3 == 0:
        spot = plan.representative_point()
        on_roof = random_antenna(chance, spot.x, spot.y, "R", height_m=height_m + 3, downtilt_deg=20)
        sites.append(site("ROOF", on_roof))
    building = home(box=plan, height_m=height_m)
    shares, background = brute_force.shares_on_building(
        sites, plan, height_m, brute_force.surface(plan, height_m, 0.08), patterns
    )
    totals = shares.sum(axis=0) + background

    [(_, verdict)] = Calculation(sites, [building], RULES, ReferenceData(patterns)).verdicts([building])

    found = verdict.exposure
    assert found.quotient >= totals.max() - max(0.02 * totals.max(), 0.02)
    assert found.quotient >= 1 or totals.max() <= 1.005
    # Nor is it too high: the point that it names is on the building and has that value.
    place = in_metres(shapely.Point(found.longitude, found.latitude))
    on_top = found.height_m == pytest.approx(max(height_m, 2))
    assert (plan if on_top else plan.boundary).distance(place) < 1e-3
    assert 2 - 1e-9 <= found.height_m <= max(height_m, 2) + 1e-9
    # The roof's shadow has a sharp edge, so the point is tried on both sides of it.
    nudges = np.array([[x, y, z] for x in (-1e-4, 0, 1e-4) for y in (-1e-4, 0, 1e-4) for z in (-1e-3, 0, 1e-4)])
    near = np.array([place.x, place.y, found.height_m]) + nudges
    there = brute_force.shares_on_building(sites, plan, height_m, near, patterns)[0].sum(axis=0) + background
    assert there.min() * 0.999 <= found.quotient <= there.max() * 1.001
    surely = {s.code for s, share in zip(sites, shares, strict=True) if ((totals > 1.005) & (share > 0.051)).any()}
    perhaps = {s.code for s, share in zip(sites, shares, strict=True) if ((totals > 0.9) & (share > 0.04)).any()}
    assert surely <= verdict.violations.keys() <= perhaps
    for number, each in enumerate(sites):
        ratio, role = brute_force.main_cause_ratio(shares, number), verdict.roles.get(each.code)
        assert role == "main_cause" or not ((totals > 1.005) & (ratio > 1.05)).any()
        assert role != "main_cause" or ((totals > 0.9) & (ratio > 0.8)).any()


def in_zone(sites, points, patterns):
    return brute_force.surely_in_zone(*brute_force.shares_in_air(sites, points, patterns), 0)


def has_true_point_near(sites, patterns, x, y, heights, centre):
    """Hunts through the disc that the tolerance allows, closing in on the likeliest places: a zone may be a speck."""
    tolerance, random_state = max(2, 0.03 * math.dist((x, y), centre)), np.random.default_rng(0)
    low, high = (
        np.array([x - tolerance, y - tolerance, heights[0]]),
        np.array([x + tolerance, y + tolerance, heights[-1]]),
    )
    for count in (2000, 30_000, 300_000):
        points = random_state.uniform(low, high, (count, 3))
        for step in range(2, 9):
            points = points[np.hypot(points[:, 0] - x, points[:, 1] - y) <= tolerance].clip(low, high)
            shares, background = brute_force.shares_in_air(sites, points, patterns)
            score = np.minimum(shares.sum(axis=0) + background, brute_force.main_cause_ratio(shares, 0, tie=0.95))
            if score.max() >= 0.9999:
                return True
            # The best point of each small square goes on, so that a broad near miss cannot crowd a speck out.
            points = points[np.argsort(-score)]
            squares = np.floor((points[:, :2] - low[:2]) / tolerance * 30) @ [1, 100]
            best = np.repeat(points[np.sort(np.unique(squares, return_index=True)[1])[:1000]], count // 1000, axis=0)
            points = best + random_state.normal(size=best.shape) * (high - low) / 3 ** (step + 2)
    return False


@pytest.mark.parametrize("seed", range(22))
def test_a_zone_leaves_nothing_out_and_keeps_close_to_the_true_edge(seed):
    chance = random.Random(seed)
    sites, patterns = random_sites(chance, 12 if seed % 4 == 0 else 3), [jagged(chance)]
    if seed % 4 == 1:
        sites[0] = site("S0", random_antenna(chance, 0, 0, "FAR", power_w=4000, downtilt_deg=2))
    if seed >= 16:
        # Rivals on the next roof, and in every other scene a background that leaves room for no large share.
        sites = [replace(each, background=0.97 * (seed % 2)) for each in random_sites(chance, 4, across=15)]
    centre, radius = brute_force.reach(sites[0])
    calculation = Calculation(sites, [], RULES, ReferenceData(patterns))

    [found] = calculation.zone_results([calculation.emitters["S0"]])

    drawn = {(z.kind, z.height_m if z.kind == "restriction" else None): in_metres(z.shape) for z in found.zones}
    assert all(zone.shape.is_valid for zone in found.zones)
    half_m = radius if (sites[0].background or 0) > 0.9 else radius / 5
    box = np.random.default_rng(seed).uniform([-half_m] * 2 + [0], [half_m] * 2 + [75], (20_000, 3))
    cloud = np.vstack([along_beams(sites[:1], chance, 10_000), box])
    cloud = cloud[(cloud[:, 2] >= 0) & (cloud[:, 2] <= 75)]
    volume = cloud[in_zone(sites, cloud, patterns)]
    assert len(volume) > 0
    assert shapely.intersects_xy(drawn["outline", None], *volume[:, :2].T).all()
    assert next(z.height_m for z in found.zones if z.kind == "outline") <= volume[:, 2].min()
    for height_m in (2, *range(3, 76, 3), *(a.height_m for a in sites[0].antennas)):
        level = np.column_stack([cloud[:, :2], np.full(len(cloud), height_m)])[np.abs(cloud[:, 2] - height_m) < 3]
        over = level[in_zone(sites, level, patterns)]
        shape = drawn.get(("protection", None) if height_m == 2 else ("restriction", height_m), shapely.Polygon())
        assert shapely.intersects_xy(shape, *over[:, :2].T).all()
    for (kind, height_m), shape in drawn.items():
        if heights := {"protection": (2,), "restriction": (height_m,), "outline": (0, 75)}.get(kind):
            edge = shapely.get_coordinates(shapely.segmentize(shape, 2)).tolist()
            for x, y in chance.sample(edge, min(len(edge), 8)):
                assert has_true_point_near(sites, patterns, x, y, heights, centre), (kind, height_m, x, y)


@pytest.mark.parametrize("seed", range(2))
def test_every_place_over_the_limit_lies_in_some_zone_though_no_site_has_a_twentieth(seed):
    # Thirty sites of about 0.04 each at the middle of their ring, which is 60 m from all of them.
    chance, even = random.Random(seed), {"h_beamwidth_deg": 360, "v_beamwidth_deg": 60}
    places = [(60 * math.sin(n * math.tau / 30), 60 * math.cos(n * math.tau / 30)) for n in range(30)]
    sites = [site(f"S{n}", antenna(*at, power_w=chance.uniform(1.6, 1.9), **even)) for n, at in enumerate(places)]
    calculation = Calculation(sites, [], RULES, ReferenceData())
    level = np.random.default_rng(seed).uniform([-110, -110, 30], [110, 110, 30], (40_000, 3))
    shares, _ = brute_force.shares_in_air(sites, level)
    is_over = shares.sum(axis=0) >= 1.02
    assert (is_over & (shares.max(axis=0) < 0.05)).sum() > 50

    for number in range(0, 30, 4):
        zones = zones_of(calculation.emitters[f"S{number}"], calculation.index, RULES, 3)
        [drawn] = [in_metres(zone.shape) for zone in zones if zone.height_m == 30]
        is_drawn = shapely.intersects_xy(drawn, *level[:, :2].T)
        assert is_drawn[is_over & (shares.argmax(axis=0) == number)].all()
        # The mast opposite is no part of it.
        assert not drawn.intersects(shapely.Point(places[number - 15]).buffer(40))
