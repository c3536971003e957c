"""The far-field method through `calc`, against hand calculations and published values."""

import csv
import math

import pytest
import shapely

from tests.support.builders import PEAK, home, in_metres, row, write_buildings, write_csv, write_msi
from tests.support.prerequisites import shared


def test_the_reference_antenna_on_its_axis(flux):
    assert flux([row()], (0, 100, 30), (0, 56.02, 30)) == pytest.approx([3.138, 10], rel=3e-4)


def test_field_strength_follows_from_flux(flux):
    assert flux([row()], (0, 100, 30), column="e_v_m") == pytest.approx([math.sqrt(3.138 * 3.77)], rel=3e-4)


@pytest.mark.parametrize("gain", ["15.85", "15.85 dBd", "18 dBi"])
def test_a_pattern_files_gain_is_dbd_unless_it_says_dbi(flux, tmp_path, gain):
    write_msi(tmp_path / "panel.msi", gain)
    antennas = [row(gain_dbi="", pattern="panel")]
    assert flux(antennas, (0, 56.02, 30), options=("--patterns", tmp_path)) == pytest.approx([10], rel=3e-4)


def test_erp_includes_the_gain_already(flux):
    assert flux([row(power_w="", erp_w=1000, loss_db=3)], (0, 10, 30)) == pytest.approx([203.9], rel=3e-4)


def test_carriers_duty_and_loss_scale_the_power(flux):
    assert flux([row(carriers=4, duty=0.5, loss_db=10)], (0, 100, 30)) == pytest.approx([0.6276], rel=3e-4)


def test_mechanical_tilt_lifts_the_back_lobe_and_electrical_tilt_does_not(flux):
    points = (100, 0, 19.49), (-100, 0, 19.49)
    assert flux([row(azimuth_deg=90, downtilt_deg=6)], *points) == pytest.approx([3.104, 0.003104], rel=5e-4)
    assert flux([row(azimuth_deg=90, electrical_downtilt_deg=6)], *points) == pytest.approx([3.104, 0.009816], rel=5e-4)


def test_a_lobe_across_north_is_one_piece(flux, cli, tmp_path):
    east, north = 100 * math.sin(math.radians(32.5)), 100 * math.cos(math.radians(32.5))
    assert flux([row()], (east, north, 30), (-east, north, 30)) == pytest.approx([1.574, 1.574], rel=5e-4)
    features = cli("calc", tmp_path / "a.csv", "--zones").json["features"]
    [level] = [f for f in features if (f["properties"]["kind"], f["properties"]["height_m"]) == ("restriction", 30)]
    [piece] = in_metres(shapely.geometry.shape(level["geometry"])).geoms
    assert 56.02 <= piece.bounds[3] <= 58.02


def test_each_band_is_divided_by_its_own_limit(flux):
    vhf = row(antenna="A2", frequency_mhz=300, power_w=4, service="navigation")
    # 3.138/10, and 0.3138 µW/cm² = 1.183 V²/m² against (3 V/m)².
    assert flux([row(), vhf], (0, 100, 30), column="quotient") == pytest.approx([0.3138 + 1.183 / 9], rel=5e-4)


def test_no_point_is_nearer_than_a_metre(flux):
    assert flux([row()], (0, 0.2, 30), column="quotient") == pytest.approx([PEAK], rel=3e-4)


def test_points_count_an_antenna_beyond_its_reach(flux):
    assert flux([row()], (0, 5000, 30), column="quotient") == pytest.approx([PEAK / 5000**2], rel=1e-3)


def test_only_active_and_standby_antennas_count(flux):
    antennas = [row(antenna=status, status=status) for status in ("active", "standby", "planned", "dismantled")]
    assert flux(antennas, (0, 100, 30)) == pytest.approx([2 * 3.138], rel=3e-4)


@pytest.mark.parametrize(
    ("stated", "width"),
    [
        ({"h_beamwidth_deg": 90}, 31000 / (10**1.8 * 90)),
        ({"h_beamwidth_deg": 360}, 107.6 / 10**1.8),
        ({"h_beamwidth_deg": ""}, 31000 / (10**1.8 * 65)),
        ({"h_beamwidth_deg": "", "azimuth_deg": ""}, 107.6 / 10**1.8),
    ],
)
def test_a_missing_vertical_width_comes_from_the_gain(flux, stated, width):
    half = math.radians(width / 2)
    point = 0, 100 * math.cos(half), 30 - 100 * math.sin(half)
    assert flux([row(v_beamwidth_deg="", **stated)], point) == pytest.approx([1.574], rel=5e-4)


def test_with_no_gain_or_width_there_is_no_pattern_loss(flux):
    bare = row(power_w="", eirp_w=100, gain_dbi="", h_beamwidth_deg="", v_beamwidth_deg="")
    assert flux([bare], (0, 0, 20)) == pytest.approx([100 * 1.5625 / (4 * math.pi)], rel=3e-4)


def test_with_no_azimuth_an_antenna_is_aimed_at_every_bearing(flux):
    assert flux([row(azimuth_deg="", downtilt_deg=6)], (0, -100, 19.49)) == pytest.approx([3.104], rel=5e-4)


def test_an_antenna_keeps_its_own_position(cli, tmp_path):
    antennas = write_csv(tmp_path / "a.csv", row(0, 20), row(antenna="A2", azimuth_deg=180, power_w=0.001))
    [found] = cli(
        "calc", antennas, "--buildings", write_buildings(tmp_path / "b.json", home()), "--format", "json"
    ).json
    assert found["quotient"] == pytest.approx(1.255, abs=1e-3)


def test_the_published_swiss_values_are_matched(flux):
    options = (
        "--patterns",
        shared("data/patterns/msi"),
        "--set",
        "reflection_factor=1",
        "--set",
        "max_attenuation_db=15",
    )
    published, calculated = [], []
    for name in ("GE_0002A", "TG_3150D"):
        antennas, places = (
            list(csv.DictReader(shared(f"data/swiss_sites/{name}_{part}.csv").read_text().splitlines(), delimiter=";"))
            for part in ("Antennes", "Omens")
        )
        rows = [
            row(float(a["X"]), float(a["Y"]), antenna=a["Sector Name"], height_m=a["Hight"], azimuth_deg=a["Azimuth"])
            | {"frequency_mhz": 800, "power_w": "", "erp_w": a["ERP(W)"], "pattern": "80010664_0821_x_co_m45_02t.msi"}
            for a in antennas
        ]
        calculated += flux(rows, *([float(p[k]) for k in "XYZ"] for p in places), options=options, column="e_v_m")
        published += [float(place["Efield"]) for place in places]
    assert len(published) == 12
    assert calculated == pytest.approx(published, rel=0.02)
