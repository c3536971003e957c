"""The console's forms that start a task, and the page that shows a task's progress and result.

Each form redirects to that page. With JavaScript, the page is shown in a panel beside the form.
"""

from collections.abc import Mapping
from datetime import date
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Form, Request, Response, UploadFile
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import FormData

from daemon.access.permissions import Overseer, Reader, Regulator, RequestContext, Writer
from daemon.console import i18n
from daemon.console.detail_pages import EDITABLE_FIELDS, form_text
from daemon.console.importing.task_values import upload_values
from daemon.console.rendering import redirect, render
from daemon.services import etags, listings, tasks
from daemon.services.field_types import Id, Number, ShortText, Text
from daemon.services.importing import uploads
from daemon.services.log_details import LogFields
from registry_schema.models.register import Antenna
from workers.scenarios.projected_buildings import most_affected_first
from workers.user_tasks.parameters import UploadParameters, site_id_of

router = APIRouter()
OptionalNumber = Annotated[float | None, Form(allow_inf_nan=False)]
OptionalText = Annotated[ShortText | None, Form()]
# How long a task's page waits for the result, so that a quick task never shows a spinner.
_WAIT_S = 1.5
_MAX_VALUE_LENGTH = 300


def _redirect_to_task(task_id: UUID) -> Response:
    return redirect(f"/tasks/{task_id}")


async def _form(request: Request) -> FormData:
    return await request.form()


@router.get("/tasks/{task_id}")
async def task(context: Reader, task_id: UUID) -> Response:
    """The task's result, or a page that reloads itself until there is one."""
    return await run_in_threadpool(_task_page, context, await tasks.wait_for_task(context, task_id, _WAIT_S))


def _task_page(context: RequestContext, task: tasks.TaskRow) -> Response:
    """The page for the task's kind and state. While the task is unfinished, it has status 202 and reloads itself."""
    is_open, parameters, result = task["state"] in tasks.OPEN_STATES, tasks.parameters_of(task), tasks.result_of(task)
    values: Mapping[str, object] = {}
    if isinstance(parameters, UploadParameters) and not is_open:
        template, values = "tasks/upload.html", upload_values(context, task)
    elif task["file_name"]:
        template = "tasks/file.html"
    else:
        template = f"tasks/{task['kind'] if task['state'] == 'done' else 'unfinished'}.html"
    response = render(
        context.request,
        template,
        202 if is_open else 200,
        task=task,
        parameters=parameters,
        site_id=site_id_of(parameters),
        result=result,
        is_open=is_open,
        most_affected_first=most_affected_first,
        **values,
    )
    if is_open:
        response.headers["Refresh"] = "1"
    return response


@router.get("/tasks/{task_id}/file")
def task_file(context: Reader, task_id: UUID) -> Response:
    """The file that the task has made."""
    return tasks.download(context, task_id)


@router.post("/antennas/{antenna_id}/what-if")
def what_if(context: Reader, antenna_id: Id, form: Annotated[FormData, Depends(_form)]) -> Response:
    """Starts a what-if of the values that the user has altered in the antenna's form."""
    with context.reading() as connection:
        antenna = listings.antenna(connection, context, antenna_id)
        etags.require_etag(connection, Antenna, antenna_id, str(form.get("tag")))
    submitted = {
        name: str(form[name])[:_MAX_VALUE_LENGTH].replace("\0", "") for name in EDITABLE_FIELDS if name in form
    }
    # A value that was left alone is not parsed again, since the round trip through text could alter it.
    altered = {name: text for name, text in submitted.items() if text != form_text(getattr(antenna, name))}
    return _redirect_to_task(tasks.enqueue_what_if(context, [(antenna_id, altered)], antenna.site_id))


@router.post("/tasks/{task_id}/application")
def apply(context: Writer, task_id: UUID, remedy: Annotated[Number, Form()] = 1) -> Response:
    """Saves the edits of a what-if, or of the remedy with that number, and goes back to the site."""
    finished = tasks.read_task(context, task_id)
    tasks.apply_result(context, finished, remedy)
    return redirect(f"/sites/{site_id}" if (site_id := site_id_of(tasks.parameters_of(finished))) else "/sites")


@router.post("/sites/{site_id}/remedies")
def remedies(context: Reader, site_id: Id, margin: Annotated[float, Form(ge=0, lt=1)] = 0) -> Response:
    """Starts a search for the site's remedies."""
    return _redirect_to_task(tasks.enqueue_remedies(context, site_id, margin))


@router.post("/sections")
def section(context: Reader, antenna_id: Annotated[Number, Form()]) -> Response:
    """Starts a vertical section along the chosen antenna."""
    return _redirect_to_task(tasks.enqueue_section(context, antenna_id))


@router.post("/antennas/{antenna_id}/headroom")
def headroom(context: Reader, antenna_id: Id) -> Response:
    """Starts a search for the most power that the antenna can take."""
    return _redirect_to_task(tasks.enqueue_headroom(context, antenna_id))


@router.post("/buildings/{building_id}/explanation")
def explanation(context: Reader, building_id: Id) -> Response:
    """Starts an explanation of the building's quotient."""
    return _redirect_to_task(tasks.enqueue_explanation(context, building_id))


@router.post("/sites/{site_id}/survey-plan")
def survey_plan(context: Overseer, site_id: Id, format: Annotated[tasks.PlanFormat, Form()] = "csv") -> Response:
    """Starts a plan of where to measure around the site."""
    return _redirect_to_task(tasks.enqueue_survey_plan(context, site_id, format))


@router.post("/sites/{site_id}/dossier")
def dossier(context: Reader, site_id: Id, format: Annotated[tasks.DossierFormat, Form()] = "pdf") -> Response:
    """Starts the site's dossier, in the language of the page."""
    return _redirect_to_task(tasks.enqueue_dossier(context, site_id, format, i18n.language_of(context.request)))


@router.post("/sites/{site_id}/approval")
def approve(context: Regulator, site_id: Id, note: Annotated[Text, Form()] = "") -> Response:
    """Starts the site's approval, with no ranges."""
    return _redirect_to_task(tasks.enqueue_approval(context, site_id, [], note or None))


@router.post("/sites/{site_id}/protocols")
def submit_protocol(
    context: Regulator,
    site_id: Id,
    file: UploadFile,
    height_m: OptionalNumber = None,
    certificate: OptionalText = None,
    certificate_until: Annotated[date | None, Form()] = None,
    band_mhz: OptionalText = None,
    building: OptionalText = None,
    storey: Annotated[int | None, Form()] = None,
    latitude: OptionalNumber = None,
    longitude: OptionalNumber = None,
) -> Response:
    """Starts the submission of a file of the site's protocols, or of a meter's log with what that does not say."""
    log = LogFields(
        height_m=height_m,
        certificate=certificate,
        certificate_until=certificate_until,
        band_mhz=band_mhz,
        building=building,
        storey=storey,
        latitude=latitude,
        longitude=longitude,
    )
    return _redirect_to_task(uploads.enqueue_protocols(context, file, site_id, log.details()))


@router.post("/exports")
def export(
    context: Reader,
    kind: Annotated[tasks.ExportKind, Form()] = "antennas",
    format: Annotated[tasks.ExportFormat, Form()] = "csv",
) -> Response:
    """Starts an export."""
    return _redirect_to_task(tasks.enqueue_export(context, kind, format))
