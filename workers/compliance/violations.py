"""Moves violations between their states, and records each transition in the site's history.

A violation is one site's part in an excess at one building. A calculation makes it `predicted`, and a reading over
the limit makes it `confirmed`. It is `cleared` while readings show the building within the limit and the calculation
does not, and `resolved` once it has ended.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Connection, Row, select

from exposure.antennas.bands import at_strictest
from exposure.model.errors import Incomputable
from exposure.model.roles import Role
from exposure.regulations.rules import RuleSet
from exposure.reporting.doubt_lists import doubts_from_json
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from registry_schema.models.register import Site
from registry_schema.records import antenna_of, is_among
from workers.compliance import audit_log
from workers.compliance.audit_log import ChangeContext, HistoryEntry
from workers.compliance.causes import Causes, cause_of
from workers.inputs.snapshots import SnapshotWriter
from workers.notifications.facts import Clause, SparseModel, ViolationFacts


class ClearanceBasis(SparseModel):
    """The evidence of a cleared violation. The clearance lapses when any of it changes.

    It names the building's version, and has the digests of the contributing `sites` and of the `limits`.
    """

    building_event_id: int
    sites: tuple[str, ...]
    limits: str


class MeasuredExcess(SparseModel):
    """The evidence of a confirmed violation: the latest day, and all storeys and bands, with readings over the limit.

    A storey of None stands for a reading that named no storey. `role` is the site's stronger one in those readings.
    """

    measured_on: date
    storeys: tuple[int | None, ...] = ()
    frequencies_mhz: tuple[float, ...] = ()
    role: Role = "main_cause"


class ProtocolFacts(SparseModel):
    """What a protocol adds to a violation's history entry. A `storey` that is given replaces the calculated one."""

    protocol: str
    measured_on: date
    storey: int | None = None
    measured_quotient: float | None = None
    predicted_quotient: float | None = None
    withdrawn: bool = False


@dataclass(frozen=True)
class ViolationUpdate:
    """A violation as it is to be stored. With no `id` it is new.

    `transition` names its history entry: a state, or `lapsed`. With none, only its figures have changed.
    """

    site_id: int
    building_id: int
    state: str
    quotient: float
    share: float
    transition: str | None = None
    id: int | None = None
    building_code: str | None = None
    evidence: ClearanceBasis | MeasuredExcess | None = None
    facts: ProtocolFacts | None = None
    event_id: int | None = None
    role: Role = "main_cause"


@dataclass(frozen=True)
class Origin:
    """What calls for violations to change: changes of the register, or else the event of a protocol or a decision.

    `withdrawal` names the protocol, if that decision withdraws readings.
    """

    change_context: ChangeContext | None = None
    event_id: int | None = None
    withdrawal: ProtocolFacts | None = None


class _Place(NamedTuple):
    """A building with its calculated worst point, the sites that reach it, and the event of its assessed version."""

    building: str | None
    address: str | None = None
    storey: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    site_ids: Sequence[int] | None = None
    event_id: int | None = None
    worst_case: float | None = None
    doubts: Sequence[Json] = ()
    is_open_place: bool = False


def open_at(connection: Connection, building_ids: Collection[int]) -> dict[tuple[int, int], ViolationUpdate]:
    """The open violations at these buildings, cleared ones included, by the building's id and the site's."""
    rows = run(connection, "violations.open_at", building_ids=list(building_ids))
    return {(row.building_id, row.site_id): _update_of(row) for row in rows}


def _update_of(row: Row[Any]) -> ViolationUpdate:
    return ViolationUpdate(
        row.site_id,
        row.building_id,
        row.state,
        row.quotient,
        row.share,
        id=row.id,
        building_code=row.building_code,
        evidence=load_evidence(row.evidence),
        role=row.role,
    )


def load_evidence(stored: Json | None) -> ClearanceBasis | MeasuredExcess | None:
    """A violation's evidence, from its stored JSON."""
    if not stored:
        return None
    return ClearanceBasis.model_validate(stored) if "limits" in stored else MeasuredExcess.model_validate(stored)


