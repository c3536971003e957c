"""Which jobs a change leads to, in what order they are done, and what happens to slow and failing ones."""

import pytest

from exposure.assessment.buildings import exposures
from exposure.assessment.emitters import EmitterIndex
from exposure.regulations.rules import RuleSet
from registry_schema.records import building_of
from tests.support.builders import antenna, home, site
from workers.inputs import snapshots
from workers.pipeline import event_queue, jobs, routing, site_jobs


@pytest.fixture
def town(registry, monkeypatch):
    # Batches would otherwise be as large as the machine is quick.
    monkeypatch.setattr(jobs, "_BATCH_S", (100, 100))
    sites = [site(operator="One"), site("NEAR", antenna(200)), site("FAR", antenna(3000))]
    registry.add(sites, [home(), home("FAR-HOME", (2990, 70, 3010, 82))])
    registry.declare_coverage()
    registry.settle()
    return registry


def enqueued(registry):
    """Routes, and gives the codes of the sites that have a job and of the buildings that are stale."""
    routing.route(registry.engine)
    sites = registry.sql("SELECT code FROM job JOIN site ON site.id = key AND kind = 'site'")
    buildings = registry.sql("SELECT code FROM building_state JOIN building ON id = building_id WHERE stale")
    return {code for (code,) in sites + buildings}


def edit(registry, assignment):
    registry.sql(f"UPDATE antenna SET {assignment} FROM site WHERE site.id = site_id AND site.code = 'S1'")


def test_a_change_affects_its_neighbourhood_and_nothing_else(town):
    edit(town, "downtilt_deg = 3")
    assert enqueued(town) == {"S1", "NEAR", "HOME"}


def test_a_move_affects_the_old_place_and_the_new(town):
    edit(town, "longitude = longitude + 0.045")
    assert enqueued(town) == {"S1", "NEAR", "HOME", "FAR", "FAR-HOME"}


def test_names_and_addresses_recompute_nothing_and_enqueue_nothing(town):
    before = town.sql("SELECT id, due_on, reasons FROM obligation ORDER BY id")
    town.sql("UPDATE site SET name = 'Hill', address = 'High Street', region = 'North', code = code || '-new'")
    town.sql("UPDATE antenna SET code = 'B'; UPDATE building SET name = 'Flats'; UPDATE operator SET name = 'Two'")
    assert set(town.statuses().values()) == {"compliant"}
    assert enqueued(town) == set()
    assert town.sql("SELECT id, due_on, reasons FROM obligation ORDER BY id") == before


def test_a_burst_of_edits_is_one_job_for_each_place(town):
    for power_w in range(41, 61):
        edit(town, f"power_w = {power_w}")
        routing.route(town.engine)
    assert town.value("SELECT count(*) FROM job") == 3


def test_a_new_building_leaves_zones_alone_unless_it_is_taller_than_they_go(town):
    drawn = "SELECT zones_at FROM site_result JOIN site ON id = site_id WHERE code = 'S1'"
    before = town.value(drawn)
    town.add([], [home("NEW", (-10, -90, 10, -80))])
    town.settle()
    assert town.value(drawn) == before
    town.change("UPDATE building SET height_m = 90 WHERE code = 'NEW'")
    assert town.value(drawn) > before


def test_a_slow_worker_does_not_overwrite_a_newer_result(town):
    edit(town, "power_w = 80")
    routing.route(town.engine)
    job = jobs.claim(town.engine)
    slow = jobs.load(town.engine, job)
    done = set(slow.compute())
    edit(town, "power_w = 20")
    routing.route(town.engine)
    jobs.finish(town.engine, job, slow, done)
    assert (job.kind, town.value("SELECT count(*) FROM violation")) == ("buildings", 0)
    town.settle()
    assert town.listing("buildings")[1].quotient == pytest.approx(0.32, abs=0.01)


