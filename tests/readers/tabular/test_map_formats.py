"""Each format of map gives the same buildings, accounts for all that it holds, and opens nothing else."""

import bz2
import gzip
import json
import random
import re
import sqlite3
from contextlib import closing, suppress

import pytest
import shapely

from readers.coverage import read_coverage
from readers.files.errors import BadFile, Report
from readers.regions import read_regions
from readers.tabular.gis_files import is_map_file
from readers.tabular.map_formats import json_stream
from tests.support import maps
from tests.support.builders import in_degrees, in_metres
from tests.support.maps import BLOCK, COURT, SAMPLES, feature, heights_in, on_grid, read_map

LOCAL = (
    "+proj=tmerc +lon_0=27.95 +x_0=2250000 +y_0=-5000000 +ellps=krass +towgs84=23.57,-140.95,-79.8,0,0.35,0.79,-0.22"
)


def sample(folder, name):
    return SAMPLES[name](folder / name)


def assert_is_the_sample(path):
    court, block = sorted(read_map(path).buildings, key=lambda building: building.stated_height_m)
    assert (court.stated_height_m, block.stated_height_m) == (21, 27)
    for building, plan in ((court, COURT), (block, BLOCK)):
        assert (in_metres(building.footprint) ^ plan).area < 0.02 * plan.length


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_gives_the_same_buildings_zipped_or_not(tmp_path, name):
    for path in (sample(tmp_path, name), maps.zipped(tmp_path)):
        assert is_map_file(path)
        assert_is_the_sample(path)


@pytest.mark.parametrize(("name", "packer"), [("b.geojsonl", gzip), ("b.osm", bz2)])
def test_a_compressed_map_is_read(tmp_path, name, packer):
    (tmp_path / "part.csv.gz").write_bytes(packer.compress(sample(tmp_path, name).read_bytes()))
    assert_is_the_sample(tmp_path / "part.csv.gz")


def test_a_zipped_table_with_its_metadata_is_no_map(tmp_path):
    (tmp_path / "a.tab").write_text("site\tlatitude\n")
    (tmp_path / "about.json").write_text('{"title": "Antennas"}')
    assert not is_map_file(maps.zipped(tmp_path))


@pytest.mark.parametrize("block", [1, 7])
def test_json_is_read_the_same_wherever_a_block_ends(tmp_path, monkeypatch, block):
    monkeypatch.setattr(json_stream, "_BLOCK", block)
    for name in ("b.geojson", "b.geojsonl", "overpass.json"):
        assert_is_the_sample(sample(tmp_path, name))
    (tmp_path / "b.geojsonl").write_text((tmp_path / "b.geojsonl").read_text() + '\n{"type": oops}\n')
    with pytest.raises(BadFile, match=r"line 3: .*not valid JSON"):
        read_map(tmp_path / "b.geojsonl")


def test_a_local_system_is_read_from_mapinfo_and_refused_from_a_prj_that_has_lost_its_shift(tmp_path):
    tab, shp = (
        maps.write_with_gdal(tmp_path / name, [on_grid(BLOCK, LOCAL)], LOCAL, {"floors": [7]})
        for name in ("a.tab", "b.shp")
    )
    with pytest.raises(BadFile, match=r"the datum '.*Krassovsky.*' has no known shift") as refusal:
        read_map(shp)
    assert refusal.value.faults[0].mapping_key == "crs"
    for path, mapping in ((tab, ""), (shp, f'crs = "{LOCAL}"')):
        assert in_metres(read_map(path, mapping).buildings[0].footprint).hausdorff_distance(BLOCK) < 0.05


def test_a_local_system_on_a_named_datum_is_shifted(tmp_path):
    # Pulkovo 1942 is shifted by the same figures.
    path = maps.write_with_gdal(tmp_path / "b.shp", [on_grid(BLOCK, LOCAL)], LOCAL, {"floors": [7]})
    projection = path.with_suffix(".prj")
    definition = re.sub(r'DATUM\["[^"]*"', 'DATUM["D_Pulkovo_1942"', projection.read_text())
    projection.write_text(definition.replace("unknown", "МСК", 1), "cp1251")
    assert in_metres(read_map(path).buildings[0].footprint).hausdorff_distance(BLOCK) < 0.05


