"""A result is kept through a change only while it provably holds."""

import random

import pytest

from tests.support.builders import PEAK, antenna, home, site
from workers.pipeline import stale_buildings


@pytest.fixture(autouse=True)
def _keep_even_the_results_that_move_most(monkeypatch):
    monkeypatch.setattr(stale_buildings, "ALWAYS_REASSESSED", 0)


def street(registry, north, **values):
    registry.add([site()], [home(box=(-10, north, 10, north + 12), **values)])
    registry.settle()


def quotient(registry):
    return registry.value("SELECT quotient FROM building_result")


def test_a_result_is_kept_until_small_changes_together_use_up_its_tolerance(registry):
    street(registry, 200)
    seen = []
    for power_w in range(41, 53):
        registry.change(f"UPDATE antenna SET power_w = {power_w}")
        seen.append(quotient(registry))
        assert seen[-1] == pytest.approx(PEAK / 40 * power_w / 200**2, abs=0.008)
    # Each watt adds 0.00196, so 0.008 covers three or four.
    assert 3 <= len(set(seen)) <= 4
    assert registry.differences() == []


def test_a_building_just_under_the_limit_is_never_kept_through_a_change_that_takes_it_over(registry):
    # 3138.1 / 56.1² = 0.997, which the worst case's margin takes over 1.
    street(registry, 56.1)
    assert registry.statuses() == {"S1": "not_proven"}
    registry.change("UPDATE antenna SET power_w = 40.2")
    assert registry.statuses() == {"S1": "violation"}
    registry.change("UPDATE antenna SET power_w = 40")
    assert registry.statuses() == {"S1": "not_proven"}


def test_a_worst_case_just_under_1_is_never_kept_through_a_change_that_takes_it_over(registry):
    # 3138.1 / 56.7² = 0.976, and 0.996 with the margin.
    street(registry, 56.7)
    assert registry.statuses() == {"S1": "compliant"}
    registry.change("UPDATE antenna SET power_w = 40.25")
    assert registry.statuses() == {"S1": "not_proven"}


def test_a_building_becomes_marginal_with_the_change_that_makes_it_so(registry):
    # 3138.1 / 62.7² = 0.798.
    street(registry, 62.7)
    registry.change("UPDATE antenna SET power_w = 40.2")
    assert registry.value("SELECT marginal FROM building_result")


def test_a_planned_antenna_that_tips_a_building_over_is_a_conflict_however_small_the_change(registry):
    registry.add([site("S1", antenna(power_w=10), antenna(code="A2", power_w=30, status="planned"))])
    registry.add([], [home(box=(-10, 56.1, 10, 70))])
    registry.settle()
    registry.change("UPDATE antenna SET power_w = 10.2 WHERE code = 'A1'")
    assert registry.sql("SELECT kind FROM conflict") == [("planned_antenna",)]


def test_a_building_that_comes_into_reach_or_leaves_it_lists_its_sites_anew(registry):
    # The reach is 560.2 m at 40 W, and 567.1 m at 41 W.
    street(registry, 563)
    for power_w, sites in ((41, 1), (40, 0)):
        registry.change(f"UPDATE antenna SET power_w = {power_w}")
        assert registry.value("SELECT cardinality(site_ids) FROM building_result") == sites


def test_a_doubt_that_is_settled_leaves_even_the_buildings_that_it_hardly_moves(registry):
    # At the edge of the beam, 100 m off, the whole field is 3138.1 × 1.8 / 40 / 100² / 2 = 0.007: within the tolerance.
    registry.add([site("S1", antenna(downtilt_deg=None, power_w=1.8, azimuth_deg=32.5))])
    registry.add([], [home(box=(-0.5, 100, 0.5, 101), height_m=15)])
    registry.settle()
    tilt_doubts = """SELECT count(*) FROM building_result WHERE doubts @> '[{"kind": "tilt"}]'"""
    assert registry.value(tilt_doubts) == 1
    registry.change("UPDATE antenna SET downtilt_deg = 0")
    assert registry.value(tilt_doubts) == 0


def test_the_few_that_move_most_are_always_reassessed(registry, monkeypatch):
    monkeypatch.setattr(stale_buildings, "ALWAYS_REASSESSED", 1)
    registry.add([site()], [home(str(north), (-10, north, 10, north + 9)) for north in (400, 200, 300)])
    registry.settle()
    registry.change("UPDATE antenna SET power_w = 41")
    watts = [round(row.quotient * int(row.building) ** 2 / PEAK * 40) for row in registry.listing("buildings")]
    assert watts == [41, 40, 40]


def test_a_neighbours_zones_are_kept_until_its_small_changes_add_up(registry):
    registry.add([site(), site("S2", antenna(0, 400, azimuth_deg=180))])
    registry.settle()
    drawn = "SELECT zones_at FROM site_result JOIN site ON id = site_id WHERE code = 'S1'"
    first, kept = registry.value(drawn), []
    for power_w in (41, 42, 43.5):
        registry.change(f"UPDATE antenna SET power_w = {power_w} WHERE azimuth_deg = 180")
        kept.append(registry.value(drawn) == first)
        assert registry.differences() == []
    assert kept == [True, True, False]


def test_verify_finds_zones_that_were_kept_too_long(registry, monkeypatch):
    registry.add([site(), site("S2", antenna(0, 100, azimuth_deg=180))])
    registry.settle()
    monkeypatch.setattr("workers.pipeline.site_jobs.zones_still_hold", lambda *_: True)
    registry.change("UPDATE antenna SET power_w = 20 WHERE azimuth_deg = 180")
    assert {difference.subject for difference in registry.differences()} == {"site S1"}


@pytest.mark.parametrize("seed", range(2))
def test_a_town_stays_equal_to_a_fresh_calculation_through_a_run_of_small_edits(registry, seed):
    rng = random.Random(seed)

    def place():
        return rng.uniform(-500, 500), rng.uniform(-500, 500)

    sites = [
        site(f"S{n}", *(antenna(*spot, f"A{i}", azimuth_deg=120.0 * i, power_w=15) for i in range(3)))
        for n, spot in enumerate(place() for _ in range(6))
    ]
    corners = [place() for _ in range(150)]
    registry.add(sites, [home(str(n), (x, y, x + 25, y + 12), rng.choice([6, 30])) for n, (x, y) in enumerate(corners)])
    registry.settle()
    edits = (
        "power_w = power_w * 1.2",
        "power_w = power_w * 0.9",
        "downtilt_deg = downtilt_deg + 1",
        "status = 'planned'",
    )
    edits += ("azimuth_deg = azimuth_deg + 9", "latitude = latitude + 0.0001", "status = 'active'")
    edits += ("downtilt_deg = NULL", "length_m = 2.5")
    for _ in range(15):
        registry.change(f"UPDATE antenna SET {rng.choice(edits)} WHERE id = :key", key=rng.randint(1, 18))
    assert registry.differences() == []
    behind = "SELECT count(*) FROM building_result WHERE NOT snapshots <@ ARRAY(SELECT snapshot FROM site_state)"
    assert registry.value(behind) > 30
