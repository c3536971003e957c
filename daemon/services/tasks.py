"""Enqueues tasks for the workers, and reads them back. The console and the API both come through here.

Each `enqueue_…` function checks that the user may see what the task is about, and gives the new task's id. The route
has checked the user's role already.
"""

import asyncio
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Literal, TypedDict, cast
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
from daemon.services import editing, listings
from exposure.model.serialisation import from_json_value
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from workers import broker
from workers.compliance.permit_ranges import Range
from workers.probes import filing
from workers.user_tasks import runner
from workers.user_tasks.parameters import (
    PARAMETER_TYPES,
    ApprovalParameters,
    DossierParameters,
    ExplanationParameters,
    ExportParameters,
    HeadroomParameters,
    RemediesParameters,
    RequestedBuildingEdit,
    RequestedEdit,
    SectionParameters,
    SurveyPlanParameters,
    TaskParameters,
    WhatIfParameters,
)
from workers.user_tasks.results import RESULT_TYPES, RemediesResult, TaskResult, WhatIfResult

ExportKind = Literal["antennas", "buildings", "coverage", "zones", "violations", "obligations", "exposure"]
ExportFormat = Literal["csv", "xlsx", "geojson", "gpkg", "kml"]
PlanFormat = Literal["csv", "geojson", "gpx"]
DossierFormat = Literal["pdf", "html", "json"]
TaskState = Literal["queued", "running", "done", "refused", "failed"]
OPEN_STATES = ("queued", "running")
_MAX_OPEN_PER_USER = 20
_MAX_FILE_NAME_LENGTH = 200
_POLL_S = 0.1


class TaskRow(TypedDict):
    """A task's row, as it is polled. `parameters_of` and `result_of` give its two JSON columns as their types."""

    id: UUID
    kind: str
    parameters: Json
    state: TaskState
    created_at: datetime
    progress: str | None
    result: Json | None
    error: str | None
    file_name: str | None
    report: Json | None


def enqueue(
    context: RequestContext, parameters: TaskParameters, upload: UploadFile | Sequence[UploadFile] | None = None
) -> UUID:
    """Stores a task of the parameters' kind and wakes a worker. A user with too many open tasks gets a 429."""
    files = upload if upload is None or isinstance(upload, Sequence) else [upload]
    content = None if files is None else b"".join(file.file.read() for file in files)
    with context.engine.begin() as connection:
        task_id: UUID | None = run(
            connection,
            "tasks.add",
            account_id=context.id,
            viewer=context.operator,
            kind=parameters.task_kind,
            parameters=to_json(parameters),
            upload=content,
            max_open=_MAX_OPEN_PER_USER,
        ).scalar()
    if task_id is None:
        raise Problem(
            429, f"you have {_MAX_OPEN_PER_USER} requests waiting for a worker already", {"Retry-After": "10"}
        )
    wake(context.request.app.state.broker)
    return task_id


def enqueue_what_if(
    context: RequestContext,
    edits: Iterable[tuple[int, Mapping[str, str]]],
    site_id: int | None = None,
    building_edits: Iterable[tuple[int, Mapping[str, str]]] = (),
) -> UUID:
    """Enqueues a what-if. Each edit is an antenna's or a building's id, and its new values as text.

    `site_id` is for the link back.
    """
    requested = []
    with context.reading() as connection:
        for antenna_id, values in edits:
            antenna = listings.antenna(connection, context, antenna_id)
            requested.append(RequestedEdit(antenna.site, antenna.code, dict(values)))
        buildings = [
            RequestedBuildingEdit(listings.building(connection, context, building_id).code, dict(values))
            for building_id, values in building_edits
        ]
    return enqueue(context, WhatIfParameters(requested, site_id, buildings or None))


def enqueue_remedies(context: RequestContext, site_id: int, margin: float = 0) -> UUID:
    """Enqueues a search for the smallest changes that clear the site's violations."""
    return enqueue(context, RemediesParameters(site_code(context, site_id), site_id, margin))


def enqueue_headroom(context: RequestContext, antenna_id: int, margin: float = 0) -> UUID:
    """Enqueues a search for the most power that the antenna can take."""
    with context.reading() as connection:
        antenna = listings.antenna(connection, context, antenna_id)
    return enqueue(context, HeadroomParameters(antenna.site, antenna.site_id, antenna.code, margin))


def enqueue_section(context: RequestContext, antenna_id: int) -> UUID:
    """Enqueues a vertical section along the antenna's azimuth."""
    with context.reading() as connection:
        antenna = listings.antenna(connection, context, antenna_id)
    return enqueue(context, SectionParameters(antenna.site, antenna.site_id, antenna.code))


def enqueue_explanation(context: RequestContext, building_id: int) -> UUID:
    """Enqueues an explanation of the building's quotient."""
    with context.reading() as connection:
        building = listings.building(connection, context, building_id)
    return enqueue(context, ExplanationParameters(building.code))


