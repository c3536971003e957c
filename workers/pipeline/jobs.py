"""Claims owed work from PostgreSQL under a lease, does it, and stores it unless its inputs have changed meanwhile."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol
from uuid import UUID, uuid4

import structlog
from sqlalchemy import Connection, Engine, Row
from sqlalchemy.exc import DBAPIError

from registry_schema.database import is_transient, run, to_json
from registry_schema.models.base import Json
from workers.compliance import history
from workers.compliance.audit_log import ChangeContext
from workers.pipeline import parking, routing
from workers.pipeline.building_jobs import TileJobs
from workers.pipeline.site_jobs import SiteJobs
from workers.runtime import isolation, leases, log_context, time_limits
from workers.runtime.leases import LEASE

log = structlog.get_logger()

ATTEMPTS = 4
_OUTAGE_S = 60
# A batch is sized to compute for about this long: for a single edit, and for bulk work.
_BATCH_S = (0.08, 0.5)
_MOST_IN_BATCH = 200


class Work(Protocol):
    def compute(self) -> Iterator[int]:
        """Gives each job's key as it is done."""

    def store(self, connection: Connection, keys: Collection[int], change_context: ChangeContext) -> None: ...


@dataclass(frozen=True)
class Batch:
    """Jobs of one kind and one occasion, under one lease. Together they cost the database little more than one."""

    kind: str
    lease: UUID
    change_context: ChangeContext
    jobs: Sequence[Row[Any]]

    @property
    def held(self) -> Json:
        return {"ids": [job.id for job in self.jobs], "lease": self.lease}

    @property
    def named(self) -> Json:
        return {"kind": self.kind, "key": self.jobs[0].key, "jobs": len(self.jobs)}


_LOADERS: dict[str, Callable[[Connection, Sequence[int]], Work]] = {"buildings": TileJobs.load, "site": SiteJobs.load}
# What one job of each kind has lately taken in this process.
_pace_s = dict.fromkeys(_LOADERS, 0.02)


