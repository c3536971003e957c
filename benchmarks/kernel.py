"""Benchmark: the compiled kernel against the same sum in plain NumPy and against pycraf, on one core."""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from benchmarks.samples import NATAL_ANTENNAS, sample
from exposure.antennas import reference_model
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.scene import scene_of
from exposure.kernels.far_field import at_points
from exposure.kernels.memory_layout import to_blocks
from exposure.model.geodesy import Floats, Frame
from exposure.model.records import Site
from exposure.regulations import loader
from readers.antennas import read_antennas
from readers.files.errors import Report
from readers.patterns import read_patterns

_PATTERNS = (
    "739650_0948_X_CO_P45.msi",
    "80010664_0821_x_co_m45_02t.msi",
    "80010672_1855_x_co_m45_00t.msi",
    "AIR6488.msi",
)
_POINTS, _ROUNDS, _PEER_PAIRS = 5000, 7, 1_000_000


def run() -> Iterator[str]:
    """Lines of results for Natal's antennas, with pattern files and with Gaussian patterns, and then for pycraf."""
    sites = read_antennas([sample(NATAL_ANTENNAS)], date.max, Report()).sites
    reference_data = ReferenceData(read_patterns([sample(f"patterns/msi/{name}") for name in _PATTERNS], Report()))
    with_files = [
        replace(site, antennas=tuple(replace(a, pattern=_PATTERNS[int(a.frequency_mhz) % 4]) for a in site.antennas))
        for site in sites
    ]
    yield f"pattern files: {_compare(with_files, reference_data)}"
    yield f"Gaussian patterns: {_compare(sites, reference_data)}"
    yield _peer()


def _compare(sites: list[Site], reference_data: ReferenceData) -> str:
    """A line with both speeds, and the largest relative difference between the two sums.

    Both sides get the same merged sources. They take turns, and each one's best round counts.
    """
    rules, frame = loader.load("ua-2021"), Frame(-5.81, -35.21)
    emitters = Calculation(sites, [], rules, reference_data).index.emitters
    scene, sources = scene_of(emitters, frame, rules), [source for emitter in emitters for source in emitter.sources]
    blocks = to_blocks(scene.rows)
    points = np.random.default_rng(0).uniform([-500, -500, 2], [500, 500, 60], (_POINTS, 3))
    sums: tuple[Callable[[], Floats], ...] = (
        lambda: at_points(blocks, scene.table, points)[:, 0],
        lambda: reference_model.quotients(sources, frame, points, rules.values.max_attenuation_db.value),
    )
    error = np.abs(sums[0]() / sums[1]() - 1).max()
    compiled_s, plain_s = np.min([[_seconds(each) for each in sums] for _ in range(_ROUNDS)], axis=0)
    pairs = len(sources) * _POINTS / 1e6
    return (
        f"{plain_s / compiled_s:.0f} times NumPy ({pairs / compiled_s:.0f} against {pairs / plain_s:.1f} million pairs "
        f"a second), differing by at most {error:.0e}"
    )


def _peer() -> str:
    """A line with the speed of pycraf's sector antenna.

    pycraf is given the angles and evaluates a formula. The kernel also works out the angles, distances and sum.
    """
    if find_spec("pycraf") is None:
        return "pycraf: not installed; it is in the extra `peer`"
    # It would otherwise use every core.
    os.environ["OMP_NUM_THREADS"] = "1"
    antenna, conversions, units = map(import_module, ("pycraf.antenna", "pycraf.conversions", "astropy.units"))
    azimuth, elevation = np.random.default_rng(0).uniform([-180, -90], [180, 90], (_PEER_PAIRS, 2)).T.copy() * units.deg
    factors = (0.7 * conversions.dimless, 0.7 * conversions.dimless, 0.3 * conversions.dimless)
    tilts = 3 * units.deg, 2 * units.deg

    def gains() -> object:
        return antenna.imt_advanced_sectoral_peak_sidelobe_pattern_400_to_6000_mhz(
            azimuth, elevation, 18 * conversions.dBi, 65 * units.deg, 7 * units.deg, *factors, *tilts
        )

    best_s = min(_seconds(gains) for _ in range(_ROUNDS))
    return f"pycraf's sector antenna, gain only: {_PEER_PAIRS / 1e6 / best_s:.1f} million a second"


def _seconds(work: Callable[[], object]) -> float:
    """How long one call takes."""
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
