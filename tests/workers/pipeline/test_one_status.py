"""The registry, what-ifs and dossiers give one status, from one table.

Under by-2008 the reference antenna gives 0.05 at √(3138 / 0.05) = 250 m. An FM station of 200 kW EIRP gives
200,000 × 1.25² × 100 / 4π = 2.49e6 µW/cm² at 1 m, against 3 V/m or 2.39 µW/cm², and so 0.05 at 4,560 m.
"""

from dataclasses import fields, replace
from itertools import product

import pytest
from pyproj import Geod

from exposure.antennas.patterns import Cut, Pattern
from exposure.assessment.site_status.table import SiteFacts
from exposure.model.records import Antenna
from exposure.planning.proposals import Proposal
from exposure.regulations import loader
from registry_schema.database import repeatable_read
from tests.support.builders import antenna, at, home, row, site, write_buildings, write_csv
from tests.support.compliance import indoors, submit
from workers.dossier.data import load_dossier
from workers.dossier.formats import render_dossier
from workers.pipeline import routing
from workers.scenarios import proposal_builder
from workers.scenarios.what_if import Options, outcomes

FLAT = Cut((0.0,), (0.0,))
FM = {"height_m": 150, "frequency_mhz": 100, "eirp_w": 200_000, "pattern": "lost"}
# With no tilt stated, its worst case is about 1.2.
LOW_HOME = home(box=(-10, 50, 10, 62), height_m=18)


def station(north=400, **changes):
    return site("FM", Antenna(code="A1", **at(0, north), **FM | changes))


def name_of(status):
    return status.reason or status.status


def projected(registry, *changes, **proposed):
    """The status before and after a proposal, of each site that the what-if lists, with planned antennas off."""
    with repeatable_read(registry.engine) as connection:
        proposal = Proposal("test", **proposed)
        for change in changes:
            proposal = proposal_builder.with_change(connection, proposal, change)
        [outcome] = outcomes(connection, [proposal], Options(planned_on_air=False))
    return {each.site: (name_of(each.before), name_of(each.after)) for each in outcome.sites}


def dossier(registry, moment=None, code="S1"):
    with repeatable_read(registry.engine) as connection:
        return load_dossier(connection, code, moment)


def now(registry):
    return registry.value("SELECT registry_now()")


def one_status(registry):
    """S1's status, once the registry, `verify`, a what-if and the dossier are found to agree on it."""
    registry.settle()
    status = registry.statuses()["S1"]
    assert registry.differences() == []
    # The model's name alters no field, but has the what-if work the site out afresh.
    assert projected(registry, "S1/A1.antenna_model=other")["S1"] == (status, status)
    assert name_of(dossier(registry)) == status
    return status


def test_sql_and_python_decide_alike_for_every_combination_of_facts(registry):
    names = [field.name for field in fields(SiteFacts)]
    facts = ", ".join(f"unnest(ARRAY[false, true]) AS {name}" for name in names)
    listed = ", ".join(names)
    rows = registry.sql(f"SELECT {listed}, status_of(name), reason_of(name) FROM {facts}, status_row({listed}) AS name")
    decided = {
        values: SiteFacts(**dict(zip(names, values, strict=True))).status()
        for values in product((False, True), repeat=len(names))
    }
    assert {row[:-2]: row[-2:] for row in rows} == {key: (row.status, row.reason) for key, row in decided.items()}


def test_no_fact_that_is_null_leads_to_compliant(registry):
    count = len(fields(SiteFacts))
    for position, field in enumerate(fields(SiteFacts)):
        facts = ", ".join("NULL" if n == position else "false" for n in range(count))
        if field.name != "is_off_air":
            assert registry.value(f"SELECT status_of(status_row({facts}))") != "compliant"


def test_the_neighbour_distance_ends_at_300_m_on_the_ellipsoid_at_every_latitude(registry):
    sites, expected = [], {}
    cases = product((-55, 0, 36, 54, 80), (0, 90, 225), (297, 299.95, 300.05, 302.5))
    for n, (latitude, bearing, distance_m) in enumerate(cases):
        # The pairs are far apart, and the first at each latitude is beside the antimeridian.
        here = {"latitude": latitude, "longitude": 179.999 - 2 * (n % 12)}
        longitude, there, _ = Geod(ellps="WGS84").fwd(here["longitude"], latitude, bearing, distance_m)
        lost = replace(antenna(pattern="lost"), latitude=there, longitude=longitude)
        sites += [site(f"S{n}", replace(antenna(power_w=0.01), **here), open_country=True), site(f"LOST{n}", lost)]
        expected[f"S{n}"] = "neighbour_incomputable" if distance_m < 300 else "compliant"
    registry.add(sites)
    registry.settle()
    assert {code: status for code, status in registry.statuses().items() if code in expected} == expected
    what_if = projected(registry, *(f"{code}/A1.antenna_model=other" for code in expected))
    assert {code: after for code, (_, after) in what_if.items()} == expected
    for code in ("S1", "S2", "S3", "S49", "S50", "S51"):
        assert name_of(dossier(registry, code=code)) == expected[code]


