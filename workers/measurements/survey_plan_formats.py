"""A survey plan as a form to fill in, as GeoJSON, and as GPX."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from xml.etree import ElementTree

from exposure.measurement.survey_plans import SurveyPoint
from exposure.regulations.rules import RuleSet
from registry_schema.models.base import Json

FORM_COLUMNS = (
    *("site", "point", "route", "bearing_deg", "distance_m", "building", "storey", "latitude", "longitude"),
    *("height_m", "frequency_mhz", "service", "predicted_quotient"),
    *("reading_1", "reading_2", "reading_3", "unit", "axis", "minutes", "power_fraction", "beam_stopped"),
    *("protocol", "measured_on", "instrument", "certificate", "certificate_until"),
    *("instrument_from_mhz", "instrument_to_mhz", "uncertainty_db"),
)
_NOT_IN_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def summary(stop: SurveyPoint, rules: RuleSet) -> Json:
    readings = [
        f"{frequency_mhz:g} MHz at {'' if service == 'cellular' else 'the worst height up to '}"
        + ", ".join(f"{height_m:g}" for height_m in stop.heights_m(service, rules))
        + " m"
        for frequency_mhz, service in stop.bands
    ]
    return _rounded(stop) | {"readings": readings}


def as_form(site: str, stops: Sequence[SurveyPoint], rules: RuleSet) -> Iterator[Json]:
    """One row for each point, band and height, in the columns of a protocol."""
    for stop in stops:
        for frequency_mhz, service in stop.bands:
            for height_m in stop.heights_m(service, rules):
                what = {"site": site, "height_m": height_m, "frequency_mhz": frequency_mhz, "service": service}
                yield dict.fromkeys(FORM_COLUMNS) | _rounded(stop) | what


def as_geojson(site: str, stops: Sequence[SurveyPoint], rules: RuleSet) -> Json:
    def feature(kind: str, coordinates: object, properties: Json) -> Json:
        geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
        return {"type": "Feature", "properties": {"site": site, "rules": rules.name} | properties, "geometry": geometry}

    points = [feature("Point", _position(stop), summary(stop, rules)) for stop in stops]
    lines = [
        feature("LineString", [_position(stop) for stop in along], {"route": route})
        for route, along in _routes(stops).items()
        if len(along) > 1
    ]
    return {"type": "FeatureCollection", "features": points + lines}


def as_gpx(site: str, stops: Sequence[SurveyPoint], rules: RuleSet) -> str:
    def text(parent: ElementTree.Element, tag: str, words: str) -> None:
        ElementTree.SubElement(parent, tag).text = _NOT_IN_XML.sub(" ", words)

    def point(parent: ElementTree.Element, tag: str, stop: SurveyPoint) -> None:
        element = ElementTree.SubElement(parent, tag, lat=f"{stop.latitude:.7f}", lon=f"{stop.longitude:.7f}")
        where = [f"building {stop.building}"] * bool(stop.building) + [f"storey {stop.storey}"] * bool(stop.storey)
        predicted = f"predicted {stop.predicted_quotient:.3g} of the limit"
        text(element, "name", stop.point)
        text(element, "desc", "; ".join([*where, *summary(stop, rules)["readings"], predicted]))

    root = ElementTree.Element("gpx", version="1.1", creator="emfwatch", xmlns="http://www.topografix.com/GPX/1/1")
    text(ElementTree.SubElement(root, "metadata"), "name", f"Survey of site {site} under rule set {rules.name}")
    for stop in filter(_position, stops):
        point(root, "wpt", stop)
    for name, along in _routes(stops).items():
        text(route := ElementTree.SubElement(root, "rte"), "name", name)
        for stop in along:
            point(route, "rtept", stop)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode")


def _rounded(stop: SurveyPoint) -> Json:
    values = {name: value for name, value in asdict(stop).items() if name != "bands"}
    if (position := _position(stop)) and stop.predicted_quotient is not None:
        values |= {"longitude": position[0], "latitude": position[1]}
        values["predicted_quotient"] = float(f"{stop.predicted_quotient:.4g}")
    return values


def _position(stop: SurveyPoint) -> list[float]:
    return [round(part, 7) for part in (stop.longitude, stop.latitude) if part is not None]


def _routes(stops: Sequence[SurveyPoint]) -> dict[str, list[SurveyPoint]]:
    routes = defaultdict(list)
    for stop in stops:
        if stop.route:
            routes[stop.route].append(stop)
    return routes
