"""A building is as tall as the tallest thing that its map says of it."""

import json

import pytest
import shapely

from readers.buildings import PARSERS
from readers.files.errors import BadFile, Report
from readers.tabular.mapping_drafts import draft_mapping
from tests.support import maps
from tests.support.builders import in_degrees
from tests.support.maps import BLOCK, feature, heights_in, on_grid, read_map

OSM = {"@id": "way/1", "building": "apartments"}
LEVELS = "building:levels"


def one(folder, properties):
    return maps.write_features(folder / "b.geojson", feature(properties))


@pytest.mark.parametrize(
    ("tags", "height_m"),
    [
        ({"height": "25", LEVELS: "9"}, 25),
        ({LEVELS: "5", "roof:levels": "2"}, 21),
        ({LEVELS: "5", "roof:height": "4.5", "roof:levels": "1"}, 19.5),
        ({"height": "20", LEVELS: "5", "roof:height": "5"}, 20),
        ({LEVELS: "6", "min_height": "18"}, 36),
        ({LEVELS: "12", "building:min_level": "6", "min_height": "24"}, 42),
        ({LEVELS: "6", "building:min_level": "6"}, 36),
        ({"height": "36", "min_height": "18", LEVELS: "12"}, 36),
        ({"height": "18", "min_height": "18"}, 36),
        ({"min_height": "18", "roof:levels": "1"}, None),
        ({"est_height": "14"}, 14),
        ({LEVELS: "2", "building_levels": "5", "Roof:Levels": "1", "roof:levels": "2"}, 21),
        ({"height": "0"}, None),
        *(({"height": text}, 12) for text in ("12 m", "12m", "12 м", "12 meters", "~12", "ca. 12", "9;12", "9-12 m")),
        *(({"height": text}, 12.5) for text in ("12,5", "12.5", "12,5;9", "9, 12.5")),
        *(({"height": text}, 12.192) for text in ("40'", "40 ft", "30-40 ft", "11 m;40 ft", "39'12\"")),
        *(({LEVELS: text}, 15) for text in ("3;5", "3-5", "5/3", "3, 5", "1,2,5", "4,5", "5 этажей", [3, 5])),
        *(({"height": text}, 12.192) for text in ("39' 12''", "39 ft 12 in", "39'-12\"")),
        ({"height": "6", LEVELS: "G+12"}, None),
        ({"height": "24+", LEVELS: "2"}, None),
        ({"height": "21", LEVELS: "2+"}, 21),
        ({"height": "3", "roof:height": "9"}, 12),
        ({"maxheight": "3.5"}, None),
        ({LEVELS: "9,12"}, 36),
        *(({LEVELS: text}, None) for text in ("0", "-1", "many", "2+")),
        ({LEVELS: "5", "status": "abandoned"}, 15),
    ],
)
def test_openstreetmap_heights(tmp_path, tags, height_m):
    assert heights_in(one(tmp_path, OSM | tags), report=(report := Report())) == [pytest.approx(height_m)]
    assert "disagree" not in str(report.warnings)


@pytest.mark.parametrize(
    ("properties", "height_m"),
    [
        (OSM | {"height": "3", LEVELS: "9"}, 27),
        (OSM | {"height": "12", "building:height": "21"}, 21),
        (OSM | {"levels": "2", LEVELS: "7"}, 21),
        ({"height_m": 3, "floors": 9}, 27),
        ({"HEIGHT": 6, "MAX_HEIGHT": 21}, 21),
        ({"floors": 2, "floors_max": 9}, 27),
        ({"height_m": 12, "Height, ft": 100}, 30.48),
    ],
)
def test_of_two_figures_that_disagree_the_taller_is_taken_with_a_warning(tmp_path, properties, height_m):
    assert heights_in(one(tmp_path, properties), report=(report := Report())) == [height_m]
    assert "1 whose heights or floors disagree" in str(report.warnings)


@pytest.mark.parametrize(
    ("properties", "height_m"),
    [
        ({"building": "B", "floors": 0, "use": "жилой дом"}, None),
        ({"floors": -2}, None),
        ({"HEIGHT": 0, "floors": 0}, None),
        ({"height_m": 0}, 0),
        ({"height": -1.0, "confidence": -1.0}, None),
        ({"height": 0, "confidence": 0.9}, None),
        ({"height": -9999, "floors": 2}, 6),
        ({"num_floors": 7}, 21),
        ({"theme": "buildings", "num_floors": 6, "min_height": 18, "roof_height": 2, "building_id": "a"}, 38),
        ({"osm_way_id": "1", "building": "yes", "other_tags": f'"note"=>"a \\"b\\"","{LEVELS}"=>"7"'}, 21),
        ({"osm_id": "1", "building": "yes", "height": None, "other_tags": '{"height": "21"}'}, 21),
        ({"@id": "way/1", "building:part": "yes", "height": "60"}, 60),
    ],
)
def test_the_heights_of_other_sources(tmp_path, properties, height_m):
    assert heights_in(one(tmp_path, properties)) == [height_m]


