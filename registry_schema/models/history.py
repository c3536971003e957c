"""What changes led to. Rows are only ever added."""

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Json, Now, Serial


class HistoryEntry(Base):
    """One turn in the life of a violation or an obligation, or another fact that someone is told of."""

    __tablename__ = "step"
    __table_args__ = (Index(None, "site_id", "id"),)

    id: Mapped[Serial]
    happened_at: Mapped[Now]
    site_id: Mapped[int]
    site_code: Mapped[str | None]
    operator_id: Mapped[int | None]
    operator: Mapped[str | None]
    kind: Mapped[str]
    event_id: Mapped[int | None] = mapped_column(ForeignKey("change_event.id"))
    facts: Mapped[Json]


class StatusHistory(Base):
    """A site's status from `since` until its next row."""

    __tablename__ = "status_history"
    __table_args__ = (Index(None, "site_id", "id"),)

    id: Mapped[Serial]
    site_id: Mapped[int]
    since: Mapped[Now]
    operator: Mapped[str | None]
    status: Mapped[str]
    reason: Mapped[str | None]
    former_status: Mapped[str | None]
