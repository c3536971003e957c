"""Exports keep every value, in files that other programs and our own imports read."""

import dataclasses
import json
import zipfile
from datetime import date

import pyogrio.raw
import pytest
import shapely
from python_calamine import CalamineWorkbook

from registry_schema import records
from tests.support.builders import antenna, home, in_metres, site

FORMATS = ["csv", "xlsx", "geojson", "gpkg", "kml"]
NAME = '=HYPERLINK("x") <b>&Вышка'


def fill(registry):
    odd = antenna(3, 4, "'-01", power_w=None, eirp_w=0.1 + 0.2, carriers=3, downtilt_deg=-1.125, status="planned")
    first = site("007", antenna(), odd, name=NAME, operator="One", last_measured_on=date(2024, 2, 1))
    second = site("S2", antenna(5000, azimuth_deg=None), operator="Two", open_country=True, background=0.125)
    registry.add([first, second], [home(box=(-10, 40, 10, 52), ground_elevation_m=150.0)], baseline=False)


@pytest.mark.parametrize("form", FORMATS)
def test_exported_antennas_import_unchanged_here_and_whole_elsewhere(registry, cli, tmp_path, form):
    fill(registry)
    cli("export", "antennas", path := tmp_path / f"out.{form}")
    events = registry.value("SELECT count(*) FROM change_event")
    again = cli("import", "antennas", path)
    assert "antennas: 0 added, 0 changed, 3 unchanged" in again.out
    assert "ignored" not in again.err
    assert registry.value("SELECT count(*) FROM change_event") == events
    with registry.engine.connect() as connection:
        before = [dataclasses.asdict(stored) for _, stored in sorted(records.sites(connection).items())]
    registry.sql("DELETE FROM site")
    cli("import", "antennas", path)
    with registry.engine.connect() as connection:
        after = [dataclasses.asdict(stored) for stored in records.sites(connection).values()]
    assert sorted(after, key=str) == sorted(before, key=str)


def test_a_name_that_starts_with_an_equals_sign_stays_text(registry, cli, tmp_path):
    fill(registry)
    for form in ("csv", "xlsx"):
        cli("export", "antennas", tmp_path / f"out.{form}")
    assert "\"'=HYPERLINK" in (tmp_path / "out.csv").read_text()
    assert NAME in CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()[1]
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml")


def test_results_are_exported_in_every_format_as_gdal_and_calamine_read_them(registry, cli, tmp_path):
    fill(registry)
    registry.settle()
    counts = {
        "zones": registry.value("SELECT count(*) FROM zone"),
        "violations": 1,
        "obligations": len(registry.listing("due")),
        "buildings": 1,
    }
    assert min(counts.values()) > 0
    for kind, count in counts.items():
        for form in FORMATS:
            cli("export", kind, path := tmp_path / f"{kind}.{form}")
            if form == "xlsx":
                assert len(CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()) == count + 1
                continue
            about, _, shapes, fields = pyogrio.raw.read(path)
            assert len(fields[0]) == count
            if kind == "violations":
                # 3,138 µW/cm² at 1 m over the limit, at a wall 40 m away.
                quotient = float(fields[list(about["fields"]).index("quotient")][0])
                assert quotient == pytest.approx(3138.1 / 40**2, rel=0.02)
                assert form == "csv" or in_metres(shapely.from_wkb(shapes[0])).area == pytest.approx(240)
    for form in ("geojson", "gpkg", "kml"):
        assert "0 changed, 1 unchanged" in cli("import", "buildings", tmp_path / f"buildings.{form}").out
    cli("export", "zones", tmp_path / "two.geojson", "--operator", "Two")
    assert {f["properties"]["site"] for f in json.loads((tmp_path / "two.geojson").read_text())["features"]} == {"S2"}


@pytest.mark.parametrize("form", FORMATS)
def test_an_empty_registry_exports_an_empty_file(registry, cli, tmp_path, form):
    assert "violations: 0 written" in cli("export", "violations", tmp_path / f"v.{form}").err
    assert [path.name for path in tmp_path.iterdir()] == [f"v.{form}"]


@pytest.mark.parametrize(("name", "cause"), [("a.doc", "the format must be"), ("no/a.csv", "cannot be written")])
def test_an_export_that_cannot_be_made_says_why(registry, cli, tmp_path, name, cause):
    assert cause in cli("export", "antennas", tmp_path / name, status=1).err
