"""Released functions for obligations, violations and history, which took and gave dicts where there are now types."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, select

from emfwatch_compat.adapters.json_results import returning_json
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna
from exposure.model.serialisation import as_json_value
from exposure.regulations.citations import Cited
from exposure.regulations.obligation_rules import ObligationRules
from exposure.regulations.rules import RuleSet
from registry_schema.models.base import Json
from registry_schema.models.compliance import Obligation
from registry_schema.records import is_among
from workers.compliance import approved_zones, audit_log, causes, history, obligation_reasons, obligations, violations
from workers.compliance.approved_zones import Boundaries, ZoneGrowth
from workers.compliance.audit_log import ChangeContext
from workers.compliance.site_changes import Change, PermitTerms, SiteFacts, edit_between, net_changes
from workers.compliance.violations import ClearanceBasis, Origin, ProtocolFacts, ViolationUpdate

basis = returning_json(violations.clearance_basis)
cause_of = returning_json(causes.cause_of)
history_of_site = returning_json(history.of_site)
owed = returning_json(obligations.required)
values = returning_json(edit_between)


def cited(*rules: Cited) -> Json:
    return {"clauses": as_json_value(audit_log.clauses_of(*rules))}


def stored_zones(connection: Connection, site_ids: Collection[int]) -> dict[int, tuple[Boundaries, Json | None]]:
    approvals = approved_zones.stored(connection, site_ids)
    return {site_id: (boundaries, as_json_value(growth)) for site_id, (boundaries, growth) in approvals.items()}


def outgrowth(approved: Boundaries, present: Boundaries, centre: Frame, duties: ObligationRules) -> Json | None:
    extent = approved_zones.outgrowth(approved, present, centre, duties)
    return extent._asdict() if extent else None


def grounds(connection: Connection, site_ids: Collection[int]) -> list[tuple[SiteFacts, list[Change]]]:
    return [
        (replace(site, permit=as_json_value(site.permit), growth=as_json_value(site.growth)), changes)
        for site, changes in obligations.facts_and_changes(connection, site_ids)
    ]


def reasons_for(site: SiteFacts, changes: Sequence[Change], duties: ObligationRules) -> Any:
    permit = PermitTerms.model_validate(site.permit) if site.permit else None
    growth = ZoneGrowth.model_validate(site.growth) if site.growth else None
    return as_json_value(obligation_reasons.reasons_for(replace(site, permit=permit, growth=growth), changes, duties))


@dataclass
class Drift:
    """A `NetChange` whose `since` is None if it does not matter. `paused` is no longer set."""

    row_id: int | None
    former: Antenna | None
    current: Antenna | None = None
    since: Change | None = None
    latest: Change | None = None
    paused: Change | None = None


def drifts(site_id: int, changes: Sequence[Change], matters: Callable[[Any], bool]) -> list[Drift]:
    site = SiteFacts(id=site_id, code="", services=())
    (nets, _), (_, first) = net_changes(site, changes, lambda _: True), net_changes(site, changes, matters)
    return [Drift(net.row_id, net.former, net.current, first if matters(net) else None, net.latest) for net in nets]


def stored_obligations(connection: Connection, site_ids: Collection[int] | None = None) -> dict[obligations.Key, Json]:
    query = select(Obligation).where(Obligation.closed_at.is_(None), is_among(Obligation.site_id, site_ids))
    return {(row["site_id"], row["kind"]): dict(row) for row in connection.execute(query).mappings()}


@dataclass(frozen=True)
class Move:
    """A `ViolationUpdate` with its evidence and its facts as dicts."""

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


def _move_of(update: ViolationUpdate | Move) -> Move:
    if isinstance(update, Move):
        return update
    members = as_json_value(update) | {"facts": update.facts.given_fields() if update.facts else {}}
    del members["role"]
    return Move(turn=members.pop("transition"), **members)


def _update_of(move: Move | ViolationUpdate) -> ViolationUpdate:
    if isinstance(move, ViolationUpdate):
        return move
    facts = ProtocolFacts.model_validate(move.facts) if move.facts else None
    members: Json = vars(move) | {"evidence": violations.load_evidence(move.evidence), "facts": facts}
    return ViolationUpdate(transition=members.pop("turn"), **members)


def open_at(connection: Connection, building_ids: Collection[int]) -> dict[tuple[int, int], Move]:
    return {key: _move_of(update) for key, update in violations.open_at(connection, building_ids).items()}


def storeys_over(held: Iterable[Move]) -> set[int | None]:
    return violations.storeys_over(map(_update_of, held))


def reconcile(
    connection: Connection,
    building_ids: Collection[int],
    found: Sequence[Move],
    bases: Mapping[int, Json],
    rules: RuleSet,
    change_context: ChangeContext,
) -> None:
    stored, wanted = violations.open_at(connection, building_ids), {}
    for new in map(_update_of, found):
        old = stored.get(key := (new.building_id, new.site_id))
        is_cleared = old and old.state == "cleared" and old.evidence == ClearanceBasis.model_validate(bases[key[0]])
        wanted[key] = replace(new, state="cleared", evidence=old.evidence) if old and is_cleared else new
    wanted |= {key: old for key, old in stored.items() if old.state == "confirmed"}
    violations.set_states(connection, building_ids, list(wanted.values()), rules, Origin(change_context), {})


def make(
    connection: Connection, moves: Sequence[Move], rules: RuleSet, change_context: ChangeContext | None = None
) -> None:
    violations.store(connection, list(map(_update_of, moves)), rules, change_context)
