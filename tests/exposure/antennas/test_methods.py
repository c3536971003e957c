"""Each method against a calculation by hand."""

import math

import pytest

from exposure.antennas.patterns import Cut, Pattern, ReferenceData
from exposure.antennas.required_fields import missing_fields
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import emitter_of
from exposure.regulations import loader
from tests.support.antenna_kinds import DISH, FM, RADAR, RADIO, SHORTWAVE, TV, antenna_of_kind, levels
from tests.support.builders import antenna, home, site

# 800 W × 1000 × 100 / 4π, before the ground factor.
RADAR_AT_1M = 6.3662e6
HALF = math.exp(-0.69)


def ray(bearing_deg, elevation_deg, distance_m, height_m):
    level, bearing = distance_m * math.cos(math.radians(elevation_deg)), math.radians(bearing_deg)
    return (
        level * math.sin(bearing),
        level * math.cos(bearing),
        height_m + distance_m * math.sin(math.radians(elevation_deg)),
    )


def near(*values):
    return pytest.approx(values, rel=1e-3)


@pytest.mark.parametrize(("rules", "factor"), [("su-1968", 7.75 * 1.41), ("ru-2003", 7.75 * 1.41), ("by-2008", 7.7)])
def test_the_ground_wave_has_two_published_forms(rules, factor):
    # x = π · 500 / (50 · √(10² + 9²)) = 2.335, and V = 2.7005 / 7.607 = 0.3550.
    found = levels([antenna_of_kind(SHORTWAVE)], (0, 500, 2), rules=rules)
    assert (found.e_v_m, found.methods) == (near(factor * math.sqrt(2.4e7) * 0.3550 / 500), ("ground_wave",))


def test_ukraine_uses_the_far_field_at_shortwave():
    assert levels([antenna_of_kind(SHORTWAVE)], (0, 500, 2), rules="ua-2013").e_v_m == near(
        math.sqrt(30 * 2.4e7) * 1.25 / 500
    )


@pytest.mark.parametrize("soil", [{"soil": "dry"}, {"soil_permittivity": 4, "soil_conductivity_s_m": 0.001}])
def test_dry_soil_weakens_the_ground_wave(soil):
    # x = π · 500 / (50 · 5) = 6.283, and V = 3.885 / 31.97 = 0.12152.
    assert levels([antenna_of_kind(SHORTWAVE, **soil)], (0, 500, 2)).e_v_m == near(
        7.7 * math.sqrt(2.4e7) * 0.12152 / 500
    )


def test_upper_storeys_get_the_space_wave():
    far_field = math.sqrt(30 * 2.4e7) * 1.25 / 2000
    found = levels([antenna_of_kind(SHORTWAVE, height_m=30)], (0, 2000, 30), (0, 100, 30))
    assert found.e_v_m == near(far_field * 4 * math.pi * 30 * 30 / (50 * 2000), far_field * 20)
    assert found.short_of_far_zone.tolist() == [False, True]


@pytest.mark.parametrize(
    ("rules", "frequency_mhz", "ground"),
    [
        ("by-2008", 9000, 1.5),
        ("by-2008", 2000, 1.5),
        ("by-2008", 1000, 1.2),
        ("ru-2003", 600, 1.1),
        ("ua-2013", 3000, 1.25**2),
        ("fcc", 3000, 1.6**2),
    ],
)
def test_a_radar_has_its_mean_power_and_a_ground_factor(rules, frequency_mhz, ground):
    found = levels([antenna_of_kind(RADAR, frequency_mhz=frequency_mhz)], (0, 1000, 15), rules=rules)
    assert found.flux_uw_cm2 == near(RADAR_AT_1M * ground / 1e6)


def test_a_rotating_radar_keeps_its_elevation_on_every_bearing_and_has_its_own_limit_in_russia():
    found = levels(
        [antenna_of_kind(RADAR, downtilt_deg=-3)], ray(0, 3, 1000, 15), ray(180, 3, 1000, 15), rules="ru-2003"
    )
    assert found.quotient == near(*[RADAR_AT_1M * 1.5 / 1e6 / 25] * 2)


