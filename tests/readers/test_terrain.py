"""A tile is placed and read as it means, or refused with what would settle it, and must lie where the antennas do."""

import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from rasterio.transform import Affine, from_origin

from exposure.model.terrain import Terrain
from readers.files.errors import BadFile, Report
from readers.tabular.mappings import parse_mapping
from readers.terrain import read_terrain
from tests.support.builders import PEAK, at, home, row, write_buildings, write_csv, write_points
from tests.support.terrain import PLANE, within, write_ground, write_tiff

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning", "ignore:Use `@`")
# It rises 1 m for each pixel to the north, and is at 200 m between its two middle rows.
SLOPE = np.tile(209.5 - np.arange(20.0)[:, None], 20)
WORLD_FILE = "10\n0\n0\n-10\n-95\n95\n"


def read(*paths, mapping=""):
    patches = read_terrain(paths, report := Report(), parse_mapping(mapping))
    return Terrain(patches), [warning.cause for warning in report.warnings]


def ground(terrain, east, north):
    return terrain.elevation_m(**at(east, north))


def refusal(*paths, mapping=""):
    with pytest.raises(BadFile) as error:
        read(*paths, mapping=mapping)
    return error.value.faults[0]


def write_about(path, elevations, crs, latitude, longitude, pixel, turn_deg=0, **options):
    """A tile whose middle is at a position."""
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(longitude, latitude)
    middle = Affine.translation(-elevations.shape[1] / 2, -elevations.shape[0] / 2)
    transform = Affine.translation(x, y) * Affine.rotation(turn_deg) * Affine.scale(pixel, -pixel) * middle
    return write_tiff(path, elevations, crs, transform, **options)


@pytest.mark.parametrize(
    ("crs", "latitude", "longitude", "pixel", "turn_deg"),
    [
        ("EPSG:32635", 53.9, 27.56, 10, 0),
        ("EPSG:32635", 53.9, 27.56, 10, 40),
        ("EPSG:28405", 53.9, 27.56, 10, 0),
        ("EPSG:4284", 53.9, 27.56, 1e-4, 0),
        ("EPSG:32660", 65, 179.9999, 10, 0),
    ],
)
def test_a_flawless_tile_is_placed_with_no_warning(tmp_path, crs, latitude, longitude, pixel, turn_deg):
    elevations = SLOPE + np.arange(20) - 9.5
    terrain, warnings = read(write_about(tmp_path / "t.tif", elevations, crs, latitude, longitude, pixel, turn_deg))
    assert (terrain.elevation_m(latitude, longitude), warnings) == (pytest.approx(200, abs=0.01), [])
    assert terrain.elevation_m(latitude, longitude + 0.0005) > 200


@pytest.mark.parametrize(
    ("crs", "west", "longitude"),
    [("EPSG:4326", 289.39, -70.6), ("EPSG:4269", 289.39, -70.6), ("EPSG:4326", 179.995, -179.995)],
)
def test_longitudes_past_180_are_west(tmp_path, crs, west, longitude):
    terrain, _ = read(write_tiff(tmp_path / "t.tif", SLOPE, crs, from_origin(west, 43.01, 0.001, 0.001)))
    assert terrain.elevation_m(43, longitude) == pytest.approx(200, abs=0.02)
    assert all(-181 <= patch.bounds[0] < patch.bounds[2] <= 181 for patch in terrain.patches)


@pytest.mark.parametrize("void", [-9999, -32768, -3.4e38, np.nan, -99, 0, -99.9, -128, -500, 999, 8888])
def test_an_undeclared_void_is_not_blended_into_the_ground(tmp_path, void):
    path = write_ground(
        tmp_path / "t.tif", lambda x, y: np.where(within((-20, 20, 20, 40), x, y), void, 200), pixel_m=10
    )
    terrain, warnings = read(path)
    assert [ground(terrain, 0, north) for north in range(10, 50, 3)] == pytest.approx([200] * 14)
    assert "8 filled from their neighbours, and 0 left unknown" in warnings[-1]


