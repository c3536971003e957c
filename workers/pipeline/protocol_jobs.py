"""Protocol jobs: each judges a stored protocol again, and brings what rests on it up to date.

Routing enqueues one when the rule set changes, when a building that was measured changes, and when a site changes that
answers for a reading over the limit. The calendar enqueues one when a protocol's routine period runs out, and so
does a regulator's withdrawal of readings.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import Connection, Engine

from registry_schema.database import run
from workers.compliance.audit_log import ChangeContext
from workers.evidence import consequences, judging, judging_inputs, queue
from workers.evidence.judging import Verdict
from workers.evidence.judging_inputs import JudgingInputs
from workers.inputs.snapshots import routed_rules


@dataclass
class ProtocolJobs:
    """The jobs for some protocols, with their inputs by the protocol's id."""

    inputs: dict[int, JudgingInputs]
    verdicts: dict[int, Verdict] = field(default_factory=dict)

    @classmethod
    def load(cls, connection: Connection, protocol_ids: Sequence[int]) -> "ProtocolJobs":
        """Reads the protocols, and their surroundings as they were."""
        _, rules = routed_rules(connection)
        entries = judging_inputs.stored_entries(connection, protocol_ids)
        return cls({key: judging_inputs.load(connection, entry, rules) for key, entry in entries.items()})

    def compute(self) -> Iterator[int]:
        """Judges each protocol, and gives its id when it is done."""
        for protocol_id, inputs in self.inputs.items():
            self.verdicts[protocol_id] = judging.judge(inputs)
            yield protocol_id

    def store(self, connection: Connection, keys: Collection[int], change_context: ChangeContext) -> None:
        """Stores the verdicts on the protocols in `keys`, with all that follows. The caller holds the lock."""
        for key in sorted(keys):
            withdrawal = run(connection, "evidence.withdrawal_since", protocol_id=key, since=change_context.since)
            event_id, inputs, verdict = withdrawal.scalar(), self.inputs[key], self.verdicts[key]
            context = None if event_id else change_context
            if consequences.apply(connection, key, inputs, verdict, context, event_id).is_unfinished:
                queue.enqueue(connection, [key], change_context, pause=timedelta(seconds=5))


def enqueue_expired(engine: Engine) -> None:
    """Enqueues a job for each protocol whose routine period has run out, since it no longer clears a building."""
    with engine.begin() as connection:
        if run(connection, "evidence.any_expiring").scalar():
            consequences.lock(connection)
            for row in run(connection, "evidence.expire").all():
                queue.enqueue(connection, [row.protocol_id], ChangeContext(row.since))
