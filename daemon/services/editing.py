"""Changes to the register by one user. Each locks what it read, so that no update is lost."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, insert, select, update

from daemon.access.permissions import RequestContext
from daemon.access.problems import Problem
from daemon.services import listings
from exposure.antennas.required_fields import missing_fields
from registry_schema import records
from registry_schema.database import to_json
from registry_schema.models.base import Json
from registry_schema.models.register import Antenna, Site
from workers.inputs import neighbourhood
from workers.notifications import contacts
from workers.user_tasks import read_handlers
from workers.user_tasks.write_handlers import RESERVED


def tag_of(connection: Connection, table: Any, key: int) -> str:
    """Of what people write. A new result does not alter it, so it never fails an edit."""
    row = connection.execute(select(table).filter_by(id=key)).one()
    return f'"{hashlib.sha256(to_json(list(row)).encode()).hexdigest()[:32]}"'


def lock(connection: Connection, table: Any, key: int) -> None:
    connection.execute(select(table.id).filter_by(id=key).with_for_update(key_share=True))


def require_tag(connection: Connection, table: Any, key: int, sent: str | None) -> None:
    if sent is None:
        raise Problem(428, "send the ETag that you read as If-Match, or * to overwrite whatever is there")
    if not {"*", tag_of(connection, table, key)} & {tag.strip().removeprefix("W/") for tag in sent.split(",")}:
        raise Problem(412, "someone has changed this since you read it; read it again")


def held_site(connection: Connection, context: RequestContext, site_id: int) -> Json:
    """It cannot pass to another operator until the transaction ends."""
    lock(connection, Site, site_id)
    return listings.site(connection, context, site_id)


def held_antenna(connection: Connection, context: RequestContext, antenna_id: int) -> Json:
    lock(connection, Site, listings.antenna(connection, context, antenna_id)["site_id"])
    lock(connection, Antenna, antenna_id)
    return listings.antenna(connection, context, antenna_id)


def site_columns(
    connection: Connection, context: RequestContext, values: Json, present: Mapping[str, Any] | None
) -> Json:
    """With the operator's id for its name. `present` is the site as it is, if it exists."""
    if context.operator is not None:
        former = present or {"operator": context.operator, "background": 0, "open_country": False}
        if taken := [name for name in (*RESERVED, "operator") if name in values and values[name] != former.get(name)]:
            raise Problem(403, f"only a regulator may set {', '.join(taken)}")
        values = values | {"operator": context.operator}
    columns = {name: value for name, value in values.items() if name != "operator"}
    if "operator" in values:
        columns["operator_id"] = values["operator"] and contacts.find_operator(connection, values["operator"])
    return columns


def add(connection: Connection, table: Any, values: Json) -> int:
    key: int = connection.execute(insert(table).values(values).returning(table.id)).scalar_one()
    return key


def change(connection: Connection, table: Any, key: int, values: Json) -> None:
    if values:
        connection.execute(update(table).filter_by(id=key).values(values))


def require_sound(antenna: Json) -> None:
    """Refuses what the file readers would."""
    if faults := [f"{column} {cause}" for column, cause in missing_fields(records.antenna_of(antenna))]:
        raise Problem(422, "; ".join(faults))


def apply(connection: Connection, context: RequestContext, edits: Sequence[Json], versions: Mapping[str, str]) -> None:
    """Makes the changes of a what-if or a remedy, unless the antennas have changed since it was worked out."""
    site_ids = {}
    for code in sorted({edit["site"] for edit in edits}):
        if not (found := listings.rows(connection, context, "sites", code=code)):
            raise Problem(404, f"there is no site {code} that you may change")
        site_ids[code] = held_site(connection, context, found[0]["id"])["id"]
        neighbourhood.lock_site(connection, site_ids[code])
    if any(versions[code] != now for code, now in read_handlers.versions(connection, set(site_ids)).items()):
        raise Problem(409, "the site's antennas have changed since this was worked out; work it out again")
    by_antenna: dict[tuple[int, str], Json] = {}
    for edit in edits:
        by_antenna.setdefault((site_ids[edit["site"]], edit["antenna"]), {})[edit["field"]] = edit["after"]
    for (site_id, code), values in by_antenna.items():
        connection.execute(update(Antenna).filter_by(site_id=site_id, code=code).values(values))
