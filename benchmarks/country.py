"""A generated country of towns and countryside, at the same density whatever its size."""

import math
import random
import time
from collections.abc import Iterator

import numpy as np
import shapely
from sqlalchemy import text

from benchmarks import burst, latency, pages, storage
from benchmarks.rig import Rig, running
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna, Building, Site
from registry_schema.importing import loading

# A district is 20 km square: a town 4 km across with 70 sites, and 30 sites in the fields.
_SITES_A_DISTRICT, _IN_TOWN = 100, 70
_DISTRICTS_AT_ONCE, _CHANGES = 5, 100
_BANDS = ((900, 16, 9), (1800, 17.5, 7), (2600, 18, 5))


def run(sites: int) -> Iterator[str]:
    """Times the loading and first assessment of a country of this many sites, and then examines it."""
    with running("ua-2021") as rig:
        started = time.perf_counter()
        fill(rig, sites)
        seconds = rig.seconds_until_assessed(started)
        yield f"{sites:,} sites: loading and first assessment {seconds:.0f} s, {seconds / sites * 1000:.1f} ms a site"
        yield from examine(rig, sites)


def examine(rig: Rig, sites: int) -> Iterator[str]:
    """Measures an assessed country: its storage, single edits, pages, a burst of edits, and memory."""
    yield f"database: {rig.value('SELECT pg_database_size(current_database())') / sites / 1000:.0f} kB a site"
    # A minute later autovacuum would have done it.
    with rig.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.execute(text("VACUUM (ANALYZE, SKIP_LOCKED) job, site_state, site_result, obligation, violation"))
    before = storage.history_bytes(rig)
    yield str(latency.measure(rig, _CHANGES))
    added = storage.history_bytes(rig) - before
    yield f"history: {before / sites / 1000:.0f} kB a site, {added / _CHANGES / 1000:.1f} kB a change"
    if sites <= 1000:
        yield storage.after_recomputing(rig)
    yield from pages.measure(rig)
    yield from burst.measure(rig)
    yield rig.peak_memory()
    yield f"verify, on a sample: {rig.verify('--sample', 300)}"


def fill(rig: Rig, sites: int) -> None:
    """Loads this many generated sites as a baseline, a few districts to each transaction."""
    districts = sites // _SITES_A_DISTRICT
    side = math.ceil(math.sqrt(districts))
    for first in range(0, districts, _DISTRICTS_AT_ONCE):
        sites_with_buildings = []
        for number in range(first, min(first + _DISTRICTS_AT_ONCE, districts)):
            frame, rng = Frame(48 + number // side * 0.18, 25 + number % side * 0.28), random.Random(number)
            sites_with_buildings += [
                _site(f"{number}-{n}", frame, 2000 if n < _IN_TOWN else 10_000, rng) for n in range(_SITES_A_DISTRICT)
            ]
        with rig.engine.begin() as connection:
            loading.set_actor(connection, "benchmark", baseline=True)
            loading.load_sites(connection, [site for site, _ in sites_with_buildings])
            loading.load_buildings(
                connection, [building for _, buildings in sites_with_buildings for building in buildings]
            )


def _site(code: str, frame: Frame, within_m: float, rng: random.Random) -> tuple[Site, list[Building]]:
    """A site of three sectors in three bands, within `within_m` of the centre, and twenty buildings around it."""
    east, north = rng.uniform(-within_m, within_m), rng.uniform(-within_m, within_m)
    latitude, longitude = (float(part[0]) for part in frame.place(east, north))
    height_m, turn_deg, tilt_deg = rng.uniform(20, 45), rng.uniform(0, 120), rng.uniform(0, 6)
    antennas = tuple(
        Antenna(
            code=f"{sector}-{mhz}", latitude=latitude, longitude=longitude, height_m=height_m, frequency_mhz=mhz,
            power_w=40, gain_dbi=gain_dbi, azimuth_deg=turn_deg + 120 * sector, downtilt_deg=tilt_deg,
            h_beamwidth_deg=65, v_beamwidth_deg=width_deg,
        )
        for sector in range(3)
        for mhz, gain_dbi, width_deg in _BANDS
    )  # fmt: skip
    corners = [(east + rng.uniform(-150, 150), north + rng.uniform(-150, 150)) for _ in range(20)]
    x, y = np.array(corners).T
    plans = shapely.transform(shapely.box(x, y, x + 30, y + 14), frame.corners_in_degrees)
    buildings = [Building(code=f"{code}-{n}", footprint=plan, floors=rng.randint(1, 9)) for n, plan in enumerate(plans)]
    operator, region = f"Operator {rng.randrange(3)}", f"Region {rng.randrange(6)}"
    return Site(code=code, antennas=antennas, operator=operator, region=region), buildings
