"""A building's measured figure leads wherever it is shown, and a low one never hides a predicted excess."""

import csv
import json
import re

import pytest

from tests.support.builders import PEAK, at, home, site
from tests.support.compliance import indoors, outdoors, plan_rows, submit
from tests.support.console import id_of

# FAR is 132 m along the axis of S1: 3138.1 / 132² = 0.18. Birch's antenna is turned away from it.
FAR = home("FAR", (-10, 132, 10, 144))
CALCULATED = pytest.approx(PEAK / 132**2, rel=0.02)


@pytest.fixture
def street(clients):
    town = clients.registry
    town.sql("UPDATE antenna SET azimuth_deg = 0 WHERE code = 'BIRCH-PANEL'")
    town.add(buildings=[FAR])
    town.settle()
    return town


@pytest.fixture
def measure(street, cli, tmp_path):
    return lambda *rows, **head: submit(street, cli, tmp_path, *rows, **head)


def text_of(client, path):
    reply = client.get(path)
    assert reply.status_code == 200, path
    return " ".join(re.sub(r"<[^>]+>", " ", reply.text).replace("&nbsp;", " ").split())


def site_path(town):
    return f"/sites/{id_of(town, 'site', 'S1')}"


def building_path(town, code):
    return f"/buildings/{id_of(town, 'building', code)}"


def on_map(clients, code):
    drawn = clients.browser("regulator").get(site_path(clients.registry) + "/map").json()["buildings"]
    return next(each["properties"] for each in drawn if each["properties"]["code"] == code)


def exported(cli, folder, kind, *options):
    cli("export", kind, folder / "out.csv", *options)
    return {row["building"]: row for row in csv.DictReader((folder / "out.csv").open(encoding="utf-8-sig"))}


def dossier_of(cli, folder, *options):
    cli("dossier", "S1", "-o", folder / "d.json", "-o", folder / "d.html", *options)
    return json.loads((folder / "d.json").read_text()), (folder / "d.html").read_text()


def measured_in(dossier, code):
    return next((each["measured"] for each in dossier["buildings"] if each["building"] == code), None)


def assert_no_dead_link(client, path):
    page = client.get(path)
    assert page.status_code == 200
    for link in set(re.findall(r'href="(/(?:buildings|sites)[^"#]*)', page.text)):
        assert client.get(link).status_code == 200, link


def test_a_building_calculated_at_0_18_and_measured_at_5_shows_5_first_everywhere(
    clients, street, measure, cli, tmp_path
):
    measure(*indoors([10], 50, building="FAR"))
    today, browser, api = street.value("SELECT registry_today()"), clients.browser("regulator"), clients.api("viewer")
    day = f"{today.day} {today:%b %Y}"
    page = text_of(browser, building_path(street, "FAR"))
    assert f"Measured quotient ▲ 5.00 over the limit {day} · Storey 10 over the limit Predicted quotient 0.18" in page
    assert re.search(rf"{day} ▲ 5.00 over the limit 0.1\d 10 P-1 F10 confirms a violation equipment unchanged", page)
    assert f"FAR ▲ Confirmed Main cause ▲ 5.00 over the limit {day} 0.18" in text_of(browser, site_path(street))
    drawn = on_map(clients, "FAR")
    assert (drawn["level"], drawn["texts"]["measured"], drawn["texts"]["quotient"]) == (5, "5.00", "0.18")

    building = api.get(building_path(street, "FAR")).json()
    [violation] = api.get("/violations", params={"building_id": building["id"]}).json()["items"]
    figure = building["measured"]
    assert figure.items() >= {"quotient": 5, "measured_on": str(today), "effect": "excess", "protocol": "P-1"}.items()
    assert (building["quotient"], violation["predicted_quotient"]) == (CALCULATED, CALCULATED)
    assert (violation["quotient"], violation["measured"]) == (5, figure)
    assert api.post(building_path(street, "FAR") + "/explanation").json()["result"]["measured"] == figure

    for command in ("buildings", "violations"):
        assert re.search(rf"FAR +5.000 +{today} +excess .*0.18\d", cli(command).out)
    assert cli("explain", "FAR").out.startswith(f"Measured 5.000 on {today}, protocol P-1, point F10, storey 10, where")
    assert cli("explain", "FAR", "--format", "json").json[0]["measured"] == figure
    assert "Measured 5.000" in cli("explain", "FAR", "--format", "csv").err
    for kind in ("exposure", "violations"):
        row = exported(cli, tmp_path, kind)["FAR"]
        assert (row["measured_quotient"], row["measured_on"], row["measured_effect"]) == ("5.0", str(today), "excess")
    notice = r"Measured level: 500 % of the limit, 400 % over\s+Predicted for that point: 1\d(\.\d)? % of the limit"
    assert any(re.search(notice, each["text"]) for each in cli("notices", "--format", "json").json)

    dossier, html = dossier_of(cli, tmp_path)
    assert measured_in(dossier, "FAR") == dossier["confirmed"][0]["measured"] == figure
    assert figure in [each["measured"] for each in dossier["plan"]["buildings"]]
    assert "responsible, at: FAR (5.00 of the limit on" in html
    row = next(row for row in html.split("<tr") if f"5.000 {today}" in row)
    assert "OVER THE LIMIT (measured)" in row
    assert "within the limit" not in row


