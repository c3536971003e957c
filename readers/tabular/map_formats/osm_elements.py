"""Makes features of OpenStreetMap's nodes, ways and relations, from PBF, XML or the JSON of Overpass.

GDAL's reader is not used. It leaves out, in silence, a relation that is broken or cut by the edge of an extract, and
the corners of a way whose nodes are missing. Nor can it read what Overpass writes, where ways come before their nodes.
"""

from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from exposure.model.geodesy import Floats
from readers.files import limits
from readers.files.messages import Message
from readers.tabular.map_formats.features import MALFORMED, Features, require_within_limit

_NOWHERE = (np.nan, np.nan)
# What Overpass may add to its answer, besides the map.
_DERIVED_KINDS = ("area", "count")


class OsmElements:
    """Gathers elements in any order. `finish` then adds a feature for each that has tags.

    A closed way or a multipolygon is a polygon. One that lacks a part is given as the points that are known of it.
    """

    def __init__(self, features: Features) -> None:
        self._features = features
        self._node_ids, self._node_places = array("q"), array("d")
        # Each way's nodes by their ids, or its corners if it came with them.
        self._ways: dict[int, array[int] | Floats] = {}
        # Each relation's ways.
        self._relations: dict[int, list[int]] = {}
        self._centres: dict[tuple[str, int], tuple[float, float]] = {}
        self._tags: dict[tuple[str, int], dict[str, Any]] = {}

    def add_node(self, number: int, longitude: float, latitude: float) -> None:
        if len(self._node_ids) >= limits.OSM_NODES:
            raise ValueError(
                Message("has more than {limit:,} nodes, which is the limit; split it", limit=limits.OSM_NODES)
            )
        self._node_ids.append(number)
        self._node_places.extend((longitude, latitude))

    def add_way(self, number: int, nodes: Iterable[int]) -> None:
        require_within_limit(len(self._ways))
        if (ids := array("q", nodes)) and not isinstance(self._ways.get(number), np.ndarray):
            self._ways[number] = ids

    def add_relation(self, number: int, ways: list[int]) -> None:
        self._relations[number] = ways or self._relations.get(number, [])

    def add_tags(self, kind: str, number: int, tags: Mapping[str, Any]) -> None:
        require_within_limit(len(self._tags))
        self._tags[kind, number] = self._features.compact(tags)

    def add_json(self, element: Any) -> None:
        """Adds an element in the form in which Overpass writes JSON. Raises ValueError if it is malformed."""
        try:
            if (kind := element["type"]) in _DERIVED_KINDS:
                return
            if kind not in ("node", "way", "relation"):
                raise ValueError(Message("has an element of the unknown type {kind!r}", kind=str(kind)[:60]))
            number = np.int64(element["id"]).item()
            if kind == "node" and "lat" in element:
                self.add_node(number, *_place(element))
            elif kind == "way":
                self.add_way(number, map(int, element.get("nodes", ())))
                self._add_corners(number, element)
            elif kind == "relation":
                ways = [member for member in element.get("members", ()) if member["type"] == "way"]
                self.add_relation(number, [int(way["ref"]) for way in ways])
                for way in ways:
                    self._add_corners(int(way["ref"]), way)
            if "center" in element:
                self._centres[kind, number] = _place(element["center"])
            if tags := element.get("tags"):
                self.add_tags(kind, number, tags)
        except MALFORMED as error:
            if error.args and isinstance(error.args[0], Message):
                raise
            cause = Message("has a malformed element, {start}: {detail}", start=str(element)[:60], detail=str(error))
            raise ValueError(cause) from None

    def _add_corners(self, number: int, way: Mapping[str, Any]) -> None:
        if any(corners := way.get("geometry", ())):
            self._ways[number] = np.array([_place(corner) if corner else _NOWHERE for corner in corners])

    def finish(self) -> None:
        """Adds the features, in the order in which their tags came."""
        if self._tags or self._node_ids:
            self._features.origin = "openstreetmap"
        # A last id that no node has gives every search somewhere to end.
        self._node_ids.append(np.iinfo(np.int64).max)
        self._node_places.extend(_NOWHERE)
        order = np.argsort(self._node_ids, kind="stable")
        self._sorted_ids = np.asarray(self._node_ids)[order]
        self._sorted_places = np.asarray(self._node_places).reshape(-1, 2)[order]
        for kind, number in list(self._tags):
            tags = self._tags.pop((kind, number))
            self._features.add({"@id": f"{kind}/{number}"} | tags, self._shape(kind, number, tags))

    def _shape(self, kind: str, number: int, tags: Mapping[str, Any]) -> BaseGeometry | str:
        if kind == "node":
            lines = [self._places([number])]
        else:
            lines = [self._corners(way) for way in ([number] if kind == "way" else self._relations[number])]
        corners = np.concatenate(lines) if lines else np.array([_NOWHERE])
        is_known = np.isfinite(corners).all(axis=1)
        if not is_known.any():
            centre = self._centres.get((kind, number))
            return shapely.Point(centre) if centre else Message("has no coordinates; ask Overpass for `out geom`")
        if kind == "node":
            return shapely.Point(corners[0])
        if not is_known.all() or min(map(len, lines)) < 2:
            return shapely.MultiPoint(corners[is_known])
        if kind == "way":
            is_closed = len(corners) > 3 and (corners[0] == corners[-1]).all()
            return shapely.Polygon(corners) if is_closed else shapely.LineString(corners)
        outline = shapely.MultiLineString(lines)
        if tags.get("type") not in ("multipolygon", "boundary"):
            return outline
        ends = Counter(tuple(line[end]) for line in lines for end in (0, -1))
        if any(count % 2 for count in ends.values()) or np.abs(corners).max() > 180:
            return shapely.MultiPoint(corners)
        return shapely.build_area(shapely.union_all(outline))

    def _corners(self, way: int) -> Floats:
        nodes = self._ways.get(way, np.array([_NOWHERE]))
        return nodes if isinstance(nodes, np.ndarray) else self._places(nodes)

    def _places(self, nodes: Sequence[int]) -> Floats:
        """The longitude and latitude of each node; NaN for one that the file lacks."""
        ids = np.asarray(nodes)
        found = self._sorted_ids.searchsorted(ids)
        return np.where((self._sorted_ids[found] == ids)[:, None], self._sorted_places[found], np.nan)


def _place(element: Mapping[str, Any]) -> tuple[float, float]:
    return float(element["lon"]), float(element["lat"])


def require_complete(remark: str) -> None:
    """Raises ValueError if Overpass remarks that it gave up, since it then writes only what it has found so far."""
    if "error" in remark:
        raise ValueError(Message("is incomplete, since Overpass stopped early: {remark}", remark=remark.strip()[:200]))
