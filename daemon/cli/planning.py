"""The commands `what-if`, `remedy`, `headroom` and `explain`. None of them writes to the registry.

Each imports the engine only when it runs, so that the command line starts quickly.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon import config
from daemon.cli.support.output import Format, FormatOption, emit, warn
from exposure.model.errors import Refused

if TYPE_CHECKING:
    from exposure.model.records import Building
    from exposure.planning.headroom import AntennaHeadroom, PlotHeadroom

app = typer.Typer()

Margin = Annotated[
    float, typer.Option(metavar="FRACTION", help="Stay this far under the limit: 0.1 keeps the quotient at 0.9.")
]
Viewer = Annotated[
    str | None, typer.Option("--as-operator", metavar="NAME", help="Show of other operators only their shares.")
]
Map = Annotated[str | None, typer.Option("--map", metavar="FILE|NAME", help="How to read the files.")]


@app.command("what-if")
def what_if(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Antennas or buildings; each file is a variant.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--change", metavar="SITE/ANTENNA.FIELD=VALUE", help="Made in every variant. Also BUILDING.roof=VALUE."
        ),
    ] = None,
    variants: Annotated[
        list[str] | None, typer.Option("--variant", metavar="'A; B'", help="Changes and files that are one variant.")
    ] = None,
    rules: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Judge the country by another rule set.")
    ] = None,
    all_zones: Annotated[bool, typer.Option("--all-zones", help="Draw every neighbour's zones too; slower.")] = False,
    mapping: Map = None,
    form: FormatOption = Format.table,
    without_planned: Annotated[
        bool, typer.Option("--without-planned", help="Leave planned antennas off, as the register does.")
    ] = False,
) -> None:
    """Show what changes would lead to, and rank variants."""
    if not (files or changes or variants or rules):
        raise typer.BadParameter("give a file, --change, --variant or --rules")

    from daemon.cli.support.connection import reading
    from daemon.cli.support.planning_output.what_ifs import RANKING_COLUMNS, print_outcomes
    from exposure.planning.proposals import Proposal
    from exposure.regulations import loader
    from readers.files.errors import Report
    from readers.tabular.mappings import load_mapping
    from workers.scenarios import proposal_builder
    from workers.scenarios.what_if import Options, outcomes

    rule_set, report, proposals = loader.load(rules) if rules else None, Report(), []
    # Each variant is a list of files and changes.
    variant_items: list[list[str | Path]] = [[path] for path in files or []]
    for variant in variants or []:
        items = [item.strip() for item in variant.split(";") if item.strip()]
        variant_items.append([item if "=" in item and not Path(item).is_file() else Path(item) for item in items])
    with reading() as connection:
        for own_items in variant_items or [[]]:
            proposal = Proposal("; ".join(map(str, own_items or changes or [])) or f"rule set {rules}", rules=rule_set)
            for item in (*own_items, *(changes or [])):
                if isinstance(item, Path):
                    proposal = proposal_builder.with_file(connection, proposal, item, report, load_mapping(mapping))
                else:
                    proposal = proposal_builder.with_change(connection, proposal, item)
            proposals.append(proposal)
        warn(report.warnings)
        options = Options(actor=config.load().author, all_zones=all_zones, planned_on_air=not without_planned)
        ranked = outcomes(connection, proposals, options)
    ranked.sort(key=lambda outcome: outcome.rank)
    _warn_of([problem for outcome in ranked for problem in outcome.problems])
    if form is Format.table:
        print_outcomes(ranked)
    else:
        emit(ranked, RANKING_COLUMNS, form, None)


@app.command()
def remedy(
    site: Annotated[str, typer.Argument(metavar="SITE")], margin: Margin = 0.0, form: FormatOption = Format.table
) -> None:
    """Find the smallest changes that clear a site's violations, or prove that it complies."""
    from daemon.cli.support.connection import reading
    from daemon.cli.support.planning_output.remedies import REMEDY_COLUMNS, print_remedies, remedy_rows
    from workers.scenarios.remedy_reports import remedy_report

    with reading() as connection:
        report = remedy_report(connection, site, margin)
    _warn_of(report.problems)
    if form is Format.table:
        print_remedies(report)
    elif form is Format.json:
        emit([report], (), form, None)
    else:
        emit(remedy_rows(report), REMEDY_COLUMNS, form, None)


