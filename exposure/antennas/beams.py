"""The engine's model of anything that radiates: a `Source` is a strength and a `Beam`.

A beam has a place, an aim, a pattern loss in each plane, and a kind of propagation. Losses are in positive dB from the
peak. Azimuth is clockwise from true north, and tilts are positive downward.
"""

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

# The speed of light: the wavelength in metres times the frequency in MHz.
LIGHT_M_MHZ = 299.792458
# S [µW/cm²] = 100 · EIRP [W] / (4πR²), with R in metres (Belarus, instruction 137-1207, formula 8).
UW_CM2_AT_1M_PER_W = 100 / (4 * math.pi)


class Plane(NamedTuple):
    """The pattern loss in dB in one plane: min(curvature · angle², cap), plus the cut's if there is one.

    The angle is in degrees from the peak. `Plane()` has no loss in any direction.
    """

    curvature_db_deg2: float = 0.0
    cap_db: float = 0.0
    cut: Cut | None = None


class GroundWave(NamedTuple):
    """Propagation over soil at 30 MHz and below, as a factor on the power of the far-field formula.

    Along the ground the factor is `strength` · V², with V = (2 + 0.3x) / (2 + x + 0.6x²) and x = `x_per_m` · R
    (Ukrainian SSR, shortwave guidelines of 1968, item 19). Above 2 m the space wave counts if it is more (item 26). By
    our own default its factor is min(`rise` · height / R, 1)², where `rise` is 4π · antenna height / λ.
    """

    strength: float
    x_per_m: float
    rise: float

    def over_far_field(self, distance_m: ArrayLike, height_m: ArrayLike) -> Floats:
        """The factor at a slant distance R and a height over the ground."""
        x = np.multiply(self.x_per_m, distance_m)
        along_ground = self.strength * ((2 + 0.3 * x) / (2 + x + 0.6 * x * x)) ** 2
        through_air = np.minimum(self.rise * np.divide(height_m, distance_m), 1) ** 2
        return np.asarray(np.maximum(along_ground, np.greater(height_m, HEAD_HEIGHT_M) * through_air))


class Aperture(NamedTuple):
    """Propagation from a dish, after FCC OET Bulletin 65.

    `near` and `surface` are the flux densities in the near region and at the surface, over that of the far-field
    formula at 1 m. `off_axis` multiplies the near one more than a diameter from the axis. With no `gain_dbi` the far
    region follows the beam's own cuts, and not the reference envelope.
    """

    diameter_m: float
    wavelength_m: float
    near: float
    surface: float
    off_axis: float
    gain_dbi: float | None

    @property
    def far_region_m(self) -> float:
        """The distance from which the far-field formula holds: 0.6 D²/λ (FCC OET Bulletin 65)."""
        return 0.6 * self.diameter_m**2 / self.wavelength_m


class Beam(NamedTuple):
    """All of a source but its strength. Sources that share a beam add up into one.

    - `downtilt_deg` is mechanical, and turns the whole pattern. `electrical_downtilt_deg` lowers it on every bearing.
    - `sweep_deg` is the width of the sector through which the antenna turns. The horizontal Gaussian curve counts
      bearings from that sector's edge.
    - With `only_below`, the vertical Gaussian curve gives no loss above the peak.
    - `propagation` is None for the far field's inverse square.
    - Only the worst case's beams have the last three fields, which are those of an `Allowance`.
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
    length_m: float = 0.0
    tilt_range_deg: float = 0.0
    may_lean: bool = False


class Allowance(NamedTuple):
    """What the worst case takes for a beam, in place of the typical values.

    - `vertical` replaces the beam's own plane. With a `length_m`, the source is an upright line of that length.
    - The beam may be tilted further down by anything up to `tilt_range_deg`: electrically, or with `may_lean` also
      mechanically.
    - `strength_factor` multiplies the power.
    - `has_doubtful_height` says that the antenna's height may have been measured from a roof.
    """

    vertical: Plane
    length_m: float = 0.0
    tilt_range_deg: float = 0.0
    may_lean: bool = False
    strength_factor: float = 1.0
    has_doubtful_height: bool = False


@dataclass(frozen=True, slots=True)
class Source:
    """A beam, with the flux density and the quotient that the far-field formula gives on its axis at 1 m.

    For a wire antenna, those two are what its power would give if one watt gave 1 V/m. `method` names the method of
    calculation in results, and short of `far_zone_m` that method is only indicative. An `idle` source is one that the
    rule for radio centres leaves out. `allowances` has each allowance with the part of the strength that it is for,
    since antennas that share a beam may differ in length.
    """

    beam: Beam
    flux_uw_cm2: float
    quotient: float
    method: str
    far_zone_m: float
    idle: bool = False
    allowances: tuple[tuple[Allowance, float], ...] = ()
