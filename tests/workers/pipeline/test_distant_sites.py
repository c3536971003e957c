"""A worst case counts the sites that are out of reach, in the registry as in a fresh calculation."""

import math
import random
from datetime import UTC, datetime

import pytest

from exposure.assessment.verdicts import verdicts
from exposure.planning.comparisons import revised
from exposure.planning.proposals import Proposal
from registry_schema.circles import Circle
from registry_schema.database import repeatable_read
from registry_schema.records import building_of
from tests.support.builders import PEAK, antenna, at, home, site
from workers.inputs import areas, snapshots
from workers.inputs.as_of import RegisterAsOf
from workers.pipeline import event_queue, jobs, placement, routing
from workers.pipeline.verification import differences

# The reference antenna gives 3138.1 / 58.09² = 0.93 on the wall of this home, 30 m up.
HOME = home(box=(-10, 58.09, 10, 70))
# From here the reference antenna gives 0.006. Its reach is 560 m.
RING_M = math.sqrt(PEAK / 0.006)
# A stored worst case holds a margin of 0.02, and may be 0.05 too high in all.
TOO_HIGH = 0.05


def distant(number, distance_m=RING_M, **changes):
    """A site to the south of the home's wall, and aimed at it."""
    bearing = 120 + 6 * number
    east, north = distance_m * math.sin(math.radians(bearing)), 58.09 + distance_m * math.cos(math.radians(bearing))
    return site(f"D{number}", antenna(east, north, azimuth_deg=(bearing + 180) % 360, **changes))


TWENTY = [distant(number) for number in range(20)]


def worst_case(registry):
    return registry.value("SELECT worst_case FROM building_result")


def is_about(value, true):
    """Whether a worst case is an upper bound on the true one, and no more than 0.05 too high."""
    return true - 1e-3 <= value <= true + TOO_HIGH


def status(registry):
    return registry.statuses()["S1"]


def assessed_at(registry):
    return registry.value("SELECT assessed_at FROM building_result")


@pytest.fixture(autouse=True)
def _covered(registry):
    registry.declare_coverage()


@pytest.fixture
def ringed(registry):
    registry.add([site(), *TWENTY], [HOME])
    registry.settle()
    return registry


def test_a_building_at_093_in_reach_and_105_with_twenty_more_is_not_proven(ringed):
    assert ringed.value("SELECT quotient FROM building_result") == pytest.approx(0.93, abs=1e-3)
    assert is_about(worst_case(ringed), 1.05)
    assert status(ringed) == "not_proven"
    assert ringed.differences() == []


def test_a_sample_counts_the_sites_that_it_does_not_read(ringed):
    with repeatable_read(ringed.engine) as connection:
        assert list(differences(connection, sample=1)) == []


def test_a_study_area_counts_distant_sites_before_and_after_a_proposal_and_before_they_are_routed(ringed):
    def fresh():
        with repeatable_read(ringed.engine) as connection:
            before = areas.load(connection, [Circle(**at(0, 60), radius_m=10)]).calculation
        after = revised(before, Proposal("another", buildings={"SHED": home("SHED", (0, -90, 5, -85), 3)}))
        return [next(calculation.verdicts([HOME]))[1].worst_case.value for calculation in (before, after)]

    assert fresh() == pytest.approx([worst_case(ringed)] * 2, abs=1e-6)
    ringed.sql("DELETE FROM site WHERE code ~ '^D1.'")
    assert all(is_about(value, 0.99) for value in fresh())


def test_the_register_as_it_was_has_the_distant_sites_of_the_time(ringed):
    moment = datetime.now(UTC)
    ringed.change("DELETE FROM site WHERE code ~ '^D1.'")
    with repeatable_read(ringed.engine) as connection:
        calculation = RegisterAsOf(connection, moment).within(Circle(**at(0, 60), radius_m=10))
    assert is_about(next(calculation.verdicts([HOME]))[1].worst_case.value, 1.05)


@pytest.mark.parametrize("seed", range(3))
def test_the_stored_worst_case_bounds_the_true_one_in_whatever_order_the_sites_and_the_building_come(registry, seed):
    rng, waiting, count = random.Random(seed), [site(), HOME, *TWENTY], 0
    rng.shuffle(waiting)
    while waiting:
        records = [waiting.pop() for _ in range(min(rng.randint(1, 1 + 2 * seed), len(waiting)))]
        registry.add([r for r in records if r is not HOME], [r for r in records if r is HOME])
        registry.settle()
        count += sum(record in TWENTY for record in records)
        if HOME not in waiting and site() not in waiting:
            assert is_about(worst_case(registry), 0.93 + 0.006 * count)
    assert status(registry) == "not_proven"
    assert registry.differences() == []


