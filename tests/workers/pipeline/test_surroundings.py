"""Terrain, wire antennas, workplaces and every service, through the registry and through `calc`."""

import math

import numpy as np
import pytest
from rasterio.transform import from_origin

from exposure.model.terrain import Terrain
from readers.files.errors import BadFile, Report
from readers.terrain import read_terrain
from tests.support.antenna_kinds import DIPOLE, DIPOLE_DECK, DISH, FM, RADAR, SHORTWAVE, antenna_of_kind, needs_solver
from tests.support.builders import PEAK, antenna, at, home, row, site, write_buildings, write_csv
from tests.support.prerequisites import shared
from tests.support.terrain import within, write_ground, write_tiff


def write_slope(path, rise=0.4):
    """In metres, 600 m a side about the reference position, which is at 200 m. It rises to the north."""
    north = 295 - 10 * np.arange(60)
    plane = "+proj=aeqd +lat_0=53.9 +lon_0=27.56 +datum=WGS84"
    return write_tiff(path, np.tile(200 + rise * north[:, None], 60), plane, from_origin(-300, 300, 10, 10))


def _zones(cli):
    return [feature["properties"] for feature in cli("zones", "S1").json["features"]]


def test_a_terrain_import_is_a_change_that_can_bring_a_house_into_the_beam(registry, cli, tmp_path):
    house = home(box=(-5, 50, 5, 60), height_m=12)
    registry.add([site(), site("FAR", antenna(9000), open_country=True)], [house])
    registry.settle()
    far = registry.value("SELECT max(zones_at) FROM site_result JOIN site ON id = site_id WHERE code = 'FAR'")
    assert registry.statuses()["S1"] == "compliant"

    cli("import", "terrain", write_slope(tmp_path / "hill.tif"))
    assert registry.statuses()["S1"] == "pending"
    registry.settle()
    [result] = cli("buildings", "--format", "json").json
    assert (result["quotient"], result["ground_elevation_m"]) == pytest.approx((PEAK / 50**2, 222), rel=2e-3)
    # The axis is 9 m above the slope 52.5 m out, within the 56 m at which it falls to the limit.
    assert ("restriction", 9) in {(zone["kind"], float(zone["height_m"])) for zone in _zones(cli)}
    assert registry.value("SELECT max(zones_at) FROM site_result JOIN site ON id = site_id WHERE code = 'FAR'") == far
    assert registry.differences() == []
    files = write_csv(tmp_path / "a.csv", row()), "--buildings", write_buildings(tmp_path / "b.geojson", house)
    assert cli("calc", *files, "--terrain", tmp_path / "hill.tif").out == cli("buildings").out

    assert "0 added, 0 changed" in cli("import", "terrain", tmp_path / "hill.tif").out
    registry.change("TRUNCATE terrain")
    assert (registry.statuses()["S1"], registry.differences()) == ("compliant", [])


def test_a_tile_beside_a_building_or_a_mast_can_show_that_it_stands_on_a_roof(registry, cli, tmp_path):
    house = home(box=(-10, 30, 10, 45))
    registry.add([site()], [house])
    registry.settle()

    def quotient_with(name, elevation, box):
        cli("import", "terrain", write_ground(tmp_path / name, elevation, box))
        registry.settle()
        assert registry.differences() == []
        return registry.listing("buildings")[0].quotient

    # The first tile ends at the house's far wall, so the roof may as well be a terrace.
    assert quotient_with("a.tif", lambda _, y: np.where(y > 30, 236, 200), (-20, -20, 20, 44)) < 0.1
    in_beam = pytest.approx(PEAK / 30**2, rel=2e-3)
    assert quotient_with("b.tif", lambda *_: 200, (-2, 50, 2, 80)) == in_beam
    files = write_csv(tmp_path / "a.csv", row()), "--buildings", write_buildings(tmp_path / "b.geojson", house)
    tiles = "--terrain", tmp_path / "a.tif", "--terrain", tmp_path / "b.tif"
    assert cli("calc", *files, *tiles).out == cli("buildings").out

    assert (
        quotient_with("a.tif", lambda x, y: np.where(within((-20, -50, 20, 10), x, y), 227, 190), (-10, -50, 10, 44))
        < 0.1
    )
    assert quotient_with("c.tif", lambda *_: 190, (-2, -80, 2, -56)) == in_beam


