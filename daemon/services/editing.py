"""Adds, changes and removes the register's records for one user.

Each edit locks the row before it checks the user's scope and ETag, so that no concurrent update is lost. A `body` is
a validated request whose fields are the table's columns; in a change, only the fields that it states are written.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection, delete, insert, select, update

from daemon.access.problems import Problem
from daemon.access.scope import Scope
from daemon.services import listings, models
from daemon.services.etags import EditableTable, require_etag
from exposure.antennas.required_fields import missing_fields
from exposure.model.records import BAND_FIELDS
from exposure.planning.proposals import POWERS, AntennaEdit
from readers.antenna_checks import band_problems
from registry_schema import records
from registry_schema.models.register import Antenna, Building, Operator, Site
from workers.inputs import neighbourhood
from workers.notifications import contacts
from workers.user_tasks import read_handlers

# Values by the name of their column, as a request's JSON states them.
Columns = Mapping[str, Any]


def add_operator(connection: Connection, name: str) -> models.Operator:
    """Adds an operator, and gives it."""
    return models.Operator(id=insert_row(connection, Operator, {"name": name}), name=name)


def add_site(connection: Connection, scope: Scope, body: BaseModel) -> int:
    """Adds a site, and gives its id. One that an operator adds is that operator's."""
    return insert_row(connection, Site, site_columns(connection, scope, body.model_dump(exclude_unset=True), None))


def change_site(connection: Connection, scope: Scope, site_id: int, body: BaseModel, if_match: str | None) -> None:
    """Changes a site."""
    present = lock_site(connection, scope, site_id)
    require_etag(connection, Site, site_id, if_match)
    columns = site_columns(connection, scope, body.model_dump(exclude_unset=True), dict(present))
    update_row(connection, Site, site_id, columns)


def remove_site(connection: Connection, scope: Scope, site_id: int, if_match: str | None) -> None:
    """Removes a site with its antennas."""
    lock_site(connection, scope, site_id)
    _delete_row(connection, Site, site_id, if_match)


def add_antenna(connection: Connection, scope: Scope, body: BaseModel) -> int:
    """Adds an antenna to the site that the body's `site_id` names, and gives the antenna's id."""
    columns = body.model_dump()
    lock_site(connection, scope, columns["site_id"])
    _require_sound_band(columns)
    antenna_id = insert_row(connection, Antenna, columns)
    require_complete(columns)
    return antenna_id


def change_antenna(
    connection: Connection, scope: Scope, antenna_id: int, body: BaseModel, if_match: str | None
) -> None:
    """Changes an antenna. Stating one of its three kinds of power clears the other two."""
    columns = body.model_dump(exclude_unset=True)
    if any(columns.get(name) for name in POWERS):
        columns = dict.fromkeys(POWERS) | columns
    present = dict(lock_antenna(connection, scope, antenna_id))
    require_etag(connection, Antenna, antenna_id, if_match)
    # A new frequency alone may leave the stored band, which the table then drops.
    if any(columns.get(name, present[name]) != present[name] for name in BAND_FIELDS):
        _require_sound_band(present | columns)
    update_row(connection, Antenna, antenna_id, columns)
    require_complete(present | columns)


def remove_antenna(connection: Connection, scope: Scope, antenna_id: int, if_match: str | None) -> None:
    """Removes an antenna."""
    lock_antenna(connection, scope, antenna_id)
    _delete_row(connection, Antenna, antenna_id, if_match)


def add_building(connection: Connection, body: BaseModel) -> int:
    """Adds a building, and gives its id."""
    return insert_row(connection, Building, body.model_dump())


def change_building(
    connection: Connection, scope: Scope, building_id: int, body: BaseModel, if_match: str | None
) -> None:
    """Changes a building."""
    _lock_building(connection, scope, building_id)
    require_etag(connection, Building, building_id, if_match)
    update_row(connection, Building, building_id, body.model_dump(exclude_unset=True))


def remove_building(connection: Connection, scope: Scope, building_id: int, if_match: str | None) -> None:
    """Removes a building."""
    _lock_building(connection, scope, building_id)
    _delete_row(connection, Building, building_id, if_match)


