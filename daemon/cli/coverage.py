"""`emfwatch coverage`, which lists and withdraws declared coverage and the holes that skipped buildings leave."""

from typing import Annotated

import typer

from daemon.cli import importing
from daemon.cli.importing import DryRun, Files, Map
from daemon.cli.support.output import Format, FormatOption, emit

app = typer.Typer(no_args_is_help=True, help="The land where the buildings on file are all there is.")


@importing.app.command("coverage")
def import_coverage(
    files: Files,
    mapping: Map = None,
    dry_run: DryRun = False,
    replace: Annotated[bool, typer.Option("--replace", help="Withdraw what other files have declared.")] = False,
) -> None:
    """Declare the polygons within which the buildings on file are all there is."""
    from registry_schema.importing.auxiliary import import_coverage

    importing.run_import(import_coverage, files, importing.options_of(mapping, dry_run=dry_run, replace=replace))


@app.command("list")
def list_declared(form: FormatOption = Format.table) -> None:
    """List the files that have declared coverage."""
    from daemon.cli.support.connection import reading
    from daemon.services import coverage

    with reading() as connection:
        emit(coverage.declared_files(connection), ("file", "polygons", "south", "west", "north", "east"), form, None)


@app.command()
def skipped(form: FormatOption = Format.table) -> None:
    """List the buildings that imports skipped, each of which leaves a hole in coverage."""
    from daemon.cli.support.connection import reading
    from daemon.services import coverage

    with reading() as connection:
        columns = ("name", "file", "place", "cause", "latitude", "longitude")
        emit(coverage.skipped_buildings(connection), columns, form, None)


@app.command()
def drop(file: Annotated[str, typer.Argument(metavar="FILE")]) -> None:
    """Withdraw the coverage that the file of this name declared."""
    from daemon.cli.support.connection import transaction_as_user
    from registry_schema.importing import coverage

    with transaction_as_user() as connection:
        count = coverage.drop_declared(connection, file)
    print(f"coverage: {count} removed")


@app.command()
def drop_skipped(name: Annotated[str, typer.Argument(metavar="NAME|FILE")]) -> None:
    """Record that a skipped building, or each one of a file, does not exist. That closes its hole."""
    from daemon.cli.support.connection import transaction_as_user
    from registry_schema.importing import coverage

    with transaction_as_user() as connection:
        count = coverage.drop_skipped(connection, name)
    print(f"skipped buildings: {count} removed")
