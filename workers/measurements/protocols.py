"""Takes in a measurement protocol: judges it, stores it whether or not it is valid, and applies what it proves.

`workers.evidence` does the judging, and `answers` says what the protocol did and what is still owed.
"""

from collections.abc import Iterable
from dataclasses import MISSING, asdict, dataclass, field, fields, replace

from sqlalchemy import Connection, insert, select, update

from exposure.measurement.evaluation import PointResult
from exposure.measurement.readings import Protocol, Reading
from exposure.model.errors import Refused, suggestion
from registry_schema import settings
from registry_schema.database import run, to_json
from registry_schema.models import compliance, register
from registry_schema.models.base import Json
from registry_schema.models.evidence import ProtocolVerdict
from workers.compliance import status_history
from workers.evidence import consequences, judging, judging_inputs, queue
from workers.evidence.judging import Verdict
from workers.evidence.judging_inputs import Entry, JudgingInputs
from workers.inputs.snapshots import SnapshotWriter
from workers.measurements import answers

_FIELDS = fields(Reading)
# The fields that the first release did not have, with their defaults. A digest leaves those out, so that a file which
# that release stored is still known.
_LATER_DEFAULTS = {f.name: f.default for f in _FIELDS[[f.name for f in _FIELDS].index("values_below") :]}


@dataclass
class Judgement:
    """The verdict on a protocol, which is valid if it has no `faults`.

    `remarks` say what the protocol did to violations and obligations, or why it could not. `owed` has the places that
    must still be read. `is_new` is false if the same protocol was on file already, and then nothing was stored.
    """

    protocol: Protocol
    results: list[PointResult] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    is_new: bool = True
    owed: list[str] = field(default_factory=list)

    @property
    def quotient(self) -> float:
        """The highest quotient measured at any point."""
        return max((result.quotient for result in self.results), default=0)


def submit(connection: Connection, protocol: Protocol) -> Judgement:
    """Judges a protocol, stores it, and updates the violations and obligations that it bears on.

    A protocol that is on file already changes nothing, unless it was dated in the future and its time has come. One
    that names a site or building that the register has never had is refused.
    """
    return submit_all(connection, [protocol])[0]


def submit_all(connection: Connection, protocols: Iterable[Protocol]) -> list[Judgement]:
    """Submits several protocols, oldest first. All are judged before the lock is taken that would hold up routing."""
    if not settings.is_regulator(connection):
        raise Refused("protocols are accepted by regulators: this database role may not set the rules")
    routed_before = run(connection, "evidence.routing_state").one()
    in_order = [(each, _digest_of(each)) for each in sorted(protocols, key=lambda protocol: protocol.measured_on)]
    judged = [None if _is_on_file(connection, each, digest) else _judge(connection, each) for each, digest in in_order]
    consequences.lock(connection)
    is_settled = routed_before.is_all_routed and run(connection, "evidence.routing_state").one() == routed_before
    # Another import may have stored the same protocol meanwhile.
    return [
        _enter(connection, *each, digest, is_settled)
        if each and not _is_on_file(connection, protocol, digest)
        else Judgement(protocol, is_new=False)
        for (protocol, digest), each in zip(in_order, judged, strict=True)
    ]


def _is_on_file(connection: Connection, protocol: Protocol, digest: str) -> bool:
    earliest = judging.earliest_entry(protocol, settings.time_zone(connection))
    return bool(run(connection, "evidence.is_on_file", digest=digest, earliest=earliest).scalar())


def _judge(connection: Connection, protocol: Protocol) -> tuple[JudgingInputs, Verdict]:
    site_id, moment = _site_id(connection, protocol), run(connection, "evidence.next_entry").one()
    entry = Entry(protocol, site_id, moment.event_id, moment.now, _building_ids(connection, protocol))
    inputs = judging_inputs.load(connection, entry, settings.rules_in_force(connection))
    return inputs, judging.judge(inputs)


