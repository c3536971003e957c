"""Writes small maps in each format, all of the same two buildings."""

import json
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import osmium
import pyogrio.raw
import shapely
from pyproj import Transformer

from readers.buildings import read_building_files
from readers.files.errors import Report
from readers.tabular.mappings import parse_mapping
from tests.support.builders import in_degrees

# In metres. The court is 21 m high, and the block 27 m.
COURT = shapely.box(0, 0, 40, 40) - shapely.box(10, 10, 30, 30)
BLOCK = shapely.box(50, 0, 60, 10)
UTM = "EPSG:32635"


def read_map(path, mapping="", report=None):
    return read_building_files([path], report or Report(), parse_mapping(mapping))


def heights_in(path, mapping="", report=None):
    return [building.stated_height_m for building in read_map(path, mapping, report).buildings]


def on_grid(plan, crs):
    move = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    return shapely.transform(in_degrees(plan), move, interleaved=False)


def feature(properties, plan=BLOCK):
    return {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(in_degrees(plan))}


def write_json(path, *documents, between="\n"):
    path.write_text(between.join(json.dumps(each, ensure_ascii=False) for each in documents), "utf-8")
    return path


def write_features(path, *features):
    return write_json(path, {"type": "FeatureCollection", "features": features})


def write_with_gdal(path, shapes, crs, columns, **options):
    fields = [np.array(cells, object if isinstance(cells[0], str) else None) for cells in columns.values()]
    options.setdefault("geometry_type", "Unknown")
    pyogrio.raw.write(path, shapely.to_wkb(shapes), fields, list(columns), crs=crs, **options)
    return path


def zipped(folder: Path) -> Path:
    """An archive of all the files in a folder."""
    files = sorted(folder.iterdir())
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for file in files:
            archive.write(file, f"Карта/{file.name}")
    return folder / "all.zip"


def osm_elements():
    """As Overpass answers `out body; >; out skel;`, with the tagged elements first and the nodes last."""
    outer, inner, block = (
        shapely.get_coordinates(in_degrees(ring))[:4] for ring in (COURT.exterior, *COURT.interiors, BLOCK.exterior)
    )
    members = [{"type": "way", "ref": way, "role": "inner" if way == 3 else "outer"} for way in (1, 2, 3)]
    tags = {"type": "multipolygon", "building": "yes", "height": "21"}
    return [
        {"type": "way", "id": 4, "nodes": [9, 10, 11, 12, 9], "tags": {"building": "house", "building:levels": "9"}},
        {"type": "way", "id": 5, "nodes": [1, 9], "tags": {"highway": "service", "maxheight": "3.5"}},
        {"type": "way", "id": 6, "nodes": [1, 3, 10, 1], "tags": {"amenity": "parking"}},
        {"type": "relation", "id": 1, "members": members, "tags": tags},
        {"type": "way", "id": 1, "nodes": [1, 2, 3]},
        {"type": "way", "id": 2, "nodes": [1, 4, 3]},
        {"type": "way", "id": 3, "nodes": [5, 6, 7, 8, 5]},
        *(
            {"type": "node", "id": number, "lon": lon, "lat": lat}
            | ({"tags": {"entrance": "yes"}} if number == 9 else {})
            for number, (lon, lat) in enumerate(np.concatenate([outer, inner, block]).round(7).tolist(), 1)
        ),
    ]


def with_geometry(elements):
    """The tagged elements as Overpass answers `out geom;`."""
    places = {each["id"]: {"lon": each["lon"], "lat": each["lat"]} for each in elements if each["type"] == "node"}
    ways = {each["id"]: [places[node] for node in each["nodes"]] for each in elements if each["type"] == "way"}
    for each in elements:
        for way in [each] if each["type"] == "way" else each.get("members", ()):
            way["geometry"] = ways[way.get("ref") or way["id"]]
    return [each for each in elements if "tags" in each]


def write_osm_xml(path, elements):
    def child(parent, name, values):
        plain = {key: str(value) for key, value in values.items() if not isinstance(value, list | dict)}
        element = ElementTree.SubElement(parent, name, plain)
        for node in values.get("geometry") or [{"ref": node} for node in values.get("nodes", ())]:
            child(element, "nd", node)
        for member in values.get("members", ()):
            child(element, "member", member)
        for key, value in values.get("tags", {}).items():
            child(element, "tag", {"k": key, "v": value})

    root = ElementTree.Element("osm", version="0.6")
    for element in elements:
        child(root, element["type"], {key: value for key, value in element.items() if key != "type"})
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)
    return path


