"""Permits: what an approval covers, and what calls for a re-evaluation."""

from datetime import date

import pytest
from sqlalchemy import insert

from exposure.model.records import Site
from registry_schema.models.compliance import ApprovedZones
from tests.support.builders import antenna, home, row, site, write_csv
from tests.support.compliance import notice_kinds, obligations_due

MEASURED = date(2030, 1, 31)


@pytest.fixture
def approved(registry):
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site(last_measured_on=MEASURED)], [home(box=(-10, 200, 10, 210))])
    registry.settle()
    return registry


def triggers(registry, code="S1"):
    obligations = [
        obligation
        for obligation in registry.listing("due")
        if (obligation.site, obligation.kind) == (code, "re-evaluation")
    ]
    return [reason["trigger"] for obligation in obligations for reason in obligation.details]


def test_a_site_that_radiates_with_no_permit_is_re_evaluated_until_it_is_approved(registry, cli):
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site()], baseline=False)
    registry.settle()
    assert obligations_due(registry, "re-evaluation") == [("2030-03-31", "no_permit")]
    cli("approve", "S1", "--note", "decision 12")
    registry.settle()
    assert registry.sql("SELECT outcome FROM obligation WHERE kind = 're-evaluation'") == [("approved",)]
    [entry] = [entry for entry in cli("history", "S1", "--format", "json").json if "decision" in entry["change"]]
    assert entry["led_to"] == ["re-evaluation obligation closed: approved"]
    assert registry.differences() == []


def test_a_baseline_counts_as_approved_and_leaving_it_is_undone_by_coming_back(approved):
    assert (triggers(approved), notice_kinds(approved)) == ([], [])
    # The zone's length goes as the root of the power: from 56 m to 79 m.
    approved.change("UPDATE antenna SET power_w = 80")
    assert obligations_due(approved, "re-evaluation") == [("2030-03-31", "outside_permit", "zones_outgrown")]
    assert approved.listing("due")[1].details[1]["beyond_m"] == pytest.approx(79.2 - 56, abs=2.5)
    for power_w in (40, 10):
        approved.change(f"UPDATE antenna SET power_w = {power_w}")
        assert triggers(approved) == []


def test_a_permits_ranges_cover_the_settings_and_the_zones_within_them(approved, cli):
    cli("approve", "S1", "--range", "A1.power_w=20:80", "--range", "azimuth_deg=350:10", "--range", "downtilt_deg=0:4")
    for assignment, is_within in (
        ("power_w = 80, azimuth_deg = 353, downtilt_deg = 3", True),
        ("power_w = 81", False),
        ("power_w = 19", False),
        ("power_w = 60, azimuth_deg = 10", True),
        ("azimuth_deg = 11", False),
        ("azimuth_deg = 0, height_m = 31", False),
    ):
        approved.change(f"UPDATE antenna SET {assignment}")
        assert triggers(approved) == ([] if is_within else ["outside_permit"]), assignment


def test_a_permit_given_before_commissioning_covers_it(registry, cli):
    registry.add([site("S1", antenna(status="planned"))], baseline=False)
    registry.settle()
    cli("approve", "S1")
    registry.change("UPDATE antenna SET status = 'active'")
    assert triggers(registry) == []


@pytest.mark.parametrize(("baseline", "expected"), [(False, ["zones_outgrown"]), (True, [])])
def test_a_neighbour_can_make_zones_outgrow_the_permit_unless_it_was_always_there(approved, baseline, expected):
    approved.add([site("S2", antenna(1, 0))], baseline=baseline)
    approved.settle()
    assert triggers(approved) == expected


def test_a_stricter_limit_makes_zones_outgrow_the_permit_from_its_own_date(approved, cli):
    cli("rules", "use", "ua-2013")
    approved.set_clock("2030-05-01 12:00+03")
    approved.settle()
    assert obligations_due(approved, "re-evaluation") == [("2030-03-31", "zones_outgrown")]
    assert "after rule set ua-2013" in approved.listing("due")[0].reasons[0]
    cli("approve", "S1")
    assert triggers(approved) == []


def test_growth_within_the_tolerance_needs_no_re_evaluation(approved):
    # 56 m / √(1 − 0.05) is 1.5 m more, and 56 m / √(1 − 0.4) is 16 m more.
    for background, expected in ((0.05, []), (0.4, ["zones_outgrown"])):
        approved.add([Site(code="S1", background=background)])
        approved.settle()
        assert triggers(approved) == expected


@pytest.mark.parametrize(
    ("span", "cause"),
    [
        ("A2.power_w=1:80", "no antenna 'A2'"),
        ("power_w=50:80", "power_w of antenna A1 is 40"),
        ("height_m=1:80", "not 'height_m'"),
        ("eirp_w=1:80", "is not stated"),
    ],
)
def test_a_range_that_cannot_hold_is_refused(approved, cli, span, cause):
    assert cause in cli("approve", "S1", "--range", span, status=1).err


def test_what_is_not_assessed_yet_cannot_be_approved(approved, cli, monkeypatch):
    monkeypatch.setattr("daemon.waiting.CATCH_UP_S", 0)
    approved.sql("UPDATE antenna SET power_w = 80")
    assert "not assessed yet" in cli("approve", "S1", status=1).err


def test_what_is_not_known_in_full_cannot_be_approved(approved, cli, tmp_path):
    approved.change("UPDATE antenna SET pattern = 'lost'")
    assert "its zones are unknown: antenna A1: pattern 'lost'" in cli("approve", "S1", status=1).err
    path = write_csv(tmp_path / "a.csv", row(), row(antenna="A2", power_w="much"))
    cli("import", "antennas", path, "--skip-invalid", "--rejects", tmp_path / "rejects.csv")
    approved.settle()
    assert "skipped rows" in cli("approve", "S1", status=1).err


def approve_zones_of_half_the_length(registry):
    """Leaves the site as an earlier engine would, had that drawn the zones of a quarter of the power."""
    registry.change("UPDATE antenna SET power_w = 10")
    registry.sql("DELETE FROM approved_zones")
    registry.change("UPDATE antenna SET power_w = 10.1")
    [approved] = registry.sql("SELECT * FROM approved_zones")
    registry.change("UPDATE antenna SET power_w = 40")
    registry.sql("DELETE FROM approved_zones")
    with registry.engine.begin() as connection:
        connection.execute(insert(ApprovedZones).values(**approved._asdict()))
    registry.sql("""UPDATE site_result SET inputs = inputs || '{"engine_version": "earlier"}'""")
    registry.set_clock("2030-04-01 12:00+03")


@pytest.mark.parametrize(("background", "expected"), [(0, []), (0.05, ["zones_outgrown"])])
def test_growth_that_a_new_engine_alone_brings_counts_as_approved(approved, background, expected):
    approve_zones_of_half_the_length(approved)
    approved.sql("UPDATE setting SET engine_version = engine_version || '+'")
    approved.change("UPDATE site SET background = :background", background=background)
    assert triggers(approved) == expected


def test_a_permit_for_larger_zones_stays_valid_when_a_new_engine_draws_smaller_ones(approved, cli):
    cli("approve", "S1", "--range", "power_w=10:160")
    before = approved.sql("SELECT * FROM approved_zones")
    approved.sql("""UPDATE site_result SET inputs = inputs || '{"engine_version": "earlier"}'""")
    approved.change("UPDATE setting SET engine_version = engine_version || '+'")
    assert (triggers(approved), approved.sql("SELECT * FROM approved_zones")) == ([], before)
