"""The worst case of a beam in plain float64 NumPy, as `reference_model` has the quotient. The kernels are held to it.

In the antenna's frame, with ρ the distance from its long axis, z the distance along it and L its length, a line source
takes the least vertical loss between the angles atan((z ± L/2) / ρ), at the distance √(ρ² + max(|z| − L/2, 0)²) and at
least 1 m. The rest is the far-field formula, to which it tends with distance. The bound is our own, and no standard's.
"""

import numpy as np

from exposure.antennas.beams import Beam, Plane
from exposure.antennas.reference_model import rays
from exposure.model.geodesy import Floats, Frame

_LEANING_STEPS = 31


def worst_case_factor(
    beam: Beam, frame: Frame, points: Floats, max_attenuation_db: float, at_any_height: bool = False
) -> Floats:
    """What `Rays.factor` is for the quotient, for a far-field beam that `allowances.worst_case_beam` gives.

    Points are rows of metres east, north and up in the frame. With `at_any_height`, which is for an elevation or a
    height in doubt, there is no vertical loss and the distance is the horizontal one.
    """
    leans_deg = np.linspace(0, beam.tilt_range_deg, _LEANING_STEPS) if beam.may_lean else np.array([beam.downtilt_deg])
    ray = rays(beam._replace(electrical_downtilt_deg=0.0), frame, points, max_attenuation_db)
    if at_any_height:
        east, north, _ = frame.locate(beam.latitude, beam.longitude)
        distance_m, vertical_db = np.hypot(points[:, 0] - east, points[:, 1] - north), np.zeros(len(points))
        # A tilt turns the bearing of a point that is above or below, so each is taken as up to 45° of either.
        places = [np.column_stack([points[:, :2], beam.height_m + side * distance_m]) for side in (-1, 1)]
        bearings_deg = _bearings_deg(beam, frame, places, np.linspace(0, leans_deg[-1], _LEANING_STEPS))
    else:
        bearings_deg = _bearings_deg(beam, frame, [points], leans_deg)
        rho_m, z_m = (ray.distance_m * part(np.radians(ray.depression_deg)) for part in (np.cos, np.sin))
        half_m, tilt_deg = beam.length_m / 2, beam.electrical_downtilt_deg
        top_deg, bottom_deg = (np.degrees(np.arctan2(z_m + end_m, rho_m)) - tilt_deg for end_m in (-half_m, half_m))
        if beam.may_lean:
            # Leaning forward raises the beam behind the antenna.
            bottom_deg += beam.tilt_range_deg * np.clip(np.radians(np.abs(bearings_deg).max(axis=0) - 90), 0, 1)
        top_deg -= beam.tilt_range_deg
        off_peak_deg = np.maximum(top_deg, 0) if beam.only_below else np.clip(0, top_deg, bottom_deg)
        vertical_db = _least_loss_db(beam.vertical, off_peak_deg, top_deg, bottom_deg, 90)
        distance_m = np.hypot(rho_m, np.maximum(np.abs(z_m) - half_m, 0))
    left_deg, right_deg = bearings_deg.min(axis=0), bearings_deg.max(axis=0)
    off_sweep_deg = np.maximum(np.abs(bearings_deg).min(axis=0) - beam.sweep_deg / 2, 0)
    loss_db = _least_loss_db(beam.horizontal, off_sweep_deg, left_deg, right_deg, 180) + vertical_db
    return np.asarray(10 ** (-np.minimum(loss_db, max_attenuation_db) / 10) / np.maximum(distance_m, 1) ** 2)


def _bearings_deg(beam: Beam, frame: Frame, places: list[Floats], leans_deg: Floats) -> Floats:
    """The points' bearings from the antenna's axis, with a row for each set of places under each mechanical tilt."""
    beams = [beam._replace(downtilt_deg=lean_deg, horizontal=Plane(), vertical=Plane()) for lean_deg in leans_deg]
    return np.array([rays(each, frame, points, 0).bearing_deg for each in beams for points in places])


def _least_loss_db(plane: Plane, curve_deg: Floats, start_deg: Floats, end_deg: Floats, widest_deg: float) -> Floats:
    """One plane's least loss: its Gaussian curve at `curve_deg`, plus the least of its cut between two angles.

    The cut is held within ±`widest_deg`. Its least is at either end of the range, or at one of its own angles.
    """
    loss_db = np.minimum(plane.curvature_db_deg2 * curve_deg**2, plane.cap_db)
    if plane.cut is None:
        return loss_db
    nodes_deg = np.array([-180, *((np.array(plane.cut.angles_deg) + 180) % 360 - 180), 180])
    candidates_deg = np.clip(nodes_deg, start_deg[:, None], end_deg[:, None])
    return np.asarray(loss_db + plane.cut.loss_db(np.clip(candidates_deg, -widest_deg, widest_deg)).min(axis=1))
