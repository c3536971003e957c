"""Routing: from change events to the jobs that they make necessary, and no others.

One worker routes at a time, and it alone writes where sites and buildings are. That is why two new sites that were
committed together cannot miss each other.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any
from uuid import UUID

import shapely
import structlog
from sqlalchemy import Connection, Engine, Row, select

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.buildings import tile_of_building
from exposure.assessment.emitters import site_emitters_of
from exposure.model.records import Site
from exposure.regulations.rules import RuleSet
from registry_schema import records, settings
from registry_schema.circles import Circle, around_both, as_json
from registry_schema.database import array_of, repeatable_read, run, to_json
from registry_schema.models.base import Json
from registry_schema.models.work import BuildingState, SiteState
from registry_schema.reference_data import reference_data_for
from workers.compliance import history, obligations, operator_reports, violations
from workers.compliance.audit_log import ChangeContext
from workers.compliance.building_changes import obliges_measurement
from workers.inputs.snapshots import SnapshotWriter
from workers.pipeline import event_queue, parking, stale_buildings
from workers.runtime import isolation, log_context, time_limits
from workers.runtime.isolation import Crash

log = structlog.get_logger()

_SITES_AT_ONCE = 200
_LONGEST_FOR_A_SITE_S = 120
_NOWHERE: Json = {"spread_m": 0, "reach_m": 0, "zone_radius_m": 0, "problems": [], "assumptions": {}}


@dataclass
class Impact:
    """What has changed. A thing that moved is in it twice: at its old place and its new."""

    is_part_of_pile: bool
    site_ids: set[int] = field(default_factory=set)
    reaches: set[Circle] = field(default_factory=set)
    # Sites whose change can be bounded, with their reaches apart from the others'.
    edits: dict[int, stale_buildings.Edit] = field(default_factory=dict)
    building_ids: set[int] = field(default_factory=set)
    plots: set[Circle] = field(default_factory=set)
    gone: dict[int, Row[Any] | None] = field(default_factory=dict)

    @property
    def is_bulk(self) -> bool:
        return self.is_part_of_pile or len(self.site_ids) + len(self.building_ids) > event_queue.BULK


@dataclass(frozen=True)
class Doubts:
    """Whether the last routing died, and the crashes that jobs have reported, by site and snapshot."""

    after_crash: bool
    crashes: dict[tuple[int, UUID], Crash]


def route(engine: Engine) -> bool:
    """Routes some events, all or none of them. Says whether a pile of them is left."""
    with engine.connect() as connection:
        if not run(connection, "routing.any_unrouted").scalar():
            return False
    with repeatable_read(engine) as connection:
        # The lock comes before the first query, so the frozen moment includes all that the last holder wrote.
        run(connection, "routing.lock_outright")
        taken = event_queue.claim(connection)
        if not (events := taken.events):
            return taken.are_some_left
        doubts = Doubts(run(connection, "parking.begin_routing").scalar_one(), parking.reported(connection, events))
        with log_context.of_steps(connection) as steps:
            impact = _route(connection, taken, doubts)
        if hurried := taken.hurried if impact.is_bulk else impact.site_ids:
            run(connection, "routing.hasten", site_ids=array_of(hurried))
        run(connection, "parking.end_routing")
    touched = {"sites": len(impact.site_ids), "buildings": len(impact.building_ids)}
    log.info("routed", **touched | steps | log_context.of_events(event.id for event in events))
    return taken.are_some_left


def _route(connection: Connection, taken: event_queue.Intake, doubts: Doubts) -> Impact:
    rules, snapshot_writer = settings.rules_in_force(connection), SnapshotWriter()
    digest = snapshot_writer.add(rules.as_document())
    snapshot_writer.save(connection)
    new_rules = run(connection, "routing.adopt_rules", rules=digest).rowcount > 0
    events, impact = taken.events, Impact(taken.is_part_of_pile)
    site_ids = sorted(
        _touched_sites(connection, events, new_rules)
        | _place_buildings(connection, events, rules, impact)
        | _reshape_ground(connection, events, impact)
    )
    batches = [site_ids[start : start + _SITES_AT_ONCE] for start in range(0, len(site_ids), _SITES_AT_ONCE)]
    for some in batches:
        _place_sites(connection, some, rules, new_rules, impact, doubts)
        time_limits.note_progress()
    if new_rules:
        # All are owed. These only tell whether that is bulk work.
        impact.building_ids.update(connection.scalars(select(BuildingState.building_id).limit(event_queue.BULK + 1)))
    early = run(connection, "routing.seen_early", site_ids=array_of(impact.site_ids)).one()
    change_context = ChangeContext(
        since=min(filter(None, (early.since, *(event.happened_at for event in events)))),
        bulk=impact.is_bulk,
        baseline=early.baseline and all(event.baseline for event in events if event.alters_field),
    )
    run(connection, "violations.follow_renamings")
    run(connection, "violations.reattach")
    if impact.gone:
        violations.resolve_at_removed_buildings(connection, impact.gone, rules, change_context)
    latest = {event.site_id: event.id for event in events}
    for some in batches:
        obligations.refresh(connection, some, rules, bulk=change_context.bulk, event_ids=latest)
        time_limits.note_progress()
    edited = [event.id for event in events if event.table_name == "antenna" and not event.baseline]
    operator_reports.record(connection, edited, rules, change_context.bulk)
    _owe(connection, impact, change_context, everything=new_rules)
    if (jobless := set(site_ids) - impact.site_ids) and len(jobless) <= event_queue.BULK:
        history.record_statuses_if_quiet(connection, jobless)
    return impact


def _touched_sites(connection: Connection, events: Sequence[Row[Any]], new_rules: bool) -> set[int]:
    if new_rules or any(e.table_name == "setting" or (e.row_id is None and e.table_name != "building") for e in events):
        return set(run(connection, "routing.all_sites").scalars())
    ids = {site_id for event in events for site_id in (event.site_id, event.former_site_id) if site_id is not None}
    for table in ("pattern", "wire_model"):
        if names := [row[key] for row in _rows_of(events, table) for key in ("name", "stem")]:
            ids.update(run(connection, f"routing.users_of_{table}s", names=names).scalars())
    return ids


def _rows_of(events: Sequence[Row[Any]], table: str) -> list[Json]:
    return [row for event in events if event.table_name == table for row in (event.before, event.after) if row]


def _reshape_ground(connection: Connection, events: Sequence[Row[Any]], impact: Impact) -> set[int]:
    """Gives the sites that may stand on changed terrain.

    Jobs read terrain from the live table. That is safe because any event on it has all that lies there redone.
    """
    circles = set()
    for row in _rows_of(events, "terrain"):
        corners = shapely.box(row["west"], max(row["south"], -90), row["east"], min(row["north"], 90))
        circles.add(Circle.around(corners))
    if not circles:
        return set()
    impact.reaches.update(circles)
    return set(run(connection, "routing.sites_near_circles", circles=as_json(circles), whole_reach=True).scalars())


def _place_sites(
    connection: Connection, ids: Collection[int], rules: RuleSet, new_rules: bool, impact: Impact, doubts: Doubts
) -> None:
    sites = records.sites(connection, ids)
    reference_data, snapshot_writer = (
        reference_data_for(connection, sites.values(), whole_reach=False),
        SnapshotWriter(),
    )
    query = select(SiteState).where(records.is_among(SiteState.site_id, ids))
    before = {row["site_id"]: dict(row) for row in connection.execute(query).mappings()}
    is_risky = doubts.after_crash or any(old["problems"] for old in before.values())
    after = {}
    for (site_id, site), extent in zip(
        sites.items(), _extents(connection, sites, rules, reference_data, is_risky), strict=True
    ):
        state: Json = {"site_id": site_id, "planned_height_m": site.planned_height_m} | _NOWHERE
        if isinstance(extent, Crash):
            state |= parking.state_of(site, extent, snapshot_writer)
        elif extent and (digest := snapshot_writer.add_site(site, reference_data)):
            crash = doubts.crashes.get((site_id, digest))
            state |= parking.state_of(site, crash, snapshot_writer) if crash else extent | {"snapshot": digest}
        after[site_id] = state
    for site_id in ids:
        old, new = before.get(site_id, {}), after.get(site_id, {})
        if old.get("snapshot") != new.get("snapshot") and not new_rules:
            impact.site_ids.add(site_id)
            reaches = [Circle(s["latitude"], s["longitude"], s["reach_m"]) for s in (old, new) if s.get("snapshot")]
            # Bounding a change runs the engine on the site, which must not crash routing.
            if len(reaches) == 2 and not (is_risky or new["problems"]) and (both := around_both(*reaches)):
                impact.edits[site_id] = stale_buildings.Edit(old["snapshot"], new["snapshot"], both)
            else:
                impact.reaches.update(reaches)
        elif new_rules or not old or old["planned_height_m"] != new.get("planned_height_m"):
            impact.site_ids.add(site_id)
    snapshot_writer.save(connection)
    run(connection, "routing.save_sites", rows=to_json(list(after.values())))
    if gone := before.keys() - after.keys():
        run(connection, "routing.drop_sites", ids=list(gone))


def _extents(
    connection: Connection, sites: dict[int, Site], rules: RuleSet, reference_data: ReferenceData, is_risky: bool
) -> list[Json | Crash]:
    """Routing is all or nothing, so a fault in one site would otherwise hold up the whole country."""
    extent = partial(_extent, rules=rules, reference_data=reference_data)
    if not is_risky:
        with suppress(Exception):
            return [extent(site) for site in sites.values()]
    # The server ends a transaction that stays idle.
    return isolation.each(extent, list(sites.values()), _LONGEST_FOR_A_SITE_S, lambda: connection.execute(select(1)))


def _extent(site: Site, rules: RuleSet, reference_data: ReferenceData) -> Json:
    live, planned = site_emitters_of(site, rules, reference_data)
    if (whole := planned or live) is None:
        return {}
    state: Json = {"spread_m": whole.spread_m, "reach_m": whole.reach_m}
    if live:
        east, north, _ = whole.centre.locate(live.centre.latitude, live.centre.longitude)
        apart_m = math.hypot(east[0], north[0])
        state |= {"reach_m": max(whole.reach_m, apart_m + live.reach_m), "zone_radius_m": apart_m + live.zone_radius_m}
        state |= {"problems": live.problems, "assumptions": live.assumptions}
    circle = Circle.at(whole.centre, state["reach_m"])
    return state | circle.parameters()


def _place_buildings(connection: Connection, events: Sequence[Row[Any]], rules: RuleSet, impact: Impact) -> set[int]:
    """Gives the sites that had to measure for a building that is now gone."""
    events = [event for event in events if event.table_name == "building" and event.alters_field]
    # One row's events are in order of id, since each writer waited for the one before.
    latest = {event.row_id: event for event in events if event.row_id is not None}
    news = {event.row_id: event.id for event in reversed(events) if obliges_measurement(event, rules)}
    gone = {key for key, event in latest.items() if not event.after or event.after["status"] == "demolished"}
    if any(event.row_id is None for event in events):
        gone.update(run(connection, "routing.vanished_buildings").scalars())
    if not latest and not gone:
        return set()
    query = select(BuildingState).where(records.is_among(BuildingState.building_id, latest.keys() | gone))
    before = connection.execute(query).all()
    after: list[Json] = [
        _building_state(event) | {"news_event_id": news.get(key)} for key, event in latest.items() if key not in gone
    ]
    impact.building_ids.update(latest.keys() - gone)
    impact.plots.update(Circle.at(old, old.radius_m) for old in before)
    impact.plots.update(Circle(new["latitude"], new["longitude"], new["radius_m"]) for new in after)
    # A job still running on the old tile must not store what it has worked out for a building that has left.
    run(connection, "routing.disturb_tiles", tiles=list({old.tile for old in before}))
    run(connection, "routing.save_buildings", rows=to_json(after))
    impact.gone.update((key, latest.get(key)) for key in gone)
    return set(run(connection, "routing.drop_buildings", ids=list(gone)).scalars())


def _building_state(event: Row[Any]) -> Json:
    building = records.building_of(event.after)
    return Circle.around(building.footprint).parameters() | {
        "building_id": event.row_id,
        "event_id": event.id,
        "tile": tile_of_building(building),
        "height_m": building.stated_height_m,
        "planned": building.status == "planned",
        "stale": True,
        "leeway": 0,
    }


def _owe(connection: Connection, impact: Impact, change_context: ChangeContext, everything: bool) -> None:
    building_ids, site_ids = set(impact.building_ids), set(impact.site_ids)
    if not everything:
        reaches = impact.reaches | {edit.circle for edit in impact.edits.values()}
        if impact.edits and not change_context.bulk:
            building_ids |= stale_buildings.unspared(connection, impact.edits)
        if unbounded := reaches if change_context.bulk else impact.reaches:
            building_ids.update(run(connection, "routing.buildings_in_circles", circles=as_json(unbounded)).scalars())
        for circles, whole_reach in ((reaches, False), (impact.plots, True)):
            if circles:
                near = run(connection, "routing.sites_near_circles", circles=as_json(circles), whole_reach=whole_reach)
                site_ids.update(near.scalars())
    if building_ids or site_ids:
        buildings = None if everything else array_of(building_ids)
        sites, changed = array_of(site_ids), array_of(impact.site_ids)
        run(connection, "routing.mark_stale", ids=buildings)
        run(
            connection,
            "routing.owe",
            building_ids=buildings,
            site_ids=sites,
            changed_ids=changed,
            **asdict(change_context),
        )
        run(connection, "routing.start_clocks", site_ids=sites, since=change_context.since)
        run(connection, "routing.wake")
