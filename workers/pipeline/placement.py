"""The part of `routing` that records where changed sites and buildings are, in `site_state` and `building_state`.

Those two tables are the spatial index by which everything else finds neighbours, and the inputs from which jobs
compute. Only routing writes these columns, under its exclusive lock. What changed is gathered in an `Impact`.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypedDict
from uuid import UUID

import shapely
import structlog
from sqlalchemy import Connection, Row, select

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.buildings import tile_of_building
from exposure.assessment.emitters import site_emitters_of
from exposure.model.assumptions import Assumption
from exposure.model.geodesy import enclose
from exposure.model.records import Site
from exposure.model.surface_models import SEARCH_RADIUS_M
from exposure.regulations.rules import RuleSet
from registry_schema import records
from registry_schema.circles import Circle, around_both, as_json
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from registry_schema.models.work import BuildingState, SiteState
from registry_schema.reference_data import reference_data_for
from workers.compliance.building_changes import obliges_measurement
from workers.inputs import coverage
from workers.inputs.snapshots import SnapshotWriter
from workers.pipeline import event_queue, incomputable_neighbours, site_versions
from workers.pipeline.parking import KnownCrashes
from workers.pipeline.site_versions import OnAir, VersionChange
from workers.pipeline.stale_buildings import SiteEdit
from workers.runtime import isolation
from workers.runtime.isolation import Crash

log = structlog.get_logger()

_LONGEST_FOR_A_SITE_S = 120


@dataclass
class Impact:
    """What one routing has changed, and where. A site or building that moved is in it at its old place and its new."""

    is_part_of_backlog: bool
    # The sites whose own zones must be drawn again.
    site_ids: set[int] = field(default_factory=set)
    # Where the field may have changed by any amount.
    reaches: set[Circle] = field(default_factory=set)
    # By site, the changes whose effect on a building can be bounded. Their circles are not among `reaches`.
    edits: dict[int, SiteEdit] = field(default_factory=dict)
    # The buildings that are new or changed.
    building_ids: set[int] = field(default_factory=set)
    # Around each building that is new, changed or gone.
    building_circles: set[Circle] = field(default_factory=set)
    # The event of each building that is demolished or deleted, by its id. After a TRUNCATE there is none.
    removed_buildings: dict[int, Row[Any] | None] = field(default_factory=dict)
    # Around each place whose field has become unknown, or known, or whose stated power has changed.
    incomputable_circles: set[Circle] = field(default_factory=set)
    # By site, the changes as they bear on the buildings out of its reach.
    versions: dict[int, VersionChange] = field(default_factory=dict)
    # The sites near a changed polygon of coverage, or a hole in it. Their zones still hold.
    coverage_site_ids: set[int] = field(default_factory=set)
    # The buildings whose place another row has just taken.
    succeeded_building_ids: set[int] = field(default_factory=set)

    @property
    def is_bulk(self) -> bool:
        """Whether this is bulk work, whose jobs give way to those of small edits and whose notices go as a digest."""
        changed = len(self.site_ids | self.coverage_site_ids) + len(self.building_ids)
        return self.is_part_of_backlog or changed > event_queue.BULK_THRESHOLD

    @property
    def all_reaches(self) -> set[Circle]:
        """Wherever the field may have changed, by a bounded amount or not."""
        return self.reaches | {edit.circle for edit in self.edits.values()}


@dataclass(frozen=True)
class SitePlacement:
    """Where a site is and how far it reaches, as `site_state` holds it. The defaults are for a site with no antenna.

    The antennas lie within `spread_m` of the centre, and the zones within `zone_radius_m`. A site with `problems` is
    incomputable. `live` is the reach without the planned antennas, and `live_spread_m` the spread without them.
    """

    reach: Circle | None = None
    spread_m: float = 0
    zone_radius_m: float = 0
    problems: Sequence[str] = ()
    assumptions: Mapping[Assumption, list[str]] = field(default_factory=dict)
    snapshot: UUID | None = None
    has_doubtful_height: bool = False
    live: Circle | None = None
    live_spread_m: float = 0

    @property
    def on_air(self) -> OnAir | None:
        """The site as `site_version` holds it, or None if nothing there radiates."""
        if not (self.live and self.snapshot):
            return None
        return OnAir(self.snapshot, self.live.latitude, self.live.longitude, self.live_spread_m, self.live.radius_m)


class _BuildingStateRow(TypedDict):
    """A row of `building_state`, whose model explains the columns."""

    building_id: int
    event_id: int
    news_event_id: int | None
    tile: int
    latitude: float
    longitude: float
    radius_m: float
    area: str
    height_m: float | None
    planned: bool
    stale: bool
    leeway: float


def sites_touched_by(connection: Connection, events: Sequence[Row[Any]], are_rules_new: bool) -> set[int]:
    """The sites that the events name, and those that use a changed pattern or wire model.

    New rules or settings touch every site, and so does a TRUNCATE (an event with no row) of any table but buildings.
    """
    if are_rules_new or any(
        event.table_name == "setting" or (event.row_id is None and event.table_name != "building") for event in events
    ):
        return set(run(connection, "routing.all_sites").scalars())
    ids = {site_id for event in events for site_id in (event.site_id, event.former_site_id) if site_id is not None}
    for table, query in (("pattern", "routing.users_of_patterns"), ("wire_model", "routing.users_of_wire_models")):
        if names := [row[column] for row in _changed_rows(events, table) for column in ("name", "stem")]:
            ids.update(run(connection, query, names=names).scalars())
    return ids


def sites_naming_renamed_buildings(connection: Connection, events: Sequence[Row[Any]]) -> set[int]:
    """The sites whose reasons to measure may name a building to which these events give another code."""
    edits = (event for event in events if event.table_name == "building" and event.before and event.after)
    ids = [event.row_id for event in edits if event.before["code"] != event.after["code"]]
    return set(run(connection, "routing.sites_obliged_by", ids=ids).scalars()) if ids else set()


def place_terrain(connection: Connection, events: Sequence[Row[Any]], impact: Impact) -> set[int]:
    """Adds the areas of changed terrain to `impact`, and gives the sites that may stand on them.

    Jobs read terrain from the live table and not from a snapshot. That is safe, because any change to the terrain has
    everything on it assessed again, and everything whose ground is judged by it.
    """
    circles = {
        Circle.around(shapely.box(row["west"], max(row["south"], -90), row["east"], min(row["north"], 90))).widened(
            SEARCH_RADIUS_M
        )
        for row in _changed_rows(events, "terrain")
    }
    if not circles:
        return set()
    impact.reaches.update(circles)
    return set(run(connection, "routing.sites_near_circles", circles=as_json(circles), whole_reach=True).scalars())


def place_coverage(connection: Connection, events: Sequence[Row[Any]], impact: Impact) -> None:
    """Adds the sites near changed polygons and holes to `impact`. Jobs read those live, as they do the terrain."""
    if ids := [event.id for event in events if event.table_name in coverage.TABLES and event.alters_field]:
        impact.coverage_site_ids.update(run(connection, "coverage.sites_touched", event_ids=ids).scalars())


def place_buildings(connection: Connection, events: Sequence[Row[Any]], rules: RuleSet, impact: Impact) -> set[int]:
    """Stores each changed building as its latest event has it, and adds the changes to `impact`.

    Gives the sites that had to measure because of a building that is now gone, or back.
    """
    events = [event for event in events if event.table_name == "building" and event.alters_field]
    # One row's events are in order of id, since each writer waited for the one before.
    latest = {event.row_id: event for event in events if event.row_id is not None}
    first_obliging = {event.row_id: event.id for event in reversed(events) if obliges_measurement(event, rules)}
    removed_ids = {key for key, event in latest.items() if not event.after or event.after["status"] == "demolished"}
    if any(event.row_id is None for event in events):
        removed_ids.update(run(connection, "routing.vanished_buildings").scalars())
    if not latest and not removed_ids:
        return set()
    query = select(BuildingState).where(records.is_among(BuildingState.building_id, latest.keys() | removed_ids))
    before = connection.execute(query).all()
    after = [_building_row(event, first_obliging.get(key)) for key, event in latest.items() if key not in removed_ids]
    impact.building_ids.update(latest.keys() - removed_ids)
    impact.building_circles.update(Circle.at(old, old.radius_m) for old in before)
    impact.building_circles.update(Circle(new["latitude"], new["longitude"], new["radius_m"]) for new in after)
    impact.removed_buildings.update((key, latest.get(key)) for key in removed_ids)
    # A job still running on the old tile must not store what it has worked out for a building that has left.
    run(connection, "routing.invalidate_tile_jobs", tiles=list({old.tile for old in before}))
    run(connection, "routing.save_buildings", rows=to_json(after))
    # A building that is back from demolition obliges again those that it did.
    returned_ids = {key for key, event in latest.items() if event.before} - {old.building_id for old in before}
    obliged = run(connection, "routing.sites_obliged_by", ids=[*removed_ids, *returned_ids]).scalars().all()
    run(connection, "routing.drop_buildings", ids=list(removed_ids))
    return set(obliged)


def place_sites(
    connection: Connection,
    site_ids: Collection[int],
    rules: RuleSet,
    are_rules_new: bool,
    impact: Impact,
    known_crashes: KnownCrashes,
) -> None:
    """Stores each site's snapshot and reach as the live register has them, and adds the changes to `impact`.

    A site whose snapshot is the same as before, as after a change of name, needs no job.
    """
    sites = records.sites(connection, site_ids)
    query = select(SiteState).where(records.is_among(SiteState.site_id, site_ids))
    before = {row.site_id: row for row in connection.execute(query)}
    may_crash = known_crashes.last_routing_died or any(old.problems for old in before.values())
    after = _placements(connection, sites, rules, known_crashes, may_crash)
    for site_id in site_ids:
        old, new = before.get(site_id), after.get(site_id, SitePlacement())
        old_snapshot = old.snapshot if old else None
        planned_height_m = sites[site_id].planned_height_m if site_id in sites else None
        if old_snapshot != new.snapshot and not are_rules_new:
            impact.site_ids.add(site_id)
            old_reach = Circle.at(old, old.reach_m) if old and old_snapshot else None
            reaches = [reach for reach in (old_reach, new.reach) if reach]
            # Bounding a change runs the engine on the site, which must not crash routing.
            is_safe = not (may_crash or new.problems)
            if old_snapshot and new.snapshot and is_safe and (both := around_both(*reaches)):
                impact.edits[site_id] = SiteEdit(old_snapshot, new.snapshot, both)
            else:
                impact.reaches.update(reaches)
        elif are_rules_new or not old or old.planned_height_m != planned_height_m:
            impact.site_ids.add(site_id)
    rows = [_site_row(site_id, sites[site_id], placed) for site_id, placed in after.items()]
    run(connection, "routing.save_sites", rows=to_json(rows))
    on_air = {site_id: after[site_id].on_air if site_id in after else None for site_id in site_ids}
    impact.versions |= site_versions.record(connection, on_air)
    with_problems = {site_id for site_id, placed in after.items() if placed.problems}
    impact.incomputable_circles |= incomputable_neighbours.place_sites(
        connection, site_ids, sites, with_problems, rules
    )
    if deleted_ids := before.keys() - after.keys():
        run(connection, "routing.drop_sites", ids=list(deleted_ids))


def place_parked(site: Site, crash: Crash, snapshot_writer: SnapshotWriter) -> SitePlacement:
    """The placement of a site that crashes the calculation.

    The site keeps its position, so that its neighbours are unknown because of it, but nothing in its snapshot radiates.
    """
    log.error("site parked", site=site.code, reason=crash.reason)
    problems = [f"the calculation failed: {crash.reason}"]
    antennas = [antenna for antenna in site.antennas if antenna.status != "dismantled"] or site.antennas
    if not antennas:
        return SitePlacement(problems=problems)
    centre, spread_m = enclose([a.latitude for a in antennas], [a.longitude for a in antennas])
    snapshot = snapshot_writer.add_parked_site(crash.reason)
    return SitePlacement(Circle.at(centre, spread_m), spread_m, problems=problems, snapshot=snapshot)


def _placements(
    connection: Connection, sites: Mapping[int, Site], rules: RuleSet, known_crashes: KnownCrashes, may_crash: bool
) -> dict[int, SitePlacement]:
    """Each site's placement, with its snapshot saved. A site that crashes here, or has crashed a job, is parked."""
    reference_data = reference_data_for(connection, sites.values(), whole_reach=False)
    extents = _extents(connection, list(sites.values()), rules, reference_data, may_crash)
    snapshot_writer, placements = SnapshotWriter(), dict.fromkeys(sites, SitePlacement())
    for (site_id, site), extent in zip(sites.items(), extents, strict=True):
        if isinstance(extent, Crash):
            placements[site_id] = place_parked(site, extent, snapshot_writer)
        elif extent and (digest := snapshot_writer.add_site(site, reference_data)):
            if crash := known_crashes.crashes.get((site_id, digest)):
                placements[site_id] = place_parked(site, crash, snapshot_writer)
            else:
                placements[site_id] = replace(extent, snapshot=digest)
    snapshot_writer.save(connection)
    return placements


