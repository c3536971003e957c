"""A regulator's decisions through the API."""

from tests.support.builders import antenna, site
from tests.support.compliance import indoors, submit, violation_states


def test_a_regulator_accepts_an_explanation_and_withdraws_a_reading(clients, cli, tmp_path):
    town, regulator = clients.registry, clients.api("regulator")
    submit(town, cli, tmp_path, *indoors([4], 35))
    [protocol] = regulator.get("/protocols").json()["items"]
    route, reason = f"/protocols/{protocol['id']}", {"reason": "checked on the spot"}
    assert clients.api("operator").post(f"{route}/withdrawal", json=reason).status_code == 403
    assert regulator.post(f"{route}/withdrawal", json={"reason": ""}).status_code == 422
    assert len(regulator.get("/obligations", params={"kind": "explanation"}).json()["items"]) == 1
    assert regulator.post(f"{route}/acceptance", json=reason).status_code == 204
    assert regulator.get("/obligations", params={"kind": "explanation"}).json()["items"] == []
    assert ("S1", "confirmed") in violation_states(town)
    assert regulator.post(f"{route}/withdrawal", json=reason).status_code == 204
    town.settle()
    assert "S1" not in dict(violation_states(town))
    assert regulator.get("/protocols").json()["items"][0]["withdrawn"]
    page = clients.browser("regulator").get(f"/sites/{protocol['site_id']}").text
    assert "protocol P-1 withdrawn (checked on the spot)" in page
    assert town.sql("SELECT DISTINCT actor FROM change_event WHERE table_name = 'decision'") == [("the-regulator",)]


def test_a_match_that_a_regulator_confirms_passes_on_the_permit(clients):
    town, regulator = clients.registry, clients.api("regulator")
    town.change("DELETE FROM site WHERE code = 'S1'")
    town.add([site("S9", antenna(10, 0, power_w=20), operator="Aster")], baseline=False)
    town.settle()
    [match] = regulator.get("/successions").json()
    assert clients.api("operator").get("/successions").status_code == 403

    def triggers():
        rows = (row for row in town.listing("due") if row.site == "S9")
        return {reason["trigger"] for row in rows for reason in row.details}

    assert "no_permit" in triggers()
    reply = regulator.post(f"/successions/{match['id']}/decision", json={"same": True, "reason": "resurveyed"})
    town.settle()
    assert (reply.status_code, regulator.get("/successions").json()) == (204, [])
    assert (triggers() & {"no_permit", "outside_permit"}, town.differences()) == ({"outside_permit"}, [])
