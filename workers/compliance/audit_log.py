"""Adds entries to a site's history, each with its notice, in the transaction that causes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from exposure.regulations.citations import Cited
from registry_schema.database import run, to_json
from workers.notifications.facts import Clause, Facts

_TO_BOTH = (
    *(f"violation.{transition}" for transition in ("predicted", "confirmed", "cleared", "lapsed", "resolved")),
    *(f"obligation.{transition}" for transition in ("opened", "nearly_due", "overdue")),
)
# The kinds of history entry that each role gets a notice of.
_AUDIENCES = {
    "to_operator": [*_TO_BOTH, "roof.restricted"],
    "to_regulator": [*_TO_BOTH, "antenna.power_changed", "antenna.dismantled", "succession.doubtful"],
}


@dataclass(frozen=True)
class HistoryEntry:
    """A new row of the table `step`. `kind` is such as `violation.predicted`; `event_id` is the change behind it."""

    site_id: int
    kind: str
    facts: Facts
    event_id: int | None = None


@dataclass(frozen=True)
class ChangeContext:
    """The changes that a piece of work follows from: those made from `since` on.

    With `bulk`, their notices go as a digest. With `baseline`, they all added installations that already existed.
    """

    since: datetime
    bulk: bool = False
    baseline: bool = False


def record(connection: Connection, entries: Sequence[HistoryEntry], bulk: bool = False) -> None:
    """Stores the entries, and a notice for each that an operator or the regulator must be told of."""
    if entries:
        run(connection, "history.record", rows=to_json([vars(entry) for entry in entries]), bulk=bulk, **_AUDIENCES)


def clauses_of(*rules: Cited) -> tuple[Clause, ...]:
    """The clauses that these values of a rule set cite, each once."""
    pairs = dict.fromkeys((rule.source, rule.standing) for rule in rules)
    return tuple(Clause(clause=source, standing=standing) for source, standing in pairs)