def apply(connection: Connection, scope: Scope, edits: Sequence[AntennaEdit], versions: Mapping[str, str]) -> None:
    """Makes the edits of a what-if or a remedy, unless a site's antennas have changed since it was worked out.

    `versions` has the digest of each site's antennas at that time, by the site's code.
    """
    site_ids = {}
    # In the order of their codes, so that two users cannot deadlock.
    for code in sorted({edit.site for edit in edits}):
        if not (sites := listings.sites(connection, scope, code=code).items):
            raise Problem(404, f"there is no site {code} that you may change")
        site_ids[code] = lock_site(connection, scope, sites[0].id).id
        neighbourhood.lock_site(connection, site_ids[code])
    if any(versions[code] != now for code, now in read_handlers.versions(connection, set(site_ids)).items()):
        raise Problem(409, "the site's antennas have changed since this was worked out; work it out again")
    by_antenna: dict[tuple[int, str], dict[str, object]] = {}
    for edit in edits:
        by_antenna.setdefault((site_ids[edit.site], edit.antenna), {})[edit.field] = edit.after
    for (site_id, code), values in by_antenna.items():
        connection.execute(update(Antenna).filter_by(site_id=site_id, code=code).values(values))


def lock_site(connection: Connection, scope: Scope, site_id: int) -> models.Site:
    """The site, locked so that it cannot pass to another operator until the transaction ends; or a 404."""
    lock_row(connection, Site, site_id)
    return listings.site(connection, scope, site_id)


def lock_antenna(connection: Connection, scope: Scope, antenna_id: int) -> models.Antenna:
    """The antenna, locked along with its site until the transaction ends; or a 404."""
    lock_row(connection, Site, listings.antenna(connection, scope, antenna_id).site_id)
    lock_row(connection, Antenna, antenna_id)
    return listings.antenna(connection, scope, antenna_id)


def site_columns(connection: Connection, scope: Scope, values: Columns, present: Columns | None) -> Columns:
    """The columns to write for a site's stated values, with the operator's id in place of its name.

    `present` has the site's values now, if it exists. What an operator may not set is refused by the database.
    """
    if scope.operator is not None:
        # Any name but its own is written as none, so that the refusal does not tell which operators exist.
        is_own = values.get("operator", scope.operator) == scope.operator
        if present is None or "operator" in values:
            values = {**values, "operator": scope.operator if is_own else None}
    columns = {name: value for name, value in values.items() if name != "operator"}
    if "operator" in values:
        columns["operator_id"] = values["operator"] and contacts.find_operator(connection, values["operator"])
    return columns


def require_complete(antenna: Columns) -> None:
    """Refuses an antenna's columns if they lack a value that its service needs, as the file readers do."""
    if faults := [f"{column} {cause}" for column, cause in missing_fields(records.antenna_of(antenna))]:
        raise Problem(422, "; ".join(faults))


def lock_row(connection: Connection, table: EditableTable, key: int) -> None:
    """Keeps others from changing the row with that id until the transaction ends. They may still refer to it."""
    connection.execute(select(table.id).filter_by(id=key).with_for_update(key_share=True))


def insert_row(connection: Connection, table: EditableTable | type[Operator], values: Columns) -> int:
    """Inserts a row with these columns, and gives its id."""
    return connection.execute(insert(table).values(values).returning(table.id)).scalar_one()


def update_row(connection: Connection, table: EditableTable, key: int, values: Columns) -> None:
    """Sets these columns, if there are any, in the row with that id."""
    if values:
        connection.execute(update(table).filter_by(id=key).values(values))


def _require_sound_band(antenna: Columns) -> None:
    for column, cause in band_problems(records.antenna_of(antenna)):
        raise Problem(422, f"{column} {cause}")


def _lock_building(connection: Connection, scope: Scope, building_id: int) -> models.Building:
    lock_row(connection, Building, building_id)
    return listings.building(connection, scope, building_id)


def _delete_row(connection: Connection, table: EditableTable, key: int, if_match: str | None) -> None:
    """Deletes a row that the caller has locked, if its ETag matches."""
    require_etag(connection, table, key, if_match)
    connection.execute(delete(table).filter_by(id=key))
