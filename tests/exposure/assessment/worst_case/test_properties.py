"""Seeded random scenes: the kernels against the plain reference, and the rule that knowing less never helps."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.antennas.reference_worst_case import worst_case_factor
from exposure.assessment.calculation import Calculation
from exposure.assessment.points import Point, levels_at
from exposure.assessment.storeys import building_field_of, storey_fields
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.model.geodesy import Frame
from exposure.regulations import loader
from tests.exposure.assessment.test_accuracy import along_beams, jagged, random_plan, random_sites
from tests.support import brute_force
from tests.support.builders import antenna, at, home, site

RULES = loader.load()
FRAME = Frame(53.9, 27.56)


def with_gaps(sites, chance):
    """The sites with a length for some antennas, and with values missing from others."""
    gaps = [
        {},
        {"length_m": 2.5},
        {"downtilt_deg": None, "electrical_downtilt_deg": None},
        {"v_beamwidth_deg": None},
        {"v_beamwidth_deg": None, "h_beamwidth_deg": None},
    ]
    return [replace(s, antennas=tuple(replace(a, **chance.choice(gaps)) for a in s.antennas)) for s in sites]


def plain_shares(emitters, points, at_any_height=False):
    """Each emitter's worst case at each point, by the plain reference."""
    return np.array(
        [
            sum(s.quotient * worst_case_factor(s.beam, FRAME, points, 30, at_any_height) for s in e.worst_case.sources)
            for e in emitters
        ]
    )


@pytest.mark.parametrize("seed", range(8))
def test_at_a_point_the_kernel_agrees_with_the_plain_reference(seed):
    chance = random.Random(seed)
    sites, patterns = [replace(s, background=0) for s in random_sites(chance, 3, across=60)], [jagged(chance)]
    places = np.vstack([along_beams(sites, chance, 10), np.random.default_rng(seed).uniform(-40, 60, (100, 3))])
    emitters = Calculation(with_gaps(sites, chance), [], RULES, ReferenceData(patterns)).index.emitters
    ground_m = None if seed % 4 else 120
    points = [Point("", **at(x, y), height_m=z, ground_elevation_m=ground_m) for x, y, z in places]

    found = [worst.value for worst in worst_cases_at(points, emitters, RULES)]

    plain = plain_shares(emitters, places, at_any_height=ground_m is not None).sum(axis=0)
    assert found == pytest.approx(np.maximum(plain, levels_at(points, emitters, RULES).quotient), rel=1e-3)


@pytest.mark.parametrize("seed", range(16))
def test_a_buildings_worst_case_is_an_upper_bound_and_accurate_from_eight_tenths_up(seed):
    chance = random.Random(seed)
    sites, patterns = [replace(s, background=0) for s in random_sites(chance, 2, across=50)], [jagged(chance)]
    # The reference is slow for an antenna that may lean, and the test of points covers those.
    sites = [
        replace(s, antennas=tuple(replace(a, downtilt_deg=a.downtilt_deg or 0) for a in s.antennas))
        for s in with_gaps(sites, chance)
    ]
    aimed = sites[0].antennas[0]
    distance, bearing = chance.uniform(70, 110), math.radians(aimed.azimuth_deg)
    plan = random_plan(chance, distance * math.sin(bearing), distance * math.cos(bearing))
    building = home(box=plan, height_m=chance.choice([0, 9, aimed.height_m + 2]))
    calculation = Calculation(sites, [building], RULES, ReferenceData(patterns))
    emitters = calculation.index.emitters
    shares = plain_shares(emitters, brute_force.surface(plan, building.height_m, 0.5))
    most = shares.sum(axis=0).max()

    [(_, verdict)] = calculation.verdicts([building])

    found = verdict.worst_case.value
    assert found >= max(most, verdict.exposure.quotient) * 0.99
    assert found >= most or found >= 0.8
    assert found < 0.8 or found <= most * 1.02 + 0.05
    over = shares[:, shares.sum(axis=0) > 1.005].max(axis=1, initial=0)
    assert {e.code for e, part in zip(emitters, over, strict=True) if part > 0.051} <= verdict.unproven.keys()


