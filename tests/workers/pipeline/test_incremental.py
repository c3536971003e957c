"""Incremental equals from scratch, in whatever order the work is done."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from registry_schema.database import connect
from tests.support.edits import add_every_service, random_transaction
from tests.support.processes import eventually
from workers.pipeline import event_queue, jobs, routing, stale_buildings


@pytest.mark.parametrize("seed", range(8))
def test_any_interleaving_of_edits_routing_and_slow_jobs_ends_equal_to_a_fresh_calculation(registry, seed, monkeypatch):
    rng, running = random.Random(seed), []
    monkeypatch.setattr(event_queue, "EVENTS_AT_ONCE", rng.choice([1, 3, 1000]))
    monkeypatch.setattr(stale_buildings, "ALWAYS_REASSESSED", 0)
    with connect(registry.url) as writer:
        if any_service := seed % 4 == 3:
            add_every_service(writer, rng)
        for _ in range(120):
            action = rng.choices(["write", "route", "start", "finish"], [3, 4, 5, 5])[0]
            if action == "write":
                random_transaction(writer, rng, any_service)
            elif action == "route":
                routing.route(registry.engine)
            elif action == "start" and (job := jobs.claim(registry.engine)):
                running.append((job, jobs.load(registry.engine, job)))
            elif action == "finish" and running:
                job, work = running.pop(rng.randrange(len(running)))
                jobs.finish(registry.engine, job, work, set(work.compute()))
    registry.sql("UPDATE job SET not_before = NULL")
    registry.settle()
    assert registry.value("SELECT count(*) FROM building_result") > 0
    assert registry.differences() == []


def test_concurrent_writers_and_real_workers_end_equal_to_a_fresh_calculation(registry, shell):
    shell.up("--workers", 2)
    eventually(lambda: registry.value("SELECT count(*) FROM routing"))

    def write(seed):
        rng = random.Random(seed)
        with connect(registry.url) as connection:
            for _ in range(12):
                random_transaction(connection, rng)
                time.sleep(rng.uniform(0, 0.3))

    for seeds in ((1, 2, 3), (4, 5, 6)):
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(write, seeds))
        shell.run("wait", "--timeout", 300)
        assert registry.differences() == []
    assert registry.value("SELECT count(*) FROM violation") > 0
