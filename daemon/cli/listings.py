"""Commands that list results: sites, buildings, violations, conflicts, obligations, doubts, assumptions, zones."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.access.scope import WHOLE_REGISTER
from daemon.cli.support.output import Format, FormatOption, emit, emit_zones, first_few, only_columns, warn
from exposure.model.errors import Refused
from exposure.model.serialisation import as_json_value

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = typer.Typer()

BUILDING_COLUMNS = (
    "building",
    "quotient",
    "height_m",
    "storey",
    "marginal",
    "roof_quotient",
    "notes",
    "methods",
    "short_of_far_zone",
    "all_on_quotient",
    "worst_case",
    "doubts",
)
_MEASURED_COLUMNS = ("measured_quotient", "measured_on", "measured_effect", "measured_upper_bound")
SiteCode = Annotated[str, typer.Argument(metavar="SITE")]


@app.command()
def sites(
    on: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="As it was at the end of that day.")
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """List every site's status."""
    from daemon.cli.support.connection import reading
    from daemon.services import reports, status
    from registry_schema import settings

    columns = ("site", "operator", "region", "status", "reason")
    with reading() as connection:
        today = settings.today(connection)
        day = on.date() if on else today
        if day > today:
            raise Refused(f"{day} is in the future; `emfwatch due --on` looks ahead")
        _warn_of_backlog(connection)
        rules_name = status.rules_in_force(connection).name
        rows = reports.sites_on(connection, day) if day < today else reports.sites(connection)
        if day < today:
            rules_name = reports.rule_set_name_on(connection, day) or rules_name
    emit(rows, columns if day < today else (*columns, "due_on", "overdue", "conflicts", "detail"), form, rules_name)


@app.command()
def buildings(form: FormatOption = Format.table) -> None:
    """List every building's measured figure, worst point and worst case."""
    from daemon.services import reports

    with reading_results() as (connection, rules_name):
        rows = reports.buildings(connection)
    emit(rows, (*BUILDING_COLUMNS, *_MEASURED_COLUMNS), form, rules_name)


@app.command()
def violations(form: FormatOption = Format.table) -> None:
    """List the open violations."""
    from daemon.services import listings
    from registry_schema.measured_figures import as_columns

    with reading_results() as (connection, rules_name):
        rows = listings.all_violations(connection, WHOLE_REGISTER)
    columns = (
        "site",
        "operator",
        "building",
        "quotient",
        "state",
        "share",
        "opened_on",
        "role",
        "worst_case",
        "doubts",
    )
    later = ("predicted_quotient", "place_kind")
    records = (
        {name: getattr(row, name) for name in (*columns, *later)} | dict(as_columns(row.measured)) for row in rows
    )
    # With nothing measured, every violation is at a building and has the predicted quotient already.
    if form is not Format.table or any(row.measured for row in rows):
        emit(records, (*columns, *_MEASURED_COLUMNS, *later), form, rules_name)
    else:
        emit(records, columns, form, rules_name)


@app.command()
def conflicts(form: FormatOption = Format.table) -> None:
    """List planned excesses, and homes in protection zones."""
    from daemon.services import listings

    with reading_results() as (connection, rules_name):
        rows = listings.conflicts(connection, WHOLE_REGISTER)
    columns = ("site", "operator", "building", "kind", "quotient")
    emit(only_columns(rows, columns), columns, form, rules_name)


@app.command()
def due(
    on: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="By default, today.")
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """List the open obligations as they stand on a day."""
    from daemon.services import reports

    with reading_results() as (connection, rules_name):
        rows = reports.obligations(connection, on.date() if on else None)
    emit(rows, ("site", "kind", "reasons", "due_on", "overdue"), form, rules_name)


@app.command()
def doubts(
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Only what this operator is to supply.")] = None,
    site: Annotated[str | None, typer.Option(metavar="CODE", help="Only what is wanted for this site.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """List the data that would prove unproven sites, those that prove most first."""
    from daemon.services import data_requests
    from workers.notifications.contacts import find_operator

    with reading_results() as (connection, rules_name):
        if operator is not None:
            # This refuses an unknown name, which would otherwise look like an operator with nothing to supply.
            find_operator(connection, operator)
        site_id = None if site is None else find_site(connection, site)
        requests = data_requests.data_requests(connection, WHOLE_REGISTER, operator=operator, site_id=site_id)
    if form is not Format.table:
        emit(requests.items, data_requests.COLUMNS, form, rules_name)
        return
    # A site may have dozens of antennas, so the table names a few. CSV and JSON have them all.
    rows = (
        as_json_value(request)
        | {
            "antennas": first_few(request.antennas),
            "buildings": first_few(request.buildings, request.buildings_concerned),
        }
        for request in requests.items
    )
    emit(rows, ("operator", "site", "answer", "antennas", "buildings", "sites_proven", "doubts"), form, rules_name)


@app.command()
def assumptions(site: SiteCode, form: FormatOption = Format.table) -> None:
    """List the values that were assumed for a site's antennas."""
    from daemon.cli.support.connection import reading
    from daemon.services import reports, status

    with reading() as connection:
        rows = reports.assumptions(connection, find_site(connection, site))
        _warn_of_backlog(connection)
        rules_name = status.rules_in_force(connection).name
    emit(rows, ("site", "assumption", "antennas"), form, rules_name)


@app.command()
def zones(
    site: SiteCode, form: Annotated[Format | None, typer.Option("--format", help="By default, GeoJSON.")] = None
) -> None:
    """Print a site's zones as GeoJSON."""
    from daemon.cli.support.connection import reading
    from daemon.services import listings, status
    from registry_schema import records

    with reading() as connection:
        site_id = find_site(connection, site)
        if detail := listings.site(connection, WHOLE_REGISTER, site_id).detail:
            warn([f"these zones may be too small, since not every field could be computed: {detail}"])
        _warn_of_backlog(connection)
        site_zones, rules_name = records.zones(connection, site_id), status.rules_in_force(connection).name
    emit_zones(((site, zone) for zone in site_zones), form, rules_name)


def find_site(connection: "Connection", code: str) -> int:
    """The id of the site with that code. A command's module can import this one without loading the services."""
    from daemon.services import listings

    return listings.find_site(connection, code)


@contextmanager
def reading_results() -> Iterator[tuple["Connection", str]]:
    """A connection and the name of the rule set in force, after a warning if the results are not current."""
    from daemon.cli.support.connection import reading
    from daemon.services.status import rules_in_force

    with reading() as connection:
        _warn_of_backlog(connection)
        yield connection, rules_in_force(connection).name


def _warn_of_backlog(connection: "Connection") -> None:
    from daemon.services import status

    backlog = status.backlog(connection)
    if backlog.since is not None:
        warn(["some changes are not assessed yet; `emfwatch wait` returns when they are"])
    if backlog.parked:
        warn([f"{backlog.parked} jobs have failed for good; `emfwatch sites` says why"])
