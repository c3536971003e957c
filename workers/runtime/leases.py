"""A lease is short and is renewed while its holder lives, so a dead worker's work is soon taken up."""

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
    done = threading.Event()

    def keep() -> None:
        while not done.wait(LEASE.total_seconds() / 4):
            try:
                renew()
            except DBAPIError as error:
                log.warning("lease not renewed", error=str(error.orig))

    threading.Thread(target=keep, daemon=True).start()
    try:
        yield
    finally:
        done.set()
