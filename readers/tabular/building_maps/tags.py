"""Knows the tags of OpenStreetMap and the fields of Overture: which features are buildings, and what they are."""

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

import shapely

from exposure.model.records import STOREY_M, Building
from readers.tabular.building_maps.height_cells import size_of
from readers.tabular.building_maps.height_columns import LEAST_STOREY_M
from readers.tabular.gis_files import OSM_IDS, Layer
from readers.tabular.mappings import FileMapping

# Whose words the properties are in. "plain" is a table's columns.
Vocabulary = Literal["plain", "openstreetmap", "overture", "city_model"]

# The keys that only OpenStreetMap's files have, and common values of `building`.
_OSM_KEYS = {*OSM_IDS, "building:levels", "building_l", "building:part", "amenity"}
_OSM_KINDS = {"yes", "residential", "apartments", "house", "detached", "school", "commercial", "industrial", "garages"}
_OVERTURE_KEYS = {"theme", "sources", "has_parts", "is_underground"}
# Our `use` for each kind of building that is not protected.
_UNINHABITED = {
    "garage": "garage",
    "garages": "garage",
    "carport": "garage",
    "parking": "parking",
    "warehouse": "warehouse",
}
# The keys of an area that is no building. The last marks a mere member of a relation.
_OTHER_KINDS = (
    *("landuse", "natural", "water", "waterway", "highway", "railway", "aeroway", "barrier", "boundary", "place"),
    *("leisure", "@relations"),
)
# An area with one of these as its `amenity` is a place to protect, whatever else it is tagged as.
_PROTECTED_GROUNDS = ("school", "kindergarten", "childcare", "college", "university", "hospital", "clinic")
# Further keys whose value is a use, and those that show by being there that people stay in a building.
_USE_KEYS = ("building:part", "building:use")
_OCCUPANT_KEYS = ("building:flats", "shop", "office", "tourism", "leisure", "healthcare")
_HEIGHT_KEYS = ("height", "height_m", "floors", "building:levels")
# A point or a line this close to an outline, about a metre, belongs to that building.
_NEAR_DEG = 1e-5


def vocabulary_of(layer: Layer, mapping: FileMapping) -> Vocabulary:
    """Whose words a layer's properties are in. In OpenStreetMap's, `building` is a kind of building and not a code."""
    keys = set(layer.keys)
    if layer.origin == "city_model":
        return "city_model"
    if "building" not in mapping.columns and (layer.origin == "openstreetmap" or _has_osm_tags(layer)):
        return "openstreetmap"
    is_overture = keys & _OVERTURE_KEYS and keys & {"class", "subtype", "num_floors"} and "building" not in keys
    return "overture" if is_overture else "plain"


def _has_osm_tags(layer: Layer) -> bool:
    values = [str(tags["building"]) for tags in layer.properties if tags.get("building")]
    if _OSM_KEYS.isdisjoint(layer.keys):
        return "yes" in values or (len(set(values)) < len(values) and not _OSM_KINDS.isdisjoint(values))
    return not values or sum(bool(re.fullmatch(r"[a-z_;]+", value)) for value in values) > len(values) / 2


def in_our_words(tags: dict[str, Any], vocabulary: Vocabulary, mapping: FileMapping) -> dict[str, Any]:
    """One feature's properties, with our `building`, `use`, `name` and `address` made from those of its source."""
    if vocabulary == "openstreetmap":
        return _from_openstreetmap(tags, mapping)
    if vocabulary == "overture":
        return _from_overture(tags, mapping)
    return tags


def _from_openstreetmap(tags: dict[str, Any], mapping: FileMapping) -> dict[str, Any]:
    properties = _without(tags, (*OSM_IDS, "amenity", "building", "building:part", "other_tags"), mapping)
    properties["building"] = next((tags[key] for key in OSM_IDS if tags.get(key)), None)
    properties["use"] = properties.get("use") or _use_of(tags)
    if tags.get("addr:street") and not properties.get("address"):
        properties["address"] = f"{properties.pop('addr:street')} {properties.pop('addr:housenumber', None) or ''}"
    return properties


