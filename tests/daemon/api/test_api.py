"""The REST API and the console's data, as a client sees them: edits, listings, the feed, maps and tasks."""

import csv
import io
from datetime import date, timedelta

import pytest
from sqlalchemy import text

from daemon.services import tasks as task_service
from registry_schema.database import run
from tests.support.builders import PEAK, row, write_csv
from tests.support.console import id_of
from workers.user_tasks import read_handlers, runner


def all_pages(api, path, **query):
    """Every item of a listing, fetched one to a page."""
    items = []
    while True:
        page = api.get(path, params={"limit": 1} | query).json()
        items += page["items"]
        if page["next"] is None:
            return items
        query["after"] = page["next"]


def test_a_stale_etag_loses_no_update_and_the_user_is_recorded(clients):
    api, path = clients.api("operator"), f"/antennas/{id_of(clients.registry, 'antenna', 'A1')}"
    tag = {"If-Match": api.get(path).headers["etag"]}
    assert api.patch(path, json={"eirp_w": 900}).status_code == 428
    assert api.patch(path, json={"eirp_w": 900}, headers=tag).json()["power_w"] is None
    late = api.patch(path, json={"height_m": 5}, headers=tag)
    assert (late.status_code, late.headers["content-type"]) == (412, "application/problem+json")
    assert clients.registry.sql("SELECT actor, after ->> 'eirp_w' FROM change_event WHERE before IS NOT NULL") == [
        ("the-operator", "900")
    ]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"power_w": None}, "exactly one of power_w"),
        ({"height_m": -1}, "height_m: Input should be greater than 0"),
        ({"code": "a\0"}, "code: "),
        ({"powr": 1}, "powr: Extra inputs"),
    ],
)
def test_a_bad_value_is_named(clients, values, cause):
    path = f"/antennas/{id_of(clients.registry, 'antenna', 'A1')}"
    problem = clients.api("regulator").patch(path, json=values, headers={"If-Match": "*"}).json()
    assert problem["status"] == 422
    assert cause in problem["detail"]


def test_the_feed_gives_an_event_that_commits_after_a_later_one(clients):
    api, town = clients.api("viewer"), clients.registry
    seen, after = [], 0

    def follow():
        nonlocal after
        more = True
        while more:
            page = api.get("/changes", params={"after": after, "limit": 4}).json()
            seen.extend(event["id"] for event in page["items"])
            after, more = page["next"], page["more"]

    with town.engine.begin() as slow:
        slow.execute(text("UPDATE antenna SET power_w = 41 WHERE code = 'A1'"))
        for power_w in (1, 2, 3):
            town.sql("UPDATE antenna SET power_w = :watts WHERE code = 'BIRCH-PANEL'", watts=power_w)
            follow()
    follow()
    assert seen[-1] < seen[-2]
    assert sorted(seen) == [key for (key,) in town.sql("SELECT id FROM change_event ORDER BY id")]


def test_the_queue_is_paged_most_urgent_first_and_searched_in_any_case(clients):
    town, api = clients.registry, clients.api("viewer")
    town.change("UPDATE site SET last_measured_on = '2001-01-01' WHERE code = 'BIRCH-SITE'")
    queue = all_pages(api, "/obligations")
    assert [(row["overdue"], row["in_violation"]) for row in queue] == [(True, False), (False, True), (False, False)]
    assert [row["site"] for row in all_pages(api, "/obligations", search="їЖАК")] == ["S1"]
    assert all_pages(api, "/sites", search=".*") == []
    assert len(all_pages(api, "/sites")) == 3


def test_the_queue_is_exported_with_no_formula(clients):
    clients.registry.change("UPDATE site SET name = '=1+1' WHERE code = 'S1'")
    [line] = csv.DictReader(io.StringIO(clients.browser("operator").get("/queue.csv").text))
    assert (line["name"], line["rules"]) == ("'=1+1", "by-2008")
    assert "Never measured" in line["reasons"]


