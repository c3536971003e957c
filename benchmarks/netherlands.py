"""The Dutch register, which states no beam widths: every antenna is a sphere, and nearly every site has 29 zones."""

import time
from collections.abc import Iterator

from benchmarks.rig import running
from benchmarks.samples import DUTCH_ANTENNAS, sample


def run() -> Iterator[str]:
    """Times the import and first assessment, and measures storage and memory."""
    with running("by-2008") as rig:
        started = time.perf_counter()
        rig.command(
            "import", "antennas", sample(DUTCH_ANTENNAS), "--map", "netherlands", "--skip-invalid", "--baseline"
        )
        seconds = rig.seconds_until_assessed(started)
        sites, antennas, zones = (rig.value(f"SELECT count(*) FROM {table}") for table in ("site", "antenna", "zone"))
        yield f"{sites:,} sites, {antennas:,} antennas, {zones:,} zones: import and first assessment {seconds:.0f} s"
        yield f"database: {rig.value('SELECT pg_database_size(current_database())') / sites / 1000:.0f} kB a site"
        yield rig.peak_memory()
        yield f"verify, on a sample: {rig.verify('--sample', 500)}"
