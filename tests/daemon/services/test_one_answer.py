"""The command line and the API give the same records, and the API publishes none of the console's extra fields."""

import pytest

from tests.support.console import SCRIPT, id_of


@pytest.fixture
def api(clients):
    """HOME is over the limit, where Birch adds over 0.05 to S1. Cedar's site is over it at its own building."""
    clients.registry.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    return clients.api("regulator")


def values_of(rows, *fields):
    return sorted(tuple(row[field] for field in fields) for row in rows)


def test_violations_and_zones_are_the_same_by_command_and_by_api(api, cli, town):
    fields = ("site", "operator", "building", "state", "quotient", "share")
    listed = values_of(cli("violations", "--format", "json").json, *fields)
    assert [row[:2] for row in listed] == [(SCRIPT, "Cedar"), ("BIRCH-SITE", "Birch"), ("S1", "Aster")]
    assert values_of(api.get("/violations").json()["items"], *fields) == listed
    assert api.get(f"/sites/{id_of(town, 'site', 'S1')}/zones").json() == cli("zones", "S1").json


def test_a_contact_added_by_either_is_listed_by_both(api, cli):
    api.post("/contacts", json={"address": "state@example.org", "language": "uk"})
    cli("contacts", "add", "aster@example.org", "--operator", "Aster")
    listed = cli("contacts", "list", "--format", "json").json
    assert [contact.pop("role") for contact in listed] == ["regulator", "operator"]
    assert api.get("/contacts").json()["items"] == listed


def test_a_removed_sites_violation_is_listed_and_counted_everywhere_until_a_worker_closes_it(api, cli, town):
    town.sql("DELETE FROM site WHERE code = 'S1'")
    assert "S1" in [violation["site"] for violation in cli("violations", "--format", "json").json]
    assert "S1" in [violation["site"] for violation in api.get("/violations").json()["items"]]
    assert api.get("/overview").json()["total"]["violations_predicted"] == 3


@pytest.mark.parametrize(
    ("path", "unpublished"),
    [
        ("/sites", {"operator_id"}),
        ("/violations", {"address", "opened_on"}),
        ("/obligations", {"name", "address", "confirmed", "urgency"}),
    ],
)
def test_the_consoles_extra_fields_are_not_in_the_apis_answers(api, path, unpublished):
    assert api.get(path).json()["items"][0].keys() & unpublished == set()
