"""The routes that list, add, change and remove buildings."""

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from daemon.access.permissions import Reader, Registrar, RequestContext
from daemon.api.headers import IfMatch, set_record_headers
from daemon.api.request_models import BuildingPatch, NewBuilding
from daemon.services import editing, listings
from daemon.services.field_types import After, Id, Limit, ShortText
from daemon.services.models import Building, Page
from registry_schema.models import register

router = APIRouter(tags=["Register"])


@router.get("/buildings")
def list_buildings(context: Reader, code: ShortText = "", after: After = 0, limit: Limit = 100) -> Page[Building]:
    """The buildings with their worst points and worst cases. An operator gets those that its sites reach."""
    with context.reading() as connection:
        return listings.buildings(connection, context, limit, after, code=code)


@router.post("/buildings", status_code=201)
def add_building(context: Registrar, body: NewBuilding, response: Response) -> Building:
    """Adds a building. It is `pending` until a worker has assessed it."""
    with context.writing() as connection:
        return _building_with_headers(connection, context, editing.add_building(connection, body), response)


@router.get("/buildings/{building_id}")
def read_building(context: Reader, building_id: Id, response: Response) -> Building:
    """One building, with the `ETag` that a change needs."""
    with context.reading() as connection:
        return _building_with_headers(connection, context, building_id, response)


@router.patch("/buildings/{building_id}")
def change_building(
    context: Registrar, building_id: Id, body: BuildingPatch, response: Response, if_match: IfMatch = None
) -> Building:
    """Changes the fields that the body states."""
    with context.writing() as connection:
        editing.change_building(connection, context, building_id, body, if_match)
        return _building_with_headers(connection, context, building_id, response)


@router.delete("/buildings/{building_id}", status_code=204)
def remove_building(context: Registrar, building_id: Id, if_match: IfMatch = None) -> None:
    """Removes a building from the register."""
    with context.writing() as connection:
        editing.remove_building(connection, context, building_id, if_match)


def _building_with_headers(
    connection: Connection, context: RequestContext, building_id: int, response: Response
) -> Building:
    building = listings.building(connection, context, building_id)
    set_record_headers(connection, context.request, response, register.Building, building_id)
    return building
