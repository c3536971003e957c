"""What every import shares, and the imports of buildings, patterns and regions.

Each import function takes a connection, paths, `ImportOptions` and a `Report`, and gives an `ImportResult`. It works in
the caller's transaction, and the caller commits. If it raises, or is a dry run, it has changed nothing. Warnings,
rejected rows and progress go to the `Report`. The other imports are in `antennas` and `auxiliary`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import shapely
from sqlalchemy import Connection, select

from exposure.model.errors import Refused
from readers.antennas import SiteValues
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.patterns import read_patterns
from readers.regions import RegionIndex, read_regions
from readers.tabular.mappings import NO_MAPPING, FileMapping
from registry_schema import guard, settings
from registry_schema.database import run
from registry_schema.importing import loading, overlaps
from registry_schema.importing.upsert import Preview, RowChange, Tally, upsert
from registry_schema.models.register import Region

# The share of an operator's antennas on the air that a replacement may dismantle without being confirmed.
MAX_DISMANTLED_PERCENT = 10.0


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """How to do an import."""

    # The author to record for the changes.
    actor: str
    mapping: FileMapping = NO_MAPPING
    # Treat new rows as existing installations, so that they need no measurement or approval.
    baseline: bool = False
    dry_run: bool = False
    # The files are the whole list, so what they lack is dismantled or removed.
    replace: bool = False
    # The operator whose antennas the files hold. They are then its data, and cannot set what only a regulator may.
    operator: str | None = None
    # The import is that operator's own: it may not take over a site with no operator, or import anything but antennas.
    confined: bool = False
    # How many changes of each action in each table a dry run lists.
    max_changes: int = 200
    max_dismantled_percent: float = MAX_DISMANTLED_PERCENT
    # Lets a replacement past the brake if it dismantles just this many antennas. A plain "yes" that was left in a
    # nightly script would let every later file past too.
    confirm_dismantling: int | None = None


@dataclass(frozen=True)
class Brake:
    """Why a replacement of an operator's antennas must be confirmed."""

    # How many antennas it dismantles, which is the number to confirm.
    dismantled: int
    # How many of those are on the air and do not come back under another code, of all that the operator has on the air.
    lost: int
    on_air: int
    max_percent: float
    is_too_many: bool
    # The codes of the sites with a lost antenna, and of those with a dismantled one and an open violation.
    sites: list[str]
    violating_sites: list[str]


@dataclass
class ImportResult:
    """What an import did: a tally for each kind of record, such as "sites". Only a dry run fills the rest."""

    tallies: dict[str, Tally] = field(default_factory=dict)
    changes: list[RowChange] = field(default_factory=list)
    brake: Brake | None = None


@contextmanager
def import_scope(connection: Connection, options: ImportOptions) -> Iterator[tuple[ImportResult, Preview | None]]:
    """Opens an import's savepoint, and gives the result to fill in and, for a dry run, the preview.

    Imports run one at a time. A dry run does all the work and rolls it back, so that it meets whatever the real import
    would.
    """
    if options.baseline and (options.confined or not settings.is_regulator(connection)):
        raise Refused(Message("--baseline is for regulators: this database role may not set the rules"))
    result = ImportResult()
    with connection.begin_nested() as savepoint:
        run(connection, "imports.lock")
        loading.set_actor(connection, options.actor, baseline=options.baseline)
        try:
            with guard.operator_data(connection, options.operator):
                yield result, Preview(options.max_changes, result.changes) if options.dry_run else None
        except guard.Reserved as refusal:
            if options.confined or not (options.operator or options.replace):
                raise
            way_out = "The regulator's own values go in an import with neither --operator nor --replace"
            raise guard.Reserved(f"{refusal}. {way_out}") from None
        if options.dry_run:
            savepoint.rollback()


def import_buildings(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """Adds or updates the buildings in these map files, by their codes. A skipped one leaves a hole in coverage."""
    from readers.buildings import read_building_files
    from registry_schema.importing.coverage import update_skipped

    refuse_replace_and_confined(options, "buildings")
    files = read_building_files(paths, report, options.mapping)
    buildings = files.buildings
    report.preview_all((building.code, building) for building in buildings)
    report.preview_all((building.name, building) for building in files.skipped)
    if files.unplaceable:
        cause = Message(
            "has no feature whose place can be read, so there is no telling where its buildings are missing"
        )
        raise BadFile(*report.faults[:20], *(Fault(str(path), cause) for path in files.unplaceable))
    for file, count in Counter(building.file for building in files.skipped if not building.is_placed).items():
        cause = Message(
            "{count} skipped with no readable place: all the land around the file's buildings is out of coverage",
            count=count,
        )
        report.warnings.append(Fault(file, cause))
    with import_scope(connection, options) as (result, preview):
        report.progress("storing buildings", len(buildings))
        update_skipped(connection, {path.name for path in paths}, buildings, files.skipped)
        result.tallies = loading.load_buildings(connection, buildings, preview)
        report.warnings += overlaps.of_buildings(connection, ", ".join(map(str, paths)), buildings)
    return result


def import_patterns(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """Adds or updates the antenna patterns in these files, folders and archives, by their files' names."""
    refuse_replace_and_confined(options, "patterns")
    if not (patterns := read_patterns(paths, report)) and not report.rejects:
        raise Refused(Message("there is no pattern in {files}", files=", ".join(map(str, paths))))
    report.preview_all((pattern.name, pattern) for pattern in patterns)
    with import_scope(connection, options) as (result, preview):
        result.tallies = loading.load_patterns(connection, patterns, preview)
    return result


def import_regions(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """Adds or updates the regions in these map files, and gives each stored site its region.

    With `options.replace`, the regions that the files lack are removed.
    """
    if options.confined:
        raise Refused(Message("only a regulator may import regions"))
    regions = read_regions(paths, report, options.mapping)
    report.preview_all(regions.items())
    if options.replace and report.rejects:
        raise Refused(Message("regions are replaced only by files with no bad feature"))
    with import_scope(connection, options) as (result, preview):
        rows = ((name, shapely.to_wkb(shape)) for name, shape in regions.items())
        tally = upsert(connection, "region", ("name",), ("name", "wkb"), rows, preview)
        if options.replace:
            removed = run(connection, "imports.delete_other_regions", names=list(regions)).scalars().all()
            tally += Tally(removed=len(removed))
            result.changes += [RowChange("region", "remove", name) for name in removed if preview]
        region_index, sites = stored_regions(connection), run(connection, "imports.site_positions").all()
        site_regions = {
            site.code: SiteValues(region=region_index.region_at(site.latitude, site.longitude)) for site in sites
        }
        if outside := [code for code, values in site_regions.items() if values["region"] is None]:
            cause = Message(
                "sites outside every region, which keep the one they had: {count} ({sites})",
                count=len(outside),
                sites=", ".join(outside[:10]),
            )
            report.warnings.append(Fault(str(paths[0]), cause))
        result.tallies = {"regions": tally, "sites": loading.load_site_values(connection, site_regions, preview)}
    return result


def stored_regions(connection: Connection) -> RegionIndex:
    """The registry's regions, indexed for finding the one at a position."""
    return RegionIndex({row.name: shapely.from_wkb(row.wkb) for row in connection.execute(select(Region))})


def refuse_replace_and_confined(options: ImportOptions, what: str) -> None:
    """Refuses the two options that make no sense for data that every operator shares. `what` names those data."""
    if options.replace:
        raise Refused(f"{what} cannot be replaced as a whole list")
    if options.confined:
        raise Refused(f"{what} bear on every operator's sites, so only a regulator may import them")
