"""Imports store what is sound, record what is skipped, and touch only what is theirs."""

import csv
import dataclasses
import json
from pathlib import Path

import pytest
import shapely

from exposure.model.records import Site
from readers.antennas import SiteValues
from readers.files.errors import BadFile, Report
from registry_schema.importing import staging
from registry_schema.importing.antennas import import_antennas
from registry_schema.importing.imports import ImportOptions
from tests.support.builders import home, in_degrees, row, write_csv, write_msi
from tests.support.prerequisites import shared

STATUSES = "SELECT site.code || '/' || antenna.code, status FROM antenna JOIN site ON site.id = site_id"


@pytest.fixture
def load(registry, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(rows, *flags, name="a.csv", status=0):
        rows = [{"open_country": "yes"} | cells for cells in rows]
        return cli("import", "antennas", write_csv(Path(name), *rows), *flags, status=status)

    return load


def rejects(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def settled(registry):
    registry.settle()
    return registry.statuses()


def test_a_long_file_is_stored_as_a_short_one_is_and_still_all_or_nothing(load, registry, monkeypatch):
    monkeypatch.setattr(staging, "BATCH_ROWS", 2)
    load([row(site="OLD")])
    rows = [row(), row(site="OLD", power_w=1), row(site="S2"), row(antenna="A2"), row(antenna="A3", name="Late")]
    load([*rows, row(site="BAD", height_m="x")], status=1)
    assert registry.sql(STATUSES) == [("OLD/A1", "active")]
    output = load(rows).out
    assert output == "sites: 2 added, 0 changed, 1 unchanged\nantennas: 4 added, 1 changed, 0 unchanged\n"
    assert sorted(name for name, _ in registry.sql(STATUSES)) == ["OLD/A1", "S1/A1", "S1/A2", "S1/A3", "S2/A1"]
    assert registry.value("SELECT name FROM site WHERE code = 'S1'") == "Late"
    events = registry.value("SELECT count(*) FROM change_event")
    load(rows)
    assert registry.value("SELECT count(*) FROM change_event") == events


def test_site_values_name_every_field_of_a_site_but_its_code_and_antennas():
    assert SiteValues.__annotations__.keys() == {field.name for field in dataclasses.fields(Site)} - {
        "code",
        "antennas",
    }


def test_every_bad_row_is_listed_however_many(load, registry):
    error = load([row(antenna=n, height_m=f"x{n}") for n in range(70)], status=1).err
    assert error.count("is not a number") == 70
    assert "row 71, column height_m: 'x69'" in error


def test_a_site_with_a_skipped_row_is_unknown_until_the_mended_rejects_are_imported(load, registry, cli):
    rows = [row(), row(antenna="A2", power_w="=x"), row(200, site="NEAR"), row(5000, site="FAR")]
    load([*rows, row(9000, site="LOST", height_m=0)], "--skip-invalid")
    assert settled(registry) == {
        "S1": "incomputable",
        "NEAR": "neighbour_incomputable",
        "FAR": "compliant",
        "LOST": "incomputable",
    }
    assert "row 3 of a.csv was skipped (power_w: '=x' is not a number)" in cli("sites").out
    assert [cells["power_w"] for cells in rejects("a.rejects.csv")] == ["'=x", "40.0"]

    load([row(power_w=41)], name="other.csv")
    assert settled(registry)["S1"] == "incomputable"
    load([cells | {"power_w": 20, "height_m": 30} for cells in rejects("a.rejects.csv")], name="mended.csv")
    registry.sql("UPDATE site SET open_country = true")
    assert set(settled(registry).values()) == {"compliant"}


def test_a_skipped_row_with_no_code_is_made_good_only_by_a_new_antenna(load, registry):
    def uncoded(**changes):
        return {name: value for name, value in row(**changes).items() if name != "antenna"}

    for _ in range(2):
        load([uncoded(), uncoded(azimuth_deg="?")], "--skip-invalid")
    load([uncoded(power_w=10)], name="other.csv")
    assert (registry.value("SELECT count(*) FROM rejected_row"), settled(registry)) == (1, {"S1": "incomputable"})
    load([uncoded(azimuth_deg=120)], name="mended.csv")
    assert settled(registry) == {"S1": "compliant"}


def test_a_row_with_shifted_cells_stays_bad_among_the_rejects(load, registry, cli):
    Path("a.csv").write_text("site,antenna,lat,lon,height_m,frequency_mhz,erp_w\nS1,A1,53.9,27.56,30,5,1800,900\n")
    cli("import", "antennas", "a.csv", "--skip-invalid")
    assert rejects("a.rejects.csv")[0]["unaligned_cells"].endswith("30 | 5 | 1800 | 900")
    assert "is required" in cli("import", "antennas", "a.rejects.csv", status=1).err
    assert settled(registry) == {"S1": "incomputable"}


def test_a_skipped_row_with_no_site_makes_the_sites_near_it_unknown(load, registry):
    load([row(), row(100, site=""), row(5000, site="FAR")], "--skip-invalid")
    assert settled(registry) == {"S1": "neighbour_incomputable", "FAR": "compliant"}


def test_a_dry_run_names_what_would_be_added_changed_and_removed(load, registry):
    load([row(), row(antenna="A2")], "--operator", "One", "--baseline")
    events = registry.value("SELECT count(*) FROM change_event")
    output = load([row(power_w=80), row(antenna="A3")], "--operator", "One", "--replace", "--dry-run").out
    assert output.splitlines() == [
        "add antenna S1/A3",
        "change antenna S1/A1: power_w 40 → 80",
        "dismantle antenna S1/A2",
        "sites: 0 added, 0 changed, 1 unchanged",
        "antennas: 1 added, 1 changed, 0 unchanged, 1 dismantled",
    ]
    assert registry.value("SELECT count(*) FROM change_event") == events


def test_a_replacement_dismantles_only_what_is_absent_of_its_own_operator(load, registry):
    whole = [row(antenna=code, operator="One") for code in "ABCD"]
    load([*whole, row(site="S2", operator="One"), row(site="S3", operator="Two")])
    rows = [row(antenna="A"), row(antenna="B", height_m="x"), row(antenna="C", operator="Two")]
    load(rows, "--replace", "--operator", "One", "--skip-invalid", "--confirm-dismantling", "2")
    dismantled = {name for name, status in registry.sql(STATUSES) if status == "dismantled"}
    assert dismantled == {"S1/D", "S2/A1"}
    load(whole, "--replace")
    assert {name for name, status in registry.sql(STATUSES) if status == "dismantled"} == {"S2/A1"}
    assert registry.value("SELECT count(*) FROM rejected_row") == 0


def test_a_rejected_row_with_no_code_protects_every_antenna_of_its_site(load, registry):
    load([row(), row(antenna="A2")], "--operator", "One", "--baseline")
    load([row(), row(antenna="")], "--operator", "One", "--replace", "--skip-invalid")
    assert {status for _, status in registry.sql(STATUSES)} == {"active"}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([row(operator="One"), row(site="", operator="One")], "sites cannot be read"),
        ([row(operator="One", height_m="x")], "no sound row"),
        ([row(operator="One"), row(site="S2", operator="Two")], "needs --operator"),
        ([row(operator="Two")], "not sites of Two: S1"),
    ],
)
def test_a_replacement_that_might_dismantle_the_wrong_antennas_is_refused(load, registry, rows, cause):
    load([row(antenna="OLD", operator="One")])
    assert cause in load(rows, "--replace", "--skip-invalid", status=1).err
    assert registry.sql(STATUSES) == [("S1/OLD", "active")]


