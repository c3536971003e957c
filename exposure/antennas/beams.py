"""The engine's picture of anything that radiates: a direction-dependent loss, and a law of distance."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exposure.antennas.patterns import Cut
from exposure.model.geodesy import Floats
from exposure.model.records import HEAD_HEIGHT_M

if TYPE_CHECKING:
    from exposure.antennas.wires import Wires

LIGHT_M_MHZ = 299.792458
# S [µW/cm²] = 100 · EIRP / (4πR²) (Belarus, instruction 137-1207, formula 8).
UW_CM2_AT_1M_PER_W = 100 / (4 * math.pi)


class Plane(NamedTuple):
    """Pattern loss in one plane: min(curvature · angle², cap), plus the cut if there is one."""

    curvature_db_deg2: float = 0.0
    cap_db: float = 0.0
    cut: Cut | None = None


class GroundWave(NamedTuple):
    """Against the far field: `strength` · V(x)² with x = `x_per_m` · R, or above 2 m (`rise` · height / R)² if more."""

    strength: float
    x_per_m: float
    rise: float

    def over_far_field(self, distance_m: ArrayLike, height_m: ArrayLike) -> Floats:
        x = np.multiply(self.x_per_m, distance_m)
        along_ground = self.strength * ((2 + 0.3 * x) / (2 + x + 0.6 * x * x)) ** 2
        through_air = np.minimum(self.rise * np.divide(height_m, distance_m), 1) ** 2
        return np.asarray(np.maximum(along_ground, np.greater(height_m, HEAD_HEIGHT_M) * through_air))


class Aperture(NamedTuple):
    """A dish. `near` and `surface` are flux densities over that of the far-field formula at 1 m.

    With no `gain_dbi` the far region follows the beam's own cuts, and not the reference envelope.
    """

    diameter_m: float
    wavelength_m: float
    near: float
    surface: float
    off_axis: float
    gain_dbi: float | None

    @property
    def far_region_m(self) -> float:
        return 0.6 * self.diameter_m**2 / self.wavelength_m


class Beam(NamedTuple):
    """All of a source but its strength. Sources that share a beam add up into one.

    The Gaussian curves count bearings from the edge of `sweep_deg`, and with `only_below` no angle above the peak.
    """

    latitude: float
    longitude: float
    height_m: float
    azimuth_deg: float
    downtilt_deg: float
    electrical_downtilt_deg: float
    horizontal: Plane = Plane()
    vertical: Plane = Plane()
    sweep_deg: float = 0.0
    only_below: bool = False
    ground_elevation_m: float | None = None
    propagation: "GroundWave | Aperture | Wires | None" = None


@dataclass(frozen=True, slots=True)
class Source:
    """A beam, with the far-field formula's flux density and quotient on its axis at 1 m.

    For wires those are for a field of 1 V/m a watt. Short of `far_zone_m` the method is only indicative. An `idle`
    source is one that the rule for radio centres leaves out.
    """

    beam: Beam
    flux_uw_cm2: float
    quotient: float
    method: str
    far_zone_m: float
    idle: bool = False
