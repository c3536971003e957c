"""Fixed probes and their tokens. A probe is no user: its token lets it post its own samples, and do nothing else."""

import json
import secrets
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, Row, select, update
from sqlalchemy.dialects.postgresql import insert

from daemon.access.credentials import digest_of
from exposure.measurement.log_protocols import LogDetails
from exposure.model.errors import Refused, suggestion
from exposure.model.serialisation import from_json_value
from exposure.model.value_ranges import MAX_CODE_LENGTH
from registry_schema import settings
from registry_schema.database import run, to_json
from registry_schema.models.probes import Probe
from registry_schema.models.register import Building, Site


@dataclass(frozen=True)
class ListedProbe:
    """A probe as it is listed, without its token. `problem` says why its samples wait to be filed."""

    name: str
    site: str
    building: str | None
    certificate_until: date | None
    has_token: bool
    last_sample_at: datetime | None
    problem: str | None
    lower_limit_v_m: float | None
    details: LogDetails


def add(connection: Connection, name: str, details: LogDetails, lower_limit_v_m: float | None) -> str:
    """Registers a probe, and gives its token."""
    _require_regulator(connection)
    if not name or name != name.strip() or not name.isprintable() or len(name) > MAX_CODE_LENGTH:
        raise Refused(f"a probe's name is 1 to {MAX_CODE_LENGTH} printable characters, with no space at either end")
    statement = insert(Probe).values(
        name=name,
        site_id=_id_of(connection, Site, details.site),
        building_id=details.building and _id_of(connection, Building, details.building),
        details=json.loads(to_json(details)),
        lower_limit_v_m=lower_limit_v_m,
    )
    if connection.scalar(statement.on_conflict_do_nothing().returning(Probe.id)) is None:
        raise Refused(f"there is a probe {name!r} already")
    return new_token(connection, name)


def new_token(connection: Connection, name: str) -> str:
    """Gives the probe a token in place of any that it had. Only its digest is stored, so it cannot be had again."""
    secret = f"emf_probe_{secrets.token_urlsafe(32)}"
    _update(connection, name, token_digest=digest_of(secret))
    return secret


def revoke(connection: Connection, name: str) -> None:
    """Revokes the probe's token. What it has posted stays, and is still filed."""
    _update(connection, name, token_digest=None)


def holder(connection: Connection, secret: str) -> int | None:
    """The id of the probe whose token this is."""
    return connection.scalar(select(Probe.id).filter_by(token_digest=digest_of(secret)))


def probes(connection: Connection) -> list[ListedProbe]:
    """Every probe, by name."""
    listed = []
    for row in run(connection, "probes.listing").mappings():
        details = from_json_value(LogDetails, row["details"])
        listed.append(ListedProbe(**{**row, "details": details}, certificate_until=details.certificate_until))
    return listed


def set_site(connection: Connection, name: str, site: str) -> None:
    """Has the probe's samples filed under another site from now on, with those that wait."""
    details = _find(connection, name).details | {"site": site}
    _update(connection, name, site_id=_id_of(connection, Site, site), details=details)


def renew(connection: Connection, name: str, certificate: str, first_day: date | None, last_day: date) -> None:
    """Records a new certificate. What was posted since the old one lapsed is filed again under it."""
    probe = _find(connection, name)
    old = from_json_value(LogDetails, probe.details)
    new = replace(old, certificate=certificate, certificate_from=first_day, certificate_until=last_day)
    _update(connection, name, details=json.loads(to_json(new)))
    run(connection, "probes.file_again", probe_id=probe.id, since=old.certificate_until)


def _require_regulator(connection: Connection) -> None:
    if not settings.is_regulator(connection):
        raise Refused("probes are registered by regulators: this database role may not set the rules")


def _find(connection: Connection, name: str) -> Row[Any]:
    """The probe's row, locked for a regulator to change."""
    _require_regulator(connection)
    if (probe := connection.execute(select(Probe).filter_by(name=name).with_for_update()).first()) is None:
        raise Refused(f"there is no probe {name!r}{suggestion(name, connection.scalars(select(Probe.name)))}")
    return probe


def _update(connection: Connection, name: str, /, **values: object) -> None:
    connection.execute(update(Probe).filter_by(id=_find(connection, name).id).values(**values))


def _id_of(connection: Connection, table: type[Site] | type[Building], code: str | None) -> int:
    if (key := connection.scalar(select(table.id).filter_by(code=code))) is None:
        hint = suggestion(code or "", connection.scalars(select(table.code)))
        raise Refused(f"there is no {table.__tablename__} {code!r}{hint}")
    return int(key)
