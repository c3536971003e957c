"""Adds and removes contacts: the mail addresses and webhooks to which notices go."""

import base64
import secrets

from sqlalchemy import Connection, Row, select
from sqlalchemy.dialects.postgresql import insert

from exposure.model.errors import Refused, suggestion
from registry_schema.database import run
from registry_schema.models.notices import Contact
from registry_schema.models.register import Operator
from workers.i18n.catalogues import SOURCE_LANGUAGE, require_language
from workers.notifications.transports import DeliverySettings, addresses_of, is_mailbox


def find_operator(connection: Connection, name: str) -> int:
    """The id of the operator with that name. An unknown name is refused, with the nearest one as a hint."""
    if (operator_id := connection.scalar(select(Operator.id).filter_by(name=name))) is None:
        raise Refused(f"there is no operator {name!r}{suggestion(name, connection.scalars(select(Operator.name)))}")
    return operator_id


def add(
    connection: Connection,
    settings: DeliverySettings,
    operator_id: int | None,
    address: str,
    language: str = SOURCE_LANGUAGE,
) -> Row[int, str, str | None]:
    """Adds a mail address or a webhook's URL, and gives the contact's `id`, `channel` and signing `secret`.

    With no operator, the contact is the regulator's.
    """
    require_language(language)
    if "://" in address:
        addresses_of(settings, address)
        channel_columns = {
            "channel": "webhook",
            "secret": "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode(),
        }
    elif is_mailbox(address):
        channel_columns = {"channel": "email"}
    else:
        raise Refused(f"{address!r} is neither a plain mail address nor a URL")
    statement = insert(Contact).values(operator_id=operator_id, address=address, language=language, **channel_columns)
    added = connection.execute(
        statement.on_conflict_do_nothing().returning(Contact.id, Contact.channel, Contact.secret)
    )
    if (contact := added.first()) is None:
        raise Refused(f"{address} is their contact already; remove it first to change it")
    return contact


def remove(connection: Connection, contact_id: int) -> None:
    """Removes a contact, and gives up the messages that have not reached it."""
    if not run(connection, "notices.remove_contact", id=contact_id).rowcount:
        raise Refused(f"there is no contact {contact_id}; `emfwatch contacts list` shows them")
