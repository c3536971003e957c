"""`emfwatch dossier`, and the options and the writing of files that it shares with `emfwatch calc --dossier`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.planning import Viewer
from daemon.cli.support.language import Language
from daemon.cli.support.output import note, warn
from exposure.model.errors import Refused

if TYPE_CHECKING:
    from exposure.reporting.dossier_model import Dossier

app = typer.Typer()

Outputs = Annotated[
    list[Path] | None,
    typer.Option("--output", "-o", metavar="FILE", help="The dossier's .pdf, .html or .json; by default SITE.pdf."),
]
LanguageOption = Annotated[Language, typer.Option("--language", help="The dossier's language.")]


@app.command()
def dossier(
    site: Annotated[str, typer.Argument(metavar="SITE")],
    outputs: Outputs = None,
    language: LanguageOption = Language.en,
    on: Annotated[str | None, typer.Option(metavar="DATE|TIME", help="As the register stood then.")] = None,
    event: Annotated[
        int | None, typer.Option(metavar="ID", min=1, max=2**62, help="As it stood after this change.")
    ] = None,
    viewer: Viewer = None,
) -> None:
    """Write the zone calculation that an owner files with the regulator."""
    if on is not None and event is not None:
        raise typer.BadParameter("give --on or --event, not both")
    paths = output_paths(site, outputs)

    from daemon.cli.support.connection import reading
    from workers.dossier import data

    with reading() as connection:
        moment = None
        if on is not None:
            moment = data.parse_moment(connection, on)
        elif event is not None:
            moment = data.moment_after(connection, event)
        site_dossier = data.load_dossier(connection, site, moment, viewer)
    write_dossier(site_dossier, paths, language)


def output_paths(site: str, outputs: list[Path] | None) -> list[Path]:
    """The files to write: those of `--output`, whose suffixes must name formats, or else SITE.pdf."""
    for path in outputs or []:
        if path.suffix.lower() not in (".pdf", ".html", ".json"):
            raise typer.BadParameter(f"{path} must end in .pdf, .html or .json", param_hint="--output")
    # A site's code may hold any character, a slash included.
    return outputs or [Path(re.sub(r"[^\w-]+", "_", site)[:100] + ".pdf")]


def write_dossier(site_dossier: "Dossier", paths: list[Path], language: Language) -> None:
    """Writes each file in the format of its suffix, and reports the verdict and the items that are not on file."""
    from workers.dossier.chapters.checklist import missing_columns
    from workers.dossier.formats import render_dossier

    verdict = site_dossier.reason or site_dossier.status
    for path in paths:
        document = render_dossier(site_dossier, path.suffix.lower().removeprefix("."), language)
        try:
            path.write_bytes(document)
        except OSError as error:
            raise Refused(f"{path} cannot be written: {error.strerror}") from None
        note(f"Wrote {path}: {verdict} by calculation, under rule set {site_dossier.rules.name}.")
    if missing := missing_columns(site_dossier):
        columns = ", ".join(dict.fromkeys(column for of_item in missing.values() for column in of_item))
        warn([f"items {', '.join(map(str, missing))} are shown as missing; these columns would fill them: {columns}"])
