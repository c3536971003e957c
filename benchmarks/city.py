"""Natal's register through real servers: the first assessment, edits of all sizes, and a check from scratch."""

import random
import time
from collections import Counter
from collections.abc import Iterator
from statistics import median

from sqlalchemy import text

from benchmarks import burst, latency, storage
from benchmarks.rig import Rig, running
from benchmarks.samples import NATAL_ANTENNAS, NATAL_BUILDINGS, sample
from daemon.waiting import wait_until_assessed

_EDITS = (
    ("antenna", "UPDATE antenna SET power_w = power_w * (0.5 + 2 * :amount)"),
    ("antenna", "UPDATE antenna SET downtilt_deg = 15 * :amount"),
    ("antenna", "UPDATE antenna SET azimuth_deg = 360 * :amount"),
    ("antenna", "UPDATE antenna SET latitude = latitude + 0.001 * (:amount - 0.5)"),
    ("antenna", "DELETE FROM antenna"),
    ("building", "UPDATE building SET height_m = 90 * :amount"),
    ("building", "DELETE FROM building"),
)


def run(rules: str) -> Iterator[str]:
    """Times Natal's first assessment under this rule set, and then edits to it."""
    with running(rules) as rig:
        started = time.perf_counter()
        _import(rig)
        yield f"import and first assessment under {rules}: {rig.seconds_until_assessed(started):.0f} s"
        with rig.engine.connect() as connection:
            statuses = Counter(connection.scalars(text("SELECT coalesce(reason, status) FROM site_status")))
        yield "sites: " + ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))
        if rules == "ua-2021":
            yield from _under_load(rig)
        else:
            yield str(latency.measure(rig, 20))
        yield rig.peak_memory()
        yield f"verify: {rig.verify(*(() if rules == 'ua-2021' else ('--sample', 100)))}"


def compare_workers() -> Iterator[str]:
    """Times the reassessment of all Natal with one worker process and with two."""
    seconds = []
    for workers in (1, 2):
        with running("ua-2021", workers) as rig:
            _import(rig)
            wait_until_assessed(rig.engine, None)
            seconds.append(min(storage.recompute_s(rig) for _ in range(2)))
            verdict = rig.verify("--sample", 100)
        yield f"reassessing everything with {workers}: {seconds[-1]:.1f} s; verify: {verdict}"
    yield f"two workers against one: {seconds[0] / seconds[1]:.2f} times"


def _import(rig: Rig) -> None:
    rig.command("import", "buildings", sample(NATAL_BUILDINGS), "--baseline")
    rig.command("import", "antennas", sample(NATAL_ANTENNAS), "--baseline")


def _under_load(rig: Rig) -> Iterator[str]:
    """Times single edits, a steady stream of edits, and a burst."""
    everything_s, latencies = storage.recompute_s(rig), latency.measure(rig, 100)
    yield str(latencies)
    ratio = everything_s / median(latencies.all_assessed_s)
    yield f"assessing everything: {everything_s:.1f} s, {ratio:.0f} times that median"
    started = time.perf_counter()
    _edit(rig, 100)
    yield f"100 random edits, one every 0.1 s, until settled: {rig.seconds_until_assessed(started):.0f} s"
    yield f"verify, on a sample: {rig.verify('--sample', 200)}"
    yield from burst.measure(rig)


def _edit(rig: Rig, count: int) -> None:
    """Makes this many random edits, ten a second."""
    rng = random.Random(0)
    for _ in range(count):
        table, statement = rng.choice(_EDITS)
        with rig.engine.begin() as connection:
            key = rng.choice(connection.scalars(text(f"SELECT id FROM {table} ORDER BY id")).all())
            connection.execute(text(f"{statement} WHERE id = :key"), {"key": key, "amount": rng.random()})
        time.sleep(0.1)
