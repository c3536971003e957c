"""What the workers have worked out. Each result names the snapshots and the engine that it came from."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Index, Uuid, text
from sqlalchemy.dialects.postgresql import ARRAY, REAL
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Json, Now, Serial, among


class SiteResult(Base):
    __tablename__ = "site_result"
    __table_args__ = (Index("site_result_status_idx", "site_id", postgresql_include=["has_zones", "has_buildings"]),)

    site_id: Mapped[int] = mapped_column(ForeignKey("site_state.site_id", ondelete="CASCADE"), primary_key=True)
    has_zones: Mapped[bool]
    has_buildings: Mapped[bool]
    inputs: Mapped[Json]
    zones_at: Mapped[Now]


class Zone(Base):
    __tablename__ = "zone"

    site_id: Mapped[int] = mapped_column(ForeignKey("site_result.site_id", ondelete="CASCADE"), primary_key=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    height_m: Mapped[float] = mapped_column(primary_key=True)
    wkb: Mapped[bytes]


class BuildingResult(Base):
    """The worst point. The three arrays run in step, over the sites in reach."""

    __tablename__ = "building_result"

    building_id: Mapped[int] = mapped_column(
        ForeignKey("building_state.building_id", ondelete="CASCADE"), primary_key=True
    )
    quotient: Mapped[float]
    latitude: Mapped[float]
    longitude: Mapped[float]
    height_m: Mapped[float]
    storey: Mapped[int | None]
    marginal: Mapped[bool]
    background: Mapped[float]
    roof_quotient: Mapped[float | None]
    notes: Mapped[list[str]]
    methods: Mapped[list[str] | None]
    short_of_far_zone: Mapped[bool | None]
    all_on_quotient: Mapped[float | None]
    ground_elevation_m: Mapped[float | None]
    site_ids: Mapped[list[int]]
    shares: Mapped[list[float]] = mapped_column(ARRAY(REAL))
    snapshots: Mapped[list[UUID]] = mapped_column(ARRAY(Uuid))
    event_id: Mapped[int]
    rules: Mapped[UUID]
    engine_version: Mapped[str]
    assessed_at: Mapped[Now]


class Violation(Base):
    """Kept after it closes, with the codes as they were, since the site or the building may be gone by then."""

    __tablename__ = "violation"
    __table_args__ = (
        # The same excess must not be held against a site twice.
        Index("violation_open_idx", "building_id", "site_id", unique=True, postgresql_where=text("closed_at IS NULL")),
        Index(None, "site_id"),
        Index("violation_confirmed_idx", "id", postgresql_where=text("state = 'confirmed'")),
        *among({"state": ("predicted", "confirmed", "cleared", "resolved")}),
        CheckConstraint("(state = 'resolved') = (closed_at IS NOT NULL)", name="closed_when_resolved"),
    )

    id: Mapped[Serial]
    site_id: Mapped[int]
    building_id: Mapped[int]
    site_code: Mapped[str | None]
    building_code: Mapped[str | None]
    state: Mapped[str] = mapped_column(server_default="predicted")
    quotient: Mapped[float]
    share: Mapped[float]
    opening_inputs: Mapped[Json]
    # Of a confirmed one, when and on which storeys it was measured; of a cleared one, what must not change.
    evidence: Mapped[Json | None]
    opened_at: Mapped[Now]
    closed_at: Mapped[datetime | None]


class Conflict(Base):
    """Something that would be a violation if it were built or switched on, or a home in a protection zone."""

    __tablename__ = "conflict"
    __table_args__ = (*among({"kind": ("planned_antenna", "planned_building", "protection_zone")}),)

    site_id: Mapped[int] = mapped_column(ForeignKey("site_state.site_id", ondelete="CASCADE"), primary_key=True)
    building_id: Mapped[int] = mapped_column(
        ForeignKey("building_state.building_id", ondelete="CASCADE"), primary_key=True, index=True
    )
    kind: Mapped[str] = mapped_column(primary_key=True)
    quotient: Mapped[float | None]
