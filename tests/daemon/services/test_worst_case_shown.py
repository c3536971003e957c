"""Every listing, page, export and notice that gives a building's quotient gives its worst case and doubts too."""

import csv
import html
import json
import re

import pyogrio.raw
import pytest
from python_calamine import CalamineWorkbook
from rich.console import Console

from tests.support.builders import PEAK, antenna, home, row, site, write_buildings, write_csv, write_points
from tests.support.console import id_of

# Tilted 13.5° down, the beam meets the top of a wall 50 m ahead and 12 m lower. A building adds a margin of 0.02.
ON_AXIS = PEAK / (50**2 + 12**2)
LOW_HOME = home(box=(-10, 50, 10, 62), height_m=18.0)


@pytest.fixture
def town(registry):
    """Neither Aster's S1 nor Birch's far site states a tilt. Only its worst case puts HOME over the limit."""
    sites = [
        site("S1", antenna(downtilt_deg=None), operator="Aster"),
        site("BIRCH-SITE", antenna(0, 312, azimuth_deg=180.0, height_m=70.0, downtilt_deg=None), operator="Birch"),
    ]
    registry.add(sites, [LOW_HOME, home("BEHIND", (-10, -162, 10, -150), 6.0)])
    registry.settle()
    return registry


def sites_of(doubts):
    return {doubt["site"] for doubt in doubts} - {None}


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.text)).split())


def test_calc_keeps_its_released_csv_columns_and_its_table_has_the_two_figures_side_by_side(cli, tmp_path):
    antennas = write_csv(tmp_path / "a.csv", row(downtilt_deg=""))
    buildings = write_buildings(tmp_path / "b.geojson", LOW_HOME, home("BEHIND", (-10, -162, 10, -150), 6.0))
    low, _ = rows = list(
        csv.DictReader(cli("calc", antennas, "--buildings", buildings, "--format", "csv").out.splitlines())
    )
    assert list(rows[0]) == [
        *("building", "quotient", "height_m", "storey", "marginal", "roof_quotient", "notes", "methods"),
        *("short_of_far_zone", "all_on_quotient", "worst_case", "doubts"),
    ]
    assert float(low["worst_case"]) == pytest.approx(ON_AXIS + 0.02, abs=0.03)
    assert low["doubts"].startswith("tilt at S1: 1.")
    lines = cli("calc", antennas, "--buildings", buildings).out.splitlines()
    assert lines[0].split()[:3] == ["building", "quotient", "worst_case"]
    [behind] = [line for line in lines if line.startswith("BEHIND")]
    assert ("≤" in behind, " at S1" in behind) == (True, False)
    assert "A worst case marked ≤ is only an upper bound." in lines


