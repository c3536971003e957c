"""Leases, under which a worker claims jobs, tasks and messages.

A lease is short and is renewed while its holder lives, so another worker soon takes up the work of one that has died.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

import structlog
from sqlalchemy.exc import DBAPIError

log = structlog.get_logger()

LEASE = timedelta(seconds=15)


@contextmanager
def renewed(renew: Callable[[], None]) -> Iterator[None]:
    """Calls `renew` on a thread of its own, four times in each lease's length, until the block ends."""
    done = threading.Event()

    def keep_renewing() -> None:
        while not done.wait(LEASE.total_seconds() / 4):
            try:
                renew()
            except DBAPIError as error:
                log.warning("lease not renewed", error=str(error.orig))

    threading.Thread(target=keep_renewing, daemon=True).start()
    try:
        yield
    finally:
        done.set()
