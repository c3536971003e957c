"""Enqueues the tasks that read an upload: an import or protocols, their dry runs, and what follows a dry run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

from fastapi import UploadFile

from daemon.access.permissions import RequestContext
from daemon.access.problems import Problem
from daemon.services import tasks
from exposure.measurement.log_protocols import LogDetails
from readers.files import limits
from readers.files.encoding import decode
from readers.files.messages import Message
from readers.tabular.mappings import shipped_mappings
from registry_schema import saved_mappings
from registry_schema.database import run, to_json
from registry_schema.models.base import Json
from workers.user_tasks.parameters import ImportParameters, ProtocolsParameters, UploadedFile

Files = UploadFile | Sequence[UploadFile]


@dataclass(frozen=True)
class ChosenMapping:
    """The mapping for an upload: a shipped one's name, a saved one's name, text and kind, a text alone, or nothing."""

    name: str | None = None
    toml: str | None = None
    kind: str | None = None


def chosen_mapping(context: RequestContext, name: str | None, file: UploadFile | None = None) -> ChosenMapping:
    """The mapping that a request names, or sends as a file. The name is only ever looked up, and is never a path."""
    if file is not None and file.size:
        if name:
            raise Problem(422, Message("give either a mapping's name or its file, and not both"))
        if file.size > limits.MAPPING_BYTES:
            raise Problem(413, f"the mapping is larger than {limits.MAPPING_BYTES // 2**20} MiB")
        return ChosenMapping(toml=decode(file.file.read(), tasks.file_name_of(file)))
    if not name or name in shipped_mappings():
        return ChosenMapping(name or None)
    with context.reading() as connection:
        if saved := saved_mappings.find(connection, context.operator_id, name):
            return ChosenMapping(name, saved.toml, saved.kind)
        names = [*shipped_mappings(), *(each.name for each in saved_mappings.usable(connection, context.operator_id))]
    raise Problem(422, f"mapping is one of {', '.join(names)}")


def enqueue_import(
    context: RequestContext, /, file: Files, kind: str, mapping: str | ChosenMapping | None, **options: Any
) -> UUID:
    """Enqueues an import of one file or several. The `options` are fields of `ImportParameters`."""
    parameters = ImportParameters(kind=kind, **_upload_fields(context, file, mapping), **options)
    _require_right(context, parameters)
    return tasks.enqueue(context, parameters, file)


def enqueue_protocols(
    context: RequestContext,
    /,
    file: Files,
    site_id: int | None = None,
    log: LogDetails | None = None,
    mapping: str | ChosenMapping | None = None,
    **options: Any,
) -> UUID:
    """Enqueues tables of protocols, or a meter's log. With `site_id`, a protocol of any other site is refused."""
    site = None if site_id is None else tasks.site_code(context, site_id)
    fields = _upload_fields(context, file, mapping) | options
    parameters = ProtocolsParameters(site=site, site_id=site_id, log=log, **fields)
    _require_right(context, parameters)
    return tasks.enqueue(context, parameters, file)


def parameters_of(task: tasks.TaskRow) -> ImportParameters | ProtocolsParameters:
    """The parameters of a task that reads an upload. Any other task gets a 409."""
    if not isinstance(parameters := tasks.parameters_of(task), ImportParameters | ProtocolsParameters):
        raise Problem(409, "this task reads no file")
    return parameters


def read_again(context: RequestContext, task: tasks.TaskRow, kind: str, mapping: ChosenMapping, language: str) -> UUID:
    """Enqueues a new dry run of a task's upload, as this kind and with this mapping. It outdates any earlier one."""
    parameters = parameters_of(task)
    if kind != parameters.kind:
        name, files = parameters.file_name, parameters.files
        # A whole list of antennas is no whole list of regions, so `replace` is not carried over.
        is_baseline = isinstance(parameters, ImportParameters) and parameters.baseline
        parameters = (
            ProtocolsParameters(name, files=files)
            if kind == "protocols"
            else ImportParameters(name, files=files, kind=kind, baseline=is_baseline)
        )
    parameters = replace(parameters, mapping=mapping.name, mapping_toml=mapping.toml, dry_run=True, language=language)
    if isinstance(parameters, ImportParameters):
        parameters = replace(parameters, skip_invalid=False, confirm_dismantling=None)
    _require_right(context, parameters)
    values = {"viewer": context.operator, "kind": parameters.task_kind, "parameters": to_json(parameters)}
    refusal = Message("the file is no longer here, or is being read just now; upload it again")
    return _follow_up(context, "tasks.read_again", task["id"], refusal, **values)


def confirm_import(
    context: RequestContext, task_id: UUID, skip_invalid: bool, confirm_dismantling: int | None = None
) -> UUID:
    """Enqueues the real import of the file that the dry run `task_id` has read, with the same mapping."""
    # A task that is not the user's gets a 404, and not the 409 below.
    tasks.read_task(context, task_id)
    values = {"skip_invalid": skip_invalid, "confirm_dismantling": confirm_dismantling}
    refusal = Message("only the finished dry run of an import can be confirmed, and only once")
    return _follow_up(context, "tasks.confirm_import", task_id, refusal, **values)


def preview_of(context: RequestContext, task_id: UUID) -> Json | None:
    """The stored `Preview` of the user's own dry run."""
    with context.engine.connect() as connection:
        preview: Json | None = run(connection, "tasks.preview", id=task_id, account_id=context.id).scalar()
    return preview


def _follow_up(context: RequestContext, query: str, task_id: UUID, refusal: str, **values: object) -> UUID:
    """Runs a statement that hands a task's upload on to a new task, and wakes a worker. If it adds none, a 409."""
    with context.engine.begin() as connection:
        new_task_id: UUID | None = run(connection, query, id=task_id, account_id=context.id, **values).scalar()
    if new_task_id is None:
        raise Problem(409, refusal)
    tasks.wake(context.request.app.state.broker)
    return new_task_id


def _upload_fields(context: RequestContext, file: Files, mapping: str | ChosenMapping | None) -> dict[str, Any]:
    """The fields of `UploadParameters` that say what was uploaded, and how to read it."""
    files = file if isinstance(file, Sequence) else [file]
    chosen = mapping if isinstance(mapping, ChosenMapping) else chosen_mapping(context, mapping)
    several = [UploadedFile(tasks.file_name_of(each), each.size or 0) for each in files] if len(files) > 1 else None
    name = tasks.file_name_of(files[0])
    return {"file_name": name, "files": several, "mapping": chosen.name, "mapping_toml": chosen.toml}


def _require_right(context: RequestContext, parameters: ImportParameters | ProtocolsParameters) -> None:
    if isinstance(parameters, ProtocolsParameters):
        if context.role != "regulator":
            raise Problem(403, f"protocols are for the role regulator, and yours is {context.role}")
    elif context.operator is not None and (parameters.kind != "antennas" or parameters.baseline):
        raise Problem(403, "an operator imports only its own antennas, and never as a baseline")
