"""The workers' results. Each names the snapshots and the engine that it came from. docs/results.md explains them."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Index, Uuid, text
from sqlalchemy.dialects.postgresql import ARRAY, REAL
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Flag, Json, Now, Serial, among


class SiteResult(Base):
    """The result of one site's latest job. A site with no row has not been assessed yet."""

    __tablename__ = "site_result"
    __table_args__ = (Index("site_result_status_idx", "site_id", postgresql_include=["is_covered", "is_near_hole"]),)

    site_id: Mapped[int] = mapped_column(ForeignKey("site_state.site_id", ondelete="CASCADE"), primary_key=True)
    has_zones: Mapped[bool]
    # An existing building is on file within the site's reach. No status rests on this.
    has_buildings: Mapped[bool]
    # What the zones were drawn from: the engine, the height of their top, and the digests of snapshots and terrain.
    inputs: Mapped[Json]
    # When the zones were last drawn.
    zones_at: Mapped[Now]
    # Its masts and zones lie within coverage, or it has nothing on the air.
    is_covered: Mapped[Flag]
    # It is not covered because an import skipped a building nearby, which open country does not excuse.
    is_near_hole: Mapped[Flag]


class IncomputableNeighbour(Base):
    """One site that is unknown because of a field nearby, with one of the places that make it so."""

    __tablename__ = "incomputable_neighbour"

    site_id: Mapped[int] = mapped_column(ForeignKey("site_state.site_id", ondelete="CASCADE"), primary_key=True)
    # The incomputable site, or else the skipped row that has no site.
    neighbour_id: Mapped[int | None]
    rejected_row_id: Mapped[int | None]
    # A building where both can give the responsible share. Null within the neighbour distance, where none is needed.
    building_id: Mapped[int | None]


class Zone(Base):
    """One zone of a site: one kind at one height."""

    __tablename__ = "zone"

    site_id: Mapped[int] = mapped_column(ForeignKey("site_result.site_id", ondelete="CASCADE"), primary_key=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    height_m: Mapped[float] = mapped_column(primary_key=True)
    # The shape, as well-known binary in WGS 84 degrees.
    wkb: Mapped[bytes]


class BuildingResult(Base):
    """One building's exposure at its worst point."""

    __tablename__ = "building_result"
    __table_args__ = (
        # Empty, but for the time after an upgrade from an engine that had no worst case.
        Index(
            "building_result_no_worst_case_idx",
            "site_ids",
            postgresql_using="gin",
            postgresql_where=text("worst_case IS NULL"),
        ),
    )

    building_id: Mapped[int] = mapped_column(
        ForeignKey("building_state.building_id", ondelete="CASCADE"), primary_key=True
    )
    quotient: Mapped[float]
    latitude: Mapped[float]
    longitude: Mapped[float]
    height_m: Mapped[float]
    storey: Mapped[int | None]
    # The building is near enough to the limit, or over it, for sources that were not counted to matter.
    marginal: Mapped[bool]
    background: Mapped[float]
    # The worst quotient above the roof, if an antenna stands on it.
    roof_quotient: Mapped[float | None]
    notes: Mapped[list[str]]
    methods: Mapped[list[str] | None]
    # The building is nearer to some site than that site's far zone begins.
    short_of_far_zone: Mapped[bool | None]
    # The quotient with every set of a radio centre on, if the rule for radio centres leaves some out.
    all_on_quotient: Mapped[float | None]
    ground_elevation_m: Mapped[float | None]
    # Three parallel arrays over the sites in reach: each one's id, share and snapshot.
    site_ids: Mapped[list[int]]
    shares: Mapped[list[float]] = mapped_column(ARRAY(REAL))
    snapshots: Mapped[list[UUID]] = mapped_column(ARRAY(Uuid))
    # The event that holds the building as it was assessed.
    event_id: Mapped[int]
    # The digest of the rule set's snapshot.
    rules: Mapped[UUID]
    engine_version: Mapped[str]
    assessed_at: Mapped[Now]
    # The most that the register leaves possible, and the doubts behind it, each with its site's id as text.
    worst_case: Mapped[float | None]
    doubts: Mapped[list[Json] | None]
    # The part of the worst case that was added for later changes.
    worst_case_margin: Mapped[float | None]
    # The latest site version at the time. The distant sites were those of `sites_on_air(site_version_id)`.
    site_version_id: Mapped[int | None]


class Violation(Base):
    """One site's responsibility for one building over the limit.

    The row is kept after it closes, with the codes as they were, since the site or the building may be gone by then.
    """

    __tablename__ = "violation"
    __table_args__ = (
        # The same excess must not be held against a site twice.
        Index("violation_open_idx", "building_id", "site_id", unique=True, postgresql_where=text("closed_at IS NULL")),
        Index(None, "site_id"),
        Index("violation_confirmed_idx", "id", postgresql_where=text("state = 'confirmed'")),
        *among({"state": ("predicted", "confirmed", "cleared", "resolved"), "role": ("main_cause", "contributor")}),
        CheckConstraint("(state = 'resolved') = (closed_at IS NOT NULL)", name="closed_when_resolved"),
    )

    id: Mapped[Serial]
    site_id: Mapped[int]
    building_id: Mapped[int]
    site_code: Mapped[str | None]
    building_code: Mapped[str | None]
    state: Mapped[str] = mapped_column(server_default="predicted")
    # The building's worst quotient, and the site's share at a point where it is responsible.
    quotient: Mapped[float]
    share: Mapped[float]
    # What the result that opened the violation was computed from.
    opening_inputs: Mapped[Json]
    # If confirmed, when and on which storeys the excess was measured. If cleared, the inputs that must not change.
    evidence: Mapped[Json | None]
    opened_at: Mapped[Now]
    closed_at: Mapped[datetime | None]
    # The stronger of the site's roles over the building, whether calculated or measured.
    role: Mapped[str] = mapped_column(server_default="main_cause")


class Conflict(Base):
    """One site's conflict with one building. A conflict is no violation, and leaves the site's status alone.

    It is an excess that would follow if a planned antenna or building came to be, or a home in a protection zone.
    """

    __tablename__ = "conflict"
    __table_args__ = (*among({"kind": ("planned_antenna", "planned_building", "protection_zone")}),)

    site_id: Mapped[int] = mapped_column(ForeignKey("site_state.site_id", ondelete="CASCADE"), primary_key=True)
    building_id: Mapped[int] = mapped_column(
        ForeignKey("building_state.building_id", ondelete="CASCADE"), primary_key=True, index=True
    )
    kind: Mapped[str] = mapped_column(primary_key=True)
    quotient: Mapped[float | None]
