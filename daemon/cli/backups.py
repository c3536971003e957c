"""Commands that copy the whole registry to a file, and back."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon import config
from daemon.cli.support.output import note

if TYPE_CHECKING:
    from sqlalchemy import Engine

app = typer.Typer()
File = Annotated[Path, typer.Argument(metavar="FILE")]


@app.command()
def backup(file: File) -> None:
    """Write the registry, with its results and history, to a new file."""
    from registry_schema.backups import back_up

    settings = config.load()
    with _database(settings, may_start=settings.paths.cluster.exists()) as engine:
        note(f"{back_up(engine, file):,} rows are in {file}.")


@app.command()
def restore(file: File) -> None:
    """Load a backup into a new database or data folder."""
    from registry_schema.backups import restore

    with _database(config.load(), may_start=True) as engine:
        note(f"{restore(engine, file):,} rows are restored.")


@contextmanager
def _database(settings: config.Config, may_start: bool) -> Iterator["Engine"]:
    """The database, whatever its schema's revision. With `may_start`, a stopped embedded server runs for the while."""
    from daemon import embedded
    from daemon.cli.support.connection import explained
    from registry_schema.database import engine_for

    with explained(settings), ExitStack() as stack:
        if settings.database_url is None and may_start:
            # If the data folder is in use, `emfwatch up` has the server running already.
            with suppress(embedded.InUse):
                stack.enter_context(embedded.claimed(settings.paths))
                stack.enter_context(embedded.postgres(settings.paths))
        engine = engine_for(settings.database)
        stack.callback(engine.dispose)
        yield engine
