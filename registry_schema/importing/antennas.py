"""Importing antennas: whose they are, where they stand, and what becomes of rows that are skipped or absent."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from exposure.assessment.emitters import emitter_of
from exposure.model.errors import Refused
from exposure.model.records import Antenna, Site
from exposure.regulations.rules import RuleSet
from readers.antennas import AntennaStream
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.patterns import double_rotation_warnings
from readers.regions import RegionIndex
from readers.tabular.tables import Row
from registry_schema import settings
from registry_schema.database import run, to_json
from registry_schema.importing import loading, staging
from registry_schema.importing.imports import ImportOptions, ImportResult, attempt, stored_regions
from registry_schema.importing.upsert import Preview, RowChange, Tally
from registry_schema.reference_data import reference_data_for

_MOST_DOUBTS = 20
_MOST_KINDS = 20_000


@dataclass
class _Gate:
    """Gives each row its operator and region, or the reason why it may not come in."""

    operator: str | None
    foreign: set[str]
    region_index: RegionIndex
    sites: dict[str, dict[str, Any]] = field(default_factory=dict)

    def vet(self, row: Row) -> list[Fault]:
        values, faults = row.values, []
        if self.operator is not None:
            if values["site"] in self.foreign:
                faults.append(row.fault("site", f"{values['site']} is not a site of {self.operator}"))
            elif values.setdefault("operator", self.operator) != self.operator:
                faults.append(row.fault("operator", f"is {values['operator']}, but this list is {self.operator}'s"))
        if self.region_index:
            latitude, longitude = values["latitude"], values["longitude"]
            if region := self.region_index.region_at(latitude, longitude):
                # A site on a border takes the region of its first antenna.
                values["region"] = self.sites.get(values["site"], {}).get("region", region)
            else:
                swapped = abs(longitude) <= 90 and self.region_index.region_at(longitude, latitude)
                hint = f"; with latitude and longitude swapped it is in {swapped}" if swapped else ""
                faults.append(row.fault("latitude", f"{latitude:g}, {longitude:g} is outside every region{hint}"))
        return faults


def import_antennas(
    connection: Connection, paths: Sequence[Path], options: ImportOptions, report: Report
) -> ImportResult:
    """With `replace`, the files are the whole list of `options.operator`, or of the one operator that they name."""
    if options.operator is not None and not options.operator.strip():
        raise Refused("the operator's name is empty")
    if options.confined and options.operator is None:
        raise Refused("an import that is confined to one operator must name it")
    with attempt(connection, options) as (outcome, preview):
        rules = settings.rules_in_force(connection)
        gate = _Gate(
            options.operator, _foreign_sites(connection, options.operator, options), stored_regions(connection)
        )
        stream = AntennaStream(settings.today(connection), report, options.mapping, rules, gate.vet, gate.sites)
        kinds: dict[tuple[Any, ...], tuple[str, Antenna]] = {}
        run(connection, "imports.open_stage")
        # A preview and a replacement need every row staged, and after a fault nothing will be kept.
        is_plain = not (options.dry_run or options.replace)
        head = staging.HeadStart(gate.sites, lambda: is_plain and (report.skip_invalid or not report.faults))
        staged = [staging.stage(connection, n, _sampled(stream.read(p), kinds), head) for n, p in enumerate(paths)]
        parts = [part for part in staged if part]
        report.raise_faults()
        operator = _replaced(connection, gate, options, report) if options.replace else None
        lost = _lost(connection, gate, options, report)

        report.progress("storing sites", len(gate.sites))
        run(connection, "imports.survey_stage")
        outcome.tallies["sites"] = _store_sites(connection, head, preview)
        _note_lost(connection, paths, lost, operator, options)
        report.progress("storing antennas", sum(part.rows for part in parts))
        outcome.tallies["antennas"] = Tally(added=head.antennas) + staging.merge_staged(connection, parts, preview)
        if operator is not None:
            outcome.tallies["antennas"] += _dismantle_absent(connection, operator, preview)
        run(connection, "imports.close_stage")
        report.warnings.extend(Fault("", doubt) for doubt in _doubts(connection, list(kinds.values()), rules))
    return outcome


def _store_sites(connection: Connection, head: staging.HeadStart, preview: Preview | None) -> Tally:
    """A site that was entered early may have gained a value from a later row."""
    if grown := {code: head.sites[code] for code, values in head.entered.items() if values != head.sites[code]}:
        loading.load_site_values(connection, grown)
    rest = {code: values for code, values in head.sites.items() if code not in head.entered}
    return Tally(added=len(head.entered)) + loading.load_site_values(connection, rest, preview)


def _foreign_sites(connection: Connection, operator: str | None, options: ImportOptions) -> set[str]:
    if operator is None:
        return set()
    others = run(connection, "imports.owners", operator=operator)
    return {site.code for site in others if site.name or options.confined}


def _sampled(
    rows: Iterator[tuple[Row, Antenna]], kinds: dict[tuple[Any, ...], tuple[str, Antenna]]
) -> Iterator[tuple[Row, Antenna]]:
    """Keeps one antenna of each kind, which is enough to learn what the engine will make of them all."""
    for row, a in rows:
        kind = a.frequency_mhz, a.service, a.pattern, a.wire_model, a.gain_dbi is None, not a.azimuth_deg, a.status
        if kind not in kinds and len(kinds) < _MOST_KINDS:
            kinds[kind] = row.values["site"], a
        yield row, a


def _replaced(connection: Connection, gate: _Gate, options: ImportOptions, report: Report) -> str:
    """The operator whose list this is."""
    if nameless := [reject.faults[0] for reject in report.rejects if "site" not in reject.values]:
        cause = "the replacement is refused: these rows' sites cannot be read, so what is absent cannot be known"
        raise BadFile(*nameless, Fault("", cause))
    if not gate.sites:
        raise Refused("the replacement is refused: with no sound row, it would dismantle every antenna")
    if options.operator is not None:
        return options.operator
    named = {values.get("operator") for values in gate.sites.values()}
    if len(named) != 1 or not isinstance(operator := named.pop(), str):
        raise Refused("--replace needs --operator NAME, since the rows do not all name one operator")
    if taken := sorted(_foreign_sites(connection, operator, options) & gate.sites.keys()):
        raise Refused(f"the replacement is refused: these are not sites of {operator}: {', '.join(taken[:20])}")
    return operator


def _lost(connection: Connection, gate: _Gate, options: ImportOptions, report: Report) -> list[Reject]:
    """The rejects that leave a gap in the register. Another operator's row does not: it is not this list's to give.

    A new site all of whose rows are skipped is entered all the same, so that it shows as unknown.
    """
    codes = {code for reject in report.rejects if (code := reject.values.get("site"))}
    known = set(run(connection, "imports.known_sites", codes=list(codes)).scalars())
    lost = []
    for reject in report.rejects:
        values, fault = reject.values, reject.faults[0]
        code, operator, place = values.get("site"), values.get("operator", gate.operator), _place(values)
        if code is None:
            # An operator could not take back a mark that belongs to none of its sites.
            marks = bool(place) and not options.confined
            effect = "only the sites near it are marked unknown" if marks else "no site can be marked unknown for it"
            report.warnings.append(Fault(fault.file, f"its site cannot be read, so {effect}", fault.place))
            if not marks:
                continue
        elif code in gate.foreign:
            continue
        elif code not in known and code not in gate.sites:
            if gate.operator not in (None, operator):
                continue
            region = (
                gate.region_index.region_at(*place.values()) if gate.region_index and place else values.get("region")
            )
            gate.sites[code] = {"operator": operator, "region": region}
        lost.append(reject)
    return lost


def _place(values: Mapping[str, Any]) -> dict[str, float]:
    return (
        {name: values[name] for name in ("latitude", "longitude")} if {"latitude", "longitude"} <= values.keys() else {}
    )


def _note_lost(
    connection: Connection, paths: Sequence[Path], lost: Sequence[Reject], replaced: str | None, options: ImportOptions
) -> None:
    if run(connection, "imports.any_rejected").scalar():
        run(connection, "imports.forget_rejected", files=[path.name for path in paths], confined=options.confined)
        if replaced is not None:
            run(connection, "imports.forget_rejected_of_operator", operator=replaced)
    rows = [
        {"site": reject.values.get("site"), "antenna": reject.values.get("antenna"), **_place(reject.values)}
        | {"file": Path(reject.faults[0].file).name, "place": reject.faults[0].place, "cause": reject.cause[:500]}
        for reject in lost
    ]
    if rows:
        run(connection, "imports.note_rejected", rows=to_json(rows))


def _dismantle_absent(connection: Connection, operator: str, preview: Preview | None) -> Tally:
    gone = run(connection, "imports.dismantle_absent", operator=operator, most=preview.most if preview else 0).one()
    if preview:
        preview.changes += [RowChange("antenna", "remove", label) for label in gone.labels]
    return Tally(removed=gone.total)


def _doubts(connection: Connection, samples: list[tuple[str, Antenna]], rules: RuleSet) -> list[str]:
    sites = [Site(code=code, antennas=(antenna,)) for code, antenna in samples]
    reference_data = reference_data_for(connection, sites, whole_reach=False)
    doubts = list(double_rotation_warnings(samples, reference_data))
    for site in sites:
        if emitter := emitter_of(site, rules, reference_data, planned=True):
            doubts += [f"site {site.code} cannot be assessed in full: {problem}" for problem in emitter.problems]
    more = [f"and {len(doubts) - _MOST_DOUBTS} more like these"] if len(doubts) > _MOST_DOUBTS else []
    return doubts[:_MOST_DOUBTS] + more
