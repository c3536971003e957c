"""The values that a record may hold. The readers and the registry's CHECK constraints are both made from these."""

from dataclasses import dataclass

from exposure.model.records import ROOF_LOSSES_DB


@dataclass(frozen=True)
class ValueRange:
    """The numbers from `low` to `high`. Test one with `in`; the range's text is worded for an error message."""

    low: float
    high: float
    low_excluded: bool = False

    def __contains__(self, value: float) -> bool:
        return (self.low < value if self.low_excluded else self.low <= value) and value <= self.high

    def __str__(self) -> str:
        if self.low_excluded:
            return f"over {self.low:g} and at most {self.high:g}"
        return f"from {self.low:g} to {self.high:g}"


def _positive(high: float) -> ValueRange:
    return ValueRange(0, high, low_excluded=True)


# Each table is keyed by the name of the record's field.
ANTENNA_RANGES = {
    "latitude": ValueRange(-90, 90),
    "longitude": ValueRange(-180, 180),
    "height_m": _positive(1000),
    "frequency_mhz": _positive(3e6),
    "band_low_mhz": _positive(3e6),
    "band_high_mhz": _positive(3e6),
    "power_w": _positive(1e8),
    "eirp_w": _positive(1e13),
    "erp_w": _positive(1e13),
    "carriers": ValueRange(1, 1000),
    "duty": _positive(1),
    "loss_db": ValueRange(0, 100),
    "gain_dbi": ValueRange(-50, 90),
    "length_m": _positive(5000),
    "azimuth_deg": ValueRange(0, 360),
    "downtilt_deg": ValueRange(-90, 90),
    "h_beamwidth_deg": ValueRange(0.01, 360),
    "v_beamwidth_deg": ValueRange(0.01, 360),
    "electrical_downtilt_deg": ValueRange(-90, 90),
    "front_to_back_db": ValueRange(0, 100),
    "sidelobe_db": ValueRange(0, 100),
    "pulse_width_us": _positive(1e6),
    "pulse_rate_hz": _positive(1e7),
    "sector_deg": _positive(360),
    "beam_offset_deg": ValueRange(-90, 90),
    "channel_width_mhz": _positive(10_000),
    "diameter_m": _positive(600),
    "efficiency": _positive(1),
    "soil_permittivity": ValueRange(1, 100),
    "soil_conductivity_s_m": ValueRange(0, 100),
    "ground_elevation_m": ValueRange(-500, 9000),
    "cable_loss_db_per_100m": ValueRange(0, 1000),
    "cable_length_m": ValueRange(0, 10_000),
    "hours_per_day": _positive(24),
}
ANTENNA_CHOICES = {
    "service": ("cellular", "radio", "navigation", "broadcast", "tv_analogue", "tv_digital", "radar", "dish"),
    "status": ("active", "planned", "standby", "dismantled"),
    "soil": ("wet", "wet_vegetation", "dry", "forest", "city"),
    "height_from": ("ground",),
}
SITE_RANGES = {
    "planned_height_m": _positive(1000),
    "background": ValueRange(0, 1000),
    "commissioned_year": ValueRange(1890, 2200),
    "roof_height_m": ValueRange(0, 1000),
}
BUILDING_RANGES = {
    "height_m": ValueRange(0, 1000),
    "floors": ValueRange(0, 300),
    "ground_elevation_m": ANTENNA_RANGES["ground_elevation_m"],
}
BUILDING_CHOICES = {"status": ("existing", "planned", "demolished"), "roof": tuple(ROOF_LOSSES_DB)}
POINT_RANGES = {"latitude": ValueRange(-90, 90), "longitude": ValueRange(-180, 180), "height_m": ValueRange(0, 20_000)}
POINT_RANGES["ground_elevation_m"] = ANTENNA_RANGES["ground_elevation_m"]
WORKPLACE_RANGES = POINT_RANGES | {"hours": _positive(24)}
PATTERN_GAIN_RANGE = ANTENNA_RANGES["gain_dbi"]

# About 11 km of latitude. A wider footprint is a district, or has a corrupt vertex.
MAX_FOOTPRINT_DEG = 0.1
MAX_CODE_LENGTH = 200
