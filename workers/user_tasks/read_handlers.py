"""The handlers of tasks that only read. Each gets a connection in a repeatable-read transaction."""

import csv
import json

from sqlalchemy import Connection

from exposure.planning.proposals import Proposal
from readers.tabular.rejects import escape_formula
from registry_schema import measured_figures, settings
from registry_schema.database import run
from registry_schema.exporting import exports
from workers.inputs import areas
from workers.measurements import survey_plan_formats, survey_plans
from workers.scenarios import planning, proposal_builder, what_if
from workers.scenarios.remedy_reports import remedy_report
from workers.user_tasks import redaction
from workers.user_tasks.context import Handler, TaskContext, TaskOutput
from workers.user_tasks.parameters import (
    DossierParameters,
    ExplanationParameters,
    ExportParameters,
    HeadroomParameters,
    RemediesParameters,
    SectionParameters,
    SurveyPlanParameters,
    WhatIfParameters,
)
from workers.user_tasks.results import (
    DossierResult,
    ExplanationResult,
    ExportResult,
    RemediesResult,
    SectionResult,
    SurveyPlanResult,
    WhatIfResult,
)


def versions(connection: Connection, site_codes: set[str]) -> dict[str, str]:
    """A digest of each site's antennas, by site code. A what-if or a remedy holds only while these stay the same."""
    return {row.code: row.digest for row in run(connection, "tasks.versions", codes=list(site_codes))}


def _what_if(connection: Connection, context: TaskContext, parameters: WhatIfParameters) -> TaskOutput:
    proposal = Proposal("proposal")
    for edit in parameters.edits:
        proposal = proposal_builder.with_edit(
            connection, proposal, edit.site, edit.antenna, edit.values, context.viewer
        )
    for building in parameters.buildings or ():
        proposal = proposal_builder.with_building_edit(connection, proposal, building.building, building.values)
    [outcome] = what_if.outcomes(connection, [proposal], what_if.Options(actor=context.actor, viewer=context.viewer))
    return TaskOutput(WhatIfResult(**vars(outcome), versions=versions(connection, set(proposal.sites))))


def _remedies(connection: Connection, context: TaskContext, parameters: RemediesParameters) -> TaskOutput:
    report = remedy_report(connection, parameters.site, parameters.margin, context.viewer)
    changed_sites = {edit.site for remedy in report.offers for edit in remedy.changes}
    return TaskOutput(RemediesResult(**vars(report), versions=versions(connection, changed_sites)))


def _headroom(connection: Connection, context: TaskContext, parameters: HeadroomParameters) -> TaskOutput:
    return TaskOutput(
        planning.antenna_headroom(connection, parameters.site, parameters.antenna, parameters.margin, context.viewer)
    )


def _section(connection: Connection, context: TaskContext, parameters: SectionParameters) -> TaskOutput:
    # The sum would show an operator where its neighbours' antennas are, and where they point.
    only_this = context.viewer is not None
    section = planning.section(connection, parameters.site, parameters.antenna, context.viewer, only_this)
    return TaskOutput(SectionResult(**vars(section), only_this=only_this, rules=_rules_name(connection)))


def _explanation(connection: Connection, context: TaskContext, parameters: ExplanationParameters) -> TaskOutput:
    explanation = planning.explain_building(connection, parameters.building, context.viewer)
    storeys = planning.storeys(connection, parameters.building, context.viewer)
    measured = measured_figures.of_building(connection, parameters.building, context.viewer)
    return TaskOutput(ExplanationResult(**vars(explanation), storeys=storeys, measured=measured))


def _survey_plan(connection: Connection, context: TaskContext, parameters: SurveyPlanParameters) -> TaskOutput:
    site = parameters.site
    # This refuses a site that has gone, or is not the viewer's.
    areas.site_named(connection, site, context.viewer)
    points, rules = survey_plans.plan(connection, parameters.site_id), settings.rules_in_force(connection)
    path = context.path(f"survey-{site}.{parameters.format}")
    if parameters.format == "csv":
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, survey_plan_formats.FORM_COLUMNS)
            writer.writeheader()
            for row in survey_plan_formats.as_form(site, points, rules):
                writer.writerow({name: escape_formula(v) if isinstance(v, str) else v for name, v in row.items()})
    elif parameters.format == "gpx":
        path.write_text(survey_plan_formats.as_gpx(site, points, rules), "utf-8")
    else:
        path.write_text(json.dumps(survey_plan_formats.as_geojson(site, points, rules), ensure_ascii=False), "utf-8")
    return TaskOutput(SurveyPlanResult(len(points), rules.name), path)


def _dossier(connection: Connection, context: TaskContext, parameters: DossierParameters) -> TaskOutput:
    # The libraries that draw and typeset are slow to load, and most workers never need them.
    from workers.dossier import data, formats

    dossier = data.load_dossier(connection, parameters.site, viewer=context.viewer)
    # The runner redacts a task's result, but cannot look into its file.
    dossier = redaction.for_viewer(connection, context.viewer, dossier, others=redaction.REDACTED)
    path = context.path(f"dossier-{parameters.site}.{parameters.format}")
    path.write_bytes(formats.render_dossier(dossier, parameters.format, parameters.language))
    return TaskOutput(DossierResult(dossier.status, dossier.reason, _rules_name(connection)), path)


def _export(connection: Connection, context: TaskContext, parameters: ExportParameters) -> TaskOutput:
    path = context.path(f"{parameters.kind}.{parameters.format}")
    row_count = exports.export(connection, parameters.kind, path, operator=context.viewer, progress=context.progress)
    is_current = run(connection, "jobs.backlog").one().since is None
    return TaskOutput(ExportResult(row_count, is_current, _rules_name(connection)), path)


def _rules_name(connection: Connection) -> str:
    return settings.rules_in_force(connection).name


# The handler of each kind of task.
KINDS: dict[str, Handler] = {
    "what_if": _what_if,
    "remedies": _remedies,
    "headroom": _headroom,
    "section": _section,
    "explanation": _explanation,
    "survey_plan": _survey_plan,
    "dossier": _dossier,
    "export": _export,
}
