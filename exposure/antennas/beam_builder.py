"""Builds an antenna's `Beam` from its pattern file, a built-in shape, or its beam widths.

Angles are in degrees and tilts are positive downward. Losses are in positive dB from the peak.
"""

import math
from functools import lru_cache

import numpy as np

from exposure.antennas.beams import Beam, Plane
from exposure.antennas.builtin_patterns import COSECANT, Shape
from exposure.antennas.patterns import Cut, Pattern
from exposure.model.assumptions import Assumption
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna
from exposure.regulations.rules import RuleSet

# A power ratio of 1/e, in dB.
_DB_PER_E_FOLD = 10 / math.log(10)
# F² = exp(−0.69 (θ/θ₀.₅)²), θ₀.₅ being half the 3 dB width (Belarus, instruction 137-1207, formula 11).
_GAUSSIAN_EXPONENT = 0.69
# The loss in a null, where the formula gives an infinite one.
_DEEPEST_DB = 300
# The horizontal width of a base station's usual sector.
_USUAL_SECTOR_DEG = 65
# A cut counts as peaking at every angle where its loss is within this of the least.
_PEAK_DB = 0.1


def beam_of(
    antenna: Antenna, pattern: Pattern | Shape | None, gain_dbi: float | None, rules: RuleSet, assumed: list[Assumption]
) -> tuple[Beam, float | None]:
    """The antenna's beam, and its vertical 3 dB width in degrees if it has one.

    Each value that had to be assumed is appended to `assumed`. An antenna with no azimuth is taken as aimed at every
    bearing. A dish with no pattern file gets no loss here, since its `Aperture` gives the pattern.
    """
    electrical_deg = antenna.electrical_downtilt_deg or 0.0
    width_deg: float | None
    if isinstance(pattern, Pattern):
        horizontal, vertical = Plane(cut=pattern.horizontal), Plane(cut=pattern.vertical)
        electrical_deg = _pattern_shift_deg(pattern.vertical, antenna.electrical_downtilt_deg, assumed)
        width_deg = _vertical_width_deg(pattern.vertical)
    elif antenna.service == "dish":
        horizontal, vertical, width_deg = Plane(), Plane(), None
    else:
        shape = pattern or Shape()
        horizontal = _horizontal_plane(antenna, shape, rules, assumed)
        vertical, width_deg = _vertical_plane(antenna, shape, gain_dbi, rules, assumed)

    mechanical_deg = antenna.downtilt_deg or 0.0
    sweep_deg = antenna.sector_deg or (360.0 if antenna.rotating else 0.0)
    if antenna.azimuth_deg is None and sweep_deg < 360:
        if horizontal != Plane() or mechanical_deg or antenna.service == "dish":
            assumed.append(Assumption("every_bearing"))
        sweep_deg = 360.0
    if sweep_deg or pattern is COSECANT:
        # The beam keeps its elevation on every bearing that it passes.
        mechanical_deg, electrical_deg = 0.0, electrical_deg + mechanical_deg
    electrical_deg = max(-90.0, min(electrical_deg, 90.0))
    if sweep_deg >= 360:
        horizontal = Plane()
    elif sweep_deg and horizontal.cut:
        horizontal = Plane(cut=_swept_cut(horizontal.cut, sweep_deg))
    if pattern is COSECANT:
        vertical = vertical._replace(cut=_cosecant_cut(-electrical_deg))
    place = antenna.latitude, antenna.longitude, antenna.height_m
    aim = antenna.azimuth_deg or 0.0, mechanical_deg, electrical_deg
    beam = Beam(*place, *aim, horizontal, vertical, sweep_deg, pattern is COSECANT, antenna.ground_elevation_m)
    return beam, width_deg


def _pattern_shift_deg(cut: Cut, stated_deg: float | None, assumed: list[Assumption]) -> float:
    """How far down a pattern file's vertical cut must be shifted, so that its peak is at the stated electrical tilt.

    A file holds its own tilt already, so it is left alone if the row states none, or one at which the file peaks.
    """
    if stated_deg is None:
        return 0.0
    peak_deg, least_db = _peak_of(cut)
    if cut.loss_db(np.array([stated_deg]))[0] <= least_db + _PEAK_DB:
        return 0.0
    assumed.append(Assumption("pattern_shifted", peak_deg))
    return stated_deg - peak_deg


