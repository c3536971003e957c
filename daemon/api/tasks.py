"""Heavy requests. Each becomes a task for the workers, and is answered with that task."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any
from uuid import UUID

from fastapi import APIRouter, Depends, Query, Response, UploadFile
from fastapi.concurrency import run_in_threadpool

from daemon.access.permissions import Overseer, Reader, Regulator, RequestContext, Writer
from daemon.access.problems import Problem
from daemon.api import request_models, task_models
from daemon.services import listings, tasks
from daemon.services.field_types import Id, ShortText
from registry_schema.models.base import Json

router = APIRouter(tags=["Tasks"])
_TASK: dict[str, Any] = {
    "response_model": task_models.Task,
    "responses": {202: {"model": task_models.Task, "description": "Not finished yet; follow `Location`."}},
}


@dataclass
class Patience:
    response: Response
    wait: Annotated[float, Query(ge=0, le=60, description="How many seconds to wait for the result.")] = 20

    async def answer(
        self, context: RequestContext, ask: Callable[..., UUID], /, *arguments: Any, **parameters: Any
    ) -> Json:
        task = await self.task(context, await run_in_threadpool(ask, context, *arguments, **parameters))
        if task["state"] == "refused":
            raise Problem(422, task["error"])
        if task["state"] == "failed":
            raise Problem(500, task["error"])
        return task

    async def task(self, context: RequestContext, task_id: UUID) -> Json:
        task = await tasks.awaited(context, task_id, self.wait)
        self.response.headers["Location"] = f"/api/v1/tasks/{task_id}"
        self.response.status_code = 202 if task["state"] in tasks.OPEN_STATES else 200
        return task


Waiting = Annotated[Patience, Depends()]


@router.get("/tasks/{task_id}", **_TASK)
async def read_task(context: Reader, task_id: UUID, waiting: Waiting) -> Json:
    """Only its author can read it."""
    return await waiting.task(context, task_id)


@router.get(
    "/tasks/{task_id}/file", response_class=Response, responses={200: {"content": {"application/octet-stream": {}}}}
)
def read_file(context: Reader, task_id: UUID) -> Response:
    return tasks.file_of(context, task_id)


@router.post("/what-if", **_TASK)
async def what_if(context: Reader, body: request_models.WhatIf, waiting: Waiting) -> Json:
    """What edits to antennas would lead to. Nothing is changed."""
    return await waiting.answer(context, _ask_what_if, body)


def _ask_what_if(context: RequestContext, body: request_models.WhatIf) -> UUID:
    edits = []
    with context.reading() as connection:
        for edit in body.edits:
            antenna = listings.antenna(connection, context, edit.antenna_id)
            values = {n: "" if v is None else str(v) for n, v in edit.values.model_dump(exclude_unset=True).items()}
            edits.append({"site": antenna.site, "antenna": antenna.code, "values": values})
    return tasks.enqueue(context, "what_if", edits=edits)


@router.post("/sites/{site_id}/remedies", **_TASK)
async def find_remedies(context: Reader, site_id: Id, waiting: Waiting, margin: request_models.Margin = 0) -> Json:
    """The smallest changes that clear the site's predicted violations."""
    return await waiting.answer(context, tasks.enqueue_for_site, "remedies", site_id, margin=margin)


@router.post("/antennas/{antenna_id}/headroom", **_TASK)
async def find_headroom(context: Reader, antenna_id: Id, waiting: Waiting, margin: request_models.Margin = 0) -> Json:
    """How much more power the antenna can take."""
    return await waiting.answer(context, tasks.enqueue_for_antenna, "headroom", antenna_id, margin=margin)


@router.post("/antennas/{antenna_id}/section", **_TASK)
async def draw_section(context: Reader, antenna_id: Id, waiting: Waiting) -> Json:
    """The quotient in the vertical plane along its azimuth. An operator gets this antenna's own field."""
    return await waiting.answer(context, tasks.enqueue_for_antenna, "section", antenna_id)


@router.post("/buildings/{building_id}/explanation", **_TASK)
async def explain_building(context: Reader, building_id: Id, waiting: Waiting) -> Json:
    """Its worst point, antenna by antenna, and the quotient on each storey."""
    return await waiting.answer(context, tasks.enqueue_explanation, building_id)


@router.post("/sites/{site_id}/survey-plan", **_TASK)
async def plan_survey(context: Overseer, site_id: Id, waiting: Waiting, format: tasks.PlanFormat = "csv") -> Json:
    """Where to measure. The CSV, filled in, is a protocol. It lists the neighbours' bands, so no operator gets it."""
    return await waiting.answer(context, tasks.enqueue_for_site, "survey_plan", site_id, format=format)


@router.post("/sites/{site_id}/dossier", **_TASK)
async def write_dossier(
    context: Reader,
    site_id: Id,
    waiting: Waiting,
    format: tasks.DossierFormat = "pdf",
    language: request_models.Language = "en",
) -> Json:
    """The zone calculation that an owner files with the regulator."""
    return await waiting.answer(context, tasks.enqueue_for_site, "dossier", site_id, format=format, language=language)


@router.post("/sites/{site_id}/approval", **_TASK)
async def approve_site(context: Regulator, site_id: Id, body: request_models.Approval, waiting: Waiting) -> Json:
    return await waiting.answer(context, tasks.enqueue_for_site, "approval", site_id, **body.model_dump())


@router.post("/protocols", **_TASK)
async def submit_protocols(context: Regulator, file: UploadFile, waiting: Waiting) -> Json:
    """A table of readings. An invalid protocol is kept too, and closes nothing."""
    return await waiting.answer(context, tasks.enqueue, "protocols", file)


@router.post("/imports", **_TASK)
async def import_file(
    context: Writer,
    file: UploadFile,
    kind: tasks.ImportKind,
    waiting: Waiting,
    mapping: ShortText = "",
    dry_run: bool = False,
    baseline: bool = False,
    skip_invalid: bool = False,
    replace: bool = False,
) -> Json:
    """As `emfwatch import`. The task's file has the bad rows."""
    flags = {"dry_run": dry_run, "baseline": baseline, "skip_invalid": skip_invalid, "replace": replace}
    return await waiting.answer(context, tasks.enqueue_import, file, kind, mapping, **flags)


@router.post("/exports", **_TASK)
async def export_file(
    context: Reader, kind: tasks.ExportKind, waiting: Waiting, format: tasks.ExportFormat = "csv"
) -> Json:
    return await waiting.answer(context, tasks.enqueue_export, kind, format)
