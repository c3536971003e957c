"""The tables that people and outside systems write. Triggers record every change to them."""

from datetime import date

from sqlalchemy import CheckConstraint, Computed, ForeignKey, Integer, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from exposure.antennas.patterns import ENDING
from exposure.model import value_ranges
from registry_schema.models.base import Base, Flag, Json, Key, Serial, among, lasting_id, not_blank, within


class Operator(Base):
    __tablename__ = "operator"
    __table_args__ = (*not_blank("name"),)

    id: Mapped[int] = lasting_id("operator")
    name: Mapped[str] = mapped_column(unique=True)


class Site(Base):
    __tablename__ = "site"
    __table_args__ = (*not_blank("code", "region"), *within(value_ranges.SITE_RANGES))

    id: Mapped[int] = lasting_id("site")
    code: Mapped[str] = mapped_column(unique=True)
    operator_id: Mapped[int | None] = mapped_column(ForeignKey("operator.id"), index=True)
    region: Mapped[str | None]
    name: Mapped[str | None]
    address: Mapped[str | None]
    last_measured_on: Mapped[date | None]
    planned_height_m: Mapped[float | None]
    background: Mapped[float] = mapped_column(server_default="0")
    open_country: Mapped[Flag]
    owner_name: Mapped[str | None]
    owner_affiliation: Mapped[str | None]
    owner_address: Mapped[str | None]
    designer: Mapped[str | None]
    commissioned_year: Mapped[int | None] = mapped_column(Integer)
    roof_height_m: Mapped[float | None]


class Antenna(Base):
    __tablename__ = "antenna"
    __table_args__ = (
        UniqueConstraint("site_id", "code"),
        *not_blank("code", "pattern", "wire_model"),
        *within(value_ranges.ANTENNA_RANGES),
        *among(value_ranges.ANTENNA_CHOICES),
        # Two powers could disagree, and none would radiate nothing.
        CheckConstraint("num_nonnulls(power_w, eirp_w, erp_w) = 1", name="one_power"),
        # Transmitter power alone would be taken as radiated evenly in all directions.
        CheckConstraint(
            "power_w IS NULL OR num_nonnulls(gain_dbi, pattern, wire_model) > 0"
            " OR (service = 'dish' AND num_nonnulls(diameter_m, efficiency) = 2)",
            name="power_needs_gain",
        ),
    )

    id: Mapped[int] = lasting_id("antenna")
    site_id: Mapped[int] = mapped_column(ForeignKey("site.id", ondelete="CASCADE"))
    code: Mapped[str]
    latitude: Mapped[float]
    longitude: Mapped[float]
    height_m: Mapped[float]
    frequency_mhz: Mapped[float]
    power_w: Mapped[float | None]
    eirp_w: Mapped[float | None]
    erp_w: Mapped[float | None]
    carriers: Mapped[int] = mapped_column(Integer, server_default="1")
    duty: Mapped[float] = mapped_column(server_default="1")
    loss_db: Mapped[float] = mapped_column(server_default="0")
    gain_dbi: Mapped[float | None]
    length_m: Mapped[float | None]
    azimuth_deg: Mapped[float | None]
    downtilt_deg: Mapped[float] = mapped_column(server_default="0")
    pattern: Mapped[str | None] = mapped_column(index=True)
    h_beamwidth_deg: Mapped[float | None]
    v_beamwidth_deg: Mapped[float | None]
    electrical_downtilt_deg: Mapped[float | None]
    front_to_back_db: Mapped[float | None]
    sidelobe_db: Mapped[float | None]
    service: Mapped[str] = mapped_column(server_default="cellular")
    status: Mapped[str] = mapped_column(server_default="active")
    pulse_width_us: Mapped[float | None]
    pulse_rate_hz: Mapped[float | None]
    rotating: Mapped[Flag]
    sector_deg: Mapped[float | None]
    beam_offset_deg: Mapped[float | None]
    channel_width_mhz: Mapped[float | None]
    diameter_m: Mapped[float | None]
    efficiency: Mapped[float | None]
    soil: Mapped[str | None]
    soil_permittivity: Mapped[float | None]
    soil_conductivity_s_m: Mapped[float | None]
    wire_model: Mapped[str | None]
    ground_elevation_m: Mapped[float | None]
    transmitter_model: Mapped[str | None]
    modulation: Mapped[str | None]
    polarization: Mapped[str | None]
    antenna_model: Mapped[str | None]
    cable_type: Mapped[str | None]
    cable_loss_db_per_100m: Mapped[float | None]
    cable_length_m: Mapped[float | None]
    hours_per_day: Mapped[float | None]


