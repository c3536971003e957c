"""Hands heavy work to the workers, and waits for it."""

import asyncio
import time
from contextlib import suppress
from typing import Any, Literal
from urllib.parse import quote
from uuid import UUID

from celery import Celery
from fastapi import Response, UploadFile
from fastapi.concurrency import run_in_threadpool
from kombu.exceptions import KombuError
from redis import RedisError
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from daemon.access.permissions import RequestContext
from daemon.access.problems import Problem
from daemon.services import listings
from readers.tabular.mappings import shipped_mappings
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from workers import broker
from workers.user_tasks import runner

ImportKind = Literal["antennas", "buildings", "patterns", "regions", "terrain", "wires", "workplaces"]
ExportKind = Literal["antennas", "buildings", "zones", "violations", "obligations"]
ExportFormat = Literal["csv", "xlsx", "geojson", "gpkg", "kml"]
PlanFormat = Literal["csv", "geojson", "gpx"]
DossierFormat = Literal["pdf", "html", "json"]
OPEN_STATES = ("queued", "running")
_MOST_OPEN = 20


def enqueue(context: RequestContext, task_kind: str, upload: UploadFile | None = None, /, **parameters: Any) -> UUID:
    if upload is not None:
        parameters["file_name"] = "".join(sign for sign in upload.filename or "" if sign.isprintable())[-200:]
    values = {"account_id": context.id, "viewer": context.operator, "kind": task_kind, "most": _MOST_OPEN}
    content = upload and upload.file.read()
    with context.engine.begin() as connection:
        added = run(connection, "tasks.add", **values, parameters=to_json(parameters), upload=content)
        task_id: UUID | None = added.scalar()
    if task_id is None:
        raise Problem(429, f"you have {_MOST_OPEN} requests waiting for a worker already", {"Retry-After": "10"})
    wake(context.request.app.state.broker)
    return task_id


def enqueue_for_site(
    context: RequestContext, kind: str, site_id: int, upload: UploadFile | None = None, **parameters: Any
) -> UUID:
    with context.reading() as connection:
        code = listings.site(connection, context, site_id).code
    return enqueue(context, kind, upload, site=code, site_id=site_id, **parameters)


def enqueue_for_antenna(context: RequestContext, kind: str, antenna_id: int, **parameters: Any) -> UUID:
    with context.reading() as connection:
        found = listings.antenna(connection, context, antenna_id)
    return enqueue(context, kind, site=found.site, site_id=found.site_id, antenna=found.code, **parameters)


def enqueue_explanation(context: RequestContext, building_id: int) -> UUID:
    with context.reading() as connection:
        code = listings.building(connection, context, building_id).code
    return enqueue(context, "explanation", building=code)


def enqueue_import(context: RequestContext, file: UploadFile, kind: str, mapping: str | None, **flags: bool) -> UUID:
    if context.operator is not None and (kind != "antennas" or flags["baseline"]):
        raise Problem(403, "an operator imports only its own antennas, and never as a baseline")
    # Any other text would be read as a path on the worker's machine.
    if mapping and mapping not in shipped_mappings():
        raise Problem(422, f"mapping is one of {', '.join(shipped_mappings())}")
    return enqueue(context, "import", file, kind=kind, mapping=mapping or None, **flags)


def enqueue_export(context: RequestContext, kind: str, form: str) -> UUID:
    if context.operator is not None and kind == "obligations":
        raise Problem(403, "this file names neighbours' sites; an operator exports its obligations from the work queue")
    return enqueue(context, "export", kind=kind, format=form)


def confirm(context: RequestContext, task_id: UUID, skip_invalid: bool) -> UUID:
    task(context, task_id)
    with context.engine.begin() as connection:
        found = run(connection, "tasks.confirm", id=task_id, account_id=context.id, skip_invalid=skip_invalid)
        confirmed: UUID | None = found.scalar()
    if confirmed is None:
        raise Problem(409, "only the finished dry run of an import can be confirmed, and only once")
    wake(context.request.app.state.broker)
    return confirmed


def task(context: RequestContext, task_id: UUID) -> Json:
    with context.engine.connect() as connection:
        found = run(connection, "tasks.one", id=task_id, account_id=context.id).mappings().one_or_none()
    if found is None:
        raise Problem(404, "you have no such task; results are kept for a day at most")
    return dict(found)


async def awaited(context: RequestContext, task_id: UUID, seconds: float) -> Json:
    """It holds neither a thread nor a connection while it waits."""
    deadline = time.monotonic() + seconds
    while (found := await run_in_threadpool(task, context, task_id))["state"] in OPEN_STATES:
        if time.monotonic() >= deadline:
            break
        await asyncio.sleep(0.1)
    return found


def file_of(context: RequestContext, task_id: UUID) -> Response:
    with context.engine.connect() as connection:
        found = run(connection, "tasks.file", id=task_id, account_id=context.id).one_or_none()
    if found is None:
        raise Problem(404, "you have no task with such a file; results are kept for a day at most")
    return Response(found.file, media_type="application/octet-stream", headers=attachment(found.file_name))


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}


def wake(app: Celery) -> None:
    # The task is safe in PostgreSQL, and the sweep sends another message.
    with suppress(KombuError, RedisError, OSError):
        app.send_task(broker.WORK)


def sweep(engine: Engine, app: Celery) -> None:
    with suppress(OperationalError):
        with engine.begin() as connection:
            run(connection, "access.delete_expired")
            is_owed = runner.tidy(connection)
        if is_owed:
            wake(app)
