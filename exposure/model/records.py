"""What the engine is told about antennas, sites and buildings, and the zones that it draws.

The fields are the register's columns, which docs/files.md describes and `value_ranges` limits. Positions are in WGS 84
degrees. A height is over the ground at that place, and an elevation is over sea level.
"""

from dataclasses import dataclass, fields
from datetime import date

from shapely import MultiPolygon, Polygon

Footprint = Polygon | MultiPolygon

STOREY_M = 3.0
# The loss through each kind of roof, for an antenna that stands on it. These values are our own.
ROOF_LOSSES_DB = {"concrete": 15.0, "metal": 15.0, "brick": 5.0, "wood": 0.0, "tiles": 0.0, "glass": 0.0}
# People are judged at this height over the ground or a roof, and a wall is judged from this height up.
HEAD_HEIGHT_M = 2.0
# The places over the limit at head height, at one higher level, and at any height. A boundary takes in all the land
# from the site out to the farthest edge of the protection zone, or of the outline.
ZONE_KINDS = ("protection", "restriction", "outline", "protection_boundary", "restriction_boundary")


@dataclass(frozen=True, slots=True, kw_only=True)
class Antenna:
    """One antenna in one band. Azimuth is clockwise from true north; downtilt is positive downward.

    The power of one carrier is given in one of three ways: `power_w` at the transmitter, before `loss_db` in the
    feeder; `eirp_w`; or `erp_w`. `duty` is the duty cycle, from 0 to 1. `pattern` names a pattern file or a built-in
    shape, and `wire_model` a NEC deck. `downtilt_deg` is None where the register states none, which is not the same as
    0. `height_from` is "ground" where it is confirmed that the height is not over a roof. An antenna that may use any
    frequency from `band_low_mhz` to `band_high_mhz` is judged at the strictest, and `frequency_mhz` is one of them.
    """

    code: str = ""
    latitude: float
    longitude: float
    height_m: float
    frequency_mhz: float
    power_w: float | None = None
    eirp_w: float | None = None
    erp_w: float | None = None
    carriers: int = 1
    duty: float = 1.0
    loss_db: float = 0.0
    gain_dbi: float | None = None
    length_m: float | None = None
    azimuth_deg: float | None = None
    downtilt_deg: float | None = 0.0
    pattern: str | None = None
    h_beamwidth_deg: float | None = None
    v_beamwidth_deg: float | None = None
    electrical_downtilt_deg: float | None = None
    front_to_back_db: float | None = None
    sidelobe_db: float | None = None
    service: str = "cellular"
    status: str = "active"
    pulse_width_us: float | None = None
    pulse_rate_hz: float | None = None
    rotating: bool = False
    sector_deg: float | None = None
    beam_offset_deg: float | None = None
    channel_width_mhz: float | None = None
    diameter_m: float | None = None
    efficiency: float | None = None
    soil: str | None = None
    soil_permittivity: float | None = None
    soil_conductivity_s_m: float | None = None
    wire_model: str | None = None
    ground_elevation_m: float | None = None
    height_from: str | None = None
    band_low_mhz: float | None = None
    band_high_mhz: float | None = None
    transmitter_model: str | None = None
    modulation: str | None = None
    polarization: str | None = None
    antenna_model: str | None = None
    cable_type: str | None = None
    cable_loss_db_per_100m: float | None = None
    cable_length_m: float | None = None
    hours_per_day: float | None = None

    @property
    def radiates(self) -> bool:
        """Whether the antenna counts as on the air, which one on standby does."""
        return self.status in ("active", "standby")

    @property
    def has_band(self) -> bool:
        """Whether a band is stated. One that leaves out `frequency_mhz` is out of date, and does not count."""
        low, high = self.band_low_mhz, self.band_high_mhz
        return low is not None and high is not None and low <= self.frequency_mhz <= high

    @property
    def band_mhz(self) -> tuple[float, float]:
        """The lowest and the highest frequency that it may use. With no band, both are `frequency_mhz`."""
        if self.band_low_mhz and self.band_high_mhz and self.has_band:
            return self.band_low_mhz, self.band_high_mhz
        return self.frequency_mhz, self.frequency_mhz

    @property
    def states_tilt(self) -> bool:
        """Whether a tilt of either kind is stated. If one is, the other counts as 0."""
        return self.downtilt_deg is not None or self.electrical_downtilt_deg is not None

    def may_be_over_roof(self, roof_height_m: float | None) -> bool:
        """Whether the height may have been measured from the site's roof, since it is less than the roof's own."""
        return self.height_from is None and self.height_m < (roof_height_m or 0)


ANTENNA_FIELDS = tuple(field.name for field in fields(Antenna))
# These only describe the equipment, for the dossier. They alter no field, so a change of one needs no assessment.
ANTENNA_DETAILS = ANTENNA_FIELDS[ANTENNA_FIELDS.index("transmitter_model") :]
BAND_FIELDS = ("band_low_mhz", "band_high_mhz")


@dataclass(frozen=True, slots=True, kw_only=True)
class Site:
    """A facility and its antennas. None means not stated, which an import takes as "leave it as it is".

    `background` is the quotient that sources outside the register give around the site. `planned_height_m` is how high
    its zones are drawn. `open_country` says that it truly has no buildings near it.
    """

    code: str
    antennas: tuple[Antenna, ...] = ()
    operator: str | None = None
    region: str | None = None
    name: str | None = None
    address: str | None = None
    last_measured_on: date | None = None
    planned_height_m: float | None = None
    background: float | None = None
    open_country: bool | None = None
    owner_name: str | None = None
    owner_affiliation: str | None = None
    owner_address: str | None = None
    designer: str | None = None
    commissioned_year: int | None = None
    roof_height_m: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Building:
    """A prism over a footprint, which is in degrees of longitude and latitude. One under 2 m tall is an open area.

    `roof` is one of ROOF_LOSSES_DB, or None if it is not stated.
    """

    code: str = ""
    footprint: Footprint
    height_m: float | None = None
    floors: int | None = None
    use: str | None = None
    status: str = "existing"
    name: str | None = None
    address: str | None = None
    ground_elevation_m: float | None = None
    roof: str | None = None

    @property
    def stated_height_m(self) -> float | None:
        """The height as given, or else that of the floors; None if neither is given."""
        if self.height_m is None and self.floors is not None:
            return self.floors * STOREY_M
        return self.height_m


@dataclass(frozen=True)
class Zone:
    """One of a site's zones, in degrees. `kind` is one of ZONE_KINDS.

    `height_m` is the zone's level; for `outline` and `restriction_boundary` it is the lowest point of the volume.
    """

    kind: str
    height_m: float
    shape: MultiPolygon
