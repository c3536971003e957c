"""A site's zones, in scenes whose edges can be worked out by hand."""

import math
from dataclasses import replace

import pytest
import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.regulations import loader
from tests.support.builders import PEAK, antenna, home, in_metres, site

EVEN = {"h_beamwidth_deg": 360, "v_beamwidth_deg": 360}


def zone_result_of(*sites, buildings=()):
    calculation = Calculation(sites, buildings, loader.load(), ReferenceData())
    [found] = calculation.zone_results([calculation.emitters[sites[0].code]])
    return found


def shape_of(found, kind, height_m=None):
    [zone] = [z for z in found.zones if z.kind == kind and height_m in (None, z.height_m)]
    return in_metres(zone.shape)


@pytest.mark.parametrize("power_w", [40, 400, 40_000])
def test_an_even_radiator_has_a_sphere(power_w):
    found = zone_result_of(site("S1", antenna(power_w=power_w, **EVEN)))
    for kind, height_m, below_m in (("protection", 2, 28), ("restriction", 12, 18), ("outline", None, 0)):
        radius = math.sqrt(PEAK * power_w / 40 - below_m**2)
        drawn = shape_of(found, kind, height_m)
        assert drawn.covers(shapely.Point(0, 0).buffer(radius * 0.99))
        assert shapely.Point(0, 0).buffer(radius + max(2, 0.03 * radius)).covers(drawn)


def test_the_outline_has_the_lowest_point():
    found = zone_result_of(site("S1", antenna(power_w=4, **EVEN)))
    [outline] = [zone for zone in found.zones if zone.kind == "outline"]
    assert 30 - math.sqrt(PEAK / 10) - 0.3 <= outline.height_m <= 30 - math.sqrt(PEAK / 10)
    assert "protection" not in {zone.kind for zone in found.zones}


def test_a_tilted_beam_lands_apart_from_the_mast_and_the_boundary_joins_them():
    kiosk, garage = home("KIOSK", (-1, 10, 1, 12), 3), home("GARAGE", (-1, 14, 1, 16), 3, use="garage")
    found = zone_result_of(
        site("S1", antenna(downtilt_deg=45)), buildings=[kiosk, garage, home("BEHIND", (-1, -12, 1, -10), 3)]
    )
    assert shape_of(found, "protection").contains(shapely.Point(0, 28))
    assert not shape_of(found, "protection").intersects(shapely.box(-1, 0, 1, 20))
    assert shape_of(found, "protection_boundary").covers(shapely.LineString([(0, 0.1), (0, 28)]))
    assert [building.code for building in found.barred] == ["KIOSK"]


def test_a_neighbours_field_widens_the_zone():
    found = zone_result_of(site("S1"), site("S2", antenna(power_w=120)))
    assert 112.04 * 0.99 <= shape_of(found, "restriction", 30).bounds[3] <= 112.04 * 1.03


@pytest.mark.parametrize(("power_w", "in_all_w"), [(30, 150), (29, 29), (0.4, 0.4)])
def test_under_a_quarter_of_a_neighbour_the_zone_ends_where_the_site_alone_is_at_the_limit(power_w, in_all_w):
    found = zone_result_of(site("S1", antenna(power_w=power_w)), site("S2", antenna(power_w=120)))
    edge = math.sqrt(PEAK * in_all_w / 40)
    assert edge * 0.99 <= shape_of(found, "restriction", 30).bounds[3] <= edge + max(2, 0.03 * edge)


def test_the_zone_leaves_out_the_air_around_a_neighbours_mast():
    # 200 m out the site gives 0.078. The sum is over 1 within 58 m of the neighbour, which there has ten times that.
    found = zone_result_of(site("S1", antenna(**EVEN)), site("S2", antenna(0, 200, **EVEN)))
    assert shape_of(found, "restriction_boundary").bounds[3] < 63


@pytest.mark.parametrize(("background", "share"), [(0.98, 0.02), (1.1, 0.01)])
def test_what_the_background_takes_over_the_limit_is_in_the_zone_of_the_largest_site(background, share):
    # With a background over the limit, that is the whole reach.
    found = zone_result_of(site("S1", antenna(power_w=1, **EVEN), background=background))
    edge = math.sqrt(PEAK / 40 / share)
    assert edge * 0.99 <= shape_of(found, "restriction", 30).bounds[3] <= edge + max(2, 0.03 * edge)


def test_equal_sites_share_a_zone_where_neither_has_a_twentieth():
    sites = [site(code, antenna(power_w=1, **EVEN), background=0.94) for code in ("S1", "S2")]
    # Each gives 0.03 at 51 m. The zones are drawn for a field that is 0.002 weaker.
    for each in (sites, sites[::-1]):
        assert shape_of(zone_result_of(*each), "restriction", 30).bounds[3] == pytest.approx(51, abs=1.5)


def test_levels_run_to_the_planned_height_or_the_tallest_building_and_include_the_antennas():
    low = site("S1", antenna(height_m=31.5, **EVEN), planned_height_m=10)
    levels = [
        [z.height_m for z in zone_result_of(low, buildings=b).zones if z.kind == "restriction"]
        for b in ([], [home(height_m=16)])
    ]
    assert levels == [[3, 6, 9, 31.5], [3, 6, 9, 12, 15, 31.5]]


def test_a_zone_across_the_antimeridian_is_cut_there():
    found = zone_result_of(site("S1", replace(antenna(**EVEN), longitude=179.9999)))
    [outline] = [zone.shape for zone in found.zones if zone.kind == "outline"]
    assert sorted(round(part.centroid.x) for part in outline.geoms) == [-180, 180]
    assert all(part.exterior.is_ccw for part in outline.geoms)