def test_a_sector_scan_is_aimed_at_every_bearing_of_its_sector_alone():
    points = (ray(bearing, 0, 1000, 15) for bearing in (320, 40, 46, 180))
    found = levels([antenna_of_kind(RADAR, azimuth_deg=0, sector_deg=90)], *points).flux_uw_cm2 / (
        RADAR_AT_1M * 1.5 / 1e6
    )
    assert found == near(1, 1, HALF, 10**-2.5)


def test_a_pattern_file_sweeps_too():
    reference_data = ReferenceData([Pattern("file", 30, Cut((0, 10, 350), (0, 20, 20)), Cut((0,), (0,)))])
    radar = antenna_of_kind(RADAR, azimuth_deg=0, sector_deg=90, pattern="file")
    found = levels([radar], ray(40, 0, 1000, 15), ray(50, 0, 1000, 15), reference_data=reference_data)
    assert found.flux_uw_cm2 / (RADAR_AT_1M * 1.5 / 1e6) == near(1, 0.1)


def test_a_cosecant_beam_is_gaussian_below_its_peak():
    points = (ray(0, elevation, 1000, 15) for elevation in (2, 4, 30))
    found = levels([antenna_of_kind(RADAR, pattern="cosecant", downtilt_deg=-4)], *points).flux_uw_cm2 / (
        RADAR_AT_1M * 1.5 / 1e6
    )
    assert found == near(HALF, 1, (math.sin(math.radians(4)) / 0.5) ** 2)


def test_two_beams_add_and_so_do_two_channels():
    beams = levels([antenna_of_kind(RADAR, beam_offset_deg=2)], ray(0, 0, 1000, 15), ray(0, 2, 1000, 15))
    assert beams.flux_uw_cm2 / (RADAR_AT_1M * 1.5 / 1e6) == near(1 + HALF, 1 + HALF)
    assert levels([antenna_of_kind(RADAR, carriers=2)], (0, 1000, 15)).flux_uw_cm2 == near(2 * RADAR_AT_1M * 1.5 / 1e6)


COS30, COS40 = math.cos(math.radians(30)), math.cos(math.radians(40))


@pytest.mark.parametrize(
    ("shape", "field"),
    [
        ("discone", COS30**2),
        ("chinara", math.exp(-0.35 * (30 / 20) ** 2)),
        ("vertical_cylinder", COS30**2),
        ("inverted_l", COS40 * COS30),
        ("ВГД", COS40**2 * COS30**2),
        ("vgdsh", COS40**2 * COS30**2),
        ("whip", COS30),
        ("inclined_dipole", COS30),
    ],
)
def test_built_in_shapes_are_field_patterns(shape, field):
    radio = antenna_of_kind(RADIO, pattern=shape, azimuth_deg=0, v_beamwidth_deg=40 if shape == "chinara" else None)
    axis, ahead, behind = levels([radio], (0, 20, 20), ray(40, -30, 20, 20), ray(220, 30, 20, 20)).e_v_m
    assert (ahead / axis, behind / axis) == near(field, field)


@pytest.mark.parametrize(
    ("shape", "angle", "power"), [("rhombic", 5, math.exp(-1.4)), ("inverted_l_reflector", 10, HALF**2)]
)
def test_two_built_in_shapes_have_widths_of_their_own(shape, angle, power):
    axis, off = levels(
        [antenna_of_kind(RADIO, pattern=shape, azimuth_deg=0)], (0, 20, 20), ray(angle, angle, 20, 20)
    ).flux_uw_cm2
    assert off / axis == pytest.approx(power, rel=1e-3)


