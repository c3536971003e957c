"""From the commit of a one-antenna change to its site's verdict, and until all has settled."""

import random
import time
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from sqlalchemy import text

from benchmarks.rig import Rig

_PENDING = text("""
    SELECT EXISTS (SELECT FROM change_event WHERE handled_at IS NULL AND site_id = :site_id)
        OR EXISTS (SELECT FROM site_job WHERE site_id = :site_id AND NOT parked)""")
_EDITS = (
    "power_w = power_w * 4 ^ (:amount - 0.5)",
    "downtilt_deg = 10 * :amount",
    "azimuth_deg = 360 * :amount",
)


@dataclass(frozen=True)
class Latency:
    verdicts_s: list[float]
    settlings_s: list[float]

    def __str__(self) -> str:
        parts = (
            "{} median {:.2f} s, p95 {:.2f} s".format(name, *np.percentile(times, [50, 95]))
            for name, times in (("verdict", self.verdicts_s), ("settled", self.settlings_s))
        )
        return f"{len(self.verdicts_s)} single changes: {'; '.join(parts)}"


def measure(rig: Rig, changes: int) -> Latency:
    """In turn, a random antenna gets between half and twice its power, any tilt up to 10°, or any azimuth."""
    chance, found = random.Random(0), Latency([], [])
    with rig.engine.connect() as connection:
        antennas = connection.execute(text("SELECT id, site_id FROM antenna ORDER BY id")).all()
    for (antenna_id, site_id), edit in zip(chance.sample(antennas, changes), cycle(_EDITS)):
        with rig.engine.begin() as connection:
            connection.execute(
                text(f"UPDATE antenna SET {edit} WHERE id = :key"), {"key": antenna_id, "amount": chance.random()}
            )
        started = time.perf_counter()
        await_verdict(rig, site_id)
        found.verdicts_s.append(time.perf_counter() - started)
        found.settlings_s.append(rig.settled_after_s(started))
    return found


def await_verdict(rig: Rig, site_id: int) -> None:
    """Until the site's change is routed, and its zones and every building in its reach are up to date."""
    with rig.engine.connect() as connection:
        while connection.scalar(_PENDING, {"site_id": site_id}):
            time.sleep(0.015)
