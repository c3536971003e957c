"""`emfwatch dossier`, and the writing of a dossier for `calc`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from daemon.cli.planning import Viewer
from daemon.cli.support.language import Language
from daemon.cli.support.output import note, warn
from exposure.model.errors import Refused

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
    paths = paths_for(site, outputs)

    from daemon.cli.support.connection import reading
    from workers.dossier import data

    with reading() as connection:
        moment = data.moment_of(connection, on) if on is not None else None
        contents = data.of_site(connection, site, data.moment_after(connection, event) if event else moment, viewer)
    write(contents, paths, language)


def paths_for(site: str, outputs: list[Path] | None) -> list[Path]:
    for path in outputs or []:
        if path.suffix.lower() not in (".pdf", ".html", ".json"):
            raise typer.BadParameter(f"{path} must end in .pdf, .html or .json", param_hint="--output")
    # A code may hold anything, a slash included.
    return outputs or [Path(re.sub(r"[^\w-]+", "_", site)[:100] + ".pdf")]


def write(contents: dict[str, Any], paths: list[Path], language: Language) -> None:
    from workers.dossier import formats
    from workers.dossier.chapters import equipment

    for path in paths:
        document = formats.render(contents, path.suffix.lower().removeprefix("."), language)
        try:
            path.write_bytes(document)
        except OSError as error:
            raise Refused(f"{path} cannot be written: {error.strerror}") from None
        verdict = contents["reason"] or contents["status"]
        note(f"Wrote {path}: {verdict} by calculation, under rule set {contents['rules']['name']}.")
    if lacking := equipment.missing(contents):
        columns = ", ".join(dict.fromkeys(name for names in lacking.values() for name in names))
        warn([f"items {', '.join(map(str, lacking))} are shown as missing; these columns would fill them: {columns}"])