def work(engine: Engine, seconds: float) -> None:
    """Works until nothing can be claimed or time is up. Routing comes first, so that a burst of edits is one job."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with time_limits.time_limit():
            is_piled_up = routing.route(engine)
        if batch := claim(engine, bulk_too=not is_piled_up):
            perform(engine, batch)
        elif is_piled_up:
            time.sleep(0.05)
        else:
            return


@contextmanager
def between_routings(engine: Engine) -> Iterator[Connection]:
    """A transaction during which no site or building is routed."""
    with engine.begin() as connection:
        run(connection, "routing.lock_shared")
        yield connection


def claim(engine: Engine, bulk_too: bool = True) -> Batch | None:
    sizes = {
        kind: [max(1, min(int(aim_s / pace_s), _MOST_IN_BATCH)) for aim_s in _BATCH_S]
        for kind, pace_s in _pace_s.items()
    }
    terms = {"lease": (lease := uuid4()), "duration": LEASE, "attempts": ATTEMPTS, "sizes": to_json(sizes)}
    # The attempt is committed before the work starts, so that it counts even if the process dies.
    with between_routings(engine) as connection:
        jobs = sorted(run(connection, "jobs.claim", **terms, bulk_too=bulk_too), key=lambda job: job.key)
    if not jobs:
        return None
    first = jobs[0]
    return Batch(first.kind, lease, ChangeContext(first.since, first.bulk or first.in_digest, first.baseline), jobs)


def perform(engine: Engine, batch: Batch) -> None:
    def renew() -> None:
        with between_routings(engine) as connection:
            run(connection, "jobs.renew", **batch.held, duration=LEASE)

    try:
        with leases.renewed(renew):
            if batch.jobs[0].attempts > 1 and not _passes_trial(engine, batch):
                return
            with time_limits.time_limit():
                if (loaded := load(engine, batch)) is not None:
                    finish(engine, batch, loaded, _compute(batch, loaded))
    except Exception as error:
        if is_transient(error):
            _give_back(engine, batch)
            raise
        log.exception("job failed", **batch.named)
        _fail(engine, batch, repr(error))


def load(engine: Engine, batch: Batch) -> Work | None:
    with between_routings(engine) as connection:
        keys = run(connection, "jobs.held", **batch.held).scalars().all()
        return _LOADERS[batch.kind](connection, keys) if keys else None


def _compute(batch: Batch, loaded: Work) -> set[int]:
    """Stops early if the jobs are much slower than the last were, so that the rest can be shared or overtaken."""
    started, done = time.monotonic(), set()
    for key in loaded.compute():
        done.add(key)
        if time.monotonic() - started > 3 * _BATCH_S[batch.jobs[0].bulk]:
            break
    _pace_s[batch.kind] = (_pace_s[batch.kind] + (time.monotonic() - started) / max(len(done), 1)) / 2
    return done


def finish(engine: Engine, batch: Batch, loaded: Work, computed: Collection[int]) -> None:
    done = [job for job in batch.jobs if job.key in computed]
    versions = {"ids": [job.id for job in done], "revisions": [job.revision for job in done], "lease": batch.lease}
    with between_routings(engine) as connection:
        keys = set(run(connection, "jobs.finish", **versions).scalars())
        if len(keys) < len(batch.jobs):
            run(connection, "jobs.release", **batch.held)
        if not keys:
            return
        with log_context.of_steps(connection) as steps:
            loaded.store(connection, keys, batch.change_context)
    if steps:
        log.info("assessed", **batch.named, **steps)
    _stop_clocks(engine, batch, keys)


def _stop_clocks(engine: Engine, batch: Batch, keys: Collection[int]) -> None:
    """Only after the commit: two workers that finish a site's last two jobs together each see the other's as owed."""
    areas = [job.area for job in batch.jobs if job.key in keys and batch.kind == "buildings"]
    with between_routings(engine) as connection:
        settled = run(connection, "jobs.stop_clocks", areas=areas, site_ids=[] if areas else list(keys)).all()
        if settled:
            run(connection, "jobs.count_verdicts", seconds=[site.seconds for site in settled])
        is_bulk_done = batch.change_context.bulk and not run(connection, "jobs.any_owed").scalar()
    if is_bulk_done:
        history.record_all_statuses(engine)
    elif settled and not batch.jobs[0].bulk:
        with engine.begin() as connection:
            history.record_statuses_if_quiet(connection, [site.site_id for site in settled])


def park_abandoned(engine: Engine) -> None:
    with between_routings(engine) as connection:
        for job in run(connection, "jobs.park_abandoned", attempts=ATTEMPTS):
            log.error("job parked", kind=job.kind, key=job.key)


def retry_parked(engine: Engine) -> int:
    with between_routings(engine) as connection:
        run(connection, "routing.wake")
        return run(connection, "jobs.retry_parked").rowcount


def _passes_trial(engine: Engine, batch: Batch) -> bool:
    """The last attempt came to nothing, so this one is first made where a crash does no harm."""

    def rehearse(_: None) -> None:
        engine.dispose(close=False)
        try:
            if (loaded := load(engine, batch)) is not None:
                list(loaded.compute())
        except DBAPIError as error:
            if not is_transient(error):
                raise

    [crash] = isolation.each(rehearse, [None], time_limits.LONGEST_S)
    if crash is None:
        return True
    log.error("job failed", **batch.named, error=crash.reason)
    if parking.park_culprits(engine, batch.jobs[0].area, time_limits.LONGEST_S):
        # Routing will take the culprit out of the job. A second culprit would still be found by a trial.
        with between_routings(engine) as connection:
            run(connection, "jobs.give_back", **batch.held)
    else:
        _fail(engine, batch, crash.reason)
    return False


def _fail(engine: Engine, batch: Batch, reason: str) -> None:
    with between_routings(engine) as connection:
        run(connection, "jobs.fail", **batch.held, error=reason[:500], attempts=ATTEMPTS)


def _give_back(engine: Engine, batch: Batch) -> None:
    """The database was at fault, so the attempt must not count. If the database stays down, the lease lapses."""
    deadline = time.monotonic() + _OUTAGE_S
    while time.monotonic() < deadline:
        with suppress(DBAPIError), between_routings(engine) as connection:
            run(connection, "jobs.give_back", **batch.held)
            return
        time.sleep(0.5)
