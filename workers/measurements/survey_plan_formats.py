"""Writes a survey plan out: as a listing, as a form to fill in, as GeoJSON for a map, and as GPX for a navigator."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from xml.etree import ElementTree

from exposure.measurement.survey_plans import SurveyPoint
from exposure.model.rounding import significant_figure
from exposure.model.serialisation import as_json_value
from exposure.regulations.rules import RuleSet
from registry_schema.models.base import Json

FORM_COLUMNS = (
    *("site", "point", "route", "bearing_deg", "distance_m", "building", "storey", "latitude", "longitude"),
    *("height_m", "frequency_mhz", "service", "predicted_quotient"),
    *("reading_1", "reading_2", "reading_3", "unit", "axis", "minutes", "power_fraction", "beam_stopped"),
    *("protocol", "measured_on", "instrument", "certificate", "certificate_until"),
    *("instrument_from_mhz", "instrument_to_mhz", "uncertainty_db", "lower_limit", "time"),
)
_NOT_IN_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class PointSummary:
    """A survey point as it is listed: its figures rounded, and in words what to read there."""

    point: str
    latitude: float | None
    longitude: float | None
    predicted_quotient: float | None
    route: str | None
    bearing_deg: float | None
    distance_m: float | None
    building: str | None
    storey: int | None
    readings: list[str]


def summarise(point: SurveyPoint, rules: RuleSet) -> PointSummary:
    """The point as a table, a map or a navigator shows it."""
    readings = [
        f"{frequency_mhz:g} MHz at {'' if service == 'cellular' else 'the worst height up to '}"
        + ", ".join(f"{height_m:g}" for height_m in point.heights_m(service, rules))
        + " m"
        for frequency_mhz, service in point.bands
    ]
    longitude, latitude, quotient = point.longitude, point.latitude, point.predicted_quotient
    if (position := _position(point)) and quotient is not None:
        (longitude, latitude), quotient = position, float(significant_figure(quotient, 4))
    return PointSummary(
        point=point.point,
        latitude=latitude,
        longitude=longitude,
        predicted_quotient=quotient,
        route=point.route,
        bearing_deg=point.bearing_deg,
        distance_m=point.distance_m,
        building=point.building,
        storey=point.storey,
        readings=readings,
    )


def as_form(site: str, points: Sequence[SurveyPoint], rules: RuleSet) -> Iterator[dict[str, str | float | None]]:
    """The rows of a CSV form, one for each point, band and height. Filled in, the form is a protocol."""
    for point in points:
        place = {name: value for name, value in asdict(summarise(point, rules)).items() if name in FORM_COLUMNS}
        for frequency_mhz, service in point.bands:
            for height_m in point.heights_m(service, rules):
                yield dict(
                    dict.fromkeys(FORM_COLUMNS) | place,
                    site=site,
                    height_m=height_m,
                    frequency_mhz=frequency_mhz,
                    service=service,
                )


def as_geojson(site: str, points: Sequence[SurveyPoint], rules: RuleSet) -> Json:
    """A FeatureCollection with a point for each survey point, and a line for each route."""

    def feature(kind: str, coordinates: object, properties: Json) -> Json:
        geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
        return {"type": "Feature", "properties": {"site": site, "rules": rules.name} | properties, "geometry": geometry}

    markers = [feature("Point", _position(point), as_json_value(summarise(point, rules))) for point in points]
    lines = [
        feature("LineString", [_position(point) for point in along], {"route": route})
        for route, along in _routes(points).items()
        if len(along) > 1
    ]
    return {"type": "FeatureCollection", "features": markers + lines}


def as_gpx(site: str, points: Sequence[SurveyPoint], rules: RuleSet) -> str:
    """A GPX 1.1 document with a waypoint for each point that has a position, and the routes."""

    def add_text(parent: ElementTree.Element, tag: str, words: str) -> None:
        ElementTree.SubElement(parent, tag).text = _NOT_IN_XML.sub(" ", words)

    def add_point(parent: ElementTree.Element, tag: str, point: SurveyPoint) -> None:
        element = ElementTree.SubElement(parent, tag, lat=f"{point.latitude:.7f}", lon=f"{point.longitude:.7f}")
        where = [f"building {point.building}"] * bool(point.building) + [f"storey {point.storey}"] * bool(point.storey)
        predicted = f"predicted {significant_figure(point.predicted_quotient or 0)} of the limit"
        add_text(element, "name", point.point)
        add_text(element, "desc", "; ".join([*where, *summarise(point, rules).readings, predicted]))

    root = ElementTree.Element("gpx", version="1.1", creator="emfwatch", xmlns="http://www.topografix.com/GPX/1/1")
    add_text(ElementTree.SubElement(root, "metadata"), "name", f"Survey of site {site} under rule set {rules.name}")
    for point in filter(_position, points):
        add_point(root, "wpt", point)
    for name, along in _routes(points).items():
        add_text(route := ElementTree.SubElement(root, "rte"), "name", name)
        for point in along:
            add_point(route, "rtept", point)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode")


def _position(point: SurveyPoint) -> list[float]:
    """Longitude and latitude to about a centimetre, or an empty list if the point has no position."""
    return [round(part, 7) for part in (point.longitude, point.latitude) if part is not None]


def _routes(points: Sequence[SurveyPoint]) -> dict[str, list[SurveyPoint]]:
    """The points of each route in order, by the route's name."""
    routes = defaultdict(list)
    for point in points:
        if point.route:
            routes[point.route].append(point)
    return routes
