"""The API's routes for slow requests. Each enqueues a task, waits a while for it, and answers with that task."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Concatenate, ParamSpec
from uuid import UUID

from fastapi import APIRouter, Depends, Query, Response, UploadFile
from fastapi.concurrency import run_in_threadpool

from daemon.access.permissions import Overseer, Reader, Regulator, RequestContext, Writer
from daemon.access.problems import Problem
from daemon.api import request_models
from daemon.api.task_models import TASK_MODELS, AnyTask, Task
from daemon.services import tasks
from daemon.services.field_types import Id, Number, ShortText
from daemon.services.importing import uploads
from daemon.services.importing.kinds import ImportKind
from daemon.services.log_details import LogFields
from daemon.services.tasks import TaskRow
from registry_schema.importing.imports import MAX_DISMANTLED_PERCENT
from workers.compliance.permit_ranges import Range

P = ParamSpec("P")
router = APIRouter(tags=["Tasks"])


def _task_route(kind: str | None) -> dict[str, Any]:
    """FastAPI's keyword options for a route that answers with a task of this kind, or with None of any kind."""
    return {
        "response_model": Task,
        "responses": {
            200: {"model": TASK_MODELS[kind] if kind else AnyTask},
            202: {"model": Task, "description": "Not finished yet; follow `Location`."},
        },
    }


@dataclass
class TaskWaiter:
    """Waits for a task as long as the request's `wait` allows, and sets the response's status and `Location`."""

    response: Response
    wait: Annotated[float, Query(ge=0, le=60, description="How many seconds to wait for the result.")] = 20

    async def run(
        self,
        context: RequestContext,
        enqueue: Callable[Concatenate[RequestContext, P], UUID],
        /,
        *arguments: P.args,
        **parameters: P.kwargs,
    ) -> TaskRow:
        """Enqueues a task and waits for it. A task that is refused or fails in that time becomes an error response."""
        task = await self.follow(context, await run_in_threadpool(enqueue, context, *arguments, **parameters))
        if task["state"] in ("refused", "failed"):
            location = {"Location": self.response.headers["Location"]}
            raise Problem(422 if task["state"] == "refused" else 500, task["error"] or "", location)
        return task

    async def follow(self, context: RequestContext, task_id: UUID) -> TaskRow:
        """Waits for a task that exists already. The status is 202 if it has not ended by then."""
        task = await tasks.wait_for_task(context, task_id, self.wait)
        self.response.headers["Location"] = f"/api/v1/tasks/{task_id}"
        self.response.status_code = 202 if task["state"] in tasks.OPEN_STATES else 200
        return task


Waiting = Annotated[TaskWaiter, Depends()]
MappingName = Annotated[ShortText, Query(description="A shipped or a saved mapping. Or send one as `mapping_file`.")]


@router.get("/tasks/{task_id}", **_task_route(None))
async def read_task(context: Reader, task_id: UUID, waiting: Waiting) -> TaskRow:
    """A task, with its result once it is done. Only its author can read it."""
    return await waiting.follow(context, task_id)


@router.get(
    "/tasks/{task_id}/file", response_class=Response, responses={200: {"content": {"application/octet-stream": {}}}}
)
def read_file(context: Reader, task_id: UUID) -> Response:
    """The file that a task has made, if it has a `file_name`."""
    return tasks.download(context, task_id)


@router.post("/what-if", **_task_route("what_if"))
async def what_if(context: Reader, body: request_models.WhatIf, waiting: Waiting) -> TaskRow:
    """What edits to antennas and buildings would lead to. Nothing is changed."""
    edits = [(edit.antenna_id, _as_texts(edit.values)) for edit in body.edits]
    building_edits = [(edit.building_id, _as_texts(edit.values)) for edit in body.buildings]
    return await waiting.run(context, tasks.enqueue_what_if, edits, building_edits=building_edits)


def _as_texts(values: request_models.Body) -> dict[str, str]:
    """The values that were sent, as a file's cells would hold them. Null is an empty cell."""
    return {name: "" if value is None else str(value) for name, value in values.model_dump(exclude_unset=True).items()}


@router.post("/sites/{site_id}/remedies", **_task_route("remedies"))
async def find_remedies(context: Reader, site_id: Id, waiting: Waiting, margin: request_models.Margin = 0) -> TaskRow:
    """The smallest changes that clear the site's predicted violations, and the power that would prove compliance."""
    return await waiting.run(context, tasks.enqueue_remedies, site_id, margin)


@router.post("/antennas/{antenna_id}/headroom", **_task_route("headroom"))
async def find_headroom(
    context: Reader, antenna_id: Id, waiting: Waiting, margin: request_models.Margin = 0
) -> TaskRow:
    """How much more power the antenna can take, by the quotient and by the worst case."""
    return await waiting.run(context, tasks.enqueue_headroom, antenna_id, margin)


