"""Turns an antenna's row into sources. The method of calculation follows the data (GOST R 55815-2013, 5.2 to 5.5).

A source's strength is its flux density on the axis at 1 m, S [µW/cm²] = 100 · EIRP [W] · K² / 4π (Belarus, instruction
137-1207, formula 8, with the reflection factor K). Its quotient is that over the limit.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from exposure.antennas.allowances import allowance_of
from exposure.antennas.bands import at_strictest, radar_ground_factor
from exposure.antennas.beam_builder import beam_of
from exposure.antennas.beams import LIGHT_M_MHZ, UW_CM2_AT_1M_PER_W, Aperture, Beam, GroundWave, Source
from exposure.antennas.builtin_patterns import shape_named
from exposure.antennas.patterns import Pattern, ReferenceData
from exposure.antennas.required_fields import HF_TOP_MHZ, VHF_TOP_MHZ, missing_fields
from exposure.antennas.wires import wires_of
from exposure.model.assumptions import Assumption
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna
from exposure.regulations.rules import V2_M2_PER_UW_CM2, Limit, RuleSet

# A half-wave dipole's gain.
EIRP_PER_ERP = 1.64
# Relative permittivity and conductivity in S/m (Ukrainian SSR, shortwave guidelines of 1968, item 19).
SOILS = {"wet": (10, 0.003), "wet_vegetation": (4, 0.01), "dry": (4, 0.001), "forest": (4, 0.001), "city": (4, 0.00075)}
# E [V/m] = coefficient · √(P·G·η) · V · F / R, with P in W and R in metres (item 19 of those guidelines; Belarus,
# instruction 137-1207, formula 14).
_GROUND_WAVE_COEFFICIENTS = {"su-1968": 7.75 * 1.41, "by-2008": 7.7}


class _Radiator(NamedTuple):
    """An antenna's beam, its flux density on the axis at 1 m, its method, its far zone and its length."""

    beam: Beam
    flux_uw_cm2: float
    method: str
    far_zone_m: float
    length_m: float = 0.0


def sources_of(
    antenna: Antenna, rules: RuleSet, reference_data: ReferenceData
) -> tuple[list[Source], list[Assumption]]:
    """The sources that an antenna radiates, and each value that had to be assumed for it.

    There is one source, or two for a radar with a second beam. A band counts as its strictest frequency. Raises
    `Incomputable` if the row does not say enough.
    """
    antenna = at_strictest(antenna, rules)
    if missing := missing_fields(antenna):
        raise Incomputable("; ".join(f"{column} {cause}" for column, cause in missing))
    limits = [rules.limit(f, antenna.service, antenna.rotating).flux_uw_cm2(f) for f in _frequencies_mhz(antenna)]
    assumed: list[Assumption] = []
    beam, flux, method, far_zone_m, length_m = (_from_currents if antenna.wire_model else _from_data_sheet)(
        antenna, rules, reference_data, assumed
    )
    beams = [beam]
    if antenna.beam_offset_deg:
        # F²(θ) + F²(θ + δ), each at the full power (Belarus, instruction 137-1207, formula 12).
        tilt_deg = max(-90.0, min(beam.electrical_downtilt_deg - antenna.beam_offset_deg, 90.0))
        beams.append(beam._replace(electrical_downtilt_deg=tilt_deg))
    quotient = sum(flux / len(limits) / limit for limit in limits)
    allowances = ((allowance_of(antenna, beam, length_m, assumed, rules), 1.0),)
    return [Source(each, flux, quotient, method, far_zone_m, allowances=allowances) for each in beams], assumed


def _frequencies_mhz(antenna: Antenna) -> Sequence[float]:
    """The frequencies that share the antenna's power equally.

    Digital TV at VHF is three transmitters with a third of the power each (GOST R 55815-2013, 5.4.1).
    """
    middle, width = antenna.frequency_mhz, antenna.channel_width_mhz
    if antenna.service == "tv_digital" and width and HF_TOP_MHZ < middle <= VHF_TOP_MHZ:
        return middle - width / 2, middle, middle + width / 2
    return (middle,)


def _from_currents(
    antenna: Antenna, rules: RuleSet, reference_data: ReferenceData, assumed: list[Assumption]
) -> _Radiator:
    """A wire antenna, whose method holds at any distance."""
    deck = reference_data.find_deck(antenna.wire_model or "")
    wires = wires_of(
        deck, antenna.frequency_mhz, antenna.height_m, (0, 0) if deck.has_ground_card else _soil(antenna, assumed)
    )
    if antenna.azimuth_deg is None and not wires.is_upright:
        raise Incomputable("azimuth_deg is needed with wire_model: it is the bearing of the deck's x axis")
    place = antenna.latitude, antenna.longitude, antenna.height_m
    beam = Beam(
        *place, antenna.azimuth_deg or 0.0, 0.0, 0.0, ground_elevation_m=antenna.ground_elevation_m, propagation=wires
    )
    return _Radiator(beam, eirp_w(antenna, 0) / V2_M2_PER_UW_CM2, "wire_currents", 0.0)


