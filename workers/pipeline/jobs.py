"""A worker's loop: routes change events, then claims jobs under a lease, computes them and stores their results.

`routing` enqueues the jobs in PostgreSQL. What a job computes is in `building_jobs`, `site_jobs` and `protocol_jobs`.
Three rules keep the results right, whatever else happens meanwhile:

- Computing holds no lock. Routing raises a job's revision when the job's inputs change, and a result is stored only if
  the revision is still the one that was claimed. Otherwise the job stays in the queue.
- An attempt is counted before the work starts, so a job that kills its worker is tried only `MAX_ATTEMPTS` times.
- A lease lapses unless it is renewed, so another worker takes up a dead worker's jobs.
"""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol, TypedDict
from uuid import UUID, uuid4

import structlog
from sqlalchemy import Connection, Engine, Row
from sqlalchemy.exc import DBAPIError

from registry_schema.database import is_transient, run, to_json
from workers.compliance import status_history
from workers.compliance.audit_log import ChangeContext
from workers.evidence import consequences
from workers.pipeline import parking, protocol_jobs, routing
from workers.pipeline.building_jobs import TileJobs
from workers.pipeline.protocol_jobs import ProtocolJobs
from workers.pipeline.site_jobs import SiteJobs
from workers.runtime import isolation, leases, log_context, time_limits
from workers.runtime.leases import LEASE

log = structlog.get_logger()

# A job is parked after this many attempts.
MAX_ATTEMPTS = 4
# How long a worker waits for the database to come back, to tell it that an attempt does not count.
_OUTAGE_S = 60
# A batch is sized to compute for about this long: first for a single edit, then for bulk work.
_BATCH_S = (0.08, 0.5)
_MAX_BATCH_SIZE = 200


class LoadedJobs(Protocol):
    """Jobs of one kind with their inputs in memory. A job's key is the number of its tile, site or protocol."""

    def compute(self) -> Iterator[int]:
        """Computes the jobs, reading nothing but snapshots, and gives each one's key as it is done."""

    def store(self, connection: Connection, keys: Collection[int], change_context: ChangeContext) -> None:
        """Stores the results of the jobs with these keys, and the violations and obligations that follow."""


class _LeaseParameters(TypedDict):
    ids: list[int]
    lease: UUID


class _BatchLogFields(TypedDict):
    kind: str
    key: int
    jobs: int


@dataclass(frozen=True)
class Batch:
    """Jobs of one kind and from the same changes, under one lease. They cost the database little more than one.

    `jobs` are rows of the table `job`, as they were when they were claimed.
    """

    kind: str
    lease: UUID
    change_context: ChangeContext
    jobs: Sequence[Row[Any]]

    @property
    def lease_parameters(self) -> _LeaseParameters:
        """The parameters by which a query finds these jobs, and checks that they are still under this lease."""
        return {"ids": [job.id for job in self.jobs], "lease": self.lease}

    @property
    def log_fields(self) -> _BatchLogFields:
        """What names the batch in a log line."""
        return {"kind": self.kind, "key": self.jobs[0].key, "jobs": len(self.jobs)}


_LOADERS: dict[str, Callable[[Connection, Sequence[int]], LoadedJobs]] = {
    "buildings": TileJobs.load,
    "protocol": ProtocolJobs.load,
    "site": SiteJobs.load,
}
# What one job of each kind has lately taken in this process.
_seconds_per_job = dict.fromkeys(_LOADERS, 0.02) | {"protocol": 0.2}


def work(engine: Engine, seconds: float) -> None:
    """Routes events and does jobs, until nothing can be claimed or the time is up.

    Routing comes before each claim, so that a burst of edits to one place is one job. Bulk jobs wait until a backlog of
    events is all routed, since the rest of it may change their inputs.
    """
    deadline = time.monotonic() + seconds
    protocol_jobs.enqueue_expired(engine)
    while time.monotonic() < deadline:
        with time_limits.time_limit():
            has_backlog = routing.route(engine)
        if batch := claim(engine, bulk_too=not has_backlog):
            perform(engine, batch)
        elif has_backlog:
            time.sleep(0.05)
        else:
            return


