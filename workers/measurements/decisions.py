"""A regulator's decisions about evidence and identity. Each is recorded with its reason, and stays in history."""

from typing import Any

from sqlalchemy import Connection, Row, insert, select

from exposure.model.errors import Refused, suggestion
from registry_schema import settings
from registry_schema.database import run
from registry_schema.models.compliance import Protocol
from registry_schema.models.evidence import Decision, Succession
from workers.compliance import obligations
from workers.evidence import consequences, judging_inputs, queue
from workers.evidence.judging_inputs import Entry
from workers.identity import handover


def find_protocol(connection: Connection, code: str, site_id: int | None = None, key: int | None = None) -> int:
    """The id of the protocol with this code, and this site or id if one is given. A refusal lists any choice."""
    rows = run(connection, "evidence.protocols_named", code=code, site_id=site_id).all()
    if not (rows := [row for row in rows if key in (None, row.id)]):
        hint = " of that site or id" if site_id or key else suggestion(code, connection.scalars(select(Protocol.code)))
        raise Refused(f"there is no protocol {code!r}{hint}")
    if len(standing := [row for row in rows if not row.is_withdrawn] or rows[-1:]) > 1:
        listed = (
            f"\n  --id {row.id}: of {row.subject} on {row.measured_on}, highest {row.quotient:.3g}" for row in standing
        )
        raise Refused(f"{len(standing)} protocols have the code {code}; choose one:{''.join(listed)}")
    return int(standing[0].id)


def withdraw(connection: Connection, protocol_id: int, reason: str, point: str | None = None) -> None:
    """Withdraws a protocol, or the readings at one of its points. A worker then undoes what rested on those."""
    entry = _entry(connection, protocol_id, reason)
    code, names = entry.protocol.code, {reading.point for reading in entry.protocol.readings}
    if point is not None and point not in names:
        raise Refused(f"protocol {code} has no point {point!r}{suggestion(point, names)}")
    if None in entry.withdrawn or point in entry.withdrawn:
        raise Refused(f"{f'point {point} of ' if point else ''}protocol {code} is withdrawn already")
    if names <= {point, *entry.withdrawn}:
        point = None
    run(connection, "routing.lock_shared")
    # The job's time is then no later than the decision's, by which the job finds it.
    queue.enqueue(connection, [protocol_id])
    _record(connection, entry.site_id, "withdrawn", reason, protocol_id=protocol_id, protocol=code, point=point)


def accept_explanation(connection: Connection, protocol_id: int, reason: str) -> None:
    """Accepts the explanation of a protocol's readings above their worst case, and so ends the duty to give one."""
    entry = _entry(connection, protocol_id, reason)
    consequences.lock(connection)
    if (site_id := run(connection, "evidence.site_to_explain", protocol_id=protocol_id).scalar()) is None:
        raise Refused(f"protocol {entry.protocol.code} has nothing left to explain")
    event_id = _record(connection, site_id, "explained", reason, protocol_id=protocol_id, protocol=entry.protocol.code)
    rules = settings.rules_in_force(connection)
    obligations.refresh(connection, [site_id], rules, met="explanation", event_ids={site_id: event_id})


def decide_succession(connection: Connection, succession_id: int, is_same: bool, reason: str) -> None:
    """Records that the two rows of a succession are the same site or building, or that they are not."""
    _require_regulator_and_reason(connection, reason)
    consequences.lock(connection)
    if (succession := connection.execute(select(Succession).filter_by(id=succession_id)).one_or_none()) is None:
        raise Refused(f"there is no match {succession_id}; `emfwatch successions` lists them")
    site_ids = set(run(connection, "identity.sites_concerned", ids=[succession_id]).scalars())
    is_of_sites, rules = succession.table_name == "site", settings.rules_in_force(connection)
    site_id = succession.present_id if is_of_sites else None
    event_id = _record(connection, site_id, "same" if is_same else "different", reason, succession_id=succession_id)
    site_ids |= handover.follow(connection, [succession], rules) if is_same else set()
    obligations.refresh(connection, site_ids, rules, event_ids=dict.fromkeys(site_ids, event_id))
    _judge_again(connection, succession, site_ids)


def _judge_again(connection: Connection, succession: Row[Any], site_ids: set[int]) -> None:
    """Has the workers pass the evidence on to the right rows."""
    building_ids = [succession.former_id, succession.present_id] if succession.table_name == "building" else []
    ids = queue.touched(connection, site_ids=site_ids, succeeded_site_ids=site_ids, building_ids=building_ids)
    queue.enqueue(connection, ids)


def _entry(connection: Connection, protocol_id: int, reason: str) -> Entry:
    _require_regulator_and_reason(connection, reason)
    if (entry := judging_inputs.stored_entries(connection, [protocol_id]).get(protocol_id)) is None:
        raise Refused(f"there is no protocol with the id {protocol_id}")
    return entry


def _require_regulator_and_reason(connection: Connection, reason: str) -> None:
    if not settings.is_regulator(connection):
        raise Refused("this decision is for regulators: this database role may not set the rules")
    if not reason.strip():
        raise Refused("the decision needs a reason, which is kept in history")


def _record(connection: Connection, site_id: int | None, kind: str, reason: str, **subject: int | str | None) -> int:
    """Stores a decision, and gives the id of its change event."""
    statement = insert(Decision).values(site_id=site_id, kind=kind, reason=reason.strip(), **subject)
    row_id = connection.execute(statement.returning(Decision.id)).scalar_one()
    return int(run(connection, "evidence.own_event", table_name="decision", row_id=row_id).scalar_one())
