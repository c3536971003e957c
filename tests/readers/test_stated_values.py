"""Tilts, roofs, bands and heights as `calc` reads and judges them: what is not stated is never taken kindly."""

import json
import math

import pytest

from tests.support.builders import PEAK, at, home, row, write_buildings, write_csv, write_msi

# 1 kW all round with no gain. Under icnirp-1998, K = 1.6 and 100 m away: 1000 × 100/4π × 1.6² / 100² µW/cm².
SHORTWAVE = {"service": "broadcast", "power_w": "", "eirp_w": 1000, "gain_dbi": "", "h_beamwidth_deg": ""}
FLUX = 2.0372


@pytest.fixture
def calc(cli, tmp_path):
    """Runs `calc` on these rows, at a building or else at a point that is given as metres north and up."""

    def run(rows, place, *options, mapping=None, status=0):
        if isinstance(place, tuple):
            where = "--points", write_csv(tmp_path / "p.csv", {"point": "P", **at(0, place[0]), "height_m": place[1]})
        else:
            where = "--buildings", write_buildings(tmp_path / "b.geojson", place)
        if mapping:
            (tmp_path / "m.toml").write_text(mapping)
            options = *options, "--map", tmp_path / "m.toml"
        return cli("calc", write_csv(tmp_path / "a.csv", *rows), *where, *options, "--format", "json", status=status)

    return run


def doubts(result):
    return [doubt["kind"] for doubt in result["doubts"]]


@pytest.mark.parametrize(
    ("tilts", "is_stated"),
    [
        ({"downtilt_deg": ""}, False),
        ({"downtilt_deg": "н/д", "electrical_downtilt_deg": "-"}, False),
        ({"downtilt_deg": 0}, True),
        ({"downtilt_deg": "", "electrical_downtilt_deg": 0}, True),
    ],
)
def test_an_empty_tilt_is_not_zero(calc, tilts, is_stated):
    [result] = calc([row(**tilts)], home(box=(-10, 50, 10, 62), height_m=18)).json
    assert ("tilt" in doubts(result), result["worst_case"] > 1) == (not is_stated, not is_stated)
    # The side lobes, 20 dB down, at 50 m ahead and 12 m down.
    assert result["quotient"] == pytest.approx(PEAK / 100 / (50**2 + 12**2), rel=0.03)


def test_a_shipped_mapping_leaves_an_empty_tilt_empty(calc):
    headings = "NumEstacao _id NomeEntidade SiglaUf Latitude Longitude AlturaAntena FreqTxMHz PotenciaTransmissorWatts"
    headings += " GanhoAntena Azimute AnguloMeiaPotenciaAntena FrenteCostaAntena"
    cells = dict(zip(headings.split(), ("1", "a", "One", "RN", 53.9, 27.56, 30, 1800, 40, 18, 0, 65, 25), strict=True))
    found = [calc([cells | {"AnguloElevacao": tilt}], (50, 18), "--map", "anatel").json[0] for tilt in ("", "0/0")]
    assert ["tilt" in doubts(result) for result in found] == [True, False]


@pytest.mark.parametrize(
    ("file_deg", "stated_deg", "peak_deg"), [(0, 10, 10), (6, "", 6), (6, 6, 6), (6, 10, 10), (6, 0, 0)]
)
def test_a_pattern_file_peaks_at_the_stated_electrical_tilt(calc, tmp_path, file_deg, stated_deg, peak_deg):
    write_msi(
        tmp_path / "p.msi", vertical=[min(3 * (((a - file_deg + 180) % 360 - 180) / 3.5) ** 2, 20) for a in range(360)]
    )
    on_peak = 60 * math.cos(math.radians(peak_deg)), 30 - 60 * math.sin(math.radians(peak_deg))
    outcome = calc([row(pattern="p", electrical_downtilt_deg=stated_deg)], on_peak, "--patterns", tmp_path)
    assert outcome.json[0]["quotient"] == pytest.approx(PEAK / 60**2, rel=2e-3)
    assert (f"peak, {file_deg}° down, is shifted" in outcome.err) == (file_deg != peak_deg)