@pytest.mark.parametrize(("sets", "counted"), [(9, 1), (10, 2), (16, 2), (17, 3), (23, 3), (24, 4)])
def test_a_radio_centre_counts_its_strongest_sets(sets, counted):
    working = [antenna_of_kind(RADIO, code=f"R{n}", power_w=10.0 + n) for n in range(sets)]
    left_out = [
        antenna_of_kind(RADIO, code="S", power_w=900.0, status="standby"),
        antenna_of_kind(RADIO, code="W", power_w=4.0, gain_dbi=22.0),
    ]
    per_watt = 30 * 10**0.2 * 1.25**2 / 100**2 / 3**2
    found = levels(working + left_out, (0, 100, 20))
    assert found.quotient == near(per_watt * sum(a.power_w for a in working[-counted:]))
    assert found.all_on_quotient == near(per_watt * (sum(a.power_w for a in working) + 900 + 400))


def test_a_sets_power_is_that_of_all_its_carriers():
    one, ten = (levels([antenna_of_kind(RADIO, power_w=40 / n, carriers=n)], (0, 100, 20)).quotient[0] for n in (1, 10))
    assert (one, ten) == near(*[30 * 40 * 10**0.2 * 1.25**2 / 100**2 / 3**2] * 2)


def test_hf_and_vhf_are_counted_apart_navigation_always_counts_and_other_rule_sets_count_all():
    vhf = [antenna_of_kind(RADIO, code=f"V{n}") for n in range(2)]
    hf = [antenna_of_kind(RADIO, code=f"H{n}", frequency_mhz=10.0) for n in range(2)]
    beacon = antenna_of_kind(RADIO, code="N", service="navigation", power_w=1.0)
    one_each = sum(levels([a], (0, 100, 20)).quotient[0] for a in (vhf[0], hf[0], beacon))
    assert levels([*vhf, *hf, beacon], (0, 100, 20)).quotient == near(one_each)
    assert levels(vhf, (0, 100, 20), rules="ru-2003").quotient == near(2 * levels(vhf, (0, 100, 20)).quotient[0])


def test_a_building_that_all_sets_together_would_put_over_is_marginal():
    centre, building = site("S1", *(antenna_of_kind(RADIO, code=f"R{n}") for n in range(9))), home(box=(-5, 50, 5, 60))
    [(_, verdict)] = Calculation([centre], [building], loader.load(), ReferenceData()).verdicts([building])
    one = 30 * 50 * 10**0.2 * 1.25**2 / 50**2 / 3**2
    assert (verdict.exposure.quotient, verdict.exposure.all_on_quotient) == near(one, 9 * one)
    assert (verdict.exposure.marginal, verdict.violations) == (True, {})


def test_digital_tv_at_vhf_is_three_transmitters_each_with_its_own_limit():
    third = 30 * 300 * 1.25**2 / 100**2
    # The channel's top lies beyond 230 MHz, where Russia's limit for broadcasters ends.
    found = levels([antenna_of_kind(TV, frequency_mhz=228.0)], (0, 100, 60), rules="ru-2003")
    assert found.quotient == near(third / (21 * 224**-0.37) ** 2 + third / (21 * 228**-0.37) ** 2 + third / 3**2)
    found = levels([antenna_of_kind(TV, frequency_mhz=600.0)], (0, 100, 60), rules="ua-2013")
    assert found.quotient == near(3 * third / (21 * 600**-0.37) ** 2)


def test_a_dish_has_a_surface_and_near_transition_and_far_regions():
    flat = 16 * 0.65 * 87.1 / (math.pi * 1.2**2) * 100
    found = levels(
        [antenna_of_kind(DISH)], (0, 0.3, 10), (0, 10, 10), (1.1, 10, 10), (1.3, 10, 10), (0, 30, 10), (0, 100, 10)
    )
    far = 87.1 * 10**4.32 / (4 * math.pi * 100**2) * 100
    assert found.flux_uw_cm2 == near(flat / 0.65, flat, flat, flat / 100, flat * 17.112 / 30, far)
    assert levels([antenna_of_kind(DISH)], (0, 100, 10), rules="ua-2013").flux_uw_cm2 == near(far * 1.25**2)


