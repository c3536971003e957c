"""Commands for fixed probes, which post their samples through the API."""

from typing import Annotated

import typer

from daemon.cli.support import log_options
from daemon.cli.support.output import Format, FormatOption, emit, note
from exposure.model.errors import Refused

app = typer.Typer(no_args_is_help=True, help="Register fixed probes, and issue and revoke their tokens.")

Name = Annotated[str, typer.Argument(metavar="PROBE")]
_MAX_LOWER_LIMIT_V_M = 1000


@app.command()
def add(
    name: Name,
    site: log_options.Site,
    height: log_options.Height,
    band: log_options.Band,
    certificate: log_options.Certificate = None,
    certificate_from: log_options.CertificateFrom = None,
    certificate_until: log_options.CertificateUntil = None,
    building: log_options.Building = None,
    storey: log_options.Storey = None,
    latitude: log_options.Latitude = None,
    longitude: log_options.Longitude = None,
    instrument: log_options.Instrument = None,
    uncertainty: log_options.Uncertainty = None,
    lower_limit: Annotated[float | None, typer.Option(metavar="V/M", help="The least that it can read.")] = None,
) -> None:
    """Register a probe at a building or a position, and print its token, this once."""
    from daemon.access import probes
    from daemon.cli.support.connection import transaction
    from exposure.measurement.log_protocols import LogDetails, check_details
    from readers.meter_logs.protocols import parse_band_mhz
    from registry_schema import settings

    details = LogDetails(
        site=site,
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
    if not details.has_place:
        raise Refused("say where the probe stands: give --building, or --latitude and --longitude")
    if lower_limit is not None and not 0 < lower_limit <= _MAX_LOWER_LIMIT_V_M:
        raise Refused(f"--lower-limit must be over 0, and at most {_MAX_LOWER_LIMIT_V_M}")
    with transaction() as connection:
        check_details(details, False, settings.rules_in_force(connection), log_options.option_name)
        secret = probes.add(connection, name, details, lower_limit)
    note(f"Probe {name} is added. Keep its token, as it cannot be shown again:")
    print(secret)


@app.command("list")
def list_probes(form: FormatOption = Format.table) -> None:
    """List the probes, each with its last sample and any reason why its samples wait."""
    from daemon.access import probes
    from daemon.cli.support.connection import reading

    with reading() as connection:
        rows = probes.probes(connection)
    emit(rows, ("name", "site", "building", "certificate_until", "has_token", "last_sample_at", "problem"), form, None)


@app.command()
def token(name: Name) -> None:
    """Print a new token for a probe, this once. Its old one stops working."""
    from daemon.access import probes
    from daemon.cli.support.connection import transaction

    with transaction() as connection:
        secret = probes.new_token(connection, name)
    note(f"Probe {name} has a new token. Keep it, as it cannot be shown again:")
    print(secret)


@app.command()
def revoke(name: Name) -> None:
    """Revoke a probe's token. What it has posted stays."""
    from daemon.access import probes
    from daemon.cli.support.connection import transaction

    with transaction() as connection:
        probes.revoke(connection, name)
    note(f"The token of probe {name} is revoked.")


@app.command()
def renew(
    name: Name,
    certificate: log_options.Certificate,
    certificate_until: log_options.CertificateUntil,
    certificate_from: log_options.CertificateFrom = None,
) -> None:
    """Record a probe's new certificate. What it has posted since the old one lapsed is filed again."""
    from daemon.access import probes
    from daemon.cli.support.connection import transaction

    if not (certificate and certificate.strip() and certificate_until):
        raise Refused("--certificate must not be blank")
    with transaction() as connection:
        probes.renew(connection, name, certificate, certificate_from, certificate_until)
    note(f"Probe {name} is certified until {certificate_until}.")


@app.command()
def assign(name: Name, site: Annotated[str, typer.Argument(metavar="SITE")]) -> None:
    """File a probe's samples under another site, as when its own is gone."""
    from daemon.access import probes
    from daemon.cli.support.connection import transaction

    with transaction() as connection:
        probes.set_site(connection, name, site)
    note(f"The samples of probe {name} are filed under site {site}.")
