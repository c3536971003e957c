"""Unknown sites are counted by reason, and a site with nothing on the air is in no share and never green."""

import re
from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.builders import antenna, home, site
from tests.support.console import id_of
from workers.compliance import status_history


@pytest.fixture
def mixed(clients):
    """Besides two compliant sites and one in violation, Aster has one of each other kind. Dormant has only one off."""
    sites = [
        site("OFF", antenna(10_000, status="dismantled"), operator="Aster"),
        site("PLAN", antenna(12_000, status="planned"), operator="Dormant"),
        site("LOST", antenna(14_000, pattern="lost"), operator="Birch"),
        site("BESIDE", antenna(14_100), operator="Aster"),
        site("BARE", antenna(16_000), operator="Aster"),
        site("UNTILTED", antenna(18_000, downtilt_deg=None), operator="Aster"),
    ]
    clients.registry.add(sites, [home("LOW", (17_990, 50, 18_010, 62), 18)])
    clients.registry.settle()
    return clients


BY_REASON = {"pending": 0, "incomputable": 1, "neighbour_incomputable": 1, "no_building_data": 1, "not_proven": 1}


def test_the_overview_and_the_metrics_count_alike(mixed):
    overview = mixed.api("viewer").get("/overview").json()
    counts = {"sites": 7, "compliant": 2, "violation": 1, "unknown": 4, "not_on_air": 2, "unknown_by_reason": BY_REASON}
    assert {name: overview["total"][name] for name in counts} == counts
    [dormant] = (group for group in overview["operators"] if group["name"] == "Dormant")
    assert (dormant["sites"], dormant["compliant"], dormant["not_on_air"]) == (0, 0, 1)

    samples = [
        s for family in text_string_to_metric_families(mixed.anonymous().get("/metrics").text) for s in family.samples
    ]

    def total(name, **labels):
        return sum(s.value for s in samples if s.name == name and s.labels.items() >= labels.items())

    assert (total("emfwatch_sites"), total("emfwatch_sites", status="compliant")) == (7, 2)
    assert total("emfwatch_sites_not_on_air") == 2
    assert {reason: total("emfwatch_sites_unknown", reason=reason) for reason in BY_REASON} == BY_REASON


def test_the_trend_counts_a_site_only_on_the_days_when_it_was_on_the_air(mixed):
    town = mixed.registry
    today = town.value("SELECT registry_today()")
    for days, status in ((1, "dismantled"), (2, "active"), (3, "active")):
        status_history.record_all(town.engine)
        town.set_clock(f"{today + timedelta(days)} 12:00+03")
        town.change("UPDATE antenna SET status = :status WHERE code = 'BIRCH-PANEL'", status=status)
    trend = mixed.api("viewer").get("/overview").json()["trend"]
    assert [(day["compliant"], day["sites"]) for day in trend] == [(2, 7), (1, 6), (2, 7), (2, 7)]


@pytest.mark.parametrize(
    ("choice", "query", "codes"),
    [
        ("compliant", "status=compliant&reason=none", ["BIRCH-SITE", "S1"]),
        ("not_on_air", "reason=not_on_air", ["OFF", "PLAN"]),
        ("not_proven", "status=unknown&reason=not_proven", ["UNTILTED"]),
    ],
)
def test_the_console_and_the_api_filter_by_reason(mixed, choice, query, codes):
    page = mixed.browser("viewer").get(f"/sites?status={choice}").text
    assert sorted(re.findall(r'<a href="/sites/\d+">(.*?)</a>', page)) == codes
    assert ("badge good" in page) == (choice == "compliant")
    assert sorted(each["code"] for each in mixed.api("viewer").get(f"/sites?{query}").json()["items"]) == codes


def test_an_operator_is_told_its_own_building_and_figure_but_no_neighbours_code(mixed):
    details = {each["code"]: each["detail"] for each in mixed.api("operator").get("/sites").json()["items"]}
    assert details["BESIDE"] is None
    assert details["UNTILTED"].endswith("at building LOW")


def test_a_register_with_nothing_on_the_air_has_no_share(clients):
    clients.registry.change("UPDATE antenna SET status = 'planned'")
    browser = clients.browser("viewer")
    assert "0 of 0 on the air" in browser.get("/").text
    assert [(cluster["sites"], cluster["not_on_air"]) for cluster in browser.get("/map").json()] == [(3, 3)]
    heading = re.search("<h1>.*?</h1>", browser.get(f"/sites/{id_of(clients.registry, 'site', 'S1')}").text, re.S)[0]
    assert ("Not on the air" in heading, "good" in heading) == (True, False)