@contextmanager
def between_routings(engine: Engine) -> Iterator[Connection]:
    """A transaction that holds the shared routing lock, so that no site or building is routed until it ends.

    Every transaction that writes jobs or results must take this lock before it does. Routing updates the same rows in
    a repeatable-read transaction, which would fail or deadlock if they changed under it.
    """
    with engine.begin() as connection:
        run(connection, "routing.lock_shared")
        yield connection


def claim(engine: Engine, bulk_too: bool = True) -> Batch | None:
    """Leases the next batch of jobs, or gives None if there is none. Without `bulk_too`, bulk work is passed over."""
    sizes = {
        kind: [max(1, min(int(target_s / job_s), _MAX_BATCH_SIZE)) for target_s in _BATCH_S]
        for kind, job_s in _seconds_per_job.items()
    }
    lease = uuid4()
    # The attempt is committed before the work starts, so that it counts even if the process dies.
    with between_routings(engine) as connection:
        rows = run(
            connection,
            "jobs.claim",
            lease=lease,
            duration=LEASE,
            max_attempts=MAX_ATTEMPTS,
            batch_sizes=to_json(sizes),
            bulk_too=bulk_too,
        )
        jobs = sorted(rows, key=lambda job: job.key)
    if not jobs:
        return None
    first = jobs[0]
    return Batch(first.kind, lease, ChangeContext(first.since, first.bulk or first.in_digest, first.baseline), jobs)


def perform(engine: Engine, batch: Batch) -> None:
    """Loads, computes and stores a claimed batch, renewing its lease meanwhile.

    A transient error of the database is raised, and costs the jobs no attempt. Any other is recorded on the jobs.
    """

    def renew() -> None:
        with between_routings(engine) as connection:
            run(connection, "jobs.renew", **batch.lease_parameters, duration=LEASE)

    try:
        with leases.renewed(renew):
            if batch.jobs[0].attempts > 1 and not _succeeds_in_isolation(engine, batch):
                return
            with time_limits.time_limit():
                if (loaded := load(engine, batch)) is not None:
                    finish(engine, batch, loaded, _compute(batch, loaded))
    except Exception as error:
        if is_transient(error):
            _refund_attempt(engine, batch)
            raise
        log.exception("job failed", **batch.log_fields)
        _record_failure(engine, batch, repr(error))


def load(engine: Engine, batch: Batch) -> LoadedJobs | None:
    """Reads the inputs of those jobs that are still under the batch's lease, or gives None if there are none."""
    with between_routings(engine) as connection:
        keys = run(connection, "jobs.leased_keys", **batch.lease_parameters).scalars().all()
        return _LOADERS[batch.kind](connection, keys) if keys else None


def finish(engine: Engine, batch: Batch, loaded: LoadedJobs, computed: Collection[int]) -> None:
    """Stores the results of the `computed` keys whose inputs have not changed, and puts the other jobs back.

    A job is deleted in the transaction that stores its result, so it is neither lost nor stored twice.
    """
    done = [job for job in batch.jobs if job.key in computed]
    ids, revisions = [job.id for job in done], [job.revision for job in done]
    with between_routings(engine) as connection:
        if batch.kind == "protocol":
            # Whoever enqueues a protocol's job takes this lock first and the job's row second, and so must this.
            consequences.lock(connection)
        keys = set(run(connection, "jobs.finish", ids=ids, revisions=revisions, lease=batch.lease).scalars())
        if len(keys) < len(batch.jobs):
            run(connection, "jobs.release", **batch.lease_parameters)
        if not keys:
            return
        with log_context.of_history_entries(connection) as history_fields:
            loaded.store(connection, keys, batch.change_context)
    if history_fields:
        log.info("assessed", **batch.log_fields, **history_fields)
    _record_assessed_sites(engine, batch, keys)


