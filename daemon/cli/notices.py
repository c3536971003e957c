"""Commands for notices, and for the contacts that they go to."""

from typing import Annotated

import typer

from daemon import config
from daemon.access.scope import WHOLE_REGISTER
from daemon.cli.listings import find_site
from daemon.cli.support.language import Language
from daemon.cli.support.output import Format, FormatOption, emit, note, only_columns, warn

app = typer.Typer()
contacts_app = typer.Typer(no_args_is_help=True, help="Say who is sent notices.")


@app.command()
def notices(
    site: Annotated[str | None, typer.Option(metavar="CODE", help="Only this site's.")] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Only those to this operator.")] = None,
    failed: Annotated[bool, typer.Option("--failed", help="Only those that never arrived.")] = False,
    full: Annotated[bool, typer.Option("--full", help="Show each one's whole text.")] = False,
    language: Language = Language.en,
    form: FormatOption = Format.table,
) -> None:
    """List notices, and whether they have arrived."""
    from daemon.cli.support.connection import reading
    from registry_schema import settings
    from workers.notifications.contacts import find_operator
    from workers.notifications.messages import list_notices

    with reading() as connection:
        site_id = None if site is None else find_site(connection, site)
        operator_id = None if operator is None else find_operator(connection, operator)
        listed = list_notices(connection, site_id, operator_id, failed, language.value)
        rules_name = settings.rules_in_force(connection).name
    # A table shows each item of a list on its own line, and would escape a line break.
    rows = [vars(notice) | {"text": notice.text.split("\n")} if form is Format.table else notice for notice in listed]
    emit(rows, ("id", "at", "kind", "to", "state", "text" if full else "subject", "errors"), form, rules_name)


@contacts_app.command()
def add(
    address: Annotated[str, typer.Argument(metavar="ADDRESS|URL", help="A mail address, or a webhook's URL.")],
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Gets this operator's notices.")] = None,
    regulator: Annotated[bool, typer.Option("--regulator", help="Gets the regulator's notices.")] = False,
    language: Language = Language.en,
) -> None:
    """Add a contact. For a webhook, print its signing secret, this once."""
    from daemon.cli.support.connection import transaction
    from daemon.services import contacts

    if regulator == (operator is not None):
        raise typer.BadParameter("give either --operator or --regulator")
    settings = config.load()
    with transaction() as connection:
        contact = contacts.add(connection, WHOLE_REGISTER, settings, operator, address, language.value)
    note(f"Contact {contact.id} is added." + (" Keep its signing secret:" if contact.secret else ""))
    if contact.secret:
        print(contact.secret)
    elif settings.smtp_url is None:
        warn(["mail goes out only if the workers have EMFWATCH_SMTP_URL, which is not set here"])


@contacts_app.command("list")
def list_(form: FormatOption = Format.table) -> None:
    """List the contacts."""
    from daemon.cli.support.connection import reading
    from daemon.services import listings

    with reading() as connection:
        rows = listings.contacts(connection, WHOLE_REGISTER).items
    columns = ("id", "role", "operator", "channel", "address", "language")
    emit(only_columns(rows, columns), columns, form, None)


@contacts_app.command()
def remove(contact: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62)]) -> None:
    """Remove a contact. What has not reached it yet is given up."""
    from daemon.cli.support.connection import registry
    from workers.notifications import contacts

    with registry() as engine, engine.begin() as connection:
        contacts.remove(connection, contact)
    note(f"Contact {contact} is removed.")
