"""The routes by which an operator declares work on a site, and says where its notices go."""

from fastapi import APIRouter

from daemon.access.permissions import Writer, config_of
from daemon.api.request_models import Declaration, NewContact
from daemon.services import contacts, editing, listings
from daemon.services.field_types import After, Id, Limit
from daemon.services.models import AddedContact, Contact, Page
from workers.compliance import obligations

router = APIRouter(tags=["Duties"])


@router.post("/sites/{site_id}/declarations", status_code=204)
def declare(context: Writer, site_id: Id, body: Declaration) -> None:
    """Declares something that calls for a measurement and that the register cannot show, such as a repair."""
    with context.writing() as connection:
        editing.lock_site(connection, context, site_id)
        obligations.declare(connection, site_id, body.kind, body.declared_on, body.note)


@router.get("/contacts")
def list_contacts(context: Writer, after: After = 0, limit: Limit = 100) -> Page[Contact]:
    """The addresses to which notices go."""
    with context.reading() as connection:
        return listings.contacts(connection, context, limit, after)


@router.post("/contacts", status_code=201)
def add_contact(context: Writer, body: NewContact) -> AddedContact:
    """Adds a mail address or a webhook."""
    with context.writing() as connection:
        return contacts.add(connection, context, config_of(context.request), body.operator, body.address, body.language)


@router.delete("/contacts/{contact_id}", status_code=204)
def remove_contact(context: Writer, contact_id: Id) -> None:
    """Removes a contact. What has not reached it yet is given up."""
    with context.writing() as connection:
        contacts.remove(connection, context, contact_id)
