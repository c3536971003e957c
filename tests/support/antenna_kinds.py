"""One antenna of each kind of service, and the field of a few of them at some points."""

import importlib.util

import numpy as np

from exposure.antennas.nec_decks import parse_deck
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.emitters import emitter_of
from exposure.assessment.points import Point, levels_at
from exposure.model.records import Antenna
from exposure.regulations import loader
from tests.support.builders import at, site
from tests.support.prerequisites import skip_or_fail

# A mean power of 1 MW × 2 µs × 400 Hz = 800 W, at a wavelength of 10 cm.
RADAR = {
    "service": "radar",
    "height_m": 15.0,
    "frequency_mhz": 3000.0,
    "power_w": 1e6,
    "pulse_width_us": 2.0,
    "pulse_rate_hz": 400.0,
    "gain_dbi": 30.0,
    "h_beamwidth_deg": 2.0,
    "v_beamwidth_deg": 4.0,
    "rotating": True,
}
# The example of the 1968 guidelines: 100 kW, a gain of 240, and a wavelength of 50 m.
SHORTWAVE = {
    "service": "broadcast",
    "height_m": 2.0,
    "frequency_mhz": 299.792458 / 50,
    "power_w": 1e5,
    "gain_dbi": 10 * np.log10(240).item(),
    "v_beamwidth_deg": 360.0,
}
FM = {"service": "broadcast", "height_m": 60.0, "frequency_mhz": 100.0, "erp_w": 1000.0}
TV = {"service": "tv_digital", "height_m": 60.0, "frequency_mhz": 226.0, "channel_width_mhz": 8.0, "eirp_w": 900.0}
DISH = {
    "service": "dish",
    "height_m": 10.0,
    "frequency_mhz": 14250.0,
    "power_w": 87.1,
    "gain_dbi": 43.2,
    "efficiency": 0.65,
    "diameter_m": 1.2,
    "azimuth_deg": 0.0,
}
RADIO = {
    "service": "radio",
    "height_m": 20.0,
    "frequency_mhz": 150.0,
    "power_w": 50.0,
    "gain_dbi": 2.0,
    "pattern": "discone",
}
# Half a wavelength at 29.98 MHz, upright, fed in the middle.
DIPOLE_DECK = "CM dipole\nCE\nGW 1 21 0 0 -2.5 0 0 2.5 0.001\nGE 0\n{ground}EX 0 1 11 0 1 0\nFR 0 1 0 0 14 0\nEN\n"
DIPOLE = {
    "service": "broadcast",
    "height_m": 12.0,
    "frequency_mhz": 29.9792458,
    "power_w": 1000.0,
    "wire_model": "dipole",
}


def antenna_of_kind(kind, east=0, north=0, code="A1", **changes):
    """An antenna with the values of `kind`, such as RADAR, and any changes."""
    return Antenna(code=code, **at(east, north), **kind | changes)


def needs_solver():
    if importlib.util.find_spec("PyNEC") is None:
        skip_or_fail("PyNEC is not installed; `make .venv/.wire` adds it")


def reference_data_with(deck_text):
    """Reference data that holds this NEC deck, as the wire model "dipole"."""
    needs_solver()
    return ReferenceData(decks=[parse_deck("dipole.nec", deck_text)])


def levels(antennas, *points, rules="by-2008", reference_data=None, **overrides):
    """The levels from one site of these antennas, at points given as metres east, north and up."""
    rule_set = loader.load(rules, {key: str(value) for key, value in overrides.items()})
    emitter = emitter_of(site("S1", *antennas), rule_set, reference_data or ReferenceData())
    assert emitter.problems == ()
    return levels_at([Point("", **at(east, north), height_m=up) for east, north, up in points], [emitter], rule_set)
