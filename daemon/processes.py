"""Child processes that are restarted when they die and never outlive their parent."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import psutil

from exposure.model.errors import Refused

_PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None)
_GRACE_S = 20


@dataclass
class Child:
    name: str
    command: Sequence[str]
    log: Path | None = None
    environment: Mapping[str, str] | None = None
    stop_signal: signal.Signals = signal.SIGTERM
    # Where its id is noted, so that the next start can end it if this parent is killed and it lives on.
    record: Path | None = None
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)

    @property
    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self) -> None:
        """Call it from the main thread: on Linux the child is signalled when the thread that started it ends."""
        self._kill_group()
        self.end_orphan()
        parent = os.getpid()
        output = os.open(self.log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600) if self.log else os.dup(2)
        try:
            self.process = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd="/",
                env=self.environment,
                # Ctrl-C reaches the parent alone, which then stops its children in order.
                start_new_session=True,
                preexec_fn=partial(self._die_with, parent) if sys.platform == "linux" else None,
            )
        finally:
            os.close(output)
        if self.record:
            self.record.write_text(f"{self.process.pid} {psutil.Process(self.process.pid).create_time()}")

    def end_orphan(self) -> None:
        """Only Linux signals a child when its parent is killed, and even there it takes a moment to stop."""
        if self.record is None:
            return
        with suppress(OSError, ValueError, psutil.Error):
            pid, born = self.record.read_text().split()
            orphan = psutil.Process(int(pid))
            # An id is used again, but not with the same time of birth.
            if orphan.create_time() == float(born):
                orphan.send_signal(self._orphan_signal)
                deadline = time.monotonic() + _GRACE_S
                while orphan.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                    time.sleep(0.05)
                os.killpg(orphan.pid, signal.SIGKILL)

    def wait_until(self, is_ready: Callable[[], bool], seconds: float = 120, starts: int = 1) -> None:
        """More `starts` are for a server that refuses to run until the last processes of a killed one have gone."""
        deadline = time.monotonic() + seconds
        while not is_ready():
            if not self.is_running and (starts := starts - 1) > 0:
                time.sleep(1)
                self.start()
            if not self.is_running or time.monotonic() > deadline:
                tail = "".join(self.log.read_text(errors="replace").splitlines(True)[-5:]) if self.log else ""
                raise Refused(f"{self.name} did not start" + (f"; {self.log} ends:\n{tail}" if tail else ""))
            time.sleep(0.05)

    def stop(self) -> None:
        if self.process is not None and self.is_running:
            self.process.send_signal(self.stop_signal)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_GRACE_S)
        self._kill_group()

    def _kill_group(self) -> None:
        if self.process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None

    @property
    def _orphan_signal(self) -> signal.Signals:
        """With nobody left to insist, a polite signal could be put off for ever, as by a worker in a long job."""
        return signal.SIGKILL if self.stop_signal == signal.SIGTERM else self.stop_signal

    def _die_with(self, parent: int) -> None:
        _LIBC.prctl(_PR_SET_PDEATHSIG, int(self._orphan_signal))
        if os.getppid() != parent:
            os._exit(1)
