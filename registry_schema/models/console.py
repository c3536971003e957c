"""The tables of the console and the API: accounts and their credentials, users' tasks and mappings, and the feed."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from sqlalchemy import JSON, CheckConstraint, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Count, Flag, Json, Key, Now, Serial, among, not_blank

ROLES = ("admin", "regulator", "operator", "viewer")
# A row's time of creation, by the real clock even if the registry's date is set otherwise, since expiry depends on it.
Created = Annotated[datetime, mapped_column(server_default=text("now()"))]


class Account(Base):
    """One user. An account is never deleted, so that a name in a change event always means the same user."""

    __tablename__ = "account"
    __table_args__ = (
        *not_blank("name"),
        *among({"role": ROLES}),
        # An account names an operator exactly when its role is `operator`, which confines it to that one's sites.
        CheckConstraint("(role = 'operator') = (operator_id IS NOT NULL)", name="operator_is_named"),
    )

    id: Mapped[Serial]
    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    operator_id: Mapped[int | None]
    password_hash: Mapped[str | None]
    disabled_at: Mapped[datetime | None]


class Credential(Base):
    """One browser session, API token or one-time link. Only the digest of its secret is kept."""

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
    """One failed or unfinished sign-in. It is entered before the password is checked, and removed if that was right."""

    __tablename__ = "sign_in_attempt"

    id: Mapped[Serial]
    name: Mapped[str] = mapped_column(index=True)
    # The caller's network address.
    client: Mapped[str] = mapped_column(index=True)
    made_at: Mapped[Created]


class ConsoleAddress(Base):
    """The one row with the URL of the daemon that started last, for commands that print a link."""

    __tablename__ = "console_address"
    __table_args__ = (CheckConstraint("id = 1", name="one_row"),)

    id: Mapped[Key]
    url: Mapped[str]


class Task(Base):
    """One piece of work that a user asked for and a worker does, such as a what-if, an import or a dossier."""

    __tablename__ = "task"
    __table_args__ = (
        # The tasks that are not finished.
        Index("task_owed_idx", "created_at", postgresql_where=text("state IN ('queued', 'running')")),
        *among({"state": ("queued", "running", "done", "refused", "failed")}),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, server_default=text("gen_random_uuid()"))
    account_id: Mapped[int] = mapped_column(ForeignKey("account.id"), index=True)
    # The operator to whose sites the task is confined, if any.
    viewer: Mapped[str | None]
    kind: Mapped[str]
    parameters: Mapped[Json]
    # The file that came with the request.
    upload: Mapped[bytes | None]
    # The task that first had that file, if this one reads it again. Only the latest of them holds it.
    first_id: Mapped[UUID | None]
    created_at: Mapped[Created]
    state: Mapped[str] = mapped_column(server_default="queued")
    # The id of the lease by which a worker holds the task.
    lease: Mapped[UUID | None]
    leased_until: Mapped[datetime | None]
    attempts: Mapped[Count]
    progress: Mapped[str | None]
    result: Mapped[Json | None] = mapped_column(JSON)
    error: Mapped[str | None]
    # The file that the task made, for download.
    file_name: Mapped[str | None]
    file: Mapped[bytes | None]
    # What became of the upload, and what a dry run draws of it.
    report: Mapped[Json | None] = mapped_column(JSON)
    preview: Mapped[Json | None] = mapped_column(JSON)


class SavedMapping(Base):
    """One mapping that a user has saved by name, to read later files of the same layout."""

    __tablename__ = "saved_mapping"
    __table_args__ = (
        *not_blank("name"),
        CheckConstraint("operator_id IS NULL OR NOT is_shared", name="only_the_regulator_shares"),
        Index("saved_mapping_once_idx", "name", "operator_id", unique=True, postgresql_nulls_not_distinct=True),
    )

    id: Mapped[Serial]
    name: Mapped[str]
    # The operator whose mapping it is, or None for the regulator's.
    operator_id: Mapped[int | None]
    # Whether operators may use it too.
    is_shared: Mapped[Flag]
    # The kind of record that it is for, such as "antennas".
    kind: Mapped[str | None]
    toml: Mapped[str]
    saved_by: Mapped[str]
    saved_at: Mapped[Now]


class FeedEntry(Base):
    """One change event's position in the change feed, the API's ordered list of changes to the register.

    Events are numbered only once they are committed, and by one reader at a time, so no position is ever skipped.
    """

    __tablename__ = "feed_entry"

    position: Mapped[Serial]
    event_id: Mapped[int] = mapped_column(unique=True)


class FeedMark(Base):
    """The one row that says how far the feed is numbered, so that older events need not be searched again."""

    __tablename__ = "feed_mark"
    __table_args__ = (CheckConstraint("id = 1", name="one_row"),)

    id: Mapped[Key]
    # Every event up to this id is numbered.
    settled_id: Mapped[int]
    # The highest event id that was visible when the mark last moved, and the id of the transaction that moved it.
    # `seen_id` becomes `settled_id` once every transaction up to `seen_xid` has ended.
    seen_id: Mapped[int]
    seen_xid: Mapped[int]
