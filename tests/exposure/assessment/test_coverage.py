"""What coverage takes in. The reference antenna's zones run √3138 = 56 m north of its mast, and under 30 m aside."""

import random

import pytest
import shapely
from shapely import affinity

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.coverage import Coverage, SiteCoverage
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site, Zone
from exposure.regulations import loader
from tests.support.builders import REFERENCE, antenna, at, home, in_degrees, in_metres, site

RULES = loader.load("by-2008")


def land(*box):
    return in_degrees(shapely.box(*box))


def coverage_of(buildings=(), declared=(), holes=(), of=None):
    calculation = Calculation([of or site()], buildings, RULES, ReferenceData(), coverage=Coverage(declared, (), holes))
    return calculation.site_coverage(calculation.emitters["S1"])


@pytest.mark.parametrize(
    ("box", "is_covered"),
    [
        # Ahead, the mast is the farthest part of the site: 145 m and 155 m.
        ((-20, 145, 20, 155), True),
        ((-20, 155, 20, 165), False),
        # Behind, the zone's tip is: 56 + 88 m and 56 + 100 m.
        ((-20, -98, 20, -88), True),
        ((-20, -110, 20, -100), False),
    ],
)
def test_a_building_covers_the_land_within_150_m_of_its_walls(box, is_covered):
    assert coverage_of([home(box=box)]).is_covered == is_covered


def test_buildings_and_polygons_cover_a_site_between_them():
    behind, ahead = home("BEHIND", (-20, -120, 20, -110)), home("AHEAD", (-20, 160, 20, 170))
    assert coverage_of([behind, ahead]).is_covered
    assert coverage_of([behind], [land(-100, 30, 100, 100)]).is_covered
    assert not coverage_of([behind], [land(-100, 50, 100, 100)]).is_covered
    assert coverage_of([], [land(-100, -100, 0, 100), land(0, -100, 100, 100)]).is_covered


@pytest.mark.parametrize("status", ["planned", "demolished"])
def test_only_an_existing_building_counts(status):
    assert not coverage_of([home(status=status)]).is_covered


def test_a_declared_edge_is_taken_at_its_word_and_land_declared_elsewhere_takes_nothing_away():
    house = home(box=(-10, -30, 10, -20))
    assert not coverage_of([house], [land(-500, -500, 500, 40)]).is_covered
    assert coverage_of([house], [land(5000, 5000, 6000, 6000)]).is_covered


def test_land_left_out_of_the_middle_of_a_polygon_is_not_covered():
    assert not coverage_of([], [land(-900, -900, 900, 900) - land(-2, 30, 2, 34)]).is_covered


def test_every_mast_must_be_covered_though_it_has_no_zone():
    weak = site("S1", antenna(power_w=1e-4), antenna(300, code="A2", power_w=1e-4))
    assert not coverage_of([home()], of=weak).is_covered
    assert coverage_of([home(), home("OTHER", (290, 70, 310, 82))], of=weak).is_covered


def test_a_zone_above_the_planned_height_must_be_covered_too():
    # Nothing is over the limit below 75 m, and the beam at 120 m runs 56 m north.
    tower = site("S1", antenna(height_m=120.0))
    assert not coverage_of([], [land(-100, -100, 100, 40)], of=tower).is_covered
    assert coverage_of([], [land(-100, -100, 100, 70)], of=tower).is_covered


@pytest.mark.parametrize(("north_m", "is_near"), [(30, True), (245, True), (256, False)])
def test_a_hole_counts_wherever_the_site_could_be_responsible(north_m, is_near):
    # The share is 0.05 at √(3138 / 0.05) = 250.5 m.
    found = coverage_of([home()], [land(-900, -900, 900, 900)], [land(-10, north_m, 10, north_m + 12)])
    assert found == SiteCoverage(not is_near, is_near)
    assert found.has_building_data(open_country=True) != is_near


@pytest.mark.parametrize(("north_m", "is_near"), [(145, True), (160, False)])
def test_a_hole_takes_out_150_m_however_weak_the_site(north_m, is_near):
    weak = site("S1", antenna(power_w=0.1))
    assert coverage_of([home()], [], [land(-10, north_m, 10, north_m + 12)], of=weak).is_near_hole == is_near


def test_coverage_runs_across_the_antimeridian():
    # The mast is 11 m west of it, and its zone runs 45 m east of it.
    fiji = Site(code="S1", antennas=(Antenna(latitude=-16.8, longitude=179.9999, **REFERENCE | {"azimuth_deg": 90.0}),))
    west, east = shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179, -16)
    assert not coverage_of([], [west], of=fiji).is_covered
    assert coverage_of([], [west, east], of=fiji).is_covered
    assert coverage_of([Building(footprint=shapely.box(-179.9993, -16.8, -179.9992, -16.7999))], of=fiji).is_covered


@pytest.mark.parametrize("seed", range(20))
def test_the_search_and_the_map_agree_with_a_union_of_every_margin(seed):
    rng, emitter = random.Random(seed), Calculation([site()], [], RULES, ReferenceData()).emitters["S1"]
    corners = [(rng.uniform(-400, 400), rng.uniform(-400, 400)) for _ in range(rng.choice([15, 40, 120]))]
    plans = [affinity.rotate(shapely.box(x, y, x + 30, y + 10), rng.uniform(0, 90)) for x, y in corners]
    coverage = Coverage(buildings=[home(str(n), plan) for n, plan in enumerate(plans)])
    union, zone = shapely.union_all([plan.buffer(150) for plan in plans]), shapely.Point(0, 0).buffer(240)
    zones = [Zone("outline", 0, shapely.MultiPolygon([in_degrees(zone)]))]
    assert coverage.of_site(emitter, lambda: zones).is_covered == union.covers(zone)
    drawn = in_metres(coverage.land_around(Frame(**at(0, 0)), 600))
    assert (drawn ^ union).buffer(-0.5).is_empty
