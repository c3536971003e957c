"""What a task's handler is given, and what it gives back."""

import re
from dataclasses import dataclass
from pathlib import Path

from registry_schema.models.base import Json

_LONGEST_NAME = 60


@dataclass
class TaskContext:
    """`viewer` is the operator to whose sites it is confined. `folder` is its own, until it ends."""

    parameters: Json
    actor: str
    viewer: str | None
    upload: bytes | None
    folder: Path
    stage: str | None = None

    def path(self, name: str) -> Path:
        """In the folder, whatever the name holds. Readers go by the ending, so it is the start that is cut."""
        return self.folder / (re.sub(r"[^\w.-]", "_", name)[-_LONGEST_NAME:].lstrip(".-") or "file")

    def uploaded(self) -> Path:
        path = self.path(self.parameters["file_name"])
        path.write_bytes(self.upload or b"")
        return path

    def told(self, message: object) -> str:
        """Without the worker's own folder, and fit for a text column."""
        return str(message).replace(f"{self.folder}/", "").replace("\0", "").encode(errors="replace").decode()

    def progress(self, stage: str, count: int) -> None:
        self.stage = self.told(f"{stage}: {count:,}" if count else stage)


@dataclass(frozen=True)
class TaskOutput:
    result: Json
    file: Path | None = None
