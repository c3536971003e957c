"""From the commit of a one-antenna change to its site's verdict, and until all has settled."""

import random
import time
from dataclasses import dataclass

import numpy as np
from sqlalchemy import text

from benchmarks.rig import Rig
from daemon.waiting import settle

_PENDING = text("""
    SELECT EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND alters_field)
        OR EXISTS (SELECT FROM site_job WHERE site_id = :site_id AND NOT parked)""")


@dataclass(frozen=True)
class Latency:
    verdicts_s: list[float]
    settlings_s: list[float]

    def __str__(self) -> str:
        verdict, settled = (np.percentile(times, [50, 95]) for times in (self.verdicts_s, self.settlings_s))
        return (
            f"{len(self.verdicts_s)} single changes: verdict median {verdict[0]:.2f} s, p95 {verdict[1]:.2f} s; "
            f"settled median {settled[0]:.2f} s, p95 {settled[1]:.2f} s"
        )


def measure(rig: Rig, changes: int) -> Latency:
    chance, found = random.Random(0), Latency([], [])
    with rig.engine.connect() as connection:
        antennas = connection.execute(text("SELECT id, site_id FROM antenna ORDER BY id")).all()
    for antenna_id, site_id in chance.sample(antennas, changes):
        with rig.engine.begin() as connection:
            connection.execute(text("UPDATE antenna SET duty = duty * 0.9 WHERE id = :key"), {"key": antenna_id})
        started = time.perf_counter()
        with rig.engine.connect() as connection:
            while connection.scalar(_PENDING, {"site_id": site_id}):
                time.sleep(0.02)
        found.verdicts_s.append(time.perf_counter() - started)
        settle(rig.engine, None)
        found.settlings_s.append(time.perf_counter() - started)
    return found
