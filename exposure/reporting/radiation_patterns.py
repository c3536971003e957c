"""An antenna's horizontal and vertical radiation patterns, as the calculation uses them (item 12 of a dossier)."""

from dataclasses import dataclass

import numpy as np

from exposure.antennas import reference_model
from exposure.antennas.beams import Aperture, Beam
from exposure.antennas.wires import Wires
from exposure.model.geodesy import Floats, Frame

# A plot ends this far below the peak, and greater losses are clipped to it.
PLOT_RANGE_DB = 40.0
# A pattern is sampled at this distance, which is in the far field of any antenna.
_SAMPLE_DISTANCE_M = 20_000.0


@dataclass(frozen=True)
class PatternCut:
    """The loss against the angle in one plane. A loss is positive, in dB below the peak."""

    angles_deg: list[float]
    losses_db: list[float]


@dataclass(frozen=True)
class RadiationPattern:
    """The pattern of the antennas with these codes, before mechanical tilt.

    Horizontal angles run clockwise from the azimuth. Vertical angles are positive below the horizon.
    """

    antennas: list[str]
    horizontal: PatternCut
    vertical: PatternCut


def radiation_pattern(antenna_codes: list[str], beam: Beam, max_attenuation_db: float) -> RadiationPattern:
    """The pattern of a beam that these antennas share, every 0.5° horizontally and every 0.25° vertically.

    A wire antenna's vertical cut covers only the angles above the horizon.
    """
    beam = beam._replace(azimuth_deg=0.0, downtilt_deg=0.0, ground_elevation_m=None)
    is_wire = isinstance(beam.propagation, Wires)
    bearings_deg, depressions_deg = np.arange(-360, 361) / 2, np.arange(-360, 1 if is_wire else 361) / 4

    def losses_db(bearing_deg: Floats, depression_deg: Floats, *, is_vertical: bool) -> Floats:
        bearing, depression = np.broadcast_arrays(np.radians(bearing_deg), np.radians(depression_deg))
        directions = np.column_stack(
            [np.sin(bearing) * np.cos(depression), np.cos(bearing) * np.cos(depression), -np.sin(depression)]
        )
        points = _SAMPLE_DISTANCE_M * directions + [0, 0, beam.height_m]
        rays = reference_model.rays(beam, Frame(beam.latitude, beam.longitude), points, max_attenuation_db)
        # A wire antenna or a dish has no separate loss for each plane, so its pattern is read off its field.
        if is_wire or isinstance(beam.propagation, Aperture):
            return np.asarray(-10 * np.log10(np.maximum(rays.factor / rays.factor.max(), 1e-30)))
        return np.asarray(np.minimum(rays.vertical_db if is_vertical else rays.horizontal_db, max_attenuation_db))

    vertical_db = losses_db(np.zeros(1), depressions_deg, is_vertical=True)
    # The horizontal cut goes through the vertical peak, but not through the zenith, where a bearing means nothing.
    peak_deg = np.clip(depressions_deg[[vertical_db.argmin()]], -80, 80) if beam.propagation else np.zeros(1)
    horizontal_db = losses_db(bearings_deg, peak_deg, is_vertical=False)
    return RadiationPattern(
        antenna_codes, _clipped_cut(bearings_deg, horizontal_db), _clipped_cut(depressions_deg, vertical_db)
    )


def _clipped_cut(angles_deg: Floats, losses_db: Floats) -> PatternCut:
    return PatternCut(angles_deg.tolist(), np.minimum(losses_db, PLOT_RANGE_DB).round(2).tolist())