@pytest.mark.parametrize(
    ("datum", "tail", "cause"),
    [
        ("1099", "", "the datum 'MapInfo 1099' has no known shift"),
        ("999, 3, 0, 0, 0", "", "has no known shift"),
        ("1001", ' Affine Units "m", 1, 0, 500, 0, 1, 300', "has an affine transformation"),
    ],
)
def test_a_mapinfo_system_that_gdal_would_take_otherwise_is_refused(tmp_path, datum, tail, cause):
    path = maps.write_with_gdal(tmp_path / "b.mif", [on_grid(BLOCK, LOCAL)], LOCAL, {"floors": [7]})
    clause = f'CoordSys Earth Projection 8, {datum}, "m", 27.95, 0, 1, 2250000, -5000000{tail}'
    path.write_text(re.sub("CoordSys.*", clause, path.read_text()))
    with pytest.raises(BadFile, match=cause) as refusal:
        read_map(path)
    assert refusal.value.faults[0].mapping_key == "crs"
    assert in_metres(read_map(path, f'crs = "{LOCAL}"').buildings[0].footprint).hausdorff_distance(BLOCK) < 0.05


def test_a_mapinfo_table_with_an_affine_transformation_is_refused(tmp_path):
    path = sample(tmp_path, "b.tab")
    with path.with_suffix(".map").open("r+b") as file:
        file.seek(0x200)
        file.write(b"\1")
    with pytest.raises(BadFile, match="has an affine transformation"):
        read_map(path)


@pytest.mark.parametrize(
    ("holder", "code", "name"),
    [
        ("feature", "EPSG:4284", "EPSG:4284"),
        ("geometry", "EPSG:4284", "EPSG:4284"),
        ("collection", maps.UTM, "EPSG:32635+5773"),
        ("collection", maps.UTM, "urn:ogc:def:crs,crs:EPSG::32635,crs:EPSG::5773"),
    ],
)
def test_geojson_is_placed_by_its_system_wherever_that_is_named(tmp_path, holder, code, name):
    parts = {"geometry": shapely.geometry.mapping(on_grid(BLOCK, code))}
    parts["feature"] = {"type": "Feature", "properties": {"floors": 7}, "geometry": parts["geometry"]}
    parts["collection"] = {"type": "FeatureCollection", "features": [parts["feature"]]}
    parts[holder]["crs"] = {"type": "name", "properties": {"name": name}}
    [building] = read_map(maps.write_json(tmp_path / "b.json", parts["collection"])).buildings
    assert in_metres(building.footprint).hausdorff_distance(BLOCK) < 0.05


def test_a_map_with_swapped_axes_is_refused_once(tmp_path):
    swapped = shapely.transform(on_grid(BLOCK, "EPSG:28405"), lambda xy: xy[:, ::-1])
    path = maps.write_with_gdal(tmp_path / "b.shp", [swapped] * 3, "EPSG:28405", {"floors": [7] * 3})
    with pytest.raises(BadFile, match="are the axes swapped") as refusal:
        read_map(path, report=Report(skip_invalid=True))
    assert len(refusal.value.faults) == 1


@pytest.mark.parametrize("name", ["b.shp", "b.tab", "b.mif"])
@pytest.mark.parametrize(
    ("encoding", "address"), [("utf-8", "ул. Жаворонков, 1"), ("cp1251", "ул. Жаворонков, 1"), ("cp1252", "Rue Hélène")]
)
def test_an_undeclared_encoding_is_told_as_for_tables(tmp_path, name, encoding, address):
    columns = {"address": [address.encode(encoding).decode("latin-1")]}
    path = maps.write_with_gdal(tmp_path / name, [in_degrees(BLOCK)], "EPSG:4326", columns, encoding="ISO-8859-1")
    path.with_suffix(".cpg").unlink(missing_ok=True)
    assert read_map(path).buildings[0].address == address


