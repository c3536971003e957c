"""A generated country of towns and countryside, at the same density whatever its size."""

import math
import random
import time
from collections.abc import Iterator

import shapely
from sqlalchemy import text

from benchmarks import latency
from benchmarks.rig import Rig, running
from daemon.metrics import RegistryCollector
from daemon.waiting import settle
from exposure.geodesy import Frame
from exposure.records import Antenna, Building, Site
from registry_schema import loading

# A district is 20 km square: a town 4 km across with 70 sites, and 30 sites in the fields.
_SITES_A_DISTRICT, _IN_TOWN = 100, 70
_BANDS = ((900, 16, 9), (1800, 17.5, 7), (2600, 18, 5))


def run(sites: int) -> Iterator[str]:
    with running("ua-2021") as rig:
        started = time.perf_counter()
        _fill(rig, sites // _SITES_A_DISTRICT)
        settle(rig.engine, None)
        seconds = time.perf_counter() - started
        yield f"{sites:,} sites: loading and first assessment {seconds:.0f} s, {seconds / sites * 1000:.0f} ms a site"
        with rig.engine.connect() as connection:
            size = connection.execute(text("SELECT pg_database_size(current_database())")).scalar_one()
        yield f"database: {size / sites / 1000:.0f} kB a site"
        yield str(latency.measure(rig, 20))
        started = time.perf_counter()
        series = sum(len(family.samples) for family in RegistryCollector(rig.engine).collect())
        yield f"metrics: {series} series in {(time.perf_counter() - started) * 1000:.0f} ms"
        yield f"largest worker process: {rig.peak_mb('worker'):.0f} MB"
        yield f"verify, on a sample: {rig.verified('--sample', 200)}"


def _fill(rig: Rig, districts: int) -> None:
    side = math.ceil(math.sqrt(districts))
    for number in range(districts):
        frame, chance = Frame(48 + number // side * 0.18, 25 + number % side * 0.28), random.Random(number)
        made = [
            _site(f"{number}-{n}", frame, 2000 if n < _IN_TOWN else 10_000, chance) for n in range(_SITES_A_DISTRICT)
        ]
        with rig.engine.begin() as connection:
            loading.sign(connection, "benchmark", baseline=True)
            loading.load_sites(connection, [site for site, _ in made])
            loading.load_buildings(connection, [building for _, buildings in made for building in buildings])


def _site(code: str, frame: Frame, within_m: float, chance: random.Random) -> tuple[Site, list[Building]]:
    east, north = chance.uniform(-within_m, within_m), chance.uniform(-within_m, within_m)
    latitude, longitude = (float(part[0]) for part in frame.place(east, north))
    height_m, turn_deg, tilt_deg = chance.uniform(20, 45), chance.uniform(0, 120), chance.uniform(0, 6)
    antennas = tuple(
        Antenna(
            code=f"{sector}-{mhz}", latitude=latitude, longitude=longitude, height_m=height_m, frequency_mhz=mhz,
            power_w=40, gain_dbi=gain_dbi, azimuth_deg=turn_deg + 120 * sector, downtilt_deg=tilt_deg,
            h_beamwidth_deg=65, v_beamwidth_deg=width_deg,
        )
        for sector in range(3)
        for mhz, gain_dbi, width_deg in _BANDS
    )  # fmt: skip
    corners = [(east + chance.uniform(-150, 150), north + chance.uniform(-150, 150)) for _ in range(20)]
    buildings = [
        Building(
            code=f"{code}-{n}",
            footprint=frame.to_degrees(shapely.box(x, y, x + 30, y + 14)),
            floors=chance.randint(1, 9),
        )
        for n, (x, y) in enumerate(corners)
    ]
    operator, region = f"Operator {chance.randrange(3)}", f"Region {chance.randrange(6)}"
    return Site(code=code, antennas=antennas, operator=operator, region=region), buildings
