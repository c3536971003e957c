"""Runs code that may crash or hang in a forked child, so that the worker lives to say what it was."""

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

_MEANWHILE_S = 10


@dataclass(frozen=True)
class Crash:
    reason: str


def each(
    function: Callable[[T], R], items: Sequence[T], limit_s: int, meanwhile: Callable[[], object] = lambda: None
) -> list[R | Crash]:
    """The result for each item. `meanwhile` is called at least every ten seconds."""
    results: list[R | Crash] = []
    doubted = None
    while len(results) < len(items):
        for outcome in _forked(function, items[len(results) :], limit_s, meanwhile):
            if isinstance(outcome, Crash) and doubted != len(results):
                # Once may be somebody's kill -9, so it is tried again in a new child.
                doubted = len(results)
            else:
                results.append(outcome)
    return results


def _forked(
    function: Callable[[T], R], items: Sequence[T], limit_s: int, meanwhile: Callable[[], object]
) -> Iterator[R | Crash]:
    """Ends with the first crash."""
    reader, writer = Pipe(duplex=False)
    if (child := os.fork()) == 0:
        _serve(function, items, limit_s, writer)
    writer.close()
    try:
        for _ in items:
            meanwhile()
            while not reader.poll(_MEANWHILE_S):
                meanwhile()
            yield (outcome := reader.recv())
            if isinstance(outcome, Crash):
                break
        return
    except (EOFError, OSError):
        pass
    finally:
        reader.close()
        os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == -signal.SIGALRM:
        yield Crash(f"it ran for more than {limit_s} s")
    else:
        yield Crash("its process died " + (f"of {signal.Signals(-status).name}" if status < 0 else f"with {status}"))


def _serve(function: Callable[[T], R], items: Sequence[T], limit_s: int, writer: "Connection[Any, Any]") -> NoReturn:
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
