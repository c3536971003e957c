"""The handlers of tasks that write: approvals, protocols and imports.

Each works in a transaction whose actor is the user. The user's role is checked when the task is enqueued, not here.
"""

from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection

from exposure.assessment.points import Point
from exposure.measurement.log_protocols import LogDetails
from exposure.measurement.readings import Protocol
from exposure.model.errors import Refused
from readers.files.errors import Report
from readers.files.messages import Message
from readers.measurements import read_protocols
from readers.meter_logs.formats import is_log
from readers.meter_logs.protocols import read_log_protocols
from registry_schema import settings
from registry_schema.importing import auxiliary, imports
from registry_schema.importing.antennas import import_antennas
from workers.compliance import permits
from workers.measurements import protocols
from workers.user_tasks import uploads
from workers.user_tasks.context import Handler, TaskContext, TaskOutput
from workers.user_tasks.parameters import ApprovalParameters, ImportParameters, ProtocolsParameters
from workers.user_tasks.results import (
    ApprovalResult,
    ColumnValue,
    ImportSummary,
    PreviewedChange,
    ProtocolsResult,
    SubmittedProtocol,
)

_IMPORTERS = {
    "antennas": import_antennas,
    "buildings": imports.import_buildings,
    "coverage": auxiliary.import_coverage,
    "patterns": imports.import_patterns,
    "regions": imports.import_regions,
    "terrain": auxiliary.import_terrain,
    "wires": auxiliary.import_wires,
    "workplaces": auxiliary.import_workplaces,
}
# How many changes, faults and warnings a result lists.
_MAX_LISTED = 100
_MAX_QUOTED_LENGTH = 200


def _approval(connection: Connection, context: TaskContext, parameters: ApprovalParameters) -> TaskOutput:
    permits.approve(connection, parameters.site_id, parameters.ranges, parameters.note)
    return TaskOutput(ApprovalResult(parameters.site, context.actor))


def _protocols(connection: Connection, context: TaskContext, parameters: ProtocolsParameters) -> TaskOutput:
    """Submits the protocols of the uploaded file, oldest first, and gives each one's validity and quotient."""
    site = parameters.site
    with uploads.reporting(context, parameters) as report, connection.begin_nested() as savepoint:
        paths = uploads.saved_files(connection, context, parameters, parameters.kind)
        uploaded = _uploaded_protocols(connection, paths, parameters, report)
        for protocol in uploaded:
            if site not in (None, protocol.site):
                names = {"code": protocol.code, "other": protocol.site or protocol.handset, "site": site}
                raise Refused(Message("protocol {code} is of {other}, not of site {site}", **names))
            _preview_readings(report, protocol)
        submissions = protocols.submit_all(connection, uploaded)
        if parameters.dry_run:
            savepoint.rollback()
    submitted = [
        SubmittedProtocol(
            code=submission.protocol.code,
            site=submission.protocol.site,
            new=submission.is_new,
            valid=not submission.faults,
            quotient=submission.quotient if submission.is_new else None,
            faults=list(submission.faults),
            remarks=list(submission.remarks),
            owed=list(submission.owed),
        )
        for submission in submissions
    ]
    warnings = [context.user_text(warning) for warning in report.warnings[:_MAX_LISTED]]
    return TaskOutput(ProtocolsResult(submitted, warnings, parameters.dry_run))


def _uploaded_protocols(
    connection: Connection, paths: list[Path], parameters: ProtocolsParameters, report: Report
) -> list[Protocol]:
    """The protocols of some tables, or those that a meter's logs give."""
    if any(map(is_log, paths)):
        if parameters.site is None and parameters.dry_run:
            raise Refused(Message("a meter's log does not name its site, so upload it on the site's page"))
        details = replace(parameters.log or LogDetails(), site=parameters.site)
        rules = settings.rules_in_force(connection)
        return read_log_protocols(paths, details, rules, report, lambda name: "site_id" if name == "site" else name)
    if parameters.log:
        raise Refused(
            Message("a height, a certificate and the like are for a meter's log, and this file is no known one")
        )
    return read_protocols(paths, report, uploads.mapping_of(parameters))


def _preview_readings(report: Report, protocol: Protocol) -> None:
    for reading in protocol.readings:
        if reading.latitude is not None and reading.longitude is not None:
            point = Point(reading.point, reading.latitude, reading.longitude, reading.height_m or 0)
            report.preview(f"{protocol.code} / {reading.point}", point)


def _import(connection: Connection, context: TaskContext, parameters: ImportParameters) -> TaskOutput:
    """Imports the upload. A dry run always reads past bad rows, so that it shows both them and what the rest does."""
    with uploads.reporting(context, parameters, parameters.skip_invalid or parameters.dry_run) as report:
        options = imports.ImportOptions(
            actor=context.actor,
            mapping=uploads.mapping_of(parameters),
            baseline=parameters.baseline,
            dry_run=parameters.dry_run,
            replace=parameters.replace,
            operator=context.viewer,
            confined=context.viewer is not None,
            max_changes=_MAX_LISTED,
            max_dismantled_percent=parameters.max_dismantled_percent,
            confirm_dismantling=parameters.confirm_dismantling,
        )
        paths = uploads.saved_files(connection, context, parameters, parameters.kind)
        imported = _IMPORTERS[parameters.kind](connection, paths, options, report)
    summary = ImportSummary(
        dry_run=options.dry_run,
        tallies=imported.tallies,
        changes=[
            PreviewedChange(
                c.table, c.action, c.code, {name: list(map(_quoted, pair)) for name, pair in c.values.items()}
            )
            for c in imported.changes
        ],
        bad_rows=len(report.rejects),
        faults=[context.user_text(fault) for fault in report.faults[:_MAX_LISTED]],
        warnings=[context.user_text(warning) for warning in report.warnings[:_MAX_LISTED]],
        brake=imported.brake,
    )
    return TaskOutput(summary, uploads.rejects_file(context, parameters, report) if report.rejects else None)


def _quoted(value: object) -> ColumnValue:
    """A column's value as a result lists it. A footprint, a pattern's cut or a long text becomes an ellipsis."""
    if isinstance(value, list | dict) or len(str(value)) > _MAX_QUOTED_LENGTH:
        return "…"
    return value if value is None or isinstance(value, int | float) else str(value)


# The handler of each kind of task.
KINDS: dict[str, Handler] = {
    "approval": _approval,
    "protocols": _protocols,
    "import": _import,
}