def test_a_standing_excess_leads_until_it_is_answered_and_then_the_latest_measurement_does(clients, street, measure):
    def figure():
        measured = clients.api("viewer").get(building_path(street, "FAR")).json()["measured"]
        return measured["quotient"], measured["effect"]

    street.set_clock("2040-03-01 12:00+03")
    measure(*indoors([10], 50, building="FAR"), *indoors([9], 20, building="FAR"))
    street.set_clock("2040-03-02 12:00+03")
    measure(*indoors([10], 7, building="FAR"), protocol="P-2")
    assert figure() == (2, "excess")
    street.set_clock("2040-03-03 12:00+03")
    measure(*indoors([9], 3, building="FAR"), *indoors([8], 4, building="FAR"), protocol="P-3")
    assert figure() == (0.4, "none")
    street.set_clock("2040-03-04 12:00+03")
    measure(*indoors([9], 1, building="FAR"), protocol="P-4", certificate_until="2039-01-01")
    assert figure() == (0.4, "none")
    assert on_map(clients, "FAR")["level"] == 0.4


@pytest.mark.parametrize("rows", [[outdoors(0.1, 0.1, 0.1, **at(0, 69))], indoors([1, 2], 0.1)], ids=["wall", "below"])
def test_a_low_reading_elsewhere_does_not_pale_a_building_that_is_predicted_over(clients, street, measure, rows):
    street.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    measure(*rows)
    drawn = on_map(clients, "HOME")
    assert (drawn["texts"]["measured"], drawn["measured_effect"]) == ("0.010", "none")
    assert drawn["level"] == pytest.approx(2 * PEAK / 70**2, rel=0.01)
    assert "do not clear this building" in text_of(clients.browser("viewer"), building_path(street, "HOME"))


def test_a_building_is_paler_only_while_it_is_cleared(clients, street, measure, cli, tmp_path):
    street.set_clock("2040-03-01 12:00+03")
    street.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    measure(*plan_rows(cli, 3), *indoors(range(1, 13), 3), *indoors(range(1, 13), 1, frequency_mhz=2137.5))
    street.set_clock("2040-03-02 12:00+03")
    measure(outdoors(0.1, 0.1, 0.1, **at(0, 69)), protocol="P-2")
    drawn = on_map(clients, "HOME")
    # The colour is that of the readings that cleared it, and not of the later one in the street.
    assert (drawn["measured_effect"], drawn["may_be_over"]) == ("cleared", False)
    assert 0.3 <= drawn["level"] <= 0.6
    assert measured_in(dossier_of(cli, tmp_path)[0], "HOME")["effect"] == "cleared"

    street.change("UPDATE antenna SET power_w = 90 WHERE code = 'A1'")
    drawn, page = on_map(clients, "HOME"), text_of(clients.browser("viewer"), building_path(street, "HOME"))
    assert (drawn["measured_effect"], drawn["level"]) == ("none", drawn["quotient"])
    assert "equipment may have changed since" in page