@pytest.mark.parametrize("name", ["b.tab", "b.mif"])
def test_mapinfo_is_read_in_the_encoding_that_it_declares(tmp_path, name):
    columns = {"Этажность": [9], "name": ["Я"]}
    path = maps.write_with_gdal(tmp_path / name, [in_degrees(BLOCK)], "EPSG:4326", columns, encoding="cp1251")
    path.write_bytes(path.read_bytes().replace(b"Neutral", b"WindowsCyrillic").replace(b"\n", b"\r\n"))
    assert [(building.floors, building.name) for building in read_map(path).buildings] == [(9, "Я")]


@pytest.mark.parametrize("is_archive", [False, True])
def test_each_layer_is_read_or_ignored_or_stops_the_import(tmp_path, is_archive):
    for layer, floors in (("homes", 9), ("sheds", 1)):
        path = tmp_path / (f"{layer}.shp" if is_archive else "b.gpkg")
        maps.write_with_gdal(path, [in_degrees(BLOCK)], "EPSG:4326", {"floors": [floors]}, layer=layer)
    path, report = maps.zipped(tmp_path) if is_archive else path, Report()
    with pytest.raises(BadFile, match=r"has the layers .*homes.*sheds.*set `sheet`"):
        read_map(path)
    assert heights_in(path, 'sheet = "homes"', report) == [27]
    assert [("homes" in table.sheet, table.outcome) for table in report.tables] == [(False, "ignored"), (True, "read")]
    assert heights_in(path, 'sheets = ["sheds"]') == heights_in(path, 'ignore_sheets = ["homes"]') == [3]


@pytest.mark.parametrize(("name", "part"), [("b.mif", ".mid"), ("b.tab", ".dat"), ("b.shp", ".dbf")])
def test_a_map_without_the_file_of_its_fields_is_refused(tmp_path, name, part):
    sample(tmp_path, name).with_suffix(part).unlink()
    with pytest.raises(BadFile, match=f"is without its {part}"):
        read_map(tmp_path / name)


def overpass_turbo(folder, *more):
    features = [
        feature({"@id": "way/1", "building": "yes", "roof": "flat", "roof:material": "metal", "level": "2"}, COURT),
        feature({"@id": "node/1", "entrance": "main"}, shapely.Point(0, 0)),
        feature({"@id": "node/2", "building": "yes"}, shapely.Point(5, 5)),
        feature({"@id": "way/2", "highway": "service", "maxheight": "3.5"}, shapely.LineString([(0, -5), (90, -5)])),
        feature({"@id": "way/3", "landuse": "residential"}, shapely.box(-99, -99, 99, 99)),
    ]
    return maps.write_features(folder / "export.geojson", *features, *more)


def test_points_and_lines_of_an_export_are_counted_and_passed_over(tmp_path):
    files = read_map(overpass_turbo(tmp_path), report=(report := Report()))
    assert ([(each.code, each.roof) for each in files.buildings], files.skipped) == ([("way/1", "metal")], [])
    [table] = report.tables
    assert table.rows == {"read": 1, "passed_over": 4}
    assert ("level", "unknown", ["2"]) in [(each.heading, each.outcome, each.samples) for each in table.columns]
    assert "4 passed over" in str(report.warnings)


@pytest.mark.parametrize("plan", [shapely.Point(20, 20), shapely.LineString([(50, 0), (60, 0), (60, 10)])])
def test_a_building_with_no_outline_takes_its_place_out_of_coverage(tmp_path, plan):
    files = read_map(overpass_turbo(tmp_path, feature({"@id": "way/9", "building": "house"}, plan)))
    [skipped] = files.skipped
    assert (len(files.buildings), skipped.place, skipped.is_placed) == (1, "feature 6", True)
    assert in_metres(skipped.shape).buffer(0.01).covers(plan)


@pytest.mark.parametrize(
    ("tags", "lost"), [({"building:levels": "16"}, 1), ({"height": "60"}, 1), ({"height": "7"}, 0)]
)
def test_a_low_outline_does_not_stand_for_a_tall_building_within_it(tmp_path, tags, lost):
    outline = feature({"@id": "way/1", "building": "yes", "building:levels": "2"})
    point = feature({"@id": "node/1", "building": "yes"} | tags, BLOCK.centroid)
    assert len(read_map(maps.write_features(tmp_path / "b.geojson", outline, point)).skipped) == lost