def test_an_electrical_tilt_brings_a_level_file_down_on_a_home(calc, tmp_path):
    write_msi(tmp_path / "p.msi")
    rows = [row(power_w=80, pattern="p", electrical_downtilt_deg=10)]
    [result] = calc(rows, home(box=(-10, 60, 10, 72), height_m=18), "--patterns", tmp_path).json
    # The front of the top is 11.3° down and 61.2 m away, and loses 0.5 dB between the file's whole degrees.
    assert result["quotient"] == pytest.approx(2 * PEAK / 61.2**2 * 10**-0.05, rel=0.02)


def test_a_zero_beside_a_tilted_file_may_mean_the_files_own_tilt(calc, tmp_path):
    write_msi(tmp_path / "p.msi", vertical=[min(3 * (((a + 170) % 360 - 180) / 3.5) ** 2, 20) for a in range(360)])
    rows = [row(power_w=80, pattern="p", electrical_downtilt_deg=0)]
    [result] = calc(rows, home(box=(-10, 60, 10, 72), height_m=18), "--patterns", tmp_path).json
    assert result["quotient"] < 0.1 < 1.45 < result["worst_case"]
    assert doubts(result)[0] == "tilt"


def under_the_antenna(roof):
    return home(box=(-10, -10, 10, 10), height_m=27, roof=roof)


@pytest.mark.parametrize(
    ("roof", "loss_db"),
    [
        ("Железобетон", 15),
        ("metal_sheet", 15),
        ("кирпич", 5),
        ("roof_tiles", 0),
        ("Дерев’яний", 0),
        ("concrete; glass", 0),
        ("tar_paper;wood", 0),
    ],
)
def test_a_roofs_material_sets_its_loss(calc, roof, loss_db):
    [bare], [found] = (calc([row(sidelobe_db=20)], under_the_antenna(each)).json for each in ("glass", roof))
    assert found["quotient"] == pytest.approx(bare["quotient"] * 10 ** (-loss_db / 10), rel=0.03, abs=0.01)
    assert "roof" not in doubts(found)


@pytest.mark.parametrize("roof", ["рубероид", "concrete;gravel"])
def test_a_covering_leaves_the_roof_in_doubt(calc, roof):
    assert doubts(calc([row(sidelobe_db=20)], under_the_antenna(roof)).json[0])[0] == "roof"


def test_an_unknown_roof_is_refused(calc):
    error = calc([row()], under_the_antenna("concret"), status=1).err
    assert "column roof: 'concret' is not one of concrete, metal" in error


@pytest.mark.parametrize(("material", "is_known"), [("concrete", True), ("cheese", False)])
def test_an_unknown_roof_in_openstreetmap_keeps_the_building_and_proves_nothing(cli, tmp_path, material, is_known):
    path = write_buildings(tmp_path / "osm.geojson", under_the_antenna(None))
    layer = json.loads(path.read_text())
    layer["features"][0]["properties"] = {"@id": "way/1", "building": "yes", "height": 27, "roof:material": material}
    path.write_text(json.dumps(layer))
    outcome = cli("calc", write_csv(tmp_path / "a.csv", row(sidelobe_db=20)), "--buildings", path, "--format", "json")
    assert ("roof" in doubts(outcome.json[0]), "unknown material" in outcome.err) == (not is_known, not is_known)


@pytest.mark.parametrize(
    ("frequency", "limit_uw_cm2"),
    [
        # 87/√f V/m up to 10 MHz, and then 2 W/m².
        ({"frequency_mhz": 4}, 87**2 / 4 / 3.77),
        ({"frequency_mhz": "4-26"}, 200),
        ({"frequency_mhz": 4, "band_low_mhz": 4, "band_high_mhz": 26}, 200),
    ],
)
def test_a_band_is_judged_at_its_strictest_frequency(calc, frequency, limit_uw_cm2):
    [result] = calc([row(**SHORTWAVE, **frequency)], (100, 30), "--rules", "icnirp-1998").json
    assert result["quotient"] == pytest.approx(FLUX / limit_uw_cm2, rel=1e-3)


def test_the_ground_wave_is_that_of_the_frequency_judged(calc):
    band = {"frequency_mhz": 26, "band_low_mhz": 4, "band_high_mhz": 26}
    found = [
        calc([row(**SHORTWAVE, **f)], (900, 2)).json[0] for f in (band, {"frequency_mhz": 4}, {"frequency_mhz": 26})
    ]
    assert found[0]["quotient"] == found[1]["quotient"] != found[2]["quotient"]


