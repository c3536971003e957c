"""Imports terrain, coverage, NEC decks and workplaces. `imports` says what holds for every import."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

import shapely
from sqlalchemy import Connection

from exposure.model.terrain import Patch
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.wires import read_decks
from readers.workplaces import read_workplaces
from registry_schema.database import run
from registry_schema.importing import overlaps
from registry_schema.importing.imports import ImportOptions, ImportResult, import_scope, refuse_replace_and_confined
from registry_schema.importing.upsert import RowChange, Tally, upsert


def import_terrain(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """Stores the terrain in these files. Each takes the place of all that came from an earlier file of its name."""
    from readers.terrain import read_terrain

    refuse_replace_and_confined(options, "terrain tiles")
    files: dict[str, list[Patch]] = defaultdict(list)
    for patch in read_terrain(paths, report, options.mapping):
        files[patch.name].append(patch)
        report.preview(patch.name, patch)
    rows = (
        (name, part, *patch.bounds, patch.elevations_m.shape[1], patch.elevations_m.astype("<f4").tobytes())
        for name, patches in files.items()
        for part, patch in enumerate(patches)
    )
    with import_scope(connection, options) as (result, _):
        columns = ("name", "part", "west", "south", "east", "north", "width", "elevations")
        tally = upsert(connection, "terrain", ("name", "part"), columns, rows)
        for name, patches in files.items():
            deleted = run(connection, "imports.delete_surplus_terrain", name=name, part=len(patches))
            tally += Tally(removed=deleted.rowcount)
        result.tallies = {"terrain patches": tally}
        report.warnings += overlaps.of_terrain(connection, files)
    return result


def import_coverage(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """Declares the polygons in these map files as coverage. Each file takes the place of an earlier one of its name.

    With `options.replace`, what other files have declared is withdrawn.
    """
    from readers.coverage import read_coverage
    from registry_schema.importing.coverage import require_regulator

    require_regulator(connection, options.confined)
    files = read_coverage(paths, report, options.mapping)
    report.preview_all((name, polygon) for name, polygons in files.items() for polygon in polygons)
    with import_scope(connection, options) as (result, preview):
        total = Tally()
        for name, polygons in files.items():
            rows = ((name, part, shapely.to_geojson(polygon)) for part, polygon in enumerate(polygons))
            tally = upsert(connection, "coverage", ("name", "part"), ("name", "part", "shape"), rows)
            tally += Tally(removed=len(run(connection, "coverage.delete_surplus", name=name, part=len(polygons)).all()))
            if preview and tally != Tally(unchanged=len(polygons)):
                result.changes.append(RowChange("coverage", "add" if tally == Tally(len(polygons)) else "change", name))
            total += tally
        if options.replace:
            removed = run(connection, "coverage.delete_other_files", names=list(files)).scalars().all()
            total += Tally(removed=len(removed))
            result.changes += [RowChange("coverage", "remove", name) for name in sorted(set(removed)) if preview]
        result.tallies = {"coverage": total}
    return result


def import_wires(connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report) -> ImportResult:
    """Adds or updates the NEC decks of wire antennas in these files, folders and archives, by their files' names."""
    refuse_replace_and_confined(options, "NEC decks")
    if not (rows := [(deck.name, deck.text) for deck in read_decks(paths, report)]) and not report.rejects:
        raise BadFile(*(Fault(str(path), Message("holds no NEC deck")) for path in paths))
    with import_scope(connection, options) as (result, _):
        result.tallies = {"decks": upsert(connection, "wire_model", ("name",), ("name", "deck"), rows)}
    return result


def import_workplaces(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """Adds or updates the workplaces in these tables, by their codes."""
    refuse_replace_and_confined(options, "workplaces")
    workplaces = {
        workplace.point.code: workplace
        for path in paths
        for workplace in read_workplaces(path, report, options.mapping)
    }
    report.preview_all((code, workplace.point) for code, workplace in workplaces.items())
    columns = ("code", "latitude", "longitude", "height_m", "ground_elevation_m", "hours")
    with import_scope(connection, options) as (result, preview):
        rows = ((*astuple(workplace.point), workplace.hours) for workplace in workplaces.values())
        result.tallies = {"workplaces": upsert(connection, "workplace", ("code",), columns, rows, preview)}
    return result
