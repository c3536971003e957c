"""Ends a process whose work hangs, even inside a library that never returns. Celery starts another."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

# The longest that a routing, a batch of jobs or a task may go without progress.
LONGEST_S = 1800


@contextmanager
def time_limit(seconds: int = LONGEST_S) -> Iterator[None]:
    """Kills this process if the block runs for longer than `seconds`."""
    # With no handler, the signal ends the process.
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)


def note_progress() -> None:
    """Starts the time limit afresh at `LONGEST_S`, if one is running. Long work calls this after each part."""
    if signal.alarm(0):
        signal.alarm(LONGEST_S)
