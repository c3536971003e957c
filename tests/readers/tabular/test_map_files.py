"""Map files give the same buildings in every format and coordinate system."""

import json
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer

from readers.buildings import read_buildings
from readers.files import limits
from readers.files.errors import BadFile, Report
from readers.tabular.mappings import parse_mapping
from tests.support.builders import in_degrees, in_metres
from tests.support.prerequisites import shared

COURT = shapely.box(0, 0, 40, 40) - shapely.box(10, 10, 30, 30)
WINGS = shapely.box(50, 0, 60, 10) | shapely.box(70, 0, 80, 10)
SQUARE = shapely.geometry.mapping(in_degrees(shapely.box(0, 0, 10, 10)))


def read(path, mapping="", report=None):
    return read_buildings([path], report or Report(), parse_mapping(mapping))


def geojson(folder, *properties, geometry=SQUARE):
    features = [{"type": "Feature", "properties": own, "geometry": geometry} for own in properties]
    (folder / "b.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / "b.geojson"


def through_gdal(path, driver, crs):
    move = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    shapes = [shapely.transform(in_degrees(plan), move, interleaved=False) for plan in (COURT, WINGS)]
    fields = [np.array(["007", "Дом 2"], dtype=object), np.array([17.125, np.nan]), np.array([5, 9])]
    names = ["building", "height_m", "floors"]
    pyogrio.raw.write(path, shapely.to_wkb(shapes), fields, names, driver=driver, crs=crs, geometry_type="Unknown")
    return path


@pytest.mark.parametrize(
    ("name", "driver", "crs"),
    [
        ("b.geojson", "GeoJSON", "EPSG:3857"),
        ("b.gpkg", "GPKG", "EPSG:32635"),
        ("b.shp", "ESRI Shapefile", "EPSG:28405"),
        ("b.shp.zip", "ESRI Shapefile", "EPSG:4326"),
        ("b.kml", "KML", "EPSG:4326"),
    ],
)
def test_each_format_and_system_gives_the_same_buildings(tmp_path, name, driver, crs):
    buildings = read(through_gdal(tmp_path / name, driver, crs))
    assert [(building.code, building.stated_height_m) for building in buildings] == [("007", 17.125), ("Дом 2", 27)]
    for building, plan in zip(buildings, (COURT, WINGS), strict=True):
        assert in_metres(building.footprint).hausdorff_distance(plan) < 0.01
        assert in_metres(building.footprint).area == pytest.approx(plan.area, rel=1e-4)


def test_a_shapefile_with_no_system_needs_one_stated(tmp_path):
    path = through_gdal(tmp_path / "b.shp", "ESRI Shapefile", "EPSG:32635")
    path.with_suffix(".prj").unlink()
    with pytest.raises(BadFile, match="does not say what its coordinate system is"):
        read(path)
    assert in_metres(read(path, 'crs = "EPSG:32635"')[0].footprint).hausdorff_distance(COURT) < 0.01


def test_openstreetmap_tags_are_understood(tmp_path):
    report = Report()
    tags = [
        {"@id": "way/1", "building": "yes", "amenity": "school", "building:levels": "2.5"},
        {"@id": "way/2", "building": "garages", "height": "3,5 m"},
        {"@id": "way/3", "building": "apartments", "amenity": "parking"},
    ]
    buildings = [(b.code, b.use, b.stated_height_m) for b in read(geojson(tmp_path, *tags), report=report)]
    assert buildings == [("way/1", "school", 9), ("way/2", "garage", 3.5), ("way/3", "apartments", None)]
    assert [warning.cause for warning in report.warnings] == ["1 with no height_m or floors: a height is assumed"]


def test_feet_are_not_read_as_metres(tmp_path):
    assert read(geojson(tmp_path, {"building": "yes", "height": "574'"}))[0].height_m == pytest.approx(
        174.96, abs=0.005
    )


def test_a_height_above_sea_level_is_lowered_once_the_mapping_says_so(tmp_path):
    mapping = 'heights = "sea"\n[columns]\nheight_m = "roof"\nground_elevation_m = "ground"'
    [building] = read(geojson(tmp_path, {"building": "B", "roof": 177, "ground": 150}), mapping)
    assert (building.height_m, building.ground_elevation_m) == (27, 150)
    with pytest.raises(BadFile, match="is required where heights are above sea level"):
        read(geojson(tmp_path, {"building": "B", "roof": 177, "ground": None}), mapping)


def test_a_crossed_and_unclosed_ring_is_repaired_and_keeps_both_halves(tmp_path):
    corners = shapely.get_coordinates(in_degrees(shapely.LineString([(0, 0), (10, 10), (10, 0), (0, 10)]))).tolist()
    report = Report()
    path = geojson(tmp_path, {"building": "B", "floors": 1}, geometry={"type": "Polygon", "coordinates": [corners]})
    [building] = read(path, report=report)
    assert building.footprint.is_valid
    assert in_metres(building.footprint).area == pytest.approx(50, rel=1e-4)
    assert "repaired" in report.warnings[0].cause


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<OGRVRTDataSource><OGRVRTLayer name='b'/></OGRVRTDataSource>", "is XML, but not KML"),
        ("SQLite format 3 <OGRVRTDataSource/>", "neither a Shapefile nor a GeoPackage"),
        ("<kml><NetworkLink><Link><href>other.kml</href></Link></NetworkLink></kml>", "never fetched"),
        ('{"features": [], "crs": {"type": "link", "properties": {"href": "other.prj"}}}', "not an EPSG code"),
        ("SQLite format 3\0 and no more", "cannot be read"),
    ],
)
def test_a_file_that_points_elsewhere_or_is_damaged_is_refused(tmp_path, content, cause):
    (tmp_path / "b.gpkg").write_text(content)
    with pytest.raises(BadFile, match=cause):
        read(tmp_path / "b.gpkg")


def test_an_archive_is_unpacked_under_our_own_names(tmp_path):
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("../up.geojson", geojson(tmp_path, {"building": "B"}).read_text())
    assert [building.code for building in read(tmp_path / "b.zip")] == ["B"]


def test_too_many_vertices_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BUILDING_VERTICES", 4)
    with pytest.raises(BadFile, match="has 5 vertices; the limit is 4"):
        read(geojson(tmp_path, {"building": "B"}))


def test_paris_is_read_with_its_heights():
    buildings = read(shared("data/buildings/paris11_bdnb.shp"))
    heights = [building.height_m for building in buildings]
    assert (len({building.code for building in buildings}), min(heights), max(heights)) == (5227, 0.1, 52.9)
    bounds = shapely.total_bounds([building.footprint for building in buildings])
    assert bounds == pytest.approx([2.3639, 48.8485, 2.3989, 48.8718], abs=1e-4)


def test_st_petersburg_is_read_but_for_its_empty_geometry():
    report = Report(skip_invalid=True)
    buildings = read(shared("data/buildings/st_petersburg_levels.geojson"), report=report)
    assert (len(buildings), [(fault.column, fault.cause) for fault in report.faults]) == (
        1438,
        [("geometry", "is empty")],
    )
    assert max(building.stated_height_m or 0 for building in buildings) == 75
    assert sum(building.use == "residential" for building in buildings) == 326


def test_natal_is_read_as_it_is_written():
    path = shared("data/buildings/natal_composite.geojson")
    written = [
        (f["properties"]["building"], f["properties"]["height_m"]) for f in json.loads(path.read_text())["features"]
    ]
    assert [(building.code, building.height_m) for building in read(path)] == written