def _extents(
    connection: Connection, sites: Sequence[Site], rules: RuleSet, reference_data: ReferenceData, may_crash: bool
) -> list[SitePlacement | Crash | None]:
    """`_extent` of each site, worked out in a child process if a crash is likely or an error has been raised.

    Routing is all or nothing, so a fault in one site would otherwise hold up the whole country.
    """
    extent = partial(_extent, rules=rules, reference_data=reference_data)
    if not may_crash:
        with suppress(Exception):
            return [extent(site) for site in sites]
    # The heartbeat is needed because the server ends a transaction that stays idle.
    return isolation.map_isolated(extent, sites, _LONGEST_FOR_A_SITE_S, heartbeat=lambda: connection.execute(select(1)))


def _extent(site: Site, rules: RuleSet, reference_data: ReferenceData) -> SitePlacement | None:
    """The site's placement but for its snapshot, or None if it has no antenna that is on the air or planned.

    The reach takes in the planned antennas. Zones, problems and assumptions are only of those on the air.
    """
    live, planned = site_emitters_of(site, rules, reference_data)
    if (whole := planned or live) is None:
        return None
    if not live:
        return SitePlacement(Circle.reach_of(whole), whole.spread_m)
    east_m, north_m, _ = whole.centre.locate(live.centre.latitude, live.centre.longitude)
    apart_m = math.hypot(east_m[0], north_m[0])
    reach = Circle.at(whole.centre, max(whole.reach_m, apart_m + live.reach_m))
    placed = SitePlacement(reach, whole.spread_m, apart_m + live.zone_radius_m, live.problems, live.assumptions)
    live_circle = Circle.reach_of(live)
    return replace(placed, has_doubtful_height=live.has_doubtful_height, live=live_circle, live_spread_m=live.spread_m)