def test_an_import_warns_if_it_lies_nowhere_near_the_rest_and_is_kept(registry, cli, tmp_path):
    (tmp_path / "ft.toml").write_text('[units]\nground_elevation_m = "ft"')
    tile = write_ground(tmp_path / "t.tif", lambda *_: 1000, pixel_m=20)
    terrain = "terrain", tile, "--map", tmp_path / "ft.toml"
    buildings = "buildings", write_buildings(tmp_path / "b.geojson", home())
    assert "warning" not in cli("import", *terrain).err + cli("import", *buildings).err
    warnings = cli("import", "antennas", write_csv(tmp_path / "far.csv", row(90_000, site="FAR"))).err
    assert ("within 50 km of a building" in warnings, "terrain covers none" in warnings) == (True, True)
    assert "covers no site of the registry" in cli("import", *terrain).err
    assert "no building is near any antenna" in cli("import", *buildings).err
    for arguments in (("antennas", write_csv(tmp_path / "a.csv", row())), terrain, buildings):
        assert "warning" not in cli("import", *arguments).err
    assert np.frombuffer(registry.value("SELECT elevations FROM terrain"), "<f4")[20] == pytest.approx(304.8)


def test_stated_elevations_need_no_terrain(registry):
    house = home(box=(-5, 50, 5, 60), height_m=12, ground_elevation_m=222)
    registry.add([site("S1", antenna(ground_elevation_m=200))], [house])
    registry.settle()
    [result] = registry.listing("buildings")
    assert (result.quotient, result.height_m) == pytest.approx((PEAK / 50**2, 8), rel=2e-3)


def test_an_srtm_tile_is_read_node_for_node_and_its_void_is_filled_from_its_neighbours():
    path, report = shared("data/terrain/N50E006.hgt"), Report()
    raw = np.fromfile(path, ">i2").reshape(1201, 1201)
    terrain = Terrain(read_terrain([path], report))
    assert terrain.elevation_m(51 - 300 / 1200, 6 + 700 / 1200) == pytest.approx(raw[300, 700], abs=0.01)
    [(i, j)] = np.argwhere(raw == -32768)
    around = np.delete(raw[i - 1 : i + 2, j - 1 : j + 2].ravel(), 4)
    assert around.min() <= terrain.elevation_m(51 - i / 1200, 6 + j / 1200) <= around.max()
    assert "1 filled" in str(report.warnings[0])


def test_a_wide_void_stays_unknown_and_tiles_meet_without_one(tmp_path):
    holed = np.full((40, 40), 150.0)
    holed[10:30, 10:30] = -9999
    west = write_tiff(tmp_path / "west.tif", holed, "EPSG:4326", from_origin(27, 54, 0.001, 0.001))
    east = write_tiff(tmp_path / "east.tif", holed, "EPSG:4326", from_origin(27.04, 54, 0.001, 0.001))
    terrain = Terrain(read_terrain([west, east], Report()))
    assert (terrain.elevation_m(53.98, 27.02), terrain.elevation_m(53.98, 27.04)) == (None, 150)


def test_a_file_that_is_no_terrain_is_refused(tmp_path):
    (tmp_path / "hill.tif").write_text("<VRTDataset/>")
    with pytest.raises(BadFile, match="neither a sound GeoTIFF nor an SRTM tile"):
        read_terrain([tmp_path / "hill.tif"], Report())


