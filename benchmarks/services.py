"""The time to draw zones that are kilometres across: of a shortwave station, and of a pulse radar."""

import time
from collections.abc import Iterator

import shapely

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.model.records import Antenna, Site
from exposure.regulations import loader

_SHORTWAVE = Antenna(
    latitude=53.9,
    longitude=27.56,
    service="broadcast",
    height_m=30,
    frequency_mhz=6,
    power_w=1e5,
    gain_dbi=23.8,
    pattern="vgd",
    azimuth_deg=0,
)
_RADAR = Antenna(
    latitude=53.9, longitude=27.56, service="radar", height_m=15, frequency_mhz=3000, power_w=1e6, gain_dbi=35,
    rotating=True, pulse_width_us=2, pulse_rate_hz=400, v_beamwidth_deg=4, downtilt_deg=-2,
)  # fmt: skip


def run() -> Iterator[str]:
    """Times the zones of each, in this process."""
    for name, antenna, rules in (("100 kW shortwave", _SHORTWAVE, "su-1968"), ("1 MW pulse radar", _RADAR, "by-2008")):
        calculation = Calculation([Site(code="S", antennas=(antenna,))], [], loader.load(rules), ReferenceData())
        # The first round may have to load or compile the kernels.
        for _ in range(2):
            started = time.perf_counter()
            [result] = calculation.zone_results(calculation.index.emitters)
            seconds = time.perf_counter() - started
        outline = next(zone.shape for zone in result.zones if zone.kind == "outline")
        radius_m = shapely.hausdorff_distance(calculation.emitters["S"].centre.to_metres(outline), shapely.Point(0, 0))
        yield f"{name} under {rules}: {len(result.zones)} zones out to {radius_m / 1000:.1f} km, in {seconds:.1f} s"
