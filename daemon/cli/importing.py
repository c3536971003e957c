"""Commands that load files into the registry: all of the files, or nothing."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon import config
from daemon.cli.output import note, warn
from exposure.errors import Refused
from readers.faults import Report

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from exposure.records import Site
    from registry_schema.loading import Tally

app = typer.Typer(no_args_is_help=True, help="Add to the registry, or update it by code.")

Files = Annotated[list[Path], typer.Argument(metavar="FILE...")]
Baseline = Annotated[
    bool, typer.Option("--baseline", help="What is new here already existed: its arrival owes nothing.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would change, and change nothing.")]
_MOST_PROBLEMS = 20


@app.command()
def antennas(files: Files, baseline: Baseline = False, dry_run: DryRun = False) -> None:
    """Import antennas, with their sites and operators, from CSV."""
    from readers.antennas import read_antennas
    from registry_schema import loading, settings

    def load(connection: "Connection", report: Report) -> dict[str, "Tally"]:
        read = read_antennas(files, settings.today(connection), report)
        tallies = loading.load_sites(connection, read.sites, read.columns)
        problems = list(_incomputable(connection, read.sites))
        warn(problems[:_MOST_PROBLEMS])
        if len(problems) > _MOST_PROBLEMS:
            warn([f"and {len(problems) - _MOST_PROBLEMS} more like these"])
        return tallies

    _import(load, baseline, dry_run)


@app.command()
def buildings(files: Files, baseline: Baseline = False, dry_run: DryRun = False) -> None:
    """Import buildings from GeoJSON."""
    from readers.buildings import read_buildings
    from registry_schema.loading import load_buildings

    _import(lambda connection, report: load_buildings(connection, read_buildings(files, report)), baseline, dry_run)


@app.command()
def patterns(files: Files, baseline: Baseline = False, dry_run: DryRun = False) -> None:
    """Import MSI pattern files, or folders of them."""
    from readers.patterns import read_patterns
    from registry_schema.loading import load_patterns

    _import(lambda connection, report: load_patterns(connection, read_patterns(files, report)), baseline, dry_run)


def _import(load: Callable[["Connection", Report], dict[str, "Tally"]], baseline: bool, dry_run: bool) -> None:
    from daemon.cli.access import registry
    from registry_schema import loading, settings

    report = Report()
    with registry() as engine, engine.connect() as connection:
        if baseline and not settings.is_regulator(connection):
            raise Refused("--baseline is for regulators: this database role may not set the rules")
        loading.sign(connection, config.load().author, baseline=baseline)
        try:
            tallies = load(connection, report)
        finally:
            warn(report.warnings)
        if not dry_run:
            connection.commit()
    for what, tally in tallies.items():
        print(f"{what}: {tally.added} added, {tally.changed} changed, {tally.unchanged} unchanged")
    if dry_run:
        note("This was a dry run: nothing has changed.")


def _incomputable(connection: "Connection", sites: list["Site"]) -> Iterator[str]:
    from exposure.emitters import emitter_of
    from registry_schema import records, settings

    rules, shelf = settings.rules_in_force(connection), records.shelf_for(connection, sites)
    for site in sites:
        if emitter := emitter_of(site, rules, shelf, planned=True):
            yield from (f"site {site.code} cannot be assessed in full: {problem}" for problem in emitter.problems)
