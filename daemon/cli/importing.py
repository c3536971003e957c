"""Commands that load files into the registry: by default all of the files, or nothing."""

from collections.abc import Callable, Collection, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon import config
from daemon.cli.support.accounts import reporting
from daemon.cli.support.output import note, printable, progress, use_utf8
from exposure.model.errors import Refused
from readers.files.errors import Report, summary_lines

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from registry_schema.importing.imports import ImportOptions, ImportResult

    Importer = Callable[[Connection, Sequence[Path], ImportOptions, Report], ImportResult]

app = typer.Typer(no_args_is_help=True, help="Add to the registry, or update it by code.")

Files = Annotated[list[Path], typer.Argument(metavar="FILE...")]
Baseline = Annotated[
    bool,
    typer.Option(
        "--baseline", help="Treat new rows as existing installations, so that they need no measurement or approval."
    ),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would change, and change nothing.")]
Map = Annotated[str | None, typer.Option("--map", metavar="FILE|NAME", help="How to read the files.")]
SuggestMap = Annotated[bool, typer.Option("--suggest-map", help="Print a draft mapping, and import nothing.")]
SkipInvalid = Annotated[bool, typer.Option("--skip-invalid", help="Load what is sound, and set the rest aside.")]
Rejects = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Where the bad rows go; by default NAME.rejects.csv, here.")
]
# How many changes of each kind an import lists.
_MAX_CHANGES_SHOWN = 20


@app.command()
def antennas(
    files: Files,
    mapping: Map = None,
    suggest_map: SuggestMap = False,
    baseline: Baseline = False,
    dry_run: DryRun = False,
    skip_invalid: SkipInvalid = False,
    rejects: Rejects = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Whose antennas these are.")] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="This is the operator's whole list: dismantle what is absent.")
    ] = False,
    max_dismantled_percent: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT",
            min=0,
            max=100,
            help="How much of what is on the air --replace may dismantle unconfirmed; by default 10.",
        ),
    ] = None,
    confirm_dismantling: Annotated[
        int | None, typer.Option(metavar="COUNT", min=0, help="Let a refused --replace dismantle just this many.")
    ] = None,
) -> None:
    """Import antennas, with their sites and operators, from tables."""
    from readers.antennas import REQUIRED, column_parsers

    if suggest_map:
        return _print_draft_mapping(files, column_parsers(date.max), REQUIRED, mapping, is_map=False)
    from registry_schema.importing.antennas import import_antennas
    from registry_schema.importing.imports import MAX_DISMANTLED_PERCENT

    options = options_of(
        mapping,
        baseline=baseline,
        dry_run=dry_run,
        replace=replace,
        operator=operator,
        max_dismantled_percent=MAX_DISMANTLED_PERCENT if max_dismantled_percent is None else max_dismantled_percent,
        confirm_dismantling=confirm_dismantling,
    )
    run_import(
        import_antennas, files, options, skip_invalid, rejects, "their sites stay unknown until they are imported"
    )


@app.command()
def buildings(
    files: Files,
    mapping: Map = None,
    suggest_map: SuggestMap = False,
    baseline: Baseline = False,
    dry_run: DryRun = False,
    skip_invalid: SkipInvalid = False,
    rejects: Rejects = None,
) -> None:
    """Import buildings from GeoJSON, GeoPackage, Shapefile or KML."""
    from readers.buildings import PARSERS

    if suggest_map:
        return _print_draft_mapping(files, PARSERS, (), mapping, is_map=True)
    from registry_schema.importing.imports import import_buildings

    options = options_of(mapping, baseline=baseline, dry_run=dry_run)
    consequence = "exposure there is not judged, and sites nearby stay unknown; see `emfwatch coverage skipped`"
    run_import(import_buildings, files, options, skip_invalid, rejects, consequence)


@app.command()
def patterns(
    files: Files,
    baseline: Baseline = False,
    dry_run: DryRun = False,
    skip_invalid: SkipInvalid = False,
    rejects: Rejects = None,
) -> None:
    """Import MSI, NSMA, Radio Mobile or SPLAT patterns: files, folders or zips."""
    from registry_schema.importing.imports import import_patterns

    options = options_of(None, baseline=baseline, dry_run=dry_run)
    run_import(import_patterns, files, options, skip_invalid, rejects, "the registry keeps what it had for them")


