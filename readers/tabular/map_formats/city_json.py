"""Reads the buildings of CityJSON and of its sequences, for which GDAL has no reader.

Each building, or each part of one that has parts, becomes its outline seen from above, with the height of its top over
the building's lowest point.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.model.geodesy import Floats
from readers.files.messages import Message
from readers.tabular.map_formats.features import DRAWN_HEIGHT, MALFORMED, Features
from readers.tabular.map_formats.z_ranges import z_range
from readers.values.coordinates import epsg_code

_BUILDING_TYPES = ("Building", "BuildingPart")
# For each type of geometry, the levels of lists above its surfaces.
_DEPTHS = {"MultiSurface": 1, "CompositeSurface": 1, "Solid": 2, "MultiSolid": 3, "CompositeSolid": 3}
# A surface that covers less ground than this share of the largest is a wall.
_WALL_SHARE = 1e-6

# The corners of its outer ring, and those of each hole.
_Surface = list[Floats]


class CityModel:
    """One city model. `header` is its first document, whose scale and system hold for those that follow."""

    def __init__(self, header: dict[str, Any], features: Features) -> None:
        self._features, self._transform = features, header.get("transform") or {}
        metadata = header.get("metadata")
        system = metadata.get("referenceSystem") if isinstance(metadata, dict) else None
        features.origin = "city_model"
        features.system = epsg_code(str(system)) if system and not features.mapping.crs else None

    def add(self, document: dict[str, Any]) -> None:
        """Adds the buildings of one document, and counts its other objects as passed over."""
        try:
            vertices = np.array(document.get("vertices", []), float).reshape(-1, 3)
            with np.errstate(all="ignore"):
                vertices *= np.array(self._transform.get("scale", 1), float)
                vertices += np.array(self._transform.get("translate", 0), float)
            objects = document["CityObjects"]
            buildings = {code: each for code, each in objects.items() if each["type"] in _BUILDING_TYPES}
            families: dict[str, list[str]] = {}
            for code in buildings:
                families.setdefault(_ancestors(code, buildings)[-1], []).append(code)
            attributes = {code: dict(each.get("attributes") or {}) for code, each in buildings.items()}
            children = {code: set(each.get("children") or ()) for code, each in buildings.items()}
        except MALFORMED as error:
            raise ValueError(Message("is not valid CityJSON: {detail}", detail=str(error))) from None
        self._features.passed_over += len(objects) - len(buildings)
        for root, codes in families.items():
            models = {code: _surfaces_of(buildings[code], vertices) for code in codes}
            # A part with no shape and no parts of its own still stands somewhere, unless the whole is drawn.
            if not models[root]:
                models |= {code: Message("is missing") for code in codes if not (models[code] or children[code])}
            self._add_building(root, models, attributes)

    def _add_building(self, root: str, models: dict[str, list[_Surface] | str], attributes: dict[str, Any]) -> None:
        """Adds the building `root`, given the surfaces of itself and of each of its parts."""
        ranges = {
            code: z_range(np.concatenate([surface[0] for surface in model]))
            for code, model in models.items()
            if model and isinstance(model, list)
        }
        bodies = {code: z for code, z in ranges.items() if z.is_body}
        outlines = {code: _outline(model) for code, model in models.items() if model} or {root: Message("is missing")}
        if root not in bodies and _is_covered(outlines.get(root), [outlines[code] for code in bodies]):
            del outlines[root]
        self._features.passed_over += len(models) - len(outlines)
        base = min((z.low for z in bodies.values()), default=0)
        tallest = max(bodies, key=lambda code: bodies[code].high, default=None)
        for code, outline in outlines.items():
            height = round(bodies[code].high - base, 3) if code in bodies else None
            # The height and the storeys of a whole building are those of its tallest part.
            inherited = attributes[root] if code not in bodies or code == tallest else {}
            self._features.add(inherited | attributes[code] | {"building": code, DRAWN_HEIGHT: height}, outline)


def _ancestors(code: str, buildings: dict[str, Any]) -> list[str]:
    """The object, its parent, and so on up to the whole building."""
    line = [code]
    while (parent := next(iter(buildings[line[-1]].get("parents") or ()), None)) in buildings and parent not in line:
        line.append(parent)
    return line


def _surfaces_of(building: dict[str, Any], vertices: Floats) -> list[_Surface] | str:
    """The surfaces of an object's most detailed geometry, or else a text that says what is wrong with it."""
    try:
        geometries = [each for each in building.get("geometry") or () if each["type"] in _DEPTHS]
        if building.get("geometry") and not geometries:
            return Message("must be a Polygon or a MultiPolygon")
        finest = max((float(each.get("lod", 0)) for each in geometries), default=0)
        surfaces = [
            [vertices[np.array(ring, np.uint32)].reshape(len(ring), 3) for ring in surface]
            for each in geometries
            if float(each.get("lod", 0)) == finest
            for surface in _flattened(each["boundaries"], _DEPTHS[each["type"]])
        ]
        if not all(surface and all(len(ring) and np.isfinite(ring).all() for ring in surface) for surface in surfaces):
            return Message("has a surface whose corners cannot be read")
    except MALFORMED as error:
        return Message("is malformed: {detail}", detail=str(error))
    return surfaces


def _flattened(lists: Any, depth: int) -> Iterator[Any]:
    for item in lists:
        yield from _flattened(item, depth - 1) if depth > 1 else (item,)


def _outline(surfaces: list[_Surface] | str) -> BaseGeometry | str:
    """The ground that the surfaces cover."""
    if isinstance(surfaces, str):
        return surfaces
    plans = [
        shapely.Polygon(outer[:, :2], [hole[:, :2] for hole in holes if len(hole) > 2])
        for outer, *holes in surfaces
        if len(outer) > 2
    ]
    try:
        with np.errstate(all="ignore"):
            areas = shapely.area(shapely.make_valid(plans, method="structure", keep_collapsed=False))
            level = [plan for plan, area in zip(plans, areas, strict=True) if area > _WALL_SHARE * areas.max()]
            return shapely.union_all(shapely.make_valid(level, method="structure", keep_collapsed=False))
    except MALFORMED as error:
        return Message("is malformed: {detail}", detail=str(error))


def _is_covered(outline: BaseGeometry | str | None, parts: list[BaseGeometry | str]) -> bool:
    """Whether a building's parts stand on nearly all of its outline."""
    if not isinstance(outline, BaseGeometry):
        return False
    covered = shapely.union_all([part for part in parts if not isinstance(part, str)])
    return (outline & covered).area > 0.9 * outline.area
