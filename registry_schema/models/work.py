"""The pipeline's tables: change events, the snapshots and states that routing makes of them, and the queue of jobs.

Nothing here has a foreign key into the register: a writer must never wait for a worker, and TRUNCATE … CASCADE must
not take the history with it.
"""

from datetime import datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Index, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column

from registry_schema.models.base import Base, Box, Count, Flag, Json, Key, Now, Serial, among


class ChangeEvent(Base):
    """One change to one row of a watched table, written by the triggers of `routines/10_events.sql`."""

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
        Index(
            "change_event_coverage_idx",
            "happened_at",
            postgresql_where=text("table_name IN ('coverage', 'skipped_building')"),
        ),
        Index(
            "change_event_building_idx",
            "row_id",
            "id",
            postgresql_where=text("table_name = 'building' AND alters_field"),
        ),
        Index(
            "change_event_vacated_idx",
            text("((before -> 'latitude')::float8)"),
            postgresql_where=text("table_name = 'antenna' AND vacates_place(before, after)"),
        ),
        Index(
            "change_event_deleted_site_idx",
            text("(before ->> 'code')"),
            postgresql_where=text("table_name = 'site' AND after IS NULL"),
        ),
        Index(
            "change_event_replaced_file_idx",
            text("(before ->> 'stem')"),
            postgresql_where=text("table_name IN ('pattern', 'wire_model') AND before IS NOT NULL"),
        ),
        Index(None, "former_site_id", postgresql_where=text("former_site_id IS NOT NULL")),
    )

    id: Mapped[Serial]
    happened_at: Mapped[datetime]
    # The writer's transaction, as `current_batch()` numbers it.
    batch: Mapped[int]
    # The author's name if the writer set `emfwatch.actor`, and otherwise the database role.
    actor: Mapped[str]
    database_user: Mapped[str]
    table_name: Mapped[str]
    # Null if the event says that the whole table was truncated.
    row_id: Mapped[int | None]
    site_id: Mapped[int | None]
    # The site that the row belonged to, if this change moved it to another.
    former_site_id: Mapped[int | None]
    # The row as JSON. `before` is null for an insert, and `after` for a delete.
    before: Mapped[Json | None]
    after: Mapped[Json | None]
    # The new row is an existing installation, so its arrival brings no obligation.
    baseline: Mapped[bool]
    # The change can alter an exposure result, as a new power can and a new name cannot.
    alters_field: Mapped[bool]
    # When the event was routed. Null while it waits.
    handled_at: Mapped[datetime | None]
    # The writer's role may set the rules, and the transaction carried no operator's data: `acts_as_regulator()`.
    by_regulator: Mapped[bool] = mapped_column(server_default="true")


class Snapshot(Base):
    """One rule set, pattern or site's antennas, under the digest of its content. It is never changed or deleted."""

    __tablename__ = "snapshot"

    digest: Mapped[UUID] = mapped_column(primary_key=True)
    content: Mapped[Json]


class Routing(Base):
    """The one row that names the rule set and the engine that jobs work under.

    The table is also a lock: routing takes it exclusively, and every other worker takes it shared.
    """

    __tablename__ = "routing"
    __table_args__ = (CheckConstraint("id = 1", name="one_row"),)

    id: Mapped[Key]
    # The digest of the rule set's snapshot.
    rules: Mapped[UUID] = mapped_column(ForeignKey("snapshot.digest"))
    engine_version: Mapped[str]


class SiteState(Base):
    """One site as it was when last routed. Jobs work from this, and not from the register."""

    __tablename__ = "site_state"
    __table_args__ = (
        Index(None, "area", postgresql_using="gist"),
        Index("site_state_incomputable_idx", "site_id", postgresql_where=text("problems <> '{}'")),
        Index("site_state_off_air_idx", "site_id", postgresql_where=text("is_off_air")),
        Index("site_state_doubtful_height_idx", "site_id", postgresql_where=text("has_doubtful_height")),
        # A site with sources but no place would be missed by every search for neighbours.
        CheckConstraint("num_nulls(snapshot, latitude, longitude, area) IN (0, 4)", name="placed"),
    )

    site_id: Mapped[Key]
    # Null if the site has nothing that radiates or is planned to. It then has no position either.
    snapshot: Mapped[UUID | None] = mapped_column(ForeignKey("snapshot.digest"))
    # The centre of the site's antennas.
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    # The bounding box of the reach.
    area: Mapped[str | None] = mapped_column(Box)
    # Three radii about the centre: that of the antennas, of the reach, and of the land on which zones can lie.
    spread_m: Mapped[float]
    reach_m: Mapped[float]
    zone_radius_m: Mapped[float]
    planned_height_m: Mapped[float | None]
    # Why the site's field cannot be computed in full. With any, the site is incomputable.
    problems: Mapped[list[str]]
    # The values that were assumed where the register has none.
    assumptions: Mapped[Json]
    # When the oldest change that has no verdict yet was made. It feeds `verdict_time`.
    waiting_since: Mapped[datetime | None]
    # None of its antennas is active or on standby.
    is_off_air: Mapped[Flag]
    # The height of an antenna on the air may have been measured from the site's roof.
    has_doubtful_height: Mapped[Flag]