@pytest.mark.parametrize("properties", [OSM | {"height": "over 100"}, {"height_m": -5}, {"floors": "2+"}])
def test_a_figure_that_cannot_be_read_and_may_matter_makes_a_bad_row(tmp_path, properties):
    with pytest.raises(BadFile, match="feature 1, column"):
        read_map(one(tmp_path, properties))


def test_each_feature_is_read_by_the_tag_that_it_has(tmp_path):
    features = feature(OSM | {"building:height": "21"}), feature(OSM | {"@id": "way/2", "height": "6"})
    assert heights_in(maps.write_features(tmp_path / "b.geojson", *features)) == [21, 6]


@pytest.mark.parametrize(
    ("tags", "use"),
    [
        ({"building": "garages"}, "garage"),
        ({"building": "parking", "amenity": "parking", "parking": "underground"}, "parking"),
        ({"building": "yes", "amenity": "parking", "parking": "underground"}, None),
        ({"building:part": "apartments", "amenity": "parking"}, "apartments"),
        ({"building": "warehouse", "building:use": "residential"}, "residential"),
        ({"building": "warehouse", "office": "company"}, "office"),
        ({"building": "garages", "building:flats": "20"}, "flats"),
        ({"building": "yes", "building:use": "warehouse"}, None),
    ],
)
def test_a_building_is_unprotected_only_if_no_tag_shows_people_in_it(tmp_path, tags, use):
    assert read_map(one(tmp_path, {"@id": "way/1"} | tags)).buildings[0].use == use


def test_overture_gives_a_name_and_a_use(tmp_path):
    properties = {"theme": "buildings", "class": "apartments", "num_floors": 7, "names": {"primary": "Lark House"}}
    [building] = read_map(one(tmp_path, properties)).buildings
    assert (building.floors, building.use, building.name) == (7, "apartments", "Lark House")


@pytest.mark.parametrize(
    ("mapping", "height_m"),
    [
        ("", 100),
        ('units.height_m = "ft"', 30.48),
        ('columns.height_m = "height"', 10),
        ('ignore = ["est_height"]', 10),
        ('replace.height_m = {10 = "200"}', 200),
    ],
)
def test_a_mapping_holds_for_every_height(tmp_path, mapping, height_m):
    assert heights_in(one(tmp_path, OSM | {"height": "10", "est_height": "100"}), mapping) == [height_m]


def test_a_height_with_no_unit_on_a_grid_in_feet_is_refused(tmp_path):
    feet = "+proj=utm +zone=35 +datum=WGS84 +units=us-ft"
    paths = [
        maps.write_with_gdal(tmp_path / f"{key}.gpkg", [on_grid(BLOCK, feet)], feet, {key: [100]})
        for key in ("height", "height_m", "floors")
    ]
    with pytest.raises(BadFile, match="has no unit, and the grid is in feet"):
        read_map(paths[0])
    assert heights_in(paths[0], 'units.height_m = "ft"') + heights_in(paths[1]) + heights_in(paths[2]) == [
        30.48,
        100,
        300,
    ]


def with_z(folder, levels, columns=None, crs="EPSG:4326"):
    plans = [in_degrees(shapely.box(20 * number, 0, 20 * number + 10, 10)) for number in range(len(levels))]
    shapes, columns = shapely.force_3d(plans, levels), columns or {"name": ["A"] * len(levels)}
    return maps.write_with_gdal(folder / "b.fgb", shapes, crs, columns, geometry_type="Polygon Z")


@pytest.mark.parametrize(
    ("levels", "columns", "mapping", "heights"),
    [
        ([21], None, "", {21}),
        ([6, 27] * 6, None, "", {6, 27}),
        ([0], None, "", {None}),
        ([1], None, "", {None}),
        ([221], None, "", {None}),
        ([-3, 21], None, "", {None}),
        ([4 + number / 4 for number in range(12)], None, "", {None}),
        ([40], {"floors": [2]}, "", {6}),
        ([21], None, 'ignore = ["drawn height"]', {None}),
        ([221], None, 'heights = "ground"', {221}),
        ([221], {"ground_elevation_m": [200]}, 'heights = "sea"', {21}),
    ],
)
def test_z_is_a_height_unless_it_looks_like_an_elevation(tmp_path, levels, columns, mapping, heights):
    assert set(heights_in(with_z(tmp_path, levels, columns), mapping)) == heights


