"""Notifications: contacts, the notices to be sent, and the messages that carry them."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Count, Now, Serial, among

CHANNELS = ("email", "webhook")


class Contact(Base):
    """One email or webhook address of an operator. With no operator, it is the regulator's."""

    __tablename__ = "contact"
    __table_args__ = (
        # The same address twice would get every message twice.
        Index(
            "contact_once_idx",
            "operator_id",
            "address",
            unique=True,
            postgresql_nulls_not_distinct=True,
            postgresql_where=text("removed_at IS NULL"),
        ),
        *among({"channel": CHANNELS}),
        CheckConstraint("(channel = 'webhook') = (secret IS NOT NULL)", name="webhook_is_signed"),
    )

    id: Mapped[Serial]
    operator_id: Mapped[int | None]
    channel: Mapped[str]
    address: Mapped[str]
    # The code of a catalogue in `workers/i18n/locales`. No constraint lists them, so a new one needs no migration.
    language: Mapped[str]
    # The key with which a webhook's messages are signed.
    secret: Mapped[str | None]
    removed_at: Mapped[datetime | None]


class Notice(Base):
    """One history entry that must be sent to someone. It is dispatched once, into a message for each contact."""

    __tablename__ = "notice"
    __table_args__ = (
        Index("notice_waiting_idx", "bulk", "written_at", postgresql_where=text("dispatched_at IS NULL")),
    )

    # The history entry.
    step_id: Mapped[int] = mapped_column(ForeignKey("step.id"), primary_key=True)
    to_operator: Mapped[bool]
    to_regulator: Mapped[bool]
    # The notice comes of bulk work, and goes in that work's digest.
    bulk: Mapped[bool]
    written_at: Mapped[Now]
    dispatched_at: Mapped[datetime | None]


class Message(Base):
    """One delivery of notices to one contact. Its id is the same at every attempt."""

    __tablename__ = "message"
    __table_args__ = (
        Index("message_undelivered_idx", "state", "not_before", postgresql_where=text("state <> 'delivered'")),
        *among({"state": ("pending", "delivered", "failed")}),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, server_default=text("gen_random_uuid()"))
    contact_id: Mapped[int] = mapped_column(ForeignKey("contact.id"))
    # The history entries of the notices that it carries.
    step_ids: Mapped[list[int]]
    written_at: Mapped[Now]
    state: Mapped[str] = mapped_column(server_default="pending")
    attempts: Mapped[Count]
    # When it may next be attempted.
    not_before: Mapped[datetime] = mapped_column(server_default=text("now()"))
    error: Mapped[str | None]
    delivered_at: Mapped[datetime | None]