def _use_of(tags: Mapping[str, Any]) -> str | None:
    """The use that OpenStreetMap's tags give. It is an unprotected one only if no tag shows another."""
    kinds = [str(tags[key]) for key in ("amenity", "building") if tags.get(key) not in (None, "", "yes")]
    # A car park under a building, or on it, says nothing of the building.
    is_car_park_apart = tags.get("amenity") == "parking" and tags.get("parking") in ("underground", "rooftop")
    if is_car_park_apart and is_tagged_building(tags):
        kinds.remove("parking")
    if kinds:
        kinds += [str(tags[key]) for key in _USE_KEYS if tags.get(key) not in (None, "", "yes", "no")]
        kinds += [key.removeprefix("building:") for key in _OCCUPANT_KEYS if tags.get(key) not in (None, "", "no", "0")]
    # Flats over a car park are homes.
    uses = [kind for kind in kinds if kind not in _UNINHABITED] or [_UNINHABITED[kind] for kind in kinds]
    return next(iter(uses), None)


def _from_overture(tags: dict[str, Any], mapping: FileMapping) -> dict[str, Any]:
    # In a part, `building_id` is that of the whole building.
    properties = _without(tags, ("class", "names", "names.primary", "building_id"), mapping)
    if isinstance(names := tags.get("names"), str):
        with suppress(ValueError, RecursionError):
            names = json.loads(names)
    name, kind = names.get("primary") if isinstance(names, dict) else tags.get("names.primary"), tags.get("class")
    properties["name"] = properties.get("name") or name
    properties["use"] = properties.get("use") or _UNINHABITED.get(str(kind), kind)
    return properties


def _without(tags: dict[str, Any], keys: Collection[str], mapping: FileMapping) -> dict[str, Any]:
    return {key: value for key, value in tags.items() if key not in keys or key in mapping.columns.values()}


def is_tagged_building(tags: Mapping[str, Any]) -> bool:
    """Whether OpenStreetMap's tags say that a feature is a building or a part of one."""
    return any(tags.get(key) not in (None, "", "no", "entrance") for key in ("building", "building:part"))


def other_features(layer: Layer) -> set[int]:
    """The indexes of those features of an export of OpenStreetMap that are not the outline of a building."""
    others = layer.points_and_lines()
    if set(OSM_IDS).isdisjoint(layer.keys):
        return others
    untagged = [index for index, tags in enumerate(layer.properties) if not is_tagged_building(tags)]
    if layer.origin == "openstreetmap":
        return others | {index for index in untagged if not layer.properties[index].get("building:levels")}
    # Somebody has chosen these features, and may have meant each as a place to protect.
    if len(untagged) == len(layer.properties):
        return others
    return others | {index for index in untagged if _is_of_another_kind(layer.properties[index])}


def _is_of_another_kind(tags: Mapping[str, Any]) -> bool:
    if any(tags.get(key) not in (None, "") for key in _HEIGHT_KEYS) or tags.get("leisure") == "playground":
        return False
    is_other = tags.get("building") == "no" or any(map(tags.get, _OTHER_KINDS))
    return is_other and tags.get("amenity") not in _PROTECTED_GROUNDS


def without_outlines(layer: Layer, others: Collection[int], buildings: Sequence[Building]) -> Iterator[int]:
    """The indexes of those `others` that are tagged as buildings, and that none of these buildings stands for."""
    ids = {str(tags.get("@id")) for tags in layer.properties} if "@relations" in layer.keys else set()
    tagged = {index: tags for index in sorted(others) if (tags := _building_tags(layer.properties[index], ids))}
    tree = shapely.STRtree([building.footprint for building in buildings] if tagged else [])
    for index, tags in tagged.items():
        if isinstance(shape := layer.shapes[index], str) or shape.is_empty:
            continue
        # Several points are what is left of a broken outline, and may all be on a neighbour's wall.
        if isinstance(shape, shapely.MultiPoint) or not shape.is_valid:
            yield index
            continue
        near = tree.query(shape, "dwithin", _NEAR_DEG)
        is_covered = shapely.union_all(shapely.buffer(tree.geometries[near], _NEAR_DEG)).covers(shape)
        least_m = max(
            size_of(str(tags.get("height")), is_floors=False) or 0,
            (size_of(str(tags.get("building:levels")), is_floors=True) or 0) * LEAST_STOREY_M,
        )
        # An outline with a lower height does not stand for it.
        if not is_covered or all((buildings[each].stated_height_m or math.inf) + STOREY_M < least_m for each in near):
            yield index


def _building_tags(tags: Mapping[str, Any], ids: Collection[str]) -> Mapping[str, Any] | None:
    """The tags that make a feature a building: its own, or those of a relation that is not among the file's `ids`."""
    if is_tagged_building(tags):
        return tags
    for membership in relations if isinstance(relations := tags.get("@relations"), list) else ():
        match membership:
            case {"role": "outer" | "outline" | "", "rel": number, "reltags": dict(whole)}:
                if is_tagged_building(whole) and f"relation/{number}" not in ids:
                    return whole
    return None
