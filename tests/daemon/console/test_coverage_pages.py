"""Coverage in the console and the API."""

import json

import pytest
import shapely

from tests.support.builders import home, in_metres
from tests.support.console import SCRIPT, id_of


def upload(box, **properties):
    feature = {
        "type": "Feature",
        "properties": properties,
        "geometry": shapely.geometry.mapping(home(box=box).footprint),
    }
    return {"file": ("town.geojson", json.dumps(feature))}


def test_only_a_regulator_declares_coverage_and_the_map_then_shows_it(clients):
    request = {"params": {"kind": "coverage"}, "files": upload((-900, -900, 900, 900))}
    for role in ("operator", "viewer"):
        assert clients.api(role).post("/imports", **request).status_code == 403
    assert clients.api("regulator").post("/imports", **request).json()["result"]["tallies"]["coverage"]["added"] == 1
    [covered] = clients.browser("viewer").get("/map/coverage?south=53&north=55&west=27&east=28").json()["covered"]
    assert in_metres(shapely.geometry.shape(covered["geometry"])).area == pytest.approx(1800**2, rel=1e-3)


def test_a_sites_map_shows_a_hole_until_a_regulator_drops_it(clients):
    town, browser = clients.registry, clients.browser("regulator")

    def shown():
        town.settle()
        coverage = browser.get(f"/sites/{id_of(town, 'site', 'S1')}/map").json()["coverage"]
        land = shapely.union_all([shapely.geometry.shape(feature["geometry"]) for feature in coverage["covered"]])
        return in_metres(land).contains(shapely.Point(0, 0)), [hole["properties"]["name"] for hole in coverage["holes"]]

    files = upload((-10, 30, 10, 42), building=SCRIPT, height_m="tall")
    clients.api("regulator").post("/imports", params={"kind": "buildings", "skip_invalid": True}, files=files)
    assert shown() == (False, [SCRIPT])
    page = browser.get("/imports").text
    assert "town.geojson" in page
    assert SCRIPT not in page
    assert clients.browser("operator").post("/imports/skipped/removal", data={"name": SCRIPT}).status_code == 403
    browser.post("/imports/skipped/removal", data={"name": SCRIPT})
    assert shown() == (True, [])
    assert town.value("SELECT actor FROM change_event ORDER BY id DESC LIMIT 1") == "the-regulator"
