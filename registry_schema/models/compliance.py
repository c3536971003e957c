"""Obligations, and the records that open and close them: findings, declarations, permits, protocols, clearances."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Index, Uuid, text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Json, Key, Now, Serial, among, not_blank

DECLARATIONS = ("repair", "reconstruction", "protective_measures", "background_survey")


class NearbyBuilding(Base):
    """One building change that obliges one site to measure.

    The building was planned, built or altered where the site gives it a share worth measuring.
    """

    __tablename__ = "nearby_building"

    site_id: Mapped[Key]
    # The change to the building.
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"), primary_key=True)
    building_id: Mapped[int] = mapped_column(index=True)
    share: Mapped[float]


class Obligation(Base):
    """One site's obligation to measure, to be re-evaluated or to explain a reading. It is open until `closed_at`."""

    __tablename__ = "obligation"
    __table_args__ = (
        # Several reasons merge into one obligation.
        Index(
            "obligation_open_idx",
            "site_id",
            "kind",
            unique=True,
            postgresql_include=["due_on"],
            postgresql_where=text("closed_at IS NULL"),
        ),
        Index("obligation_due_idx", "due_on", postgresql_where=text("closed_at IS NULL")),
        *among({"kind": ("measurement", "re-evaluation", "explanation")}),
        CheckConstraint("(outcome IS NULL) = (closed_at IS NULL)", name="closed_with_outcome"),
    )

    id: Mapped[Serial]
    site_id: Mapped[int]
    site_code: Mapped[str]
    kind: Mapped[str]
    due_on: Mapped[date]
    # Every reason for the obligation.
    reasons: Mapped[list[Json]]
    # The site's last measurement when the obligation opened. A later one closes it.
    measured_on: Mapped[date | None]
    opened_at: Mapped[Now]
    # When notice was given that it is nearly due, and that it is overdue.
    reminded_at: Mapped[datetime | None]
    overdue_noted_at: Mapped[datetime | None]
    closed_at: Mapped[datetime | None]
    # Why it closed.
    outcome: Mapped[str | None]


class Finding(Base):
    """One finding about a site and a building, kept for as long as it holds.

    The building is short of the site's far zone, or its roof is over the limit, or its worst case is.
    """

    __tablename__ = "finding"
    __table_args__ = (*among({"kind": ("near_zone", "roof", "not_proven")}),)

    site_id: Mapped[Key]
    building_id: Mapped[int] = mapped_column(primary_key=True, index=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    # The change with which the finding began.
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"))
    quotient: Mapped[float]


class UnprovenSite(Base):
    """The period in which one site is, or last was, not proven to comply. Its time to measure runs from `since`."""

    __tablename__ = "unproven_site"

    # The row outlives its site, for any that succeeds it.
    site_id: Mapped[Key]
    since: Mapped[datetime]
    # The change with which the period began, if one can be named.
    event_id: Mapped[int | None] = mapped_column(ForeignKey("change_event.id"))
    # The site is unproven now.
    is_open: Mapped[bool]
    # Since when the site has been on the air and proven. One that has only gone off the air has no such moment.
    proven_at: Mapped[datetime | None]
    # The snapshots that the site has had in the period.
    snapshots: Mapped[list[UUID]] = mapped_column(ARRAY(Uuid))


class Clearance(Base):
    """One building that readings have shown to be within the limit, though its worst case is over it.

    The clearance stands until it has a `lapsed_at`. The row is kept after that, and after its building is gone.
    """

    __tablename__ = "clearance"
    __table_args__ = (
        Index("clearance_standing_idx", "building_id", unique=True, postgresql_where=text("lapsed_at IS NULL")),
    )

    id: Mapped[Serial]
    building_id: Mapped[int] = mapped_column(index=True)
    # The entry of the protocol that completed the evidence.
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"))
    # The storeys that were read, and the inputs that must not change.
    basis: Mapped[Json]
    cleared_at: Mapped[Now]
    lapsed_at: Mapped[datetime | None]


class Declaration(Base):
    """One declared event at a site, such as a repair, that calls for a measurement and that the register cannot show.

    Its change event names the author.
    """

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
    """One approval of a site. The latest is in force."""

    __tablename__ = "permit"

    id: Mapped[Serial]
    site_id: Mapped[int] = mapped_column(index=True)
    # The antennas as approved, by id.
    antennas: Mapped[Json]
    # The ranges within which each antenna's values may move without a new approval.
    ranges: Mapped[Json]
    note: Mapped[str | None]


class ApprovedZones(Base):
    """One site's protection and restriction boundaries as they were approved."""

    __tablename__ = "approved_zones"

    # The row outlives its site, for any that succeeds it.
    site_id: Mapped[Key]
    # Both are well-known binary in WGS 84 degrees.
    protection: Mapped[bytes]
    restriction: Mapped[bytes]
    # How the present boundaries exceed the approved ones, if they do.
    growth: Mapped[Json | None]


class Protocol(Base):
    """One measurement protocol of a site or a handset, as it was imported and first judged, valid or not."""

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
    # The digest of the readings.
    digest: Mapped[str]
    valid: Mapped[bool]
    # Why the protocol is not valid. Remarks do not make it invalid.
    faults: Mapped[list[str]]
    remarks: Mapped[list[str]]
    quotient: Mapped[float]
    readings: Mapped[list[Json]]
    results: Mapped[list[Json]]
