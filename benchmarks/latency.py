"""The time from the commit of a change to one antenna until its site's verdict, and until all is assessed."""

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
    """For each change, the seconds until its own site's verdict, and until the neighbours are assessed too."""

    verdicts_s: list[float]
    all_assessed_s: list[float]

    def __str__(self) -> str:
        parts = (
            "{} median {:.2f} s, p95 {:.2f} s".format(name, *np.percentile(times, [50, 95]))
            for name, times in (("verdict", self.verdicts_s), ("settled", self.all_assessed_s))
        )
        return f"{len(self.verdicts_s)} single changes: {'; '.join(parts)}"


def measure(rig: Rig, changes: int) -> Latency:
    """Times this many changes, one after another.

    In turn, a random antenna gets between half and twice its power, any tilt up to 10°, or any azimuth.
    """
    rng, latency = random.Random(0), Latency([], [])
    with rig.engine.connect() as connection:
        antennas = connection.execute(text("SELECT id, site_id FROM antenna ORDER BY id")).all()
    for (antenna_id, site_id), edit in zip(rng.sample(antennas, changes), cycle(_EDITS)):
        with rig.engine.begin() as connection:
            connection.execute(
                text(f"UPDATE antenna SET {edit} WHERE id = :key"), {"key": antenna_id, "amount": rng.random()}
            )
        started = time.perf_counter()
        await_verdict(rig, site_id)
        latency.verdicts_s.append(time.perf_counter() - started)
        latency.all_assessed_s.append(rig.seconds_until_assessed(started))
    return latency


def await_verdict(rig: Rig, site_id: int) -> None:
    """Waits until the site's change is routed, and its zones and every building in its reach are up to date."""
    with rig.engine.connect() as connection:
        while connection.scalar(_PENDING, {"site_id": site_id}):
            time.sleep(0.015)