def _from_data_sheet(
    antenna: Antenna, rules: RuleSet, reference_data: ReferenceData, assumed: list[Assumption]
) -> _Radiator:
    """Any other antenna."""
    pattern = (shape_named(antenna.pattern) or reference_data.find(antenna.pattern)) if antenna.pattern else None
    wavelength_m, gain_dbi = LIGHT_M_MHZ / antenna.frequency_mhz, antenna.gain_dbi
    if gain_dbi is None and isinstance(pattern, Pattern) and pattern.gain_dbi is not None:
        gain_dbi = pattern.gain_dbi
        assumed.append(Assumption("gain_from_pattern", gain_dbi))
    beam, width_deg = beam_of(antenna, pattern, gain_dbi, rules, assumed)
    # The reflection factor multiplies the field (Ukraine, order 1040, formula 2), so its square multiplies power.
    ground_factor, method = rules.values.reflection_factor.value**2, "far_field"
    if antenna.service == "dish":
        aperture, gain_dbi = _aperture(antenna, gain_dbi, pattern is None, rules, assumed)
        ground_factor = ground_factor if rules.values.dish_reflects.value else 1
        flux = eirp_w(antenna, gain_dbi) * UW_CM2_AT_1M_PER_W * ground_factor
        far_zone_m = 2 * aperture.diameter_m**2 / wavelength_m
        return _Radiator(beam._replace(propagation=aperture), flux, "aperture", far_zone_m)
    if antenna.service == "radar":
        ground_factor, method = radar_ground_factor(wavelength_m, rules) or ground_factor, "radar"
    elif antenna.frequency_mhz <= HF_TOP_MHZ and rules.values.ground_wave.value in _GROUND_WAVE_COEFFICIENTS:
        permittivity, conductivity = _soil(antenna, assumed)
        # x = πR / (λ √(ε² + (60λσ)²)), in SI units (Ukrainian SSR, shortwave guidelines of 1968, item 19).
        x_per_m = math.pi / (wavelength_m * math.hypot(permittivity, 60 * wavelength_m * conductivity))
        strength = _GROUND_WAVE_COEFFICIENTS[rules.values.ground_wave.value] ** 2 / (30 * ground_factor)
        wave = GroundWave(strength, x_per_m, 4 * math.pi * antenna.height_m / wavelength_m)
        beam, method = beam._replace(propagation=wave), "ground_wave"
    # The far zone begins at 2L²/λ, or at 5λ up to 30 MHz (Belarus, instruction 137-1207, clause 18). With no length
    # stated, our own estimate of L is 51λ over the vertical width in degrees, or else λ/2.
    length_m = antenna.length_m or (51 * wavelength_m / width_deg if width_deg else wavelength_m / 2)
    far_zone_m = 5 * wavelength_m if antenna.frequency_mhz <= HF_TOP_MHZ else 2 * length_m**2 / wavelength_m
    return _Radiator(beam, eirp_w(antenna, gain_dbi) * UW_CM2_AT_1M_PER_W * ground_factor, method, far_zone_m, length_m)


def _aperture(
    antenna: Antenna, gain_dbi: float | None, has_no_file: bool, rules: RuleSet, assumed: list[Assumption]
) -> tuple[Aperture, float]:
    """A dish's propagation, and its gain in dBi.

    After FCC OET Bulletin 65, the flux density is 16eP/(πD²) in the near region and 4P/A at the surface; both are kept
    as ratios to PG/4π at 1 m. The efficiency e and the gain G give each other by G = e (πD/λ)².
    """
    diameter_m = antenna.diameter_m or 0
    wavelength_m = LIGHT_M_MHZ / antenna.frequency_mhz
    efficiency = antenna.efficiency
    ideal_gain = (math.pi * diameter_m / wavelength_m) ** 2
    if gain_dbi is None:
        if efficiency is None:
            raise Incomputable("gain_dbi or efficiency is needed for a dish")
        gain_dbi = 10 * math.log10(efficiency * ideal_gain)
        assumed.append(Assumption("gain_from_aperture", gain_dbi))
    gain = 10 ** (gain_dbi / 10)
    if efficiency is None:
        efficiency = gain / ideal_gain
        assumed.append(Assumption("efficiency_from_gain", efficiency))
    surface, off_axis = 64 / (gain * diameter_m**2), 10 ** (-rules.values.dish_off_axis_db.value / 10)
    envelope_gain_dbi = gain_dbi if has_no_file else None
    return Aperture(diameter_m, wavelength_m, efficiency * surface, surface, off_axis, envelope_gain_dbi), gain_dbi


