"""The register: the tables that people and outside systems write.

Triggers record every change to them (`routines/10_events.sql`), except to `region` and `rejected_row`, which imports
keep for themselves. The CHECK constraints refuse what the readers refuse. docs/files.md describes the columns.
"""

from datetime import date

from sqlalchemy import CheckConstraint, Computed, ForeignKey, Integer, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from exposure.antennas.patterns import ENDING
from exposure.model import value_ranges
from registry_schema.models.base import Base, Flag, Json, Key, Serial, among, lasting_id, not_blank, within


class Operator(Base):
    """One company or body that runs sites."""

    __tablename__ = "operator"
    __table_args__ = (*not_blank("name"),)

    id: Mapped[int] = lasting_id("operator")
    name: Mapped[str] = mapped_column(unique=True)


class Site(Base):
    """One transmitting facility. It has no position of its own: it is where its antennas are."""

    __tablename__ = "site"
    __table_args__ = (*not_blank("code", "region"), *within(value_ranges.SITE_RANGES))

    id: Mapped[int] = lasting_id("site")
    code: Mapped[str] = mapped_column(unique=True)
    operator_id: Mapped[int | None] = mapped_column(ForeignKey("operator.id"), index=True)
    region: Mapped[str | None]
    name: Mapped[str | None]
    address: Mapped[str | None]
    last_measured_on: Mapped[date | None]
    # The height of buildings that may be built nearby. The zones are drawn at least up to it.
    planned_height_m: Mapped[float | None]
    # The quotient of sources that are not in the register. It is added within the site's reach.
    background: Mapped[float] = mapped_column(server_default="0")
    # There are no buildings around the site, so it can be compliant with none on file.
    open_country: Mapped[Flag]
    # The columns from here on are printed in the dossier. Only the roof bears on a result, if an antenna is lower.
    owner_name: Mapped[str | None]
    owner_affiliation: Mapped[str | None]
    owner_address: Mapped[str | None]
    designer: Mapped[str | None]
    commissioned_year: Mapped[int | None] = mapped_column(Integer)
    roof_height_m: Mapped[float | None]


class Antenna(Base):
    """One antenna of a site in one band. Its `code` is unique within the site."""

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
        CheckConstraint(
            "num_nonnulls(band_low_mhz, band_high_mhz) <> 1 AND frequency_mhz BETWEEN band_low_mhz AND band_high_mhz",
            name="band_holds_frequency",
        ),
    )

    id: Mapped[int] = lasting_id("antenna")
    site_id: Mapped[int] = mapped_column(ForeignKey("site.id", ondelete="CASCADE"))
    code: Mapped[str]
    latitude: Mapped[float]
    longitude: Mapped[float]
    # Above the ground.
    height_m: Mapped[float]
    frequency_mhz: Mapped[float]
    # Exactly one of the three powers is given, for one carrier. `power_w` is at the transmitter.
    power_w: Mapped[float | None]
    eirp_w: Mapped[float | None]
    erp_w: Mapped[float | None]
    carriers: Mapped[int] = mapped_column(Integer, server_default="1")
    # The duty cycle: the fraction of the time for which it transmits.
    duty: Mapped[float] = mapped_column(server_default="1")
    loss_db: Mapped[float] = mapped_column(server_default="0")
    gain_dbi: Mapped[float | None]
    length_m: Mapped[float | None]
    # Clockwise from true north. With none, the antenna counts as aimed at every bearing.
    azimuth_deg: Mapped[float | None]
    # The mechanical tilt, positive downward. Null is not stated, which the worst case does not take for 0.
    downtilt_deg: Mapped[float | None]
    # The name or stem of a row of `pattern`, or the name of a built-in shape.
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
    # The name or stem of a row of `wire_model`.
    wire_model: Mapped[str | None]
    ground_elevation_m: Mapped[float | None]
    # "ground" confirms that a height under the site's `roof_height_m` is not measured from that roof.
    height_from: Mapped[str | None]
    # A band around `frequency_mhz`. The antenna is judged at whichever frequency in it the rule set makes strictest.
    band_low_mhz: Mapped[float | None]
    band_high_mhz: Mapped[float | None]
    # The columns from here on are only printed in the dossier.
    transmitter_model: Mapped[str | None]
    modulation: Mapped[str | None]
    polarization: Mapped[str | None]
    antenna_model: Mapped[str | None]
    cable_type: Mapped[str | None]
    cable_loss_db_per_100m: Mapped[float | None]
    cable_length_m: Mapped[float | None]
    hours_per_day: Mapped[float | None]


class Pattern(Base):
    """One antenna pattern: a horizontal and a vertical cut, each as angles and the losses under the peak at them."""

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
    # The file's name without its ending. An antenna may refer to a pattern by either.
    stem: Mapped[str] = mapped_column(Computed(f"regexp_replace(name, '{ENDING}', '')", persisted=True), index=True)
    gain_dbi: Mapped[float | None]
    h_angles_deg: Mapped[list[float]]
    h_losses_db: Mapped[list[float]]
    v_angles_deg: Mapped[list[float]]
    v_losses_db: Mapped[list[float]]


class Building(Base):
    """One building, or an open area such as a playground."""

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
    # A GeoJSON Polygon or MultiPolygon in WGS 84 degrees.
    footprint: Mapped[Json]
    height_m: Mapped[float | None]
    floors: Mapped[int | None] = mapped_column(Integer)
    use: Mapped[str | None]
    status: Mapped[str] = mapped_column(server_default="existing")
    name: Mapped[str | None]
    address: Mapped[str | None]
    ground_elevation_m: Mapped[float | None]
    # What the roof is made of, which sets the loss for an antenna that stands on it.
    roof: Mapped[str | None]


class Region(Base):
    """One administrative region. An import gives each site the region in which it stands."""

    __tablename__ = "region"
    __table_args__ = (*not_blank("name"),)

    name: Mapped[str] = mapped_column(primary_key=True)
    # The outline, as well-known binary in WGS 84 degrees.
    wkb: Mapped[bytes]


class RejectedRow(Base):
    """One antenna that an import skipped. While it is here, its site and those near it cannot be called compliant.

    The table has no foreign key, so that it never stands in the way of a TRUNCATE. Site ids are not used again.
    """

    __tablename__ = "rejected_row"

    id: Mapped[Serial]
    # The site, the antenna's code and the position are each null if they could not be read.
    site_id: Mapped[int | None] = mapped_column(index=True)
    antenna: Mapped[str | None]
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    file: Mapped[str]
    # Where the row is in its file, such as "row 3".
    place: Mapped[str]
    cause: Mapped[str]
    # Those of the antenna's columns that could be read, and that say how strong it may be.
    power_values: Mapped[Json | None]


class Setting(Base):
    """The registry's settings. There is always exactly one row."""

    __tablename__ = "setting"
    __table_args__ = (
        CheckConstraint("id = 1", name="one_row"),
        # An unknown zone raises an error here, and not later in every query that asks for today's date.
        CheckConstraint("timezone(time_zone, timestamptz 'epoch') IS NOT NULL", name="time_zone_known"),
    )

    id: Mapped[Key]
    # The rule set in force, whole.
    rules: Mapped[Json]
    # Derived from `rules`, so that SQL can bound a site's reach before a worker has computed it.
    reach_factors: Mapped[list[Json]]
    # The engine that results must come from. Changing it has everything reassessed.
    engine_version: Mapped[str]
    # The zone in which days and deadlines are counted.
    time_zone: Mapped[str]
