"""Commands for a regulator's decisions: withdraw readings, accept an explanation, and settle a doubtful match."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.listings import find_site
from daemon.cli.support.output import Format, FormatOption, emit, note

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = typer.Typer()

ProtocolCode = Annotated[str, typer.Argument(metavar="PROTOCOL")]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Kept in the site's history.")]
OfSite = Annotated[str | None, typer.Option("--site", metavar="SITE", help="Whose protocol, if several have the code.")]
WithId = Annotated[int | None, typer.Option("--id", help="Which one, if a site has several with the code.")]


class Match(StrEnum):
    """What a regulator may find of two rows."""

    same = "same"
    different = "different"


@app.command()
def withdraw(
    protocol: ProtocolCode,
    reason: Reason,
    point: Annotated[str | None, typer.Option(metavar="NAME", help="Withdraw only this point's readings.")] = None,
    site: OfSite = None,
    protocol_id: WithId = None,
) -> None:
    """Withdraw a protocol, or one of its points. It stays on file."""
    from daemon.cli.support.connection import transaction_as_user
    from workers.measurements import decisions

    with transaction_as_user() as connection:
        decisions.withdraw(connection, _find_protocol(connection, protocol, site, protocol_id), reason, point)
    subject = f"Point {point} of protocol" if point else "Protocol"
    note(f"{subject} {protocol} is withdrawn. The workers now undo what rested on it.")


@app.command()
def accept_explanation(protocol: ProtocolCode, reason: Reason, site: OfSite = None, protocol_id: WithId = None) -> None:
    """Accept why a protocol's readings are above their worst case."""
    from daemon.cli.support.connection import transaction_as_user
    from workers.measurements import decisions

    with transaction_as_user() as connection:
        decisions.accept_explanation(connection, _find_protocol(connection, protocol, site, protocol_id), reason)
    note(f"The explanation of protocol {protocol} is accepted. Any violation that it confirms stands all the same.")


@app.command()
def successions(
    every: Annotated[bool, typer.Option("--all", help="Also those that are certain, or decided.")] = False,
    form: FormatOption = Format.table,
) -> None:
    """List the sites and buildings that may have taken another's place."""
    from daemon.cli.support.connection import reading
    from daemon.services import listings
    from registry_schema import settings

    with reading() as connection:
        rows, name = listings.successions(connection, doubtful_only=not every), settings.rules_in_force(connection).name
    emit(rows, ("id", "record", "former", "present", "found_on", "state", "reason"), form, name)


@app.command()
def decide_succession(
    succession_id: Annotated[int, typer.Argument(metavar="ID")], match: Match, reason: Reason
) -> None:
    """Decide whether two sites, or two buildings, are the same."""
    from daemon.cli.support.connection import transaction_as_user
    from workers.measurements import decisions

    with transaction_as_user() as connection:
        decisions.decide_succession(connection, succession_id, match is Match.same, reason)
    note("They now have one history." if match is Match.same else "Each now answers only for itself.")


def _find_protocol(connection: "Connection", code: str, site: str | None, protocol_id: int | None) -> int:
    from workers.measurements import decisions

    return decisions.find_protocol(connection, code, find_site(connection, site) if site else None, protocol_id)
