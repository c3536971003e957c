"""Connections, and the named statements in `queries/`."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import Connection, CursorResult, Engine, TextClause, create_engine, text
from sqlalchemy.exc import OperationalError

from exposure.model.serialisation import json_default

CHANNEL = "emfwatch"
Driver = psycopg.Connection[Any]
to_json = partial(json.dumps, default=json_default, allow_nan=False)

_QUERIES = Path(__file__).with_name("queries")


def libpq_url(url: str) -> str:
    """Without the driver's name that SQLAlchemy's URLs carry."""
    return re.sub(r"^postgresql\+\w+:", "postgresql:", url)


def connect(url: str, autocommit: bool = False, idle_limit_s: int = 0) -> Driver:
    """libpq reads the URL, so whatever psql accepts works here too."""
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
    # Compiling a plan takes longer than any of these queries runs, and tables here grow too fast for a kept plan.
    connection.execute("SET jit = off; SET plan_cache_mode = force_custom_plan")
    # By default the server would keep the locks of a vanished machine for two hours.
    connection.execute("SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3")
    if idle_limit_s:
        connection.execute("SELECT set_config('idle_in_transaction_session_timeout', %s, false)", [f"{idle_limit_s}s"])
    connection.autocommit = autocommit
    return connection


def engine_for(url: str, idle_limit_s: int = 0) -> Engine:
    return create_engine(
        "postgresql+psycopg://",
        creator=lambda: connect(url, idle_limit_s=idle_limit_s),
        pool_pre_ping=True,
        json_serializer=to_json,
        # An error would otherwise quote them, signing secrets included.
        hide_parameters=True,
    )


def is_transient(error: Exception) -> bool:
    """A lost connection, a shutdown, a deadlock or a full disk. The same class also has faults of the statement."""
    if not isinstance(error, OperationalError):
        return False
    return (getattr(error.orig, "sqlstate", None) or "08").startswith(("08", "40", "53", "57P"))


def driver(connection: Connection) -> Driver:
    result = connection.connection.driver_connection
    assert isinstance(result, psycopg.Connection)
    return result


@contextmanager
def repeatable_read(engine: Engine) -> Iterator[Connection]:
    """A transaction in which every statement sees the same moment."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection, connection.begin():
        yield connection


def array_of(numbers: Iterable[float]) -> str:
    """As a literal, which for thousands is several times quicker than the driver's own conversion."""
    return "{" + ",".join(map(repr, numbers)) + "}"


def run(connection: Connection, query: str, /, **parameters: Any) -> CursorResult[Any]:
    """Runs a statement named as `file.name`."""
    file, name = query.split(".")
    return connection.execute(_statements(file)[name], parameters)


def run_script(connection: Connection, path: Path) -> None:
    driver(connection).execute(path.read_bytes())


@cache
def _statements(file: str) -> dict[str, TextClause]:
    _, *parts = re.split(r"^-- name: (\w+)\n", (_QUERIES / f"{file}.sql").read_text("utf-8"), flags=re.MULTILINE)
    return {name: text(body) for name, body in zip(parts[::2], parts[1::2], strict=True)}
