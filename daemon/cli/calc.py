"""`emfwatch calc`: runs the engine on users' files, with no server and no database.

The engine and the readers are imported where they are used, so that every other command starts quickly.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.dossier import LanguageOption, Outputs, output_paths, write_dossier
from daemon.cli.listings import BUILDING_COLUMNS
from daemon.cli.support.accounts import reporting
from daemon.cli.support.language import Language
from daemon.cli.support.output import Format, emit, emit_zones, note, warn
from exposure.antennas.nec_decks import Deck
from exposure.antennas.patterns import Pattern, ReferenceData
from exposure.model.errors import Refused
from exposure.model.records import Building, Site, Zone
from exposure.model.terrain import LEVEL_GROUND, Terrain
from exposure.regulations import loader
from readers.files.errors import Report

if TYPE_CHECKING:
    from shapely import Polygon

    from exposure.assessment.calculation import Calculation
    from exposure.assessment.coverage import Coverage
    from exposure.assessment.workplaces import WorkplaceExposure
    from exposure.reporting.listing_rows import PointRow

app = typer.Typer()
_MAX_ASSUMPTIONS_SHOWN = 8
_MAX_PROBLEMS_SHOWN = 50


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
    terrain: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A GeoTIFF or SRTM tile, or a zip.")
    ] = None,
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
    coverage: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="For --dossier: where --buildings has all there are.")
    ] = None,
    terrain_map: Annotated[str | None, typer.Option(metavar="FILE", help="What the tiles do not say.")] = None,
    show_columns: Annotated[bool, typer.Option("--show-columns", help="Say how each column was understood.")] = False,
) -> None:
    """Calculate from files, with no server."""
    if (points is not None) + ((buildings, dossier) != (None, None)) + (workplaces is not None) + zones != 1:
        raise typer.BadParameter("give exactly one of --points, --buildings, --workplaces and --zones, or --dossier")
    if outputs and dossier is None:
        raise typer.BadParameter("it is for --dossier", param_hint="--output")
    if coverage and dossier is None:
        raise typer.BadParameter("it is for --dossier", param_hint="--coverage")
    if terrain_map and not terrain:
        raise typer.BadParameter("it is for --terrain", param_hint="--terrain-map")
    if any("=" not in item for item in overrides or []):
        raise typer.BadParameter("write it as KEY=VALUE", param_hint="--set")

    from exposure.assessment.calculation import Calculation
    from exposure.assessment.workplaces import COLUMNS as WORKPLACE_COLUMNS
    from exposure.reporting.listing_rows import POINT_COLUMNS, building_rows
    from readers.antennas import read_antennas
    from readers.tabular.mappings import load_mapping

    rule_set = loader.load(rules, dict(item.split("=", 1) for item in overrides or []))
    rules_name = rule_set.name + (f" with {', '.join(overrides)}" if overrides else "")
    report, listing_format = Report(), form or Format.table
    with reporting(report, show_columns):
        # There is no registry here to have a time zone, so a date is in the future only if it is so everywhere.
        today = (datetime.now(UTC) + timedelta(hours=14)).date()
        if not (sites := read_antennas([antennas], today, report, load_mapping(mapping), rule_set).sites):
            raise Refused(f"{antennas} has no antennas")
        reference_data = ReferenceData(
            _read_patterns(patterns, sites, report),
            _read_decks(wires or patterns or antennas.parent, sites, report),
            _read_terrain(terrain, terrain_map, sites, report),
        )
        outlined, holes = _read_buildings(buildings, buildings_map, sites, reference_data.terrain, report)
        calculation = Calculation(
            sites,
            outlined,
            rule_set,
            reference_data,
            coverage=_read_coverage(coverage or [], holes, report),
        )
        _require_computable(calculation)
        if dossier is not None:
            from exposure.planning.comparisons import BaseCase
            from exposure.reporting.dossier_data import calculate_dossier

            paths = output_paths(dossier, outputs)
            write_dossier(calculate_dossier(BaseCase(calculation), dossier), paths, language)
        elif points:
            emit(_at_points(calculation, points, points_map, report), POINT_COLUMNS, listing_format, rules_name)
        elif workplaces:
            exposures = _at_workplaces(calculation, workplaces, points_map, report)
            emit(exposures, WORKPLACE_COLUMNS, listing_format, rules_name)
        elif buildings:
            emit(building_rows(calculation), BUILDING_COLUMNS, listing_format, rules_name)
        else:
            emit_zones(_zones_by_site(calculation), form, rules_name)
    _note_assumptions(calculation)


def _read_buildings(
    path: Path | None, mapping: str | None, sites: list[Site], terrain: Terrain, report: Report
) -> tuple[list[Building], list["Polygon"]]:
    """The file's buildings, and the places of those that it gives no outline for."""
    if path is None:
        return [], []
    from readers import overlaps
    from readers.buildings import read_building_files
    from readers.tabular.mappings import load_mapping

    files = read_building_files([path], report, load_mapping(mapping))
    buildings = files.buildings
    overlaps.require_buildings_near(str(path), buildings, sites)
    unstated = [building for building in buildings if building.ground_elevation_m is None]
    report.warnings += overlaps.uncovered_warnings(str(path), terrain, overlaps.positions_of(unstated))
    return buildings, [skipped.shape for skipped in files.skipped]


