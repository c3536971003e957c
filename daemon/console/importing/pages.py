"""The Import page, and the forms that take an upload from its first dry run to the register."""

from typing import Annotated, Literal
from uuid import UUID

from fastapi import APIRouter, Depends, Form, Request, Response, UploadFile
from fastapi.responses import JSONResponse

from daemon.access.permissions import Reader, Registrar, Writer, config_of
from daemon.access.problems import Problem
from daemon.console import i18n
from daemon.console.importing import blank_tables, task_values
from daemon.console.rendering import redirect, render, translator_for
from daemon.services import coverage, status, tasks
from daemon.services.field_types import Document, Number, ShortText, Text
from daemon.services.importing import kinds, uploads
from daemon.services.importing.kinds import TableKind, UploadKind
from readers.tabular.mappings import shipped_mappings
from registry_schema import saved_mappings
from registry_schema.database import run
from registry_schema.importing.coverage import drop_skipped

router = APIRouter()
Flag = Annotated[bool, Form()]
_MAX_SKIPPED_SHOWN = 100


async def _answers(request: Request) -> dict[str, str]:
    """A form's texts, whatever their names."""
    fields = (await request.form()).items()
    return {name: value.replace("\0", "") for name, value in fields if isinstance(value, str)}


@router.get("/imports")
def imports(context: Writer) -> Response:
    """The form for an upload, the user's latest ones, saved mappings, and the buildings that imports have skipped."""
    with context.reading() as connection:
        earlier = run(connection, "tasks.recent_imports", account_id=context.id).all()
        saved = saved_mappings.usable(connection, context.operator_id)
        skipped = coverage.skipped_buildings(connection, _MAX_SKIPPED_SHOWN) if context.operator is None else []
    return render(
        context.request,
        "imports.html",
        earlier=earlier,
        kinds=kinds.kinds_for(context),
        table_kinds=blank_tables.COLUMNS,
        shipped=shipped_mappings(),
        saved=saved,
        most_mib=config_of(context.request).upload_limit_mib,
        skipped=skipped,
    )


@router.get("/imports/template")
def template(context: Writer, kind: TableKind = "antennas") -> Response:
    """A blank workbook for one kind of table."""
    translator = translator_for(context.request)
    name = f"{translator.term('table', kind)}.xlsx"
    return tasks.file_response(blank_tables.blank_workbook(kind, translator), name)


@router.post("/imports")
def try_import(
    context: Writer,
    file: list[UploadFile],
    kind: Annotated[UploadKind | Literal[""], Form()] = "",
    mapping: Annotated[ShortText, Form()] = "",
    baseline: Flag = False,
    replace: Flag = False,
    mapping_file: UploadFile | None = None,
) -> Response:
    """Starts the dry run of an upload, which the user then confirms. With no `kind`, that is guessed."""
    chosen, language = uploads.chosen_mapping(context, mapping, mapping_file), i18n.language_of(context.request)
    guess = chosen.kind or kinds.guess_kind(file)
    settled = kind or (guess if guess in kinds.kinds_for(context) else "antennas")
    if settled == "protocols":
        task_id = uploads.enqueue_protocols(context, file, mapping=chosen, dry_run=True, language=language)
    else:
        flags = {"dry_run": True, "baseline": baseline, "replace": replace}
        task_id = uploads.enqueue_import(context, file, settled, chosen, language=language, **flags)
    return redirect(f"/tasks/{task_id}")


@router.post("/tasks/{task_id}/answers")
def read_with_answers(
    context: Writer, task_id: UUID, answers: Annotated[dict[str, str], Depends(_answers)]
) -> Response:
    """Starts another dry run of a task's upload, with the mapping that the form's answers give."""
    task = tasks.read_task(context, task_id)
    parameters, form = uploads.parameters_of(task), task_values.form_of(context, task)
    if form and (toml := form.answered(answers)) is not None:
        return _read_again(context, task, parameters.kind, uploads.ChosenMapping(parameters.mapping, toml))
    return _read_again(
        context, task, parameters.kind, uploads.ChosenMapping(parameters.mapping, parameters.mapping_toml)
    )


@router.post("/tasks/{task_id}/rereading")
def read_otherwise(
    context: Writer,
    task_id: UUID,
    kind: Annotated[UploadKind, Form()],
    toml: Annotated[Document, Form()] = "",
    mapping_file: UploadFile | None = None,
) -> Response:
    """Starts another dry run of a task's upload, as this kind, and with the mapping of this file or text, or none."""
    sent = uploads.chosen_mapping(context, None, mapping_file).toml
    chosen = uploads.ChosenMapping(toml=sent or toml.replace("\r\n", "\n") or None)
    return _read_again(context, tasks.read_task(context, task_id), kind, chosen)


def _read_again(context: Writer, task: tasks.TaskRow, kind: str, mapping: uploads.ChosenMapping) -> Response:
    return redirect(f"/tasks/{uploads.read_again(context, task, kind, mapping, i18n.language_of(context.request))}")


@router.get("/tasks/{task_id}/shapes")
def previewed_shapes(context: Writer, task_id: UUID) -> Response:
    """What a dry run draws on its map, as JSON for `preview.js`."""
    if (preview := uploads.preview_of(context, task_id)) is None:
        raise Problem(404, "you have no such dry run; results are kept for a day at most")
    return JSONResponse(preview["shapes"])


@router.post("/tasks/{task_id}/confirmation")
def confirm_import(
    context: Writer,
    task_id: UUID,
    skip_invalid: Flag = False,
    confirm_dismantling: Annotated[Number | None, Form()] = None,
) -> Response:
    """Starts the real import of the file that a dry run has read."""
    return redirect(f"/tasks/{uploads.confirm_import(context, task_id, skip_invalid, confirm_dismantling)}")


@router.post("/imports/skipped/removal")
def drop_skipped_building(context: Registrar, name: Annotated[Text, Form()]) -> Response:
    """Records that a skipped building does not exist, which closes its hole in coverage."""
    with context.writing() as connection:
        drop_skipped(connection, name)
    return redirect("/imports")


@router.get("/backlog")
def backlog(context: Reader) -> Response:
    """How much work is left after an import. The status is 202 until there is none."""
    with context.reading() as connection:
        remaining = status.backlog(connection)
    return render(context.request, "backlog.html", 200 if remaining.since is None else 202, backlog=remaining)
