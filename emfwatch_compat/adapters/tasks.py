"""The released ways to enqueue, run and show a task, whose parameters and result were dicts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from uuid import UUID

from fastapi import UploadFile
from sqlalchemy import Connection

from daemon.access.permissions import RequestContext
from daemon.console import charts
from daemon.services import editing, listings, tasks
from daemon.services.importing import uploads
from daemon.services.models import Day
from exposure.model.serialisation import as_json_value, from_json_value
from exposure.planning.proposals import AntennaEdit
from exposure.reporting.vertical_sections import VerticalSection
from registry_schema.models.base import Json
from workers.scenarios.projected_buildings import ProjectedBuilding, most_affected_first
from workers.user_tasks import read_handlers, write_handlers
from workers.user_tasks.context import Handler, TaskContext, TaskOutput
from workers.user_tasks.parameters import PARAMETER_TYPES


class Order(TaskContext):
    """A task's context that also holds its parameters."""

    def __init__(
        self,
        parameters: Json,
        actor: str,
        viewer: str | None,
        upload: bytes | None,
        folder: Path,
        stage: str | None = None,
    ) -> None:
        super().__init__(actor, viewer, upload, folder, stage)
        self.parameters = parameters

    def uploaded(self) -> Path:
        return self.save_upload(self.parameters["file_name"])

    def told(self, message: object) -> str:
        return self.user_text(message)


def _taking_order(kind: str, handler: Handler) -> Callable[[Connection, Order], TaskOutput]:
    def handle(connection: Connection, order: Order) -> TaskOutput:
        # Most handlers never read the site's id, so a caller need not have given one.
        output = handler(connection, order, from_json_value(PARAMETER_TYPES[kind], {"site_id": 0} | order.parameters))
        return TaskOutput(as_json_value(output.result), output.file)

    return handle


READ_KINDS = {kind: _taking_order(kind, handler) for kind, handler in read_handlers.KINDS.items()}
WRITE_KINDS = {kind: _taking_order(kind, handler) for kind, handler in write_handlers.KINDS.items()}


def ask(context: RequestContext, task_kind: str, upload: UploadFile | None = None, /, **parameters: Any) -> UUID:
    if upload is not None:
        parameters["file_name"] = tasks.file_name_of(upload)
    return tasks.enqueue(context, from_json_value(PARAMETER_TYPES[task_kind], parameters), upload)


def about_site(
    context: RequestContext, kind: str, site_id: int, upload: UploadFile | None = None, **parameters: Any
) -> UUID:
    with context.reading() as connection:
        code = listings.site(connection, context, site_id).code
    return ask(context, kind, upload, site=code, site_id=site_id, **parameters)


def about_antenna(context: RequestContext, kind: str, antenna_id: int, **parameters: Any) -> UUID:
    with context.reading() as connection:
        antenna = listings.antenna(connection, context, antenna_id)
    return ask(context, kind, site=antenna.site, site_id=antenna.site_id, antenna=antenna.code, **parameters)


def for_import(context: RequestContext, file: UploadFile, kind: str, mapping: str | None, **flags: bool) -> UUID:
    return uploads.enqueue_import(context, file, kind, mapping, **flags)


def apply(connection: Connection, scope: RequestContext, edits: Sequence[Json], versions: Mapping[str, str]) -> None:
    typed = [AntennaEdit(e["site"], e["antenna"], e["field"], e.get("before"), e["after"]) for e in edits]
    editing.apply(connection, scope, typed, versions)


def most_affected(buildings: Sequence[Json]) -> list[Json]:
    return [as_json_value(b) for b in most_affected_first(from_json_value(ProjectedBuilding, row) for row in buildings)]


def section(found: Json) -> Json:
    chart = asdict(charts.section_chart(from_json_value(VerticalSection, found)))
    del chart["zone"]
    across, up = chart.pop("x_ticks"), chart.pop("y_ticks")
    return chart | {"across": across, "up": up}


def trend(days: Sequence[Json]) -> list[tuple[float, float]]:
    return charts.trend([Day.model_construct(**day) for day in days])
