"""Tasks that write. Each works in a signed transaction. Whoever queues one has checked the user's role."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path

from sqlalchemy import Connection

from exposure.model.errors import Refused
from readers.files.errors import Report
from readers.measurements import read_protocols
from readers.tabular.mappings import load_mapping
from readers.tabular.rejects import write_rejects
from registry_schema.database import run
from registry_schema.importing import auxiliary, imports
from registry_schema.importing.antennas import import_antennas
from workers.compliance import permits
from workers.compliance.permit_ranges import Range
from workers.measurements import protocols
from workers.user_tasks.context import TaskContext, TaskOutput

# With these an operator could close its own obligations, or soften its own verdict.
RESERVED = ("last_measured_on", "planned_height_m", "background", "open_country")
_IMPORTERS = {
    "antennas": import_antennas,
    "buildings": imports.import_buildings,
    "patterns": imports.import_patterns,
    "regions": imports.import_regions,
    "terrain": auxiliary.import_terrain,
    "wires": auxiliary.import_wires,
    "workplaces": auxiliary.import_workplaces,
}
_SHOWN = 100


def _approval(connection: Connection, context: TaskContext) -> TaskOutput:
    asked = context.parameters
    permits.approve(connection, asked["site_id"], [Range(**span) for span in asked["ranges"]], asked["note"])
    return TaskOutput({"site": asked["site"], "approved_by": context.actor})


def _protocols(connection: Connection, context: TaskContext) -> TaskOutput:
    report = Report()
    found = read_protocols([context.uploaded()], report)
    site = context.parameters.get("site")
    if stray := [protocol for protocol in found if site not in (None, protocol.site)]:
        raise Refused(f"protocol {stray[0].code} is of {stray[0].site or stray[0].handset}, not of site {site}")
    judged = [protocols.submit(connection, protocol) for protocol in sorted(found, key=lambda p: p.measured_on)]
    rows = [
        {"code": j.protocol.code, "site": j.protocol.site, "new": j.is_new, "valid": not j.faults}
        | {"quotient": j.quotient if j.is_new else None, "faults": j.faults, "remarks": j.remarks}
        for j in judged
    ]
    return TaskOutput({"protocols": rows, "warnings": [context.told(warning) for warning in report.warnings[:_SHOWN]]})


def _import(connection: Connection, context: TaskContext) -> TaskOutput:
    """A dry run always reads past bad rows, so that it shows both them and what the rest would do."""
    asked, path = context.parameters, context.uploaded()
    options = imports.ImportOptions(
        actor=context.actor,
        mapping=load_mapping(asked["mapping"]),
        **{name: asked[name] for name in ("baseline", "dry_run", "replace")},
        operator=context.viewer,
        confined=context.viewer is not None,
        max_changes=_SHOWN,
    )
    if options.confined and options.dry_run:
        with connection.begin_nested() as trial:
            _load(connection, asked["kind"], path, replace(options, dry_run=False), Report(skip_invalid=True))
            trial.rollback()
    report = Report(skip_invalid=asked["skip_invalid"] or options.dry_run, progress=context.progress)
    outcome, rejects = _load(connection, asked["kind"], path, options, report), None
    if report.rejects:
        rejects = context.path(f"{path.stem}.rejects.csv")
        named = [replace(r, faults=tuple(replace(f, file=path.name) for f in r.faults)) for r in report.rejects]
        with rejects.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            write_rejects(file, named)
    changes = [
        {"table": change.table, "action": change.action, "code": change.code}
        | {"values": {name: [_brief(value) for value in pair] for name, pair in change.values.items()}}
        for change in outcome.changes
    ]
    result = {
        "dry_run": options.dry_run,
        "tallies": {name: asdict(tally) for name, tally in outcome.tallies.items()},
        "changes": changes,
        "bad_rows": len(report.rejects),
        "faults": [context.told(fault) for fault in report.faults[:_SHOWN]],
        "warnings": [context.told(warning) for warning in report.warnings[:_SHOWN]],
    }
    return TaskOutput(result, rejects)


def _load(
    connection: Connection, kind: str, path: Path, options: imports.ImportOptions, report: Report
) -> imports.ImportResult:
    outcome = _IMPORTERS[kind](connection, [path], options, report)
    if options.confined and (taken := run(connection, "tasks.reserved_changes", names=list(RESERVED)).all()):
        listed = ", ".join(f"{row.name} of site {row.site}" for row in taken)
        raise Refused(f"only a regulator may set {listed}; leave these columns out, or as they are")
    return outcome


def _brief(value: object) -> object:
    """Shapes and cuts are too long to quote."""
    return "…" if isinstance(value, list | dict) or len(str(value)) > 200 else value


KINDS: dict[str, Callable[[Connection, TaskContext], TaskOutput]] = {
    "approval": _approval,
    "protocols": _protocols,
    "import": _import,
}
