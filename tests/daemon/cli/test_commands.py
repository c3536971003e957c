"""The commands that import and list, run as a user runs them."""

import csv

import pytest

from tests.support.builders import home, row, site, write_buildings, write_csv, write_msi, write_points


def test_a_bad_file_changes_nothing_even_beside_a_good_one(registry, cli, tmp_path):
    good, bad = write_csv(tmp_path / "good.csv", row()), write_csv(tmp_path / "bad.csv", row(site="S2", power_w="x"))
    error = cli("import", "antennas", good, bad, status=1).err
    assert error == f"error: {bad}, row 2, column power_w: 'x' is not a number\n"
    assert registry.value("SELECT count(*) FROM site") == 0


def test_a_dry_run_changes_nothing(registry, cli, tmp_path):
    assert "antennas: 1 added" in cli("import", "antennas", write_csv(tmp_path / "a.csv", row()), "--dry-run").out
    assert registry.value("SELECT count(*) FROM site") == 0


def test_the_same_files_twice_make_no_events(registry, cli, tmp_path):
    files = {
        "antennas": write_csv(tmp_path / "a.csv", row(operator="One", last_measured_on="2020-01-01")),
        "buildings": write_buildings(tmp_path / "b.geojson", home()),
        "patterns": write_msi(tmp_path / "p.msi"),
    }
    counts = []
    for _ in range(2):
        outputs = [cli("import", kind, path).out for kind, path in files.items()]
        counts.append(registry.value("SELECT count(*) FROM change_event"))
    assert counts[0] == counts[1]
    assert all("0 added, 0 changed, 1 unchanged" in text for text in outputs)


def test_an_update_leaves_alone_the_columns_that_its_file_lacks(registry, cli, tmp_path):
    cli("import", "antennas", write_csv(tmp_path / "a.csv", row(carriers=4, region="North")))
    cli("import", "antennas", write_csv(tmp_path / "a.csv", row(power_w="", erp_w=900)))
    stored = registry.sql("SELECT carriers, power_w, erp_w, region FROM antenna JOIN site ON site.id = site_id")
    assert stored == [(4, None, 900, "North")]


def test_an_import_warns_of_a_site_that_cannot_be_assessed(registry, cli, tmp_path):
    warning = cli("import", "antennas", write_csv(tmp_path / "a.csv", row(pattern="lost"))).err
    assert "site S1 cannot be assessed in full: antenna A1: pattern 'lost'" in warning


def test_users_text_stays_text(registry, cli, tmp_path):
    code, operator = "=cmd'); DROP TABLE site; --", "[red]Связь\x1b[2J"
    cli("import", "antennas", write_csv(tmp_path / "a.csv", row(site=code, operator=operator)))
    assert [(entry["site"], entry["operator"]) for entry in cli("sites", "--format", "json").json] == [(code, operator)]
    assert next(csv.DictReader(cli("sites", "--format", "csv").out.splitlines()))["site"] == f"'{code}"
    assert r"[red]Связь\x1b[2J" in cli("sites").out


@pytest.mark.parametrize("listing", ["sites", "buildings", "violations", "conflicts", "due"])
def test_an_empty_listing_is_an_empty_array_and_its_table_names_the_rule_set(registry, cli, listing):
    assert cli(listing, "--format", "json").json == []
    assert "under rule set by-2008" in cli(listing).out


def test_calc_prints_what_the_registry_does(registry, cli, tmp_path):
    antennas, buildings = write_csv(tmp_path / "a.csv", row()), write_buildings(tmp_path / "b.geojson", home())
    cli("import", "antennas", antennas)
    cli("import", "buildings", buildings)
    registry.settle()
    assert cli("calc", antennas, "--zones").json == cli("zones", "S1").json
    assert cli("calc", antennas, "--buildings", buildings).out == cli("buildings").out


def test_assumed_values_are_recorded(registry, cli):
    registry.add([site()])
    registry.settle()
    assumed = {entry["assumption"]: entry["antennas"] for entry in cli("assumptions", "S1", "--format", "json").json}
    assert assumed == {"sidelobe_db = 20": ["A1"], "front_to_back_db = 25": ["A1"]}


def test_a_wrong_site_suggests_the_nearest(registry, cli):
    registry.add([site("HILLTOP")])
    assert "did you mean 'HILLTOP'" in cli("zones", "HILTOP", status=1).err


def test_calc_refuses_a_sum_with_an_antenna_missing(cli, tmp_path):
    antennas = write_csv(tmp_path / "a.csv", row(), row(antenna="A2", frequency_mhz=400_000))
    outcome = cli("calc", antennas, "--points", write_points(tmp_path / "p.csv", (0, 1, 2)), status=1)
    assert (outcome.out, "antenna A2: rule set by-2008 has no limit for 400000 MHz" in outcome.err) == ("", True)


@pytest.mark.parametrize(
    "arguments", [("calc", "a.csv"), ("calc", "a.csv", "--zones", "--set", "x"), ("due", "--on", "soon")]
)
def test_wrong_usage_exits_with_2(cli, arguments):
    assert cli(*arguments, status=2).out == ""


def test_rules_are_shown_with_their_standing_even_with_no_server(cli):
    assert {"by-2008", "ru-2003", "ua-2021"} <= {
        entry["name"] for entry in cli("rules", "list", "--format", "json").json
    }
    shown = {entry["key"]: entry for entry in cli("rules", "show", "ua-2017", "--format", "json").json}
    limit = shown["limit over 3 up to 30 MHz"]
    assert (limit["value"], limit["standing"]) == ("7.43 - 3 lg f V/m", "unconfirmed")


def test_a_database_that_is_not_migrated_says_so(make_database, cli, monkeypatch):
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", make_database("template0").url)
    assert "run `emfwatch migrate`" in cli("sites", status=1).err
