"""Claims owed work from PostgreSQL under a lease, does it, and stores it unless its inputs have changed meanwhile."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import structlog
from sqlalchemy import Connection, Engine, Row
from sqlalchemy.exc import DBAPIError

from registry_schema.database import is_passing, run
from workers import history, impact, leases, parking, trail, trials
from workers.building_jobs import TileJob
from workers.leases import LEASE
from workers.site_jobs import SiteJob
from workers.steps import Occasion

log = structlog.get_logger()

ATTEMPTS = 4
# Work that has run this long is taken as hung, and its process is ended.
_LONGEST_S = 1800
_OUTAGE_S = 60


class Work(Protocol):
    def compute(self) -> None: ...
    def store(self, connection: Connection, occasion: Occasion) -> None: ...


_LOADERS: dict[str, Callable[[Connection, int], Work]] = {"buildings": TileJob.load, "site": SiteJob.load}


def work(engine: Engine, seconds: float) -> None:
    """Works until nothing can be claimed or time is up. Routing comes first, so that a burst of edits is one job."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with _time_limit():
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
    def renew() -> None:
        with between_routings(engine) as connection:
            run(connection, "jobs.renew", id=job.id, lease=job.lease, duration=LEASE)

    try:
        with leases.renewed(renew):
            if job.attempts > 1 and not _passes_trial(engine, job):
                return
            with _time_limit():
                if (loaded := load(engine, job)) is not None:
                    loaded.compute()
                    finish(engine, job, loaded)
    except Exception as error:
        if is_passing(error):
            _give_back(engine, job)
            raise
        log.exception("job failed", kind=job.kind, key=job.key)
        _fail(engine, job, repr(error))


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
        with trail.of_steps(connection) as steps:
            done.store(connection, Occasion(owed.since, owed.bulk, owed.baseline))
    if steps:
        log.info("assessed", kind=job.kind, key=job.key, **steps)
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


def _passes_trial(engine: Engine, job: Row[Any]) -> bool:
    """The last attempt came to nothing, so this one is first made where a crash does no harm."""

    def rehearse(_: None) -> None:
        engine.dispose(close=False)
        try:
            if (loaded := load(engine, job)) is not None:
                loaded.compute()
        except DBAPIError as error:
            if not is_passing(error):
                raise

    [crash] = trials.each(rehearse, [None], _LONGEST_S)
    if crash is None:
        return True
    log.error("job failed", kind=job.kind, key=job.key, error=crash.reason)
    if parking.park_culprits(engine, job.area, _LONGEST_S):
        # Routing will take the culprit out of the job. A second culprit would still be found by a trial.
        with between_routings(engine) as connection:
            run(connection, "jobs.give_back", id=job.id, lease=job.lease)
    else:
        _fail(engine, job, crash.reason)
    return False


def _fail(engine: Engine, job: Row[Any], reason: str) -> None:
    with between_routings(engine) as connection:
        run(connection, "jobs.fail", id=job.id, lease=job.lease, error=reason[:500], attempts=ATTEMPTS)


def _give_back(engine: Engine, job: Row[Any]) -> None:
    """The database was at fault, so the attempt must not count. If the database stays down, the lease lapses."""
    deadline = time.monotonic() + _OUTAGE_S
    while time.monotonic() < deadline:
        with suppress(DBAPIError), between_routings(engine) as connection:
            run(connection, "jobs.give_back", id=job.id, lease=job.lease)
            return
        time.sleep(0.5)


@contextmanager
def _time_limit() -> Iterator[None]:
    """With no handler the alarm ends the process, even inside a library that never returns. Celery starts another."""
    signal.alarm(_LONGEST_S)
    try:
        yield
    finally:
        signal.alarm(0)