def test_a_building_that_leaves_a_tile_is_not_stored_by_the_job_still_running_there(town):
    town.sql("UPDATE building SET height_m = 40 WHERE code = 'HOME'")
    routing.route(town.engine)
    job = jobs.claim(town.engine)
    slow = jobs.load(town.engine, job)
    done = set(slow.compute())
    town.add([], [home(box=(2990, 30, 3010, 40))])
    routing.route(town.engine)
    jobs.finish(town.engine, job, slow, done)
    town.settle()
    assert town.statuses()["FAR"] == "violation"


def test_of_a_batch_only_the_job_whose_inputs_have_changed_is_done_again(town):
    town.sql("UPDATE site SET planned_height_m = 30")
    routing.route(town.engine)
    batch = jobs.claim(town.engine)
    slow = jobs.load(town.engine, batch)
    done = set(slow.compute())
    town.sql("UPDATE site SET planned_height_m = 40 WHERE code = 'FAR'")
    routing.route(town.engine)
    jobs.finish(town.engine, batch, slow, done)
    assert (len(done), enqueued(town)) == (3, {"FAR"})
    town.settle()
    assert town.differences() == []


def test_a_single_edit_overtakes_a_backlog_of_events_and_takes_its_neighbours_along(town, monkeypatch):
    monkeypatch.setattr(event_queue, "BULK_THRESHOLD", 4)
    monkeypatch.setattr(event_queue, "SITES_AT_ONCE", 3)
    monkeypatch.setattr(event_queue, "LONGEST_WAIT_S", 600)
    town.add([site(f"N{n}", antenna(0, 3000 * n)) for n in range(1, 9)])
    town.settle()
    town.sql("UPDATE antenna SET power_w = 41")
    edit(town, "power_w = 80")
    assert routing.route(town.engine)
    assert enqueued(town) == {"S1", "NEAR", "HOME"}
    while batch := jobs.claim(town.engine, bulk_too=False):
        jobs.perform(town.engine, batch)
    unrouted = town.value("SELECT count(*) FROM change_event WHERE handled_at IS NULL")
    assert (town.statuses()["S1"], town.statuses()["N8"], unrouted) == ("violation", "pending", 9)
    town.settle()
    assert town.differences() == []


def test_a_backlog_that_has_waited_gets_its_turn_however_many_edits_come(town, monkeypatch):
    monkeypatch.setattr(event_queue, "BULK_THRESHOLD", 2)
    monkeypatch.setattr(event_queue, "SITES_AT_ONCE", 1)
    monkeypatch.setattr(event_queue, "LONGEST_WAIT_S", 0)
    town.sql("UPDATE antenna SET power_w = 41")
    for power_w in (42, 43, 44):
        edit(town, f"power_w = {power_w}")
        routing.route(town.engine)
    assert town.value("SELECT count(*) FROM change_event WHERE handled_at IS NULL AND after -> 'power_w' = '41'") == 0


def test_an_edit_does_not_overtake_the_demolition_of_the_home_that_it_would_put_over(town, monkeypatch):
    monkeypatch.setattr(event_queue, "BULK_THRESHOLD", 2)
    monkeypatch.setattr(event_queue, "EVENTS_AT_ONCE", 2)
    town.sql("UPDATE site SET name = 'Hill'; UPDATE building SET status = 'demolished'")
    edit(town, "power_w = 80")
    town.settle()
    assert town.value("SELECT count(*) FROM violation") == 0


def test_a_change_that_is_seen_before_its_event_is_routed_is_no_baseline(town, monkeypatch):
    monkeypatch.setattr(event_queue, "BULK_THRESHOLD", 2)
    monkeypatch.setattr(event_queue, "EVENTS_AT_ONCE", 3)
    town.change("UPDATE site SET name = 'Hill'; UPDATE antenna SET power_w = 60")
    assert town.value("SELECT count(growth) FROM approved_zones") == 3


