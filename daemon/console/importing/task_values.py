"""What the page of a finished upload shows, besides what every task's page has."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from daemon.access.permissions import RequestContext
from daemon.console.importing import labels
from daemon.console.importing.advice import for_the_form
from daemon.console.importing.drafts import draft_of
from daemon.console.importing.mapping_form import MappingForm
from daemon.console.rendering import translator_for
from daemon.services import maps, tasks
from daemon.services.importing import uploads
from daemon.services.importing.kinds import columns_of, kinds_for, likelier_kind
from exposure.model.serialisation import as_json_value, from_json_value
from readers.tabular.mappings import shipped_text
from registry_schema.database import run
from workers.i18n.stored_texts import translated
from workers.user_tasks.file_reports import FileReport
from workers.user_tasks.parameters import UploadParameters

# The loss at the centre of a pattern's plot, whose rim has the radius 100.
PLOT_RANGE_DB = 40


def report_of(task: tasks.TaskRow) -> FileReport:
    """The task's report. It is empty if the task failed before it had one."""
    return from_json_value(FileReport, task["report"]) if task["report"] else FileReport([], [], [], {})


def toml_of(parameters: UploadParameters) -> str:
    """The text of the mapping that a task has used."""
    if parameters.mapping_toml is None and parameters.mapping:
        return shipped_text(parameters.mapping)
    return parameters.mapping_toml or ""


def form_of(context: RequestContext, task: tasks.TaskRow) -> MappingForm | None:
    """The form for a task's upload, or None if its mapping can only be mended as text."""
    parameters = uploads.parameters_of(task)
    if (draft := draft_of(toml_of(parameters))) is None:
        return None
    return MappingForm(report_of(task), draft, columns_of(parameters.kind), translator_for(context.request))


def upload_values(context: RequestContext, task: tasks.TaskRow) -> Mapping[str, object]:
    """The values for `tasks/upload.html`. `latest` is the last task that has had the same file."""
    translator, parameters = translator_for(context.request), uploads.parameters_of(task)
    with context.reading() as connection:
        latest = run(connection, "tasks.latest_reading", id=task["id"], account_id=context.id).one()
        extent = as_json_value(maps.extent(connection, context))
    report = report_of(task)
    headings = [column.heading for table in report.tables[:1] for column in table.columns]
    return {
        "report": report,
        "likelier_kind": likelier_kind(parameters.kind, headings) if task["state"] == "refused" else None,
        "preview": uploads.preview_of(context, task["id"]),
        "form": form_of(context, task),
        "toml": toml_of(parameters),
        "takes_mapping": bool(columns_of(parameters.kind).keys),
        "latest": latest,
        "kinds": kinds_for(context),
        "sites_extent": extent,
        "labels": labels,
        "column_label": partial(labels.column_label, translator),
        "translated": lambda text: translated(for_the_form(text), translator),
        "polar_points": polar_points,
    }


def polar_points(cut: Sequence[Sequence[float]], zero_deg: float) -> str:
    """The points of an SVG polygon that draws a cut. Its angles run clockwise from `zero_deg`, where 0 is the top."""
    points = []
    for angle_deg, loss_db in cut:
        radius, angle = 100 * min(max(1 - loss_db / PLOT_RANGE_DB, 0), 1), math.radians(angle_deg + zero_deg)
        points.append(f"{radius * math.sin(angle):.1f},{-radius * math.cos(angle):.1f}")
    return " ".join(points)