class Pattern(Base):
    __tablename__ = "pattern"
    __table_args__ = (
        *not_blank("name"),
        *within({"gain_dbi": value_ranges.PATTERN_GAIN_RANGE}),
        # A cut with no peak would weaken the antenna in every direction.
        CheckConstraint("is_cut(h_angles_deg, h_losses_db)", name="horizontal_cut"),
        CheckConstraint("is_cut(v_angles_deg, v_losses_db)", name="vertical_cut"),
    )

    id: Mapped[int] = lasting_id("pattern")
    name: Mapped[str] = mapped_column(unique=True)
    stem: Mapped[str] = mapped_column(Computed(f"regexp_replace(name, '{ENDING}', '')", persisted=True), index=True)
    gain_dbi: Mapped[float | None]
    h_angles_deg: Mapped[list[float]]
    h_losses_db: Mapped[list[float]]
    v_angles_deg: Mapped[list[float]]
    v_losses_db: Mapped[list[float]]


class Building(Base):
    __tablename__ = "building"
    __table_args__ = (
        *not_blank("code", "use"),
        *within(value_ranges.BUILDING_RANGES),
        *among(value_ranges.BUILDING_CHOICES),
        # A building that cannot be placed could be over the limit with no site answering for it.
        CheckConstraint(
            f"is_footprint(footprint, {value_ranges.MAX_FOOTPRINT_DEG})", name="footprint_is_geojson_polygon"
        ),
    )

    id: Mapped[int] = lasting_id("building")
    code: Mapped[str] = mapped_column(unique=True)
    footprint: Mapped[Json]
    height_m: Mapped[float | None]
    floors: Mapped[int | None] = mapped_column(Integer)
    use: Mapped[str | None]
    status: Mapped[str] = mapped_column(server_default="existing")
    name: Mapped[str | None]
    address: Mapped[str | None]
    ground_elevation_m: Mapped[float | None]


class Region(Base):
    """`wkb` is its outline in degrees. An import gives each site the region in which it stands."""

    __tablename__ = "region"
    __table_args__ = (*not_blank("name"),)

    name: Mapped[str] = mapped_column(primary_key=True)
    wkb: Mapped[bytes]


class RejectedRow(Base):
    """An antenna that an import skipped. While it is here, its site and those near it cannot be called compliant.

    It has no foreign key, so that it never stands in the way of a TRUNCATE. Site ids are not used again.
    """

    __tablename__ = "rejected_row"

    id: Mapped[Serial]
    site_id: Mapped[int | None] = mapped_column(index=True)
    antenna: Mapped[str | None]
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    file: Mapped[str]
    place: Mapped[str]
    cause: Mapped[str]


class Setting(Base):
    """The rule set in force. `reach_factors` is derived from it, for the views that bound a change not yet routed."""

    __tablename__ = "setting"
    __table_args__ = (
        CheckConstraint("id = 1", name="one_row"),
        # An unknown zone raises an error here, and not later in every query that asks for today's date.
        CheckConstraint("timezone(time_zone, timestamptz 'epoch') IS NOT NULL", name="time_zone_known"),
    )

    id: Mapped[Key]
    rules: Mapped[Json]
    reach_factors: Mapped[list[Json]]
    engine_version: Mapped[str]
    time_zone: Mapped[str]
