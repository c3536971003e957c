"""Child processes that can be started again when they die, and that never outlive their parent."""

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
    """A program that this process runs, in a process group of its own. Its output goes to `log`, or else to ours."""

    name: str
    command: Sequence[str]
    log: Path | None = None
    environment: Mapping[str, str] | None = None
    stop_signal: signal.Signals = signal.SIGTERM
    # Where the child's id is noted, so that the next start can end a child that has outlived its parent.
    pid_file: Path | None = None
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)

    @property
    def is_running(self) -> bool:
        """Whether the process has been started and has not ended."""
        return self.process is not None and self.process.poll() is None

    def start(self) -> None:
        """Starts the program, after ending whatever is left of an earlier run.

        Call it from the main thread: on Linux the child is signalled when the thread that started it ends.
        """
        self._kill_group()
        self.end_orphan()
        parent_pid = os.getpid()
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
                preexec_fn=partial(self._die_with, parent_pid) if sys.platform == "linux" else None,
            )
        finally:
            os.close(output)
        if self.pid_file:
            self.pid_file.write_text(f"{self.process.pid} {psutil.Process(self.process.pid).create_time()}")

    def end_orphan(self) -> None:
        """Ends the process in `pid_file`, if it has outlived a parent that was killed.

        Only Linux signals a child when its parent is killed, and even there the child takes a moment to stop.
        """
        if self.pid_file is None:
            return
        with suppress(OSError, ValueError, psutil.Error):
            pid, created_at = self.pid_file.read_text().split()
            orphan = psutil.Process(int(pid))
            # A process id may be used again, but not with the same creation time.
            if orphan.create_time() == float(created_at):
                orphan.send_signal(self._orphan_signal)
                deadline = time.monotonic() + _GRACE_S
                while orphan.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                    time.sleep(0.05)
                os.killpg(orphan.pid, signal.SIGKILL)

    def wait_until(self, is_ready: Callable[[], bool], seconds: float = 120, starts: int = 1) -> None:
        """Waits for `is_ready`, and refuses with the end of the log if the program dies or the time runs out.

        With more `starts`, a program that dies is started again. That is for a server that will not run until the last
        processes of a killed one have gone.
        """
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
        """Sends the stop signal, allows a while for a clean exit, and then kills the whole process group."""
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
        """The signal for when the parent is gone. A worker in a long job could put off SIGTERM for ever."""
        return signal.SIGKILL if self.stop_signal == signal.SIGTERM else self.stop_signal

    def _die_with(self, parent_pid: int) -> None:
        """Runs in the child: has Linux signal it when its parent ends, and exits if that has happened already."""
        _LIBC.prctl(_PR_SET_PDEATHSIG, int(self._orphan_signal))
        if os.getppid() != parent_pid:
            os._exit(1)
