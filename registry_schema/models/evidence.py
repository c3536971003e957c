"""What is derived from the readings of protocols, and the regulator's decisions about evidence and identity.

The readings themselves are in `compliance.Protocol`, and never change. The workers can work out all but the decisions
again from those, the rule set and the history of the register.
"""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Index, Integer, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Box, Flag, Json, Key, Serial, among, lasting_id

DECISIONS = ("withdrawn", "explained", "same", "different")


class ProtocolVerdict(Base):
    """One protocol as it is judged now, under the rule set in force and without what has been withdrawn."""

    __tablename__ = "protocol_verdict"
    __table_args__ = (
        Index(None, "area", postgresql_using="gist"),
        Index("protocol_verdict_current_idx", "current_until", postgresql_where=text("NOT is_expired")),
    )

    protocol_id: Mapped[int] = mapped_column(ForeignKey("protocol.id"), primary_key=True)
    # These three are fixed when the protocol is entered. `building_ids` has the building that each code then named.
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"))
    entered_at: Mapped[datetime]
    building_ids: Mapped[Json]
    # What the answer to the import said that the protocol did, and what was still owed then.
    outcome: Mapped[list[str]] = mapped_column(server_default="{}")
    # As in `protocol`, where they stay as they were first judged.
    valid: Mapped[bool]
    faults: Mapped[list[str]]
    remarks: Mapped[list[str]]
    quotient: Mapped[float]
    results: Mapped[list[Json]]
    is_withdrawn: Mapped[Flag]
    # The digest of the rule set's snapshot. It is null until an earlier version's protocol has been judged again.
    rules: Mapped[UUID | None]
    # The places at which the site had to be measured then, and the sites around as they were.
    plan: Mapped[list[Json] | None]
    sites: Mapped[list[Json] | None]
    # The most that the sites out of reach could add, as a quotient.
    distant: Mapped[float | None]
    # A box that holds the site and the points.
    area: Mapped[str | None] = mapped_column(Box)
    # The last day of the routine period, after which the readings clear nothing.
    current_until: Mapped[date | None]
    is_expired: Mapped[Flag]


class MeasuredPoint(Base):
    """The result at one point of a protocol. `workers.evidence.points` explains the columns."""

    __tablename__ = "measured_point"
    __table_args__ = (
        Index(None, "latitude", "longitude"),
        Index("measured_point_excess_idx", "protocol_id", postgresql_where=text("excess IS NOT NULL")),
        Index("measured_point_unexplained_idx", "protocol_id", postgresql_where=text("is_unexplained")),
        *among({"excess": ("standing", "answered", "expected")}),
    )

    id: Mapped[Serial]
    protocol_id: Mapped[int] = mapped_column(ForeignKey("protocol_verdict.protocol_id"), index=True)
    point: Mapped[str]
    building_id: Mapped[int | None] = mapped_column(index=True)
    storey: Mapped[int | None] = mapped_column(Integer)
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    measured_on: Mapped[date]
    began_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    quotient: Mapped[float]
    shown: Mapped[float]
    at_most: Mapped[float]
    uncertainty_db: Mapped[float]
    predicted: Mapped[float | None]
    worst_case: Mapped[float | None]
    is_sound: Mapped[bool]
    can_settle: Mapped[bool]
    is_unexplained: Mapped[bool]
    excess: Mapped[str | None]
    responsible_site_ids: Mapped[list[int]]
    details: Mapped[Json]


class MeasuredPlace(Base):
    """One place with no protected building, where a reading was over the limit.

    Its id comes from the buildings' own sequence, so a violation can name it as it would a building.
    """

    __tablename__ = "measured_place"

    id: Mapped[int] = lasting_id("building")
    # The site and the point of the first such reading.
    site_id: Mapped[int]
    point: Mapped[str]
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]


class SiteSurvey(Base):
    """One site's latest complete measurement, by one protocol or several."""

    __tablename__ = "site_survey"

    site_id: Mapped[Key]
    # The day and the moment of the earliest of its readings.
    measured_on: Mapped[date]
    began_at: Mapped[datetime]
    # The changes of the site that may have come before a reading or after it, since its time of day is not known.
    concurrent_event_ids: Mapped[list[int]]


class Succession(Base):
    """One site or building that has taken the place of another row. With no `is_certain`, the regulator is asked."""

    __tablename__ = "succession"
    __table_args__ = (
        UniqueConstraint("table_name", "former_id", "present_id"),
        Index(None, "table_name", "present_id"),
        *among({"table_name": ("site", "building")}),
    )

    id: Mapped[Serial]
    table_name: Mapped[str]
    former_id: Mapped[int]
    present_id: Mapped[int]
    # The arrival of the antenna or the building that was matched.
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"))
    is_certain: Mapped[bool]


class FormerOutline(Base):
    """Where one building stood before a change redrew, demolished or deleted it."""

    __tablename__ = "former_outline"
    __table_args__ = (Index(None, "area", postgresql_using="gist"),)

    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"), primary_key=True)
    building_id: Mapped[int] = mapped_column(index=True)
    code: Mapped[str] = mapped_column(index=True)
    area: Mapped[str] = mapped_column(Box)


class Decision(Base):
    """One decision of a regulator, with its reason. Its change event names the author.

    A protocol, or one `point` of it, is `withdrawn`. Its readings above their worst case are `explained`. The two rows
    of a succession are the `same`, or `different`.
    """

    __tablename__ = "decision"
    __table_args__ = (
        *among({"kind": DECISIONS}),
        CheckConstraint("btrim(reason) <> ''", name="has_a_reason"),
        CheckConstraint("num_nonnulls(protocol_id, succession_id) = 1", name="of_a_protocol_or_a_succession"),
    )

    id: Mapped[Serial]
    site_id: Mapped[int | None]
    kind: Mapped[str]
    protocol_id: Mapped[int | None] = mapped_column(ForeignKey("protocol.id"), index=True)
    # The protocol's code, for the site's history.
    protocol: Mapped[str | None]
    point: Mapped[str | None]
    succession_id: Mapped[int | None] = mapped_column(ForeignKey("succession.id"), index=True)
    reason: Mapped[str]


class UpgradeGrace(Base):
    """The day before which one site's obligation of one kind cannot fall due, though an upgrade has reopened it."""

    __tablename__ = "upgrade_grace"

    site_id: Mapped[Key]
    kind: Mapped[str] = mapped_column(primary_key=True)
    due_on: Mapped[date]