@app.command()
def regions(
    files: Files,
    mapping: Map = None,
    suggest_map: SuggestMap = False,
    dry_run: DryRun = False,
    replace: Annotated[bool, typer.Option("--replace", help="Remove the regions that are absent.")] = False,
) -> None:
    """Import the outlines of regions, and give each site the one it stands in."""
    from readers.regions import PARSERS

    if suggest_map:
        return _print_draft_mapping(files, PARSERS, PARSERS, mapping, is_map=True)
    from registry_schema.importing.imports import import_regions

    run_import(import_regions, files, options_of(mapping, dry_run=dry_run, replace=replace))


def _print_draft_mapping(
    files: list[Path], names: Collection[str], required: Collection[str], mapping: str | None, is_map: bool
) -> None:
    """Prints a draft mapping from the file's columns to the fields `names`. `is_map` says that it is a map file."""
    from readers.tabular.mapping_drafts import draft_mapping
    from readers.tabular.mappings import load_mapping

    if len(files) > 1:
        raise typer.BadParameter("it takes one file", param_hint="--suggest-map")
    use_utf8()
    print(draft_mapping(files[0], names, required, is_map=is_map, mapping=load_mapping(mapping)), end="")


def options_of(mapping: str | None, **flags: Any) -> "ImportOptions":
    """An import's options in the user's name, with the mapping loaded from its file or by its name."""
    from daemon.cli.support.mappings import find_mapping
    from registry_schema.importing.imports import ImportOptions

    return ImportOptions(
        actor=config.load().author, mapping=find_mapping(mapping), max_changes=_MAX_CHANGES_SHOWN, **flags
    )


def run_import(
    importer: "Importer",
    files: list[Path],
    options: "ImportOptions",
    skip_invalid: bool = False,
    rejects: Path | None = None,
    consequence: str = "",
) -> None:
    """Runs an import in one transaction, and prints its warnings, its changes and its totals.

    With `skip_invalid`, bad rows go to the file `rejects`, and `consequence` tells the user what skipping them means.
    """
    from daemon.cli.support.connection import registry

    if rejects is not None and rejects.resolve() in [file.resolve() for file in files]:
        raise typer.BadParameter("it must not be a file that is being imported", param_hint="--rejects")
    if rejects is None and skip_invalid and not options.dry_run:
        rejects = Path(f"{files[0].resolve().stem}.rejects.csv")
    report = Report(skip_invalid=skip_invalid)
    with registry() as engine, engine.connect() as connection:
        try:
            with reporting(report), progress() as report.progress:
                result = importer(connection, files, options, report)
        finally:
            # Before the commit: if the rejects cannot be kept, nothing is loaded.
            if rejects is not None and report.rejects:
                _save_rejects(rejects, report)
        connection.commit()
    for line in summary_lines(report.faults):
        note(f"skipped: {line}")
    _print_result(result)
    if report.rejects:
        print(printable(f"skipped: {len(report.rejects)}{f', written to {rejects}' if rejects else ''}; {consequence}"))
    if options.dry_run:
        note("This was a dry run: nothing has changed.")


def _save_rejects(path: Path, report: Report) -> None:
    from readers.tabular.rejects import write_rejects

    try:
        with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            write_rejects(file, report.rejects)
    except OSError as error:
        raise Refused(f"the rejects cannot be written to {path}: {error.strerror}") from None


def _print_result(result: "ImportResult") -> None:
    """Prints the first changes, and then the totals for each kind of record."""
    use_utf8()
    for change in result.changes:
        values = ", ".join(_difference(name, *pair) for name, pair in change.values.items())
        action = "dismantle" if (change.table, change.action) == ("antenna", "remove") else change.action
        print(printable(f"{action} {change.table} {change.code}{values and ': '}{values}"))
    if result.changes and any(
        max(tally.added, tally.changed, tally.removed) > _MAX_CHANGES_SHOWN for tally in result.tallies.values()
    ):
        print(f"(the first {_MAX_CHANGES_SHOWN} of each kind)")
    for kind, tally in result.tallies.items():
        removed = f", {tally.removed} {'dismantled' if kind == 'antennas' else 'removed'}" if tally.removed else ""
        print(f"{kind}: {tally.added} added, {tally.changed} changed, {tally.unchanged} unchanged{removed}")


def _difference(name: str, old: object, new: object) -> str:
    """One changed column as "name old → new". A shape or a list is too long for that, so it is only named."""
    if name == "wkb" or isinstance(new, list | dict):
        return "outline" if name == "wkb" else name
    return f"{name} {'(empty)' if old is None else old} → {'(empty)' if new is None else new}"
