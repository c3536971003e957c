"""Claims owed work from PostgreSQL under a lease, does it, and stores it unless its inputs have changed meanwhile."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, Protocol

import structlog
from sqlalchemy import Connection, Engine, Row
from sqlalchemy.exc import OperationalError

from registry_schema.database import run
from workers import history, impact
from workers.building_jobs import TileJob
from workers.site_jobs import SiteJob
from workers.steps import Occasion

log = structlog.get_logger()

ATTEMPTS = 4
LEASE = timedelta(seconds=15)
# A job that has run this long is taken as hung, and its lease is left to lapse.
_LONGEST_S = 1800


class Work(Protocol):
    def compute(self) -> None: ...
    def store(self, connection: Connection, occasion: Occasion) -> None: ...


_LOADERS: dict[str, Callable[[Connection, int], Work]] = {"buildings": TileJob.load, "site": SiteJob.load}


def work(engine: Engine, seconds: float) -> None:
    """Works until nothing can be claimed or time is up. Routing comes first, so that a burst of edits is one job."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if impact.route(engine) == impact.EVENTS_AT_ONCE:
            continue
        if (job := claim(engine)) is None:
            return
        perform(engine, job)


@contextmanager
def between_routings(engine: Engine) -> Iterator[Connection]:
    """A transaction during which no site or building is routed."""
    with engine.begin() as connection:
        run(connection, "routing.lock_shared")
        yield connection


def claim(engine: Engine) -> Row[Any] | None:
    # The attempt is committed before the work starts, so that it counts even if the process dies.
    with between_routings(engine) as connection:
        return run(connection, "jobs.claim", lease=LEASE, attempts=ATTEMPTS).one_or_none()


def perform(engine: Engine, job: Row[Any]) -> None:
    try:
        with _renewing(engine, job):
            if (loaded := load(engine, job)) is not None:
                loaded.compute()
                finish(engine, job, loaded)
    except OperationalError:
        # The database is at fault, not the job. The lease lapses and the job is taken up again.
        raise
    except Exception as error:
        log.exception("job failed", kind=job.kind, key=job.key)
        with between_routings(engine) as connection:
            run(connection, "jobs.fail", id=job.id, lease=job.lease, error=repr(error)[:500], attempts=ATTEMPTS)


def load(engine: Engine, job: Row[Any]) -> Work | None:
    with between_routings(engine) as connection:
        is_owed = run(connection, "jobs.is_held", id=job.id, lease=job.lease).scalar()
        return _LOADERS[job.kind](connection, job.key) if is_owed else None


def finish(engine: Engine, job: Row[Any], done: Work) -> None:
    with between_routings(engine) as connection:
        owed = run(connection, "jobs.finish", id=job.id, lease=job.lease, revision=job.revision).one_or_none()
        if owed is None:
            run(connection, "jobs.release", id=job.id, lease=job.lease)
            return
        done.store(connection, Occasion(owed.since, owed.bulk, owed.baseline))
    # Only after the commit: two workers that finish a site's last two jobs together would each see the other's as owed.
    with between_routings(engine) as connection:
        site_id = job.key if job.kind == "site" else None
        settled = sorted(run(connection, "jobs.stop_clocks", area=job.area, site_id=site_id))
        for site in settled:
            run(connection, "jobs.count_verdict", seconds=site.seconds)
        is_bulk_done = owed.bulk and not run(connection, "jobs.any_owed").scalar()
    if is_bulk_done:
        with engine.begin() as connection:
            history.note_statuses(connection)
    elif settled and not owed.bulk:
        with engine.begin() as connection:
            history.note_statuses_if_quiet(connection, [site.site_id for site in settled])


def park_abandoned(engine: Engine) -> None:
    with between_routings(engine) as connection:
        for job in run(connection, "jobs.park_abandoned", attempts=ATTEMPTS):
            log.error("job parked", kind=job.kind, key=job.key)


def retry_parked(engine: Engine) -> int:
    with between_routings(engine) as connection:
        run(connection, "routing.wake")
        return run(connection, "jobs.retry_parked").rowcount


@contextmanager
def _renewing(engine: Engine, job: Row[Any]) -> Iterator[None]:
    done, deadline = threading.Event(), time.monotonic() + _LONGEST_S

    def renew() -> None:
        while not done.wait(LEASE.total_seconds() / 4) and time.monotonic() < deadline:
            try:
                with between_routings(engine) as connection:
                    run(connection, "jobs.renew", id=job.id, lease=job.lease, duration=LEASE)
            except OperationalError as error:
                log.warning("lease not renewed", error=str(error.orig))

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        done.set()
