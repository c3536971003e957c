"""Coverage in a registry, by the commands: declaring it, the holes of skipped buildings, and how a change spreads."""

import json

import pytest
import shapely

from exposure.assessment.coverage import MARGIN_M
from tests.support.builders import antenna, home, in_degrees, row, site, write_csv
from workers.pipeline import routing, site_jobs

UNKNOWN = "no_building_data"
BLOCK = (-10, 30, 10, 42)
EVERYWHERE = (-3000, -3000, 3000, 3000)


def feature(box, **properties):
    """A feature whose geometry is a box or a shape in metres, or else is given as it is."""
    shape = shapely.box(*box) if isinstance(box, tuple) else box
    geometry = shapely.geometry.mapping(in_degrees(shape)) if isinstance(shape, shapely.Geometry) else box
    return {"type": "Feature", "properties": properties, "geometry": geometry}


HOUSE = feature((-10, -40, 10, -30), building="HOUSE", height_m=6)


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, *features):
        (tmp_path / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / name

    return write


@pytest.fixture
def status(registry):
    """Adds S1, and gives a function that assesses what is pending and gives its status."""
    registry.add([site("S1", antenna(downtilt_deg=0.0))])

    def status():
        registry.settle()
        return registry.statuses()["S1"]

    return status


@pytest.fixture
def skip(cli, write):
    return lambda *features, name="town.geojson": cli("import", "buildings", write(name, *features), "--skip-invalid")


def test_one_garage_500_m_behind_proves_nothing_until_coverage_is_declared(registry, status, cli, write):
    cli("import", "buildings", write("b.geojson", feature((-3, -506, 3, -500), height_m=3, use="garage")))
    assert status() == UNKNOWN
    assert registry.value("SELECT has_buildings FROM site_result")
    city = write("city.geojson", feature(EVERYWHERE))
    assert "add coverage city.geojson" in cli("import", "coverage", city, "--dry-run").out
    assert registry.statuses() == {"S1": UNKNOWN}
    assert cli("import", "coverage", city).out == "coverage: 1 added, 0 changed, 0 unchanged\n"
    assert registry.statuses() == {"S1": "pending"}
    assert status() == "compliant"
    cli("import", "coverage", city)
    assert registry.statuses() == {"S1": "compliant"}
    assert registry.differences() == []


def test_a_file_replaces_its_own_polygons_and_with_replace_those_of_others(status, cli, write):
    elsewhere = feature((5000, 0, 6000, 1000))
    cli("import", "coverage", write("city.geojson", elsewhere, feature(EVERYWHERE)))
    cli("import", "coverage", write("village.geojson", elsewhere))
    assert status() == "compliant"
    assert "1 removed" in cli("import", "coverage", write("city.geojson", elsewhere)).out
    assert status() == UNKNOWN
    cli("import", "coverage", write("city.geojson", feature(EVERYWHERE)))
    assert "remove coverage city.geojson" in cli("import", "coverage", "village.geojson", "--replace", "--dry-run").out
    assert status() == "compliant"
    cli("import", "coverage", "village.geojson", "--replace")
    assert status() == UNKNOWN
    assert [line["file"] for line in cli("coverage", "list", "--format", "json").json] == ["village.geojson"]
    assert "village.geojson" in cli("coverage", "drop", "vilage.geojson", status=1).err
    cli("coverage", "drop", "village.geojson")
    assert cli("coverage", "list", "--format", "json").json == []


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        (shapely.Point(0, 0), "must be a Polygon"),
        (None, "is missing"),
        ({"type": "Polygon", "coordinates": [[[170, 50], [-170, 50], [-170, 60], [170, 60], [170, 50]]]}, "antimerid"),
    ],
)
def test_a_bad_polygon_refuses_the_whole_file(registry, cli, write, geometry, cause):
    refusal = cli("import", "coverage", write("c.geojson", feature(EVERYWHERE), feature(geometry)), status=1).err
    assert "feature 2" in refusal
    assert cause in refusal
    assert registry.value("SELECT count(*) FROM coverage") == 0


def test_a_detailed_outline_is_cut_up_with_no_gap_and_is_exported_whole(registry, status, cli, write):
    disc = shapely.Point(0, 20).buffer(100, quad_segs=1000)
    cli("import", "coverage", write("disc.geojson", feature(disc)))
    assert registry.value("SELECT count(*) FROM coverage") > 4
    assert status() == "compliant"
    cli("export", "coverage", "out.gpkg")
    cli("import", "coverage", "out.gpkg", "--replace")
    shapes = [shapely.geometry.shape(shape) for (shape,) in registry.sql("SELECT shape FROM coverage")]
    assert shapely.union_all(shapes).area == pytest.approx(in_degrees(disc).area, rel=1e-9)