def _read_coverage(paths: list[Path], holes: list["Polygon"], report: Report) -> "Coverage":
    from exposure.assessment.coverage import Coverage
    from readers.coverage import read_coverage

    return Coverage((each for polygons in read_coverage(paths, report).values() for each in polygons), holes=holes)


def _read_terrain(paths: list[Path] | None, mapping: str | None, sites: list[Site], report: Report) -> Terrain:
    """The terrain in these files, or level ground if there are none. It must cover one of the sites."""
    if not paths:
        return LEVEL_GROUND
    from readers.overlaps import terrain_warnings
    from readers.tabular.mappings import load_mapping
    from readers.terrain import read_terrain

    terrain = Terrain(read_terrain(paths, report, load_mapping(mapping)))
    report.warnings += terrain_warnings(", ".join(map(str, paths)), terrain, sites)
    return terrain


def _read_decks(folder: Path, sites: list[Site], report: Report) -> list[Deck]:
    """Those of the folder's NEC decks that the sites' antennas name as their `wire_model`."""
    from readers.wires import read_decks

    names = {antenna.wire_model for site in sites for antenna in site.antennas if antenna.wire_model}
    return read_decks([folder], report, names) if names else []


def _read_patterns(folder: Path | None, sites: list[Site], report: Report) -> list[Pattern]:
    """Those of the folder's patterns that the sites' antennas name. It warns of any that is turned twice."""
    from readers.patterns import double_rotation_warnings, read_patterns

    if folder is None:
        return []
    if not folder.exists():
        raise Refused(f"--patterns: there is no folder {folder}")
    antennas = [(site.code, antenna) for site in sites for antenna in site.antennas if antenna.pattern]
    reference_data = ReferenceData(read_patterns([folder], report, {antenna.pattern or "" for _, antenna in antennas}))
    warn(double_rotation_warnings(antennas, reference_data))
    return list(reference_data.patterns.values())


def _require_computable(calculation: "Calculation") -> None:
    """Refuses to go on if any antenna is incomputable, since a sum that left it out would look like a result."""
    if problems := [
        f"site {code}, {problem}" for code, emitter in calculation.emitters.items() for problem in emitter.problems
    ]:
        raise Refused("\n".join(problems[:_MAX_PROBLEMS_SHOWN]))


def _note_assumptions(calculation: "Calculation") -> None:
    """Prints the commonest assumptions on standard error, each with the number of antennas for which it is made."""
    counts: Counter[str] = Counter()
    for emitter in calculation.emitters.values():
        counts.update({assumption: len(codes) for assumption, codes in emitter.assumptions.items()})
    for assumption, count in counts.most_common(_MAX_ASSUMPTIONS_SHOWN):
        note(f"assumed for {count} {'antenna' if count == 1 else 'antennas'}: {assumption}")
    if len(counts) > _MAX_ASSUMPTIONS_SHOWN:
        note(f"and {len(counts) - _MAX_ASSUMPTIONS_SHOWN} rarer assumptions")


def _at_points(calculation: "Calculation", path: Path, mapping: str | None, report: Report) -> list["PointRow"]:
    """The field at each point in the file."""
    from exposure.reporting.listing_rows import point_rows
    from readers.overlaps import uncovered_warnings
    from readers.points import read_points
    from readers.tabular.mappings import load_mapping

    points = read_points(path, report, load_mapping(mapping))
    unstated = [(point.latitude, point.longitude) for point in points if point.ground_elevation_m is None]
    report.warnings += uncovered_warnings(str(path), calculation.terrain, unstated)
    return point_rows(calculation, points)


def _at_workplaces(
    calculation: "Calculation", path: Path, mapping: str | None, report: Report
) -> list["WorkplaceExposure"]:
    """The workers' exposure at each workplace in the file."""
    from exposure.assessment.workplaces import stays, workplace_exposure
    from readers.tabular.mappings import load_mapping
    from readers.workplaces import read_workplaces

    places = read_workplaces(path, report, load_mapping(mapping))
    antennas = [antenna for site in calculation.sites.values() for antenna in site.antennas]
    return list(map(workplace_exposure, places, stays(places, antennas, calculation.rules, calculation.reference_data)))


def _zones_by_site(calculation: "Calculation") -> Iterator[tuple[str, Zone]]:
    """Every zone of every site, with the site's code."""
    results = calculation.zone_results(list(calculation.emitters.values()))
    for code, result in zip(calculation.emitters, results, strict=True):
        for zone in result.zones:
            yield code, zone
