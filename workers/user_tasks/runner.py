"""Heavy requests from the console and the API. They wait in PostgreSQL, and a worker takes each under a lease."""

import tempfile
from pathlib import Path
from typing import Any

import structlog
from sqlalchemy import Connection, Engine, Row
from sqlalchemy.exc import DataError, IntegrityError

from exposure.model.errors import Refused
from registry_schema.database import is_transient, repeatable_read, run, to_json
from registry_schema.importing import loading
from workers.pipeline import jobs
from workers.runtime import leases, time_limits
from workers.runtime.leases import LEASE
from workers.user_tasks import read_handlers, redaction, write_handlers
from workers.user_tasks.context import TaskContext, TaskOutput

log = structlog.get_logger()

ATTEMPTS = 3
_LONGEST_ERROR = 4000
_CATCH_UP_S = 20


def work(engine: Engine) -> bool:
    """Does the oldest task that waits, if there is one."""
    with engine.begin() as connection:
        task = run(connection, "tasks.claim", lease=LEASE, attempts=ATTEMPTS).one_or_none()
    if task is None:
        return False
    with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder:
        context = TaskContext(task.parameters, task.actor, task.viewer, task.upload, Path(folder))

        def renew() -> None:
            with engine.begin() as connection:
                run(connection, "tasks.renew", id=task.id, lease=task.lease, duration=LEASE, progress=context.stage)

        try:
            with leases.renewed(renew):
                _perform(engine, task, context)
        except (Refused, DataError, IntegrityError) as error:
            cause = error if isinstance(error, Refused) else f"the database refused: {error.orig}".splitlines()[0]
            _fail(engine, task, "refused", context.told(cause))
        except Exception as error:
            if is_transient(error):
                # The lease lapses, and the task is taken up again.
                raise
            log.exception("task failed", kind=task.kind, id=str(task.id))
            _fail(engine, task, "failed", f"the worker failed; its log has the cause, under task {task.id}")
    return True


def tidy(connection: Connection) -> bool:
    """Gives up what kills every worker, drops old results, and says whether a task waits."""
    run(connection, "tasks.give_up", attempts=ATTEMPTS)
    run(connection, "tasks.forget_old")
    return bool(run(connection, "tasks.any_ready").scalar())


def _perform(engine: Engine, task: Row[Any], context: TaskContext) -> None:
    if task.kind in ("approval", "protocols", "survey_plan") and _may_be_pending(engine, context):
        # These rest on a finished assessment, and this may be the only worker.
        jobs.work(engine, _CATCH_UP_S)
    with time_limits.time_limit():
        _run_handler(engine, task, context)


def _run_handler(engine: Engine, task: Row[Any], context: TaskContext) -> None:
    if task.kind in write_handlers.KINDS:
        # The act and its receipt are one commit, so a task that is taken up again never acts twice.
        with engine.connect() as connection:
            if task.kind == "import":
                run(connection, "tasks.take_time")
            loading.set_actor(connection, context.actor)
            if _finish(connection, task, write_handlers.KINDS[task.kind](connection, context)):
                connection.commit()
        return
    with repeatable_read(engine) as connection:
        run(connection, "tasks.take_time")
        reply = read_handlers.KINDS[task.kind](connection, context)
        reply = TaskOutput(redaction.for_viewer(connection, context.viewer, reply.result), reply.file)
    with engine.begin() as connection:
        _finish(connection, task, reply)


def _may_be_pending(engine: Engine, context: TaskContext) -> bool:
    site_id = context.parameters.get("site_id")
    with engine.connect() as connection:
        return site_id is None or bool(run(connection, "compliance.is_pending", ids=[site_id]).scalar())


def _finish(connection: Connection, task: Row[Any], reply: TaskOutput) -> bool:
    file = {"file_name": reply.file and reply.file.name, "file": reply.file and reply.file.read_bytes()}
    outcome = {"state": "done", "result": to_json(reply.result), "error": None}
    return bool(run(connection, "tasks.finish", id=task.id, lease=task.lease, **outcome, **file).rowcount)


def _fail(engine: Engine, task: Row[Any], state: str, cause: str) -> None:
    outcome = {"state": state, "result": None, "error": cause[:_LONGEST_ERROR], "file_name": None, "file": None}
    with engine.begin() as connection:
        run(connection, "tasks.finish", id=task.id, lease=task.lease, **outcome)