@pytest.mark.parametrize(
    ("role", "has_relation", "lost"), [("outer", False, 1), ("outer", True, 0), ("inner", False, 0)]
)
def test_the_outline_of_a_building_whose_relation_is_not_exported_is_not_lost(tmp_path, role, has_relation, lost):
    member = {"@id": "way/9", "@relations": [{"role": role, "rel": 5, "reltags": {"building": "yes"}}]}
    relation = feature({"@id": "relation/5", "building": "yes"}, BLOCK - BLOCK.buffer(-3))
    files = read_map(overpass_turbo(tmp_path, feature(member), *[relation] * has_relation))
    assert [each.place.template for each in files.skipped] == ["feature {number}"] * lost


def test_the_grounds_of_a_school_are_kept_though_they_are_fenced(tmp_path):
    files = read_map(overpass_turbo(tmp_path, feature({"@id": "way/9", "amenity": "school", "barrier": "fence"})))
    assert [each.use for each in files.buildings] == [None, "school"]


@pytest.mark.parametrize("write", [maps.write_osm_xml, maps.write_pbf])
@pytest.mark.parametrize(("lost", "heights"), [(("node", 11), [21]), (("way", 2), [27]), (("way", 3), [27])])
def test_a_building_that_an_extract_has_cut_is_not_lost_in_silence(tmp_path, write, lost, heights):
    elements = [each for each in maps.osm_elements() if (each["type"], each["id"]) != lost]
    files = read_map(write(tmp_path / "b.pbf", elements))
    assert ([each.stated_height_m for each in files.buildings], len(files.skipped)) == (heights, 1)


def test_an_export_with_no_outlines_is_refused(tmp_path):
    centre = {"type": "way", "id": 1, "center": {"lat": 53.9, "lon": 27.56}, "tags": {"building": "yes"}}
    with pytest.raises(BadFile, match="has no outline of a building"):
        read_map(maps.write_json(tmp_path / "b.json", {"elements": [centre]}))


def test_an_element_of_an_unknown_type_is_not_passed_over(tmp_path):
    house, *others = maps.osm_elements()
    with pytest.raises(BadFile, match="unknown type 'Way'"):
        read_map(maps.write_json(tmp_path / "b.json", {"elements": [house | {"type": "Way"}, *others]}))


def test_an_answer_that_overpass_gave_up_on_is_refused(tmp_path):
    remark, xml = "runtime error: Query timed out", sample(tmp_path, "b.osm")
    xml.write_text(xml.read_text().replace("</osm>", f"<remark> {remark} </remark></osm>"))
    for path in (xml, maps.write_json(tmp_path / "b.json", {"elements": maps.osm_elements(), "remark": remark})):
        with pytest.raises(BadFile, match="is incomplete"):
            read_map(path)


@pytest.mark.parametrize(
    ("name", "sign"),
    [("esri.json", {"exceededTransferLimit": True}), ("b.geojson", {"numberMatched": 900, "numberReturned": 2})],
)
def test_one_page_of_an_answer_is_warned_of(tmp_path, name, sign):
    path, report = sample(tmp_path, name), Report()
    read_map(maps.write_json(path, json.loads(path.read_text()) | sign), report=report)
    assert "import the other pages" in str(report.warnings)


def test_the_label_of_a_boundary_is_passed_over(tmp_path):
    label = feature({"@id": "node/1"}, shapely.Point(0, 0))
    path = maps.write_features(tmp_path / "r.geojson", feature({"@id": "relation/1", "region": "Minsk"}), label)
    assert list(read_regions([path], report := Report())) == ["Minsk"]
    assert len(read_coverage([path], report)["r.geojson"]) == 1
    assert [table.rows for table in report.tables] == [{"read": 1, "passed_over": 1}] * 2


