"""What an operator may learn of others: their shares at a building for which it too is responsible, and no more."""

from collections.abc import Mapping
from typing import Any, TypeVar, cast

from sqlalchemy import Connection

from registry_schema.database import run
from registry_schema.models.base import Json

T = TypeVar("T")
_SHARES = ("shares", "shares_before", "shares_after", "other_shares", "operators", "others")
# Stands for the code of a neighbouring site.
REDACTED = "…"


def for_viewer(connection: Connection, viewer: str | None, value: T, others: str | None = None) -> T:
    """Elsewhere, others' shares become one, under the name `others`. None is the regulator, who sees all."""
    if viewer is None:
        return value
    answered_for = set(run(connection, "tasks.answered_for", operator=viewer).scalars())

    def cut(part: Any, is_answered_for: bool) -> Any:
        if isinstance(part, list | tuple):
            return [cut(item, is_answered_for) for item in part]
        if not isinstance(part, Mapping):
            return part
        if isinstance(building := part.get("building"), str):
            is_answered_for = building in answered_for
        found = {name: cut(item, is_answered_for) for name, item in _unnamed(dict(part)).items()}
        for name in () if is_answered_for else _SHARES:
            if (rows := found.get(name)) and isinstance(rows[0], Mapping):
                rest = [row["share"] for row in rows if row["operator"] != viewer]
                own = [row for row in rows if row["operator"] == viewer]
                found[name] = own + [{"operator": others, "share": sum(rest)}] * bool(rest)
        return found

    return cast(T, cut(value, False))


def _unnamed(found: Json) -> Json:
    """Of a cause, a reason, a dossier's neighbours or a protocol."""
    if found.get("subject") == "neighbour":
        return found | {"name": REDACTED}
    if "text" in found and (cause := found.get("cause")) and cause["subject"] == "neighbour":
        return found | {"text": found["text"].replace(f"site {cause['name']}", f"site {REDACTED}")}
    if found.get("hidden_operators"):
        return found | {"hidden_operators": [REDACTED]}
    if "valid" in found and "results" in found:
        # A protocol reads the neighbours' bands too, and its faults and remarks name them.
        return found | {"faults": [], "remarks": [], "results": [row | {"bands": {}} for row in found["results"]]}
    return found