def test_a_dish_whose_gain_follows_from_its_diameter_is_judged_at_the_top_of_its_band(calc):
    dish = {"service": "dish", "power_w": 1, "gain_dbi": "", "diameter_m": 0.6, "efficiency": 0.5}
    [result] = calc([row(**dish, frequency_mhz="15000-20000")], (300, 30)).json
    gain = 0.5 * (math.pi * 0.6 * 20_000 / 299.79) ** 2
    assert result["quotient"] == pytest.approx(gain * 100 / (4 * math.pi) / 300**2 / 10, rel=2e-3)


def test_workers_are_judged_by_their_own_strictest_limit_in_the_band(cli, tmp_path):
    # The public's limit is strictest just over 30 MHz (3 V/m), and the workers' ceiling over 300 MHz (1000 µW/cm²).
    antennas = write_csv(tmp_path / "a.csv", row(frequency_mhz="200-400"))
    places = write_csv(tmp_path / "w.csv", {"workplace": "W", **at(0, 10), "height_m": 30})
    [result] = cli("calc", antennas, "--workplaces", places, "--format", "json").json
    assert result["ceiling_quotient"] == pytest.approx(PEAK * 10 / 10**2 / 1000, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"frequency_mhz": "250000-350000"}, "has no limit for 300000 MHz"),
        ({"frequency_mhz": "0.01-1"}, "has no limit for 0.01 MHz"),
        ({"band_low_mhz": 900}, "column band_high_mhz: is needed with band_low_mhz"),
        ({"band_low_mhz": 900, "band_high_mhz": 960}, "900 to 960, and is 1800"),
        ({"frequency_mhz": "900-960", "band_low_mhz": 900, "band_high_mhz": 990}, "is the band 900-960"),
    ],
)
def test_a_band_that_is_unsound_or_partly_without_a_limit_is_refused(calc, changes, cause):
    assert cause in calc([row(**changes)], (100, 30), status=1).err


ON_A_ROOF = row(height_m=4, roof_height_m=27)


def test_a_height_under_the_roof_is_refused_naming_both_and_the_line_that_settles_it(calc):
    error = calc([ON_A_ROOF], (50, 31), status=1).err
    assert "row 2, column height_m: 4 m is under the site's roof_height_m, 27 m" in error
    assert 'heights = "roof" or heights = "ground"' in error


@pytest.mark.parametrize(
    ("mapping", "cell", "height_m"),
    [
        ('heights = "roof"', "", 31),
        ('heights = "ground"', "", 4),
        (None, "крыша", 31),
        ('heights = "roof"', "ground", 4),
    ],
)
def test_a_mapping_or_the_row_says_what_a_height_is_measured_from(calc, mapping, cell, height_m):
    [result] = calc([ON_A_ROOF | {"height_from": cell}], (50, height_m), mapping=mapping).json
    assert result["quotient"] == pytest.approx(PEAK / 50**2, rel=1e-3)
    assert "height" not in doubts(result)


@pytest.mark.parametrize(
    ("rows", "mapping", "cause"),
    [
        ([row(roof_height_m=27), row(antenna="A2", height_m=4)], None, "row 3, column height_m: 4 m is under"),
        ([row(height_m=4), row(antenna="A2", roof_height_m=27)], None, "27 m is over the height_m of row 2, 4 m"),
        ([ON_A_ROOF], "ignore = []", "4 m is under"),
        ([row(height_m=4)], 'heights = "roof"', "roof_height_m: is required where heights are over the roof"),
        ([row(height_from="roof", ground_elevation_m=5)], 'heights = "sea"', "heights are above sea level"),
    ],
)
def test_no_row_leaves_its_height_in_doubt(calc, rows, mapping, cause):
    assert cause in calc(rows, (50, 31), mapping=mapping, status=1).err


def test_only_antennas_have_heights_over_a_roof(calc, tmp_path):
    (path := tmp_path / "b.toml").write_text('heights = "roof"')
    assert "only for antennas" in calc([row()], home(), "--buildings-map", path, status=1).err