def test_the_last_few_events_of_a_backlog_are_bulk_work_too(town, monkeypatch):
    monkeypatch.setattr(event_queue, "BULK_THRESHOLD", 1)
    monkeypatch.setattr(event_queue, "EVENTS_AT_ONCE", 2)
    town.sql("UPDATE antenna SET power_w = 41")
    monkeypatch.setattr(event_queue, "LONGEST_WAIT_S", 0)
    assert [routing.route(town.engine) for _ in range(2)] == [True, False]
    assert town.value("SELECT bool_and(bulk) FROM job")


def test_a_single_edit_that_is_routed_with_bulk_work_is_done_first(town, monkeypatch):
    monkeypatch.setattr(event_queue, "BULK_THRESHOLD", 2)
    town.sql("UPDATE antenna SET power_w = 41")
    edit(town, "power_w = 80")
    routing.route(town.engine)
    while batch := jobs.claim(town.engine, bulk_too=False):
        jobs.perform(town.engine, batch)
    assert enqueued(town) == {"NEAR", "FAR", "FAR-HOME"}
    assert town.value("SELECT bool_and(bulk) FROM notice")


def test_the_job_of_a_dead_worker_is_taken_up_when_its_lease_lapses_and_parked_if_that_goes_on(town):
    town.sql("UPDATE site SET planned_height_m = 30 WHERE code = 'FAR'")
    routing.route(town.engine)
    for _ in range(jobs.MAX_ATTEMPTS):
        assert jobs.claim(town.engine) is not None
        assert jobs.claim(town.engine) is None
        town.sql("UPDATE job SET not_before = now()")
    assert jobs.claim(town.engine) is None
    jobs.park_abandoned(town.engine)
    assert town.statuses() == {"S1": "compliant", "NEAR": "compliant", "FAR": "incomputable"}
    assert jobs.retry_parked(town.engine) == 1
    town.settle()
    assert town.statuses()["FAR"] == "compliant"


def test_a_job_that_always_fails_is_parked_with_its_error(town, monkeypatch):
    monkeypatch.setattr(site_jobs, "zones_of", lambda *_: 1 / 0)
    town.sql("UPDATE site SET planned_height_m = 30 WHERE code = 'FAR'")
    for _ in range(jobs.MAX_ATTEMPTS):
        jobs.work(town.engine, 60)
        town.sql("UPDATE job SET not_before = NULL")
    far = town.listing("sites")[0]
    assert (far.status, "ZeroDivisionError" in far.detail) == ("unknown", True)


def test_a_result_can_be_reproduced_from_its_record_after_the_register_has_moved_on(town):
    [old] = town.sql(
        "SELECT r.*, e.after FROM building_result r JOIN change_event e ON e.id = event_id ORDER BY 1 LIMIT 1"
    )
    town.change("DELETE FROM site")
    content = town.value("SELECT content FROM snapshot WHERE digest = :digest", digest=old.rules)
    rules = RuleSet.model_validate(content)
    with town.engine.connect() as connection:
        sites = snapshots.load_snapshots(
            connection, dict(zip(old.site_ids, old.snapshots, strict=True)), old.rules, rules
        )
    [again] = exposures([building_of(old.after)], EmitterIndex(snapshot.live for snapshot in sites), rules)
    assert again.quotient == old.quotient


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE building_result SET quotient = quotient + 0.05",
        "UPDATE building_result SET snapshots = '{}'",
        "DELETE FROM building_result",
        "DELETE FROM zone WHERE kind = 'outline'",
        "UPDATE zone SET wkb = (SELECT wkb FROM zone ORDER BY site_id, kind LIMIT 1)",
        "DELETE FROM site_result",
        "DELETE FROM obligation",
        "INSERT INTO violation (site_id, building_id, quotient, share, opening_inputs) VALUES (1, 1, 2, 2, '{}')",
        "UPDATE antenna SET power_w = 40.1; UPDATE change_event SET handled_at = now()",
    ],
)
def test_verify_finds_damage(town, cli, damage):
    assert cli("verify", "--format", "json").json == cli("verify", "--sample", 1, "--format", "json").json == []
    town.sql(damage)
    assert cli("verify", "--format", "json", status=1).json
    assert cli("verify", "--sample", 3, "--format", "json", status=1).json