@app.command()
def headroom(
    antenna: Annotated[
        str | None, typer.Argument(metavar="[SITE[/ANTENNA]]", help="How much power it can take.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="How high one may build on these polygons.")] = None,
    building: Annotated[
        str | None, typer.Option(metavar="CODE", help="The same, on this building's footprint.")
    ] = None,
    margin: Margin = 0.0,
    mapping: Map = None,
    form: FormatOption = Format.table,
) -> None:
    """Show how much more power an antenna can take, or how high one may build."""
    if [antenna, plot, building].count(None) != 2:
        raise typer.BadParameter("give exactly one of SITE/ANTENNA, --plot and --building")

    from daemon.cli.support.connection import reading
    from registry_schema import settings
    from workers.inputs import areas
    from workers.scenarios import planning, proposal_builder

    with reading() as connection:
        if antenna is not None:
            site, code = proposal_builder.split_target(connection, antenna)
            in_use = (a.code for a in areas.site_named(connection, site).antennas if a.status != "dismantled")
            rows = [
                _with_notes(planning.antenna_headroom(connection, site, antenna_code, margin))
                for antenna_code in (in_use if code is None else [code])
            ]
            columns = ["site", "antenna", "field", "now_w", "max_w", "headroom_w", "headroom_db", "limited_by"]
            worst_case_columns = ["worst_case_max_w", "worst_case_limited_by", "doubts"]
        else:
            rows = [
                {"plot": b.code}
                | _with_notes(planning.plot_headroom(connection, b.footprint, margin, b.ground_elevation_m, b.roof))
                for b in (_plots(plot, mapping) if plot else [areas.building_named(connection, building or "")])
            ]
            columns = ["plot", "max_height_m", "max_storeys", "max_height_with_planned_m"]
            worst_case_columns = ["worst_case_max_height_m", "doubts"]
        rules_name = settings.rules_in_force(connection).name
    # In CSV the notes keep their place, for the programs that read it.
    more_columns = ["notes", *worst_case_columns] if form is Format.csv else [*worst_case_columns, "notes"]
    emit(rows, [*columns, *more_columns], form, rules_name)


@app.command()
def explain(
    building: Annotated[str | None, typer.Argument(metavar="[BUILDING]", help="Explain its worst point.")] = None,
    point: Annotated[str | None, typer.Option(metavar="LAT,LON,HEIGHT_M", help="Explain this point.")] = None,
    storeys: Annotated[bool, typer.Option("--storeys", help="List the building's figures by storey.")] = False,
    viewer: Viewer = None,
    form: FormatOption = Format.table,
) -> None:
    """Show how the quotient at a building or a point comes about, and what its worst case assumes."""
    if (building is None) == (point is None) or (storeys and building is None):
        raise typer.BadParameter("give a building or --point; --storeys is for a building")

    from daemon.cli.support.connection import reading
    from daemon.cli.support.planning_output.explanations import EXPLANATION_COLUMNS, measured_text, print_explanation
    from daemon.cli.support.planning_output.text import print_line, share_texts
    from exposure.assessment.points import Point
    from registry_schema import measured_figures, settings
    from workers.scenarios import planning

    with reading() as connection:
        measured = None if building is None else measured_figures.of_building(connection, building, viewer)
        if measured and form is Format.table:
            print_line(measured_text(measured))
        elif measured and measured.effect == "excess":
            warn([measured_text(measured)])
        if building is not None and storeys:
            rows = [
                storey if form is Format.json else vars(storey) | {"shares": share_texts(storey.shares)}
                for storey in planning.storeys(connection, building, viewer)
            ]
            rules_name = settings.rules_in_force(connection).name
            return emit(rows, ("storey", "height_m", "quotient", "shares", "worst_case", "doubts"), form, rules_name)
        if building is not None:
            explanation = planning.explain_building(connection, building, viewer)
        else:
            explanation = planning.explain_point(connection, Point("", *_position(point or "")), viewer)
    _warn_of(explanation.problems)
    if form is Format.table:
        print_explanation(explanation)
    else:
        emit(
            [vars(explanation) | {"measured": measured}] if form is Format.json else explanation.antennas,
            EXPLANATION_COLUMNS,
            form,
            None,
        )


def _with_notes(headroom: "AntennaHeadroom | PlotHeadroom") -> dict[str, Any]:
    """The headroom as the JSON object that is printed, which has the notes as its last field."""
    from daemon.cli.support.planning_output.headroom import headroom_notes

    return vars(headroom) | {"notes": list(headroom_notes(headroom))}


def _position(text: str) -> tuple[float, float, float]:
    """The latitude, longitude and height in metres that `--point` gives."""
    from exposure.model.value_ranges import POINT_RANGES

    try:
        latitude, longitude, height_m = map(float, text.split(","))
    except ValueError:
        raise typer.BadParameter("write it as 53.9006,27.56,30", param_hint="--point") from None
    for (name, span), value in zip(POINT_RANGES.items(), (latitude, longitude, height_m), strict=False):
        if value not in span:
            raise Refused(f"--point: {name} must be {span}, not {value:g}")
    return latitude, longitude, height_m


def _plots(path: Path, mapping: str | None) -> list["Building"]:
    """The polygons of a map file, each read as a building."""
    from readers.buildings import read_buildings
    from readers.files.errors import Report
    from readers.tabular.mappings import load_mapping

    if not (plots := read_buildings([path], Report(), load_mapping(mapping))):
        raise Refused(f"{path} has no polygons")
    return plots


def _warn_of(problems: list[str]) -> None:
    """Warns of the first ten distinct things that cannot be computed."""
    warn(f"these figures may be too low: {problem}" for problem in list(dict.fromkeys(problems))[:10])
