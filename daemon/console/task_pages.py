"""Forms that start a task, and the page that follows one. The script shows that page in a panel."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Form, Request, Response, UploadFile
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import FormData

from daemon.access.permissions import Overseer, Reader, Regulator, Writer, config_of
from daemon.access.problems import Problem
from daemon.console import i18n
from daemon.console.detail_pages import EDITABLE_FIELDS, form_text
from daemon.console.rendering import redirect, render
from daemon.services import editing, etags, listings, tasks
from daemon.services.field_types import Id, Number, ShortText, Text
from readers.tabular.mappings import shipped_mappings
from registry_schema.database import run
from registry_schema.models.register import Antenna

router = APIRouter()
Flag = Annotated[bool, Form()]
_WAIT_S = 1.5


def _follow(task_id: UUID) -> Response:
    return redirect(f"/tasks/{task_id}")


async def _form(request: Request) -> FormData:
    return await request.form()


@router.get("/tasks/{task_id}")
async def task(context: Reader, task_id: UUID) -> Response:
    found = await tasks.awaited(context, task_id, _WAIT_S)
    is_open, result = found["state"] in tasks.OPEN_STATES, found["result"]
    name = f"tasks/{found['kind'] if found['state'] == 'done' else 'unfinished'}.html"
    name = "tasks/file.html" if found["file_name"] and found["kind"] != "import" else name
    status = 202 if is_open else 200
    response = await run_in_threadpool(
        render, context.request, name, status, task=found, result=result, is_open=is_open
    )
    if is_open:
        response.headers["Refresh"] = "1"
    return response


@router.get("/tasks/{task_id}/file")
def task_file(context: Reader, task_id: UUID) -> Response:
    return tasks.file_of(context, task_id)


@router.post("/antennas/{antenna_id}/what-if")
def what_if(context: Reader, antenna_id: Id, form: Annotated[FormData, Depends(_form)]) -> Response:
    with context.reading() as connection:
        found = listings.antenna(connection, context, antenna_id)
        etags.require_etag(connection, Antenna, antenna_id, str(form.get("tag")))
    stated = {name: str(form[name])[:300].replace("\0", "") for name in EDITABLE_FIELDS if name in form}
    # What is left alone is not read again, so that no reading of its text can alter it.
    values = {name: text for name, text in stated.items() if text != form_text(getattr(found, name))}
    edits = [{"site": found.site, "antenna": found.code, "values": values}]
    return _follow(tasks.enqueue(context, "what_if", edits=edits, site_id=found.site_id))


@router.post("/tasks/{task_id}/application")
def apply(context: Writer, task_id: UUID, remedy: Annotated[Number, Form()] = 1) -> Response:
    found = tasks.task(context, task_id)
    result = found["result"] if found["kind"] in ("what_if", "remedies") else None
    offers = result.get("remedies", [result]) if result else []
    if remedy > len(offers):
        raise Problem(409, "this task offers no such change")
    with context.writing() as connection:
        editing.apply(connection, context, offers[remedy - 1]["changes"], found["result"]["versions"])
    return redirect(f"/sites/{site_id}" if (site_id := found["parameters"].get("site_id")) else "/sites")


@router.post("/sites/{site_id}/remedies")
def remedies(context: Reader, site_id: Id, margin: Annotated[float, Form(ge=0, lt=1)] = 0) -> Response:
    return _follow(tasks.enqueue_for_site(context, "remedies", site_id, margin=margin))


@router.post("/sections")
def section(context: Reader, antenna_id: Annotated[Number, Form()]) -> Response:
    return _follow(tasks.enqueue_for_antenna(context, "section", antenna_id))


@router.post("/antennas/{antenna_id}/headroom")
def headroom(context: Reader, antenna_id: Id) -> Response:
    return _follow(tasks.enqueue_for_antenna(context, "headroom", antenna_id, margin=0))


@router.post("/buildings/{building_id}/explanation")
def explanation(context: Reader, building_id: Id) -> Response:
    return _follow(tasks.enqueue_explanation(context, building_id))


@router.post("/sites/{site_id}/survey-plan")
def survey_plan(context: Overseer, site_id: Id, format: Annotated[tasks.PlanFormat, Form()] = "csv") -> Response:
    return _follow(tasks.enqueue_for_site(context, "survey_plan", site_id, format=format))


@router.post("/sites/{site_id}/dossier")
def dossier(context: Reader, site_id: Id, format: Annotated[tasks.DossierFormat, Form()] = "pdf") -> Response:
    return _follow(
        tasks.enqueue_for_site(context, "dossier", site_id, format=format, language=i18n.language_of(context.request))
    )


@router.post("/sites/{site_id}/approval")
def approve(context: Regulator, site_id: Id, note: Annotated[Text, Form()] = "") -> Response:
    return _follow(tasks.enqueue_for_site(context, "approval", site_id, ranges=[], note=note or None))


@router.post("/sites/{site_id}/protocols")
def submit_protocol(context: Regulator, site_id: Id, file: UploadFile) -> Response:
    return _follow(tasks.enqueue_for_site(context, "protocols", site_id, file))


@router.get("/imports")
def imports(context: Writer) -> Response:
    with context.reading() as connection:
        earlier = run(connection, "tasks.imports", account_id=context.id).all()
    most_mib = config_of(context.request).upload_limit_mib
    return render(context.request, "imports.html", earlier=earlier, mappings=shipped_mappings(), most_mib=most_mib)


@router.post("/imports")
def try_import(
    context: Writer,
    file: UploadFile,
    kind: Annotated[tasks.ImportKind, Form()] = "antennas",
    mapping: Annotated[ShortText, Form()] = "",
    baseline: Flag = False,
    replace: Flag = False,
) -> Response:
    flags = {"baseline": baseline, "replace": replace, "dry_run": True, "skip_invalid": False}
    return _follow(tasks.enqueue_import(context, file, kind, mapping, **flags))


@router.post("/tasks/{task_id}/confirmation")
def confirm_import(context: Writer, task_id: UUID, skip_invalid: Flag = False) -> Response:
    return _follow(tasks.confirm(context, task_id, skip_invalid))


@router.get("/backlog")
def backlog(context: Reader) -> Response:
    with context.reading() as connection:
        found = run(connection, "jobs.backlog").one()
    return render(context.request, "backlog.html", 200 if found.since is None else 202, backlog=found)


@router.post("/exports")
def export(
    context: Reader,
    kind: Annotated[tasks.ExportKind, Form()] = "antennas",
    format: Annotated[tasks.ExportFormat, Form()] = "csv",
) -> Response:
    return _follow(tasks.enqueue_export(context, kind, format))