@lru_cache(maxsize=4096)
def _peak_of(cut: Cut) -> tuple[float, float]:
    """The angle below the horizon of a vertical cut's peak, to 0.1°, and its loss. A flat top gives its middle."""
    angles = np.arange(-900, 901) / 10
    losses = cut.loss_db(angles)
    at_peak = angles[losses <= losses.min() + 1e-9]
    return float(at_peak[(len(at_peak) - 1) // 2]), float(losses.min())


def _horizontal_plane(antenna: Antenna, shape: Shape, rules: RuleSet, assumed: list[Assumption]) -> Plane:
    """The horizontal loss of an antenna with no pattern file. With no width it radiates all round."""
    if shape.h_cosine is not None:
        return _cosine_plane(shape.h_cosine)
    width = antenna.h_beamwidth_deg or shape.width_deg
    if width is None:
        assumed.append(Assumption("all_round"))
    if width is None or width >= 360:
        return Plane()
    return _gaussian_plane(width, shape, _cap_db(antenna, "front_to_back_db", rules, assumed))


def _vertical_plane(
    antenna: Antenna, shape: Shape, gain_dbi: float | None, rules: RuleSet, assumed: list[Assumption]
) -> tuple[Plane, float | None]:
    """The vertical loss of an antenna with no pattern file, and its 3 dB width in degrees if it has one."""
    if shape.v_cosine is not None:
        return _cosine_plane(shape.v_cosine), 2 * math.degrees(math.acos(0.5 ** (0.5 / shape.v_cosine)))
    width = antenna.v_beamwidth_deg or shape.width_deg
    if width is None:
        if gain_dbi is None:
            assumed.append(Assumption("no_vertical_loss"))
            return Plane(), None
        width = min(_width_from_gain_deg(antenna, 10 ** (gain_dbi / 10)), 180)
        assumed.append(Assumption("width_from_gain", width))
    if width >= 360:
        return Plane(), None
    return _gaussian_plane(width, shape, _cap_db(antenna, "sidelobe_db", rules, assumed)), width


def _width_from_gain_deg(antenna: Antenna, gain: float) -> float:
    """The vertical 3 dB width that a gain, as a ratio G, gives. The estimate is our own default.

    It is 31000 / (G · horizontal width), or 107.6 / G all round. With no horizontal width either, a radar's beam is
    taken as round, and any other antenna with an azimuth as a usual sector.
    """
    h_width_deg = antenna.h_beamwidth_deg
    if h_width_deg is None and antenna.service == "radar":
        return math.sqrt(31000 / gain)
    if h_width_deg is None:
        h_width_deg = 360 if antenna.azimuth_deg is None else _USUAL_SECTOR_DEG
    return 107.6 / gain if h_width_deg >= 360 else 31000 / (gain * h_width_deg)


def _cap_db(antenna: Antenna, name: str, rules: RuleSet, assumed: list[Assumption]) -> float:
    """The row's `front_to_back_db` or `sidelobe_db`, by name; or else the rule set's, which is noted as assumed."""
    cap_db: float | None = getattr(antenna, name)
    if cap_db is None:
        cap_db = float(getattr(rules.values, name).value)
        assumed.append(Assumption(name, cap_db))
    return cap_db


def _gaussian_plane(width_deg: float, shape: Shape, cap_db: float) -> Plane:
    """The Gaussian curve of a 3 dB width, as a loss in dB that grows with the angle squared up to the cap."""
    return Plane((shape.exponent or _GAUSSIAN_EXPONENT) * _DB_PER_E_FOLD / (width_deg / 2) ** 2, cap_db)


@lru_cache
def _cosine_plane(power: int) -> Plane:
    """The loss of a field pattern F = |cos|^power (Belarus, instruction 137-1207, appendix 6), every 0.02°."""
    if power == 0:
        return Plane()
    angles = np.arange(18_000) / 50
    losses = np.minimum(-20 * power * np.log10(np.abs(np.cos(np.radians(angles)))), _DEEPEST_DB)
    return Plane(cut=Cut(tuple(angles.tolist()), tuple(losses.tolist())))


@lru_cache(maxsize=64)
def _cosecant_cut(elevation_deg: float) -> Cut:
    """The loss above the peak of a cosecant beam, where power falls as csc² of the elevation (our own default).

    Angles count downward from the peak. From 0° to 180° is below it, where the Gaussian curve applies instead (Belarus,
    instruction 137-1207, clause 31).
    """
    if elevation_deg <= 0:
        raise Incomputable("a cosecant beam needs its elevation, as a negative downtilt_deg")
    above = np.arange(9000, 0, -1) / 100
    sines = np.sin(np.radians(np.minimum(elevation_deg + above, 90))) / math.sin(math.radians(elevation_deg))
    return Cut((0.0, 180.0, *(360 - above).tolist()), (0.0, 0.0, *(20 * np.log10(sines)).tolist()))


@lru_cache(maxsize=64)
def _swept_cut(cut: Cut, sweep_deg: float) -> Cut:
    """A cut with, on each bearing, the least loss that the given one has there while it turns through the sector."""
    steps = max(cut.steps_per_degree, 20)
    angles, half = np.arange(360 * steps) / steps, math.ceil(sweep_deg / 2 * steps - 1e-9)
    losses = np.pad(cut.loss_db(angles), half, mode="wrap")
    least = np.lib.stride_tricks.sliding_window_view(losses, 2 * half + 1).min(axis=1)
    return Cut(tuple(angles.tolist()), tuple(least.tolist()))


@lru_cache(maxsize=4096)
def _vertical_width_deg(cut: Cut) -> float:
    """The width of a vertical cut's main lobe between its 3 dB points, to 0.1°."""
    losses = cut.loss_db(np.arange(-900, 901) / 10)
    outside = np.flatnonzero(np.concatenate([[True], losses > losses.min() + 3, [True]]))
    after = np.searchsorted(outside, losses.argmin() + 1)
    return float(outside[after] - outside[after - 1] - 1) / 10