def test_a_terminal_of_80_columns_gets_whole_figures_and_the_doubts_below(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("daemon.cli.support.output.Console", lambda **_: Console(width=80))
    antennas = write_csv(tmp_path / "a.csv", row(downtilt_deg=""))
    table = cli("calc", antennas, "--buildings", write_buildings(tmp_path / "b.geojson", LOW_HOME)).out
    assert re.search(r"^HOME +0\.01\d+ +1\.2\d\d +18\.0 +6 +no +far_field +no *\nHOME, doubts: tilt at S1", table, re.M)


def test_a_points_doubt_about_the_ground_names_both_elevations_in_csv(cli, tmp_path):
    antennas = write_csv(tmp_path / "a.csv", row(downtilt_deg=0, ground_elevation_m=220))
    points = write_points(tmp_path / "p.csv", (0, 40, 2))
    [point] = csv.DictReader(cli("calc", antennas, "--points", points, "--format", "csv").out.splitlines())
    assert float(point["worst_case"]) == pytest.approx(PEAK / 40**2, rel=1e-3)
    assert point["doubts"].startswith("ground at S1 (220 m there, ? here): 1.9")


def test_the_command_and_the_api_give_the_same_worst_case_and_name_sites_by_code(clients, cli):
    [listed] = [each for each in cli("buildings", "--format", "json").json if each["building"] == "HOME"]
    [served] = clients.api("regulator").get("/buildings", params={"code": "HOME"}).json()["items"]
    assert listed["quotient"] < 0.1
    assert served["worst_case"] == listed["worst_case"] == pytest.approx(ON_AXIS + PEAK / 262**2 + 0.02, abs=0.04)
    assert sites_of(served["doubts"]) == sites_of(listed["doubts"]) == {"S1", "BIRCH-SITE"}
    assert (served["doubts"][0]["kind"], served["doubts"][0]["settled_by"]) == ("tilt", "tilt")
    schemas = clients.anonymous().get("/api/v1/openapi.json").json()["components"]["schemas"]
    assert schemas["Doubt"]["properties"].keys() == served["doubts"][0].keys()


def test_a_doubt_about_a_removed_site_is_not_taken_for_one_about_distant_sites(town, cli):
    town.sql("DELETE FROM site WHERE code = 'BIRCH-SITE'")
    [listed] = [each for each in cli("buildings", "--format", "json").json if each["building"] == "HOME"]
    assert {doubt["site"] for doubt in listed["doubts"]} == {"S1"}


def test_an_operator_sees_no_doubt_about_anothers_site(clients, town, cli):
    town.change("UPDATE antenna SET height_m = 18, power_w = 50 WHERE height_m = 30")
    # Birch's site alone has this kind of doubt.
    town.change("UPDATE antenna SET v_beamwidth_deg = NULL, h_beamwidth_deg = NULL WHERE height_m = 70")
    browser, ids = clients.browser("operator"), (id_of(town, "site", "S1"), id_of(town, "building", "HOME"))
    task = browser.post("/api/v1/exports", params={"kind": "exposure", "format": "csv"}).json()
    violations = browser.post("/api/v1/exports", params={"kind": "violations", "format": "csv"}).json()
    paths = ["/api/v1/buildings", "/api/v1/violations", f"/sites/{ids[0]}", f"/sites/{ids[0]}/map"]
    paths += [f"/buildings/{ids[1]}", f"/tasks/{task['id']}/file", f"/tasks/{violations['id']}/file"]
    for path in paths:
        reply = browser.get(path)
        assert "HOME" in reply.text, path
        assert not re.search("BIRCH-SITE|beam.widths|either beam width", reply.text), path
    assert "beam_widths at BIRCH-SITE" in cli("violations").out
    notices = cli("notices", "--site", "S1", "--format", "json").json
    [notice] = [each for each in notices if each["kind"] == "violation.predicted"]
    assert notice["facts"]["worst_case"] > notice["facts"]["quotient"] > 1
    assert sites_of(notice["facts"]["doubts"]) <= {"S1"}


def test_a_building_that_only_its_worst_case_puts_over_the_limit_does_not_look_fine(clients, town):
    browser, site_id = clients.browser("operator"), id_of(town, "site", "S1")
    page = text_of(browser.get(f"/buildings/{id_of(town, 'building', 'HOME')}"))
    assert "does not prove this building within the limit" in page
    assert re.search(r"The tilt is not stated.* Site S1 · Accounts for 1\.\d\d · Settled by: the antenna’s tilt", page)
    assert re.search(r"Buildings that may be over the limit .* HOME", text_of(browser.get(f"/sites/{site_id}")))
    browser.headers["Accept-Language"] = "uk"
    first, second = (feature["properties"] for feature in browser.get(f"/sites/{site_id}/map").json()["buildings"])
    assert (first["code"], first["texts"]["worst_case"][:3], first["texts"]["doubts"][:5]) == ("HOME", "1,2", "нахил")
    assert (second["texts"]["worst_case"][:4], second["texts"]["doubts"]) == ("≤\xa00,", "")


def test_the_map_keeps_a_building_that_may_be_over_before_a_nearer_one(clients, town, monkeypatch):
    town.add(buildings=[home("SHED", (-5, -30, 5, -25), 3.0)])
    town.settle()
    monkeypatch.setattr("daemon.services.maps.MAX_BUILDINGS", 1)
    [feature] = clients.browser("viewer").get(f"/sites/{id_of(town, 'site', 'S1')}/map").json()["buildings"]
    assert feature["properties"]["code"] == "HOME"


def test_exposure_is_exported_in_every_format(town, cli, tmp_path):
    [listed] = [each for each in town.listing("buildings") if each.building == "HOME"]
    for form in ("csv", "xlsx", "geojson", "gpkg", "kml"):
        cli("export", "exposure", path := tmp_path / f"exposure.{form}")
        if form == "xlsx":
            names, _, values = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
        else:
            about, _, _, fields = pyogrio.raw.read(path)
            names, values = about["fields"], [field[1] for field in fields]
        exported = dict(zip(names, values, strict=True))
        assert float(exported["worst_case"]) == listed.worst_case
        assert exported["doubts"].startswith("tilt at S1: 1.")


def test_a_violations_worst_case_follows_the_released_columns_and_is_in_its_notice(town, cli, tmp_path):
    town.change("UPDATE antenna SET power_w = 4000 WHERE height_m = 30")
    cli("export", "violations", path := tmp_path / "v.geojson")
    properties = json.loads(path.read_text())["features"][0]["properties"]
    later = "measured_quotient,measured_on,measured_effect,measured_upper_bound,predicted_quotient,place_kind"
    assert list(properties)[-11:] == ["height_m", "rules", "role", "worst_case", "doubts", *later.split(",")]
    assert properties["worst_case"] == pytest.approx(100 * ON_AXIS, rel=0.03)
    assert (
        cli("violations", "--format", "csv").out.splitlines()[0].endswith(f",opened_on,role,worst_case,doubts,{later}")
    )
    for language, words in (("en", "Settled by: the antenna’s tilt."), ("ru", "Наихудший случай по данным реестра: 1")):
        assert words in cli("notices", "--full", "--language", language).out