def park_abandoned(engine: Engine) -> None:
    """Parks each job whose last attempt ended with its lease lapsing. The job's sites are then unknown."""
    with between_routings(engine) as connection:
        for job in run(connection, "jobs.park_abandoned", max_attempts=MAX_ATTEMPTS):
            log.error("job parked", kind=job.kind, key=job.key)


def retry_parked(engine: Engine) -> int:
    """Gives every parked job a fresh start, and gives their number."""
    with between_routings(engine) as connection:
        run(connection, "routing.wake")
        return run(connection, "jobs.retry_parked").rowcount


def _compute(batch: Batch, loaded: LoadedJobs) -> set[int]:
    """Computes the jobs, and gives the keys of those done.

    It stops early if they are much slower than expected, so that the rest can be shared out or overtaken.
    """
    started, done = time.monotonic(), set()
    for key in loaded.compute():
        done.add(key)
        if time.monotonic() - started > 3 * _BATCH_S[batch.jobs[0].bulk]:
            break
    job_s = (time.monotonic() - started) / max(len(done), 1)
    _seconds_per_job[batch.kind] = (_seconds_per_job[batch.kind] + job_s) / 2
    return done


def _record_assessed_sites(engine: Engine, batch: Batch, keys: Collection[int]) -> None:
    """For each site that has no job left, records its time from change to verdict, and its status.

    This must come after the results are committed. Otherwise two workers that finished a site's last two jobs together
    would each see the other's job as still queued.
    """
    areas = [job.area for job in batch.jobs if job.key in keys and batch.kind != "site"]
    with between_routings(engine) as connection:
        assessed = run(connection, "jobs.stop_verdict_timers", areas=areas, site_ids=[] if areas else list(keys)).all()
        if assessed:
            run(connection, "jobs.record_verdict_times", seconds=[site.seconds for site in assessed])
        is_bulk_done = batch.change_context.bulk and not run(connection, "jobs.any_queued").scalar()
    if is_bulk_done:
        status_history.record_all(engine)
    elif assessed and not batch.jobs[0].bulk:
        with engine.begin() as connection:
            status_history.record_if_quiet(connection, [site.site_id for site in assessed])


def _succeeds_in_isolation(engine: Engine, batch: Batch) -> bool:
    """Computes a job that has failed before in a child process, where a crash does no harm, and says if that worked.

    If it did not, the sites that cause the crash are parked. If no site is to blame, the job has failed again.
    """

    def compute(_: None) -> None:
        # The child must neither use nor close the connections that it has inherited.
        engine.dispose(close=False)
        try:
            if (loaded := load(engine, batch)) is not None:
                list(loaded.compute())
        except DBAPIError as error:
            if not is_transient(error):
                raise

    [crash] = isolation.map_isolated(compute, [None], time_limits.LONGEST_S)
    if crash is None:
        return True
    log.error("job failed", **batch.log_fields, error=crash.reason)
    if parking.park_crashing_sites(engine, batch.jobs[0].area, time_limits.LONGEST_S):
        # Routing will take the parked sites out of the job. Its next attempt is isolated too, in case there are more.
        with between_routings(engine) as connection:
            run(connection, "jobs.refund_attempt", **batch.lease_parameters)
    else:
        _record_failure(engine, batch, crash.reason)
    return False


def _record_failure(engine: Engine, batch: Batch, reason: str) -> None:
    """Puts the jobs back to be tried after a pause, or parks them if that was their last attempt."""
    with between_routings(engine) as connection:
        run(connection, "jobs.fail", **batch.lease_parameters, error=reason[:500], max_attempts=MAX_ATTEMPTS)


def _refund_attempt(engine: Engine, batch: Batch) -> None:
    """Puts the jobs back without counting the attempt, because the database was at fault.

    If the database stays down, the lease lapses.
    """
    deadline = time.monotonic() + _OUTAGE_S
    while time.monotonic() < deadline:
        with suppress(DBAPIError), between_routings(engine) as connection:
            run(connection, "jobs.refund_attempt", **batch.lease_parameters)
            return
        time.sleep(0.5)
