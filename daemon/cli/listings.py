"""Commands that list results."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.support.output import Format, FormatOption, emit, emit_zones, warn
from exposure.model.errors import Refused, suggestion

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
)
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
    from registry_schema import settings

    if on:
        with reading() as connection:
            today = settings.today(connection)
        if on.date() > today:
            raise Refused(f"{on.date()} is in the future; `emfwatch due --on` looks ahead")
        if on.date() < today:
            _list("sites_on", ("site", "operator", "region", "status", "reason"), form, day=on.date())
            return
    _list("sites", ("site", "operator", "region", "status", "reason", "due_on", "overdue", "conflicts", "detail"), form)


@app.command()
def buildings(form: FormatOption = Format.table) -> None:
    """List every building's worst point."""
    _list("buildings", BUILDING_COLUMNS, form)


@app.command()
def violations(form: FormatOption = Format.table) -> None:
    """List the open violations."""
    _list("violations", ("site", "operator", "building", "quotient", "state", "share", "opened_on"), form)


@app.command()
def conflicts(form: FormatOption = Format.table) -> None:
    """List planned excesses, and homes in protection zones."""
    _list("conflicts", ("site", "operator", "building", "kind", "quotient"), form)


@app.command()
def due(
    on: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="By default, today.")
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """List the open obligations as they stand on a day."""
    _list("due", ("site", "kind", "reasons", "due_on", "overdue"), form, day=on.date() if on else None)


@app.command()
def assumptions(site: SiteCode, form: FormatOption = Format.table) -> None:
    """List the values that were assumed for a site's antennas."""
    from daemon.cli.support.connection import reading

    with reading() as connection:
        site_id = find_site(connection, site)
    _list("assumptions", ("site", "assumption", "antennas"), form, site_id=site_id)


@app.command()
def zones(
    site: SiteCode, form: Annotated[Format | None, typer.Option("--format", help="By default, GeoJSON.")] = None
) -> None:
    """Print a site's zones as GeoJSON."""
    from daemon.cli.support.connection import reading
    from registry_schema import records, settings
    from registry_schema.database import run

    with reading() as connection:
        site_id = find_site(connection, site)
        status = run(connection, "listings.status", site_id=site_id).one()
        if status.detail:
            warn([f"these zones may be too small, since not every field could be computed: {status.detail}"])
        _warn_of_backlog(connection)
        emit_zones(
            ((site, zone) for zone in records.zones(connection, site_id)),
            form,
            settings.rules_in_force(connection).name,
        )


def find_site(connection: "Connection", code: str) -> int:
    from sqlalchemy import select

    from registry_schema.models.register import Site

    if (site_id := connection.scalar(select(Site.id).where(Site.code == code))) is None:
        raise Refused(f"there is no site {code!r}{suggestion(code, connection.scalars(select(Site.code)))}")
    return site_id


def _list(query: str, columns: tuple[str, ...], form: Format, **parameters: Any) -> None:
    from daemon.cli.support.connection import reading
    from registry_schema import settings
    from registry_schema.database import run

    with reading() as connection:
        _warn_of_backlog(connection)
        rows = run(connection, f"listings.{query}", **parameters).mappings().all()
        past = run(connection, "listings.rules_on", **parameters).scalar() if query == "sites_on" else None
        name = past or settings.rules_in_force(connection).name
    emit(rows, columns, form, name)


def _warn_of_backlog(connection: "Connection") -> None:
    from registry_schema.database import run

    backlog = run(connection, "jobs.backlog").one()
    if backlog.since is not None:
        warn(["some changes are not assessed yet; `emfwatch wait` returns when they are"])
    if backlog.parked:
        warn([f"{backlog.parked} jobs have failed for good; `emfwatch sites` says why"])