@pytest.mark.parametrize(
    ("neighbour", "status"),
    [
        (station(), "neighbour_incomputable"),
        # The home's far wall is 82 m north.
        (station(4600), "neighbour_incomputable"),
        (station(4700), "compliant"),
        # 5 W EIRP gives 0.05 at 23 m.
        (station(eirp_w=5), "compliant"),
        # 100 W with no gain known counts at 25 dBi, and gives 0.05 at 1,810 m.
        (station(1800, eirp_w=None, power_w=100), "neighbour_incomputable"),
        (station(2000, eirp_w=None, power_w=100), "compliant"),
        # A frequency with no limit counts against the strictest.
        (station(4000, pattern=None, frequency_mhz=400_000), "neighbour_incomputable"),
        (station(status="planned"), "compliant"),
    ],
)
def test_an_incomputable_site_matters_as_far_as_its_stated_power_does(registry, neighbour, status):
    registry.add([site(), neighbour], [home()])
    assert one_status(registry) == status


@pytest.mark.parametrize(
    ("building", "tilt", "status"),
    [
        # 25 dB down behind the antenna, it gets 0.002.
        (home(box=(-10, -82, 10, -70)), 0, "compliant"),
        (home(use="garage"), 0, "compliant"),
        (home(status="planned"), 0, "compliant"),
        # Under the beam, side lobes 10 dB down give 314 / (100² + 24²) = 0.03. A tilt that is not stated may give 0.3.
        (home(box=(-10, 100, 10, 112), height_m=6), 0, "compliant"),
        (home(box=(-10, 100, 10, 112), height_m=6), None, "neighbour_incomputable"),
    ],
)
def test_beyond_300_m_it_takes_a_home_where_this_site_can_give_its_share_too(registry, building, tilt, status):
    registry.declare_coverage()
    registry.add([site("S1", antenna(downtilt_deg=tilt)), station()], [building])
    assert one_status(registry) == status


def test_a_distant_station_that_becomes_incomputable_or_is_mended_is_followed_from_the_commit(registry):
    registry.add([site()], [home()])
    registry.settle()
    fm = station(4000, eirp_w=None, power_w=1000, frequency_mhz=400_000)
    assert projected(registry, sites={"FM": fm})["S1"] == ("compliant", "neighbour_incomputable")
    registry.add([fm])
    assert registry.statuses()["S1"] == "pending"
    routing.route(registry.engine)
    assert registry.statuses()["S1"] == "pending"
    assert one_status(registry) == "neighbour_incomputable"
    assert registry.listing("sites")[1].detail == "see site FM, whose stated power could matter at building HOME"

    assert projected(registry, "FM/A1.power_w=1")["S1"] == ("neighbour_incomputable", "compliant")
    assert projected(registry, buildings={"HOME": home(use="garage")})["S1"] == ("neighbour_incomputable", "compliant")
    for statement, status in (
        ("UPDATE building SET use = 'garage'", "compliant"),
        ("UPDATE building SET use = 'school'", "neighbour_incomputable"),
        ("UPDATE antenna SET power_w = 1 WHERE power_w = 1000", "compliant"),
        ("UPDATE antenna SET power_w = 1000 WHERE power_w = 1", "neighbour_incomputable"),
        ("DELETE FROM site WHERE code = 'FM'", "compliant"),
    ):
        registry.sql(statement)
        assert registry.statuses()["S1"] == "pending"
        registry.settle()
        assert (registry.statuses()["S1"], registry.differences()) == (status, [])


@pytest.mark.parametrize("code", ["FM", ""])
def test_a_skipped_row_matters_as_far_as_its_stated_power_does_and_a_past_dossier_knows_it(
    registry, cli, tmp_path, monkeypatch, code
):
    monkeypatch.chdir(tmp_path)
    registry.add([site()], [home()])
    registry.settle()
    before, fm = now(registry), {"site": code, "antenna": "A1", **at(0, 3000), **FM, "pattern": None}
    cli("import", "antennas", write_csv(tmp_path / "fm.csv", fm | {"height_m": "tall"}), "--skip-invalid")
    assert registry.statuses()["S1"] == "pending"
    # No status is recorded yet, so the dossier must find it by itself.
    unassessed = now(registry)
    assert name_of(dossier(registry)) == "neighbour_incomputable"
    cli("import", "antennas", write_csv(tmp_path / "fm.csv", fm | {"height_m": "high"}), "--skip-invalid")
    assert one_status(registry) == "neighbour_incomputable"
    # A site with no row but a skipped one may well be on the air.
    assert registry.statuses().get("FM", "incomputable") == "incomputable"

    cli("import", "antennas", write_csv(tmp_path / "fm.csv", fm | {"site": "FM", "eirp_w": 5}))
    assert one_status(registry) == "compliant"
    assert [name_of(dossier(registry, moment)) for moment in (before, unassessed)] == [
        "compliant",
        "neighbour_incomputable",
    ]


