"""Imports of terrain, NEC decks and workplaces. They work as those in `imports` do."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

from sqlalchemy import Connection

from exposure.model.terrain import Patch
from readers.files.errors import Report
from readers.wires import read_decks
from readers.workplaces import read_workplaces
from registry_schema.database import run
from registry_schema.importing.imports import ImportOptions, ImportResult, attempt, require_plain
from registry_schema.importing.upsert import Tally, merge


def import_terrain(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """A file takes the place of all that came from one of its name."""
    from readers.terrain import read_terrain

    require_plain(options, "terrain tiles")
    files: dict[str, list[Patch]] = defaultdict(list)
    for patch in read_terrain(paths, report):
        files[patch.name].append(patch)
    rows = (
        (name, part, *patch.bounds, patch.elevations_m.shape[1], patch.elevations_m.astype("<f4").tobytes())
        for name, patches in files.items()
        for part, patch in enumerate(patches)
    )
    with attempt(connection, options) as (outcome, _):
        columns = ("name", "part", "west", "south", "east", "north", "width", "elevations")
        tally = merge(connection, "terrain", ("name", "part"), columns, rows)
        for name, patches in files.items():
            deleted = run(connection, "imports.delete_surplus_terrain", name=name, part=len(patches))
            tally += Tally(removed=deleted.rowcount)
        outcome.tallies = {"terrain patches": tally}
    return outcome


def import_wires(connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report) -> ImportResult:
    require_plain(options, "NEC decks")
    rows = [(deck.name, deck.text) for deck in read_decks(paths, report)]
    with attempt(connection, options) as (outcome, _):
        outcome.tallies = {"decks": merge(connection, "wire_model", ("name",), ("name", "deck"), rows)}
    return outcome


def import_workplaces(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    require_plain(options, "workplaces")
    places = {place.point.code: place for path in paths for place in read_workplaces(path, report, options.mapping)}
    columns = ("code", "latitude", "longitude", "height_m", "ground_elevation_m", "hours")
    with attempt(connection, options) as (outcome, preview):
        rows = ((*astuple(place.point), place.hours) for place in places.values())
        outcome.tallies = {"workplaces": merge(connection, "workplace", ("code",), columns, rows, preview)}
    return outcome