def test_a_border_of_zeros_is_unknown_unless_the_mapping_says_that_it_is_ground(tmp_path):
    path = write_ground(tmp_path / "t.tif", lambda x, y: np.where(np.hypot(x, y) < 60, 200 + y / 10, 0), pixel_m=10)
    terrain, [warning] = read(path)
    assert [ground(terrain, 0, north) for north in (30, 62, 90)] == [pytest.approx(203), None, None]
    terrain, warnings = read(path, mapping=warning.partition("mapping: ")[2])
    assert (ground(terrain, 0, 90), warnings) == (0, [])


def test_a_sea_at_zero_is_kept_where_the_land_comes_down_to_it(tmp_path):
    def coast(x, y):
        return np.where(y < 0, 0, np.where(x > 60, 30, y * 0.8))

    terrain, warnings = read(write_ground(tmp_path / "t.tif", coast, pixel_m=10))
    assert (ground(terrain, 0, -50), warnings) == (0, [])


def test_the_greatest_value_of_a_tile_of_bytes_is_a_void_where_it_ends_in_a_cliff(tmp_path):
    path = write_ground(tmp_path / "t.tif", lambda x, _: np.where(x > 0, 255, 200), pixel_m=10, dtype="uint8")
    assert ground(read(path)[0], 80, 0) is None


def test_feet_are_known_from_a_tag_of_the_band(tmp_path):
    with rasterio.open(path := write_ground(tmp_path / "t.tif", lambda *_: 200), "r+") as tile:
        tile.update_tags(1, units="feet")
    assert ground(read(path)[0], 0, 0) == pytest.approx(60.96)


def test_a_mapping_can_name_a_void(tmp_path):
    path = write_ground(tmp_path / "t.tif", lambda x, _: np.where(x > 0, 255, 200), pixel_m=10)
    assert ground(read(path, mapping='replace.ground_elevation_m = { "255" = "" }')[0], 80, 0) is None


@pytest.mark.parametrize("given", ["tile", "all", "zip", "folder"])
def test_a_tile_is_placed_by_its_world_file_and_its_prj_file(tmp_path, given):
    (folder := tmp_path / "dem").mkdir()
    tile = write_tiff(folder / "t.tif", SLOPE, None, None)
    (folder / "T.TFW").write_text(WORLD_FILE.replace("10", "10,0").replace("\n", "\r\n"))
    (folder / "t.prj").write_text(CRS(PLANE).to_wkt("WKT1_ESRI"))
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"inner/{file.name}")
    paths = {"tile": [tile], "all": sorted(folder.iterdir()), "zip": [tmp_path / "dem.zip"], "folder": [folder]}
    terrain, warnings = read(*paths[given])
    assert (ground(terrain, 0, 30), terrain.patches[0].name, warnings) == (pytest.approx(203, abs=0.01), "t.tif", [])


def test_what_a_tile_lacks_to_be_placed_is_named(tmp_path):
    tile, mapping = write_tiff(tmp_path / "t.tif", SLOPE, None, None), 'crs = "EPSG:32635"'
    assert (refusal(tile).mapping_key, mapping in refusal(tile).cause) == ("crs", True)
    assert "give it its .tfw file" in refusal(tile, mapping=mapping).cause
    (tmp_path / "t.tfw").write_text("10\n0\n0\n-10\n")
    assert "is not a world file" in refusal(tile, mapping=mapping).cause
    # The middle of the tile is on the zone's meridian, at the equator.
    (tmp_path / "t.tfw").write_text(WORLD_FILE.replace("-95", "499905"))
    assert read(tile, mapping=mapping)[0].elevation_m(0, 27) == pytest.approx(200, abs=0.01)
    assert "no place on Earth" in refusal(tile, mapping='crs = "EPSG:4326"').cause
    assert "outside the area of" in refusal(tile, mapping='crs = "EPSG:2154"').cause


@pytest.mark.parametrize("shift", ["", " +towgs84=0,0,0"])
def test_a_tile_on_a_datum_with_no_known_shift_is_refused(tmp_path, shift):
    crs = "+proj=tmerc +lon_0=27.56 +lat_0=53.9 +ellps=krass"
    tile = write_tiff(tmp_path / "t.tif", SLOPE, crs + shift, from_origin(-100, 100, 10, 10))
    assert ("no known shift" in refusal(tile).cause, refusal(tile).mapping_key) == (True, "crs")
    assert read(tile, mapping=f'crs = "{crs} +towgs84=23.92,-141.27,-80.9"')[0].patches


