"""What the workers have found, and the change feed."""

from typing import Literal

from fastapi import APIRouter

from daemon.access.permissions import Reader
from daemon.access.problems import Problem
from daemon.api import response_models
from daemon.api.response_models import Page
from daemon.services import listings, maps
from daemon.services.field_types import After, Id, Limit, Number, QueueAfter, Word
from registry_schema.database import run
from registry_schema.models.base import Json

router = APIRouter(tags=["Results"])


@router.get("/me", response_model=response_models.Me)
def read_me(context: Reader) -> Json:
    return {"name": context.name, "role": context.role, "operator": context.operator}


@router.get("/overview", response_model=response_models.Overview)
def read_overview(context: Reader) -> Json:
    with context.reading() as connection:
        return listings.overview(connection, context)


@router.get("/sites/{site_id}/zones", response_model=response_models.Zones)
def read_zones(context: Reader, site_id: Id) -> Json:
    with context.reading() as connection:
        return maps.zones(connection, listings.site(connection, context, site_id))


@router.get("/violations", response_model=Page[response_models.Violation])
def list_violations(
    context: Reader,
    site_id: Number | None = None,
    building_id: Number | None = None,
    after: After = 0,
    limit: Limit = 100,
) -> Json:
    """The open ones. One that is `predicted` is a calculation that no measurement has borne out yet."""
    with context.reading() as connection:
        return listings.page(
            connection, context, "violations", limit, after=after, site_id=site_id, building_id=building_id
        )


@router.get("/obligations", response_model=response_models.Queue)
def list_obligations(
    context: Reader,
    site_id: Number | None = None,
    kind: Literal["measurement", "re-evaluation"] | None = None,
    operator: Word = "",
    region: Word = "",
    search: Word = "",
    overdue: bool = False,
    after: QueueAfter = listings.FIRST_IN_QUEUE,
    limit: Limit = 100,
) -> Json:
    """The open ones, most urgent first."""
    filters = {"site_id": site_id, "kind": kind, "operator": operator, "region": region, "search": search}
    with context.reading() as connection:
        return listings.queue(connection, context, limit, after, overdue, **filters)


@router.get("/protocols", response_model=Page[response_models.Protocol])
def list_protocols(context: Reader, site_id: Number | None = None, after: After = 0, limit: Limit = 100) -> Json:
    with context.reading() as connection:
        return listings.page(connection, context, "protocols", limit, after=after, site_id=site_id)


@router.get("/changes", response_model=response_models.Feed)
def list_changes(context: Reader, after: After = 0, limit: Limit = 100) -> Json:
    """Every committed change, once. One that commits late gets a later position, so resuming never misses it."""
    with context.engine.begin() as connection:
        run(connection, "feed.take_turns")
        run(connection, "feed.number")
        last = run(connection, "feed.last").scalar_one()
    if after > last:
        raise Problem(409, f"the feed ends at {last}, so position {after} is of another database; start again from 0")
    with context.reading() as connection:
        found = run(connection, "feed.page", after=after, last=last, limit=limit + 1, operator_id=context.operator_id)
        events = found.mappings().all()
    more = len(events) > limit
    return {"items": events[:limit], "next": events[limit - 1]["position"] if more else last, "more": more}
