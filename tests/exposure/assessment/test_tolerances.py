"""Results that are kept through a change, against the brute force."""

import random
from dataclasses import replace

import numpy as np
import pytest
import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.building_tolerance import tolerance_used
from exposure.assessment.buildings import building_fields
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingExtents
from exposure.assessment.emitters import EmitterIndex
from exposure.assessment.zone_tolerance import zones_still_hold
from exposure.model.geodesy import enclose_shape
from exposure.model.terrain import LEVEL_GROUND
from tests.exposure.assessment.test_accuracy import RULES, jagged, random_sites
from tests.support import brute_force
from tests.support.builders import antenna, at, home, site


def edited(old, chance):
    first = old.antennas[0]
    change = chance.choice(
        [
            {"power_w": first.power_w * chance.uniform(0.5, 2)},
            {"azimuth_deg": chance.uniform(0, 360)},
            {"downtilt_deg": chance.uniform(0, 10)},
            {"latitude": first.latitude + 1e-4},
        ]
    )
    return replace(old, antennas=(replace(first, **change), *old.antennas[1:]))


def emitters(sites, patterns=()):
    return list(Calculation(sites, [], RULES, ReferenceData(patterns)).emitters.values())


def extents_of(buildings):
    circles = [enclose_shape(building.footprint) for building in buildings]
    figures = [(c.latitude, c.longitude, r, b.height_m) for (c, r), b in zip(circles, buildings, strict=True)]
    return BuildingExtents(*np.array(figures).T, np.array([building.footprint for building in buildings]).__getitem__)


@pytest.mark.parametrize("seed", range(12))
def test_no_point_of_a_building_moves_more_than_the_tolerance_that_is_used(seed):
    chance = random.Random(seed)
    [old], patterns = random_sites(chance, 1), [jagged(chance)]
    # Otherwise the thinnest beams would have every building short of their far zone, and none would have a bound.
    old = replace(old, antennas=tuple(replace(each, length_m=1) for each in old.antennas))
    new, radius = edited(old, chance), brute_force.reach(old)[1]
    corners = np.random.default_rng(seed).normal(0, radius / 2, (150, 2))
    plans = [shapely.box(x, y, x + 40, y + 15) for x, y in corners]
    buildings = [home(str(n), plan, chance.choice([0, 9, 45])) for n, plan in enumerate(plans)]

    bounds = tolerance_used(*emitters([old], patterns), *emitters([new], patterns), extents_of(buildings), RULES, True)

    assert np.isfinite(bounds).mean() > 0.5
    for plan, building, most in zip(plans, buildings, bounds, strict=True):
        points = brute_force.surface(plan, building.height_m, 2)
        before, after = (
            brute_force.shares_on_building([s], plan, building.height_m, points, patterns)[0] for s in (old, new)
        )
        assert np.abs(after - before).max() <= most + 1e-6
        assert before.any() == after.any() or most == np.inf


def holds(own, old, new, patterns=()):
    here, before, after = emitters([own, old, replace(new, code="NEW")], patterns)
    return zones_still_hold(here, [here, after], ([before], [after]), RULES, 75, LEVEL_GROUND)


def test_zones_hold_only_while_the_field_at_their_edge_moves_by_less_than_their_tolerance():
    # The zone ends 57 m north, 343 m from the neighbour, where each of its watts gives 78.45 / 343² = 0.00067.
    def neighbour(power_w):
        return site("S2", antenna(0, 400, azimuth_deg=180, power_w=power_w))

    assert [holds(site(), neighbour(40), neighbour(w)) for w in (36, 39, 41, 44)] == [False, True, True, False]


def test_zones_do_not_hold_once_the_edge_of_a_neighbours_reach_crosses_them():
    # The reach grows from 560 m to 567 m, and all of the neighbour's 0.01 arrives there.
    def neighbour(north, power_w):
        return site("S2", antenna(0, north, azimuth_deg=180, power_w=power_w))

    assert [holds(site(), neighbour(north, 40), neighbour(north, 41)) for north in (620, 720)] == [False, True]


