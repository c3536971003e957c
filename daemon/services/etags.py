"""Optimistic locking by ETag (RFC 9110, section 13.1.1): an edit must name the version of the row that it has read."""

import hashlib

from sqlalchemy import Connection, select

from daemon.access.problems import Problem
from registry_schema.database import to_json
from registry_schema.models.register import Antenna, Building, Site

EditableTable = type[Site] | type[Antenna] | type[Building]


def etag_of(connection: Connection, table: EditableTable, key: int) -> str:
    """A digest of the row with that id. Results are in other tables, so a new result never fails an edit."""
    row = connection.execute(select(table).filter_by(id=key)).one()
    return f'"{hashlib.sha256(to_json(list(row)).encode()).hexdigest()[:32]}"'


def require_etag(connection: Connection, table: EditableTable, key: int, if_match: str | None) -> None:
    """Refuses unless the `If-Match` header is `*`, or lists the row's present ETag."""
    if if_match is None:
        raise Problem(428, "send the ETag that you read as If-Match, or * to overwrite whatever is there")
    sent = {etag.strip().removeprefix("W/") for etag in if_match.split(",")}
    if not sent & {"*", etag_of(connection, table, key)}:
        raise Problem(412, "someone has changed this since you read it; read it again")
