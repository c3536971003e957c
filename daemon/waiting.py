"""Lets a command wait until the workers have assessed the changes that it depends on."""

import math
import time
from collections.abc import Callable, Collection
from typing import Any

from sqlalchemy import Engine, Row, select

from exposure.model.errors import Refused
from registry_schema.database import run
from registry_schema.models.register import Site

CATCH_UP_S = 20.0


def wait_until_assessed(
    engine: Engine, timeout_s: float | None, progress: Callable[[Row[Any]], None] | None = None
) -> Row[Any]:
    """Waits until all that was committed before the call is assessed, whatever has come since.

    Gives the last row of the query `jobs.backlog`, and passes each earlier one to `progress`. Parked work is not waited
    for. Running out of `timeout_s` is a refusal.
    """
    started, called_at = time.monotonic(), None
    while True:
        query_started = time.monotonic()
        with engine.connect() as connection:
            backlog = run(connection, "jobs.backlog").one()
        called_at = called_at or backlog.now
        if backlog.since is None or backlog.since > called_at:
            return backlog
        waited_s = time.monotonic() - started
        if waited_s >= (math.inf if timeout_s is None else timeout_s):
            idle = "" if backlog.running else "; no worker is at work, so check that a daemon and a worker are running"
            raise Refused(f"timed out with {backlog.events} changes and {backlog.jobs} jobs in the backlog{idle}")
        if progress:
            progress(backlog)
        # Counting a long backlog must not take much from the workers.
        time.sleep(max(min(0.02 + waited_s / 20, 0.25), min(20 * (time.monotonic() - query_started), 5)))


def catch_up(engine: Engine, site_codes: Collection[str]) -> None:
    """Waits until no change that touches these sites is pending, or else for `CATCH_UP_S`. It never refuses."""
    deadline = time.monotonic() + CATCH_UP_S
    while time.monotonic() < deadline:
        with engine.connect() as connection:
            ids = connection.scalars(select(Site.id).where(Site.code.in_(site_codes))).all()
            if not run(connection, "compliance.is_pending", ids=ids).scalar():
                return
        time.sleep(0.1)
