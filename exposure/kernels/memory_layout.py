"""How sources lie in memory for the compiled kernels.

Sources go in blocks of LANES. `blocks[block, row, lane]` is one quantity, named by `row`, of source number `block *
LANES + lane`, so one vector instruction works on that quantity for a whole block. The first INPUT_ROWS rows describe
the sources. The kernels write to the rest, so two threads may not share blocks.

Pattern cuts and wire antennas' fields vary in size, so they lie in one flat `table` for the whole scene, and a source's
rows say where. `assessment.scene` builds the table, and fills in the rows that depend on the frame.

Lengths are in metres and angles in radians. Azimuths and bearings run clockwise; tilts and depressions are positive
downward. Losses are in halvings: a loss of n leaves 2^−n of the power, so one halving is 3.01 dB.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from exposure.antennas.beams import Aperture, GroundWave, Source

# Sixteen single-precision numbers fill one 64-byte cache line, and one AVX-512 register.
LANES = 16

(
    # The antenna's position in the scene's frame, and what single precision rounds off each coordinate.
    EAST, NORTH, UP, EAST_REST, NORTH_REST, UP_REST,
    # The quotient on the axis at 1 m, and the flux density in µW/cm² that a quotient of 1 stands for.
    WEIGHT, FLUX_PER_QUOTIENT,
    # The azimuth, the mechanical tilt and the electrical tilt.
    SIN_AZIMUTH, COS_AZIMUTH, SIN_TILT, COS_TILT, ELECTRICAL_TILT,
    # Each plane's Gaussian loss is min(CURVE · angle², its CAP). The last CAP is on the two planes' sum.
    H_CURVE, H_CAP, V_CURVE, V_CAP, CAP,
    # For each plane's cut, where its 0° lies in the table and how many entries it has to a radian; 0 for no cut.
    H_ZERO, H_STEPS, V_ZERO, V_STEPS,
    # The circle of the site's reach. Only the searches for zones read it.
    REACH_EAST, REACH_NORTH, REACH,
    # The Gaussian curves count bearings beyond HALF_SWEEP, and take a depression under V_FROM as V_FROM.
    HALF_SWEEP, V_FROM,
    # The kind of propagation and its parameters, which are named below.
    PROPAGATION, PARAMETER_A, PARAMETER_B, PARAMETER_C, PARAMETER_D, PARAMETER_E, PARAMETER_F,
    # The emitter's number in the scene, the distance at which the far zone begins, and 1 for an idle source.
    SITE, FAR_ZONE, IDLE,
    # For the worst case: half the line's length, how much further down the beam may be tilted, and the sine of the
    # angle through which that tilt may be mechanical.
    HALF_LENGTH, TILT_RANGE, SIN_LEAN,
    # Outputs: the quotient at a point, and the least and the most that it can be in a cell.
    VALUE, LOW, HIGH,
    # Scratch rows, which carry values from one pass over the blocks to the next. In a cell, the angles run from
    # BEARING to BEARING_TO and from DEPRESSION to DEPRESSION_TO, and the loss from LOSS to MOST_LOSS.
    AHEAD, BEARING, DEPRESSION, LOSS, H_INDEX, V_INDEX, BEARING_TO, DEPRESSION_TO, MOST_LOSS,
    # The number of rows.
    ROWS,
) = range(53)  # fmt: skip
INPUT_ROWS = VALUE

# The values of the PROPAGATION row. A DISH follows the reference envelope, and a DISH_WITH_CUTS its pattern file.
FAR_FIELD, GROUND_WAVE, DISH, DISH_WITH_CUTS, WIRES = range(5)
# The parameters of a ground wave and of a dish are the fields of `GroundWave` and of `Aperture`, in order.
WAVE_STRENGTH, WAVE_X_PER_M, WAVE_RISE = range(PARAMETER_A, PARAMETER_C + 1)
DISH_DIAMETER, DISH_WAVELENGTH, DISH_NEAR, DISH_SURFACE, DISH_OFF_AXIS, DISH_GAIN = range(PARAMETER_A, PARAMETER_F + 1)
# Those of wires are where their `Wires.table` starts in the scene's table, its three sizes, and the antenna's height.
WIRES_START, WIRES_RADII, WIRES_BEARINGS, WIRES_HEIGHTS, WIRES_ANTENNA_HEIGHT = range(PARAMETER_A, PARAMETER_E + 1)

# A scene's table starts with two zeros, which a source with no cut reads, and then three flags. With HAS_LINES
# the scene is of the worst case, and the kernels read the rows for that.
HAS_CUTS, HAS_PROPAGATION, HAS_LINES, TABLE_START = 2, 3, 4, 5

Singles = NDArray[np.float32]
Blocks = Singles  # of shape (blocks, ROWS, LANES)
BlockNumbers = range | NDArray[np.int32]  # the blocks that a kernel is to work on

HALVINGS_PER_DB = math.log2(10) / 10
# In halvings. It keeps 2^−loss a normal single-precision number.
MAX_LOSS = 100.0
# Stands for an infinite length, since compiled code assumes that there are no infinities.
UNLIMITED_M = 1e15
# The HALF_LENGTH of a source whose height over a place is in doubt, so that it counts as level with every point.
ANY_HEIGHT_M = 1e5


def halvings(loss_db: float) -> float:
    """A loss in dB as a number of halvings of the power, up to MAX_LOSS."""
    return min(loss_db * HALVINGS_PER_DB, MAX_LOSS)


def source_rows(sources: Sequence[Source]) -> NDArray[np.float64]:
    """Each source's inputs, of shape (sources, INPUT_ROWS), as far as they are the same in every frame."""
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
        row[HALF_LENGTH], row[TILT_RANGE] = beam.length_m / 2, math.radians(beam.tilt_range_deg)
        row[SIN_LEAN] = math.sin(row[TILT_RANGE]) * beam.may_lean
        if isinstance(propagation := beam.propagation, GroundWave):
            row[PROPAGATION : WAVE_RISE + 1] = GROUND_WAVE, *propagation
        elif isinstance(propagation, Aperture):
            row[PROPAGATION : DISH_GAIN + 1] = (
                DISH_WITH_CUTS if propagation.gain_dbi is None else DISH,
                *propagation[:5],
                propagation.gain_dbi or 0,
            )
        elif propagation is not None:
            row[PROPAGATION], row[WIRES_ANTENNA_HEIGHT] = WIRES, beam.height_m
    return rows


def to_blocks(rows: Singles) -> Blocks:
    """Inputs of shape (sources, INPUT_ROWS) as blocks. Spare lanes are zero, which is a source of no strength."""
    count = max(-(-len(rows) // LANES), 1)
    padded = np.zeros((count * LANES, INPUT_ROWS), np.float32)
    padded[: len(rows)] = rows
    blocks = empty_blocks(count)
    blocks[:, :INPUT_ROWS] = padded.reshape(count, LANES, INPUT_ROWS).transpose(0, 2, 1)
    return blocks


def empty_blocks(count: int) -> Blocks:
    """Blocks of zeros that start on a cache line, so that no vector load straddles two lines."""
    length = count * ROWS * LANES
    raw = np.zeros(length + 16, np.float32)
    start = -raw.ctypes.data % 64 // raw.itemsize
    return raw[start : start + length].reshape(count, ROWS, LANES)