def write_pbf(path, elements):
    source = write_osm_xml(path.with_name("source.osm"), elements)
    with osmium.SimpleWriter(path) as writer:
        for element in osmium.FileProcessor(source):
            writer.add(element)
    source.unlink()
    return path


def prism(plan, low, high, vertices):
    """A CityJSON solid over a plan in metres. Its corners are added to `vertices`, in millimetres."""
    floor, roof, walls = [], [], []
    for ring in shapely.get_rings(on_grid(plan, UTM)):
        first, count = len(vertices), len(ring.coords) - 1
        vertices += [[round(1000 * each) for each in (x, y, z)] for z in (low, high) for x, y in ring.coords[:-1]]
        floor.append(list(range(first, first + count)))
        roof.append([corner + count for corner in floor[-1]])
        walls += [[[a, b, b + count, a + count]] for a, b in zip(floor[-1], [*floor[-1][1:], first], strict=True)]
    return {"type": "Solid", "lod": "1.2", "boundaries": [[floor, roof, *walls]]}


def city_model(objects, vertices):
    return {
        "type": "CityJSON",
        "version": "2.0",
        "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/32635"},
        "transform": {"scale": [0.001] * 3, "translate": [0, 0, 200]},
        "CityObjects": objects,
        "vertices": vertices,
    }


def _city_json(path, is_sequence):
    vertices, objects, lines = [], {}, [city_model({}, [])]
    for code, plan, height in (("court", COURT, 21), ("block", BLOCK, 27)):
        vertices = [] if is_sequence else vertices
        objects[code] = {"type": "Building", "geometry": [prism(plan, 5, 5 + height, vertices)]}
        lines.append(
            {"type": "CityJSONFeature", "id": code, "CityObjects": {code: objects[code]}, "vertices": vertices}
        )
    return write_json(path, *(lines if is_sequence else [city_model(objects, vertices)]))


def _esri_json(path):
    features = [
        {
            "attributes": attributes,
            "geometry": {"rings": shapely.geometry.mapping(on_grid(plan, "EPSG:3857").normalize())["coordinates"]},
        }
        for plan, attributes in ((COURT, {"HEIGHT": 21}), (BLOCK, {"floors": 9}))
    ]
    return write_json(path, {"features": features, "spatialReference": {"wkid": 102100, "latestWkid": 3857}})


def _through_gdal(path, crs=UTM, **options):
    return write_with_gdal(path, [on_grid(COURT, crs), on_grid(BLOCK, crs)], crs, {"floors": [7, 9]}, **options)


_FEATURES = [feature({"height": 21}, COURT), feature({"floors": 9})]
# For the name of each sample, the function that writes it at a path.
SAMPLES = {
    "b.geojson": lambda path: write_features(path, *_FEATURES),
    "b.geojsonl": lambda path: write_json(path, *_FEATURES),
    "b.geojsons": lambda path: write_json(path, *_FEATURES, between="\n\x1e"),
    "esri.json": _esri_json,
    "b.city.json": lambda path: _city_json(path, is_sequence=False),
    "b.city.jsonl": lambda path: _city_json(path, is_sequence=True),
    "overpass.json": lambda path: write_json(path, {"version": 0.6, "elements": osm_elements()}),
    "geom.json": lambda path: write_json(path, {"version": 0.6, "elements": with_geometry(osm_elements())}),
    "b.osm": lambda path: write_osm_xml(path, osm_elements()),
    "geom.osm": lambda path: write_osm_xml(path, with_geometry(osm_elements())),
    "b.osm.pbf": lambda path: write_pbf(path, osm_elements()),
    "b.kml": lambda path: _through_gdal(path, "EPSG:4326", driver="KML"),
    "b.tab": lambda path: _through_gdal(path, driver="MapInfo File"),
    "b.mif": lambda path: _through_gdal(path, driver="MapInfo File"),
    "b.fgb": _through_gdal,
    "b.gpkg": _through_gdal,
    "b.shp": _through_gdal,
}
