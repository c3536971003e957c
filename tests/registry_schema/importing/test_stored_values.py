"""Tilts, roofs, bands and heights in the registry, by each route by which they arrive and leave."""

import json
from pathlib import Path

import pytest
from sqlalchemy.exc import IntegrityError

from registry_schema.database import connect
from tests.support.builders import PEAK, antenna, home, row, site, write_buildings, write_csv

BACKUP = Path(__file__).parents[2] / "emfwatch_compat" / "backup_c5ad32a.zip"
# 1 kW all round with no gain. Under icnirp-1998, K = 1.6, and 10 m away it gives 1000 × 100/4π × 1.6² / 10² µW/cm².
SHORTWAVE = {"service": "broadcast", "power_w": "", "eirp_w": 1000, "gain_dbi": "", "h_beamwidth_deg": ""}
FLUX = 203.72
BAND = "SELECT frequency_mhz, band_low_mhz, band_high_mhz FROM antenna"


@pytest.fixture
def load(registry, cli, tmp_path):
    def run(*rows, mapping="", status=0):
        (tmp_path / "m.toml").write_text(mapping)
        path = write_csv(tmp_path / "a.csv", *rows)
        return cli("import", "antennas", path, "--baseline", "--map", tmp_path / "m.toml", status=status)

    return run


def without_tilt(values):
    return {name: value for name, value in values.items() if name != "downtilt_deg"}


def quotient(registry):
    registry.settle()
    return registry.listing("buildings")[0].quotient


def test_an_absent_tilt_is_stored_as_null_and_a_stated_zero_outlasts_a_file_without_tilts(registry, load):
    load(row(), row(antenna="A2", downtilt_deg=""), row(antenna="A3", downtilt_deg=4))
    load(*(without_tilt(row(antenna=code)) for code in ("A1", "A2", "A3", "A4")))
    registry.sql(
        "INSERT INTO antenna (site_id, code, latitude, longitude, height_m, frequency_mhz, eirp_w) "
        "SELECT id, 'A5', 53.9, 27.56, 30, 900, 1 FROM site"
    )
    assert registry.value("SELECT array_agg(downtilt_deg ORDER BY code) FROM antenna") == [0, None, 4, None, None]


@pytest.mark.parametrize(("tilt", "stored"), [({}, None), ({"downtilt_deg": ""}, None), ({"downtilt_deg": 0}, 0)])
def test_importing_again_tells_a_releases_zeros_apart(make_database, monkeypatch, cli, tmp_path, tilt, stored):
    registry, query = make_database("template0"), "SELECT downtilt_deg FROM antenna WHERE id = 1"
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", registry.url)
    cli("restore", BACKUP)
    assert registry.value(query) == 0
    [(site_code, code)] = registry.sql(
        "SELECT s.code, a.code FROM antenna a JOIN site s ON s.id = site_id WHERE a.id = 1"
    )
    cli("import", "antennas", write_csv(tmp_path / "a.csv", without_tilt(row(site=site_code, antenna=code)) | tilt))
    assert registry.value(query) == stored


def test_a_band_is_judged_afresh_under_each_rule_set(registry, load, cli):
    load(row(**SHORTWAVE, frequency_mhz="4-26"))
    registry.add(buildings=[home(box=(-10, 10, 10, 20))])
    assert registry.sql(BAND) == [(4, 4, 26)]
    cli("rules", "use", "icnirp-1998")
    # The limit is 2 W/m² over 10 MHz, and 87/√4 V/m at 4 MHz.
    assert quotient(registry) == pytest.approx(FLUX / 200, rel=0.01)
    assert (registry.statuses(), registry.differences()) == ({"S1": "violation"}, [])
    assert registry.value("SELECT possible_area(site_id) @> area FROM site_state")
    load(row(**SHORTWAVE, frequency_mhz=4))
    assert quotient(registry) == pytest.approx(FLUX / (87**2 / 4 / 3.77), rel=0.01)