def _soil(antenna: Antenna, assumed: list[Assumption]) -> tuple[float, float]:
    """The relative permittivity and the conductivity in S/m: as stated, else by the row's soil, else wet soil's."""
    permittivity, conductivity = SOILS[antenna.soil or "wet"]
    if antenna.soil is None and None in (antenna.soil_permittivity, antenna.soil_conductivity_s_m):
        assumed.append(Assumption("wet_soil"))
    stated = antenna.soil_conductivity_s_m
    return antenna.soil_permittivity or permittivity, conductivity if stated is None else stated


def eirp_w(antenna: Antenna, gain_dbi: float | None) -> float:
    """The mean EIRP of all the antenna's carriers together.

    For one carrier it is P · 10^((gain − loss) / 10), unless the row gives its EIRP or ERP. That is multiplied by the
    duty cycle, and for pulses by their width times their rate (Belarus, instruction 137-1207, formula 6).
    """
    if antenna.eirp_w is not None:
        carrier_w = antenna.eirp_w
    elif antenna.erp_w is not None:
        carrier_w = antenna.erp_w * EIRP_PER_ERP
    elif antenna.power_w is not None and gain_dbi is not None:
        carrier_w = antenna.power_w * 10 ** ((gain_dbi - antenna.loss_db) / 10)
    else:
        raise Incomputable("power_w needs a gain: give gain_dbi, or a pattern file that states one")
    if antenna.pulse_width_us and antenna.pulse_rate_hz:
        carrier_w *= antenna.pulse_width_us * 1e-6 * antenna.pulse_rate_hz
    return carrier_w * antenna.carriers * antenna.duty


def most_quotient_per_watt(rules: RuleSet, limit: Limit, service: str) -> float:
    """An upper bound on the quotient at 1 m from a watt of EIRP, anywhere in the limit's band and by any method."""
    strictest = min(limit.flux_uw_cm2(max(limit.above_mhz, 1e-6)), limit.flux_uw_cm2(limit.up_to_mhz))
    factors = [1.0, rules.values.reflection_factor.value**2]
    if service == "radar":
        factors += [factor for _, factor in rules.values.radar_ground_factors.value]
    if limit.above_mhz < HF_TOP_MHZ:
        factors.append(_GROUND_WAVE_COEFFICIENTS.get(rules.values.ground_wave.value, 0) ** 2 / 30)
    return max(factors) * UW_CM2_AT_1M_PER_W / strictest


def idle_at_radio_centre(antennas: Sequence[Antenna], rules: RuleSet, reference_data: ReferenceData) -> set[int]:
    """The positions in the list of the radio sets that are not counted, under a rule set with the rule for those.

    At HF and at VHF separately, standby and weak sets are left out, and only the few with the largest power times gain
    count (Belarus, instruction 137-1207, clauses 40 to 42).
    """
    counts, idle = rules.values.radio_centre_counts.value, set()
    antennas = [at_strictest(antenna, rules) for antenna in antennas] if counts else []
    for above_mhz, up_to_mhz in ((3, HF_TOP_MHZ), (HF_TOP_MHZ, VHF_TOP_MHZ)) if counts else ():
        working = []
        for position, antenna in enumerate(antennas):
            if antenna.service == "radio" and above_mhz < antenna.frequency_mhz <= up_to_mhz:
                idle.add(position)
                power_w, gain = _power_and_gain(antenna, reference_data)
                if antenna.status != "standby" and power_w >= rules.values.radio_centre_least_w.value:
                    # Equal sets are told apart by content, so that the order of rows does not matter.
                    working.append((power_w * gain, repr(replace(antenna, code="")), position))
        counted = sum(len(working) >= least for least in counts)
        idle -= {position for *_, position in sorted(working, reverse=True)[:counted]}
    return idle


def _power_and_gain(antenna: Antenna, reference_data: ReferenceData) -> tuple[float, float]:
    """The transmitter's power in W over all carriers, and the antenna's gain as a ratio, which is 1 if unknown."""
    gain_dbi = antenna.gain_dbi
    if gain_dbi is None and antenna.pattern and not antenna.wire_model and not shape_named(antenna.pattern):
        gain_dbi = reference_data.find(antenna.pattern).gain_dbi
    gain = 10 ** ((gain_dbi or 0) / 10)
    carrier_w = antenna.power_w or (antenna.eirp_w or (antenna.erp_w or 0) * EIRP_PER_ERP) / gain
    return carrier_w * antenna.carriers, gain