def _enter(connection: Connection, inputs: JudgingInputs, verdict: Verdict, digest: str, is_settled: bool) -> Judgement:
    """Stores a protocol with all that follows. `is_settled` says that no change was waiting while it was judged."""
    protocol, site_id = inputs.entry.protocol, inputs.entry.site_id
    protocol_id, event_id = _store(connection, inputs.entry, verdict, digest)
    followed = consequences.apply(connection, protocol_id, inputs, verdict, event_id=event_id)
    judgement = Judgement(protocol, verdict.results, verdict.faults, list(verdict.remarks))
    of_protocol = update(ProtocolVerdict).filter_by(protocol_id=protocol_id)
    if site_id is not None:
        is_log = any(reading.from_log for reading in protocol.readings)
        answer = answers.of_protocol(connection, protocol_id, site_id, followed, inputs.rules, is_log)
        connection.execute(of_protocol.values(outcome=answer.remarks))
        judgement = replace(judgement, remarks=[*verdict.remarks, *answer.remarks], owed=answer.owed)
        status_history.record_if_quiet(connection, followed.site_ids)
    if not is_settled:
        # A site or a building that is not routed yet cannot be found by its place, so a worker judges it once more.
        connection.execute(of_protocol.values(plan=None))
    if not is_settled or followed.is_unfinished:
        queue.enqueue(connection, [protocol_id])
    return judgement


def _site_id(connection: Connection, protocol: Protocol) -> int | None:
    """The id of the site that has the protocol's code, or last had it. None for a handset."""
    if protocol.site is None:
        return None
    site_id: int | None = connection.scalar(select(register.Site.id).filter_by(code=protocol.site))
    if (site_id := site_id or run(connection, "history.last_site_named", code=protocol.site).scalar()) is None:
        hint = suggestion(protocol.site, connection.scalars(select(register.Site.code)))
        raise Refused(f"protocol {protocol.code}: there is no site {protocol.site!r}{hint}")
    return site_id


def _building_ids(connection: Connection, protocol: Protocol) -> dict[str, int]:
    """The id of the building that has each code in the protocol, or last had it."""
    ids = {}
    for code in dict.fromkeys(reading.building for reading in protocol.readings if reading.building):
        key = connection.scalar(select(register.Building.id).filter_by(code=code))
        if (key := key or run(connection, "evidence.last_building_named", code=code).scalar()) is None:
            hint = suggestion(code, connection.scalars(select(register.Building.code)))
            raise Refused(f"protocol {protocol.code}: there is no building {code!r}{hint}")
        ids[code] = key
    return ids


def _stated(reading: Reading) -> Json:
    return {name: v for name, v in asdict(reading).items() if v != _LATER_DEFAULTS.get(name, MISSING)}


def _digest_of(protocol: Protocol) -> str:
    content = asdict(protocol) | {"readings": list(map(_stated, protocol.readings))}
    return str(SnapshotWriter().add({"protocol": to_json(content)}))


def _store(connection: Connection, entry: Entry, verdict: Verdict, digest: str) -> tuple[int, int]:
    """Inserts the protocol with its first verdict. Gives its id, and that of the change event which a trigger adds."""
    protocol, columns = entry.protocol, consequences.verdict_columns(verdict)
    readings = [{name: v for name, v in _stated(reading).items() if v is not None} for reading in protocol.readings]
    statement = insert(compliance.Protocol).values(
        code=protocol.code,
        site_id=entry.site_id,
        handset=protocol.handset,
        measured_on=protocol.measured_on,
        digest=digest,
        readings=readings,
        **columns,
    )
    protocol_id = connection.execute(statement.returning(compliance.Protocol.id)).scalar_one()
    event_id = run(connection, "evidence.own_event", table_name="protocol", row_id=protocol_id).scalar_one()
    fixed = {"event_id": event_id, "entered_at": entry.entered_at, "building_ids": dict(entry.building_ids)}
    connection.execute(insert(ProtocolVerdict).values(protocol_id=protocol_id, **fixed, **columns))
    return protocol_id, event_id
