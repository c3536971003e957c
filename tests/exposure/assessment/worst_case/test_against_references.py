"""The worst case against what others have worked out or measured: NEC's near fields, and makers' pattern files."""

import csv
import math

import numpy as np
import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.emitters import emitter_of
from exposure.assessment.points import Point, levels_at
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.regulations import loader
from readers.files.errors import Report
from readers.patterns import read_patterns
from tests.support.builders import antenna, at, site
from tests.support.prerequisites import shared

RULES = loader.load()
ARRAYS = ["p900_t0", "p900_t6", "p1800_t0", "p1800short_t6", "omni900_t0"]
# These have grating lobes, which beam widths alone cannot bound.
SPARSE_ARRAYS = ["p1800sparse_t0", "p1800sparse_t6"]
# A beam of an adaptive antenna, with high lobes. The manual tells users to give its envelope pattern.
ADAPTIVE = "AIR6488"


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def worst_cases(one_antenna, points, patterns=()):
    emitter = emitter_of(site("S1", one_antenna), RULES, ReferenceData(patterns))
    return np.array([worst.value for worst in worst_cases_at(points, [emitter], RULES)])


def margins_over_nec_db(case, with_file, with_length):
    folder = shared("cases/nearfield")
    [array] = (row for row in rows_of(folder / "arrays.csv") if row["case"] == case)
    names = ["frequency_mhz", "power_w", "gain_dbi", "v_beamwidth_deg", "h_beamwidth_deg", *["length_m"] * with_length]
    stated = {name: float(array[name]) for name in names}
    stated |= {"pattern": case} if with_file else {"electrical_downtilt_deg": float(array["tilt_deg"])}
    bearing, distance, above, e_v_m = np.array([list(row.values()) for row in rows_of(folder / f"{case}.csv")], float).T
    east, north = distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))
    points = [Point("", **at(x, y), height_m=100 + z) for x, y, z in zip(east, north, above, strict=True)]
    patterns = read_patterns([folder / f"{case}.msi"], Report())
    # The limit is 10 µW/cm², and S = E² / 3.77.
    return 10 * np.log10(worst_cases(antenna(height_m=100, **stated), points, patterns) / (e_v_m**2 / 37.7))


@pytest.mark.parametrize("with_length", [True, False])
@pytest.mark.parametrize(
    ("case", "with_file"), [*((case, True) for case in ARRAYS + SPARSE_ARRAYS), *((case, False) for case in ARRAYS)]
)
def test_the_worst_case_is_never_under_necs_near_field_and_is_still_of_use(case, with_file, with_length):
    margins_db = margins_over_nec_db(case, with_file, with_length)
    assert margins_db.min() >= 0
    assert np.median(margins_db) < 14


def lobe_of(cut):
    """The angle of a vertical cut's peak, and its 3 dB width."""
    angles = np.arange(-900, 901) / 10
    losses = cut.loss_db(angles)
    peak = np.flatnonzero(losses == losses.min()).mean()
    outside = np.flatnonzero(np.concatenate([[True], losses > losses.min() + 3, [True]])) - 1
    return peak / 10 - 90, (outside[outside > peak].min() - outside[outside < peak].max() - 1) / 10


def shortfalls_db():
    """For each panel's file with a narrow beam, how far the worst case from its width and tilt can be under it."""
    shortfalls = {}
    for path in sorted(shared("data/patterns/msi").iterdir()):
        # These two are of an antenna that radiates all round, and are refused for angles counted from its axis.
        for pattern in [] if path.name.startswith("TQJ") else read_patterns([path], Report()):
            tilt_deg, width_deg = lobe_of(pattern.vertical)
            if width_deg >= 20 or max(pattern.horizontal.losses_db) < 10:
                continue
            angles = np.radians(np.arange(tilt_deg + width_deg, 60, 0.25))
            points = [Point("", **at(0, 900 * math.cos(a)), height_m=1000 - 900 * math.sin(a)) for a in angles]
            stated = {"height_m": 1000, "h_beamwidth_deg": 360, "v_beamwidth_deg": width_deg}
            worst = worst_cases(antenna(electrical_downtilt_deg=tilt_deg, **stated), points)
            emitter = emitter_of(site("S1", antenna(**stated | {"v_beamwidth_deg": 360})), RULES, ReferenceData())
            by_file = levels_at(points, [emitter], RULES).quotient * 10 ** (
                -pattern.vertical.loss_db(np.degrees(angles)) / 10
            )
            shortfalls[pattern.name] = 10 * np.log10(by_file / worst).max()
    return shortfalls


def test_from_widths_and_tilt_alone_the_worst_case_is_within_a_decibel_of_every_passive_panels_file():
    passive = {name: short_db for name, short_db in shortfalls_db().items() if not name.startswith(ADAPTIVE)}
    assert len(passive) >= 10
    assert {name: short_db for name, short_db in passive.items() if short_db > 1} == {}
