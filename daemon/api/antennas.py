"""The routes that list, add, change and remove antennas."""

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from daemon.access.permissions import Reader, RequestContext, Writer
from daemon.api.headers import IfMatch, set_record_headers
from daemon.api.request_models import AntennaPatch, NewAntenna
from daemon.services import editing, listings
from daemon.services.field_types import After, Id, Limit, Number
from daemon.services.models import Antenna, Page
from registry_schema.models import register

router = APIRouter(tags=["Register"])


@router.get("/antennas")
def list_antennas(
    context: Reader, site_id: Number | None = None, after: After = 0, limit: Limit = 100
) -> Page[Antenna]:
    """The antennas, whatever their status."""
    with context.reading() as connection:
        return listings.antennas(connection, context, limit, after, site_id=site_id)


@router.post("/antennas", status_code=201)
def add_antenna(context: Writer, body: NewAntenna, response: Response) -> Antenna:
    """Adds an antenna to a site. It needs exactly one of `power_w`, `eirp_w` and `erp_w`."""
    with context.writing() as connection:
        return _antenna_with_headers(connection, context, editing.add_antenna(connection, context, body), response)


@router.get("/antennas/{antenna_id}")
def read_antenna(context: Reader, antenna_id: Id, response: Response) -> Antenna:
    """One antenna, with the `ETag` that a change needs."""
    with context.reading() as connection:
        return _antenna_with_headers(connection, context, antenna_id, response)


@router.patch("/antennas/{antenna_id}")
def change_antenna(
    context: Writer, antenna_id: Id, body: AntennaPatch, response: Response, if_match: IfMatch = None
) -> Antenna:
    """Changes the fields that the body states. Stating one of `power_w`, `eirp_w` and `erp_w` clears the other two.

    A `frequency_mhz` outside the antenna's band clears the band.
    """
    with context.writing() as connection:
        editing.change_antenna(connection, context, antenna_id, body, if_match)
        return _antenna_with_headers(connection, context, antenna_id, response)


@router.delete("/antennas/{antenna_id}", status_code=204)
def remove_antenna(context: Writer, antenna_id: Id, if_match: IfMatch = None) -> None:
    """Removes an antenna from the register."""
    with context.writing() as connection:
        editing.remove_antenna(connection, context, antenna_id, if_match)


def _antenna_with_headers(
    connection: Connection, context: RequestContext, antenna_id: int, response: Response
) -> Antenna:
    antenna = listings.antenna(connection, context, antenna_id)
    set_record_headers(connection, context.request, response, register.Antenna, antenna_id)
    return antenna
