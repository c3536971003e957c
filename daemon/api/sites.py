"""Operators, sites, antennas and buildings."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Response
from sqlalchemy import Connection, delete

from daemon.access.permissions import Reader, Registrar, RequestContext, Writer
from daemon.api import request_models, response_models
from daemon.api.response_models import Page
from daemon.services import editing, listings
from daemon.services.field_types import After, Id, Limit, Number, Word
from exposure.planning.proposals import POWERS
from registry_schema.models.base import Json
from registry_schema.models.register import Antenna, Building, Operator, Site

router = APIRouter(tags=["Register"])

IfMatch = Annotated[str | None, Header(description="The ETag that you read, or `*`. Without it the answer is 428.")]
_READERS = {"site": listings.site, "antenna": listings.antenna, "building": listings.building}


def _tagged(connection: Connection, context: RequestContext, table: Any, key: int, response: Response) -> Json:
    found = _READERS[table.__tablename__](connection, context, key)
    response.headers["ETag"] = editing.tag_of(connection, table, key)
    if context.request.method == "POST":
        response.headers["Location"] = f"{context.request.url.path}/{key}"
    return found


@router.get("/operators", response_model=Page[response_models.Operator])
def list_operators(context: Reader, after: After = 0, limit: Limit = 100) -> Json:
    with context.reading() as connection:
        return listings.page(connection, context, "operators", limit, after=after)


@router.post("/operators", response_model=response_models.Operator, status_code=201)
def add_operator(context: Registrar, body: request_models.NewOperator) -> Json:
    with context.writing() as connection:
        return {"id": editing.add(connection, Operator, body.model_dump()), "name": body.name}


@router.get("/sites", response_model=Page[response_models.Site])
def list_sites(
    context: Reader,
    code: Word = "",
    operator: Word = "",
    region: Word = "",
    status: response_models.Status | None = None,
    search: Word = "",
    after: After = 0,
    limit: Limit = 100,
) -> Json:
    filters = {"code": code, "operator": operator, "region": region, "status": status, "search": search}
    with context.reading() as connection:
        return listings.page(connection, context, "sites", limit, after=after, **filters)


@router.post("/sites", response_model=response_models.Site, status_code=201)
def add_site(context: Writer, body: request_models.NewSite, response: Response) -> Json:
    with context.writing() as connection:
        values = editing.site_columns(connection, context, body.model_dump(exclude_unset=True), None)
        return _tagged(connection, context, Site, editing.add(connection, Site, values), response)


@router.get("/sites/{site_id}", response_model=response_models.Site)
def read_site(context: Reader, site_id: Id, response: Response) -> Json:
    with context.reading() as connection:
        return _tagged(connection, context, Site, site_id, response)


@router.patch("/sites/{site_id}", response_model=response_models.Site)
def change_site(
    context: Writer, site_id: Id, body: request_models.SitePatch, response: Response, if_match: IfMatch = None
) -> Json:
    with context.writing() as connection:
        present = editing.held_site(connection, context, site_id)
        editing.require_tag(connection, Site, site_id, if_match)
        values = editing.site_columns(connection, context, body.model_dump(exclude_unset=True), present)
        editing.change(connection, Site, site_id, values)
        return _tagged(connection, context, Site, site_id, response)


@router.delete("/sites/{site_id}", status_code=204)
def remove_site(context: Registrar, site_id: Id, if_match: IfMatch = None) -> None:
    """Its antennas go with it. Its history stays."""
    with context.writing() as connection:
        editing.held_site(connection, context, site_id)
        editing.require_tag(connection, Site, site_id, if_match)
        connection.execute(delete(Site).filter_by(id=site_id))


@router.get("/antennas", response_model=Page[response_models.Antenna])
def list_antennas(context: Reader, site_id: Number | None = None, after: After = 0, limit: Limit = 100) -> Json:
    with context.reading() as connection:
        return listings.paged(listings.antennas(connection, context, limit + 1, after, site_id=site_id), limit)


@router.post("/antennas", response_model=response_models.Antenna, status_code=201)
def add_antenna(context: Writer, body: request_models.NewAntenna, response: Response) -> Json:
    values = body.model_dump()
    with context.writing() as connection:
        editing.held_site(connection, context, values["site_id"])
        key = editing.add(connection, Antenna, values)
        editing.require_sound(values)
        return _tagged(connection, context, Antenna, key, response)


@router.get("/antennas/{antenna_id}", response_model=response_models.Antenna)
def read_antenna(context: Reader, antenna_id: Id, response: Response) -> Json:
    with context.reading() as connection:
        return _tagged(connection, context, Antenna, antenna_id, response)


@router.patch("/antennas/{antenna_id}", response_model=response_models.Antenna)
def change_antenna(
    context: Writer, antenna_id: Id, body: request_models.AntennaPatch, response: Response, if_match: IfMatch = None
) -> Json:
    """Stating one of `power_w`, `eirp_w` and `erp_w` clears the other two."""
    values = body.model_dump(exclude_unset=True)
    if any(values.get(name) for name in POWERS):
        values = dict.fromkeys(POWERS) | values
    with context.writing() as connection:
        present = editing.held_antenna(connection, context, antenna_id)
        editing.require_tag(connection, Antenna, antenna_id, if_match)
        editing.change(connection, Antenna, antenna_id, values)
        editing.require_sound(present | values)
        return _tagged(connection, context, Antenna, antenna_id, response)


@router.delete("/antennas/{antenna_id}", status_code=204)
def remove_antenna(context: Writer, antenna_id: Id, if_match: IfMatch = None) -> None:
    with context.writing() as connection:
        editing.held_antenna(connection, context, antenna_id)
        editing.require_tag(connection, Antenna, antenna_id, if_match)
        connection.execute(delete(Antenna).filter_by(id=antenna_id))


@router.get("/buildings", response_model=Page[response_models.Building])
def list_buildings(context: Reader, code: Word = "", after: After = 0, limit: Limit = 100) -> Json:
    """An operator gets those that its sites reach."""
    with context.reading() as connection:
        return listings.page(connection, context, "buildings", limit, after=after, code=code)


@router.post("/buildings", response_model=response_models.Building, status_code=201)
def add_building(context: Registrar, body: request_models.NewBuilding, response: Response) -> Json:
    with context.writing() as connection:
        return _tagged(connection, context, Building, editing.add(connection, Building, body.model_dump()), response)


@router.get("/buildings/{building_id}", response_model=response_models.Building)
def read_building(context: Reader, building_id: Id, response: Response) -> Json:
    with context.reading() as connection:
        return _tagged(connection, context, Building, building_id, response)


@router.patch("/buildings/{building_id}", response_model=response_models.Building)
def change_building(
    context: Registrar,
    building_id: Id,
    body: request_models.BuildingPatch,
    response: Response,
    if_match: IfMatch = None,
) -> Json:
    with context.writing() as connection:
        _hold_building(connection, context, building_id, if_match)
        editing.change(connection, Building, building_id, body.model_dump(exclude_unset=True))
        return _tagged(connection, context, Building, building_id, response)


@router.delete("/buildings/{building_id}", status_code=204)
def remove_building(context: Registrar, building_id: Id, if_match: IfMatch = None) -> None:
    with context.writing() as connection:
        _hold_building(connection, context, building_id, if_match)
        connection.execute(delete(Building).filter_by(id=building_id))


def _hold_building(connection: Connection, context: RequestContext, building_id: int, tag: str | None) -> None:
    editing.lock(connection, Building, building_id)
    listings.building(connection, context, building_id)
    editing.require_tag(connection, Building, building_id, tag)