def test_a_value_under_the_range_is_shown_as_a_bound_and_colours_nothing(clients, street, measure):
    measure(*indoors([10], "<35", building="FAR"))
    drawn = on_map(clients, "FAR")
    assert (drawn["texts"]["measured"], drawn["level"]) == ("≤\xa03.50", CALCULATED)


def test_violations_with_no_building_are_shown_everywhere_with_no_dead_link(clients, street, measure, cli, tmp_path):
    measure(*indoors([10], 50, building="FAR"), outdoors(30, 30, 30, point="YARD", **at(40, 40)))
    street.change("DELETE FROM building WHERE code = 'FAR'")
    listed = clients.api("operator").get("/violations").json()["items"]
    found = {each["place_kind"]: each for each in listed}
    assert {kind: each["measured"]["quotient"] for kind, each in found.items()} == {"deleted_building": 5, "place": 3}
    for kind, place in (("deleted_building", at(0, 138)), ("place", at(40, 40))):
        assert {name: found[kind][name] for name in place} == pytest.approx(place, abs=1e-5)
    for role in ("operator", "regulator"):
        browser = clients.browser(role)
        page = text_of(browser, site_path(street))
        assert "FAR a building deleted from the register" in page
        assert "a place with no protected building" in page
        assert len(browser.get(site_path(street) + "/map").json()["places"]) == 2
        assert_no_dead_link(browser, site_path(street))
        assert_no_dead_link(browser, str(browser.post(site_path(street) + "/remedies").url))
    rows = exported(cli, tmp_path, "violations", "--operator", "Aster").values()
    assert {(row["place_kind"], bool(row["latitude"])) for row in rows} == {("deleted_building", True), ("place", True)}
    dossier, html = dossier_of(cli, tmp_path)
    assert sorted(round(place["east_m"]) for place in dossier["plan"]["places"]) == [0, 40]
    assert "FAR, a building deleted from the register" in html


def test_an_operator_can_open_a_building_that_it_answers_for_beyond_its_reach(clients, street, measure, cli, tmp_path):
    measure(*indoors([10], 50, building="FAR"))
    street.change("UPDATE antenna SET power_w = 0.001 WHERE code = 'A1'")
    assert_no_dead_link(clients.browser("operator"), site_path(street))
    assert on_map(clients, "FAR")["level"] == 5
    assert "FAR" in exported(cli, tmp_path, "exposure", "--operator", "Aster")


def test_an_excess_in_a_building_that_is_not_protected_is_still_its_figure(clients, street, measure):
    street.change("UPDATE building SET use = 'garage' WHERE code = 'FAR'")
    measure(*indoors([10], 50, building="FAR"), *indoors([1], 1, building="FAR"))
    assert clients.api("viewer").get(building_path(street, "FAR")).json()["measured"]["quotient"] == 5


def test_an_operator_gets_the_result_of_anothers_protocol_and_nothing_that_names_its_site(clients, street, measure):
    rows = [row | {"point": "BIRCH-PANEL", "frequency_mhz": 2137.5} for row in indoors([10], 50)]
    measure(*rows, protocol="BIRCH-SITE/1", site="BIRCH-SITE")
    api, browser, path = clients.api("operator"), clients.browser("operator"), building_path(street, "HOME")
    figure = api.get(path).json()["measured"]
    assert (figure["quotient"], figure["protocol"], figure["point"], figure["predicted"]) == (5, None, None, None)
    dossier = api.post(site_path(street) + "/dossier", params={"format": "json"}).json()
    pages = (path, site_path(street), site_path(street) + "/map", "/accuracy")
    replies = [*map(browser.get, pages), api.get("/accuracy"), api.post(path + "/explanation")]
    for reply in (*replies, api.get(f"/tasks/{dossier['id']}/file")):
        assert reply.status_code == 200
        assert "BIRCH" not in reply.text
    assert "BIRCH-SITE/1" in clients.browser("viewer").get(path).text


