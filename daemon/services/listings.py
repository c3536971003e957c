"""The register and its results, as far as one user may see them. What is another operator's does not exist."""

import re
from typing import Any

from sqlalchemy import Connection, select

from daemon.access.permissions import RequestContext
from daemon.access.problems import Problem
from registry_schema import settings
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.register import Antenna, Site
from workers.user_tasks import redaction

UPCOMING_DAYS, TREND_DAYS = 30, 90
FIRST_IN_QUEUE = "0-0"
_OF_NEIGHBOURS = ("buildings", "obligations", "protocols")
_FILTERS = ("id", "code", "site_id", "building_id", "operator", "region", "status", "kind", "search")


def rows(
    connection: Connection, context: RequestContext, name: str, limit: int | None = None, **filters: Any
) -> list[Json]:
    """A statement of `services.sql`. An empty filter is no filter."""
    given: Json = dict.fromkeys(_FILTERS) | {"after": 0} | {key: None if v == "" else v for key, v in filters.items()}
    given["search"] = given["search"] and _in_any_case(given["search"])
    found = run(connection, f"services.{name}", **given, limit=limit, operator_id=context.operator_id).mappings()
    listed = [dict(row) for row in found]
    if name == "sites" and context.operator_id is not None:
        # Any other detail names a neighbour.
        listed = [row if row["reason"] == "incomputable" else row | {"detail": None} for row in listed]
    if name == "buildings":
        listed = [row | {"building": row["code"]} for row in listed]
    return redaction.for_viewer(connection, context.operator, listed) if name in _OF_NEIGHBOURS else listed


def page(connection: Connection, context: RequestContext, name: str, limit: int, **filters: Any) -> Json:
    return paged(rows(connection, context, name, limit + 1, **filters), limit)


def paged(found: list[Json], limit: int) -> Json:
    """`found` has one row more than the limit if there is another page."""
    return {"items": found[:limit], "next": found[limit - 1]["id"] if len(found) > limit else None}


def queue(
    connection: Connection,
    context: RequestContext,
    limit: int,
    after: str = FIRST_IN_QUEUE,
    overdue: bool = False,
    **filters: Any,
) -> Json:
    urgency, key = map(int, after.split("-"))
    found = page(connection, context, "obligations", limit, urgency=urgency, after=key, overdue=overdue, **filters)
    return found | {"next": found["next"] and "{urgency}-{id}".format(**found["items"][-1])}


def site(connection: Connection, context: RequestContext, site_id: int) -> Json:
    return _one(rows(connection, context, "sites", id=site_id), f"site {site_id}")


def building(connection: Connection, context: RequestContext, building_id: int) -> Json:
    return _one(rows(connection, context, "buildings", id=building_id), f"building {building_id}")


def antennas(
    connection: Connection, context: RequestContext, limit: int | None = None, after: int = 0, **filters: int | None
) -> list[Json]:
    query = select(Antenna, Site.code.label("site")).join(Site).where(Antenna.id > after).order_by(Antenna.id)
    query = query.where(*(getattr(Antenna, name) == key for name, key in filters.items() if key is not None))
    if context.operator_id is not None:
        query = query.where(Site.operator_id == context.operator_id)
    return [dict(row) for row in connection.execute(query.limit(limit)).mappings()]


def antenna(connection: Connection, context: RequestContext, antenna_id: int) -> Json:
    return _one(antennas(connection, context, id=antenna_id), f"antenna {antenna_id}")


def overview(connection: Connection, context: RequestContext) -> Json:
    scope = {"operator_id": context.operator_id}
    groups = [dict(row) for row in run(connection, "overview.totals", **scope, days=UPCOMING_DAYS).mappings()]
    [total] = (group for group in groups if group["kind"] is None)
    trend = [dict(row) for row in run(connection, "overview.trend", **scope, days=TREND_DAYS).mappings()]
    today = {"day": settings.today(connection), "sites": total["sites"], "compliant": total["compliant"]}
    backlog = run(connection, "jobs.backlog").one()
    return {
        "rules": run(connection, "services.rules").one().name,
        "as_of": backlog.now,
        "unassessed_since": backlog.since,
        "total": total,
        "regions": [group for group in groups if group["kind"] == "region"],
        "operators": [group for group in groups if group["kind"] == "operator"],
        "trend": trend + [today] * bool(total["sites"]),
    }


def _one(found: list[Json], what: str) -> Json:
    if not found:
        raise Problem(404, f"there is no {what} that you may see")
    return found[0]


def _in_any_case(text: str) -> str:
    """A regular expression. ILIKE would follow the database's locale, and in the C locale it knows no Cyrillic."""

    def either(sign: str) -> str:
        cases = sorted({case for case in (sign, sign.lower(), sign.upper()) if len(case) == 1})
        return f"[{''.join(cases)}]" if len(cases) > 1 else re.escape(sign)

    return "".join(map(either, text.strip()))
