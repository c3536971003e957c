"""`emfwatch export`, which writes the register or its results to a file for a spreadsheet or a map."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.support.output import note, progress, warn

app = typer.Typer()


class Kind(StrEnum):
    """What can be exported."""

    antennas = "antennas"
    buildings = "buildings"
    coverage = "coverage"
    zones = "zones"
    violations = "violations"
    obligations = "obligations"
    exposure = "exposure"


class FileFormat(StrEnum):
    """The formats of an exported file."""

    csv = "csv"
    xlsx = "xlsx"
    geojson = "geojson"
    gpkg = "gpkg"
    kml = "kml"


@app.command()
def export(
    kind: Kind,
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    form: Annotated[FileFormat | None, typer.Option("--format", help="By default, the file's ending.")] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Only this operator's sites.")] = None,
) -> None:
    """Write the register or its results to a file."""
    from daemon.cli.support.connection import reading
    from daemon.services.status import backlog
    from registry_schema.exporting import exports

    with reading() as connection, progress() as show_progress:
        count = exports.export(
            connection, kind.value, file, form and form.value, operator=operator, progress=show_progress
        )
        if kind not in (Kind.antennas, Kind.buildings, Kind.coverage) and backlog(connection).since is not None:
            warn(["some changes are not assessed yet, so the file may be out of date; `emfwatch wait` first"])
    note(f"{kind}: {count} written to {file}")
