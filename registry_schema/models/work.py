"""What has changed, what the workers were told of it, and what they still owe.

Nothing here has a foreign key into the register: a writer must never wait for a worker, and TRUNCATE … CASCADE must
not take the history with it.
"""

from datetime import datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Index, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Box, Count, Flag, Json, Key, Now, Serial, among


class ChangeEvent(Base):
    """One row's change. With no `row_id` it says that the whole table was truncated."""

    __tablename__ = "change_event"
    __table_args__ = (
        Index("change_event_unrouted_idx", "id", postgresql_where=text("handled_at IS NULL")),
        Index(None, "site_id", "id", postgresql_where=text("site_id IS NOT NULL")),
        Index("change_event_unrouted_batch_idx", "batch", postgresql_where=text("handled_at IS NULL")),
        Index(
            "change_event_general_idx",
            "happened_at",
            postgresql_where=text("table_name IN ('setting', 'pattern', 'wire_model', 'terrain')"),
        ),
        Index(None, "former_site_id", postgresql_where=text("former_site_id IS NOT NULL")),
    )

    id: Mapped[Serial]
    happened_at: Mapped[datetime]
    batch: Mapped[int]
    actor: Mapped[str]
    database_user: Mapped[str]
    table_name: Mapped[str]
    row_id: Mapped[int | None]
    site_id: Mapped[int | None]
    former_site_id: Mapped[int | None]
    before: Mapped[Json | None]
    after: Mapped[Json | None]
    baseline: Mapped[bool]
    alters_field: Mapped[bool]
    handled_at: Mapped[datetime | None]


class Snapshot(Base):
    """A rule set, a pattern or a site's antennas, under the digest of its content. Never changed or deleted."""

    __tablename__ = "snapshot"

    digest: Mapped[UUID] = mapped_column(primary_key=True)
    content: Mapped[Json]


class Routing(Base):
    """The rule set that jobs work under. Routing locks this table outright; every other worker shares the lock."""

    __tablename__ = "routing"
    __table_args__ = (CheckConstraint("id = 1", name="one_row"),)

    id: Mapped[Key]
    rules: Mapped[UUID] = mapped_column(ForeignKey("snapshot.digest"))
    engine_version: Mapped[str]


class SiteState(Base):
    """A site as last routed. With no snapshot it has nothing that radiates or is planned to."""

    __tablename__ = "site_state"
    __table_args__ = (
        Index(None, "area", postgresql_using="gist"),
        Index("site_state_incomputable_idx", "site_id", postgresql_where=text("problems <> '{}'")),
        # A site with sources but no place would be missed by every search for neighbours.
        CheckConstraint("num_nulls(snapshot, latitude, longitude, area) IN (0, 4)", name="placed"),
    )

    site_id: Mapped[Key]
    snapshot: Mapped[UUID | None] = mapped_column(ForeignKey("snapshot.digest"))
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    area: Mapped[str | None] = mapped_column(Box)
    spread_m: Mapped[float]
    reach_m: Mapped[float]
    zone_radius_m: Mapped[float]
    planned_height_m: Mapped[float | None]
    problems: Mapped[list[str]]
    assumptions: Mapped[Json]
    waiting_since: Mapped[datetime | None]


class BuildingState(Base):
    """A building as last routed: the `after` of its event. `news_event_id` may yet oblige sites to measure.

    `leeway` is how much further its field may move before its result must be worked out again.
    """

    __tablename__ = "building_state"
    __table_args__ = (
        Index(None, "area", postgresql_using="gist"),
        Index("building_state_stale_idx", "tile", postgresql_where=text("stale")),
    )

    building_id: Mapped[Key]
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"))
    news_event_id: Mapped[int | None] = mapped_column(ForeignKey("change_event.id"))
    tile: Mapped[int]
    latitude: Mapped[float]
    longitude: Mapped[float]
    radius_m: Mapped[float]
    area: Mapped[str] = mapped_column(Box)
    height_m: Mapped[float | None]
    planned: Mapped[bool]
    stale: Mapped[bool]
    leeway: Mapped[float] = mapped_column(server_default="0")


class Job(Base):
    """Owed work: the stale buildings of one tile, or one site's zones, `indirect` if only others have changed."""

    __tablename__ = "job"
    __table_args__ = (
        # A burst of edits is one job whose revision rises, not many jobs.
        UniqueConstraint("kind", "key"),
        Index("job_next_idx", "bulk", "since", "kind", "indirect", "key", postgresql_where=text("NOT parked")),
        Index(None, "area", postgresql_using="gist"),
        *among({"kind": ("buildings", "site")}),
    )

    id: Mapped[Serial]
    kind: Mapped[str]
    key: Mapped[int]
    area: Mapped[str | None] = mapped_column(Box)
    revision: Mapped[Count]
    bulk: Mapped[bool]
    baseline: Mapped[Flag]
    indirect: Mapped[Flag]
    # It was bulk work until a single edit had to wait for it, and its notices still go with the rest.
    in_digest: Mapped[Flag]
    since: Mapped[Now]
    lease: Mapped[UUID | None]
    not_before: Mapped[datetime | None]
    attempts: Mapped[Count]
    parked: Mapped[Flag]
    error: Mapped[str | None]


class VerdictTime(Base):
    """One bucket of the histogram of time from a change to a site's verdict. Buckets are not cumulative."""

    __tablename__ = "verdict_time"

    up_to_s: Mapped[float] = mapped_column(primary_key=True)
    verdicts: Mapped[Count]
    total_s: Mapped[float] = mapped_column(server_default="0")
