"""Each site's history: what changes led to, and its status over time. Rows are only ever added."""

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Json, Now, Serial


class HistoryEntry(Base):
    """One history entry: a change in the state of a violation or an obligation, or another fact to give notice of."""

    # Wherever the database says "step", it means a history entry.
    __tablename__ = "step"
    __table_args__ = (Index(None, "site_id", "id"),)

    id: Mapped[Serial]
    happened_at: Mapped[Now]
    site_id: Mapped[int]
    # The site's code and operator at the time. The site may since have been renamed, sold or deleted.
    site_code: Mapped[str | None]
    operator_id: Mapped[int | None]
    operator: Mapped[str | None]
    # Such as "violation.predicted". docs/notices.md lists the kinds.
    kind: Mapped[str]
    # The change that led to the entry, if one did.
    event_id: Mapped[int | None] = mapped_column(ForeignKey("change_event.id"))
    # The values from which the entry's sentence is rendered.
    facts: Mapped[Json]


class StatusHistory(Base):
    """One site's status, from `since` until the site's next row."""

    __tablename__ = "status_history"
    __table_args__ = (Index(None, "site_id", "id"),)

    id: Mapped[Serial]
    site_id: Mapped[int]
    since: Mapped[Now]
    operator: Mapped[str | None]
    status: Mapped[str]
    reason: Mapped[str | None]
    former_status: Mapped[str | None]
    former_reason: Mapped[str | None]
