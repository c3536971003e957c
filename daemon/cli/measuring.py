"""Commands for measurements: print a site's survey plan, read a meter's log, import protocols, and list them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli import importing
from daemon.cli.compliance import writing
from daemon.cli.listings import SiteCode, find_site
from daemon.cli.support import log_options
from daemon.cli.support.accounts import reporting
from daemon.cli.support.output import Format, FormatOption, emit, note, printable, warn
from exposure.model.errors import Refused
from exposure.model.rounding import figure

if TYPE_CHECKING:
    from workers.measurements.protocols import Judgement

app = typer.Typer()


class PlanFormat(StrEnum):
    """The formats in which a survey plan can be printed."""

    table = "table"
    json = "json"
    csv = "csv"
    geojson = "geojson"
    gpx = "gpx"


@app.command()
def survey_plan(
    site: SiteCode,
    form: Annotated[PlanFormat, typer.Option("--format", help="The CSV, filled in, is a protocol.")] = PlanFormat.table,
) -> None:
    """Print where a site is to be measured."""
    from daemon.cli.support.connection import registry
    from daemon.waiting import catch_up
    from registry_schema import settings
    from registry_schema.database import repeatable_read
    from workers.measurements import survey_plan_formats, survey_plans

    with registry() as engine:
        catch_up(engine, [site])
        with repeatable_read(engine) as connection:
            points = survey_plans.plan(connection, find_site(connection, site))
            rules = settings.rules_in_force(connection)
    if form is PlanFormat.geojson:
        print(json.dumps(survey_plan_formats.as_geojson(site, points, rules), ensure_ascii=False))
    elif form is PlanFormat.gpx:
        print(survey_plan_formats.as_gpx(site, points, rules))
    elif form is PlanFormat.csv:
        emit(survey_plan_formats.as_form(site, points, rules), survey_plan_formats.FORM_COLUMNS, Format.csv, None)
    else:
        columns = ("point", "bearing_deg", "distance_m", "building", "storey", "readings", "predicted_quotient")
        rows = [asdict(survey_plan_formats.summarise(point, rules)) for point in points]
        emit(rows, columns, Format(form), rules.name)


@app.command()
def readings(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    means: Annotated[bool, typer.Option("--means", help="List the means and maxima over six minutes.")] = False,
    every_record: Annotated[
        bool, typer.Option("--every-record", help="List each of the records that run together on one line.")
    ] = False,
    form: FormatOption = Format.table,
) -> None:
    """List the samples in a meter's own log. It needs no server."""
    from daemon.cli.support import log_output
    from readers.files.errors import Report
    from readers.meter_logs.formats import read_log

    report = Report()
    try:
        log = read_log(file, report)
        log_output.describe(log)
        if means:
            log_output.emit_means(log, form)
        else:
            log_output.emit_samples(log, form, every_record)
    finally:
        # After the listing, which would scroll them out of sight.
        warn(report.warnings)


@importing.app.command()
def measurements(
    files: importing.Files,
    mapping: importing.Map = None,
    dry_run: importing.DryRun = False,
    _: Annotated[bool, typer.Option("--baseline", help="A protocol is judged the same either way.")] = False,
    site: log_options.Site = None,
    height: log_options.Height = None,
    certificate: log_options.Certificate = None,
    certificate_from: log_options.CertificateFrom = None,
    certificate_until: log_options.CertificateUntil = None,
    band: log_options.Band = None,
    building: log_options.Building = None,
    storey: log_options.Storey = None,
    latitude: log_options.Latitude = None,
    longitude: log_options.Longitude = None,
    instrument: log_options.Instrument = None,
    uncertainty: log_options.Uncertainty = None,
    code: Annotated[
        str | None, typer.Option("--protocol", metavar="CODE", help="By default, the instrument and the time.")
    ] = None,
) -> None:
    """Import protocols of measurements, of sites or of handsets, and meters' own logs.

    The options from --site on are for logs. A log needs --site, --height, --certificate and --certificate-until, and
    --band if it does not state the probe's.
    """
    from daemon.cli.support.connection import reading
    from daemon.cli.support.mappings import find_mapping
    from exposure.measurement.log_protocols import LogDetails
    from readers.files.errors import Report
    from readers.measurements import read_protocols
    from readers.meter_logs.formats import is_log
    from readers.meter_logs.protocols import parse_band_mhz, read_log_protocols
    from registry_schema import settings
    from workers.measurements.protocols import submit_all

    details = LogDetails(
        site=site,
        protocol=code,
        height_m=height,
        building=building,
        storey=storey,
        latitude=latitude,
        longitude=longitude,
        instrument=instrument,
        band_mhz=parse_band_mhz(band) if band else None,
        certificate=certificate,
        certificate_from=certificate_from,
        certificate_until=certificate_until,
        uncertainty_db=uncertainty,
    )
    logs, report = list(filter(is_log, files)), Report()
    if not logs and (given := [name for name, value in asdict(details).items() if value is not None]):
        raise Refused(f"{log_options.option_name(given[0])} is for a meter's log, and no file here is a known one")
    with reporting(report):
        submitted = read_protocols([file for file in files if file not in logs], report, find_mapping(mapping))
        if logs:
            with reading() as connection:
                rules = settings.rules_in_force(connection)
            submitted += read_log_protocols(logs, details, rules, report, log_options.option_name)
    with writing({protocol.site for protocol in submitted if protocol.site}, dry_run) as connection:
        judgements = submit_all(connection, submitted)
    for line in _verdict_lines(judgements):
        print(printable(line))
    if dry_run:
        note("This was a dry run: nothing has changed.")


@app.command()
def protocols(
    site: Annotated[str | None, typer.Argument(metavar="[SITE]")] = None, form: FormatOption = Format.table
) -> None:
    """List the protocols on file, valid or not."""
    from daemon.cli.support.connection import reading
    from daemon.services import reports
    from registry_schema import settings

    with reading() as connection:
        rows = reports.protocols(connection, find_site(connection, site) if site else None)
        name = settings.rules_in_force(connection).name
    emit(rows, ("protocol", "site", "handset", "measured_on", "valid", "quotient", "faults", "remarks"), form, name)


def _verdict_lines(judgements: Sequence["Judgement"]) -> Iterator[str]:
    """The lines that an import prints: each protocol's verdict with its faults and remarks, and then the totals."""
    for judgement in judgements:
        protocol = judgement.protocol
        name = f"protocol {protocol.code} of " + (f"site {protocol.site}" if protocol.site else f"{protocol.handset}")
        if not judgement.is_new:
            verdict = "on file already"
        elif judgement.faults:
            verdict = "invalid; it is kept, and closes nothing"
        else:
            side = "over" if judgement.quotient > 1 else "within"
            verdict = f"valid; the highest result is {figure(judgement.quotient)}, {side} the limit"
        yield f"{name}: {verdict}"
        yield from (f"  {text}" for text in (*judgement.faults, *judgement.remarks))
    new = [judgement for judgement in judgements if judgement.is_new]
    invalid = sum(bool(judgement.faults) for judgement in new)
    yield f"protocols: {len(new)} added ({invalid} invalid), {len(judgements) - len(new)} unchanged"
