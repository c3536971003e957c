"""Runs tasks: the slow requests of the console and the API, which wait in PostgreSQL until a worker leases one."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from uuid import UUID

import structlog
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DataError, IntegrityError

from exposure.model.errors import Refused
from exposure.model.serialisation import from_json_value
from registry_schema import guard
from registry_schema.database import is_transient, repeatable_read, run, to_json
from registry_schema.importing import loading
from workers.pipeline import jobs
from workers.runtime import leases, time_limits
from workers.runtime.leases import LEASE
from workers.user_tasks import read_handlers, redaction, write_handlers
from workers.user_tasks.context import Handler, TaskContext, TaskOutput
from workers.user_tasks.parameters import PARAMETER_TYPES, TaskParameters, site_id_of

log = structlog.get_logger()

# A task whose worker has died this many times is given up.
ATTEMPTS = 3
_MAX_ERROR_LENGTH = 4000
# These kinds rest on a finished assessment. This may be the only worker, so it first does pending jobs for a while.
_NEED_ASSESSMENT = ("approval", "protocols", "survey_plan")
_CATCH_UP_S = 20


@dataclass(frozen=True)
class _Claim:
    """A worker's hold on a task. Nothing is stored for the task once its lease is another worker's."""

    task_id: UUID
    lease: UUID


def work(engine: Engine) -> bool:
    """Runs the oldest task that waits and stores how it ended. Gives False if no task waits."""
    with engine.begin() as connection:
        task = run(connection, "tasks.claim", lease=LEASE, attempts=ATTEMPTS).one_or_none()
    if task is None:
        return False
    claim = _Claim(task.id, task.lease)
    with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder:
        context = TaskContext(task.actor, task.viewer, task.upload, Path(folder))

        def renew() -> None:
            with engine.begin() as connection:
                run(connection, "tasks.renew", id=task.id, lease=task.lease, duration=LEASE, progress=context.stage)

        try:
            with leases.renewed(renew):
                _run_task(engine, claim, context, from_json_value(PARAMETER_TYPES[task.kind], task.parameters))
        except (Refused, DataError, IntegrityError) as error:
            cause = error if isinstance(error, Refused) else f"the database refused: {error.orig}".splitlines()[0]
            _store_error(engine, claim, context, "refused", context.user_text(cause))
        except Exception as error:
            if is_transient(error):
                # The lease lapses, and the task is taken up again.
                raise
            log.exception("task failed", kind=task.kind, id=str(task.id))
            cause = f"the worker failed; its log has the cause, under task {task.id}"
            _store_error(engine, claim, context, "failed", cause)
    return True


def sweep(connection: Connection) -> bool:
    """Gives up each task that has killed its worker at every attempt, and deletes old ones. Says whether any waits."""
    run(connection, "tasks.give_up", attempts=ATTEMPTS)
    run(connection, "tasks.delete_expired")
    return bool(run(connection, "tasks.any_ready").scalar())


def _run_task(engine: Engine, claim: _Claim, context: TaskContext, parameters: TaskParameters) -> None:
    kind = parameters.task_kind
    if kind in _NEED_ASSESSMENT and _may_be_pending(engine, site_id_of(parameters)):
        jobs.work(engine, _CATCH_UP_S)
    with time_limits.time_limit():
        if kind in write_handlers.KINDS:
            _run_writing(engine, claim, context, parameters)
        else:
            _run_reading(engine, claim, context, parameters)


def _run_writing(engine: Engine, claim: _Claim, context: TaskContext, parameters: TaskParameters) -> None:
    """The writes and the result are one commit, so a task that is taken up again never writes twice."""
    with engine.connect() as connection:
        if parameters.task_kind == "import":
            run(connection, "tasks.allow_long_transaction")
        loading.set_actor(connection, context.actor)
        with guard.operator_data(connection, context.viewer):
            output = _redacted_output(connection, write_handlers.KINDS[parameters.task_kind], context, parameters)
        if _store_output(connection, claim, context, output):
            connection.commit()


def _run_reading(engine: Engine, claim: _Claim, context: TaskContext, parameters: TaskParameters) -> None:
    with repeatable_read(engine) as connection:
        run(connection, "tasks.allow_long_transaction")
        output = _redacted_output(connection, read_handlers.KINDS[parameters.task_kind], context, parameters)
    with engine.begin() as connection:
        _store_output(connection, claim, context, output)


def _redacted_output(
    connection: Connection, handler: Handler, context: TaskContext, parameters: TaskParameters
) -> TaskOutput:
    """Runs the handler. Every result passes through here, so none is stored with more than its viewer may see."""
    output = handler(connection, context, parameters)
    return TaskOutput(redaction.for_viewer(connection, context.viewer, output.result), output.file)


def _may_be_pending(engine: Engine, site_id: int | None) -> bool:
    """Whether a change to the site is not assessed yet. With no site, any may be concerned."""
    with engine.connect() as connection:
        return site_id is None or bool(run(connection, "compliance.is_pending", ids=[site_id]).scalar())


def _store_output(connection: Connection, claim: _Claim, context: TaskContext, output: TaskOutput) -> bool:
    """Marks the task as done. Gives False if its lease has been lost."""
    file = {"file_name": output.file and output.file.name, "file": output.file and output.file.read_bytes()}
    ending = {"state": "done", "result": to_json(output.result), "error": None}
    ending |= {"report": context.user_json(context.report), "preview": context.user_json(context.preview)}
    return bool(run(connection, "tasks.finish", id=claim.task_id, lease=claim.lease, **ending, **file).rowcount)


def _store_error(engine: Engine, claim: _Claim, context: TaskContext, state: str, cause: str) -> None:
    ending = {"state": state, "result": None, "error": cause[:_MAX_ERROR_LENGTH], "file_name": None, "file": None}
    ending |= {"report": context.user_json(context.report), "preview": None}
    with engine.begin() as connection:
        run(connection, "tasks.finish", id=claim.task_id, lease=claim.lease, **ending)