def test_the_overview_counts_an_unassessed_site_as_unknown_and_keeps_the_trend(clients):
    town, api = clients.registry, clients.api("viewer")
    today = town.value("SELECT registry_today()")
    town.set_clock(f"{today + timedelta(2)} 12:00+03")
    town.sql("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    overview = api.get("/overview").json()
    assert [overview["total"][name] for name in ("compliant", "violation", "unknown")] == [0, 1, 2]
    assert overview["unassessed_since"] is not None
    assert [(date.fromisoformat(day["day"]) - today).days for day in overview["trend"]] == [0, 1, 2]
    assert [day["compliant"] for day in overview["trend"]] == [2, 2, 0]
    assert clients.api("operator").get("/overview").json()["total"]["sites"] == 1


def test_the_map_groups_what_is_close(clients):
    browser = clients.browser("viewer")
    assert [(cluster["sites"], cluster["violation"]) for cluster in browser.get("/map").json()] == [(3, 1)]
    close = {"south": 53.89, "north": 53.91, "west": 27.55, "east": 27.57, "zoom": 17}
    assert sorted(cluster["members"][0]["code"] for cluster in browser.get("/map", params=close).json()) == [
        "BIRCH-SITE",
        "S1",
    ]


def test_a_what_if_changes_nothing_and_is_not_saved_over_a_later_edit(clients):
    town, browser, key = clients.registry, clients.browser("operator"), id_of(clients.registry, "antenna", "A1")
    task = browser.post("/api/v1/what-if", json={"edits": [{"antenna_id": key, "values": {"power_w": 80}}]}).json()
    [building] = task["result"]["buildings"]
    assert building["after"]["quotient"] - building["before"]["quotient"] == pytest.approx(PEAK / 70**2, rel=0.02)
    town.change("UPDATE antenna SET downtilt_deg = 1 WHERE code = 'A1'")
    assert browser.post(f"/tasks/{task['id']}/application").status_code == 409
    assert town.value("SELECT power_w FROM antenna WHERE code = 'A1'") == 40


def test_an_import_is_tried_then_confirmed_once(clients, tmp_path):
    browser, count = clients.browser("operator"), "SELECT count(*) FROM antenna"
    rows = row(antenna="A2"), row(antenna="A3", height_m="high"), row(site="BIRCH-SITE")
    tried = browser.post("/imports", files={"file": ("../список.csv", write_csv(tmp_path / "a", *rows).read_bytes())})
    assert "Bad rows: 2" in tried.text
    assert "emfwatch-" not in tried.text + (rejects := browser.get(f"{tried.url.path}/file").text)
    assert "high" in rejects
    assert clients.registry.value(count) == 3
    done, again = (browser.post(f"{tried.url.path}/confirmation", data={"skip_invalid": True}) for _ in range(2))
    assert "The file is imported" in done.text
    assert (again.status_code, clients.registry.value(count)) == (409, 4)


def test_a_webhook_gets_its_secret_once(make_clients):
    api = make_clients(webhook_networks="127.0.0.1").api("operator")
    added = api.post("/contacts", json={"address": "http://127.0.0.1:9/hook"}).json()
    assert added.pop("secret").startswith("whsec_")
    assert api.get("/contacts").json()["items"] == [added | {"operator": "Aster"}]
    assert api.delete(f"/contacts/{added['id']}").status_code == 204
    assert api.get("/contacts").json()["items"] == []


def test_a_task_outlives_its_worker_and_one_that_kills_every_worker_is_given_up(clients, monkeypatch):
    monkeypatch.setattr(task_service, "wake", lambda _: None)
    town, api = clients.registry, clients.api("viewer")

    def abandoned(times):
        queued = api.post("/exports", params={"kind": "antennas", "wait": 0})
        assert queued.status_code == 202
        for _ in range(times):
            with town.engine.begin() as connection:
                run(connection, "tasks.claim", lease=timedelta(0), attempts=runner.ATTEMPTS).one()
        with town.engine.begin() as connection:
            runner.sweep(connection)
        runner.work(town.engine)
        return api.get(f"/tasks/{queued.json()['id']}").json()

    assert abandoned(1)["result"]["rows"] == 3
    assert abandoned(runner.ATTEMPTS)["state"] == "failed"
    monkeypatch.setitem(read_handlers.KINDS, "export", lambda *_: 1 / 0)
    assert "its log has the cause" in abandoned(0)["error"]


def test_the_api_tells_an_absent_tilt_from_zero_and_takes_bands_and_roofs(clients):
    api, anyhow = clients.api("regulator"), {"If-Match": "*"}
    values = {"code": "NEW", "latitude": 53.9, "longitude": 27.56, "height_m": 30, "frequency_mhz": 4, "eirp_w": 1}
    added = api.post("/antennas", json=values | {"site_id": id_of(clients.registry, "site", "S1")}).json()
    assert added["downtilt_deg"] is None

    def patch(**changes):
        return api.patch(f"/antennas/{added['id']}", json=changes, headers=anyhow).json()

    assert [patch(downtilt_deg=tilt)["downtilt_deg"] for tilt in (0, None)] == [0, None]
    assert "5 to 26, and is 4" in patch(band_low_mhz=5, band_high_mhz=26)["detail"]
    assert patch(band_low_mhz=4, band_high_mhz=26)["band_high_mhz"] == 26
    page = clients.browser("regulator").get(f"/sites/{added['site_id']}").text
    assert "4–26" in page
    assert patch(frequency_mhz=100)["band_high_mhz"] is None
    path = f"/buildings/{id_of(clients.registry, 'building', 'HOME')}"
    assert api.patch(path, json={"roof": "straw"}, headers=anyhow).status_code == 422
    assert api.patch(path, json={"roof": "metal"}, headers=anyhow).json()["roof"] == "metal"
    assert "metal roof" in clients.browser("regulator").get(path).text
