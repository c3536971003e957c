"""The kernel's sum in plain float64 NumPy: slow, short, and easy to check by eye."""

from collections.abc import Iterable

import numpy as np

from exposure.geodesy import Floats, Frame
from exposure.sources import Plane, Source


def quotients(sources: Iterable[Source], frame: Frame, points: Floats, max_attenuation_db: float) -> Floats:
    """The sum over sources at each point, which is given as east, north and up in the frame."""
    result = np.zeros(len(points))
    for source in sources:
        beam = source.beam
        east, north, turn_deg = frame.locate(beam.latitude, beam.longitude)
        azimuth, tilt = np.radians(beam.azimuth_deg + turn_deg[0]), np.radians(beam.downtilt_deg)
        x, y, z = points[:, 0] - east[0], points[:, 1] - north[0], points[:, 2] - beam.height_m
        level = x * np.sin(azimuth) + y * np.cos(azimuth)
        right = x * np.cos(azimuth) - y * np.sin(azimuth)
        ahead = level * np.cos(tilt) - z * np.sin(tilt)
        below = -level * np.sin(tilt) - z * np.cos(tilt)
        bearing = np.degrees(np.arctan2(right, ahead))
        depression = np.degrees(np.arctan2(below, np.hypot(ahead, right))) - beam.electrical_downtilt_deg
        if beam.vertical.cut is not None:
            depression = np.clip(depression, -90, 90)
        loss_db = np.minimum(
            _loss_db(beam.horizontal, bearing) + _loss_db(beam.vertical, depression), max_attenuation_db
        )
        result += source.quotient * 10 ** (-loss_db / 10) / np.maximum(x * x + y * y + z * z, 1)
    return result


def _loss_db(plane: Plane, angle_deg: Floats) -> Floats:
    if plane.cut is not None:
        return plane.cut.loss_db(angle_deg)
    return np.minimum(plane.curvature_db_deg2 * angle_deg**2, plane.cap_db)