def clearance_basis(building_event_id: int, contributors: Collection[UUID], rules: RuleSet) -> ClearanceBasis:
    """What a clearance made now would rest on. `contributors` are the digests of the contributing sites' equipment."""
    sites = tuple(sorted(map(str, contributors)))
    return ClearanceBasis(building_event_id=building_event_id, sites=sites, limits=limits_digest(rules))


def limits_digest(rules: RuleSet) -> str:
    """The digest of the part of a rule set by which readings are judged."""
    return str(SnapshotWriter().add(rules.model_dump(mode="json", include={"limits", "exceptions"})))


def measured_excesses(violations: Iterable[ViolationUpdate]) -> list[MeasuredExcess]:
    """The evidence of those violations that a measurement has confirmed."""
    return [violation.evidence for violation in violations if isinstance(violation.evidence, MeasuredExcess)]


def storeys_over(violations: Iterable[ViolationUpdate]) -> set[int | None]:
    """The storeys on which these violations were measured over the limit."""
    return {storey for excess in measured_excesses(violations) for storey in excess.storeys}


def stronger_role(*roles: Role | None) -> Role:
    """The strongest of some roles. None stands for no role."""
    return "main_cause" if "main_cause" in roles else "contributor"


def set_states(
    connection: Connection,
    building_ids: Collection[int],
    wanted: Sequence[ViolationUpdate],
    rules: RuleSet,
    origin: Origin,
    answers: Mapping[int, ProtocolFacts],
) -> None:
    """Makes `wanted` the open violations at these buildings, and resolves any others there.

    `answers` has, by building, the readings that have answered an excess.
    """
    unmatched, updates = open_at(connection, building_ids), []
    for new in wanted:
        old = unmatched.pop((new.building_id, new.site_id), None)
        if (transition := _transition(old, new)) or (old and _figures(old) != _figures(new)):
            updates.append(replace(new, id=old.id if old else None, transition=transition, event_id=origin.event_id))
    for old in unmatched.values():
        facts = (origin.withdrawal or answers.get(old.building_id)) if old.state == "confirmed" else None
        updates.append(replace(old, state="resolved", transition="resolved", facts=facts, event_id=origin.event_id))
    store(connection, updates, rules, origin.change_context)


def _transition(old: ViolationUpdate | None, new: ViolationUpdate) -> str | None:
    """The name of the history entry for going from one to the other, if there is one. A higher reading is told anew."""
    if old is None or old.state != new.state:
        return "lapsed" if old and (old.state, new.state) == ("cleared", "predicted") else new.state
    return "confirmed" if new.state == "confirmed" and new.quotient > old.quotient * (1 + 1e-9) else None


def _figures(violation: ViolationUpdate) -> tuple[object, ...]:
    return violation.quotient, violation.share, violation.role, violation.evidence


def announce(
    connection: Connection,
    violation_ids: Collection[int],
    rules: RuleSet,
    bulk: bool,
    event_ids: Mapping[int, int] | None = None,
) -> None:
    """Gives notice again of these violations, whose sites have changed hands. `event_ids` has that change, by site."""
    rows = run(connection, "violations.with_ids", ids=list(violation_ids)) if violation_ids else ()
    if updates := [
        replace(_update_of(row), transition=row.state, event_id=(event_ids or {}).get(row.site_id)) for row in rows
    ]:
        audit_log.record(connection, _history_entries(connection, updates, {}, rules, None), bulk)


def resolve_at_removed_buildings(
    connection: Connection, removals: Mapping[int, Row[Any] | None], rules: RuleSet, change_context: ChangeContext
) -> None:
    """Resolves the violations at buildings that have gone. `removals` has each building's event, by its id.

    A confirmed one is left to its protocol's job, since only a demolition that a regulator records can end it.
    """
    updates = []
    for old in open_at(connection, removals).values():
        event = removals[old.building_id]
        if old.state != "confirmed":
            updates.append(replace(old, state="resolved", transition="resolved", event_id=event.id if event else None))
    store(connection, updates, rules, change_context)


