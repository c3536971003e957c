"""Never a false "compliant"."""

import re

import pytest

from exposure.antennas.patterns import Cut, Pattern
from tests.support.builders import antenna, home, site
from workers.pipeline import routing

FLAT = Cut((0.0,), (0.0,))


@pytest.fixture
def town(registry):
    """S1 and its neighbour share a home. FAR is 2 km off, with a home of its own."""
    sites = [site(), site("NEAR", antenna(250, 0, azimuth_deg=180)), site("FAR", antenna(2000))]
    registry.add(sites, [home(), home("FAR-HOME", (1990, 70, 2010, 82))])
    registry.declare_coverage()
    registry.settle()
    assert set(registry.statuses().values()) == {"compliant"}
    return registry


def of(code):
    return f"WHERE site_id = (SELECT id FROM site WHERE code = '{code}')"


def test_a_change_makes_its_site_and_neighbours_pending_from_the_commit_until_it_is_assessed(town):
    town.sql(f"UPDATE antenna SET power_w = 80 {of('S1')}")
    assert town.statuses() == {"S1": "pending", "NEAR": "pending", "FAR": "compliant"}
    routing.route(town.engine)
    assert town.statuses() == {"S1": "pending", "NEAR": "pending", "FAR": "compliant"}
    town.settle()
    assert town.statuses() == {"S1": "violation", "NEAR": "compliant", "FAR": "compliant"}


def test_the_same_sites_are_pending_under_a_long_queue_of_jobs(town):
    town.sql("UPDATE building SET height_m = 40 WHERE code = 'HOME'")
    routing.route(town.engine)
    town.sql("DELETE FROM job WHERE kind = 'site' AND key = (SELECT id FROM site WHERE code = 'NEAR')")
    town.sql("INSERT INTO job (kind, key, bulk) SELECT 'site', -n, true FROM generate_series(1, 6000) AS n")
    assert town.statuses() == {"S1": "pending", "NEAR": "pending", "FAR": "compliant"}


def test_a_rise_that_newly_reaches_a_distant_site_makes_it_pending_at_once(town):
    town.sql(f"UPDATE antenna SET power_w = 4000 {of('S1')}")
    assert town.statuses()["FAR"] == "pending"


def test_a_new_building_makes_the_sites_that_reach_it_pending_at_once(town):
    town.add([], [home("NEW", (1990, 30, 2010, 40))])
    assert town.statuses() == {"S1": "compliant", "NEAR": "compliant", "FAR": "pending"}


def test_a_new_rule_set_makes_every_site_pending_and_then_applies(town, cli):
    cli("rules", "use", "ua-2013")
    assert set(town.statuses().values()) == {"pending"}
    town.settle()
    assert town.listing("buildings")[0].quotient == pytest.approx(0.6404 * 4, rel=1e-3)
    assert town.differences() == []


def test_a_violation_stands_while_a_change_is_pending(town):
    town.change(f"UPDATE antenna SET power_w = 80 {of('S1')}")
    town.sql(f"UPDATE antenna SET power_w = 40 {of('S1')}")
    assert town.statuses()["S1"] == "violation"


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [("frequency_mhz = 400000", "no limit for 400000 MHz"), ("pattern = 'lost'", "pattern 'lost'")],
)
def test_an_incomputable_site_is_unknown_and_so_are_those_within_300_m(town, assignment, cause):
    town.change(f"UPDATE antenna SET {assignment} {of('S1')}")
    assert town.statuses() == {"S1": "incomputable", "NEAR": "neighbour_incomputable", "FAR": "compliant"}
    assert cause in town.listing("sites")[-1].detail


def test_the_antennas_that_can_be_computed_still_make_a_violation(registry):
    registry.add([site("S1", antenna(power_w=80), antenna(code="A2", pattern="lost"))], [home()])
    registry.settle()
    assert registry.statuses() == {"S1": "violation"}


def test_a_pattern_that_arrives_or_is_replaced_reassesses_its_users(registry):
    registry.add([site("S1", antenna(pattern="panel", gain_dbi=None))], [home()])
    registry.settle()
    for gain_dbi, status in ((18, "compliant"), (21, "violation")):
        registry.add(patterns=[Pattern("panel.msi", gain_dbi, FLAT, FLAT)])
        assert registry.statuses() == {"S1": "pending"}
        registry.settle()
        assert registry.statuses() == {"S1": status}


def test_a_site_outside_coverage_is_unknown_unless_in_open_country(registry):
    registry.add([site()], [home(box=(450, 450, 460, 460))])
    registry.settle()
    assert registry.statuses() == {"S1": "no_building_data"}
    registry.change("UPDATE site SET open_country = true")
    assert registry.statuses() == {"S1": "compliant"}


def test_conflicts_do_not_alter_the_status(registry):
    registry.add([site("S1", antenna(), antenna(code="A2", status="planned"))], [home()])
    registry.settle()
    assert [(row.status, row.conflicts) for row in registry.listing("sites")] == [("compliant", 1)]


@pytest.mark.parametrize("status", ["planned", "dismantled"])
def test_a_site_with_nothing_on_the_air_is_shown_so_even_beside_an_incomputable_one(town, status):
    town.sql(f"UPDATE antenna SET pattern = 'lost' {of('NEAR')}")
    town.sql(f"UPDATE antenna SET status = '{status}' {of('S1')}")
    assert town.statuses()["S1"] == "pending"
    town.settle()
    assert [(row.status, row.reason) for row in town.listing("sites")][-1] == ("compliant", "not_on_air")
    town.sql(f"UPDATE antenna SET status = 'standby' {of('S1')}")
    assert town.statuses()["S1"] == "pending"


def test_a_worst_case_over_1_leaves_a_site_unproven_and_the_detail_names_the_building(registry):
    registry.add([site("S1", antenna(downtilt_deg=None))], [home(box=(-10, 50, 10, 62), height_m=18)])
    registry.settle()
    [row] = registry.listing("sites")
    assert (row.status, row.reason) == ("unknown", "not_proven")
    # With the beam on the top edge it is 3138 / (50² + 12²) = 1.19, to which a building adds its margin of 0.02.
    figure = re.fullmatch(r"the worst case is (\S+) at building HOME", row.detail)[1]
    assert float(figure) == pytest.approx(1.21, abs=0.03)
    registry.change("UPDATE antenna SET downtilt_deg = 0")
    assert registry.statuses() == {"S1": "compliant"}


def test_a_result_with_no_worst_case_proves_nothing(town):
    town.sql("UPDATE building_result SET worst_case = NULL WHERE building_id = 1")
    assert town.statuses() == {"S1": "not_proven", "NEAR": "not_proven", "FAR": "compliant"}
    assert "earlier engine" in town.listing("sites")[-1].detail


def test_a_height_that_may_be_over_the_roof_is_unproven_with_no_building_near_the_limit(registry):
    registry.add([site("S1", antenna(height_m=4, power_w=1), roof_height_m=27)], [home()])
    registry.settle()
    [row] = registry.listing("sites")
    assert (row.reason, "height_from" in row.detail) == ("not_proven", True)
    registry.change("UPDATE antenna SET height_from = 'ground'")
    assert registry.statuses() == {"S1": "compliant"}
