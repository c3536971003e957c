"""Connections to PostgreSQL, and the named SQL statements of `queries/`.

In a file there, each statement follows a line `-- name: NAME`, and is run as `run(connection, "file.NAME", ...)`.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import psycopg
from psycopg.types.json import set_json_dumps
from sqlalchemy import Connection, CursorResult, Engine, TextClause, create_engine, text
from sqlalchemy.exc import OperationalError

from exposure.model.serialisation import json_default

# The NOTIFY channel that wakes the daemon. `routines/10_events.sql` names it too.
CHANNEL = "emfwatch"
# psycopg's own connection, for what SQLAlchemy does not offer, such as COPY and LISTEN.
Driver = psycopg.Connection[Any]
# JSON text for a query's parameter. It takes typed results too, and refuses NaN, as PostgreSQL would.
to_json = partial(json.dumps, default=json_default, allow_nan=False)

_QUERIES = Path(__file__).with_name("queries")


def libpq_url(url: str) -> str:
    """The URL as libpq takes it: without the "+driver" that a SQLAlchemy URL may have."""
    return re.sub(r"^postgresql\+\w+:", "postgresql:", url)


def connect(url: str, autocommit: bool = False, idle_limit_s: int = 0) -> Driver:
    """A new psycopg connection, set up to notice a lost server or client within half a minute.

    libpq reads the URL, so whatever psql accepts works here too. With `idle_limit_s`, the server ends the session if it
    stays idle for that long inside a transaction.
    """
    connection = psycopg.connect(
        libpq_url(url),
        autocommit=True,
        connect_timeout=5,
        keepalives_idle=10,
        keepalives_interval=5,
        keepalives_count=3,
        # Keepalives cover only an idle connection, not one whose last packet was never acknowledged.
        tcp_user_timeout=25_000,
        client_encoding="utf8",
        fallback_application_name="emfwatch",
    )
    set_json_dumps(to_json, connection)
    # JIT compilation takes longer than any of our queries runs, and the tables grow too fast for a cached plan.
    connection.execute("SET jit = off; SET plan_cache_mode = force_custom_plan")
    # By default the server would keep the locks of a vanished machine for two hours.
    connection.execute("SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3")
    if idle_limit_s:
        connection.execute("SELECT set_config('idle_in_transaction_session_timeout', %s, false)", [f"{idle_limit_s}s"])
    connection.autocommit = autocommit
    return connection


def engine_for(url: str, idle_limit_s: int = 0) -> Engine:
    """A SQLAlchemy engine whose pooled connections are made by `connect`."""
    return create_engine(
        "postgresql+psycopg://",
        creator=lambda: connect(url, idle_limit_s=idle_limit_s),
        pool_pre_ping=True,
        # An error would otherwise quote a statement's parameters, signing secrets included.
        hide_parameters=True,
    )


def is_transient(error: Exception) -> bool:
    """Whether trying again later may succeed: after a lost connection, a deadlock, a full disk or a shutdown.

    The exception's class is not enough to tell, since `OperationalError` also covers faults of the statement itself.
    """
    if not isinstance(error, OperationalError):
        return False
    # The classes of SQLSTATE, in the order above. An error with none never reached the server.
    return (getattr(error.orig, "sqlstate", None) or "08").startswith(("08", "40", "53", "57P"))


def driver(connection: Connection) -> Driver:
    """The psycopg connection under a SQLAlchemy one. Both are in the same transaction."""
    driver_connection = connection.connection.driver_connection
    assert isinstance(driver_connection, psycopg.Connection)
    return driver_connection


@contextmanager
def repeatable_read(engine: Engine) -> Iterator[Connection]:
    """Opens a transaction in which every statement sees the database as it was at one moment."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection, connection.begin():
        yield connection


def array_of(numbers: Iterable[float]) -> str:
    """The numbers as a PostgreSQL array literal. For thousands, that is several times quicker than passing a list."""
    return "{" + ",".join(map(repr, numbers)) + "}"


def run(connection: Connection, query: str, /, **parameters: Any) -> CursorResult[Any]:
    """Runs the statement of `queries/` that `query` names as `file.name`, with these `:named` parameters."""
    file, name = query.split(".")
    return connection.execute(_statements(file)[name], parameters)


def pairs(connection: Connection, query: str, /, **parameters: Any) -> dict[Any, Any]:
    """Runs a statement as `run` does, and gives its second column by its first."""
    return dict(map(tuple, run(connection, query, **parameters)))


def run_script(connection: Connection, path: Path) -> None:
    """Runs a whole SQL file, which takes no parameters, in the connection's transaction."""
    driver(connection).execute(path.read_bytes())


@cache
def _statements(file: str) -> dict[str, TextClause]:
    """The statements of one file of `queries/`, by name."""
    _, *parts = re.split(r"^-- name: (\w+)\n", (_QUERIES / f"{file}.sql").read_text("utf-8"), flags=re.MULTILINE)
    return {name: text(body) for name, body in zip(parts[::2], parts[1::2], strict=True)}