@router.post("/antennas/{antenna_id}/section", **_task_route("section"))
async def draw_section(context: Reader, antenna_id: Id, waiting: Waiting) -> TaskRow:
    """The quotient in the vertical plane along the antenna's azimuth. An operator gets this antenna's own field."""
    return await waiting.run(context, tasks.enqueue_section, antenna_id)


@router.post("/buildings/{building_id}/explanation", **_task_route("explanation"))
async def explain_building(context: Reader, building_id: Id, waiting: Waiting) -> TaskRow:
    """The building's worst point, antenna by antenna, its worst case, and both figures on each storey."""
    return await waiting.run(context, tasks.enqueue_explanation, building_id)


@router.post("/sites/{site_id}/survey-plan", **_task_route("survey_plan"))
async def plan_survey(context: Overseer, site_id: Id, waiting: Waiting, format: tasks.PlanFormat = "csv") -> TaskRow:
    """Where to measure. The CSV, filled in, is a protocol. It lists the neighbours' bands, so no operator gets it."""
    return await waiting.run(context, tasks.enqueue_survey_plan, site_id, format)


@router.post("/sites/{site_id}/dossier", **_task_route("dossier"))
async def write_dossier(
    context: Reader,
    site_id: Id,
    waiting: Waiting,
    format: tasks.DossierFormat = "pdf",
    language: request_models.Language = "en",
) -> TaskRow:
    """The zone calculation that an owner files with the regulator."""
    return await waiting.run(context, tasks.enqueue_dossier, site_id, format, language)


@router.post("/sites/{site_id}/approval", **_task_route("approval"))
async def approve_site(context: Regulator, site_id: Id, body: request_models.Approval, waiting: Waiting) -> TaskRow:
    """Approve the site as it is, with the ranges within which its antennas may change. Any violations still stand."""
    ranges = [Range(**permitted.model_dump()) for permitted in body.ranges]
    return await waiting.run(context, tasks.enqueue_approval, site_id, ranges, body.note)


@router.post("/protocols", **_task_route("protocols"))
async def submit_protocols(
    context: Regulator,
    file: list[UploadFile],
    waiting: Waiting,
    log: Annotated[LogFields | None, Depends(LogFields)] = None,
    site_id: Number | None = None,
    mapping: MappingName = "",
    mapping_file: UploadFile | None = None,
    dry_run: bool = False,
) -> TaskRow:
    """Submit a table of readings, or a meter's own log. An invalid protocol is kept too, and closes nothing.

    A log needs `site_id`, `height_m`, `certificate` and `certificate_until`, and `band_mhz` if it states none.
    """
    chosen = await run_in_threadpool(uploads.chosen_mapping, context, mapping, mapping_file)
    details = log.details() if log else None
    return await waiting.run(context, uploads.enqueue_protocols, file, site_id, details, chosen, dry_run=dry_run)


@router.post("/imports", **_task_route("import"))
async def import_file(
    context: Writer,
    file: list[UploadFile],
    kind: ImportKind,
    waiting: Waiting,
    mapping: MappingName = "",
    dry_run: bool = False,
    baseline: bool = False,
    skip_invalid: bool = False,
    replace: bool = False,
    max_dismantled_percent: Annotated[float, Query(ge=0, le=100)] = MAX_DISMANTLED_PERCENT,
    confirm_dismantling: Annotated[int | None, Query(ge=0, le=2**31)] = None,
    mapping_file: UploadFile | None = None,
) -> TaskRow:
    """Import one file or several, as `emfwatch import` does. The task's file has the bad rows.

    The task's `report` says what became of each sheet, row and column. A refusal's `Location` leads to it too.

    A `replace` is refused if it would dismantle more than `max_dismantled_percent` of the operator's antennas on the
    air, or any at a site with an open violation. It passes with their number as `confirm_dismantling`.
    """
    flags: dict[str, Any] = {
        "dry_run": dry_run,
        "baseline": baseline,
        "skip_invalid": skip_invalid,
        "replace": replace,
        "max_dismantled_percent": max_dismantled_percent,
        "confirm_dismantling": confirm_dismantling,
    }
    chosen = await run_in_threadpool(uploads.chosen_mapping, context, mapping, mapping_file)
    return await waiting.run(context, uploads.enqueue_import, file, kind, chosen, **flags)


@router.post("/exports", **_task_route("export"))
async def export_file(
    context: Reader, kind: tasks.ExportKind, waiting: Waiting, format: tasks.ExportFormat = "csv"
) -> TaskRow:
    """Export one kind of record, as `emfwatch export` does. The task's file has the rows."""
    return await waiting.run(context, tasks.enqueue_export, kind, format)
