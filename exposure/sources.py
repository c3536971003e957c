"""From an antenna's data sheet to the numbers of the far-field formula."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from exposure.errors import Incomputable
from exposure.patterns import Cut, Pattern, Shelf
from exposure.records import Antenna
from exposure.rules import Limit, RuleSet

EIRP_PER_ERP = 1.64
# S [µW/cm²] = 100 · EIRP / (4πR²) (Belarus, instruction 137-1207, formula 8).
UW_CM2_AT_1M_PER_W = 100 / (4 * math.pi)
# F² = exp(−0.69 (θ/θ₀.₅)²), θ₀.₅ being half the 3 dB width (Belarus, instruction 137-1207, clause 29).
GAUSSIAN_DB = 0.69 * 10 / math.log(10)
_FAR_FIELD_SERVICES = ("cellular", "radio", "navigation", "broadcast", "tv_analogue")


class Plane(NamedTuple):
    """Pattern loss in one plane: min(curvature · angle², cap), plus the cut if there is one."""

    curvature_db_deg2: float = 0.0
    cap_db: float = 0.0
    cut: Cut | None = None


class Beam(NamedTuple):
    """All of a source but its strength. Sources that share a beam add up into one."""

    latitude: float
    longitude: float
    height_m: float
    azimuth_deg: float
    downtilt_deg: float
    electrical_downtilt_deg: float
    horizontal: Plane
    vertical: Plane


@dataclass(frozen=True, slots=True)
class Source:
    """A beam, with its flux density and its quotient on the axis at 1 m."""

    beam: Beam
    flux_uw_cm2: float
    quotient: float


def sources_of(antenna: Antenna, rules: RuleSet, shelf: Shelf) -> tuple[list[Source], list[str]]:
    """What an antenna radiates, and each value that had to be assumed for it."""
    limit = rules.limit(antenna.frequency_mhz, antenna.service, antenna.rotating)
    _require_far_field(antenna)
    assumed: list[str] = []
    pattern = shelf.find(antenna.pattern) if antenna.pattern else None
    gain_dbi = antenna.gain_dbi
    if gain_dbi is None and pattern is not None and pattern.gain_dbi is not None:
        gain_dbi = pattern.gain_dbi
        assumed.append(f"gain_dbi = {gain_dbi:g}, from the pattern file")
    # The reflection factor multiplies the field (Ukraine, order 1040, formula 2), so its square multiplies power.
    flux = eirp_w(antenna, gain_dbi) * rules.values.reflection_factor.value**2 * UW_CM2_AT_1M_PER_W
    beam = _beam(antenna, pattern, gain_dbi, rules, assumed)
    return [Source(beam, flux, flux / limit.flux_uw_cm2(antenna.frequency_mhz))], assumed


def most_quotient_per_watt(rules: RuleSet, limit: Limit, service: str) -> float:
    """No less than the quotient at 1 m that a watt of EIRP gives anywhere in the limit's band."""
    strictest = min(limit.flux_uw_cm2(max(limit.above_mhz, 1e-6)), limit.flux_uw_cm2(limit.up_to_mhz))
    return rules.values.reflection_factor.value**2 * UW_CM2_AT_1M_PER_W / strictest


def eirp_w(antenna: Antenna, gain_dbi: float | None) -> float:
    """Mean EIRP of all carriers together."""
    if antenna.eirp_w is not None:
        carrier_w = antenna.eirp_w
    elif antenna.erp_w is not None:
        carrier_w = antenna.erp_w * EIRP_PER_ERP
    elif antenna.power_w is not None and gain_dbi is not None:
        carrier_w = antenna.power_w * 10 ** ((gain_dbi - antenna.loss_db) / 10)
    else:
        raise Incomputable("power_w needs a gain: give gain_dbi, or a pattern file that states one")
    return carrier_w * antenna.carriers * antenna.duty


def _require_far_field(antenna: Antenna) -> None:
    if antenna.service not in _FAR_FIELD_SERVICES:
        raise Incomputable(f"there is no method for the service {antenna.service!r}")
    if antenna.frequency_mhz <= 30:
        raise Incomputable("there is no method for the ground wave, at 30 MHz and below")
    for column in (
        "wire_model",
        "pulse_width_us",
        "pulse_rate_hz",
        "rotating",
        "sector_deg",
        "beam_offset_deg",
        "ground_elevation_m",
    ):
        if getattr(antenna, column):
            raise Incomputable(f"there is no method that uses {column}")


def _beam(
    antenna: Antenna, pattern: Pattern | None, gain_dbi: float | None, rules: RuleSet, assumed: list[str]
) -> Beam:
    if pattern is None:
        horizontal = _horizontal(antenna, rules, assumed)
        vertical = _vertical(antenna, gain_dbi, rules, assumed)
        electrical = antenna.electrical_downtilt_deg or 0.0
    else:
        # A pattern file holds its electrical tilt already.
        horizontal, vertical, electrical = Plane(cut=pattern.horizontal), Plane(cut=pattern.vertical), 0.0
    azimuth, mechanical = antenna.azimuth_deg, antenna.downtilt_deg
    if azimuth is None:
        if horizontal != Plane() or mechanical:
            assumed.append("no azimuth_deg: taken as aimed at every bearing")
        azimuth, horizontal, mechanical, electrical = 0.0, Plane(), 0.0, electrical + mechanical
    position = antenna.latitude, antenna.longitude, antenna.height_m
    return Beam(*position, azimuth, mechanical, max(-90.0, min(electrical, 90.0)), horizontal, vertical)


def _horizontal(antenna: Antenna, rules: RuleSet, assumed: list[str]) -> Plane:
    width = antenna.h_beamwidth_deg
    if width is None:
        assumed.append("h_beamwidth_deg = 360")
    if width is None or width >= 360:
        return Plane()
    cap = antenna.front_to_back_db
    if cap is None:
        cap = rules.values.front_to_back_db.value
        assumed.append(f"front_to_back_db = {cap:g}")
    return _gaussian(width, cap)


def _vertical(antenna: Antenna, gain_dbi: float | None, rules: RuleSet, assumed: list[str]) -> Plane:
    width = antenna.v_beamwidth_deg
    if width is None:
        if gain_dbi is None:
            assumed.append("no v_beamwidth_deg or gain_dbi: no vertical loss")
            return Plane()
        gain, across = 10 ** (gain_dbi / 10), antenna.h_beamwidth_deg or 360
        width = min(107.6 / gain if across >= 360 else 31000 / (gain * across), 180)
        assumed.append(f"v_beamwidth_deg = {width:.3g}, from the gain")
    if width >= 360:
        return Plane()
    cap = antenna.sidelobe_db
    if cap is None:
        cap = rules.values.sidelobe_db.value
        assumed.append(f"sidelobe_db = {cap:g}")
    return _gaussian(width, cap)


def _gaussian(width_deg: float, cap_db: float) -> Plane:
    return Plane(GAUSSIAN_DB / (width_deg / 2) ** 2, cap_db)