class SiteVersion(Base):
    """One site as it was on the air, from one routing until the next that changed it. Rows are never deleted.

    Only routing adds rows, so their ids are in the order of its commits.
    """

    __tablename__ = "site_version"
    __table_args__ = (
        Index("site_version_current_idx", "site_id", unique=True, postgresql_where=text("is_current")),
        Index(None, "latitude", "longitude", postgresql_where=text("is_current")),
        Index("site_version_former_idx", "latitude", "longitude", postgresql_where=text("NOT is_current")),
        CheckConstraint("num_nulls(snapshot, latitude, longitude, spread_m, reach_m) IN (0, 5)", name="placed"),
    )

    id: Mapped[Serial]
    site_id: Mapped[int]
    # Null, as are the four figures, if the site went off the air, or was parked or deleted.
    snapshot: Mapped[UUID | None] = mapped_column(ForeignKey("snapshot.digest"))
    # As in `site_state`, but without the planned antennas.
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    spread_m: Mapped[float | None]
    reach_m: Mapped[float | None]
    is_current: Mapped[bool]


class DriftArea(Base):
    """A square of 8 by 8 tiles that has had buildings, and how far the changes of distant sites can have moved them."""

    __tablename__ = "drift_area"
    __table_args__ = (Index(None, "area", postgresql_using="gist"),)

    id: Mapped[Key]
    # A box that holds those buildings. It only grows.
    area: Mapped[str] = mapped_column(Box)
    # The sum of a bound for each change that has been routed, as a quotient. It only grows.
    drift: Mapped[float] = mapped_column(server_default="0")


class IncomputablePlace(Base):
    """One place whose field is not known in full, as last routed: an incomputable site, or a skipped row's position."""

    __tablename__ = "incomputable_place"
    __table_args__ = (Index(None, "area", postgresql_using="gist"),)

    id: Mapped[Serial]
    # The site, or else the skipped row whose site could not be read.
    site_id: Mapped[int | None] = mapped_column(index=True)
    rejected_row_id: Mapped[int | None]
    latitude: Mapped[float]
    longitude: Mapped[float]
    # Two radii: that of the antennas, and that within which their stated power can give the responsible share.
    spread_m: Mapped[float]
    power_radius_m: Mapped[float]
    # A box that the reach of each site that it makes unknown must touch.
    area: Mapped[str] = mapped_column(Box)


class BuildingState(Base):
    """One building as it was when last routed. Jobs work from this, and not from the register."""

    __tablename__ = "building_state"
    __table_args__ = (
        Index(None, "area", postgresql_using="gist"),
        Index("building_state_stale_idx", "tile", postgresql_where=text("stale")),
        Index("building_state_drift_idx", "drift_area_id", "drift_limit", postgresql_where=text("NOT stale")),
    )

    building_id: Mapped[Key]
    # The event whose `after` is the building as routed.
    event_id: Mapped[int] = mapped_column(ForeignKey("change_event.id"))
    # The first of the building changes since the last assessment that may oblige nearby sites to measure.
    news_event_id: Mapped[int | None] = mapped_column(ForeignKey("change_event.id"))
    # The map tile that the building is in. One job assesses all the stale buildings of a tile.
    tile: Mapped[int]
    # A circle that holds the footprint, and that circle's bounding box.
    latitude: Mapped[float]
    longitude: Mapped[float]
    radius_m: Mapped[float]
    area: Mapped[str] = mapped_column(Box)
    height_m: Mapped[float | None]
    planned: Mapped[bool]
    # The building must be assessed again.
    stale: Mapped[bool]
    # The tolerance: how much further the quotient may move before the building must be assessed again.
    leeway: Mapped[float] = mapped_column(server_default="0")
    # The building's stored worst case holds until this area's drift passes this limit.
    drift_area_id: Mapped[int | None]
    drift_limit: Mapped[float | None]


class Job(Base):
    """One piece of enqueued pipeline work: a tile's stale buildings, a site's zones, or a protocol to judge again."""

    __tablename__ = "job"
    __table_args__ = (
        # A burst of edits is one job whose revision rises, not many jobs.
        UniqueConstraint("kind", "key"),
        Index("job_next_idx", "bulk", "since", "kind", "indirect", "key", postgresql_where=text("NOT parked")),
        Index(None, "area", postgresql_using="gist"),
        *among({"kind": ("buildings", "protocol", "site")}),
    )

    id: Mapped[Serial]
    kind: Mapped[str]
    # The tile, or the id of the site or the protocol.
    key: Mapped[int]
    # The bounding box of the work. Sites whose reach overlaps that of a tile's job are pending.
    area: Mapped[str | None] = mapped_column(Box)
    # Rises with each new input. A worker's result is stored only if it has not risen meanwhile.
    revision: Mapped[Count]
    # The job comes of a large change, and waits for those of single edits.
    bulk: Mapped[bool]
    # The job comes only of existing installations being entered.
    baseline: Mapped[Flag]
    # A site's job that is needed only because other sites or buildings have changed.
    indirect: Mapped[Flag]
    # The job was bulk work until a single edit had to wait for it, and its notices still go in the digest.
    in_digest: Mapped[Flag]
    # When the oldest change that the job is for was made.
    since: Mapped[Now]
    # Names the claim of the worker that holds the job.
    lease: Mapped[UUID | None]
    # No worker may claim the job until then: it is the end of the lease, or of the pause before a retry.
    not_before: Mapped[datetime | None]
    attempts: Mapped[Count]
    # The job has failed too often, and is not tried again until it is retried or its input changes.
    parked: Mapped[Flag]
    error: Mapped[str | None]


class VerdictTime(Base):
    """One bucket of the histogram of the time from a change to a site's verdict. Buckets are not cumulative."""

    __tablename__ = "verdict_time"

    up_to_s: Mapped[float] = mapped_column(primary_key=True)
    verdicts: Mapped[Count]
    total_s: Mapped[float] = mapped_column(server_default="0")
