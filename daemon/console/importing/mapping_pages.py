"""The forms that save a task's mapping by name, download a mapping, and delete a saved one."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Form, Response

from daemon.access.permissions import Writer
from daemon.access.problems import Problem
from daemon.console.importing.pages import Flag
from daemon.console.importing.task_values import toml_of
from daemon.console.rendering import redirect, render
from daemon.services import tasks
from daemon.services.field_types import Code
from daemon.services.importing import uploads
from registry_schema import saved_mappings

router = APIRouter()
Name = Annotated[Code, Form()]


@router.get("/tasks/{task_id}/mapping")
def task_mapping(context: Writer, task_id: UUID) -> Response:
    """The mapping that a task has used, as a TOML file."""
    parameters = uploads.parameters_of(tasks.read_task(context, task_id))
    return tasks.file_response(toml_of(parameters).encode(), f"{parameters.mapping or 'mapping'}.toml")


@router.post("/tasks/{task_id}/mapping")
def save_mapping(
    context: Writer, task_id: UUID, name: Name, is_shared: Flag = False, may_replace: Flag = False
) -> Response:
    """Saves the mapping that a task has used. If the name is taken, it first asks whether to replace that one."""
    parameters, name = uploads.parameters_of(tasks.read_task(context, task_id)), name.strip()
    with context.writing() as connection:
        earlier = saved_mappings.find(connection, context.operator_id, name)
        if (taken := earlier if earlier and earlier.is_own and not may_replace else None) is None:
            values = {"saved_by": context.name, "kind": parameters.kind}
            saved_mappings.save(
                connection, context.operator_id, name, toml_of(parameters), **values, is_shared=is_shared
            )
    return render(context.request, "importing/saved.html", task_id=task_id, name=name, is_shared=is_shared, taken=taken)


@router.get("/mappings/{name}")
def saved_mapping(context: Writer, name: Code) -> Response:
    """A saved mapping, as a TOML file."""
    with context.reading() as connection:
        if (saved := saved_mappings.find(connection, context.operator_id, name)) is None:
            raise Problem(404, "you have no mapping of this name")
    return tasks.file_response(saved.toml.encode(), f"{name}.toml")


@router.post("/mappings/removal")
def delete_mapping(context: Writer, name: Name) -> Response:
    """Deletes one of the user's own saved mappings."""
    with context.writing() as connection:
        saved_mappings.delete(connection, context.operator_id, name)
    return redirect("/imports")
