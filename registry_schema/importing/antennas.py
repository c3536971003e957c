"""Imports antenna files into the tables `site` and `antenna`. `imports` says what holds for every import.

The rows are read into a temporary table (`staging`), and each is checked for its operator and region on the way. The
sites are then stored, the skipped rows recorded (`skipped_rows`), and the antennas added or updated.
"""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from pathlib import Path

from sqlalchemy import Connection

from exposure.assessment.emitters import emitter_of
from exposure.model.errors import Refused
from exposure.model.records import Antenna, Site
from exposure.regulations.rules import RuleSet
from readers.antennas import AntennaStream, SiteValues
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.files.messages import Message
from readers.patterns import double_rotation_warnings
from readers.regions import RegionIndex
from readers.tabular.tables import Row
from readers.values.names import Spellings
from registry_schema import guard, settings
from registry_schema.database import run
from registry_schema.importing import loading, overlaps, replacement, skipped_rows, staging
from registry_schema.importing.imports import ImportOptions, ImportResult, import_scope, stored_regions
from registry_schema.importing.upsert import Preview, Tally
from registry_schema.records import stored_roofs_m
from registry_schema.reference_data import reference_data_for

# The warnings about what the engine will make of the antennas are cut short after this many.
_MAX_ENGINE_WARNINGS = 20
_MAX_SAMPLES = 20_000

# One antenna of each kind, with its site's code. The key is the values that make the kind.
_Samples = dict[tuple[object, ...], tuple[str, Antenna]]


@dataclass
class _Admission:
    """Gives each row its operator and region, or the faults for which it may not be imported.

    `foreign_sites` are the codes of the sites that this import may not touch. `sites` is shared with the reader, which
    adds each site as its first sound row comes.
    """

    operator: str | None
    foreign_sites: set[str]
    region_index: RegionIndex
    sites: dict[str, SiteValues] = field(default_factory=dict)

    def check_row(self, row: Row) -> list[Fault]:
        """The row's faults of ownership and region. It also sets the row's `operator` and `region`."""
        values, faults = row.values, []
        if self.operator is not None:
            if values["site"] in self.foreign_sites:
                faults.append(
                    row.fault(
                        "site",
                        Message("{site} is not a site of {operator}", site=values["site"], operator=self.operator),
                    )
                )
            elif values.setdefault("operator", self.operator) != self.operator:
                faults.append(
                    row.fault(
                        "operator",
                        Message(
                            "is {name}, but this list is {operator}'s", name=values["operator"], operator=self.operator
                        ),
                    )
                )
        if self.region_index:
            latitude, longitude = values["latitude"], values["longitude"]
            if region := self.region_index.region_at(latitude, longitude):
                # A site on a border takes the region of its first antenna.
                values["region"] = self.sites.get(values["site"], {}).get("region", region)
            else:
                swapped = abs(longitude) <= 90 and self.region_index.region_at(longitude, latitude)
                hint = (
                    Message("; with latitude and longitude swapped it is in {region}", region=swapped)
                    if swapped
                    else ""
                )
                faults.append(
                    row.fault(
                        "latitude",
                        Message(
                            "{position} is outside every region{hint}",
                            position=f"{latitude:g}, {longitude:g}",
                            hint=hint,
                        ),
                    )
                )
        return faults