def test_distant_sites_that_come_as_a_backlog_count_too(registry, monkeypatch):
    registry.add([site()], [HOME])
    registry.settle()
    assert status(registry) == "compliant"
    monkeypatch.setattr(event_queue, "EVENTS_AT_ONCE", 7)
    monkeypatch.setattr(event_queue, "BULK_THRESHOLD", 2)
    registry.add(TWENTY)
    registry.settle()
    assert is_about(worst_case(registry), 1.05)


@pytest.mark.parametrize(
    ("change", "true"),
    [
        ("DELETE FROM site WHERE code <> 'S1'", 0.93),
        ("UPDATE antenna SET status = 'planned' WHERE {distant}", 0.93),
        ("UPDATE antenna SET power_w = 10 WHERE {distant}", 0.96),
        ("UPDATE antenna SET latitude = latitude - 1 WHERE {distant}", 0.93),
        ("UPDATE antenna SET azimuth_deg = 180 WHERE {distant}", 0.93),
        # A site that cannot be computed gives nothing.
        ("UPDATE antenna SET pattern = 'lost' WHERE {distant}", 0.93),
    ],
)
def test_a_site_is_proven_again_once_the_distant_sites_have_gone_or_weakened(ringed, change, true):
    ringed.change(change.format(distant="site_id IN (SELECT id FROM site WHERE code <> 'S1')"))
    assert is_about(worst_case(ringed), true)
    assert ringed.sql("SELECT FROM unproven_building") == []


def test_no_distant_site_outlasts_a_truncate(ringed):
    ringed.sql("TRUNCATE antenna")
    ringed.add([site()])
    ringed.settle()
    assert is_about(worst_case(ringed), 0.93)
    assert ringed.differences() == []


def test_under_new_rules_the_distant_sites_have_their_new_strength(ringed, cli):
    # The limit of ua-2013 is a quarter of that of by-2008, and every reach doubles to 1,120 m.
    ringed.add([distant(20, 2 * RING_M), distant(21, 2 * RING_M)])
    ringed.change("DELETE FROM site WHERE code ~ '^D1?.$'")
    cli("rules", "use", "ua-2013")
    ringed.settle()
    assert is_about(worst_case(ringed), 4 * 0.93 + 2 * 0.006)
    assert ringed.value("SELECT min(reach_m) FROM site_version WHERE is_current") == pytest.approx(1120, abs=1)


def test_a_distant_change_rarely_touches_a_building_but_small_ones_add_up(registry):
    registry.add([site(), distant(10)], [HOME])
    registry.settle()
    times = {assessed_at(registry)}
    for step in range(1, 13):
        registry.change(f"UPDATE antenna SET power_w = {40 + 20 * (step % 2)} WHERE latitude < 53.899")
        times.add(assessed_at(registry))
    # Each change moves the home by 0.003, and all twelve by three times the 0.012 that is allowed.
    assert 3 <= len(times) <= 5


def test_a_change_to_a_distant_sites_plans_moves_nothing(ringed):
    before = ringed.value("SELECT drift FROM drift_area")
    ringed.add([site("D10", *distant(10).antennas, antenna(0, -600, "A2", status="planned", power_w=20))])
    ringed.settle()
    assert ringed.value("SELECT drift FROM drift_area") == before


def test_a_building_far_under_the_limit_has_its_bound_raised_once_before_it_is_assessed_again(registry):
    # 3138.1 / 58.09² × 10 / 40 = 0.2325.
    registry.add([site("S1", antenna(power_w=10))], [HOME])
    registry.settle()
    first = assessed_at(registry)
    for count in range(1, 9):
        registry.add([distant(6 + count)])
        registry.settle()
        assert worst_case(registry) >= 0.2325 + 0.006 * count
        assert (assessed_at(registry) == first) == (count <= 6)
        assert registry.differences() == []


def test_a_building_whose_margin_is_used_up_while_its_job_runs_is_assessed_again(registry):
    registry.add([site()], [HOME])
    routing.route(registry.engine)
    batch = jobs.claim(registry.engine)
    loaded = jobs.load(registry.engine, batch)
    registry.add(TWENTY)
    routing.route(registry.engine)
    jobs.finish(registry.engine, batch, loaded, set(loaded.compute()))
    assert is_about(worst_case(registry), 0.93)
    assert registry.value("SELECT stale FROM building_state")
    registry.settle()
    assert status(registry) == "not_proven"


