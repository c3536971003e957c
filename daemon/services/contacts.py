"""Adds and removes the contacts to which notices go. An operator may do so only for itself."""

from sqlalchemy import Connection

from daemon.access.problems import Problem
from daemon.access.scope import Scope
from daemon.services import listings
from daemon.services.models import AddedContact
from workers.notifications import contacts
from workers.notifications.transports import DeliverySettings


def add(
    connection: Connection, scope: Scope, settings: DeliverySettings, operator: str | None, address: str, language: str
) -> AddedContact:
    """Adds a mail address or a webhook. With no `operator`, it is for the caller's operator, or the regulator."""
    if operator is None:
        operator = scope.operator
    if scope.operator not in (None, operator):
        raise Problem(403, "an operator adds only its own contacts")
    operator_id = None if operator is None else contacts.find_operator(connection, operator)
    added = contacts.add(connection, settings, operator_id, address, language)
    return AddedContact(
        id=added.id, operator=operator, channel=added.channel, address=address, language=language, secret=added.secret
    )


def remove(connection: Connection, scope: Scope, contact_id: int) -> None:
    """Removes a contact that is in scope. Any other is a 404."""
    next_contacts = listings.contacts(connection, scope, limit=1, after=contact_id - 1).items
    if not next_contacts or next_contacts[0].id != contact_id:
        raise Problem(404, f"there is no contact {contact_id} that you may see")
    contacts.remove(connection, contact_id)