def import_antennas(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """Adds or updates the sites and antennas in these files, by their codes.

    With `options.replace`, the files are the whole list of `options.operator`, or of the one operator that they name,
    and that operator's other antennas are marked as dismantled, unless that trips the brake of `replacement`.
    """
    if options.operator is not None and not options.operator.strip():
        raise Refused("the operator's name is empty")
    if options.confined and options.operator is None:
        raise Refused("an import that is confined to one operator must name it")
    operators = run(connection, "imports.operator_names").scalars().all()
    if options.operator is not None and not options.confined:
        options = replace(options, operator=Spellings(operators)[options.operator])
    with import_scope(connection, options) as (result, preview):
        rules = settings.rules_in_force(connection)
        foreign_sites = _foreign_sites(connection, options.operator, options)
        admission = _Admission(options.operator, foreign_sites, stored_regions(connection))
        today = settings.today(connection)
        roofs_m = {code: roof_m for code, roof_m in stored_roofs_m(connection).items() if code not in foreign_sites}
        stream = AntennaStream(
            today,
            report,
            options.mapping,
            rules,
            admission.check_row,
            admission.sites,
            stored_roofs_m=roofs_m,
            stored_first_bands_mhz={(row.site, row.code): row.mhz for row in run(connection, "imports.first_bands")},
            stored_operators=[*filter(None, [options.operator]), *operators],
        )
        samples: _Samples = {}

        run(connection, "imports.create_staged")
        # A dry run and a replacement need every row staged, and after a fault nothing will be kept.
        needs_all_staged = options.dry_run or options.replace
        early = staging.EarlyInserter(
            admission.sites, lambda: not needs_all_staged and (report.skip_invalid or not report.faults)
        )
        rows = _sampling(chain.from_iterable(map(stream.read, paths)), samples, report)
        # An update sets only the columns that a row's own table has.
        tables = (table for _, table in groupby(rows, key=lambda pair: pair[0].columns))
        staged = (staging.stage_file(connection, number, table, early) for number, table in enumerate(tables))
        files = list(filter(None, staged))
        report.raise_faults()
        replaced_operator = _operator_to_replace(connection, admission, options, report) if options.replace else None
        if replaced_operator is not None:
            # An operator's whole list is its data, even where only the rows name it.
            guard.mark_operator(connection, replaced_operator)
        gaps = _rejects_leaving_gaps(connection, admission, options, report)

        report.progress("storing sites", len(admission.sites))
        run(connection, "imports.analyse_staged")
        result.tallies["sites"] = _store_sites(connection, early, options, preview)
        skipped_rows.update(connection, gaps, paths, replaced_operator, options.confined)
        plan = None if replaced_operator is None else replacement.plan(connection, replaced_operator, options, report)

        report.progress("storing antennas", sum(file.row_count for file in files))
        tally = Tally(added=early.antenna_count) + staging.upsert_staged(connection, files, preview)
        if plan:
            tally += replacement.dismantle(connection, plan, preview)
            result.brake = plan.brake
        result.tallies["antennas"] = tally
        run(connection, "imports.drop_staged")
        report.warnings += overlaps.of_sites(connection, ", ".join(map(str, paths)), admission.sites.keys())
        report.warnings.extend(Fault("", text) for text in _engine_warnings(connection, list(samples.values()), rules))
    return result


def _store_sites(
    connection: Connection, early: staging.EarlyInserter, options: ImportOptions, preview: Preview | None
) -> Tally:
    """Stores the sites that were not inserted early, and the values that later rows added to those that were."""
    if amended := {code: early.sites[code] for code, values in early.inserted.items() if values != early.sites[code]}:
        # A baseline may state anything of the sites that it adds, but the guard cannot tell these from older ones.
        with guard.regulator_data(connection) if options.baseline else nullcontext():
            loading.load_site_values(connection, amended)
    rest = {code: values for code, values in early.sites.items() if code not in early.inserted}
    return Tally(added=len(early.inserted)) + loading.load_site_values(connection, rest, preview)


def _foreign_sites(connection: Connection, operator: str | None, options: ImportOptions) -> set[str]:
    """The codes of other operators' sites. For a confined import, those of sites with no operator too."""
    if operator is None:
        return set()
    others = run(connection, "imports.sites_of_others", operator=operator)
    return {site.code for site in others if site.operator or options.confined}


def _sampling(rows: Iterator[tuple[Row, Antenna]], samples: _Samples, report: Report) -> Iterator[tuple[Row, Antenna]]:
    """Passes the rows on, and keeps one antenna of each kind. That is enough to learn what the engine makes of all."""
    for row, antenna in rows:
        kind = (
            antenna.band_mhz,
            antenna.service,
            antenna.pattern,
            antenna.wire_model,
            antenna.gain_dbi is None,
            not antenna.azimuth_deg,
            antenna.status,
        )
        if kind not in samples and len(samples) < _MAX_SAMPLES:
            samples[kind] = row.values["site"], antenna
        report.preview(row.values["site"], antenna)
        yield row, antenna


def _operator_to_replace(connection: Connection, admission: _Admission, options: ImportOptions, report: Report) -> str:
    """The operator whose whole list the files are. Refuses a replacement that might dismantle the wrong antennas."""
    if siteless := [reject.faults[0] for reject in report.rejects if "site" not in reject.values]:
        cause = Message(
            "the replacement is refused: these rows' sites cannot be read, so what is absent cannot be known"
        )
        raise BadFile(*siteless, Fault("", cause))
    if not admission.sites:
        raise Refused(Message("the replacement is refused: with no sound row, it would dismantle every antenna"))
    if options.operator is not None:
        return options.operator
    operators = {values.get("operator") for values in admission.sites.values()}
    if len(operators) != 1 or not isinstance(operator := operators.pop(), str):
        raise Refused(Message("--replace needs --operator NAME, since the rows do not all name one operator"))
    if foreign := sorted(_foreign_sites(connection, operator, options) & admission.sites.keys()):
        names = {"operator": operator, "sites": ", ".join(foreign[:20])}
        raise Refused(Message("the replacement is refused: these are not sites of {operator}: {sites}", **names))
    return operator


def _rejects_leaving_gaps(
    connection: Connection, admission: _Admission, options: ImportOptions, report: Report
) -> list[Reject]:
    """The rejected rows that leave a gap in the register. Another operator's row does not: it is not this list's.

    A new site all of whose rows are rejected is added to `admission.sites` all the same, so that it shows as unknown.
    """
    codes = {code for reject in report.rejects if (code := reject.values.get("site"))}
    stored_codes = set(run(connection, "imports.stored_site_codes", codes=list(codes)).scalars())
    gaps = []
    for reject in report.rejects:
        values, fault, position = reject.values, reject.faults[0], skipped_rows.position_of(reject)
        code, operator = values.get("site"), values.get("operator", admission.operator)
        if code is None:
            # An operator could never remove a skipped row that belongs to none of its sites.
            is_kept = position is not None and not options.confined
            effect = (
                Message("its site cannot be read, so only the sites near it are marked unknown")
                if is_kept
                else Message("its site cannot be read, so no site can be marked unknown for it")
            )
            report.warnings.append(Fault(fault.file, effect, fault.place))
            if not is_kept:
                continue
        elif code in admission.foreign_sites:
            continue
        elif code not in stored_codes and code not in admission.sites:
            if admission.operator not in (None, operator):
                continue
            regions = admission.region_index
            region = regions.region_at(*position) if regions and position else values.get("region")
            admission.sites[code] = {"operator": operator, "region": region}
        gaps.append(reject)
    return gaps


def _engine_warnings(connection: Connection, samples: list[tuple[str, Antenna]], rules: RuleSet) -> list[str]:
    """Warnings about the sample antennas: those that cannot be computed, and those whose pattern is rotated twice."""
    sites = [Site(code=code, antennas=(antenna,)) for code, antenna in samples]
    reference_data = reference_data_for(connection, sites, whole_reach=False)
    warnings = list(double_rotation_warnings(samples, reference_data))
    for site in sites:
        if emitter := emitter_of(site, rules, reference_data, planned=True):
            warnings += [
                Message("site {site} cannot be assessed in full: {problem}", site=site.code, problem=problem)
                for problem in emitter.problems
            ]
    more = (
        [Message("and {count} more like these", count=len(warnings) - _MAX_ENGINE_WARNINGS)]
        if len(warnings) > _MAX_ENGINE_WARNINGS
        else []
    )
    return warnings[:_MAX_ENGINE_WARNINGS] + more
