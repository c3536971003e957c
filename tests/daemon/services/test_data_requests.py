"""The request for data, by the command, the API and the console.

With no tilt stated, the reference antenna gives a home 50 m ahead and 18 m high a worst case of 1.19. With a tilt of 0
and no pattern file, the side lobes leave 0.12, and typical ones a hundredth of the 1.19.
"""

import csv
import io

import pytest

from tests.support.builders import PEAK, antenna, home, site
from tests.support.compliance import indoors, submit

FORMULA = "=cmd|A1"


def untilted(east, code="A1", **changes):
    return antenna(east, 0, code, downtilt_deg=None, **changes)


def low_home(code, east):
    return home(code, (east - 10, 50, east + 10, 62), 18.0)


@pytest.fixture
def town(registry):
    """Aster's PAIR and Birch's MATE share a mast. At their home MATE has 0.06, and only PAIR's tilt is missing."""
    mate = antenna(0, 0, "SECRET", power_w=20)
    sites = [
        site("PAIR", untilted(0), antenna(0, 0, "A2", azimuth_deg=180.0), operator="Aster"),
        site("MATE", mate, operator="Birch"),
        site("ALONE", untilted(9000, FORMULA), operator="Aster"),
    ]
    registry.add(sites, [low_home("H1", 0), low_home("H2", 9000)])
    registry.settle()
    return registry


def listed(cli, *options):
    return cli("doubts", *options, "--format", "json").json


def test_the_answer_that_proves_most_sites_comes_first_and_supplying_it_proves_them(town, cli):
    first, second, *rest = listed(cli)
    assert (first["site"], first["answer"], first["antennas"], first["buildings"]) == ("PAIR", "tilt", ["A1"], ["H1"])
    assert (first["proves"], second["proves"]) == (["MATE", "PAIR"], ["ALONE"])
    [doubt] = second["doubts"]
    assert (doubt["kind"], doubt["site"]) == ("tilt", "ALONE")
    assert doubt["effect"] == pytest.approx(0.99 * PEAK / (50**2 + 12**2), abs=0.03)
    assert {row["sites_proven"] for row in rest} == {0}
    assert ("MATE", "pattern_file", 2) in {(row["site"], row["answer"], row["sites_concerned"]) for row in rest}
    town.change("UPDATE antenna SET downtilt_deg = 0 WHERE code = 'A1'")
    assert town.statuses() == {"ALONE": "not_proven", "MATE": "compliant", "PAIR": "compliant"}
    assert {row["site"] for row in listed(cli)} == {"ALONE"}


def test_an_answer_proves_a_site_only_if_it_does_at_every_building_that_is_not_cleared(town, cli, tmp_path):
    # With its ground unknown at one end, this one is in doubt whatever the tilt.
    town.add(buildings=[home("HILL", (8990, 40, 9010, 45), 6.0, ground_elevation_m=200.0)])
    town.settle()
    answers = {row["answer"]: row for row in listed(cli, "--site", "ALONE")}
    assert [answers[name]["sites_proven"] for name in ("tilt", "elevation")] == [0, 0]
    assert (answers["elevation"]["antennas"], answers["elevation"]["buildings"]) == ([FORMULA], ["HILL"])
    submit(town, cli, tmp_path, *indoors([1, 2], 1, building="HILL"), site="ALONE")
    assert listed(cli, "--site", "ALONE")[0].items() >= {"answer": "tilt", "sites_proven": 1}.items()


def test_one_models_pattern_file_is_counted_over_all_the_operators_sites_that_have_it(registry, cli):
    # The top of each home is 9 m ahead and 9 m down: 3138 / 162 is 1.9 at 10 dB down, and 0.19 at 20 dB.
    models = ["K1", "K1", "K2", None]
    sites = [site(f"S{n}", antenna(9000 * n, antenna_model=m), operator="Aster") for n, m in enumerate(models)]
    registry.add(sites, [home(f"H{n}", (9000 * n - 5, 9, 9000 * n + 5, 15), 21.0) for n in range(4)])
    registry.settle()
    rows = listed(cli)[:4]
    assert {(row["answer"], row["sites_proven"]) for row in rows} == {("pattern_file", 1)}
    assert [(row["antenna_models"], row["sites_proven_by_models"]) for row in rows] == [
        (["K1"], 2),
        (["K1"], 2),
        (["K2"], 1),
        ([], None),
    ]


def test_the_command_refuses_unknown_names_and_writes_no_formula(town, cli):
    assert "did you mean 'Aster'" in cli("doubts", "--operator", "Astr", status=1).err
    assert "there is no site" in cli("doubts", "--site", "S9", status=1).err
    rows = list(csv.DictReader(io.StringIO(cli("doubts", "--operator", "Aster", "--format", "csv").out)))
    assert ({row["operator"] for row in rows}, rows[1]["antennas"]) == ({"Aster"}, f"'{FORMULA}")


def test_the_table_names_a_few_of_many_antennas_and_csv_names_all(registry, cli):
    antennas = [antenna(code=f"A{n}", power_w=5, downtilt_deg=None) for n in range(8)]
    registry.add([site("S1", *antennas)], [home(box=(-10, 50, 10, 62), height_m=18)])
    registry.settle()
    table = cli("doubts").out
    assert ("A2" in table, "A3" in table, "and 5 more" in table) == (True, False, True)
    assert "; ".join(each.code for each in antennas) in cli("doubts", "--format", "csv").out


def test_the_api_gives_the_commands_answer_page_by_page(clients, cli):
    api, items, after = clients.api("regulator"), [], 0
    while after is not None:
        page = api.get("/doubts", params={"limit": 3, "after": after}).json()
        items, after = items + page["items"], page["next"]
    fields = ("rank", "site", "answer", "antennas", "proves", "effect")
    assert [[row[name] for name in fields] for row in items] == [[row[name] for name in fields] for row in listed(cli)]


def test_an_operator_sees_only_its_own_and_the_number_of_neighbours_that_it_would_prove(clients):
    api, browser = clients.api("operator"), clients.browser("operator")
    first = api.get("/doubts").json()["items"][0]
    assert (first["sites_proven"], first["proves"]) == (2, ["PAIR"])
    mate_id = clients.registry.value("SELECT id FROM site WHERE code = 'MATE'")
    assert [api.get("/doubts", params=p).json()["items"] for p in ({"operator": "Birch"}, {"site_id": mate_id})] == [
        [],
        [],
    ]
    texts = [api.get("/doubts").text, browser.get("/doubts").text, browser.get("/doubts.csv").text]
    assert [("PAIR" in text, "MATE" in text or "SECRET" in text) for text in texts] == [(True, False)] * 3
    assert f"'{FORMULA}" in texts[2]
    assert "SECRET" in clients.browser("regulator").get("/doubts", params={"operator": "Birch"}).text
