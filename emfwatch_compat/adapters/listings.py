"""The released listings, records and maps of the console and the API, which were plain dicts."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec

from pydantic import BaseModel
from sqlalchemy import Connection

from daemon.access.scope import Scope
from daemon.services import editing, listings, maps, models
from daemon.services.overview import overview as typed_overview
from emfwatch_compat.adapters.json_results import returning_json
from exposure.model.serialisation import as_json_value
from registry_schema.models.base import Json

P = ParamSpec("P")
_ADDED_SINCE = {
    models.Violation: {"opened_on", "worst_case", "doubts", "measured", "predicted_quotient", "place_kind"}
    | {"latitude", "longitude"},
    models.Conflict: {"site", "operator"},
    models.Contact: {"role"},
    models.AddedContact: {"role"},
}


def as_row(value: object) -> Any:
    """A record as the dict that the release gave: with its unpublished fields too, and with dates left as dates."""
    if isinstance(value, list):
        return [as_row(item) for item in value]
    if not isinstance(value, models.Record):
        return as_json_value(value)
    row = {name: as_row(item) for name, item in value if name not in _ADDED_SINCE.get(type(value), ())}
    return row | {"building": value.code} if isinstance(value, models.Building) else row


def returning_rows(function: Callable[P, BaseModel]) -> Callable[P, Any]:
    """The function, with its result as the release gave it."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> Any:
        return as_row(function(*arguments, **keywords))

    return call


site = returning_rows(listings.site)
antenna = returning_rows(listings.antenna)
building = returning_rows(listings.building)
overview = returning_rows(typed_overview)
held_site = returning_rows(editing.lock_site)
held_antenna = returning_rows(editing.lock_antenna)
surroundings = returning_json(maps.surroundings)


def rows(connection: Connection, scope: Scope, name: str, limit: int | None = None, **filters: Any) -> Any:
    if name == "regions":
        return [{"region": region} for region in listings.regions(connection, scope)]
    if name == "obligations":
        name, filters["after"] = "queue", f"{filters['urgency']}-{filters.get('after', 0)}"
    listed = _call(getattr(listings, name), connection, scope, limit=limit, **filters)
    return as_row(listed if isinstance(listed, list) else listed.items)


def page(connection: Connection, scope: Scope, name: str, limit: int, **filters: Any) -> Json:
    return paged(rows(connection, scope, name, limit + 1, **filters), limit)


def paged(found: list[Json], limit: int) -> Json:
    return {"items": found[:limit], "next": found[limit - 1]["id"] if len(found) > limit else None}


def queue(
    connection: Connection,
    scope: Scope,
    limit: int,
    after: str = listings.FIRST_IN_QUEUE,
    overdue: bool = False,
    **filters: Any,
) -> Any:
    return as_row(_call(listings.queue, connection, scope, limit, after, overdue, **filters))


def antennas(
    connection: Connection, scope: Scope, limit: int | None = None, after: int = 0, **filters: int | None
) -> Any:
    return as_row(listings.antennas(connection, scope, limit, after, **filters).items)


def clusters(connection: Connection, scope: Scope, bounds: Mapping[str, float], zoom: int) -> Any:
    return as_json_value(maps.clusters(connection, scope, maps.Bounds(**bounds), zoom))


def zones(connection: Connection, site: Json) -> Any:
    return dict(maps.zones(connection, models.Site.model_construct(**site)))


def _call(listing: Callable[..., Any], *arguments: object, **filters: object) -> Any:
    """Calls a listing with the filters that it takes. The release ignored the others."""
    taken = inspect.signature(listing).parameters
    return listing(*arguments, **{name: value for name, value in filters.items() if name in taken})