def _site_row(site_id: int, site: Site, placed: SitePlacement) -> Json:
    """A row of `site_state`, to be written as JSON."""
    reach = placed.reach
    return {
        "site_id": site_id,
        "snapshot": placed.snapshot,
        "latitude": reach and reach.latitude,
        "longitude": reach and reach.longitude,
        "area": reach and reach.area,
        "spread_m": placed.spread_m,
        "reach_m": reach.radius_m if reach else 0,
        "zone_radius_m": placed.zone_radius_m,
        "planned_height_m": site.planned_height_m,
        "problems": placed.problems,
        "assumptions": placed.assumptions,
        "is_off_air": not any(antenna.radiates for antenna in site.antennas),
        "has_doubtful_height": placed.has_doubtful_height,
    }


def _building_row(event: Row[Any], first_obliging_event_id: int | None) -> _BuildingStateRow:
    """The building as its event leaves it: stale, and with no tolerance."""
    building = records.building_of(event.after)
    circle = Circle.around(building.footprint)
    return {
        "building_id": event.row_id,
        "event_id": event.id,
        "news_event_id": first_obliging_event_id,
        "tile": tile_of_building(building),
        "latitude": circle.latitude,
        "longitude": circle.longitude,
        "radius_m": circle.radius_m,
        "area": circle.area,
        "height_m": building.stated_height_m,
        "planned": building.status == "planned",
        "stale": True,
        "leeway": 0,
    }


def _changed_rows(events: Sequence[Row[Any]], table: str) -> list[Json]:
    """The rows of this table as the events hold them, both before and after."""
    return [row for event in events if event.table_name == table for row in (event.before, event.after) if row]