def test_a_sites_possible_area_is_that_of_its_strictest_frequency(registry):
    # 25 V/m at 0.1 MHz, and 3 V/m over 30 MHz.
    registry.add([site("S1", antenna(frequency_mhz=0.1, band_low_mhz=0.1, band_high_mhz=40))])
    registry.settle()
    assert registry.value("SELECT possible_area(site_id) @> area FROM site_state")


def test_a_band_that_a_new_rule_set_covers_only_in_part_is_incomputable(registry, load, cli):
    load(row(frequency_mhz="0.1-2", power_w=1))
    cli("rules", "use", "icnirp-1998")
    registry.settle()
    assert registry.statuses() == {"S1": "incomputable"}


@pytest.mark.parametrize("role", ["origin", "replica"])
@pytest.mark.parametrize(("frequency_mhz", "band"), [(100, (None, None)), (20, (4, 26))])
def test_a_writer_that_sets_only_the_frequency_leaves_no_band_that_is_kinder(
    servers, registry, load, role, frequency_mhz, band
):
    load(row(frequency_mhz="4-26"))
    with connect(servers.url_of(registry.value("SELECT current_database()"), "postgres")) as connection:
        connection.execute(f"SET session_replication_role = {role}; UPDATE antenna SET frequency_mhz = {frequency_mhz}")
    assert registry.sql(BAND) == [(frequency_mhz, *band)]


@pytest.mark.parametrize("assignment", ["band_low_mhz = 900", "band_low_mhz = 900, band_high_mhz = 960"])
def test_the_table_refuses_a_band_that_does_not_hold_the_frequency(registry, assignment):
    registry.add([site()])
    with pytest.raises(IntegrityError, match="band_holds_frequency"):
        registry.sql(f"UPDATE antenna SET {assignment}")


def test_a_roof_in_the_registry_counts_as_one_in_the_file(registry, load):
    load(row(roof_height_m=27))
    low, heights = row(antenna="A2", height_m=4), "SELECT height_m, height_from FROM antenna WHERE code = 'A2'"
    assert "4 m is under the site's roof_height_m in the registry, 27 m" in load(low, status=1).err
    load(low, mapping='heights = "roof"')
    assert registry.sql(heights) == [(31, None)]
    load(low, mapping='heights = "ground"')
    assert registry.sql(heights) == [(4, "ground")]
    load(low | {"height_m": 28})
    assert registry.sql(heights) == [(28, None)]
    new_roof = row(height_m=4, roof_height_m=30)
    assert "row 2 has the registry's" in load(low, new_roof, mapping='heights = "roof"', status=1).err


def test_a_height_under_a_roof_that_comes_by_sql_is_not_proven_until_it_is_confirmed(registry):
    registry.add([site("S1", antenna(height_m=4))], [home(box=(-10, 70, 10, 82))])
    registry.settle()
    snapshot = registry.value("SELECT snapshot FROM site_state")
    registry.change("UPDATE site SET roof_height_m = 3")
    assert (registry.statuses(), registry.value("SELECT snapshot FROM site_state")) == ({"S1": "compliant"}, snapshot)
    registry.sql("UPDATE site SET roof_height_m = 27")
    assert registry.statuses() == {"S1": "pending"}
    registry.settle()
    assert (registry.statuses(), registry.differences()) == ({"S1": "not_proven"}, [])
    registry.change("UPDATE antenna SET height_from = 'ground'")
    assert (registry.statuses(), registry.value("SELECT snapshot FROM site_state")) == ({"S1": "compliant"}, snapshot)


