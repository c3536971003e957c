"""Tasks that only read. Each has a frozen connection."""

import csv
import json
from collections.abc import Callable

from sqlalchemy import Connection

from exposure.planning.proposals import Proposal
from readers.tabular.rejects import guarded
from registry_schema import settings
from registry_schema.database import run
from registry_schema.exporting import exports
from registry_schema.models.base import Json
from workers.inputs import areas
from workers.measurements import survey_plan_formats, survey_plans
from workers.scenarios import planning, proposals, what_if
from workers.user_tasks import redaction
from workers.user_tasks.context import Order, Reply


def versions(connection: Connection, site_codes: set[str]) -> dict[str, str]:
    """A digest of each site's antennas. A forecast holds only while these stay the same."""
    return {row.code: row.digest for row in run(connection, "tasks.versions", codes=list(site_codes))}


def _what_if(connection: Connection, order: Order) -> Reply:
    proposal = Proposal("proposal")
    for edit in order.parameters["edits"]:
        site, antenna, values = edit["site"], edit["antenna"], edit["values"]
        proposal = proposals.with_edit(connection, proposal, site, antenna, values, order.viewer)
    [outcome] = what_if.outcomes(connection, [proposal], what_if.Options(actor=order.actor, viewer=order.viewer))
    return Reply(outcome | {"versions": versions(connection, set(proposal.sites))})


def _remedies(connection: Connection, order: Order) -> Reply:
    found = planning.remedies(connection, order.parameters["site"], order.parameters["margin"], order.viewer)
    touched = {edit["site"] for remedy in found["remedies"] for edit in remedy["changes"]}
    return Reply(found | {"versions": versions(connection, touched)})


def _headroom(connection: Connection, order: Order) -> Reply:
    site, antenna, margin = (order.parameters[name] for name in ("site", "antenna", "margin"))
    return Reply(planning.antenna_headroom(connection, site, antenna, margin, order.viewer))


def _section(connection: Connection, order: Order) -> Reply:
    # The sum would show an operator where its neighbours' antennas are, and where they point.
    only_this = order.viewer is not None
    found = planning.section(connection, order.parameters["site"], order.parameters["antenna"], order.viewer, only_this)
    return Reply(found | {"only_this": only_this} | _rules(connection))


def _explanation(connection: Connection, order: Order) -> Reply:
    code = order.parameters["building"]
    found = planning.explain_building(connection, code, order.viewer)
    return Reply(found | {"storeys": planning.storeys(connection, code)})


def _survey_plan(connection: Connection, order: Order) -> Reply:
    site, form = order.parameters["site"], order.parameters["format"]
    areas.site_named(connection, site, order.viewer)
    stops, rules = survey_plans.plan(connection, order.parameters["site_id"]), settings.rules_in_force(connection)
    path = order.path(f"survey-{site}.{form}")
    if form == "csv":
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, survey_plan_formats.FORM_COLUMNS)
            writer.writeheader()
            for row in survey_plan_formats.as_form(site, stops, rules):
                writer.writerow({name: guarded(v) if isinstance(v, str) else v for name, v in row.items()})
    elif form == "gpx":
        path.write_text(survey_plan_formats.as_gpx(site, stops, rules), "utf-8")
    else:
        path.write_text(json.dumps(survey_plan_formats.as_geojson(site, stops, rules), ensure_ascii=False), "utf-8")
    return Reply({"points": len(stops)} | _rules(connection), path)


def _dossier(connection: Connection, order: Order) -> Reply:
    from workers.dossier import data, formats

    site, form, language = (order.parameters[name] for name in ("site", "format", "language"))
    contents = data.of_site(connection, site, viewer=order.viewer)
    contents = redaction.for_viewer(connection, order.viewer, contents, others=redaction.UNNAMED)
    path = order.path(f"dossier-{site}.{form}")
    path.write_bytes(formats.render(contents, form, language))
    return Reply({"status": contents["status"], "reason": contents["reason"]} | _rules(connection), path)


def _export(connection: Connection, order: Order) -> Reply:
    path = order.path("{kind}.{format}".format(**order.parameters))
    rows = exports.export(connection, order.parameters["kind"], path, operator=order.viewer, progress=order.progress)
    is_current = run(connection, "jobs.backlog").one().since is None
    return Reply({"rows": rows, "current": is_current} | _rules(connection), path)


def _rules(connection: Connection) -> Json:
    return {"rules": settings.rules_in_force(connection).name}


KINDS: dict[str, Callable[[Connection, Order], Reply]] = {
    "what_if": _what_if,
    "remedies": _remedies,
    "headroom": _headroom,
    "section": _section,
    "explanation": _explanation,
    "survey_plan": _survey_plan,
    "dossier": _dossier,
    "export": _export,
}