def store(
    connection: Connection,
    updates: Sequence[ViolationUpdate],
    rules: RuleSet,
    change_context: ChangeContext | None = None,
) -> None:
    """Stores the updates, and a history entry for each transition. With a `change_context`, each names its cause."""
    if existing := [vars(update) for update in updates if update.id]:
        run(connection, "violations.update", rows=to_json(existing))
    new_ids = {}
    if new := [vars(update) for update in updates if not update.id]:
        inserted = run(connection, "violations.insert", rows=to_json(new))
        new_ids = {(row.building_id, row.site_id): row.id for row in inserted}
    if transitions := [update for update in updates if update.transition]:
        entries = _history_entries(connection, transitions, new_ids, rules, change_context)
        audit_log.record(connection, entries, bulk=bool(change_context and change_context.bulk))


def _history_entries(
    connection: Connection,
    updates: Sequence[ViolationUpdate],
    new_ids: Mapping[tuple[int, int], int],
    rules: RuleSet,
    change_context: ChangeContext | None,
) -> list[HistoryEntry]:
    """The entry for each transition. `new_ids` has the ids of new violations, by the building's id and the site's."""
    rows = run(connection, "violations.places", ids=list({update.building_id for update in updates}))
    places = {row.id: _Place._make(row[1:]) for row in rows}
    clauses = _clauses_of_limits(connection, {update.site_id for update in updates}, rules)
    incomputable = _incomputable_among(connection, [update.site_id for update in updates if update.state == "resolved"])
    causes = change_context and _causes(connection, updates, places.values(), change_context)
    site_codes = dict(connection.execute(select(Site.id, Site.code).where(is_among(Site.id, list(clauses)))).all())
    entries = []
    for update in updates:
        place = places[update.building_id]
        facts = ViolationFacts(
            violation_id=update.id or new_ids[update.building_id, update.site_id],
            building=place.building,
            address=place.address,
            storey=place.storey,
            latitude=place.latitude,
            longitude=place.longitude,
            rules=rules.name,
            clauses=clauses[update.site_id],
        )
        if place.is_open_place:
            facts = facts.with_fields(is_open_place=True)
        if update.state != "resolved":
            facts = facts.with_fields(quotient=update.quotient, share=update.share, role=update.role)
        elif update.site_id in incomputable:
            facts = facts.with_fields(incomputable=True)
        if update.state == "predicted" and place.worst_case is not None:
            # The operator reads this too, so it has no doubt about any other site.
            own = (doubt for doubt in place.doubts if doubt["site"] in (None, site_codes.get(update.site_id)))
            facts = facts.with_fields(worst_case=place.worst_case, doubts=doubts_from_json(own))
        event_id, site_ids = update.event_id, {update.site_id, *(place.site_ids or ())}
        if causes and (event := causes.of(site_ids, event_id or place.event_id, update.site_id)):
            facts, event_id = facts.with_fields(cause=cause_of(event, update.site_id)), event.id
        if update.facts:
            facts = facts.with_fields(**update.facts.given_fields())
        entries.append(HistoryEntry(update.site_id, f"violation.{update.transition}", facts, event_id))
    return entries


def _causes(
    connection: Connection,
    updates: Sequence[ViolationUpdate],
    places: Collection[_Place],
    change_context: ChangeContext,
) -> Causes:
    """The changes to these buildings, and to any site that reaches one of them."""
    site_ids = {update.site_id for update in updates}.union(*(place.site_ids or () for place in places))
    building_event_ids = {update.event_id for update in updates} | {place.event_id for place in places}
    return Causes(connection, change_context.since, site_ids, building_event_ids)


def _incomputable_among(connection: Connection, site_ids: list[int]) -> set[int]:
    return set(run(connection, "violations.incomputable_sites", ids=site_ids).scalars()) if site_ids else set()


def _clauses_of_limits(
    connection: Connection, site_ids: Collection[int], rules: RuleSet
) -> dict[int, tuple[Clause, ...]]:
    """By site id, the clauses of the limits for its bands on the air. A band that has no limit is left out."""
    limits = defaultdict(list)
    for row in run(connection, "compliance.bands", ids=list(site_ids)).mappings():
        antenna = at_strictest(antenna_of(row), rules)
        with suppress(Incomputable):
            limits[row["site_id"]].append(rules.limit(antenna.frequency_mhz, antenna.service, antenna.rotating))
    return {site_id: audit_log.clauses_of(*limits[site_id]) for site_id in site_ids}