def test_stating_the_roof_proves_compliance_or_shows_a_violation(registry, cli, tmp_path):
    registry.add([site("S1", antenna(sidelobe_db=20))], open_air := [home("FAR", (-10, 70, 10, 82))])
    for roof, status in ((None, "not_proven"), ("concrete", "compliant"), ("tiles", "violation")):
        path = write_buildings(tmp_path / "b.geojson", home(box=(-10, -10, 10, 10), height_m=27, roof=roof), *open_air)
        cli("import", "buildings", path, "--baseline")
        registry.settle()
        assert (registry.statuses(), registry.differences()) == ({"S1": status}, [])
    assert "roof changed from concrete to tiles" in cli("history", "S1", "--format", "json").out


@pytest.mark.parametrize("form", ["csv", "xlsx", "gpkg"])
def test_an_export_keeps_what_is_stated_and_what_is_not(registry, load, cli, tmp_path, form):
    wall = row(antenna="A2", height_m=4, roof_height_m=27, height_from="ground", frequency_mhz="27-33")
    load(row(downtilt_deg=""), wall)
    registry.add(buildings=[home(roof="brick"), home("BARE", (20, 70, 30, 82))])
    query = "SELECT to_jsonb(antenna) - 'id' - 'site_id' FROM antenna ORDER BY code"
    before = registry.sql(query)
    cli("export", "antennas", antennas := tmp_path / f"out.{form}")
    cli("export", "buildings", buildings := tmp_path / "buildings.gpkg")
    registry.sql("DELETE FROM site; DELETE FROM building")
    cli("import", "antennas", antennas)
    cli("import", "buildings", buildings)
    assert registry.sql(query) == before
    assert registry.sql("SELECT roof FROM building ORDER BY code") == [(None,), ("brick",)]


def test_a_what_if_takes_a_band_a_blank_tilt_and_a_stored_roof_as_the_registry_would(registry, cli, tmp_path):
    registry.add([site(roof_height_m=27)], [home()])
    registry.settle()

    def what_if(change, status=0):
        return cli("what-if", "--variant", change, "--format", "json", status=status)

    def edits(change):
        return {edit["field"]: edit["after"] for edit in what_if(change).json[0]["changes"]}

    assert edits("S1/A1.downtilt_deg=") == {"downtilt_deg": None}
    # 3 V/m, which is 2.39 µW/cm², up to 300 MHz.
    [building] = what_if("S1/A1.frequency_mhz=250-400").json[0]["buildings"]
    assert building["after"]["quotient"] == pytest.approx(PEAK * 10 / 70**2 / (9 / 3.77), rel=0.01)
    assert "is needed with band_low_mhz" in what_if("S1/A1.band_low_mhz=900", status=1).err
    assert "is not one of ground" in what_if("S1/A1.height_from=roof", status=1).err
    assert "roof_height_m in the registry" in what_if(write_csv(tmp_path / "a.csv", row(height_m=4)), status=1).err
    registry.change("UPDATE antenna SET band_low_mhz = 1800, band_high_mhz = 1880")
    assert edits("S1/A1.frequency_mhz=900") == {"frequency_mhz": 900, "band_low_mhz": None, "band_high_mhz": None}


def test_a_past_dossier_has_the_roof_and_the_band_of_its_day(registry, cli, tmp_path):
    registry.set_clock("2030-03-01 12:00+03")
    wall = antenna(height_m=4, power_w=1, band_low_mhz=250, band_high_mhz=1880)
    registry.add([site("S1", wall, roof_height_m=27)], [home(box=(-10, 30, 10, 42))])
    registry.settle()
    registry.set_clock("2030-03-10 12:00+03")
    registry.change("UPDATE site SET roof_height_m = 0; UPDATE antenna SET frequency_mhz = 2100")
    cli(
        "dossier",
        "S1",
        "--on",
        "2030-03-05",
        "-o",
        past := tmp_path / "past.json",
        "-o",
        page := tmp_path / "past.html",
    )
    dossier = json.loads(past.read_text())
    assert (dossier["reason"], dossier["antennas"][0]["limit"]["unit"]) == ("not_proven", "V/m")
    assert "250–1,880" in page.read_text() or "250–1880" in page.read_text()