@pytest.mark.parametrize("excuse", ["a house", "declared", "open country"])
def test_a_skipped_block_in_the_beam_leaves_a_hole_until_it_is_loaded(registry, status, cli, write, skip, excuse):
    if excuse == "declared":
        registry.declare_coverage()
    registry.sql("UPDATE site SET open_country = :is_open", is_open=excuse == "open country")
    cli("import", "buildings", write("town.geojson", HOUSE))
    assert status() == "compliant"
    bad = feature(BLOCK, building="BLOCK", height_m="tall")
    assert "stay unknown" in skip(HOUSE, bad).out
    assert registry.statuses() == {"S1": "pending"}
    assert status() == UNKNOWN
    # Neither the same fault again nor leaving the building out changes anything.
    skip(HOUSE, bad)
    skip(HOUSE)
    assert registry.statuses() == {"S1": UNKNOWN}
    assert registry.differences() == []
    cli("import", "buildings", write("mended.geojson", feature(BLOCK, building="BLOCK", height_m=36)))
    assert status() == "violation"
    assert registry.value("SELECT count(*) FROM skipped_building") == 0


@pytest.mark.parametrize(
    ("bad", "mended"),
    [
        (feature(BLOCK, height_m=-36), feature(BLOCK, building="BLOCK", height_m=3)),
        (feature(BLOCK, building="HOUSE", height_m=36), feature(BLOCK, building="HOUSE-2", height_m=3)),
        (feature(shapely.Point(0, 35), height_m=36), feature(BLOCK, building="BLOCK", height_m=3)),
        (feature(None, building="BLOCK"), feature(BLOCK, building="BLOCK", height_m=3)),
        (feature(None, height_m=36), feature(BLOCK, building="BLOCK", height_m=3)),
    ],
    ids=["no code", "a code that is taken", "a point", "no geometry", "no code or geometry"],
)
def test_only_the_building_itself_closes_its_hole(registry, status, skip, bad, mended):
    skip(HOUSE, bad)
    skip(HOUSE, bad)
    skip(feature((40_000, 0, 40_010, 10), building="ELSEWHERE", height_m=3))
    skip(HOUSE, feature((60, 0, 70, 10), building="SHED", height_m=3), name="sheds.geojson")
    assert status() == UNKNOWN
    assert registry.value("SELECT count(*) FROM skipped_building") == 1
    skip(HOUSE, mended)
    assert status() == "compliant"


def test_a_playground_drawn_over_a_skipped_block_does_not_close_its_hole(status, skip):
    skip(HOUSE, feature(BLOCK, height_m=-36))
    skip(feature((-50, 10, 50, 90), building="YARD", height_m=0))
    assert status() == UNKNOWN


def test_a_building_with_no_place_takes_out_all_the_land_of_its_file(registry, status, cli, skip):
    registry.add([site("MID", antenna(4000)), site("FAR", antenna(0, 9000))])
    registry.declare_coverage()
    outcome = skip(HOUSE, feature((8000, 0, 8010, 10), building="END", height_m=3), feature(None, building="LOST"))
    assert "no readable place" in outcome.err
    status()
    assert registry.statuses() == {"S1": UNKNOWN, "MID": UNKNOWN, "FAR": "compliant"}
    [listed] = cli("coverage", "skipped", "--format", "json").json
    assert (listed["name"], listed["place"], listed["latitude"]) == ("LOST", "feature 3", None)
    cli("coverage", "drop-skipped", "LOST")
    assert status() == "compliant"


def test_a_file_with_no_place_at_all_is_refused(registry, cli, write):
    path = write("b.geojson", feature(None, building="LOST"))
    assert "no feature whose place" in cli("import", "buildings", path, "--skip-invalid", status=1).err


def test_a_dry_run_a_mere_copy_and_a_demolished_building_leave_no_hole(status, cli, write, skip):
    skip(HOUSE, HOUSE, feature(BLOCK, building="GONE", height_m="tall", status="demolished"))
    bad = write("b.geojson", feature(BLOCK, height_m="tall"))
    cli("import", "buildings", bad, "--skip-invalid", "--dry-run")
    assert status() == "compliant"


