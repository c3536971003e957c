"""What results rest on, and whether they are current: the rule set in force, and the changes not yet assessed."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from registry_schema.database import run


@dataclass(frozen=True)
class RulesInForce:
    """The name and title of the rule set in force, and the time zone in which the registry counts days."""

    name: str
    title: str
    time_zone: str


@dataclass(frozen=True)
class Backlog:
    """The change events that wait to be routed and the jobs that wait to be done, at the database's time `now`.

    `since` is when the oldest of them began to wait, and None if every change is assessed. `parked` jobs and
    `parked_sites` have been given up, and do not count as waiting.
    """

    events: int
    jobs: int
    parked: int
    running: int
    since: datetime | None
    parked_sites: int
    now: datetime


def rules_in_force(connection: Connection) -> RulesInForce:
    """What a heading says of the rule set in force. The rule set itself is not loaded."""
    return RulesInForce(**run(connection, "services.rules").mappings().one())


def backlog(connection: Connection) -> Backlog:
    """The work that the workers have still to do."""
    return Backlog(**run(connection, "jobs.backlog").mappings().one())


def is_pending(connection: Connection, site_id: int) -> bool:
    """Whether a change that touches the site is not assessed yet. Its status hides that if it has a violation."""
    return bool(run(connection, "compliance.is_pending", ids=[site_id]).scalar())


def site_version(connection: Connection, site_id: int) -> str:
    """A digest that changes whenever anything on the site's page does."""
    return str(run(connection, "services.site_version", site_id=site_id).scalar_one())