def test_the_parts_of_a_city_model_are_measured_from_the_foot_of_their_building(tmp_path):
    vertices, podium = [], shapely.box(40, -10, 70, 20)
    part = {"type": "BuildingPart", "parents": ["B"]}
    objects = {
        "podium": part | {"geometry": [maps.prism(podium, 5, 23, vertices)]},
        "tower": part | {"geometry": [maps.prism(BLOCK, 23, 41, vertices)]},
        "B": {
            "type": "Building",
            "attributes": {"status": "Pand in gebruik", "measuredHeight": 36},
            "geometry": [{"type": "MultiSurface", "lod": "0", "boundaries": [[[0, 1, 2, 3]]]}],
        },
        "oak": {"type": "SolitaryVegetationObject"},
    }
    path = maps.write_json(tmp_path / "b.json", maps.city_model(objects, vertices))
    assert heights_in(path, report=(report := Report())) == [18, 36]
    assert report.tables[0].rows == {"read": 2, "passed_over": 2}
    objects["B"]["attributes"]["measuredHeight"] = 40
    assert heights_in(maps.write_json(path, maps.city_model(objects, vertices))) == [18, 40]


def test_a_part_of_a_city_model_that_has_no_shape_is_a_bad_row(tmp_path):
    vertices, part = [], {"type": "BuildingPart", "parents": ["B"]}
    objects = {
        "B": {"type": "Building", "children": ["wing", "tower"]},
        "wing": part | {"geometry": [maps.prism(BLOCK, 0, 6, vertices)]},
        "tower": part,
    }
    with pytest.raises(BadFile, match="feature 2, column geometry: is missing"):
        read_map(maps.write_json(tmp_path / "b.json", maps.city_model(objects, vertices)))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("b.tab", "Definition Table", 'Open Table "other" Hide\nCreate View b As\nDefinition Table', "links to other"),
        ("b.tab", "Type NATIVE", 'File "other.tif"\n  Type "RASTER"', "links to other"),
        ("b.tab", "!charset Neutral", '!charset Neutral\n"\\IsSeamless" = "TRUE"', "links to other"),
        ("b.osm", "<osm ", '<!DOCTYPE osm [<!ENTITY a SYSTEM "other.txt">]><osm ', "has a DOCTYPE"),
        ("b.prj", "298.257223563]", '298.257223563],EXTENSION["PROJ4_GRIDS","other.gsb"]', "names a file"),
        ("esri.json", '"wkid"', '"wkt": "+init=other:1", "wkid"', "names a file"),
    ],
)
def test_a_map_that_links_to_another_file_is_refused(tmp_path, name, old, new, cause):
    path = sample(tmp_path, name.replace(".prj", ".shp"))
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    with pytest.raises(BadFile, match=cause):
        read_map(path)


def test_a_geopackage_whose_system_names_a_file_is_refused(tmp_path):
    with closing(sqlite3.connect(path := sample(tmp_path, "b.gpkg"))) as database, database:
        database.execute("update gpkg_spatial_ref_sys set definition = '+init=other:1' where srs_id = 32635")
    with pytest.raises(BadFile, match="names a file"):
        read_map(path)


def damaged(data, rng):
    """The bytes with a few cut, repeated or changed, or with a word or a number replaced by something else."""
    at = rng.randrange(len(data))
    end = at + rng.choice((1, 2, 8, 50))
    word = rng.choice(list(re.finditer(rb'"[^"]*"|-?[\d.]+|\[[^\[\]]*\]|\{[^{}]*\}', data)))
    other = rng.choice(b'null [] {} "" "x" -1 0 1e999 NaN true [[]] [null] 99999999999999999999 "1e999" "nan"'.split())
    changes = [data[:at], data[:at] + data[end:], data[:end] + data[at:], data[:at] + rng.randbytes(2) + data[at + 2 :]]
    return rng.choice(changes + [data[: word.start()] + other + data[word.end() :]] * 8)


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith((".shp", ".gpkg", ".fgb"))])
def test_a_damaged_map_is_read_or_refused(tmp_path, name):
    path, rng = sample(tmp_path, name), random.Random(name)
    data = path.read_bytes()
    for _ in range(60):
        path.write_bytes(damaged(data, rng))
        with suppress(BadFile):
            read_map(path, report=Report(skip_invalid=True))
