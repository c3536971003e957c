"""The worst case and planned antennas in the planning tasks of the API and the console."""

from tests.support.builders import antenna, home, site
from tests.support.console import SECRETS, id_of


def unproven(town):
    """Leaves Aster's and Birch's sites unproven at a low home between them, since neither states a tilt."""
    town.add(buildings=[home("LOW", (-10, 50, 10, 62), 18.0)])
    town.change("UPDATE antenna SET downtilt_deg = NULL WHERE code IN ('A1', 'BIRCH-PANEL')")


def test_an_operator_finds_and_applies_the_power_that_proves_compliance(clients):
    town, browser = clients.registry, clients.browser("operator")
    unproven(town)
    site_id = id_of(town, "site", "S1")
    assert "Find remedies" in browser.get(f"/sites/{site_id}").text
    page = browser.post(f"/sites/{site_id}/remedies")
    assert all(text in page.text for text in ("the antenna’s tilt", "Proves compliance"))
    browser.post(f"{page.url.path}/application", data={"remedy": 1})
    town.settle()
    assert town.statuses()["S1"] == "compliant"


def test_an_operator_applies_a_remedy_that_states_a_tilt(clients):
    town, browser = clients.registry, clients.browser("operator")
    town.change("UPDATE antenna SET downtilt_deg = NULL, power_w = 80 WHERE code = 'A1'")
    page = browser.post(f"/sites/{id_of(town, 'site', 'S1')}/remedies")
    assert "Only ends the predicted violation" in page.text
    browser.post(f"{page.url.path}/application", data={"remedy": 2})
    town.settle()
    assert town.value("SELECT downtilt_deg FROM antenna WHERE code = 'A1'") < -7
    assert town.statuses()["S1"] != "violation"


def test_an_operator_learns_nothing_of_a_neighbours_doubts_or_plans(clients):
    town, browser = clients.registry, clients.browser("operator")
    town.add([site("BIRCH-SITE-2", antenna(0, 120, "BIRCH-PANEL-2", power_w=1, status="planned"), operator="Birch")])
    unproven(town)
    antenna_id = id_of(town, "antenna", "A1")
    for path, body in {
        "/what-if": {"edits": [{"antenna_id": antenna_id, "values": {"power_w": 45}}]},
        f"/sites/{id_of(town, 'site', 'S1')}/remedies": None,
        f"/antennas/{antenna_id}/headroom": None,
        f"/buildings/{id_of(town, 'building', 'LOW')}/explanation": None,
    }.items():
        reply = browser.post(f"/api/v1{path}", json=body)
        page = browser.get(f"/tasks/{reply.json()['id']}").text
        assert '"settled_by":"tilt"' in reply.text
        assert "the antenna’s tilt" in page
        assert ("Planned antennas are taken as on the air" in page) == ("explanation" not in path)
        assert not any(secret in reply.text + page for secret in SECRETS)


def test_a_what_if_can_state_a_roof_but_not_save_it(clients):
    town, browser = clients.registry, clients.browser("regulator")
    town.add(buildings=[home("HOST", (-5, -5, 5, 5), 27.0)])
    town.settle()
    edit = {"building_id": id_of(town, "building", "HOST"), "values": {"roof": "tiles"}}
    task = browser.post("/api/v1/what-if", json={"buildings": [edit]}).json()
    assert task["result"]["newly_over"] == 1
    assert "go over the limit: 1" in browser.get(f"/tasks/{task['id']}").text
    assert browser.post(f"/tasks/{task['id']}/application").status_code == 409
    for body in ({}, {"edits": []}, {"buildings": [edit | {"values": {"name": "x"}}]}):
        assert browser.post("/api/v1/what-if", json=body).status_code == 422
