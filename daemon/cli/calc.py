"""`emfwatch calc`: the daemon's engine on files, with no server."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.dossier import LanguageOption, Outputs, paths_for, write
from daemon.cli.listings import BUILDING_COLUMNS
from daemon.cli.support.language import Language
from daemon.cli.support.output import Format, emit, emit_zones, note, warn
from exposure.antennas.nec_decks import Deck
from exposure.antennas.patterns import Pattern, ReferenceData
from exposure.model.errors import Refused
from exposure.model.records import Building, Site
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations import loader
from readers.files.errors import Report

if TYPE_CHECKING:
    from exposure.assessment.calculation import Calculation
    from exposure.assessment.workplaces import WorkplaceExposure

app = typer.Typer()
_MOST_ASSUMPTIONS = 8


@app.command()
def calc(
    antennas: Annotated[Path, typer.Argument(metavar="ANTENNAS")],
    points: Annotated[Path | None, typer.Option(metavar="FILE", help="The field at these points.")] = None,
    buildings: Annotated[Path | None, typer.Option(metavar="FILE", help="The worst point of these buildings.")] = None,
    zones: Annotated[bool, typer.Option("--zones", help="Every site's zones, as GeoJSON.")] = False,
    workplaces: Annotated[Path | None, typer.Option(metavar="FILE", help="Workers' exposure at these places.")] = None,
    dossier: Annotated[
        str | None, typer.Option(metavar="SITE", help="Write this site's dossier; --buildings gives its surroundings.")
    ] = None,
    outputs: Outputs = None,
    language: LanguageOption = Language.en,
    rules: Annotated[str, typer.Option(envvar="EMFWATCH_RULES", metavar="NAME|FILE")] = loader.DEFAULT,
    patterns: Annotated[Path | None, typer.Option(metavar="DIR", help="A folder or a zip of patterns.")] = None,
    wires: Annotated[Path | None, typer.Option(metavar="DIR", help="NEC decks; by default with the patterns.")] = None,
    terrain: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A GeoTIFF or SRTM tile.")] = None,
    mapping: Annotated[
        str | None, typer.Option("--map", metavar="FILE|NAME", help="How to read the antenna file.")
    ] = None,
    buildings_map: Annotated[str | None, typer.Option(metavar="FILE", help="How to read the buildings.")] = None,
    points_map: Annotated[
        str | None, typer.Option(metavar="FILE", help="How to read the points or workplaces.")
    ] = None,
    overrides: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a rule-set value.")
    ] = None,
    form: Annotated[Format | None, typer.Option("--format", help="By default a table, or GeoJSON for zones.")] = None,
) -> None:
    """Calculate from files, with no server."""
    if (points is not None) + ((buildings, dossier) != (None, None)) + (workplaces is not None) + zones != 1:
        raise typer.BadParameter("give exactly one of --points, --buildings, --workplaces and --zones, or --dossier")
    if outputs and dossier is None:
        raise typer.BadParameter("it is for --dossier", param_hint="--output")
    if any("=" not in item for item in overrides or []):
        raise typer.BadParameter("write it as KEY=VALUE", param_hint="--set")

    from exposure.assessment import workplaces as workers
    from exposure.assessment.calculation import Calculation
    from readers.antennas import read_antennas
    from readers.tabular.mappings import load_mapping

    rule_set = loader.load(rules, dict(item.split("=", 1) for item in overrides or []))
    name = rule_set.name + (f" with {', '.join(overrides)}" if overrides else "")
    report = Report()
    try:
        # There is no registry here to have a time zone, so a date is in the future only if it is so everywhere.
        today = (datetime.now(UTC) + timedelta(hours=14)).date()
        if not (sites := read_antennas([antennas], today, report, load_mapping(mapping), rule_set).sites):
            raise Refused(f"{antennas} has no antennas")
        reference_data = ReferenceData(
            _patterns(patterns, sites, report),
            _decks(wires or patterns or antennas.parent, sites, report),
            _terrain(terrain, report),
        )
        calculation = Calculation(sites, _buildings(buildings, buildings_map, report), rule_set, reference_data)
        _require_computable(calculation)
        if dossier is not None:
            from exposure.planning.comparisons import BaseCase
            from exposure.reporting.dossier_data import contents

            paths = paths_for(dossier, outputs)
            write(contents(BaseCase(calculation), dossier), paths, language)
        elif points:
            emit(
                _at_points(calculation, points, points_map, report),
                (
                    "point",
                    "quotient",
                    "flux_uw_cm2",
                    "e_v_m",
                    "h_a_m",
                    "all_on_quotient",
                    "short_of_far_zone",
                    "methods",
                ),
                form or Format.table,
                name,
            )
        elif workplaces:
            emit(
                _at_workplaces(calculation, workplaces, points_map, report), workers.COLUMNS, form or Format.table, name
            )
        elif buildings:
            emit(_on_buildings(calculation), BUILDING_COLUMNS, form or Format.table, name)
        else:
            found = zip(
                calculation.emitters, calculation.zone_results(list(calculation.emitters.values())), strict=True
            )
            emit_zones(((code, zone) for code, around in found for zone in around.zones), form, name)
    finally:
        warn(report.warnings)
    _note_assumptions(calculation)


def _buildings(path: Path | None, mapping: str | None, report: Report) -> list[Building]:
    if path is None:
        return []
    from readers.buildings import read_buildings
    from readers.tabular.mappings import load_mapping

    return read_buildings([path], report, load_mapping(mapping))


def _terrain(paths: list[Path] | None, report: Report) -> Terrain:
    if not paths:
        return LEVEL_GROUND
    from readers.terrain import read_terrain

    return Terrain(read_terrain(paths, report))


def _decks(folder: Path, sites: list[Site], report: Report) -> list[Deck]:
    from readers.wires import read_decks

    wanted = {antenna.wire_model for site in sites for antenna in site.antennas if antenna.wire_model}
    return read_decks([folder], report, wanted) if wanted else []


def _patterns(folder: Path | None, sites: list[Site], report: Report) -> list[Pattern]:
    from readers.patterns import double_rotation_warnings, read_patterns

    if folder is None:
        return []
    if not folder.exists():
        raise Refused(f"--patterns: there is no folder {folder}")
    users = [(site.code, antenna) for site in sites for antenna in site.antennas if antenna.pattern]
    reference_data = ReferenceData(read_patterns([folder], report, {antenna.pattern or "" for _, antenna in users}))
    warn(double_rotation_warnings(users, reference_data))
    return list(reference_data.patterns.values())


def _require_computable(calculation: "Calculation") -> None:
    """A sum that left an antenna out would look like a result."""
    if problems := [
        f"site {code}, {problem}" for code, emitter in calculation.emitters.items() for problem in emitter.problems
    ]:
        raise Refused("\n".join(problems[:50]))


def _note_assumptions(calculation: "Calculation") -> None:
    counts: Counter[str] = Counter()
    for emitter in calculation.emitters.values():
        counts.update({assumption: len(codes) for assumption, codes in emitter.assumptions.items()})
    for assumption, count in counts.most_common(_MOST_ASSUMPTIONS):
        note(f"assumed for {count} {'antenna' if count == 1 else 'antennas'}: {assumption}")
    if len(counts) > _MOST_ASSUMPTIONS:
        note(f"and {len(counts) - _MOST_ASSUMPTIONS} rarer assumptions")


def _at_points(calculation: "Calculation", path: Path, mapping: str | None, report: Report) -> list[dict[str, Any]]:
    from exposure.assessment.points import levels_at
    from readers.points import read_points
    from readers.tabular.mappings import load_mapping

    points = read_points(path, report, load_mapping(mapping))
    levels = levels_at(points, calculation.index.emitters, calculation.rules, calculation.terrain)
    names = ("quotient", "flux_uw_cm2", "e_v_m", "h_a_m", "all_on_quotient", "short_of_far_zone")
    columns = zip(*(getattr(levels, name).tolist() for name in names), strict=True)
    return [
        {"point": point.code, **dict(zip(names, values, strict=True)), "methods": levels.methods}
        for point, values in zip(points, columns, strict=True)
    ]


def _at_workplaces(
    calculation: "Calculation", path: Path, mapping: str | None, report: Report
) -> list["WorkplaceExposure"]:
    from exposure.assessment.workplaces import stays, workplace_exposure
    from readers.tabular.mappings import load_mapping
    from readers.workplaces import read_workplaces

    places = read_workplaces(path, report, load_mapping(mapping))
    antennas = [antenna for site in calculation.sites.values() for antenna in site.antennas]
    return list(map(workplace_exposure, places, stays(places, antennas, calculation.rules, calculation.reference_data)))


def _on_buildings(calculation: "Calculation") -> list[dict[str, Any]]:
    rows = {
        building.code: {"building": building.code}
        | vars(verdict.exposure.summary())
        | {"shares": {emitter.code: share for emitter, share in verdict.exposure.shares.items()}}
        for building, verdict in calculation.verdicts(calculation.buildings)
    }
    return [rows[building.code] for building in calculation.buildings]
