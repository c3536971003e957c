"""How sources lie in memory for the compiled kernels.

Sources go in blocks of LANES, one row for each quantity, so that one instruction works on a whole row.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from exposure.antennas.beams import Aperture, GroundWave, Source

LANES = 16

# Lengths are in metres and angles in radians. Losses are in halvings: a loss of n leaves 2^−n of the power.
(
    EAST, NORTH, UP,
    EAST_REST, NORTH_REST, UP_REST,  # what single precision rounds off the position
    WEIGHT,  # the quotient on the axis at 1 m
    FLUX_PER_QUOTIENT,
    SIN_AZIMUTH, COS_AZIMUTH, SIN_TILT, COS_TILT, ELECTRICAL_TILT,
    H_CURVE, H_CAP, V_CURVE, V_CAP, CAP,
    H_ZERO, H_STEPS, V_ZERO, V_STEPS,  # where a cut's 0° lies in the table, and its entries a radian; 0 for no cut
    REACH_EAST, REACH_NORTH, REACH,
    HALF_SWEEP, V_FROM,  # the Gaussian curves count bearings beyond the first, and depressions from the second
    PROPAGATION, PARAMETER_A, PARAMETER_B, PARAMETER_C, PARAMETER_D, PARAMETER_E, PARAMETER_F,
    SITE,
    FAR_ZONE, IDLE,
    # The rest are working rows.
    VALUE, LOW, HIGH,
    AHEAD, BEARING, DEPRESSION, LOSS, H_INDEX, V_INDEX,
    BEARING_TO, DEPRESSION_TO, MOST_LOSS,
    ROWS,
) = range(50)  # fmt: skip
INPUT_ROWS = VALUE
FAR_FIELD, GROUND_WAVE, DISH, DISH_WITH_CUTS, WIRES = range(5)
# A scene's table starts with two zeros, which a source with no cut reads, and then two flags.
HAS_CUTS, HAS_PROPAGATION, TABLE_START = 2, 3, 4

Singles = NDArray[np.float32]
Blocks = Singles  # of shape (blocks, ROWS, LANES)
Chosen = range | NDArray[np.int32]  # the numbers of some blocks

HALVINGS_PER_DB = math.log2(10) / 10
# Keeps 2^−loss a normal single-precision number.
MAX_LOSS = 100.0
UNLIMITED_M = 1e15


def halvings(loss_db: float) -> float:
    return min(loss_db * HALVINGS_PER_DB, MAX_LOSS)


def source_rows(sources: Sequence[Source]) -> NDArray[np.float64]:
    """The part of each source's input that is the same in every frame."""
    rows = np.zeros((len(sources), INPUT_ROWS))
    per_radian2 = HALVINGS_PER_DB * math.degrees(1) ** 2
    for row, source in zip(rows, sources, strict=True):
        beam = source.beam
        azimuth, tilt = math.radians(beam.azimuth_deg), math.radians(beam.downtilt_deg)
        row[UP], row[WEIGHT] = beam.height_m, source.quotient
        row[FLUX_PER_QUOTIENT] = source.flux_uw_cm2 / source.quotient if source.quotient else 0
        row[SIN_AZIMUTH], row[COS_AZIMUTH] = math.sin(azimuth), math.cos(azimuth)
        row[SIN_TILT], row[COS_TILT] = math.sin(tilt), math.cos(tilt)
        row[ELECTRICAL_TILT] = math.radians(beam.electrical_downtilt_deg)
        row[H_CURVE], row[H_CAP] = beam.horizontal.curvature_db_deg2 * per_radian2, halvings(beam.horizontal.cap_db)
        row[V_CURVE], row[V_CAP] = beam.vertical.curvature_db_deg2 * per_radian2, halvings(beam.vertical.cap_db)
        row[HALF_SWEEP], row[V_FROM] = math.radians(beam.sweep_deg / 2), 0 if beam.only_below else -2 * math.pi
        row[FAR_ZONE], row[IDLE] = source.far_zone_m, source.idle
        if isinstance(propagation := beam.propagation, GroundWave):
            row[PROPAGATION : PARAMETER_C + 1] = GROUND_WAVE, *propagation
        elif isinstance(propagation, Aperture):
            row[PROPAGATION : PARAMETER_F + 1] = (
                DISH_WITH_CUTS if propagation.gain_dbi is None else DISH,
                *propagation[:5],
                propagation.gain_dbi or 0,
            )
        elif propagation is not None:
            row[PROPAGATION], row[PARAMETER_E] = WIRES, beam.height_m
    return rows


def to_blocks(rows: Singles) -> Blocks:
    """Spare lanes are zero, which is a source of no strength."""
    count = max(-(-len(rows) // LANES), 1)
    padded = np.zeros((count * LANES, INPUT_ROWS), np.float32)
    padded[: len(rows)] = rows
    blocks = empty_blocks(count)
    blocks[:, :INPUT_ROWS] = padded.reshape(count, LANES, INPUT_ROWS).transpose(0, 2, 1)
    return blocks


def empty_blocks(count: int) -> Blocks:
    """Blocks that start on a cache line, so that no vector load straddles two."""
    length = count * ROWS * LANES
    raw = np.zeros(length + 16, np.float32)
    start = -raw.ctypes.data % 64 // raw.itemsize
    return raw[start : start + length].reshape(count, ROWS, LANES)
