"""Commands for a site's permit, its declarations and its history."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from daemon import config
from daemon.cli.listings import SiteCode, find_site
from daemon.cli.support.output import Format, FormatOption, emit, note

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = typer.Typer()

Note = Annotated[str | None, typer.Option("--note", metavar="TEXT", help="Kept in the site's history.")]
_NUMBER = r"(-?\d+(?:\.\d+)?)"
_RANGE = re.compile(rf"(?:(.+)\.)?(\w+)={_NUMBER}:{_NUMBER}")


class Declared(StrEnum):
    """What can be declared. A member's name is the stored kind, and its value is what the user types."""

    repair = "repair"
    reconstruction = "reconstruction"
    protective_measures = "protective-measures"
    background_survey = "background-survey"


@contextmanager
def writing(site_codes: Collection[str], dry_run: bool = False) -> Iterator["Connection"]:
    """Opens a transaction in the user's name, once the workers have had a while to catch up on these sites."""
    from daemon.cli.support.connection import registry
    from daemon.waiting import catch_up
    from registry_schema.importing.loading import set_actor

    with registry() as engine:
        catch_up(engine, site_codes)
        with engine.connect() as connection:
            set_actor(connection, config.load().author)
            yield connection
            if not dry_run:
                connection.commit()


@app.command()
def approve(
    site: SiteCode,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range",
            metavar="[ANTENNA.]FIELD=LOW:HIGH",
            help="Allow power_w, eirp_w, erp_w, downtilt_deg or azimuth_deg to move this far. May be repeated.",
        ),
    ] = None,
    remark: Note = None,
) -> None:
    """Approve a site as it stands."""
    from registry_schema.database import run
    from workers.compliance import permits
    from workers.compliance.permit_ranges import Range

    allowed = []
    for text in ranges or ():
        if (match := _RANGE.fullmatch(text)) is None:
            raise typer.BadParameter(f"{text!r} is not like A1.power_w=20:80", param_hint="--range")
        allowed.append(Range(match[2], float(match[3]), float(match[4]), match[1]))
    with writing([site]) as connection:
        site_id = find_site(connection, site)
        permits.approve(connection, site_id, allowed, remark)
        status = run(connection, "listings.status", site_id=site_id).one().status
    note(f"Site {site} is approved." + (" Its violations stand all the same." if status == "violation" else ""))


@app.command()
def declare(
    site: SiteCode,
    what: Declared,
    on: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="When it was done; by default, today.")
    ] = None,
    remark: Note = None,
) -> None:
    """Declare something that calls for a measurement."""
    from daemon.cli.support.connection import transaction_as_user
    from workers.compliance import obligations

    with transaction_as_user() as connection:
        site_id = find_site(connection, site)
        obligations.declare(connection, site_id, what.name, on.date() if on else None, remark)
        obligation = obligations.stored(connection, [site_id]).get((site_id, "measurement"))
    outcome = f"must be measured by {obligation.due_on}" if obligation else "needs no measurement"
    note(f"Declared. Site {site} {outcome}.")


@app.command()
def history(site: SiteCode, form: FormatOption = Format.table) -> None:
    """List a site's changes, and what each led to."""
    from daemon.cli.support.connection import reading
    from exposure.model.errors import Refused
    from registry_schema import settings
    from registry_schema.database import run
    from workers.compliance.history import of_site

    with reading() as connection:
        try:
            site_id = find_site(connection, site)
        except Refused:
            # The history outlives the site.
            if (site_id := run(connection, "history.last_site_named", code=site).scalar() or 0) == 0:
                raise
        lines, rules_name = of_site(connection, site_id), settings.rules_in_force(connection).name
    emit(lines, ("at", "actor", "change", "led_to"), form, rules_name)
