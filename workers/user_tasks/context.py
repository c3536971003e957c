"""What a task's handler is given besides its parameters, and what it gives back."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from exposure.model.serialisation import as_json_value
from registry_schema.database import to_json
from workers.user_tasks.file_reports import FileReport
from workers.user_tasks.previews import Preview
from workers.user_tasks.results import TaskResult

_MAX_FILE_NAME_LENGTH = 60


@dataclass
class TaskContext:
    """One run of a task.

    `actor` is the user who asked for it, and `viewer` the operator to whose sites it is confined, if any. `folder` is
    a temporary folder that is removed when the run ends. `stage` is the progress that the user is shown. A handler
    that reads an upload leaves its `report` here, since that is stored with a refusal too, and a dry run's `preview`.
    """

    actor: str
    viewer: str | None
    upload: bytes | None
    folder: Path
    stage: str | None = None
    report: FileReport | None = None
    preview: Preview | None = None

    def path(self, name: str) -> Path:
        """A safe path in the folder, whatever the name holds. A long name loses its start, as readers go by suffix."""
        return self.folder / (re.sub(r"[^\w.-]", "_", name)[-_MAX_FILE_NAME_LENGTH:].lstrip(".-") or "file")

    def save_upload(self, name: str) -> Path:
        """Writes the uploaded file into the folder under this name, and gives its path."""
        path = self.path(name)
        path.write_bytes(self.upload or b"")
        return path

    def user_text(self, message: object) -> str:
        """The message as the user may read it: without the worker's folder, and storable in a text column."""
        return str(message).replace(f"{self.folder}/", "").replace("\0", "").encode(errors="replace").decode()

    def user_json(self, value: object) -> str | None:
        """The value as JSON with each text in it as `user_text`, or None for None."""

        def cleaned(item: object) -> object:
            if isinstance(item, dict):
                return {self.user_text(key): cleaned(each) for key, each in item.items()}
            if isinstance(item, list):
                return list(map(cleaned, item))
            return self.user_text(item) if isinstance(item, str) else item

        return None if value is None else to_json(cleaned(as_json_value(value)))

    def progress(self, stage: str, count: int) -> None:
        """Records the present stage and how many rows it has done. The next renewal of the lease stores it."""
        self.stage = self.user_text(f"{stage}: {count:,}" if count else stage)


@dataclass(frozen=True)
class TaskOutput:
    """A task's result, and the file that it made in its folder, if any."""

    result: TaskResult
    file: Path | None = None


# The last argument is the parameters of the handler's own kind of task.
Handler = Callable[[Connection, TaskContext, Any], TaskOutput]
