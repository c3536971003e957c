"""Mappings that are kept in the registry by name.

Each is the regulator's or one operator's. An `operator_id` of None stands for the regulator. An operator may also use,
but not change, those that the regulator has shared.
"""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from exposure.model.errors import Refused
from readers.files.messages import Message
from readers.tabular.mappings import parse_mapping, shipped_mappings
from registry_schema.database import run


@dataclass(frozen=True)
class SavedMapping:
    """A mapping as TOML, with the `kind` of record that it is for, if that is known. Only your own can be changed."""

    name: str
    kind: str | None
    toml: str
    is_shared: bool
    is_own: bool
    saved_by: str
    saved_at: datetime


def usable(connection: Connection, operator_id: int | None, name: str | None = None) -> list[SavedMapping]:
    """The mappings that this owner may use, in order of name; or only the one called `name`."""
    rows = run(connection, "mappings.usable", operator_id=operator_id, name=name).mappings()
    return [SavedMapping(**row) for row in rows]


def find(connection: Connection, operator_id: int | None, name: str) -> SavedMapping | None:
    """The owner's mapping of this name, or else the shared one."""
    return next(iter(usable(connection, operator_id, name)), None)


def save(
    connection: Connection,
    operator_id: int | None,
    name: str,
    toml: str,
    *,
    saved_by: str,
    kind: str | None = None,
    is_shared: bool = False,
) -> None:
    """Stores a mapping in place of any that the owner has of that name. Refuses one that is not valid."""
    if name in shipped_mappings():
        raise Refused(Message("{name!r} is the name of a mapping that comes with emfwatch; choose another", name=name))
    # The name is a part of a route, and `--map` takes a file's name too.
    if name != name.strip() or not name.isprintable() or name.startswith(".") or {"/", "\\"} & set(name):
        raise Refused(Message("a mapping's name has no slash, no dot at its start, and no space at either end"))
    if is_shared and operator_id is not None:
        raise Refused(Message("only the regulator can share a mapping"))
    parse_mapping(toml)
    values = {"kind": kind, "toml": toml, "is_shared": is_shared, "saved_by": saved_by}
    run(connection, "mappings.save", operator_id=operator_id, name=name, **values)


def delete(connection: Connection, operator_id: int | None, name: str) -> bool:
    """Deletes the owner's mapping of this name. Gives False if it has none."""
    return bool(run(connection, "mappings.delete", operator_id=operator_id, name=name).rowcount)
