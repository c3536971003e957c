"""Routing: turns change events into the jobs that they make necessary, and no others.

The step before is `workers.worker`, whose loop over jobs routes first. One routing, in one transaction:

1. claims some events (`event_queue`);
2. records where the changed sites and buildings now are, with a snapshot of each site (`placement`);
3. follows each site and building to any row that takes its place, and updates the violations and obligations that need
   no calculation, such as those of a demolished building;
4. marks as stale the buildings whose field may have changed, and enqueues a job for each tile of them and for each site
   whose zones may have changed. Those are the buildings in reach (`stale_buildings`), and a few beyond (`drift`).

The step after is `building_jobs` for a tile and `site_jobs` for a site, both run by `jobs`. The protocols that a change
bears on go to `protocol_jobs` first.

One worker routes at a time, and nothing else writes where sites and buildings are. That is why two new sites that were
committed together cannot miss each other.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import structlog
from sqlalchemy import Connection, Engine, Row, select

from exposure.assessment.coverage import MARGIN_M
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.circles import as_json
from registry_schema.database import array_of, repeatable_read, run
from registry_schema.models.work import BuildingState
from workers.compliance import clearances, obligations, operator_reports, status_history, violations
from workers.compliance.audit_log import ChangeContext
from workers.evidence import queue
from workers.identity import buildings, handover, sites
from workers.inputs.snapshots import SnapshotWriter
from workers.pipeline import drift, event_queue, incomputable_neighbours, parking, placement, stale_buildings
from workers.pipeline.event_queue import ClaimedEvents
from workers.pipeline.parking import KnownCrashes
from workers.pipeline.placement import Impact
from workers.runtime import log_context, time_limits

log = structlog.get_logger()

# A change of rules touches every site, so sites are loaded this many at a time.
_SITES_PER_CHUNK = 200


def route(engine: Engine) -> bool:
    """Routes the next change events, all of them or none. Says whether a backlog of events is left."""
    # Most calls find nothing to route, and need not hold up the other workers to learn it.
    with engine.connect() as connection:
        if not run(connection, "routing.any_unrouted").scalar():
            return False
    with repeatable_read(engine) as connection:
        # This waits for every transaction that holds the shared lock, and keeps out all that want it. It must come
        # before the first query, which fixes what this transaction sees, so that the last holder's writes are seen.
        run(connection, "routing.lock_exclusive")
        claimed = event_queue.claim(connection)
        if not (events := claimed.events):
            return claimed.are_some_left
        last_routing_died = run(connection, "parking.begin_routing").scalar_one()
        known_crashes = KnownCrashes(last_routing_died, parking.reported_crashes(connection, events))
        with log_context.of_history_entries(connection) as history_fields:
            impact = _route_events(connection, claimed, known_crashes)
        if priority_site_ids := claimed.priority_site_ids if impact.is_bulk else impact.site_ids:
            run(connection, "routing.prioritise_jobs", site_ids=array_of(priority_site_ids))
        run(connection, "parking.end_routing")
    fields = history_fields | log_context.of_events(event.id for event in events)
    log.info("routed", sites=len(impact.site_ids), buildings=len(impact.building_ids), **fields)
    return claimed.are_some_left


def _route_events(connection: Connection, claimed: ClaimedEvents, known_crashes: KnownCrashes) -> Impact:
    """Does steps 2 to 4 for the claimed events, and gives what they changed."""
    events, impact = claimed.events, Impact(claimed.is_part_of_backlog)
    rules, are_rules_new = _adopt_rules(connection)

    placement.place_coverage(connection, events, impact)
    site_ids = sorted(
        placement.sites_touched_by(connection, events, are_rules_new)
        | placement.place_buildings(connection, events, rules, impact)
        | placement.sites_naming_renamed_buildings(connection, events)
        | placement.place_terrain(connection, events, impact)
        | incomputable_neighbours.route_skipped_rows(
            connection, events, rules, are_rules_new, impact.incomputable_circles
        )
    )
    chunks = [site_ids[start : start + _SITES_PER_CHUNK] for start in range(0, len(site_ids), _SITES_PER_CHUNK)]
    for chunk in chunks:
        placement.place_sites(connection, chunk, rules, are_rules_new, impact, known_crashes)
        time_limits.note_progress()
    if are_rules_new:
        # Every building will be assessed again. These few ids serve only to tell whether that is bulk work.
        enough = event_queue.BULK_THRESHOLD + 1
        impact.building_ids.update(connection.scalars(select(BuildingState.building_id).limit(enough)))

    change_context = _change_context(connection, events, impact)
    succeeded_ids = _follow_identities(connection, events, impact, rules, change_context, everything=are_rules_new)
    chunks += [others] if (others := sorted(succeeded_ids.difference(site_ids))) else []
    _update_compliance(connection, events, chunks, impact, rules, change_context)
    _enqueue_protocols(connection, events, impact, succeeded_ids, change_context, everything=are_rules_new)
    _enqueue_jobs(connection, impact, change_context, everything=are_rules_new)
    drift.cover(connection, None if are_rules_new else impact.building_ids)
    if not are_rules_new:
        drift.add(connection, impact.versions, () if impact.is_bulk else impact.edits, change_context)
    # The last job of a site records its status in history. These sites may have no job to do so.
    if (unchanged := set(site_ids) - impact.site_ids) and len(unchanged) <= event_queue.BULK_THRESHOLD:
        status_history.record_if_quiet(connection, unchanged)
    return impact


def _adopt_rules(connection: Connection) -> tuple[RuleSet, bool]:
    """Makes the rule set in force the one that jobs work under. Gives it, and whether it or the engine is new."""
    rules, snapshot_writer = settings.rules_in_force(connection), SnapshotWriter()
    digest = snapshot_writer.add(rules.as_document())
    snapshot_writer.save(connection)
    return rules, run(connection, "routing.adopt_rules", rules=digest).rowcount > 0


def _change_context(connection: Connection, events: Sequence[Row[Any]], impact: Impact) -> ChangeContext:
    """When the routed changes began, and whether they are bulk work or a baseline.

    Sites are read from the live register, so their snapshots may hold changes whose events are not routed yet. Those
    events count here too.
    """
    unrouted = run(connection, "routing.unrouted_changes_seen", site_ids=array_of(impact.site_ids)).one()
    return ChangeContext(
        since=min(filter(None, (unrouted.since, *(event.happened_at for event in events)))),
        bulk=impact.is_bulk,
        baseline=unrouted.baseline and all(event.baseline for event in events if event.alters_field),
    )


def _follow_identities(
    connection: Connection,
    events: Sequence[Row[Any]],
    impact: Impact,
    rules: RuleSet,
    change_context: ChangeContext,
    everything: bool,
) -> set[int]:
    """Finds the rows that take the place of others, and passes on what those held. Gives the sites concerned.

    With `everything`, all of history is searched, as it must be after an upgrade from a version that did not.
    """
    buildings.record_outlines(connection, events)
    site_ids = {key for e in events if e.table_name == "antenna" for key in (e.site_id, e.former_site_id) if key}
    successions = [
        *sites.find_successions(connection, impact.site_ids if everything else site_ids),
        *buildings.find_successions(connection, impact.building_ids, None if everything else impact.removed_buildings),
    ]
    impact.succeeded_building_ids.update(each.former_id for each in successions if each.table_name == "building")
    run(connection, "violations.follow_renamings")
    return handover.follow(connection, successions, rules, change_context.bulk)


def _enqueue_protocols(
    connection: Connection,
    events: Sequence[Row[Any]],
    impact: Impact,
    succeeded_ids: set[int],
    change_context: ChangeContext,
    everything: bool,
) -> None:
    """Has the protocols judged again that these changes bear on. New limits bear on all."""
    is_more_known = any(event.table_name in ("terrain", "pattern", "wire_model") for event in events)
    protocol_ids = (
        None
        if everything
        else queue.touched(
            connection,
            site_ids=impact.site_ids | succeeded_ids,
            building_ids={*impact.building_ids, *impact.removed_buildings, *impact.succeeded_building_ids},
            succeeded_site_ids=succeeded_ids,
            building_circles=impact.building_circles,
            reaches=impact.all_reaches if is_more_known else (),
            since=change_context.since,
        )
    )
    if protocol_ids is None or protocol_ids:
        queue.enqueue(connection, protocol_ids, change_context)


def _update_compliance(
    connection: Connection,
    events: Sequence[Row[Any]],
    site_id_chunks: Sequence[list[int]],
    impact: Impact,
    rules: RuleSet,
    change_context: ChangeContext,
) -> None:
    """Makes the updates to violations, obligations and operators' reports that follow from the events alone."""
    if impact.removed_buildings:
        violations.resolve_at_removed_buildings(connection, impact.removed_buildings, rules, change_context)
        clearances.let_lapse(connection, impact.removed_buildings)
    latest_event_ids = {event.site_id: event.id for event in events}
    for chunk in site_id_chunks:
        obligations.refresh(
            connection, chunk, rules, bulk=change_context.bulk, event_ids=latest_event_ids, since=change_context.since
        )
        time_limits.note_progress()
    site_event_ids = [event.id for event in events if event.table_name == "site" and not event.baseline]
    handover.tell_new_operators(connection, site_event_ids, rules, change_context.bulk)
    antenna_event_ids = [event.id for event in events if event.table_name == "antenna" and not event.baseline]
    handover.leave_open_country(connection, antenna_event_ids)
    operator_reports.record(connection, antenna_event_ids, rules, change_context.bulk)


