"""Declarations, and the contacts that notices go to."""

from fastapi import APIRouter

from daemon.access.permissions import Writer, config_of
from daemon.access.problems import Problem
from daemon.api import request_models, response_models
from daemon.api.response_models import Page
from daemon.services import editing, listings
from daemon.services.field_types import After, Id, Limit
from registry_schema.models.base import Json
from workers.compliance import obligations
from workers.notifications import contacts

router = APIRouter(tags=["Duties"])


@router.post("/sites/{site_id}/declarations", status_code=204)
def declare(context: Writer, site_id: Id, body: request_models.Declaration) -> None:
    """Something that calls for a measurement and that the register cannot show."""
    with context.writing() as connection:
        editing.held_site(connection, context, site_id)
        obligations.declare(connection, site_id, body.kind, body.declared_on, body.note)


@router.get("/contacts", response_model=Page[response_models.Contact])
def list_contacts(context: Writer, after: After = 0, limit: Limit = 100) -> Json:
    with context.reading() as connection:
        return listings.page(connection, context, "contacts", limit, after=after)


@router.post("/contacts", response_model=response_models.AddedContact, status_code=201)
def add_contact(context: Writer, body: request_models.NewContact) -> Json:
    """A mail address or a webhook."""
    operator = body.operator or context.operator
    if context.operator not in (None, operator):
        raise Problem(403, "an operator adds only its own contacts")
    with context.writing() as connection:
        operator_id = None if operator is None else contacts.find_operator(connection, operator)
        added = contacts.add(connection, config_of(context.request), operator_id, body.address, body.language)
    return body.model_dump() | added._asdict() | {"operator": operator}


@router.delete("/contacts/{contact_id}", status_code=204)
def remove_contact(context: Writer, contact_id: Id) -> None:
    with context.writing() as connection:
        found = listings.rows(connection, context, "contacts", 1, after=contact_id - 1)
        if not found or found[0]["id"] != contact_id:
            raise Problem(404, f"there is no contact {contact_id} that you may see")
        contacts.remove(connection, contact_id)
