"""What the law obliges a site's owner to do."""

from datetime import date, datetime

from sqlalchemy import CheckConstraint, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Json, Key, Now, Serial, among, not_blank

DECLARATIONS = ("repair", "reconstruction", "protective_measures", "background_survey")


class NearbyBuilding(Base):
    """A building that was planned, built or altered where a site gives it a share worth measuring."""

    __tablename__ = "nearby_building"

    site_id: Mapped[Key]
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"), primary_key=True)
    building_id: Mapped[int] = mapped_column(index=True)
    share: Mapped[float]


class Obligation(Base):
    """`measured_on` is the site's last measurement when this opened. A later one closes it."""

    __tablename__ = "obligation"
    __table_args__ = (
        # Several causes merge into one obligation.
        Index(
            "obligation_open_idx",
            "site_id",
            "kind",
            unique=True,
            postgresql_include=["due_on"],
            postgresql_where=text("closed_at IS NULL"),
        ),
        Index("obligation_due_idx", "due_on", postgresql_where=text("closed_at IS NULL")),
        *among({"kind": ("measurement", "re-evaluation")}),
        CheckConstraint("(outcome IS NULL) = (closed_at IS NULL)", name="closed_with_outcome"),
    )

    id: Mapped[Serial]
    site_id: Mapped[int]
    site_code: Mapped[str]
    kind: Mapped[str]
    due_on: Mapped[date]
    reasons: Mapped[list[Json]]
    measured_on: Mapped[date | None]
    opened_at: Mapped[Now]
    reminded_at: Mapped[datetime | None]
    overdue_noted_at: Mapped[datetime | None]
    closed_at: Mapped[datetime | None]
    outcome: Mapped[str | None]


class Finding(Base):
    """A building short of a site's far zone, or a roof over the limit, for as long as that holds, and what began it."""

    __tablename__ = "finding"
    __table_args__ = (*among({"kind": ("near_zone", "roof")}),)

    site_id: Mapped[Key]
    building_id: Mapped[int] = mapped_column(primary_key=True, index=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"))
    quotient: Mapped[float]


class Declaration(Base):
    """Something that calls for a measurement and that the register cannot show. Its event names the author."""

    __tablename__ = "declaration"
    __table_args__ = (
        *among({"kind": DECLARATIONS}),
        CheckConstraint("declared_on BETWEEN '1900-01-01' AND '9000-01-01'", name="declared_on_is_a_date"),
    )

    id: Mapped[Serial]
    site_id: Mapped[int]
    kind: Mapped[str]
    declared_on: Mapped[date]
    note: Mapped[str | None]


class Permit(Base):
    """A site's antennas as approved, by id, and the ranges in which each may move. The latest one is in force."""

    __tablename__ = "permit"

    id: Mapped[Serial]
    site_id: Mapped[int] = mapped_column(index=True)
    antennas: Mapped[Json]
    ranges: Mapped[Json]
    note: Mapped[str | None]


class ApprovedZones(Base):
    """The two boundaries as approved, as WKB. `growth` says how the present ones exceed them, if they do."""

    __tablename__ = "approved_zones"

    site_id: Mapped[int] = mapped_column(ForeignKey("site_state.site_id", ondelete="CASCADE"), primary_key=True)
    protection: Mapped[bytes]
    restriction: Mapped[bytes]
    growth: Mapped[Json | None]


class Protocol(Base):
    """A protocol as it was imported and judged, valid or not. `digest` is of its readings."""

    __tablename__ = "protocol"
    __table_args__ = (
        Index(None, "digest"),
        *not_blank("code"),
        CheckConstraint("num_nonnulls(site_id, handset) = 1", name="of_a_site_or_a_handset"),
        CheckConstraint("valid = (faults = '{}')", name="invalid_says_why"),
    )

    id: Mapped[Serial]
    code: Mapped[str]
    site_id: Mapped[int | None] = mapped_column(index=True)
    handset: Mapped[str | None]
    measured_on: Mapped[date]
    digest: Mapped[str]
    valid: Mapped[bool]
    faults: Mapped[list[str]]
    remarks: Mapped[list[str]]
    quotient: Mapped[float]
    readings: Mapped[list[Json]]
    results: Mapped[list[Json]]
