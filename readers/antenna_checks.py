"""Checks that the values in one row of an antenna file go together, and with those of its site's other rows."""

from collections.abc import Mapping

from exposure.antennas.required_fields import missing_fields
from exposure.model.records import BAND_FIELDS, Antenna
from readers.files.errors import Fault
from readers.files.messages import Message
from readers.tabular.columns import POWERS
from readers.tabular.tables import Row
from readers.values import parsers as cell_parsers
from readers.values.names import folded

NEEDS_A_POWER = Message("one of power_w, eirp_w and erp_w is required")


def band_problems(antenna: Antenna) -> list[tuple[str, str]]:
    """The column and the cause, if the antenna's band has only one end, or leaves out its frequency."""
    low, high = antenna.band_low_mhz, antenna.band_high_mhz
    if low is None:
        return [] if high is None else [("band_low_mhz", Message("is needed with {name}", name="band_high_mhz"))]
    if high is None:
        return [("band_high_mhz", Message("is needed with {name}", name="band_low_mhz"))]
    cause = Message(
        "must be from band_low_mhz to band_high_mhz, {low:g} to {high:g}, and is {value:g}",
        low=low,
        high=high,
        value=antenna.frequency_mhz,
    )
    return [] if antenna.has_band else [("frequency_mhz", cause)]


def band_disagreements(row: Row, band: cell_parsers.Band) -> list[Fault]:
    """A fault for each end of a band that the row gives both in its frequency and, differently, in its own column."""
    ends = {"low": band.low_mhz, "high": band.high_mhz}
    return [
        row.fault(name, Message("is {value:g}, but frequency_mhz is the band {low:g}-{high:g}", value=value, **ends))
        for name, end_mhz in zip(BAND_FIELDS, ends.values(), strict=True)
        if (value := row.values.get(name, end_mhz)) != end_mhz
    ]


def power_and_method_problems(antenna: Antenna) -> list[tuple[str, str]]:
    """The column and the cause of each problem with an antenna's power, its gain, or what its method needs."""
    if (antenna.power_w, antenna.eirp_w, antenna.erp_w).count(None) != 2:
        if powers := [name for name in POWERS if getattr(antenna, name) is not None]:
            return [(powers[1], Message("give only one of {first} and {second}", first=powers[0], second=powers[1]))]
        return [("power_w", NEEDS_A_POWER)]
    if antenna.power_w is not None and antenna.gain_dbi is None and not (antenna.pattern or antenna.wire_model):
        if antenna.service != "dish":
            return [("gain_dbi", Message("power_w needs gain_dbi or a pattern"))]
        if antenna.diameter_m is None or antenna.efficiency is None:
            return [("gain_dbi", Message("power_w needs gain_dbi, a pattern, or diameter_m with efficiency"))]
    return missing_fields(antenna)


def site_disagreements(row: Row, stated: Mapping[str, object], earlier: Mapping[str, object]) -> list[Fault]:
    """A fault for each of the site's values that this row gives differently from an earlier one."""
    pairs = {name: (str(value), str(earlier.get(name, value))) for name, value in stated.items()}
    return [
        row.fault(
            name, Message("is {here} here, but {there} in an earlier row of the same site", here=here, there=there)
        )
        for name, (here, there) in pairs.items()
        if folded(here) != folded(there)
    ]