def test_mixed_services_add_on_a_building_and_the_result_names_their_methods(registry, cli):
    cli("rules", "use", "ru-2003")
    level = {"height_m": 30.0}
    mixed = (
        antenna_of_kind(RADAR, **level),
        antenna_of_kind(FM, code="FM", **level),
        antenna_of_kind(SHORTWAVE, code="SW", **level),
        antenna(code="B"),
    )
    registry.add([site("S1", *mixed)], [home(box=(-1, 2000, 1, 2002), height_m=30)])
    registry.settle()
    radar, fm = 6.3662e6 * 1.5 / 2000**2 / 25, 30 * 1640 * 1.25**2 / 2000**2 / (21 * 100**-0.37) ** 2
    shortwave = (7.75 * 1.41 * math.sqrt(2.4e7) * 0.07540 / 2000 / 10) ** 2
    [result] = registry.listing("buildings")
    assert result.quotient == pytest.approx(radar + fm + shortwave + PEAK / 2000**2, rel=1e-3)
    assert (result.methods, result.short_of_far_zone) == (["far_field", "ground_wave", "radar"], False)


def test_a_wire_antenna_is_unknown_until_its_deck_is_imported(registry, cli, tmp_path):
    needs_solver()
    registry.add([site("S1", antenna_of_kind(DIPOLE))], [home(box=(-5, 20, 5, 30))])
    registry.settle()
    assert "wire_model 'dipole' is not among the NEC decks" in registry.listing("sites")[0].detail
    (tmp_path / "dipole.nec").write_text(DIPOLE_DECK.format(ground="GN -1\n"))
    cli("import", "wires", tmp_path)
    registry.settle()
    [result] = registry.listing("violations")
    assert result.quotient == pytest.approx(30 * 1000 * 1.64 / (20**2 + 2.5**2) / 10**2, rel=0.02)
    files = write_csv(tmp_path / "a.csv", {"site": "S1", "antenna": "A1", **at(0, 0), **DIPOLE}), "--zones"
    assert cli("calc", *files).json == cli("zones", "S1").json
    registry.change("UPDATE wire_model SET deck = 'nonsense'")
    assert (registry.statuses(), registry.differences()) == ({"S1": "incomputable"}, [])


def test_a_workplace_has_a_permitted_stay_or_says_why_not(registry, cli, tmp_path):
    places = write_csv(tmp_path / "w.csv", {"workplace": "platform", **at(0, 10), "height_m": 30, "hours": 2})
    registry.add([site()])
    cli("import", "workplaces", places)
    [result] = cli("workplaces", "--format", "json").json
    assert (result["permitted_hours"], result["shift_quotient"]) == pytest.approx((200 / 313.81, 3.1381), rel=1e-3)
    [alone] = cli("calc", write_csv(tmp_path / "a.csv", row()), "--workplaces", places, "--format", "json").json
    assert alone | {"problem": None} == result
    registry.change("UPDATE antenna SET pattern = 'lost'")
    [result] = cli("workplaces", "--format", "json").json
    assert (result["permitted_hours"], "pattern 'lost'" in result["problem"]) == (None, True)


def test_a_row_that_lacks_what_its_method_needs_is_refused_with_the_column(registry, cli, tmp_path):
    path = write_csv(tmp_path / "a.csv", {"site": "S1", "antenna": "A1", **at(0, 0), **DISH, "diameter_m": ""})
    for command in (("import", "antennas", path), ("calc", path, "--zones")):
        assert "row 2, column diameter_m" in cli(*command, status=1).err


def test_a_users_rule_file_works_in_the_registry(registry, cli, tmp_path):
    rules = tmp_path / "city.toml"
    rules.write_text(
        'extends = "by-2008"\n[values]\nreflection_factor = { value = 2.5, standing = "default", source = "x" }'
    )
    registry.add([site()], [home()])
    cli("rules", "use", rules)
    rules.unlink()
    registry.settle()
    assert registry.listing("buildings")[0].quotient == pytest.approx(4 * PEAK / 70**2, rel=1e-3)
    assert "under rule set city" in cli("sites").out