def test_the_sites_page_shows_what_is_withdrawn_what_is_expected_and_what_is_to_be_explained(
    clients, street, measure, cli
):
    street.change("UPDATE antenna SET height_m = 2 WHERE code = 'A1'")
    measure(outdoors(300, 300, 300, point="FENCE", **at(0, 8)), protocol="P-ZONE")
    measure(*indoors([1], 50, building="FAR"), protocol="P-WRONG")
    measure(*indoors([2], 8, building="FAR"), protocol="P-HIGH")
    wrong, high = (id_of(street, "protocol", code) for code in ("P-WRONG", "P-HIGH"))
    clients.api("regulator").post(f"/protocols/{wrong}/withdrawal", json={"reason": "a faulty probe"})
    street.settle()
    page = text_of(clients.browser("operator"), site_path(street))
    assert re.search(r"P-WRONG · [\w ]+ ○ withdrawn A regulator has withdrawn this protocol.* F1 5.00 — FAR", page)
    assert re.search(r"P-ZONE · .* expected excess .* FENCE ▲ 30.00 .* expected in a protection zone", page)
    assert re.search(r"P-HIGH · [\w ]+ ✓ valid ! to be explained", page)
    browser = clients.browser("regulator")
    queue = text_of(browser, "/queue?kind=explanation")
    assert "Protocol P-HIGH has a reading above its worst case" in queue
    assert "See the readings" in queue
    assert "Review and approve" not in queue

    acceptance = f"{site_path(street)}/protocols/{high}/acceptance"
    assert browser.post(acceptance, data={"reason": " "}).status_code == 422
    assert "to be explained" not in browser.post(acceptance, data={"reason": "a taxi's radio"}).text
    assert "explanation" not in [row.kind for row in street.listing("due")]


def test_a_past_dossier_has_the_readings_as_they_then_stood(clients, street, measure, cli, tmp_path):
    def on(day):
        dossier, _ = dossier_of(cli, tmp_path, "--on", f"2040-03-0{day}")
        figure = measured_in(dossier, "HOME")
        protocols = [each["protocol"] + "*" * each["withdrawn"] for each in dossier["registry"]["protocols"]]
        confirmed = [each["measured"]["quotient"] for each in dossier["confirmed"]]
        return figure and (figure["quotient"], figure["effect"]), confirmed, protocols

    street.set_clock("2040-03-02 12:00+03")
    measure(*indoors([10], 50))
    street.set_clock("2040-03-03 12:00+03")
    measure(*indoors([10], 4), protocol="P-2")
    street.set_clock("2040-03-04 12:00+03")
    measure(*indoors([9], 20), protocol="P-3")
    street.set_clock("2040-03-05 12:00+03")
    withdrawal = f"/protocols/{id_of(street, 'protocol', 'P-3')}/withdrawal"
    assert clients.api("regulator").post(withdrawal, json={"reason": "a faulty probe"}).status_code == 204
    street.settle()
    street.set_clock("2040-03-06 12:00+03")
    cli("rules", "use", "ua-2013")
    street.settle()
    assert on(1) == (None, [], [])
    assert on(2) == ((5, "excess"), [5], ["P-1"])
    assert on(3) == ((0.4, "none"), [], ["P-1", "P-2"])
    assert on(4) == ((2, "excess"), [2], ["P-1", "P-2", "P-3"])
    assert on(5) == ((0.4, "none"), [], ["P-1", "P-2", "P-3*"])


def test_a_past_dossier_falls_back_to_the_lower_excess_once_the_higher_is_withdrawn(street, measure, cli, tmp_path):
    street.set_clock("2040-03-02 12:00+03")
    measure(*indoors([10], 50), *indoors([9], 20))
    cli("withdraw", "P-1", "--point", "F10", "--reason", "a faulty probe")
    street.settle()
    street.set_clock("2040-03-03 12:00+03")
    [violation] = dossier_of(cli, tmp_path, "--on", "2040-03-02")[0]["confirmed"]
    assert (violation["measured"]["quotient"], violation["share"]) == (2, pytest.approx(2))


def test_a_dossier_has_the_protocols_of_the_sites_former_code(street, measure, cli, tmp_path):
    measure(*indoors([10], 50))
    street.sql("UPDATE site SET code = 'OLD' WHERE code = 'S1'")
    street.change("DELETE FROM site WHERE code = 'OLD'")
    street.add([site("S1", operator="Aster")], baseline=False)
    street.settle()
    dossier, _ = dossier_of(cli, tmp_path)
    assert [each["protocol"] for each in dossier["registry"]["protocols"]] == ["P-1"]
    assert [each["building"] for each in dossier["confirmed"]] == ["HOME"]
