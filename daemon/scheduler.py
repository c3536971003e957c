"""The daemon's sweeps: periodic checks for whatever no change event announces.

They wake workers for queued work, park abandoned jobs, notice deadlines that are near or past, and record statuses in
history. Each reads its state from the database, so a late or missed run loses nothing.
"""

from collections.abc import Callable
from datetime import UTC, datetime

import structlog
from apscheduler.schedulers.background import BackgroundScheduler
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from daemon.relay import Relay
from workers.compliance import obligations, status_history
from workers.pipeline import jobs

log = structlog.get_logger()


def start(engine: Engine, relay: Relay) -> BackgroundScheduler:
    """Starts the sweeps on background threads, each with a first run at once, and gives their scheduler."""

    def record_deadlines() -> None:
        are_more = True
        while are_more:
            with engine.begin() as connection:
                are_more = obligations.record_deadlines(connection)

    scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})
    sweeps = (
        ("backlog", 1, relay.wake),
        ("abandoned jobs", 5, lambda: jobs.park_abandoned(engine)),
        ("deadlines", 60, record_deadlines),
        ("statuses", 60, lambda: status_history.record_all(engine)),
    )
    for name, seconds, sweep in sweeps:
        scheduler.add_job(
            _run_sweep, "interval", [name, sweep], name=name, seconds=seconds, next_run_time=datetime.now(UTC)
        )
    scheduler.start()
    return scheduler


def _run_sweep(name: str, sweep: Callable[[], None]) -> None:
    """Runs one sweep. If the database is down, that is logged and left for the next run."""
    try:
        sweep()
    except OperationalError as error:
        log.warning("database unavailable", sweep=name, error=str(error.orig))
