"""The tables of fixed probes: who they are, every sample that they have posted, and what is still to be filed."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Flag, Json, Key, Serial, not_blank


class Probe(Base):
    """One fixed probe. It is never deleted, and outlives its site and its building."""

    __tablename__ = "probe"
    __table_args__ = (*not_blank("name"),)

    id: Mapped[Serial]
    name: Mapped[str] = mapped_column(unique=True)
    site_id: Mapped[int]
    building_id: Mapped[int | None]
    # Its place, instrument and certificate, as `LogDetails`.
    details: Mapped[Json]
    lower_limit_v_m: Mapped[float | None]
    # None once the token is revoked.
    token_digest: Mapped[str | None] = mapped_column(unique=True)
    # Why its samples could not be filed at the last attempt.
    problem: Mapped[str | None]


class ProbeSample(Base):
    """One sample, as it was posted. Rows are only ever added."""

    __tablename__ = "probe_sample"

    probe_id: Mapped[int] = mapped_column(ForeignKey("probe.id"), primary_key=True)
    taken_at: Mapped[datetime] = mapped_column(primary_key=True)
    total_v_m: Mapped[float] = mapped_column(primary_key=True)
    # Tells apart the samples of one post that have the same time and level.
    repeat: Mapped[Key]


class ProbeHour(Base):
    """One hour of a probe's series, which answers for the windows of six minutes that begin in it."""

    __tablename__ = "probe_hour"
    __table_args__ = (Index("probe_hour_due_idx", "due_at", postgresql_where=text("due_at IS NOT NULL")),)

    probe_id: Mapped[int] = mapped_column(ForeignKey("probe.id"), primary_key=True)
    begins_at: Mapped[datetime] = mapped_column(primary_key=True)
    # When a worker is to look at it next; None if there is nothing to do.
    due_at: Mapped[datetime | None]
    # The mean square of the field, in V²/m², of its strongest window that is in a protocol.
    filed_strength: Mapped[float | None]
    # Whether that window was found to be over the limit.
    is_shown_over: Mapped[Flag]