def test_a_skipped_building_that_is_entered_by_sql_closes_its_hole(registry, status, skip):
    skip(HOUSE, feature(BLOCK, building="BLOCK", height_m="low"))
    footprint = json.dumps(feature(BLOCK)["geometry"])
    registry.sql("INSERT INTO building (code, height_m, footprint) VALUES ('BLOCK', 3, :shape)", shape=footprint)
    assert status() == "compliant"


def test_a_change_of_coverage_touches_only_the_sites_near_it_and_redraws_no_zones(registry, status, monkeypatch):
    registry.add([site("FAR", antenna(5000))])
    status()
    monkeypatch.setattr(site_jobs, "zones_of", None)
    registry.declare_coverage((-100, -100, 100, 100))
    assert registry.statuses() == {"S1": "pending", "FAR": UNKNOWN}
    routing.route(registry.engine)
    assert registry.sql("SELECT kind FROM job") == [("site",)]
    assert status() == "compliant"
    registry.sql("UPDATE coverage SET shape = :shape", shape=json.dumps(feature((-100, -100, 100, 40))["geometry"]))
    assert status() == UNKNOWN
    registry.declare_coverage(name="all")
    assert status() == "compliant"
    registry.sql("TRUNCATE coverage")
    assert status() == UNKNOWN


def test_a_building_beyond_a_weak_sites_reach_still_covers_it(registry, status):
    # At 0.1 W the reach is √(7.85 / 0.01) = 28 m.
    registry.sql("UPDATE antenna SET power_w = 0.1")
    assert status() == UNKNOWN
    registry.add([], [home(box=(-10, 120, 10, 130))])
    assert registry.statuses() == {"S1": "pending"}
    assert status() == "compliant"
    registry.sql("UPDATE building SET status = 'planned'")
    assert registry.statuses() == {"S1": "pending"}
    assert status() == UNKNOWN
    assert registry.value("SELECT coverage_margin_m()") == MARGIN_M


def test_a_polygon_at_the_far_end_of_a_long_building_takes_its_margin_away(registry, status):
    registry.add([], [home(box=(-10, -2000, 10, -30), height_m=3.0)])
    assert status() == "compliant"
    registry.declare_coverage((-100, -2100, 100, -1900))
    assert registry.statuses() == {"S1": "pending"}
    assert status() == UNKNOWN


def test_verify_finds_a_wrong_coverage(registry, status):
    status()
    registry.sql("UPDATE site_result SET is_covered = true")
    assert [(found.subject, found.what) for found in registry.differences()] == [("site S1", "is_covered")]


def test_history_names_the_change_and_a_past_dossier_has_the_coverage_of_its_day(registry, status, cli, write, skip):
    def dossier_reason(*when):
        cli("dossier", "S1", "-o", path := write("d.json"), *when)
        return json.loads(path.read_text())["reason"]

    status()
    cli("import", "coverage", write("city.geojson", feature(EVERYWHERE)))
    status()
    skip(feature(BLOCK, building="BLOCK", height_m="tall"))
    status()
    lines = cli("history", "S1", "--format", "json").json[-4:]
    assert [line["change"] for line in lines] == [
        "coverage city.geojson added",
        "status: compliant",
        "skipped building BLOCK added",
        f"status: unknown ({UNKNOWN})",
    ]
    assert dossier_reason() == UNKNOWN
    cli("coverage", "drop", "city.geojson")
    assert dossier_reason("--event", lines[0]["event_id"]) is None


def test_a_backup_keeps_coverage_and_holes(registry, make_database, cli, skip, monkeypatch):
    registry.declare_coverage()
    skip(feature(BLOCK, building="BLOCK", height_m="tall"))
    cli("backup", "all.zip")
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", (copy := make_database("template0")).url)
    cli("restore", "all.zip")
    for table in ("coverage", "skipped_building"):
        query = f"SELECT to_jsonb(t) FROM {table} AS t"
        assert copy.value(query) == registry.value(query)


def test_a_dossier_from_files_takes_declared_coverage(cli, write, tmp_path):
    command = ("calc", write_csv(tmp_path / "a.csv", row(downtilt_deg=0)), "--dossier", "S1", "-o", "d.json")
    for more, reason in (((), UNKNOWN), (("--coverage", write("c.geojson", feature(EVERYWHERE))), None)):
        cli(*command, "--rules", "by-2008", *more)
        assert json.loads((tmp_path / "d.json").read_text())["reason"] == reason
