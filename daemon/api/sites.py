"""The routes that list, add, change and remove sites, and list and add their operators."""

from typing import Literal

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from daemon.access.permissions import Reader, Registrar, RequestContext, Writer
from daemon.api.headers import IfMatch, set_record_headers
from daemon.api.request_models import NewOperator, NewSite, SitePatch
from daemon.services import editing, listings
from daemon.services.field_types import After, Id, Limit, ShortText
from daemon.services.models import Operator, Page, Site, Status
from exposure.assessment.site_status.table import Reason
from registry_schema.models import register

router = APIRouter(tags=["Register"])


@router.get("/operators")
def list_operators(context: Reader, after: After = 0, limit: Limit = 100) -> Page[Operator]:
    """The operators. An operator's user gets only its own."""
    with context.reading() as connection:
        return listings.operators(connection, context, limit, after)


@router.post("/operators", status_code=201)
def add_operator(context: Registrar, body: NewOperator) -> Operator:
    """Adds an operator, which sites can then name."""
    with context.writing() as connection:
        return editing.add_operator(connection, body.name)


@router.get("/sites")
def list_sites(
    context: Reader,
    code: ShortText = "",
    operator: ShortText = "",
    region: ShortText = "",
    status: Status | None = None,
    search: ShortText = "",
    after: After = 0,
    limit: Limit = 100,
    reason: Literal[Reason, "none"] | None = None,
) -> Page[Site]:
    """The sites with their statuses. `search` is looked for in the code, name, address, region and operator.

    `status=compliant&reason=none` leaves out the sites that are not on the air.
    """
    filters = {"code": code, "operator": operator, "region": region, "status": status, "reason": reason}
    with context.reading() as connection:
        return listings.sites(connection, context, limit, after, id=None, search=search, **filters)


@router.post("/sites", status_code=201)
def add_site(context: Writer, body: NewSite, response: Response) -> Site:
    """Adds a site. One that an operator's user adds is that operator's."""
    with context.writing() as connection:
        return _site_with_headers(connection, context, editing.add_site(connection, context, body), response)


@router.get("/sites/{site_id}")
def read_site(context: Reader, site_id: Id, response: Response) -> Site:
    """One site, with the `ETag` that a change needs."""
    with context.reading() as connection:
        return _site_with_headers(connection, context, site_id, response)


@router.patch("/sites/{site_id}")
def change_site(context: Writer, site_id: Id, body: SitePatch, response: Response, if_match: IfMatch = None) -> Site:
    """Changes the fields that the body states. Some, such as `last_measured_on`, no operator may change."""
    with context.writing() as connection:
        editing.change_site(connection, context, site_id, body, if_match)
        return _site_with_headers(connection, context, site_id, response)


@router.delete("/sites/{site_id}", status_code=204)
def remove_site(context: Registrar, site_id: Id, if_match: IfMatch = None) -> None:
    """Removes a site with its antennas. Its history stays."""
    with context.writing() as connection:
        editing.remove_site(connection, context, site_id, if_match)


def _site_with_headers(connection: Connection, context: RequestContext, site_id: int, response: Response) -> Site:
    site = listings.site(connection, context, site_id)
    set_record_headers(connection, context.request, response, register.Site, site_id)
    return site
