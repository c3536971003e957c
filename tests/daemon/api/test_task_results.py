"""A real result of every kind of task, against the API's own description of it."""

import json

import pytest
import schemathesis
from schemathesis.core.failures import FailureGroup

from exposure.model.serialisation import from_json_value
from registry_schema.database import to_json
from tests.support.builders import row, write_csv
from tests.support.console import filled_in, id_of
from workers.user_tasks import read_handlers, write_handlers
from workers.user_tasks.parameters import PARAMETER_TYPES
from workers.user_tasks.results import RESULT_TYPES

KINDS = {
    *("what_if", "remedies", "headroom", "section", "explanation", "survey_plan", "dossier", "export"),
    *("approval", "protocols", "import"),
}


def test_every_kind_has_a_handler_and_types_for_its_parameters_and_result():
    assert {*read_handlers.KINDS, *write_handlers.KINDS} == set(PARAMETER_TYPES) == set(RESULT_TYPES) == KINDS


@pytest.mark.parametrize(
    ("role", "kinds"), [("regulator", KINDS), ("operator", KINDS - {"survey_plan", "approval", "protocols"})]
)
def test_each_result_conforms_to_its_routes_schema_and_the_console_shows_it(clients, tmp_path, role, kinds):
    town, browser = clients.registry, clients.browser(role)
    town.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    town.change("UPDATE antenna SET carriers = 6 WHERE code = 'BIRCH-PANEL'")
    ids = {
        f"{table}_id": id_of(town, table, code)
        for table, code in (("site", "S1"), ("antenna", "A1"), ("building", "HOME"))
    }
    schema, results = schemathesis.openapi.from_asgi("/api/v1/openapi.json", clients.app), {}

    def post(path, **request):
        reply = browser.post(f"/api/v1{path}".format(**ids), **request)
        task = reply.json()
        assert task["state"] == "done", task
        schema[f"/api/v1{path}"]["POST"].validate_response(reply)
        schema["/api/v1/tasks/{task_id}"]["GET"].validate_response(browser.get(reply.headers["location"]))
        # A schema allows further fields, so this shows that the result has none that its type lacks.
        assert json.loads(to_json(from_json_value(RESULT_TYPES[task["kind"]], task["result"]))) == task["result"]
        assert browser.get(f"/tasks/{task['id']}").status_code == 200
        results[task["kind"]] = task["result"]
        return reply

    what_if = post("/what-if", json={"edits": [{"antenna_id": ids["antenna_id"], "values": {"power_w": 200}}]})
    post("/sites/{site_id}/remedies")
    post("/antennas/{antenna_id}/headroom")
    post("/antennas/{antenna_id}/section")
    post("/buildings/{building_id}/explanation")
    post("/sites/{site_id}/dossier", params={"format": "json"})
    post("/exports", params={"kind": "antennas"})
    upload = write_csv(tmp_path / "a.csv", row(power_w=20), row(antenna="A2", height_m="high")).read_bytes()
    post("/imports", params={"kind": "antennas", "dry_run": True}, files={"file": ("a.csv", upload)})
    if role == "regulator":
        plan = post("/sites/{site_id}/survey-plan").json()
        form = filled_in(browser.get(f"/tasks/{plan['id']}/file").text, town.value("SELECT registry_today()"), 20)
        post("/protocols", files={"file": ("p.csv", form)})
        post("/sites/{site_id}/approval", json={"ranges": [{"field": "power_w", "low": 1, "high": 90}]})

    assert results.keys() == kinds
    # An empty list conforms to any schema.
    assert all(results["what_if"][part] for part in ("changes", "sites", "buildings", "zones", "obligations"))
    assert all(results["remedies"][part] for part in ("violations", "remedies"))
    assert all(results["import"][part] for part in ("changes", "faults"))
    with pytest.raises(FailureGroup):
        schema["/api/v1/sites/{site_id}/remedies"]["POST"].validate_response(what_if)


def test_no_two_models_in_the_description_share_a_name(clients):
    # FastAPI would put the module's path into both names, and so rename a model that clients know.
    names = clients.anonymous().get("/api/v1/openapi.json").json()["components"]["schemas"]
    assert [name for name in names if "__" in name] == []


def test_a_remedy_is_saved_by_its_number(clients):
    town, browser = clients.registry, clients.browser("operator")
    town.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    site_id = id_of(town, "site", "S1")
    task = browser.post(f"/api/v1/sites/{site_id}/remedies").json()
    path, remedies = f"/tasks/{task['id']}/application", task["result"]["remedies"]
    # The power that proves compliance is numbered after the remedies.
    assert task["result"]["proving_power"]["proves_compliance"]
    assert browser.post(path, data={"remedy": len(remedies) + 2}).status_code == 409
    assert browser.post(path, data={"remedy": 2}).url.path == f"/sites/{site_id}"
    [edit] = remedies[1]["changes"]
    assert town.sql("SELECT power_w, downtilt_deg FROM antenna WHERE code = 'A1'") == [(80, edit["after"])]
