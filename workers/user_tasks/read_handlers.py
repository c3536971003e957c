"""Tasks that only read. Each has a frozen connection."""

import csv
import json
from collections.abc import Callable

from sqlalchemy import Connection

from exposure.planning.proposals import Proposal
from readers.tabular.rejects import escape_formula
from registry_schema import settings
from registry_schema.database import run
from registry_schema.exporting import exports
from registry_schema.models.base import Json
from workers.inputs import areas
from workers.measurements import survey_plan_formats, survey_plans
from workers.scenarios import planning, proposal_builder, what_if
from workers.user_tasks import redaction
from workers.user_tasks.context import TaskContext, TaskOutput


def versions(connection: Connection, site_codes: set[str]) -> dict[str, str]:
    """A digest of each site's antennas. A forecast holds only while these stay the same."""
    return {row.code: row.digest for row in run(connection, "tasks.versions", codes=list(site_codes))}


def _what_if(connection: Connection, context: TaskContext) -> TaskOutput:
    proposal = Proposal("proposal")
    for edit in context.parameters["edits"]:
        site, antenna, values = edit["site"], edit["antenna"], edit["values"]
        proposal = proposal_builder.with_edit(connection, proposal, site, antenna, values, context.viewer)
    [outcome] = what_if.outcomes(connection, [proposal], what_if.Options(actor=context.actor, viewer=context.viewer))
    return TaskOutput(outcome | {"versions": versions(connection, set(proposal.sites))})


def _remedies(connection: Connection, context: TaskContext) -> TaskOutput:
    found = planning.remedies(connection, context.parameters["site"], context.parameters["margin"], context.viewer)
    touched = {edit["site"] for remedy in found["remedies"] for edit in remedy["changes"]}
    return TaskOutput(found | {"versions": versions(connection, touched)})


def _headroom(connection: Connection, context: TaskContext) -> TaskOutput:
    site, antenna, margin = (context.parameters[name] for name in ("site", "antenna", "margin"))
    return TaskOutput(planning.antenna_headroom(connection, site, antenna, margin, context.viewer))


def _section(connection: Connection, context: TaskContext) -> TaskOutput:
    # The sum would show an operator where its neighbours' antennas are, and where they point.
    only_this = context.viewer is not None
    found = planning.section(
        connection, context.parameters["site"], context.parameters["antenna"], context.viewer, only_this
    )
    return TaskOutput(found | {"only_this": only_this} | _rules(connection))


def _explanation(connection: Connection, context: TaskContext) -> TaskOutput:
    code = context.parameters["building"]
    found = planning.explain_building(connection, code, context.viewer)
    return TaskOutput(found | {"storeys": planning.storeys(connection, code)})


def _survey_plan(connection: Connection, context: TaskContext) -> TaskOutput:
    site, form = context.parameters["site"], context.parameters["format"]
    areas.site_named(connection, site, context.viewer)
    stops, rules = survey_plans.plan(connection, context.parameters["site_id"]), settings.rules_in_force(connection)
    path = context.path(f"survey-{site}.{form}")
    if form == "csv":
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, survey_plan_formats.FORM_COLUMNS)
            writer.writeheader()
            for row in survey_plan_formats.as_form(site, stops, rules):
                writer.writerow({name: escape_formula(v) if isinstance(v, str) else v for name, v in row.items()})
    elif form == "gpx":
        path.write_text(survey_plan_formats.as_gpx(site, stops, rules), "utf-8")
    else:
        path.write_text(json.dumps(survey_plan_formats.as_geojson(site, stops, rules), ensure_ascii=False), "utf-8")
    return TaskOutput({"points": len(stops)} | _rules(connection), path)


def _dossier(connection: Connection, context: TaskContext) -> TaskOutput:
    from workers.dossier import data, formats

    site, form, language = (context.parameters[name] for name in ("site", "format", "language"))
    dossier = data.load_dossier(connection, site, viewer=context.viewer)
    dossier = redaction.for_viewer(connection, context.viewer, dossier, others=redaction.REDACTED)
    path = context.path(f"dossier-{site}.{form}")
    path.write_bytes(formats.render_dossier(dossier, form, language))
    return TaskOutput({"status": dossier.status, "reason": dossier.reason} | _rules(connection), path)


def _export(connection: Connection, context: TaskContext) -> TaskOutput:
    path = context.path("{kind}.{format}".format(**context.parameters))
    rows = exports.export(
        connection, context.parameters["kind"], path, operator=context.viewer, progress=context.progress
    )
    is_current = run(connection, "jobs.backlog").one().since is None
    return TaskOutput({"rows": rows, "current": is_current} | _rules(connection), path)


def _rules(connection: Connection) -> Json:
    return {"rules": settings.rules_in_force(connection).name}


KINDS: dict[str, Callable[[Connection, TaskContext], TaskOutput]] = {
    "what_if": _what_if,
    "remedies": _remedies,
    "headroom": _headroom,
    "section": _section,
    "explanation": _explanation,
    "survey_plan": _survey_plan,
    "dossier": _dossier,
    "export": _export,
}
