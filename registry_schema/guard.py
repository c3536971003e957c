"""Marks an operator's data for the database's guard (`routines/12_guard.sql`), and passes on that guard's refusals."""

from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

from exposure.model.errors import Refused

# The columns of `site` that the guard reserves, besides the site's operator.
RESERVED_COLUMNS = ("last_measured_on", "planned_height_m", "background", "open_country")


class Reserved(Refused):
    """Somebody else tried to set what only a regulator may."""


def mark_operator(connection: Connection, operator: str | None) -> None:
    """Says that the rest of this transaction carries that operator's data; with None, that it carries no operator's."""
    connection.execute(select(func.set_config("emfwatch.operator", operator or "", True)))


@contextmanager
def operator_data(connection: Connection, operator: str | None) -> Iterator[None]:
    """A block that writes that operator's data, and raises `Reserved` if the guard refuses it.

    With None, any mark that the transaction has stays. A block that ends well leaves the mark as it found it.
    """
    former = connection.scalar(select(func.marked_operator()))
    mark_operator(connection, former or operator)
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        if isinstance(cause, psycopg.Error) and cause.diag.constraint_name == "reserved_to_regulator":
            raise Reserved(cause.diag.message_primary) from None
        raise
    mark_operator(connection, former)


@contextmanager
def regulator_data(connection: Connection) -> Iterator[None]:
    """A block that writes the regulator's own values, within a transaction that is marked as an operator's."""
    former = connection.scalar(select(func.marked_operator()))
    mark_operator(connection, None)
    yield
    mark_operator(connection, former)
