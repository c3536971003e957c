"""A task as the API gives it, and the models that describe each kind's result in OpenAPI.

A result is sent exactly as the worker stored it, through `Task`. The other models only describe it.
"""

from datetime import datetime
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal
from uuid import UUID

from pydantic import BaseModel, Field, RootModel, create_model

from daemon.services.tasks import TaskState
from registry_schema.models.base import Json
from workers.user_tasks.file_reports import FileReport
from workers.user_tasks.parameters import PARAMETER_TYPES, UploadParameters
from workers.user_tasks.results import RESULT_TYPES


class Task(BaseModel):
    """Work that you asked for. It has a `result` once it is `done`, and an `error` if it was `refused` or `failed`."""

    id: UUID
    kind: str
    state: TaskState
    created_at: datetime
    progress: str | None
    result: Json | None
    error: str | None
    file_name: str | None = Field(description="If there is one, `/tasks/{task_id}/file` has it.")
    report: Json | None = Field(None, description="What became of an uploaded file, even of one that was refused.")


def _model_for(kind: str) -> type[Task]:
    """A task of one kind with the type of its result, named such as `WhatIfTask`."""
    name = "".join(word.capitalize() for word in kind.split("_")) + "Task"
    fields: dict[str, Any] = {"kind": (Literal[kind], ...), "result": (RESULT_TYPES[kind] | None, ...)}
    if issubclass(PARAMETER_TYPES[kind], UploadParameters):
        fields["report"] = (FileReport | None, None)
    return create_model(name, __base__=Task, **fields)


TASK_MODELS = {kind: _model_for(kind) for kind in RESULT_TYPES}

if TYPE_CHECKING:
    _OneOfKinds = Task
else:
    _OneOfKinds = reduce(or_, TASK_MODELS.values())


class AnyTask(RootModel[Annotated[_OneOfKinds, Field(discriminator="kind")]]):
    """A task of any kind. Its `kind` says what its `result` holds."""
