"""Imports: files in, an account of the changes out.

Each works in the caller's transaction, and the caller commits. If it raises, or is a dry run, it has changed nothing.
Warnings, rejected rows and progress go to the `Report`.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import shapely
from sqlalchemy import Connection, select

from exposure.model.errors import Refused
from readers.files.errors import Fault, Report
from readers.patterns import read_patterns
from readers.regions import RegionIndex, read_regions
from readers.tabular.mappings import NO_MAPPING, FileMapping
from registry_schema import settings
from registry_schema.database import run
from registry_schema.importing import loading
from registry_schema.importing.upsert import Preview, RowChange, Tally, merge
from registry_schema.models.register import Region


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """`operator` is whose antennas the files hold. If `confined`, it may not take over a site that has no operator."""

    actor: str
    mapping: FileMapping = NO_MAPPING
    baseline: bool = False
    dry_run: bool = False
    replace: bool = False
    operator: str | None = None
    confined: bool = False
    max_changes: int = 200


@dataclass
class ImportResult:
    """`changes` is filled by a dry run, with up to `max_changes` of each action in each table."""

    tallies: dict[str, Tally] = field(default_factory=dict)
    changes: list[RowChange] = field(default_factory=list)


@contextmanager
def attempt(connection: Connection, options: ImportOptions) -> Iterator[tuple[ImportResult, Preview | None]]:
    """A dry run does all the work and takes it back, so that it meets whatever the real one would."""
    if options.baseline and (options.confined or not settings.is_regulator(connection)):
        raise Refused("--baseline is for regulators: this database role may not set the rules")
    outcome = ImportResult()
    with connection.begin_nested() as savepoint:
        run(connection, "imports.take_turns")
        loading.set_actor(connection, options.actor, baseline=options.baseline)
        yield outcome, Preview(options.max_changes, outcome.changes) if options.dry_run else None
        if options.dry_run:
            savepoint.rollback()


def import_buildings(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    from readers.buildings import read_buildings

    require_plain(options, "buildings")
    buildings = read_buildings(paths, report, options.mapping)
    with attempt(connection, options) as (outcome, preview):
        report.progress("storing buildings", len(buildings))
        outcome.tallies = loading.load_buildings(connection, buildings, preview)
    return outcome


def import_patterns(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    require_plain(options, "patterns")
    if not (patterns := read_patterns(paths, report)) and not report.rejects:
        raise Refused(f"there is no pattern in {', '.join(map(str, paths))}")
    with attempt(connection, options) as (outcome, preview):
        outcome.tallies = loading.load_patterns(connection, patterns, preview)
    return outcome


def import_regions(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """Sites that are in the registry already get their regions too. With `replace`, other regions are removed."""
    if options.confined:
        raise Refused("only a regulator may import regions")
    regions = read_regions(paths, report, options.mapping)
    if options.replace and report.rejects:
        raise Refused("regions are replaced only by files with no bad feature")
    with attempt(connection, options) as (outcome, preview):
        rows = ((name, shapely.to_wkb(shape)) for name, shape in regions.items())
        tally = merge(connection, "region", ("name",), ("name", "wkb"), rows, preview)
        if options.replace:
            gone = run(connection, "imports.drop_other_regions", names=list(regions)).scalars().all()
            tally += Tally(removed=len(gone))
            outcome.changes += [RowChange("region", "remove", name) for name in gone if preview]
        region_index, sites = stored_regions(connection), run(connection, "imports.site_positions").all()
        found = {site.code: {"region": region_index.region_at(site.latitude, site.longitude)} for site in sites}
        if outside := [code for code, values in found.items() if values["region"] is None]:
            cause = (
                f"sites outside every region, which keep the one they had: {len(outside)} ({', '.join(outside[:10])})"
            )
            report.warnings.append(Fault(str(paths[0]), cause))
        outcome.tallies = {"regions": tally, "sites": loading.load_site_values(connection, found, preview)}
    return outcome


def stored_regions(connection: Connection) -> RegionIndex:
    return RegionIndex({row.name: shapely.from_wkb(row.wkb) for row in connection.execute(select(Region))})


def require_plain(options: ImportOptions, what: str) -> None:
    if options.replace:
        raise Refused(f"{what} cannot be replaced as a whole list")
    if options.confined:
        raise Refused(f"{what} bear on every operator's sites, so only a regulator may import them")