def _enqueue_jobs(connection: Connection, impact: Impact, change_context: ChangeContext, everything: bool) -> None:
    """Marks the affected buildings stale, enqueues the jobs for them and for the affected sites, and wakes workers."""
    building_ids, site_ids = set(impact.building_ids), set(impact.site_ids)
    if not everything:
        building_ids |= _buildings_affected(connection, impact, change_context.bulk)
        site_ids |= _sites_affected(connection, impact)
    if not building_ids and not site_ids:
        return
    # To these queries, null means every building.
    buildings, sites = None if everything else array_of(building_ids), array_of(site_ids)
    run(connection, "routing.mark_stale", ids=buildings)
    run(
        connection,
        "routing.enqueue_jobs",
        building_ids=buildings,
        site_ids=sites,
        changed_site_ids=array_of(impact.site_ids),
        **asdict(change_context),
    )
    run(connection, "routing.start_verdict_timers", site_ids=sites, since=change_context.since)
    run(connection, "routing.wake")


def _buildings_affected(connection: Connection, impact: Impact, is_bulk: bool) -> set[int]:
    """The buildings in reach of a change, but for those whose tolerance covers it. Bulk work takes all in reach."""
    building_ids = stale_buildings.find_stale(connection, impact.edits) if impact.edits and not is_bulk else set()
    if circles := impact.all_reaches if is_bulk else impact.reaches:
        building_ids.update(run(connection, "routing.buildings_in_circles", circles=as_json(circles)).scalars())
    return building_ids


def _sites_affected(connection: Connection, impact: Impact) -> set[int]:
    """The sites whose zones may lie where the field has changed, and those near any other change.

    That is a change of a building, of coverage, or of a place whose field is not known.
    """
    site_ids = set(impact.coverage_site_ids)
    if circles := impact.all_reaches:
        rows = run(connection, "routing.sites_near_circles", circles=as_json(circles), whole_reach=False)
        site_ids.update(rows.scalars())
    if circles := impact.incomputable_circles:
        rows = run(connection, "routing.sites_near_circles", circles=as_json(circles), whole_reach=True)
        site_ids.update(rows.scalars())
    if circles := {circle.widened(MARGIN_M) for circle in impact.building_circles}:
        site_ids.update(run(connection, "routing.sites_near_buildings", circles=as_json(circles)).scalars())
    return site_ids
