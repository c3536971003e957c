"""`emfwatch import buildings` on a generated city of 200,000 OpenStreetMap buildings, in each of three formats."""

import json
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

import osmium
from osmium.osm.mutable import Node, Way

from benchmarks.importing import empty_registry, timed_import

_BUILDINGS = 200_000
_RARE_TAGS = 600
# An outline with eight corners, in steps of about 5 m.
_PLAN = ((0, 0), (4, 0), (4, 1), (3, 1), (3, 2), (1, 2), (1, 1), (0, 1))

_Corners = list[tuple[float, float]]
_Tags = dict[str, str]


def run() -> Iterator[str]:
    """Times each import into an empty registry."""
    for name, write in (("city.geojson", _write_geojson), ("city.osm", _write_osm), ("city.osm.pbf", _write_osm)):
        with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder, empty_registry(Path(folder, "data")) as paths:
            write(path := Path(folder, name))
            elapsed, figures = timed_import("buildings", path, paths, f"buildings: {_BUILDINGS} added")
            yield f"{name}, {path.stat().st_size / 2**20:.0f} MB: {elapsed:.1f} s; {figures}"


def _city() -> Iterator[tuple[_Corners, _Tags, _Tags]]:
    """Each building's corners and tags, and the tags of its first corner, which in every fifth is an entrance."""
    rng = random.Random(1)
    for number in range(_BUILDINGS):
        west, south = 27.4 + number % 500 * 6e-4, 53.8 + number // 500 * 4e-4
        tags = {
            "building": rng.choice(("yes", "house", "apartments", "garages")),
            "addr:city": "Минск",
            "addr:street": f"улица {number // 100}",
            "addr:housenumber": str(number % 100),
            "building:levels": str(rng.randint(1, 16)),
        }
        tags |= {"height": f"{rng.uniform(48, 60):.1f}"} if number % 10 == 0 else {}
        tags |= {f"tag:{rng.randrange(_RARE_TAGS)}": f"value {rng.randrange(10**6)}" for _ in range(rng.randrange(9))}
        corners = [(round(west + x * 8e-5, 7), round(south + y * 5e-5, 7)) for x, y in _PLAN]
        yield corners, tags, {"entrance": "main"} if number % 5 == 0 else {}


def _write_geojson(path: Path) -> None:
    """Writes the city as overpass-turbo exports it, with a line for each number."""

    def feature(code: str, tags: _Tags, kind: str, coordinates: object) -> str:
        members = {"properties": {"@id": code} | tags, "geometry": {"type": kind, "coordinates": coordinates}}
        return json.dumps({"type": "Feature", **members, "id": code}, indent=4, ensure_ascii=False)

    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "generator": "overpass-turbo", "features": [')
        for number, (corners, tags, entrance) in enumerate(_city(), 1):
            file.write("," * (number > 1) + feature(f"way/{number}", tags, "Polygon", [[*corners, corners[0]]]))
            file.write("," + feature(f"node/{number}", entrance, "Point", corners[0]) if entrance else "")
        file.write("]}")


def _write_osm(path: Path) -> None:
    """Writes the city as XML or PBF, by the path's ending."""
    with osmium.SimpleWriter(path) as writer:
        for number, (corners, _, entrance) in enumerate(_city(), 1):
            for index, corner in enumerate(corners):
                writer.add_node(Node(id=number * len(_PLAN) + index, location=corner, tags={} if index else entrance))
        for number, (_, tags, _) in enumerate(_city(), 1):
            nodes = range(number * len(_PLAN), (number + 1) * len(_PLAN))
            writer.add_way(Way(id=number, nodes=[*nodes, nodes[0]], tags=tags))
