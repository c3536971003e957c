"""Moves violations between their states, and keeps every step."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row

from exposure.model.errors import Incomputable
from exposure.regulations.rules import Limit, RuleSet
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from workers.compliance import audit_log
from workers.compliance.audit_log import ChangeContext, Step
from workers.compliance.causes import Causes
from workers.inputs.snapshots import SnapshotWriter


@dataclass(frozen=True)
class ViolationUpdate:
    """A violation as it is to be. With no `id` it is new; with no `turn` only its figures have changed."""

    site_id: int
    building_id: int
    state: str
    quotient: float
    share: float
    turn: str | None = None
    id: int | None = None
    building_code: str | None = None
    evidence: Json | None = None
    facts: Json = field(default_factory=dict)
    event_id: int | None = None


def open_at(connection: Connection, building_ids: Collection[int]) -> dict[tuple[int, int], ViolationUpdate]:
    """By building and site."""
    names = ("id", "site_id", "building_id", "building_code", "state", "quotient", "share", "evidence")
    rows = run(connection, "violations.open_at", building_ids=list(building_ids)).mappings()
    return {
        (row["building_id"], row["site_id"]): ViolationUpdate(**{name: row[name] for name in names}) for row in rows
    }


def basis(building_event_id: int, contributors: Collection[UUID], rules: RuleSet) -> Json:
    """What a clearance rests on. It lapses when this changes."""
    limits = SnapshotWriter().add(rules.model_dump(mode="json", include={"limits", "exceptions"}))
    return {"building_event_id": building_event_id, "sites": sorted(map(str, contributors)), "limits": str(limits)}


def storeys_over(held: Iterable[ViolationUpdate]) -> set[int | None]:
    """Those that were measured over the limit."""
    return {storey for move in held for storey in (move.evidence or {}).get("storeys", ())}


def reconcile(
    connection: Connection,
    building_ids: Collection[int],
    found: Sequence[ViolationUpdate],
    bases: Mapping[int, Json],
    rules: RuleSet,
    change_context: ChangeContext,
) -> None:
    """`found` is every violation now predicted at these buildings. A confirmed one outlasts any calculation."""
    before, moves = open_at(connection, building_ids), []
    for new in found:
        old = before.pop((new.building_id, new.site_id), None)
        if old is None:
            moves.append(replace(new, turn="predicted"))
        elif old.state == "cleared" and old.evidence != bases[new.building_id]:
            moves.append(replace(new, id=old.id, turn="lapsed"))
        elif old.state != "confirmed" and (old.quotient, old.share) != (new.quotient, new.share):
            moves.append(replace(old, quotient=new.quotient, share=new.share))
    moves += [replace(old, state="resolved", turn="resolved") for old in before.values() if old.state != "confirmed"]
    make(connection, moves, rules, change_context)


def drop(
    connection: Connection, gone: Mapping[int, Row[Any] | None], rules: RuleSet, change_context: ChangeContext
) -> None:
    """`gone` has each building's event. Demolition ends a confirmed violation; deleting a row does not."""
    moves = []
    for old in open_at(connection, gone).values():
        event = gone[old.building_id]
        if old.state != "confirmed" or (event and event.after):
            moves.append(replace(old, state="resolved", turn="resolved", event_id=event.id if event else None))
    make(connection, moves, rules, change_context)


def make(
    connection: Connection,
    moves: Sequence[ViolationUpdate],
    rules: RuleSet,
    change_context: ChangeContext | None = None,
) -> None:
    """Stores the moves. With an occasion, each step names the change that caused it."""
    if old := [vars(move) for move in moves if move.id]:
        run(connection, "violations.move", rows=to_json(old))
    ids = {}
    if new := [vars(move) for move in moves if not move.id]:
        ids = {(row.building_id, row.site_id): row.id for row in run(connection, "violations.open", rows=to_json(new))}
    if not (turns := [move for move in moves if move.turn]):
        return
    rows = run(connection, "violations.places", ids=list({move.building_id for move in turns})).mappings()
    places = {row["id"]: dict(row) for row in rows}
    limits, taken = _limits(connection, {move.site_id for move in turns}, rules), []
    resolved = [move.site_id for move in turns if move.state == "resolved"]
    blind = set(run(connection, "violations.incomputable", ids=resolved).scalars()) if resolved else set()
    causes = change_context and _causes(connection, turns, places.values(), change_context)
    for move in turns:
        place = places.get(move.building_id, {"building": move.building_code})
        facts = {name: place.get(name) for name in ("building", "address", "storey", "latitude", "longitude")}
        facts |= {"violation_id": move.id or ids[move.building_id, move.site_id], "rules": rules.name}
        if move.state != "resolved":
            facts |= {"quotient": move.quotient, "share": move.share}
        elif move.site_id in blind:
            facts["incomputable"] = True
        event_id = move.event_id
        if causes:
            site_ids = {move.site_id, *(place.get("site_ids") or ())}
            shape_id = event_id or place.get("event_id")
            if event := causes.of(site_ids, shape_id, move.site_id):
                facts["cause"], event_id = audit_log.cause_of(event, move.site_id), event.id
        facts |= audit_log.cited(*limits[move.site_id]) | move.facts
        taken.append(Step(move.site_id, f"violation.{move.turn}", facts, event_id))
    audit_log.record(connection, taken, bulk=bool(change_context and change_context.bulk))


def _causes(
    connection: Connection, turns: Sequence[ViolationUpdate], places: Collection[Json], change_context: ChangeContext
) -> Causes:
    site_ids = {move.site_id for move in turns}.union(*(place["site_ids"] or () for place in places))
    shape_ids = {move.event_id for move in turns} | {place["event_id"] for place in places}
    return Causes(connection, change_context.since, site_ids, shape_ids)


def _limits(connection: Connection, site_ids: Collection[int], rules: RuleSet) -> dict[int, list[Limit]]:
    limits = defaultdict(list)
    for row in run(connection, "compliance.bands", ids=list(site_ids)):
        with suppress(Incomputable):
            limits[row.site_id].append(rules.limit(row.frequency_mhz, row.service, row.rotating))
    return limits
