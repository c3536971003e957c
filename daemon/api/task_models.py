"""A task as the API gives it."""

from datetime import datetime
from typing import Literal
from uuid import UUID

from pydantic import BaseModel, Field

from registry_schema.models.base import Json


class Task(BaseModel):
    id: UUID
    kind: str
    state: Literal["queued", "running", "done", "refused", "failed"]
    created_at: datetime
    progress: str | None
    result: Json | None
    error: str | None
    file_name: str | None = Field(description="If there is one, `/tasks/{task_id}/file` has it.")
