"""Runs code that may crash or hang in a forked child, so that the worker lives on and learns what happened."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn, TypeVar

from celery.platforms import set_pdeathsig

from workers.runtime.time_limits import time_limit

T = TypeVar("T")
R = TypeVar("R")

_HEARTBEAT_S = 10


@dataclass(frozen=True)
class Crash:
    """Why a call gave no result: it raised an error, ran out of time, or its process died."""

    reason: str


def map_isolated(
    function: Callable[[T], R], items: Sequence[T], limit_s: int, heartbeat: Callable[[], object] = lambda: None
) -> list[R | Crash]:
    """Calls the function on each item in a child process, and gives each result, or a `Crash` in its place.

    Each call may take `limit_s`, and an item has crashed only if it fails twice. Results must be picklable. While it
    waits, the parent calls `heartbeat` at least every ten seconds.
    """
    results: list[R | Crash] = []
    retried_position = None
    while len(results) < len(items):
        for outcome in _map_in_child(function, items[len(results) :], limit_s, heartbeat):
            if isinstance(outcome, Crash) and retried_position != len(results):
                # One death may be somebody's kill -9, so the item is tried again in a new child.
                retried_position = len(results)
            else:
                results.append(outcome)
    return results


def _map_in_child(
    function: Callable[[T], R], items: Sequence[T], limit_s: int, heartbeat: Callable[[], object]
) -> Iterator[R | Crash]:
    """The results of the items from one child, up to and including the first crash."""
    reader, writer = Pipe(duplex=False)
    if (child_pid := os.fork()) == 0:
        _run_child(function, items, limit_s, writer)
    writer.close()
    try:
        for _ in items:
            heartbeat()
            while not reader.poll(_HEARTBEAT_S):
                heartbeat()
            yield (outcome := reader.recv())
            if isinstance(outcome, Crash):
                break
        return
    except (EOFError, OSError):
        pass
    finally:
        reader.close()
        os.kill(child_pid, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child_pid, 0)[1])
    if status == -signal.SIGALRM:
        yield Crash(f"it ran for more than {limit_s} s")
    else:
        yield Crash("its process died " + (f"of {signal.Signals(-status).name}" if status < 0 else f"with {status}"))


def _run_child(
    function: Callable[[T], R], items: Sequence[T], limit_s: int, writer: "Connection[Any, Any]"
) -> NoReturn:
    """The whole life of the child: sends each item's result to the parent, and exits."""
    try:
        set_pdeathsig("SIGKILL")
        for item in items:
            with time_limit(limit_s):
                writer.send(function(item))
    except Exception as error:
        writer.send(Crash(repr(error)[:500]))
    finally:
        # The parent's connections and exit handlers are not the child's to close or run.
        os._exit(0)