def test_z_does_not_stand_in_for_a_height_that_is_not_understood(tmp_path):
    with pytest.raises(BadFile, match="looks as if it bears on height"):
        read_map(with_z(tmp_path, [5], {"eaves_height": [40]}))


def test_the_account_shows_each_figure_as_read_under_a_name_that_a_mapping_has(tmp_path):
    read_map(one(tmp_path, OSM | {LEVELS: "6", "roof:levels": "1", "min_height": "18"}), report=(report := Report()))
    read = {each.heading: (each.name, each.value) for each in report.tables[0].columns if each.outcome == "read"}
    assert (
        read.items()
        >= {LEVELS: ("floors", "6"), "roof:levels": ("floors", "1"), "min_height": ("height_m", "18")}.items()
    )


def test_z_over_a_vertical_datum_is_an_elevation(tmp_path):
    assert heights_in(with_z(tmp_path, [21], crs="EPSG:4326+5773"), report=(report := Report())) == [None]
    assert "looks like an elevation" in str(report.warnings)


def test_a_body_is_measured_from_the_foot_of_what_it_stands_on(tmp_path):
    def body(plan, low, high):
        a, b = (outline := in_degrees(plan)).exterior.coords[:2]
        wall = shapely.Polygon([(*a, low), (*b, low), (*b, high), (*a, high)])
        return shapely.MultiPolygon([shapely.force_3d(outline, low), wall, shapely.force_3d(outline, high)])

    shapes = [body(shapely.box(0, -10, 70, 20), 200, 218), body(BLOCK, 218, 236)]
    options = {"geometry_type": "MultiPolygon Z", "layer_options": {"SHPT": "MULTIPATCH"}}
    assert heights_in(maps.write_with_gdal(tmp_path / "b.shp", shapes, "EPSG:4326", {"n": [1, 2]}, **options)) == [
        18,
        36,
    ]


@pytest.mark.parametrize(("mode", "height_m"), [("relativeToGround", 21), ("absolute", None), ("clampToGround", None)])
def test_kml_says_what_its_altitude_is(tmp_path, mode, height_m):
    ring = " ".join(f"{x},{y},21" for x, y in in_degrees(BLOCK).exterior.coords)
    (tmp_path / "b.kml").write_text(
        f"<kml><Placemark><Polygon><altitudeMode>{mode}</altitudeMode><outerBoundaryIs><LinearRing>"
        f"<coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
    )
    assert heights_in(tmp_path / "b.kml") == [height_m]


def test_calc_finds_the_excess_and_proves_nothing_beside_a_building_with_no_outline(tmp_path, cli):
    def calc(*features, options=("--format", "json")):
        path = maps.write_features(tmp_path / "b.geojson", *features)
        return cli("calc", tmp_path / "mast.csv", "--rules", "ru-2003", "--buildings", path, *options)

    def reason(*features):
        calc(*features, options=("--dossier", "LARK", "-o", tmp_path / "d.json"))
        return json.loads((tmp_path / "d.json").read_text())["reason"]

    (tmp_path / "mast.csv").write_text(
        "site,antenna,latitude,longitude,height_m,frequency_mhz,power_w,gain_dbi,azimuth_deg,h_beamwidth_deg\n"
        "LARK,A1,53.9,27.56,20,1800,40,18,0,65\n"
    )
    # 40 W at 18 dBi gives 0.223 W/m² at 30 m, and 1.56 times that with the rule set's reflection, over 0.1 W/m².
    block = feature(OSM | {LEVELS: "5", "roof:levels": "2"}, shapely.box(-10, 30, 10, 42))
    assert calc(block).json[0]["quotient"] == pytest.approx(3.48, abs=0.02)
    shed = feature(OSM | {LEVELS: "1"}, shapely.box(-5, -20, 5, -10))
    assert reason(shed) != "no_building_data"
    assert reason(shed, feature(OSM | {"@id": "node/1"}, shapely.Point(0, 35))) == "no_building_data"


def test_a_drafted_mapping_leaves_the_tags_their_meaning(tmp_path):
    path = one(tmp_path, OSM | {LEVELS: "5", "roof:levels": "2"})
    [building] = read_map(path, draft_mapping(path, PARSERS, (), is_map=True)).buildings
    assert (building.code, building.stated_height_m) == ("way/1", 21)


@pytest.mark.parametrize("unknown", [{"Geschosse": 9}, {"height_unit": "ft"}])
def test_an_unknown_column_that_would_change_a_stated_height_stops_the_import(tmp_path, unknown):
    path = one(tmp_path, {"building": "B1", "height": 3} | unknown)
    with pytest.raises(BadFile, match="looks as if it bears on"):
        read_map(path)
    assert heights_in(path, f"ignore = {list(unknown)}") == [3]