def test_a_confined_operator_can_neither_change_nor_mark_the_sites_of_others(load, registry):
    load([row(operator="Two"), row(site="NOBODY'S")])
    path = write_csv(Path("own.csv"), row(power_w=1), row(site="NOBODY'S", height_m="x"), row(site="MINE"))
    options = ImportOptions(actor="ann", operator="One", confined=True)
    with registry.engine.begin() as connection:
        with pytest.raises(BadFile, match="S1 is not a site of One"):
            import_antennas(connection, [path], options, Report())
        outcome = import_antennas(connection, [path], options, Report(skip_invalid=True))
    assert outcome.tallies["antennas"].added == 1
    assert registry.sql("SELECT DISTINCT power_w FROM antenna") == [(40,)]
    assert registry.value("SELECT count(*) FROM rejected_row") == 0
    assert registry.value("SELECT count(*) FROM change_event WHERE actor = 'ann'") == 3


def test_regions_name_the_sites_in_them_and_refuse_a_row_outside(load, registry, cli):
    load([row(region="Typed")])
    plans = {"Province": shapely.box(-9000, -9000, 9000, 9000), "Capital": shapely.box(-500, -500, 500, 500)}
    features = [
        {"type": "Feature", "properties": {"region": name}, "geometry": shapely.geometry.mapping(in_degrees(plan))}
        for name, plan in plans.items()
    ]
    Path("r.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert "regions: 2 added" in cli("import", "regions", "r.geojson").out
    assert "0 changed, 2 unchanged" in cli("import", "regions", "r.geojson").out
    load([row(2000, site="S2")])
    assert dict(registry.sql("SELECT code, region FROM site")) == {"S1": "Capital", "S2": "Province"}
    error = load([row(site="S3", latitude=27.56, longitude=53.9)], status=1).err
    assert "outside every region; with latitude and longitude swapped it is in Capital" in error


def test_replacing_a_pattern_reassesses_its_users(load, registry, cli):
    registry.add(buildings=[home()])
    cli("import", "patterns", write_msi(Path("p.msi")))
    load([row(gain_dbi="", pattern="p")])
    assert settled(registry) == {"S1": "compliant"}
    cli("import", "patterns", write_msi(Path("p.msi"), "21 dBi"))
    assert settled(registry) == {"S1": "violation"}


def test_anatel_is_loaded_or_listed_row_by_row_and_twice_makes_no_events(load, registry, cli):
    line = "import", "antennas", shared("data/registries/anatel_natal_2024.csv"), "--map", "anatel", "--skip-invalid"
    cli(*line)
    events = registry.value("SELECT count(*) FROM change_event")
    columns = "latitude, longitude, height_m, frequency_mhz, power_w, gain_dbi, azimuth_deg, downtilt_deg"
    # The reference file writes 360° as 0°, and an empty tilt as 0°.
    stored = columns.replace("azimuth_deg", "azimuth_deg - 360 * floor(azimuth_deg / 360)")
    stored = stored.replace("downtilt_deg", "coalesce(downtilt_deg, 0)")
    loaded = {code: values for code, *values in registry.sql(f"SELECT code, {stored} FROM antenna")}
    listed = rejects("anatel_natal_2024.rejects.csv")
    assert len(loaded) + len(listed) == 10_951
    assert all(not cells["AlturaAntena"] or "/" in cells["AnguloElevacao"] for cells in listed)
    for cells in csv.DictReader(shared("data/registries/natal_antennas.csv").read_text().splitlines()):
        if cells["antenna"] not in {reject["_id"] for reject in listed}:
            assert loaded[cells["antenna"]] == [float(cells[name]) for name in columns.split(", ")]
    with line[2].open(encoding="utf-8-sig", errors="replace") as file:
        untilted = {cells["_id"] for cells in csv.DictReader(file) if not cells["AnguloElevacao"]}
    assert {code for (code,) in registry.sql("SELECT code FROM antenna WHERE downtilt_deg IS NULL")} == untilted & {
        *loaded
    }
    assert ("TELEFÔNICA BRASIL S.A.",) in registry.sql("SELECT name FROM operator")
    cli(*line)
    assert registry.value("SELECT count(*) FROM change_event") == events


def test_the_dutch_register_is_loaded_or_listed_row_by_row(load, registry, cli):
    cli(
        "import",
        "antennas",
        shared("data/registries/netherlands_antennas.csv"),
        "--map",
        "netherlands",
        "--skip-invalid",
    )
    listed = rejects("netherlands_antennas.rejects.csv")
    assert (registry.value("SELECT count(*) FROM antenna"), len(listed)) == (62_648 - 437, 437)
    assert all(float(cells["height"]) <= 0 for cells in listed)
    query = "SELECT erp_w, frequency_mhz, latitude, longitude FROM antenna ORDER BY id LIMIT 1"
    # 33 dBW, at Westkapelle.
    assert registry.sql(query)[0] == pytest.approx((1995.26, 783, 51.53, 3.44), abs=0.01)