def test_off_its_axis_a_dish_follows_the_reference_envelope():
    # D/λ = 57.04. The main lobe at 1°, the first side lobe at 1.6°, then 52 − 10 lg(D/λ) − 25 lg φ, then the cap.
    gains_dbi = 43.2 - 2.5e-3 * 57.04**2, 2 + 15 * math.log10(57.04), 34.438 - 25 * math.log10(5), 13.2
    axis, *off = levels([antenna_of_kind(DISH)], *(ray(angle, 0, 100, 10) for angle in (0, 1, 1.6, 5, 90))).flux_uw_cm2
    assert [value / axis for value in off] == near(*(10 ** ((gain - 43.2) / 10) for gain in gains_dbi))


def test_mixed_services_add_at_one_point():
    stations = [antenna(code="B1"), antenna(code="B2", frequency_mhz=900)]
    mixed = [
        antenna_of_kind(RADAR, height_m=30),
        antenna_of_kind(FM, code="FM", height_m=30),
        antenna_of_kind(SHORTWAVE, code="SW", height_m=30),
        *stations,
    ]
    radar = RADAR_AT_1M * 1.5 / 2000**2 / 25
    fm = 30 * 1640 * 1.25**2 / 2000**2 / (21 * 100**-0.37) ** 2
    # x = 9.341 and V = 0.07540, so the ground wave's 2.02 V/m is more than the space wave's 1.90.
    shortwave = (7.75 * 1.41 * math.sqrt(2.4e7) * 0.07540 / 2000 / 10) ** 2
    found = levels(mixed, (0, 2000, 30), rules="ru-2003")
    assert found.quotient == near(radar + fm + shortwave + 2 * 3138.1 / 2000**2)
    assert found.methods == ("far_field", "ground_wave", "radar")


def test_a_band_with_no_limit_is_an_error_that_names_the_frequency_and_the_rule_set():
    emitter = emitter_of(site("S1", antenna(frequency_mhz=700)), loader.load("su-1968"), ReferenceData())
    assert emitter.problems == ("antenna A1: rule set su-1968 has no limit for 700 MHz",)


@pytest.mark.parametrize(("wall_m", "short"), [(17, True), (18, False)])
def test_a_building_short_of_the_far_zone_is_marked(wall_m, short):
    # L = 51 λ / 7 = 1.213 m, and 2 L² / λ = 17.7 m.
    building = home(box=(-5, wall_m, 5, 30))
    [(_, verdict)] = Calculation([site()], [building], loader.load(), ReferenceData()).verdicts([building])
    assert bool(verdict.exposure.short_of_far_zone) == short


@pytest.mark.parametrize(
    ("kind", "changes", "column"),
    [
        (RADAR, {"pulse_rate_hz": None}, "pulse_rate_hz"),
        (RADAR, {"pulse_width_us": None}, "pulse_width_us"),
        (RADAR, {"sector_deg": 90}, "azimuth_deg"),
        (RADAR, {"pattern": "cosecant"}, "downtilt_deg"),
        (TV, {"channel_width_mhz": None}, "channel_width_mhz"),
        (DISH, {"diameter_m": None}, "diameter_m"),
        (DISH, {"gain_dbi": None, "efficiency": None}, "gain_dbi"),
        (RADIO, {"pattern": "chinara"}, "v_beamwidth_deg"),
        (RADIO, {"gain_dbi": None}, "gain_dbi"),
        (FM, {"wire_model": "dipole"}, "power_w"),
    ],
)
def test_what_a_method_lacks_is_named(kind, changes, column):
    assert missing_fields(antenna_of_kind(kind)) == []
    assert [name for name, _ in missing_fields(antenna_of_kind(kind, **changes))] == [column]
