"""Commands that import terrain, wire antennas' NEC decks and workplaces, and list the exposure at workplaces."""

import typer

from daemon.cli import importing
from daemon.cli.importing import DryRun, Files, Map
from daemon.cli.support.output import Format, FormatOption, emit

app = typer.Typer()


@importing.app.command("terrain")
def import_terrain(files: Files, dry_run: DryRun = False, mapping: Map = None) -> None:
    """Import the ground's elevation from GeoTIFF or SRTM tiles: files, folders or zips."""
    from registry_schema.importing.auxiliary import import_terrain

    importing.run_import(import_terrain, files, importing.options_of(mapping, dry_run=dry_run))


@importing.app.command("wires")
def import_wires(files: Files, dry_run: DryRun = False) -> None:
    """Import NEC decks, or folders or zips of them, for antennas' wire_model."""
    from registry_schema.importing.auxiliary import import_wires

    importing.run_import(import_wires, files, importing.options_of(None, dry_run=dry_run))


@importing.app.command("workplaces")
def import_workplaces(files: Files, mapping: Map = None, dry_run: DryRun = False) -> None:
    """Import the places where people work near antennas."""
    from registry_schema.importing.auxiliary import import_workplaces

    importing.run_import(import_workplaces, files, importing.options_of(mapping, dry_run=dry_run))


@app.command()
def workplaces(form: FormatOption = Format.table) -> None:
    """List workers' exposure and permitted stay at each workplace."""
    from daemon.cli.support.connection import reading
    from exposure.assessment.workplaces import COLUMNS
    from registry_schema import settings
    from workers.scenarios.workplaces import listing

    with reading() as connection:
        emit(listing(connection), (*COLUMNS, "problem"), form, settings.rules_in_force(connection).name)
