"""Commands for the users of the console and the API, and for their tokens."""

from datetime import timedelta
from enum import StrEnum
from typing import Annotated

import typer

from daemon import config
from daemon.cli.support.output import Format, FormatOption, emit, note
from exposure.model.errors import Refused

app = typer.Typer(no_args_is_help=True, help="Say who may use the console and the API.")
tokens_app = typer.Typer(no_args_is_help=True, help="Issue and revoke API tokens.")

Name = Annotated[str, typer.Argument(metavar="USER")]


class Role(StrEnum):
    """The choices of `--role`."""

    admin = "admin"
    regulator = "regulator"
    operator = "operator"
    viewer = "viewer"


@app.command()
def add(
    name: Name,
    role: Annotated[Role, typer.Option()],
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Whose sites an operator's user has.")] = None,
) -> None:
    """Add a user, and print a one-time sign-in link."""
    from daemon.access import accounts
    from daemon.cli.support.connection import transaction

    with transaction() as connection:
        url = accounts.invite(connection, name, role.value, operator, config.load().public_url)
    note(f"User {name} is added. This link signs them in once, within a day:")
    print(url)


@app.command()
def link(
    name: Name,
    reset: Annotated[bool, typer.Option("--reset", help="Also forget the password and end every session.")] = False,
) -> None:
    """Print a fresh one-time sign-in link."""
    from daemon.access import accounts, credentials
    from daemon.cli.support.connection import transaction

    with transaction() as connection:
        account_id = accounts.require_enabled(connection, accounts.find(connection, name))
        url = (accounts.reset if reset else credentials.link_for)(connection, account_id, config.load().public_url)
    print(url)


@app.command("list")
def list_users(form: FormatOption = Format.table) -> None:
    """List the users."""
    from daemon.access import accounts
    from daemon.cli.support.connection import reading

    with reading() as connection:
        rows = accounts.users(connection)
    emit(rows, ("name", "role", "operator", "has_password", "disabled"), form, None)


@app.command()
def disable(name: Name) -> None:
    """Shut a user out, and revoke their sessions, links and tokens."""
    _set_disabled(name, True)


@app.command()
def enable(name: Name) -> None:
    """Let a disabled user sign in again."""
    _set_disabled(name, False)


def _set_disabled(name: str, disabled: bool) -> None:
    from daemon.access import accounts
    from daemon.cli.support.connection import transaction

    with transaction() as connection:
        accounts.set_disabled(connection, accounts.find(connection, name), disabled)
    note(f"User {name} is {'disabled' if disabled else 'enabled'}.")


@tokens_app.command("add")
def add_token(
    name: Name,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="What it is for.")] = None,
    days: Annotated[int | None, typer.Option(min=1, max=3650, help="By default it lasts until revoked.")] = None,
) -> None:
    """Print a new token with the user's rights, this once."""
    from daemon.access import accounts, credentials
    from daemon.cli.support.connection import transaction

    with transaction() as connection:
        account_id = accounts.require_enabled(connection, accounts.find(connection, name))
        token_id, secret = credentials.issue(connection, account_id, "token", timedelta(days) if days else None, label)
    note(f"Token {token_id} is added. Keep it, as it cannot be shown again:")
    print(secret)


@tokens_app.command("list")
def list_tokens(form: FormatOption = Format.table) -> None:
    """List the tokens."""
    from daemon.access import credentials
    from daemon.cli.support.connection import reading

    with reading() as connection:
        rows = credentials.tokens(connection)
    emit(rows, ("id", "user", "label", "created_at", "expires_at"), form, None)


@tokens_app.command()
def revoke(token: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62)]) -> None:
    """Revoke a token."""
    from daemon.access import credentials
    from daemon.cli.support.connection import transaction

    with transaction() as connection:
        if not credentials.revoke(connection, token):
            raise Refused(f"there is no token {token}; `emfwatch tokens list` shows them")
    note(f"Token {token} is revoked.")