@pytest.mark.parametrize("seed", range(4))
def test_sites_out_of_reach_add_their_sum_and_at_most_five_hundredths_more(seed):
    chance = random.Random(seed)
    sites = [site("NEAR", antenna(sidelobe_db=20))]
    for n in range(300):
        distance, bearing = chance.uniform(650, 1500), chance.uniform(0, 2 * math.pi)
        values = {"azimuth_deg": chance.uniform(0, 360), "downtilt_deg": chance.uniform(0, 8), "v_beamwidth_deg": 3}
        sites.append(site(f"S{n}", antenna(distance * math.sin(bearing), distance * math.cos(bearing), **values)))
    plan = shapely.box(-5, 60, 5, 64)
    building = home(box=plan, height_m=chance.choice([31, 70]))
    calculation = Calculation(sites, [building], RULES, ReferenceData())
    most = plain_shares(calculation.index.emitters, brute_force.surface(plan, building.height_m, 1)).sum(axis=0).max()

    [(_, verdict)] = calculation.verdicts([building])

    assert [emitter.code for emitter in verdict.exposure.shares] == ["NEAR"]
    assert most > verdict.exposure.quotient + 0.03
    assert most <= verdict.worst_case.value <= most + 0.05


def full_antenna(chance, east, north, code, ground_m):
    """An antenna that states everything, each value within the range that the worst case allows for it."""
    gain_dbi, h_width_deg = chance.uniform(10, 20), chance.choice([33, 65, 90, 360])
    from_gain_deg = 107.6 / 10 ** (gain_dbi / 10) if h_width_deg == 360 else 31000 / 10 ** (gain_dbi / 10) / h_width_deg
    tilt_deg, mechanical_part = chance.uniform(0, 15), chance.choice([0, 1, chance.random()])
    values = {
        "height_m": chance.uniform(4, 35),
        "power_w": chance.choice([2, 10, 40]),
        "gain_dbi": gain_dbi,
        "azimuth_deg": chance.uniform(0, 360),
        "h_beamwidth_deg": h_width_deg,
        "v_beamwidth_deg": from_gain_deg * chance.uniform(1, 4 / 3),
        "downtilt_deg": tilt_deg * mechanical_part,
        "electrical_downtilt_deg": tilt_deg * (1 - mechanical_part),
        "sidelobe_db": chance.uniform(10, 25),
        "length_m": chance.uniform(0.5, 2.7),
        "ground_elevation_m": ground_m,
    }
    return antenna(east, north, code, **values)


def blanked(record, chance, *groups):
    return replace(record, **{name: None for group in groups if chance.random() < 0.4 for name in group})


@pytest.mark.parametrize("seed", range(60))
def test_knowing_less_never_helps(seed):
    chance = random.Random(seed)
    plan = random_plan(chance, 0, 0)
    roof = chance.choice(["concrete", "metal", "brick", "wood", "tiles", "glass"])
    building = home(box=plan, height_m=chance.choice([0, 6, 15, 27]), roof=roof, ground_elevation_m=100)
    antennas = []
    for n in range(chance.randint(1, 3)):
        east, north = (chance.uniform(-1, 1) * chance.choice([10, 60]) for _ in "xy")
        rise_m = chance.uniform(-0.9, 0.9) * plan.distance(shapely.Point(east, north))
        antennas.append(full_antenna(chance, east, north, f"A{n}", 100 + rise_m))
    places = np.random.default_rng(seed).uniform((-30, -30, 0), (30, 30, 45), (200, 3))
    points = [Point("", **at(x, y), height_m=z, ground_elevation_m=100) for x, y, z in places]
    gaps = [
        ["downtilt_deg", "electrical_downtilt_deg"], ["v_beamwidth_deg"], ["v_beamwidth_deg", "h_beamwidth_deg"],
        ["sidelobe_db"], ["length_m"],
    ]  # fmt: skip
    # An elevation is blanked at one end of the rays only. With none at either end, the ground counts as level.
    at_antennas = seed % 2
    less_antennas = [blanked(a, chance, *gaps, ["ground_elevation_m"] * at_antennas) for a in antennas]
    less_building = blanked(building, chance, ["roof"], ["ground_elevation_m"] * (1 - at_antennas))

    full, less = (
        Calculation([site(a.code, a) for a in each], [], RULES, ReferenceData()).index.emitters
        for each in (antennas, less_antennas)
    )

    worst_at_points = np.array([worst.value for worst in worst_cases_at(points, less, RULES)])
    assert (worst_at_points >= levels_at(points, full, RULES).quotient * 0.999).all()
    full_field, less_field = (
        building_field_of(b, emitters, RULES, ReferenceData().terrain)
        for b, emitters in ((building, full), (less_building, less))
    )
    pairs = [
        (full_field, less_field),
        *zip(*(storey_fields(f).values() for f in (full_field, less_field)), strict=True),
    ]
    for known, unknown in pairs:
        assert unknown.worst_case(unknown.exposure().quotient).value >= known.exposure().quotient * 0.999
