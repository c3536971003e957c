"""Faults at random moments, while a writer changes the registry. `make faults` sets the variables for a long run."""

import json
import os
import random
import statistics
import time
from collections import Counter
from pathlib import Path

import pytest

from daemon import embedded
from daemon.paths import DataPaths
from registry_schema.database import connect, engine_for
from registry_schema.migrate import migrate
from tests.faults import villages
from tests.faults.rig import FAULTS, Rig
from tests.support.prerequisites import ROOT
from tests.support.processes import Shell, clean_environment, eventually, metric
from tests.support.registry import Registry
from workers.notifications import contacts
from workers.notifications.transports import DeliverySettings

SEED = int(os.environ.get("FAULT_SEED", 1))
LEAST_FAULTS = int(os.environ.get("FAULTS", len(FAULTS)))
LEAST_CHANGES = int(os.environ.get("FAULT_CHANGES", 0))
HERE = Path(__file__).parent
RESUMES_WITHIN_S = 30


@pytest.fixture
def rig(tmp_path):
    paths = DataPaths(tmp_path / "data")
    environment = clean_environment(
        EMFWATCH_DATABASE_URL=paths.database_url,
        EMFWATCH_BROKER_URL=paths.broker_url,
        EMFWATCH_WEBHOOK_NETWORKS="127.0.0.1/32",
        PYTHONPATH=f"{HERE / 'crasher'}{os.pathsep}{ROOT}",
        CRASH_SWITCH=str(tmp_path / "crash"),
    )
    (tmp_path / "crash").touch()
    with embedded.claimed(paths), embedded.postgres(paths) as postgres, embedded.valkey(paths) as valkey:
        registry, shell = Registry(paths.database_url, engine_for(paths.database_url)), Shell(environment, tmp_path)
        migrate(registry.engine, "Europe/Minsk")
        try:
            yield Rig(paths, postgres, valkey, registry, shell, random.Random(SEED))
        finally:
            shell.close()
            registry.engine.dispose()


def probe(registry, over):
    """Puts the probe's home over the limit or back under it, and gives the seconds until the verdict follows."""
    began = time.monotonic()
    registry.sql("UPDATE antenna SET power_w = :power_w WHERE code = 'PROBE'", power_w=2 if over else 1)
    is_open = "SELECT EXISTS (SELECT FROM violation WHERE site_code = 'PROBE' AND closed_at IS NULL)"
    eventually(lambda: registry.value(is_open) == over)
    return time.monotonic() - began


def do_faults(rig):
    """Does every kind of fault in turn, shuffled. Gives each one's name, and how long work took to resume after it."""
    order, done = random.Random(SEED), []
    while len(done) < LEAST_FAULTS or count_changes(rig.registry) < LEAST_CHANGES:
        for fault in order.sample(FAULTS, len(FAULTS)):
            rig.pause(1)
            fault(rig)
            done.append((fault.__name__, probe(rig.registry, over=len(done) % 2 == 0)))
            print(f"{len(done)}: {fault.__name__}, resumed in {done[-1][1]:.1f} s", flush=True)
    return done


def count_changes(registry):
    return registry.value("SELECT count(*) FROM change_event WHERE before ->> 'parked' IS NULL")


def wait_until_nothing_is_queued(registry):
    queued = """
        SELECT FROM change_event WHERE handled_at IS NULL UNION ALL SELECT FROM job WHERE NOT parked
        UNION ALL SELECT FROM notice WHERE dispatched_at IS NULL UNION ALL SELECT FROM message WHERE state = 'pending'
    """
    eventually(lambda: not registry.sql(queued), 180)


def test_nothing_is_lost_or_doubled_whatever_fails(rig, make_receiver, tmp_path):
    registry, receiver, began = rig.registry, make_receiver().open(), time.monotonic()
    with connect(registry.url) as connection:
        villages.populate_country(connection)
    add_contacts(registry, receiver)
    rig.start_worker()
    rig.start_daemon()
    wait_until_nothing_is_queued(registry)

    writer = villages.Writer(registry.url, SEED)
    writer.start()
    try:
        done = do_faults(rig)
        assert writer.is_alive()
    finally:
        writer.stop()
    wait_until_nothing_is_queued(registry)
    report(registry, receiver, done, time.monotonic() - began)

    assert [fault for fault in done if fault[1] > RESUMES_WITHIN_S] == []
    assert rig.shell.json("verify") == []
    assert discrepancies(registry, receiver) == []
    assert registry.value("SELECT count(*) FROM violation WHERE site_code = 'PROBE'") == (len(done) + 1) // 2
    assert sorted(code for (code,) in registry.sql("SELECT code FROM parked_site JOIN site ON id = site_id")) == sorted(
        rig.crashing
    )
    assert {registry.statuses()[code] for code in rig.crashing} == {"incomputable"}
    assert metric(rig.port, "emfwatch_sites_parked") == len(rig.crashing)
    assert metric(rig.port, "emfwatch_jobs_parked") == 0

    (tmp_path / "crash").unlink()
    assert f"{len(rig.crashing)} sites" in rig.shell.run("retry").stderr
    wait_until_nothing_is_queued(registry)
    assert metric(rig.port, "emfwatch_sites_parked") == 0
    assert not {"incomputable", "neighbour_incomputable", "pending"} & set(registry.statuses().values())
    assert registry.differences() == []
    assert discrepancies(registry, receiver) == []


def add_contacts(registry, receiver):
    with registry.engine.begin() as connection:
        for operator_id in (None, 1):
            contacts.add(connection, DeliverySettings(webhook_networks="127.0.0.1/32"), operator_id, receiver.url, "en")


def discrepancies(registry, receiver):
    """Whatever is missing or doubled, by `ledger.sql` and by what the receiver got.

    A message may arrive twice, but then under the same id and with the same notices.
    """
    with connect(registry.url) as connection:
        faults = connection.execute((HERE / "ledger.sql").read_bytes()).fetchall()
        sent = {(str(key), *sorted(ids)) for key, ids in connection.execute("SELECT id, step_ids FROM message")}
    arrived = {
        (headers["webhook-id"], *sorted(notice["id"] for notice in json.loads(body)["data"]["notices"]))
        for headers, body in receiver.requests
    }
    return faults + [("not received as sent", message) for message in sent ^ arrived]


def report(registry, receiver, done, seconds):
    counts = {t: registry.value(f"SELECT count(*) FROM {t}") for t in ("violation", "obligation", "notice", "message")}
    times = [resumed_s for _, resumed_s in done]
    print(f"seed {SEED}: {len(done)} faults and {count_changes(registry)} changes in {seconds:.0f} s; rows: {counts}")
    print(f"messages that arrived again under the same id: {len(receiver.requests) - counts['message']}")
    print(f"resumed in {statistics.median(times):.1f} s at the median, and {max(times):.1f} s at worst")
    for name, count in sorted(Counter(name for name, _ in done).items()):
        print(f"  {name}: {count} times, at worst {max(s for other, s in done if other == name):.1f} s")
    print("sites' verdicts by time taken:", registry.sql("SELECT up_to_s, verdicts FROM verdict_time ORDER BY 1"))