def test_a_past_dossier_knows_of_a_pattern_file_that_was_missing_then(registry):
    registry.add([site(), station(1800, eirp_w=None, power_w=100)], [home()])
    then = now(registry)
    registry.add(patterns=[Pattern("lost.msi", 0, FLAT, FLAT)])
    assert one_status(registry) == "compliant"
    assert name_of(dossier(registry, then)) == "neighbour_incomputable"


def test_a_worst_case_over_1_is_not_proven_anywhere_until_a_measurement_clears_it(registry, cli, tmp_path):
    registry.add([site("S1", antenna(downtilt_deg=None))], [LOW_HOME])
    assert one_status(registry) == "not_proven"
    unmeasured = now(registry)
    assert projected(registry, "S1/A1.downtilt_deg=0")["S1"] == ("not_proven", "compliant")
    assert "Buildings whose worst case is over the limit: HOME." in render_dossier(dossier(registry), "html").decode()

    submit(registry, cli, tmp_path, *indoors(range(1, 7), 1))
    assert one_status(registry) == "compliant"
    measured = now(registry)
    assert "By calculation and by measurement" in render_dossier(dossier(registry), "html").decode()
    assert projected(registry, "S1/A1.power_w=45")["S1"] == ("compliant", "not_proven")
    registry.sql("UPDATE antenna SET power_w = 45")
    assert name_of(dossier(registry)) == one_status(registry) == "not_proven"
    assert [name_of(dossier(registry, moment)) for moment in (unmeasured, measured)] == ["not_proven", "compliant"]


def test_a_dossier_follows_the_readings_that_clear_or_confirm_a_violation(registry, cli, tmp_path):
    registry.add([site("S1", antenna(power_w=80))], [home()])
    assert one_status(registry) == "violation"
    submit(registry, cli, tmp_path, *indoors(range(1, 13), 1))
    assert one_status(registry) == "compliant"
    registry.change("UPDATE antenna SET power_w = 10")
    submit(registry, cli, tmp_path, *indoors([10], 30), protocol="P-2")
    assert one_status(registry) == "violation"
    assert "Measurement shows that the limit is exceeded" in render_dossier(dossier(registry), "html").decode()


def test_a_height_that_may_be_over_the_roof_is_not_proven_anywhere(registry):
    registry.add([site("S1", antenna(height_m=4, power_w=1), roof_height_m=27)], [home()])
    assert one_status(registry) == "not_proven"
    assert dossier(registry).doubtful_heights == ["A1"]


def test_coverage_decides_alike_everywhere(registry):
    garage = home("GARAGE", (-5, -510, 5, -500), 3, use="garage")
    registry.add([site()], [garage])
    assert one_status(registry) == "no_building_data"
    uncovered = now(registry)
    assert projected(registry, buildings={"HOME": home()})["S1"] == ("no_building_data", "compliant")
    registry.declare_coverage()
    assert one_status(registry) == "compliant"
    assert name_of(dossier(registry, uncovered)) == "no_building_data"


def test_a_what_if_counts_a_site_that_is_off_the_air_apart_from_those_that_comply(registry):
    registry.add([site(), site("OLD", antenna(200, status="dismantled"))], [home()])
    registry.settle()
    assert projected(registry, "S1/A1.status=dismantled")["S1"] == ("compliant", "not_on_air")
    with repeatable_read(registry.engine) as connection:
        [outcome] = outcomes(connection, [Proposal("test", rules=loader.load("ua-2021"))], Options())
    [counts] = outcome.totals.region
    assert (counts.compliant_before, counts.compliant_after, counts.not_on_air_after) == (1, 1, 1)


@pytest.mark.parametrize(
    ("tilt", "building", "status"),
    [(0, LOW_HOME, "compliant"), (None, LOW_HOME, "not_proven"), (0, home(box=(0, 400, 9, 409)), "no_building_data")],
)
def test_a_dossier_from_files_goes_by_the_same_table(cli, tmp_path, tilt, building, status):
    antennas = write_csv(tmp_path / "a.csv", row(downtilt_deg=tilt))
    buildings = write_buildings(tmp_path / "b.geojson", building)
    outcome = cli("calc", antennas, "--buildings", buildings, "--dossier", "S1", "-o", tmp_path / "S1.json")
    assert f": {status} by calculation" in outcome.err
