"""What a task's handler is given besides its parameters, and what it gives back."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from workers.user_tasks.results import TaskResult

_MAX_FILE_NAME_LENGTH = 60


@dataclass
class TaskContext:
    """One run of a task.

    `actor` is the user who asked for it, and `viewer` the operator to whose sites it is confined, if any. `folder` is
    a temporary folder that is removed when the run ends. `stage` is the progress that the user is shown.
    """

    actor: str
    viewer: str | None
    upload: bytes | None
    folder: Path
    stage: str | None = None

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
