"""Released functions that loaded a calculation's inputs."""

from exposure.antennas.bands import at_strictest
from exposure.model.records import Antenna, Footprint
from exposure.regulations.rules import RuleSet
from readers.values.parsers import Band
from registry_schema.circles import Circle


def plot_of(footprint: Footprint) -> Circle:
    return Circle.around(footprint)


def strictest_mhz(band: Band, rules: RuleSet, service: str, rotating: bool) -> float:
    antenna = Antenna(
        latitude=0,
        longitude=0,
        height_m=1,
        frequency_mhz=band.low_mhz,
        band_low_mhz=band.low_mhz,
        band_high_mhz=band.high_mhz,
        service=service,
        rotating=rotating,
    )
    return at_strictest(antenna, rules).frequency_mhz