@pytest.mark.parametrize("count", [20, 60])
def test_a_site_that_distant_changes_may_leave_unproven_is_pending_from_their_commit(registry, count):
    registry.add([site()], [HOME])
    registry.settle()
    # These are too far for their reach to touch that of S1. Each gives 0.006 from 7.2 km, or a third of that.
    registry.add([distant(9 + n / 30, 10 * RING_M, power_w=4000 * 20 / count) for n in range(count)])
    assert status(registry) == "pending"
    routing.route(registry.engine)
    assert status(registry) == "pending"
    while (batch := jobs.claim(registry.engine)).kind == "buildings":
        jobs.perform(registry.engine, batch)
    assert registry.sql("SELECT FROM unproven_building") == [()]


def test_a_distant_change_that_cannot_leave_a_site_unproven_leaves_it_compliant(registry):
    registry.add([site()], [HOME])
    registry.settle()
    registry.add([distant(10, 10 * RING_M, power_w=400)])
    assert status(registry) == "compliant"


def test_a_worst_case_can_be_reproduced_after_the_distant_sites_have_changed(ringed):
    [old] = ringed.sql("SELECT r.*, e.after FROM building_result r JOIN change_event e ON e.id = event_id")
    ringed.change("DELETE FROM site WHERE code ~ '^D1'")
    digests = dict(ringed.sql("SELECT site_id, snapshot FROM sites_on_air(:key)", key=old.site_version_id))
    with ringed.engine.connect() as connection:
        rules = snapshots.routed_rules(connection)[1]
        sites = snapshots.load_snapshots(connection, digests, old.rules, rules)
    [(_, _, again)] = verdicts([building_of(old.after)], [(s.live, s.planned) for s in sites], rules)
    assert again.worst_case.value == pytest.approx(old.worst_case, abs=1e-6)


def test_stored_doubts_leave_out_what_follows_from_their_other_fields(ringed):
    doubts = ringed.value("SELECT doubts FROM building_result")
    assert doubts[0] == {
        "kind": "distant_sites",
        "site": None,
        "effect": pytest.approx(0.125, abs=0.01),
        "proves": True,
    }


@pytest.mark.parametrize(
    ("damage", "what"),
    [
        ("UPDATE building_result SET worst_case = 1.02", ["worst_case"]),
        ("UPDATE building_result SET worst_case = 1.14", ["worst_case"]),
        ("UPDATE building_result SET worst_case = NULL", ["worst_case"]),
        ("DELETE FROM finding", ["not_proven", "proof required"]),
        (
            "UPDATE finding SET site_id = (SELECT id FROM site WHERE code = 'D1')",
            ["not_proven", "proof required", "proof required"],
        ),
        ("UPDATE site_version SET is_current = false WHERE id = (SELECT max(id) FROM site_version)", ["on_air"]),
    ],
)
def test_verify_finds_a_wrong_worst_case_and_a_missing_finding(ringed, cli, damage, what):
    ringed.sql(damage)
    assert [row["what"] for row in cli("verify", "--format", "json", status=1).json] == what


@pytest.mark.parametrize(("stored", "holds"), [(0.47, False), (0.51, True), (0.79, True), (0.81, False)])
def test_verify_takes_any_upper_bound_for_a_worst_case_under_08(registry, stored, holds):
    # 3138.1 / 58.09² × 16.35 / 40 = 0.38 in reach, and 0.12 from beyond.
    registry.add([site("S1", antenna(power_w=16.35)), *TWENTY], [HOME])
    registry.settle()
    registry.sql("UPDATE building_result SET worst_case = :stored", stored=stored)
    assert (registry.differences() == []) == holds


def test_a_job_that_has_failed_before_reads_the_distant_sites_in_its_child_process_too(registry, monkeypatch):
    monkeypatch.setattr(snapshots, "_sites", snapshots._Cache(100))
    registry.add([site(), *TWENTY], [HOME])
    routing.route(registry.engine)
    registry.sql("UPDATE job SET attempts = 1 WHERE kind = 'buildings'")
    registry.settle()
    assert is_about(worst_case(registry), 1.05)


def test_a_parked_site_leaves_the_distant_sum_and_comes_back_with_a_retry(registry, monkeypatch, cli):
    registry.add([site(), *TWENTY], [HOME])
    extent = placement._extent
    with monkeypatch.context() as patch:
        patch.setattr(
            placement, "_extent", lambda s, **given: extent(s, **given) if s.code < "D5" or s.code == "S1" else 1 / 0
        )
        registry.settle()
    # D5 to D9 are parked.
    assert is_about(worst_case(registry), 0.93 + 15 * 0.006)
    assert registry.differences() == []
    cli("retry")
    registry.settle()
    assert is_about(worst_case(registry), 0.93 + 20 * 0.006)
