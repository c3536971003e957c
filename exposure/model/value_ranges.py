"""The values that a record may hold. The readers and the registry's CHECK constraints are both made from these."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    low_excluded: bool = False

    def __contains__(self, value: float) -> bool:
        return (self.low < value if self.low_excluded else self.low <= value) and value <= self.high

    def __str__(self) -> str:
        if self.low_excluded:
            return f"over {self.low:g} and at most {self.high:g}"
        return f"from {self.low:g} to {self.high:g}"


def _positive(high: float) -> Span:
    return Span(0, high, low_excluded=True)


ANTENNA_SPANS = {
    "latitude": Span(-90, 90),
    "longitude": Span(-180, 180),
    "height_m": _positive(1000),
    "frequency_mhz": _positive(3e6),
    "power_w": _positive(1e8),
    "eirp_w": _positive(1e13),
    "erp_w": _positive(1e13),
    "carriers": Span(1, 1000),
    "duty": _positive(1),
    "loss_db": Span(0, 100),
    "gain_dbi": Span(-50, 90),
    "length_m": _positive(5000),
    "azimuth_deg": Span(0, 360),
    "downtilt_deg": Span(-90, 90),
    "h_beamwidth_deg": Span(0.01, 360),
    "v_beamwidth_deg": Span(0.01, 360),
    "electrical_downtilt_deg": Span(-90, 90),
    "front_to_back_db": Span(0, 100),
    "sidelobe_db": Span(0, 100),
    "pulse_width_us": _positive(1e6),
    "pulse_rate_hz": _positive(1e7),
    "sector_deg": _positive(360),
    "beam_offset_deg": Span(-90, 90),
    "channel_width_mhz": _positive(10_000),
    "diameter_m": _positive(600),
    "efficiency": _positive(1),
    "soil_permittivity": Span(1, 100),
    "soil_conductivity_s_m": Span(0, 100),
    "ground_elevation_m": Span(-500, 9000),
    "cable_loss_db_per_100m": Span(0, 1000),
    "cable_length_m": Span(0, 10_000),
    "hours_per_day": _positive(24),
}
ANTENNA_CHOICES = {
    "service": ("cellular", "radio", "navigation", "broadcast", "tv_analogue", "tv_digital", "radar", "dish"),
    "status": ("active", "planned", "standby", "dismantled"),
    "soil": ("wet", "wet_vegetation", "dry", "forest", "city"),
}
SITE_SPANS = {
    "planned_height_m": _positive(1000),
    "background": Span(0, 1000),
    "commissioned_year": Span(1890, 2200),
    "roof_height_m": Span(0, 1000),
}
BUILDING_SPANS = {
    "height_m": Span(0, 1000),
    "floors": Span(0, 300),
    "ground_elevation_m": ANTENNA_SPANS["ground_elevation_m"],
}
BUILDING_CHOICES = {"status": ("existing", "planned", "demolished")}
POINT_SPANS = {"latitude": Span(-90, 90), "longitude": Span(-180, 180), "height_m": Span(0, 20_000)}
POINT_SPANS["ground_elevation_m"] = ANTENNA_SPANS["ground_elevation_m"]
WORKPLACE_SPANS = POINT_SPANS | {"hours": _positive(24)}
PATTERN_GAIN_SPAN = ANTENNA_SPANS["gain_dbi"]

# About 11 km of latitude. Anything larger is a district, or has a corrupt vertex.
MAX_FOOTPRINT_DEG = 0.1
MAX_CODE_LENGTH = 200