def test_on_a_grid_in_feet_the_unit_of_heights_must_be_stated(tmp_path):
    tile = write_about(tmp_path / "t.tif", SLOPE, "EPSG:6529", 35.6, -106, 6)
    line = 'units.ground_elevation_m = "ft"'
    assert (line in refusal(tile).cause, refusal(tile).mapping_key) == (True, "units")
    for unit, elevation_m in (("ft", 60.96), ("m", 200)):
        terrain, _ = read(tile, mapping=line.replace("ft", unit))
        assert terrain.elevation_m(35.6, -106) == pytest.approx(elevation_m, abs=0.01)
    tile = write_about(tmp_path / "t.tif", SLOPE, "EPSG:6529", 35.6, -106, 6, unit="US survey foot")
    assert read(tile)[0].elevation_m(35.6, -106) == pytest.approx(60.96, abs=0.01)
    assert "but the mapping says 'm'" in refusal(tile, mapping='units.ground_elevation_m = "m"').cause


def test_heights_in_centimetres_are_not_taken_as_voids(tmp_path):
    tile = write_ground(tmp_path / "t.tif", lambda _, y: 9000 + 10 * y)
    assert refusal(tile).mapping_key == "units"
    assert ground(read(tile, mapping='units.ground_elevation_m = "cm"')[0], 0, 0) == pytest.approx(90, abs=0.01)


def test_calc_takes_a_mapping_for_terrain(cli, tmp_path):
    tile = write_ground(tmp_path / "t.tif", lambda _, y: np.where(y > 20, 1000 + 28 / 0.3048, 1000))
    (tmp_path / "ft.toml").write_text('[units]\nground_elevation_m = "ft"')
    files = write_csv(tmp_path / "a.csv", row()), "--points", write_points(tmp_path / "p.csv", (0, 30, 2))
    outcome = cli("calc", *files, "--terrain", tile, "--terrain-map", tmp_path / "ft.toml", "--format", "json")
    assert outcome.json[0]["quotient"] == pytest.approx(PEAK / 30**2, rel=1e-3)


def test_calc_refuses_terrain_that_covers_no_site_and_tells_what_it_covers_in_part(cli, tmp_path):
    tile = write_ground(tmp_path / "t.tif", lambda *_: 200, pixel_m=20)
    rest = "--points", write_points(tmp_path / "p.csv", (0, 30, 2), (0, 900, 2)), "--terrain", tile
    assert "covers no site" in cli("calc", write_csv(tmp_path / "a.csv", row(5000)), *rest, status=1).err
    warnings = cli("calc", write_csv(tmp_path / "a.csv", row(), row(5000, site="FAR")), *rest).err
    assert "no elevation for antennas of these sites (1): FAR" in warnings
    assert "no elevation for 1 of its places" in warnings


@pytest.mark.parametrize(("north", "status"), [(40_000, 0), (60_000, 1)])
def test_calc_refuses_buildings_that_are_nowhere_near_an_antenna(cli, tmp_path, north, status):
    buildings = write_buildings(tmp_path / "b.geojson", home(box=(0, north, 10, north + 10)))
    outcome = cli("calc", write_csv(tmp_path / "a.csv", row()), "--buildings", buildings, status=status)
    assert ("no building is near any antenna" in outcome.err) == bool(status)


def test_what_gdal_keeps_beside_a_tile_counts(tmp_path):
    path = write_tiff(tmp_path / "t.tif", SLOPE * 10, PLANE, from_origin(-100, 100, 10, 10))
    band = "<Offset>5</Offset><Scale>0.1</Scale><UnitType>ft</UnitType>"
    (tmp_path / "t.tif.aux.xml").write_text(f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>')
    assert ground(read(path)[0], 0, 0) == pytest.approx(205 * 0.3048, abs=0.01)
