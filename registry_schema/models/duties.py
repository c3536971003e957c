"""What the law obliges a site's owner to do."""

from datetime import date, datetime

from sqlalchemy import CheckConstraint, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Json, Key, Now, Serial, among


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
        Index("obligation_open_idx", "site_id", "kind", unique=True, postgresql_where=text("closed_at IS NULL")),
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
    overdue_noted_at: Mapped[datetime | None]
    closed_at: Mapped[datetime | None]
    outcome: Mapped[str | None]
