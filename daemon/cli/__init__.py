"""The `emfwatch` command, put together from this package's modules, each of which has a Typer `app`.

Heavy libraries are imported inside the commands that need them, for a quick start. A command's docstring is its help.
"""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from daemon.cli import (
    accuracy,
    backups,
    calc,
    checking,
    compliance,
    coverage,
    decisions,
    dossier,
    exporting,
    importing,
    listings,
    measuring,
    notices,
    planning,
    probes,
    rules,
    serving,
    surroundings,
    users,
)
from daemon.cli.support.output import printable
from exposure.model.errors import Refused

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for module in (
    serving,
    listings,
    planning,
    dossier,
    compliance,
    measuring,
    accuracy,
    decisions,
    notices,
    checking,
    exporting,
    surroundings,
    calc,
):
    app.add_typer(module.app)
app.add_typer(backups.app)
app.add_typer(importing.app, name="import")
app.add_typer(coverage.app, name="coverage")
app.add_typer(rules.app, name="rules")
app.add_typer(notices.contacts_app, name="contacts")
app.add_typer(probes.app, name="probes")
app.add_typer(users.app, name="users")
app.add_typer(users.tokens_app, name="tokens")


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"emfwatch {version('emfwatch')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Watches a register of transmitters for radio-frequency exposure over the legal limit."""


def main() -> None:
    """Runs the command line. A refusal is printed as an error with no traceback, and the exit status is 1."""
    try:
        app(prog_name="emfwatch")
    except Refused as error:
        for line in str(error).splitlines():
            print(f"error: {printable(line)}", file=sys.stderr)
        sys.exit(1)
