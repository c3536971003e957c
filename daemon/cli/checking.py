"""Commands that wait for the workers, check their results against a fresh calculation, and retry what was given up."""

import sys
from typing import Annotated

import typer
from rich.console import Console

from daemon import config
from daemon.cli.support.output import Format, FormatOption, emit, note, warn

app = typer.Typer()


@app.command()
def wait(
    timeout: Annotated[float | None, typer.Option(min=0, metavar="SECONDS", help="By default, none.")] = None,
) -> None:
    """Return once every committed change is assessed."""
    from daemon.cli.support.connection import registry
    from daemon.waiting import wait_until_assessed

    with registry() as engine, Console(file=sys.stderr).status("Waiting") as status:
        backlog = wait_until_assessed(
            engine, timeout, lambda left: status.update(f"{left.events} changes and {left.jobs} jobs left")
        )
    _warn_of_parked(backlog.parked_sites, backlog.parked)


@app.command()
def verify(
    sample: Annotated[
        int | None, typer.Option(min=1, help="Check only this many sites and buildings, at random.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for the backlog to clear first.")
    ] = 60,
    form: FormatOption = Format.table,
) -> None:
    """Recompute from scratch and list the differences."""
    from daemon.cli.support.connection import registry
    from daemon.waiting import wait_until_assessed
    from registry_schema import settings
    from registry_schema.database import repeatable_read
    from workers.pipeline.verification import differences

    with registry() as engine, Console(file=sys.stderr).status("Recomputing"):
        backlog = wait_until_assessed(engine, timeout)
        with repeatable_read(engine) as connection:
            rules_name = settings.rules_in_force(connection).name
            mismatches = list(differences(connection, sample))
    _warn_of_parked(backlog.parked_sites, backlog.parked)
    if mismatches or form is not Format.table:
        emit(mismatches, ("subject", "what", "stored", "fresh"), form, rules_name)
    if mismatches:
        raise typer.Exit(1)
    note(f"No differences under rule set {rules_name}.")


@app.command()
def retry() -> None:
    """Try again the sites, jobs and notices that were given up."""
    from daemon.cli.support.connection import registry
    from workers.notifications.delivery import retry_failed
    from workers.pipeline import parking
    from workers.pipeline.jobs import retry_parked

    with registry() as engine:
        jobs = retry_parked(engine)
        with engine.begin() as connection:
            sites, messages = parking.retry(connection, config.load().author), retry_failed(connection)
    note(f"{sites} sites, {jobs} jobs and {messages} messages will be tried again.")


def _warn_of_parked(sites: int, jobs: int) -> None:
    """Warns if the workers have parked any sites or jobs. The arguments are their numbers."""
    if sites:
        warn([f"{sites} sites crash the calculation, so they are left out and unknown; `emfwatch retry` tries again"])
    if jobs:
        warn([f"{jobs} jobs have failed for good, and their sites are unknown; `emfwatch retry` tries again"])
