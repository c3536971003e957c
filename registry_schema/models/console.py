"""Who may use the console and the API, what they have asked of the workers, and the order of the change feed."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from sqlalchemy import JSON, CheckConstraint, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Count, Json, Key, Serial, among, not_blank

ROLES = ("admin", "regulator", "operator", "viewer")
# Expiry follows the real clock, whatever the registry's calendar is set to.
Created = Annotated[datetime, mapped_column(server_default=text("now()"))]


class Account(Base):
    """Never deleted, so that a name in the change record keeps one meaning."""

    __tablename__ = "account"
    __table_args__ = (
        *not_blank("name"),
        *among({"role": ROLES}),
        # An operator's account with no operator would be confined to nothing.
        CheckConstraint("(role = 'operator') = (operator_id IS NOT NULL)", name="operator_is_named"),
    )

    id: Mapped[Serial]
    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    operator_id: Mapped[int | None]
    password_hash: Mapped[str | None]
    disabled_at: Mapped[datetime | None]


class Credential(Base):
    """A browser's session, an API token or a one-time link. Only the digest of its secret is kept."""

    __tablename__ = "credential"
    __table_args__ = (*among({"kind": ("session", "token", "link")}),)

    id: Mapped[Serial]
    account_id: Mapped[int] = mapped_column(ForeignKey("account.id"), index=True)
    kind: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    label: Mapped[str | None]
    created_at: Mapped[Created]
    expires_at: Mapped[datetime | None]


class SignInAttempt(Base):
    """Entered before the password is checked, and removed if it was right."""

    __tablename__ = "sign_in_attempt"

    id: Mapped[Serial]
    name: Mapped[str] = mapped_column(index=True)
    client: Mapped[str] = mapped_column(index=True)
    made_at: Mapped[Created]


class ConsoleAddress(Base):
    """Where the daemon that started last can be reached, for commands that print a link."""

    __tablename__ = "console_address"
    __table_args__ = (CheckConstraint("id = 1", name="one_row"),)

    id: Mapped[Key]
    url: Mapped[str]


class Task(Base):
    """A heavy request. `viewer` is the operator to whose sites it is confined."""

    __tablename__ = "task"
    __table_args__ = (
        Index("task_owed_idx", "created_at", postgresql_where=text("state IN ('queued', 'running')")),
        *among({"state": ("queued", "running", "done", "refused", "failed")}),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, server_default=text("gen_random_uuid()"))
    account_id: Mapped[int] = mapped_column(ForeignKey("account.id"), index=True)
    viewer: Mapped[str | None]
    kind: Mapped[str]
    parameters: Mapped[Json]
    upload: Mapped[bytes | None]
    created_at: Mapped[Created]
    state: Mapped[str] = mapped_column(server_default="queued")
    lease: Mapped[UUID | None]
    leased_until: Mapped[datetime | None]
    attempts: Mapped[Count]
    progress: Mapped[str | None]
    result: Mapped[Json | None] = mapped_column(JSON)
    error: Mapped[str | None]
    file_name: Mapped[str | None]
    file: Mapped[bytes | None]


class FeedEntry(Base):
    """Events are numbered only once they are committed, and by one reader at a time, so no position is ever skipped."""

    __tablename__ = "feed_entry"

    position: Mapped[Serial]
    event_id: Mapped[int] = mapped_column(unique=True)


class FeedMark(Base):
    """Every event up to `settled_id` is numbered. So will those up to `seen_id` be, once `seen_xid` is in the past."""

    __tablename__ = "feed_mark"
    __table_args__ = (CheckConstraint("id = 1", name="one_row"),)

    id: Mapped[Key]
    settled_id: Mapped[int]
    seen_id: Mapped[int]
    seen_xid: Mapped[int]
