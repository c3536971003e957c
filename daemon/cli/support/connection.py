"""How a command reaches the registry, and what it says when it cannot."""

from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError

from daemon import config
from exposure.model.errors import Refused
from registry_schema.database import engine_for, repeatable_read
from registry_schema.migrate import require_current


@contextmanager
def explained(settings: config.Config) -> Iterator[None]:
    """Turns a database's error into a refusal that says what to do, and never quotes a password."""
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        if not isinstance(cause, psycopg.Error) or cause.sqlstate:
            raise Refused(f"the database refused: {cause}") from None
        if settings.database_url is None:
            raise Refused(
                f"emfwatch is not running on {settings.paths.data_dir}; start it with `emfwatch up`"
            ) from None
        if isinstance(cause, psycopg.OperationalError):
            raise Refused(f"cannot reach the database: {str(cause).splitlines()[0]}") from None
        # libpq's own message would quote the URL, password and all.
        raise Refused("EMFWATCH_DATABASE_URL is not a PostgreSQL URL such as postgresql://user@host/name") from None


@contextmanager
def registry() -> Iterator[Engine]:
    """The registry's database, once its schema is known to be this version's. Its errors become refusals."""
    settings = config.load()
    engine = engine_for(settings.database)
    try:
        with explained(settings):
            with engine.connect() as connection:
                require_current(connection)
            yield engine
    finally:
        engine.dispose()


@contextmanager
def transaction() -> Iterator[Connection]:
    """A transaction on the registry, which is committed unless the block raises."""
    with registry() as engine, engine.begin() as connection:
        yield connection


@contextmanager
def transaction_as_user() -> Iterator[Connection]:
    """A `transaction` whose changes are recorded in the user's name."""
    from registry_schema.importing.loading import set_actor

    with transaction() as connection:
        set_actor(connection, config.load().author)
        yield connection


@contextmanager
def reading() -> Iterator[Connection]:
    """A transaction on the registry in which every statement sees the same moment."""
    with registry() as engine, repeatable_read(engine) as connection:
        yield connection
