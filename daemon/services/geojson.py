"""Writes zones and buildings as GeoJSON features (RFC 7946). It needs no database, so `emfwatch calc` uses it too."""

import shapely

from exposure.model.records import Zone
from registry_schema.models.base import Json


def feature(geometry: object, **properties: object) -> Json:
    """A feature with a geometry that is GeoJSON already."""
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def zone_feature(site: str, zone: Zone, rules_name: str) -> Json:
    """One zone, with the code of its site and the name of the rule set under which it was drawn."""
    geometry = shapely.geometry.mapping(zone.shape)
    return feature(geometry, site=site, kind=zone.kind, height_m=zone.height_m, rules=rules_name)