def test_zones_do_not_hold_when_the_largest_share_moves_their_edge_far_over_the_limit():
    # The background puts every place over the limit, so the only edges are where the site stops being a main cause.
    def neighbour(north, power_w):
        return site("S2", antenna(0, north, power_w=power_w, h_beamwidth_deg=360, v_beamwidth_deg=360))

    own = site("S1", antenna(h_beamwidth_deg=360, v_beamwidth_deg=360), background=1.5)
    assert not holds(own, neighbour(200, 40), neighbour(200, 40.1))
    # On the site's own mast, a weaker neighbour is never the largest.
    assert holds(own, neighbour(0, 1), neighbour(0, 2))


def test_zones_drawn_for_a_site_alone_never_hold_when_a_neighbour_comes():
    here, other = emitters([site(), site("S2", antenna(0, -700, azimuth_deg=180))])
    assert not zones_still_hold(here, [here, other], ([], [other]), RULES, 75, LEVEL_GROUND)


def test_zones_that_hold_have_no_point_that_changed_role_or_moved_by_more_near_the_limit():
    kept = 0
    for seed in range(60):
        chance = random.Random(seed)
        (own, old), patterns = random_sites(chance, 2, across=300), [jagged(chance)]
        old = replace(old, background=0)
        if not holds(own, old, new := edited(old, chance), patterns):
            continue
        kept, radius = kept + 1, brute_force.reach(own)[1] / 4
        points = np.random.default_rng(seed).uniform([-radius, -radius, 0], [radius, radius, 75], (100_000, 3))
        (before, _), (after, background) = (brute_force.shares_in_air([own, s], points, patterns) for s in (old, new))
        totals = np.array([before.sum(axis=0), after.sum(axis=0)]) + background
        were_main, are_main = (brute_force.main_cause_ratio(shares, 0) >= 1 for shares in (before, after))
        assert (were_main == are_main)[totals.min(axis=0) >= 1].all()
        at_edge = (were_main | are_main) & (totals.max(axis=0) >= 1) & (totals.min(axis=0) <= 1.02)
        assert np.abs(totals[1] - totals[0])[at_edge].max(initial=0) <= 0.002
    assert 10 < kept < 55


def close_worst_cases(sites, buildings):
    """Each building's worst case with 1 added, which has even a low one searched closely."""
    results = {}
    for position, field in building_fields(buildings, EmitterIndex(emitters(sites)), RULES):
        field.background += 1
        results[position] = field.worst_case(0)
    return [results[position] for position in range(len(buildings))]


@pytest.mark.parametrize("ground_m", [None, 200])
@pytest.mark.parametrize(
    "change",
    [
        {"length_m": 4.0},
        {"downtilt_deg": None},
        {"v_beamwidth_deg": None},
        {"height_m": 12.0},
        {"ground_elevation_m": 400.0},
        at(25, 36),
        at(25, 36) | {"height_m": 5.0},
    ],
)
def test_no_worst_case_moves_more_than_the_tolerance_that_is_used(change, ground_m):
    chance = random.Random(1)
    corners = [(20, 30), *((chance.uniform(-90, 90), chance.uniform(-90, 90)) for _ in range(12))]
    buildings = [
        home(str(n), (x, y, x + 12, y + 12), chance.choice([6, 15, 36]), ground_elevation_m=ground_m)
        for n, (x, y) in enumerate(corners)
    ]
    # The strong antenna is never changed, and keeps the site's reach around every building.
    steady = antenna(0, 0, "A0", power_w=4, ground_elevation_m=ground_m)
    weak = antenna(power_w=1, downtilt_deg=25, azimuth_deg=100, ground_elevation_m=ground_m)
    old, new = ([site("S1", steady, each)] for each in (weak, replace(weak, **change)))
    used = tolerance_used(*emitters(old), *emitters(new), extents_of(buildings), RULES, True)
    moved = zip(close_worst_cases(old, buildings), close_worst_cases(new, buildings), used, strict=True)
    for before, after, bound in moved:
        # The search itself may be out by 1 %.
        assert abs(after.value - before.value) <= bound + 0.01 * (max(before.value, after.value) - 1) + 1e-3
