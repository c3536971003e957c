"""Commands that write the registry and its results to files."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.support.output import note, progress, warn

app = typer.Typer()


class Kind(StrEnum):
    antennas = "antennas"
    buildings = "buildings"
    zones = "zones"
    violations = "violations"
    obligations = "obligations"


class FileFormat(StrEnum):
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
    from registry_schema.database import run
    from registry_schema.exporting import exports

    with reading() as connection, progress() as show:
        count = exports.export(connection, kind.value, file, form and form.value, operator=operator, progress=show)
        if kind not in (Kind.antennas, Kind.buildings) and run(connection, "jobs.backlog").one().since is not None:
            warn(["some changes are not assessed yet, so the file may be out of date; `emfwatch wait` first"])
    note(f"{kind}: {count} written to {file}")
