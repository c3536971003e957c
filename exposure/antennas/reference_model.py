"""Every method in plain float64 NumPy: slow, short, and easy to check by eye. The kernels are tested against it.

The far field is E = √(30·P·G·η) · K · F_v · F_h / R (Ukraine, order 1040, formula 2), so a source's value at 1 m is
multiplied by 10^(−loss/10) / R². The loss in dB is the sum of the two planes', up to `max_attenuation_db`. R is the
slant distance in metres, and is never taken as under 1 m.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from exposure.antennas.beams import Aperture, Beam, GroundWave, Plane, Source
from exposure.antennas.wires import Wires
from exposure.model.geodesy import Floats, Frame

# H [A/m] = E [V/m] / 377 (Ukrainian SSR, shortwave guidelines of 1968, item 2).
IMPEDANCE_OHM = 377.0


@dataclass(frozen=True)
class Rays:
    """The rays from one source to some points, with an entry for each point.

    `factor` times the source's value at 1 m is its value at the point. `magnetic` is the same factor for (377 H)², and
    differs only for wire antennas. Angles are in the antenna's frame: the bearing is positive to the right of its axis,
    and the depression positive below the beam's peak.
    """

    distance_m: Floats
    bearing_deg: Floats
    depression_deg: Floats
    horizontal_db: Floats
    vertical_db: Floats
    factor: Floats
    magnetic: Floats


def quotients(sources: Iterable[Source], frame: Frame, points: Floats, max_attenuation_db: float) -> Floats:
    """The sum of the sources' quotients at each point (Ukraine, order 1040, formulas 4 to 6), on level ground.

    Points are rows of metres east, north and up in the frame.
    """
    result = np.zeros(len(points))
    for source in sources:
        result += source.quotient * rays(source.beam, frame, points, max_attenuation_db).factor
    return result


def rays(beam: Beam, frame: Frame, points: Floats, max_attenuation_db: float, grounds_m: Floats | None = None) -> Rays:
    """The rays from a beam to points, which are rows of metres east, north and up in the frame.

    Heights are over each point's own ground, whose elevation is in `grounds_m`. Where the elevation at either end is
    unknown (None or NaN), the two ends are taken as on level ground.
    """
    east, north, turn_deg = frame.locate(beam.latitude, beam.longitude)
    azimuth, tilt = np.radians(beam.azimuth_deg + turn_deg[0]), np.radians(beam.downtilt_deg)
    x, y, z = points[:, 0] - east[0], points[:, 1] - north[0], points[:, 2] - beam.height_m
    if grounds_m is not None and beam.ground_elevation_m is not None:
        z = z + np.nan_to_num(grounds_m - beam.ground_elevation_m)
    level = x * np.sin(azimuth) + y * np.cos(azimuth)
    right = x * np.cos(azimuth) - y * np.sin(azimuth)
    ahead = level * np.cos(tilt) - z * np.sin(tilt)
    below = -level * np.sin(tilt) - z * np.cos(tilt)
    distance = np.sqrt(x * x + y * y + z * z)
    bearing = np.degrees(np.arctan2(right, ahead))
    depression = np.degrees(np.arctan2(below, np.hypot(ahead, right))) - beam.electrical_downtilt_deg
    off_sweep = np.maximum(np.abs(bearing) - beam.sweep_deg / 2, 0) if beam.sweep_deg else bearing
    horizontal = _loss_db(beam.horizontal, off_sweep, bearing, 180)
    vertical = _loss_db(beam.vertical, np.maximum(depression, 0) if beam.only_below else depression, depression, 90)
    factor = 10 ** (-np.minimum(horizontal + vertical, max_attenuation_db) / 10) / np.maximum(distance, 1) ** 2
    magnetic = None
    if isinstance(beam.propagation, GroundWave):
        factor *= beam.propagation.over_far_field(np.maximum(distance, 1), points[:, 2])
    elif isinstance(beam.propagation, Aperture):
        off_axis = _off_axis(off_sweep, depression + beam.electrical_downtilt_deg, beam.electrical_downtilt_deg)
        factor = _dish(beam.propagation, distance, off_axis, factor, max_attenuation_db)
    elif isinstance(beam.propagation, Wires):
        fields = beam.propagation.fields(np.column_stack([level, -right, np.maximum(z + beam.height_m, points[:, 2])]))
        factor, magnetic = fields[:, 0], fields[:, 1] * IMPEDANCE_OHM**2
    return Rays(distance, bearing, depression, horizontal, vertical, factor, factor if magnetic is None else magnetic)


def _loss_db(plane: Plane, curve_deg: Floats, cut_deg: Floats, widest_deg: float) -> Floats:
    """One plane's loss: its Gaussian curve at `curve_deg`, plus its cut at `cut_deg` held within ±`widest_deg`."""
    if plane.cut is None:
        return np.minimum(plane.curvature_db_deg2 * curve_deg**2, plane.cap_db)
    from_cut = plane.cut.loss_db(np.clip(cut_deg, -widest_deg, widest_deg))
    return from_cut + _loss_db(plane._replace(cut=None), curve_deg, cut_deg, 0) if plane.cap_db else from_cut


def _off_axis(bearing_deg: Floats, depression_deg: Floats, tilt_deg: float) -> Floats:
    """The angle in radians between a direction and an axis that is tilted down, by the spherical law of cosines."""
    bearing, depression, tilt = np.radians(bearing_deg), np.radians(depression_deg), np.radians(tilt_deg)
    cosine = np.sin(depression) * np.sin(tilt) + np.cos(depression) * np.cos(tilt) * np.cos(bearing)
    return np.asarray(np.arccos(np.clip(cosine, -1, 1)))


def _dish(dish: Aperture, distance: Floats, off_axis: Floats, far_field: Floats, max_attenuation_db: float) -> Floats:
    """A dish's `factor`, after FCC OET Bulletin 65: at its surface, in its near and transition regions, and beyond."""
    if dish.gain_dbi is not None:
        loss_db = _envelope_loss_db(dish.gain_dbi, dish.diameter_m / dish.wavelength_m, np.degrees(off_axis))
        far_field = far_field * 10 ** (-np.minimum(loss_db, max_attenuation_db) / 10)
    near = dish.near * np.minimum(dish.diameter_m**2 / (4 * dish.wavelength_m) / np.maximum(distance, 1), 1)
    near *= np.where(distance * np.sin(np.minimum(off_axis, np.pi / 2)) <= dish.diameter_m, 1, dish.off_axis)
    return np.where(
        distance < dish.far_region_m, np.where(distance <= dish.diameter_m / 2, dish.surface, near), far_field
    )


def _envelope_loss_db(gain_dbi: float, wavelengths: float, angle_deg: Floats) -> Floats:
    """The loss from the peak gain at an angle off the axis, for a dish so many wavelengths across.

    This is the reference pattern of Recommendation ITU-R F.699, as other texts restate it.
    """
    first_lobe, small_dish_db = min(2 + 15 * np.log10(wavelengths), gain_dbi), max(20 - 10 * np.log10(wavelengths), 0)
    far_lobes = np.maximum(32 + small_dish_db - 25 * np.log10(np.maximum(angle_deg, 1e-6)), small_dish_db - 10)
    return np.asarray(
        gain_dbi - np.maximum(gain_dbi - 2.5e-3 * (wavelengths * angle_deg) ** 2, np.minimum(first_lobe, far_lobes))
    )
