"""Natal's register through real servers: the first assessment, 100 random edits, and a check from scratch."""

import random
import time
from collections import Counter
from collections.abc import Iterator

from sqlalchemy import text

from benchmarks import latency
from benchmarks.rig import Rig, running
from benchmarks.samples import NATAL_ANTENNAS, NATAL_BUILDINGS, sample
from daemon.waiting import settle

_EDITS = (
    ("antenna", "UPDATE antenna SET power_w = power_w * (0.5 + 2 * :amount)"),
    ("antenna", "UPDATE antenna SET downtilt_deg = 15 * :amount"),
    ("antenna", "UPDATE antenna SET azimuth_deg = 360 * :amount"),
    ("antenna", "UPDATE antenna SET latitude = latitude + 0.001 * (:amount - 0.5)"),
    ("antenna", "DELETE FROM antenna"),
    ("building", "UPDATE building SET height_m = 90 * :amount"),
    ("building", "DELETE FROM building"),
)


def run() -> Iterator[str]:
    with running("ua-2021") as rig:
        started = time.perf_counter()
        rig.command("import", "buildings", sample(NATAL_BUILDINGS), "--baseline")
        rig.command("import", "antennas", sample(NATAL_ANTENNAS), "--baseline")
        settle(rig.engine, None)
        yield f"import and first assessment under ua-2021, two workers: {time.perf_counter() - started:.0f} s"
        with rig.engine.connect() as connection:
            statuses = Counter(connection.scalars(text("SELECT coalesce(reason, status) FROM site_status")))
        yield "sites: " + ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))
        yield str(latency.measure(rig, 20))
        started = time.perf_counter()
        _edit(rig, 100)
        settle(rig.engine, None)
        yield f"100 random edits, one every 0.1 s, until settled: {time.perf_counter() - started:.0f} s"
        yield f"largest worker process: {rig.peak_mb('worker'):.0f} MB"
        yield f"verify: {rig.verified()}"


def _edit(rig: Rig, count: int) -> None:
    chance = random.Random(0)
    for _ in range(count):
        table, statement = chance.choice(_EDITS)
        with rig.engine.begin() as connection:
            key = chance.choice(connection.scalars(text(f"SELECT id FROM {table} ORDER BY id")).all())
            connection.execute(text(f"{statement} WHERE id = :key"), {"key": key, "amount": chance.random()})
        time.sleep(0.1)