def enqueue_survey_plan(context: RequestContext, site_id: int, file_format: PlanFormat) -> UUID:
    """Enqueues a plan of where to measure around the site."""
    return enqueue(context, SurveyPlanParameters(site_code(context, site_id), site_id, file_format))


def enqueue_dossier(context: RequestContext, site_id: int, file_format: DossierFormat, language: str) -> UUID:
    """Enqueues the site's dossier."""
    return enqueue(context, DossierParameters(site_code(context, site_id), site_id, file_format, language))


def enqueue_approval(context: RequestContext, site_id: int, ranges: Iterable[Range], note: str | None) -> UUID:
    """Enqueues the site's approval, with the ranges within which its antennas may then change."""
    return enqueue(context, ApprovalParameters(site_code(context, site_id), site_id, list(ranges), note))


def enqueue_export(context: RequestContext, kind: str, file_format: str) -> UUID:
    """Enqueues an export of one kind of record."""
    if context.operator is not None and kind == "obligations":
        raise Problem(403, "this file names neighbours' sites; an operator exports its obligations from the work queue")
    return enqueue(context, ExportParameters(kind, file_format))


def read_task(context: RequestContext, task_id: UUID) -> TaskRow:
    """The user's own task as it is now, or a 404."""
    with context.engine.connect() as connection:
        row = run(connection, "tasks.by_id", id=task_id, account_id=context.id).mappings().one_or_none()
    if row is None:
        raise Problem(404, "you have no such task; results are kept for a day at most")
    return cast(TaskRow, dict(row))


async def wait_for_task(context: RequestContext, task_id: UUID, timeout_s: float) -> TaskRow:
    """The task once it has ended, or as it is after the timeout. No thread or connection is held while waiting."""
    deadline = time.monotonic() + timeout_s
    while (task := await run_in_threadpool(read_task, context, task_id))["state"] in OPEN_STATES:
        if time.monotonic() >= deadline:
            break
        await asyncio.sleep(_POLL_S)
    return task


def parameters_of(task: TaskRow) -> TaskParameters:
    """The task's parameters, as the type of its kind."""
    return from_json_value(PARAMETER_TYPES[task["kind"]], task["parameters"])


def result_of(task: TaskRow) -> TaskResult | None:
    """The task's result, as the type of its kind; None unless it is done."""
    return None if task["result"] is None else from_json_value(RESULT_TYPES[task["kind"]], task["result"])


def apply_result(context: RequestContext, task: TaskRow, remedy_number: int = 1) -> None:
    """Writes to the register the edits of a finished what-if, or of one of a task's remedies, counted from 1."""
    result = result_of(task)
    # A what-if that alters buildings would not come true with its antennas' edits alone.
    if isinstance(result, WhatIfResult) and remedy_number == 1 and not task["parameters"].get("buildings"):
        edits = result.changes
    elif isinstance(result, RemediesResult) and remedy_number <= len(result.offers):
        edits = result.offers[remedy_number - 1].changes
    else:
        raise Problem(409, "this task offers no such change")
    with context.writing() as connection:
        editing.apply(connection, context, edits, result.versions)


def download(context: RequestContext, task_id: UUID) -> Response:
    """The file that the user's own task has made, as an attachment, or a 404."""
    with context.engine.connect() as connection:
        row = run(connection, "tasks.file", id=task_id, account_id=context.id).one_or_none()
    if row is None:
        raise Problem(404, "you have no task with such a file; results are kept for a day at most")
    return file_response(row.file, row.file_name)


def file_response(content: bytes, name: str) -> Response:
    """A response that a browser saves as a file of this name."""
    return Response(content, media_type="application/octet-stream", headers=attachment(name))


def attachment(name: str) -> dict[str, str]:
    """The header that has a browser save a response as a file of this name (RFC 6266)."""
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}


def file_name_of(upload: UploadFile) -> str:
    """The upload's name, cut to a storable length and without unprintable characters."""
    return "".join(char for char in upload.filename or "" if char.isprintable())[-_MAX_FILE_NAME_LENGTH:]


def wake(app: Celery) -> None:
    """Tells a worker that work waits. A lost message does no harm, since the next sweep sends another."""
    with suppress(KombuError, RedisError, OSError):
        app.send_task(broker.WORK)


def sweep(engine: Engine, app: Celery) -> None:
    """Deletes expired credentials and tasks, and wakes a worker if a task or a probe waits. It runs on a timer."""
    with suppress(OperationalError):
        with engine.begin() as connection:
            run(connection, "access.delete_expired")
            is_waiting = runner.sweep(connection) or filing.is_due(connection)
        if is_waiting:
            wake(app)


def site_code(context: RequestContext, site_id: int) -> str:
    """The code of a site that the user may see, or a 404."""
    with context.reading() as connection:
        return listings.site(connection, context, site_id).code
