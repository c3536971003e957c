"""`emfwatch import antennas` on 100,000 rows and on a million, each into an empty registry with no workers."""

import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path

import psutil

from daemon import embedded
from daemon.paths import DataPaths
from registry_schema.database import engine_for
from registry_schema.migrate import migrate

_SIZES = (100_000, 1_000_000)
_HEADINGS = (
    "site operator region antenna latitude longitude height_m frequency_mhz power_w gain_dbi azimuth_deg downtilt_deg "
    "h_beamwidth_deg v_beamwidth_deg"
)


def run() -> Iterator[str]:
    """Times each import, first as new rows and then again unchanged."""
    seconds = []
    for size in _SIZES:
        with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder:
            path = Path(folder, "antennas.csv")
            with path.open("w", newline="") as file:
                csv.writer(file).writerows([_HEADINGS.split()])
                csv.writer(file).writerows(islice(_rows(), size))
            with empty_registry(Path(folder, "data")) as paths:
                for label, expected in (("new", f"antennas: {size} added"), ("again", f"0 changed, {size} unchanged")):
                    elapsed, figures = timed_import("antennas", path, paths, expected)
                    seconds += [elapsed] if label == "new" else []
                    yield f"{size:,} rows, {label}: {elapsed:.1f} s; {figures}"
    yield f"ten times the rows take {seconds[1] / seconds[0]:.1f} times as long"


def _rows() -> Iterator[list[object]]:
    """Endless rows of antennas: sites of three sectors in three bands, each at a place of its own."""
    rng = random.Random(1)
    for number in count():
        site = [f"S{number:07}", f"Operator {number % 4}", f"Region {number % 25}"]
        place = [round(rng.uniform(44, 56), 6), round(rng.uniform(22, 40), 6), round(rng.uniform(15, 70), 1)]
        first_azimuth_deg = rng.randrange(120)
        for sector in range(3):
            for band in (900, 1800, 2600):
                power, gain = rng.choice((20, 40, 60, 80)), round(rng.uniform(14, 19), 2)
                aim = [first_azimuth_deg + 120 * sector, rng.randrange(9), 65, round(rng.uniform(5, 12), 1)]
                yield [*site, f"{sector}-{band}", *place, band, power, gain, *aim]


@contextmanager
def empty_registry(folder: Path) -> Iterator[DataPaths]:
    """A PostgreSQL server in this folder, with a registry that holds nothing."""
    paths = DataPaths(folder)
    with embedded.claimed(paths), embedded.postgres(paths):
        engine = engine_for(paths.database_url)
        migrate(engine)
        engine.dispose()
        yield paths


def timed_import(kind: str, path: Path, paths: DataPaths, expected: str) -> tuple[float, str]:
    """Imports the file and checks for the `expected` output. Gives the seconds, and a line on CPU and memory."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("EMFWATCH_")}
    environment["EMFWATCH_DATABASE_URL"] = paths.database_url
    line = [sys.executable, "-m", "daemon", "import", kind, str(path), "--baseline"]
    server_s, started = _server_cpu_s(), time.perf_counter()
    with path.with_suffix(".log").open("w+") as log:
        process = subprocess.Popen(line, env=environment, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - started
        log.seek(0)
        if expected not in (output := log.read()):
            raise SystemExit(output)
    # The server counts a session's time once the session has ended.
    time.sleep(1)
    own_s, server_s = usage.ru_utime + usage.ru_stime, _server_cpu_s() - server_s
    cpu = f"CPU {own_s:.1f} s in the command and {server_s:.1f} s in PostgreSQL"
    return elapsed, f"{cpu}; the command's peak memory {usage.ru_maxrss / 1024:.0f} MB"


def _server_cpu_s() -> float:
    return sum(sum(child.cpu_times()[:4]) for child in psutil.Process().children())
