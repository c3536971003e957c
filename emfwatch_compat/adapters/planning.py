"""The released what-ifs, remedies, headroom and explanations, which were dicts, and the functions that took them."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from sqlalchemy import Connection

from daemon.cli.support.planning_output import explanations as explanations_output
from daemon.cli.support.planning_output import headroom as headroom_output
from daemon.cli.support.planning_output import remedies as remedies_output
from daemon.cli.support.planning_output import text as text_output
from daemon.cli.support.planning_output import what_ifs as what_ifs_output
from emfwatch_compat.adapters.json_results import returning_json
from exposure.model.serialisation import as_json_value, from_json_value
from exposure.planning import explanations, headroom, proposals
from exposure.planning.comparisons import Comparison
from exposure.planning.shares import OperatorShare, shares_by_operator
from registry_schema.models.base import Json
from workers.inputs.areas import StudyArea
from workers.scenarios import planning, workplaces
from workers.scenarios import what_if as what_ifs
from workers.scenarios.projected_obligations import projected_obligations
from workers.scenarios.projected_statuses import projected_sites
from workers.scenarios.projected_unproven import with_clearances
from workers.scenarios.remedy_reports import RemedyReport, remedy_report

by_operator = returning_json(shares_by_operator)
edits_between = returning_json(proposals.edits_between)
explanation_of_building = returning_json(explanations.of_building)
explanation_of_point = returning_json(explanations.of_point)
storeys_of = returning_json(explanations.storeys_of)
headroom_of_antenna = returning_json(headroom.of_antenna)
headroom_of_plot = returning_json(headroom.of_plot)
antenna_headroom = returning_json(planning.antenna_headroom)
plot_headroom = returning_json(planning.plot_headroom)
explain_building = returning_json(planning.explain_building)
explain_point = returning_json(planning.explain_point)
storeys = returning_json(planning.storeys)
section = returning_json(planning.section)


def outcomes(connection: Connection, proposals: Sequence[proposals.Proposal], options: what_ifs.Options) -> list[Json]:
    results: list[Json] = as_json_value(what_ifs.outcomes(connection, proposals, options))
    return [outcome | {"obligations": _with_dates_as_text(outcome["obligations"])} for outcome in results]


def remedies(connection: Connection, site: str, margin: float = 0.0, viewer: str | None = None) -> Json:
    report: Json = as_json_value(remedy_report(connection, site, margin, viewer))
    return report | {
        "remedies": [r | {"obligations": _with_dates_as_text(r["obligations"])} for r in report["remedies"]]
    }


def foreseen_obligations(connection: Connection, area: StudyArea, comparison: Comparison, actor: str) -> list[Json]:
    projected = projected_obligations(connection, area, with_clearances(connection, area, comparison), actor)
    return _with_dates_as_text(as_json_value(projected))


def foreseen_statuses(connection: Connection, area: StudyArea, comparison: Comparison) -> dict[str, tuple[Json, Json]]:
    sites = projected_sites(connection, area, with_clearances(connection, area, comparison))
    return {site.site: (asdict(site.before), asdict(site.after)) for site in sites}


def workplace_listing(connection: Connection) -> Iterator[Json]:
    return map(as_json_value, workplaces.listing(connection))


def print_outcomes(outcomes: Sequence[Json]) -> None:
    what_ifs_output.print_outcomes([from_json_value(what_ifs.Outcome, outcome) for outcome in outcomes])


def remedy_rows(found: Json) -> list[Json]:
    return [asdict(row) for row in remedies_output.remedy_rows(from_json_value(RemedyReport, found))]


def print_remedies(found: Json) -> None:
    remedies_output.print_remedies(from_json_value(RemedyReport, found))


def headroom_notes(row: Json) -> Iterator[str]:
    if "max_w" in row:
        return headroom_output.headroom_notes(from_json_value(headroom.AntennaHeadroom, row))
    return headroom_output.headroom_notes(from_json_value(headroom.PlotHeadroom, row))


def print_explanation(found: Json) -> None:
    explanations_output.print_explanation(from_json_value(planning.RegisterExplanation, found))


def shares(rows: Sequence[Json]) -> list[str]:
    return text_output.share_texts([OperatorShare(row["operator"], row["share"]) for row in rows])


def _with_dates_as_text(obligations: list[Json]) -> list[Json]:
    return [
        row | {name: row[name] and row[name].isoformat() for name in ("due_before", "due_after")} for row in obligations
    ]
