"""Removes from a result what an operator may not learn of other operators.

An operator sees each other operator's share at a building where it is responsible for a violation itself. Elsewhere it
sees only their sum. It never sees the code of a neighbouring site, the bands that a neighbour uses, or the doubts about
a neighbour's equipment.

The whole result is walked, and shares and doubts are recognised by their shape and not by the name of their field. So a
new result type is covered without being listed here. A value that cannot be looked into is refused, never passed on.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from datetime import date
from functools import cache
from numbers import Number
from typing import Any, TypeVar, cast
from uuid import UUID

from pydantic import BaseModel
from sqlalchemy import Connection

from registry_schema.database import run
from workers.notifications.facts import Reason
from workers.notifications.rendering import with_neighbour_redacted

T = TypeVar("T")
# Stands for the code of a neighbouring site, or the name of its operator.
REDACTED = "…"
_SCALARS = (str, float, int, type(None), date, UUID, Number)


def for_viewer(connection: Connection, viewer: str | None, value: T, others: str | None = None) -> T:
    """The value as the operator `viewer` may see it. None is the regulator, who sees all.

    Where other operators' shares are summed, the sum has `others` as its operator.
    """
    if viewer is None:
        return value
    responsible_at = frozenset(run(connection, "tasks.buildings_responsible_for", operator=viewer).scalars())
    own_sites = cache(lambda: frozenset(run(connection, "tasks.site_codes_of", operator=viewer).scalars()))
    return cast(T, Redactor(viewer, responsible_at, others, own_sites).redact(value))


@dataclass(frozen=True)
class Redactor:
    """The rules for one operator. `responsible_at` has the codes of the buildings where it has an open violation.

    `own_sites` gives the codes of its sites. It is called only for a result with doubts, since there may be thousands.
    """

    viewer: str
    responsible_at: frozenset[str]
    others: str | None = None
    own_sites: Callable[[], frozenset[str]] = frozenset

    def redact(self, value: object, sees_shares: bool = False) -> object:
        """The redacted value, of the same type. The nearest enclosing `building` decides whether shares are seen."""
        if isinstance(value, _SCALARS):
            return value
        if isinstance(value, list | tuple):
            if value and _is_share(value[0]) and not sees_shares:
                items = self._own_and_rest(value)
            else:
                items = [self.redact(item, sees_shares) for item in value if not self._is_hidden_doubt(item)]
            return items if isinstance(value, list) else tuple(items)
        if self._is_hidden_doubt(value):
            return None
        members = _members_of(value)
        if not sees_shares and _is_share(value) and members["operator"] != self.viewer:
            return _with_members(value, {"operator": self.others})
        if isinstance(building := members.get("building"), str):
            sees_shares = building in self.responsible_at
        redacted = {name: self.redact(item, sees_shares) for name, item in members.items()}
        redacted |= _without_neighbours(redacted)
        return _with_members(value, {name: item for name, item in redacted.items() if item is not members.get(name)})

    def _is_hidden_doubt(self, value: object) -> bool:
        """Whether the value is a `Doubt`, or one as it is stored, about a site that is not the viewer's."""
        if isinstance(value, (*_SCALARS, list, tuple)):
            return False
        members = _members_of(value)
        is_doubt = members.keys() >= {"kind", "site", "effect"}
        return is_doubt and members["site"] is not None and members["site"] not in self.own_sites()

    def _own_and_rest(self, shares: Sequence[object]) -> list[object]:
        """The viewer's own share, and then the sum of all the others, if there are any."""
        own = [share for share in shares if _members_of(share)["operator"] == self.viewer]
        rest = [members["share"] for members in map(_members_of, shares) if members["operator"] != self.viewer]
        return [*own, _with_members(shares[0], {"operator": self.others, "share": sum(rest)})] if rest else own


def _is_share(value: object) -> bool:
    """Whether the value is an `OperatorShare`, or a row or model with just its fields."""
    if isinstance(value, (*_SCALARS, list, tuple)):
        return False
    members = _members_of(value)
    return members.keys() == {"operator", "share"} and isinstance(members["share"], Number)


def _without_neighbours(members: Mapping[str, Any]) -> dict[str, Any]:
    """The members to replace in a record that can name a neighbour, whether it is typed or a stored row."""
    # A `Cause`.
    if members.get("subject") == "neighbour":
        return {"name": REDACTED}
    # A `Reason`. Its text quotes its cause, so it is rendered again.
    if "text" in members and members.get("cause"):
        return {"text": with_neighbour_redacted(Reason.model_validate(members), REDACTED).text}
    # A dossier's `Neighbours`.
    if members.get("hidden_operators"):
        return {"hidden_operators": [REDACTED]}
    # A protocol. It reads the neighbours' bands too, and its faults and remarks name them.
    if "valid" in members and isinstance(members.get("results"), list | tuple):
        return {"faults": [], "remarks": [], "results": [_with_members(r, {"bands": {}}) for r in members["results"]]}
    return {}


def _members_of(value: object) -> Mapping[str, Any]:
    """The fields of a dataclass or a model, or the items of a mapping."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, BaseModel):
        return dict(value)
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    raise TypeError(f"a {type(value).__name__} cannot be redacted, so no operator may be given it")


def _with_members(value: Any, changes: Mapping[str, object]) -> object:
    """The dataclass, model or mapping with some members replaced. The original is left as it is."""
    if not changes:
        return value
    if isinstance(value, Mapping):
        return {**value, **changes}
    return value.model_copy(update=changes) if isinstance(value, BaseModel) else replace(value, **changes)
