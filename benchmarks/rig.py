"""What the benchmarks run on: a real `emfwatch up` on a fresh data folder."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from sqlalchemy import Engine, text

from daemon.paths import DataPaths
from daemon.waiting import wait_until_assessed
from registry_schema.database import engine_for

COMMAND = [sys.executable, "-m", "daemon"]


@dataclass
class Rig:
    """A running emfwatch. `process` is the parent of all of its parts, and `address` is the console's URL."""

    engine: Engine
    environment: dict[str, str]
    process: psutil.Process
    address: str

    def command(self, *arguments: object, check: bool = True) -> "subprocess.CompletedProcess[str]":
        """Runs an `emfwatch` command on it, and captures the output."""
        line = [*COMMAND, *map(str, arguments)]
        return subprocess.run(
            line,
            env=self.environment,
            cwd=self.environment["EMFWATCH_DATA_DIR"],
            check=check,
            capture_output=True,
            text=True,
        )

    def value(self, statement: str, **parameters: object) -> Any:
        """Runs a statement in a transaction of its own, and gives its first value."""
        with self.engine.begin() as connection:
            return connection.scalar(text(statement), parameters)

    def seconds_until_assessed(self, started: float) -> float:
        """Waits until all is assessed, and gives the seconds since `started`, a reading of `time.perf_counter`."""
        wait_until_assessed(self.engine, None)
        if parked := self.value("SELECT min(error) FROM job WHERE parked"):
            raise SystemExit(f"a job failed: {parked}")
        return time.perf_counter() - started

    def peak_memory(self) -> str:
        """A line with the highest resident size that any process of each part has had."""
        peaks: dict[str, float] = defaultdict(float)
        for process in (self.process, *self.process.children(recursive=True)):
            with suppress(OSError, IndexError, psutil.Error):
                part = "worker" if "worker" in process.cmdline()[4:5] else process.name()
                kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]
                peaks[part] = max(peaks[part], int(kilobytes) / 1024)
        return "largest processes: " + ", ".join(
            f"{part} {megabytes:.0f} MB" for part, megabytes in sorted(peaks.items())
        )

    def verify(self, *options: object) -> str:
        """Runs `emfwatch verify`, and gives a line with its time. Any difference ends the benchmark."""
        started, done = time.perf_counter(), self.command("verify", *options, check=False)
        if done.returncode:
            raise SystemExit(f"verify failed:\n{done.stdout}{done.stderr}")
        return f"no differences, in {time.perf_counter() - started:.0f} s"


def environment_for(folder: Path) -> dict[str, str]:
    """This process's environment, with the data folder as emfwatch's only setting."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("EMFWATCH_")}
    return others | {"EMFWATCH_DATA_DIR": str(folder)}


@contextmanager
def running(rules: str, workers: int = 2) -> Iterator[Rig]:
    """Runs emfwatch under this rule set, on a temporary data folder, until the block ends."""
    with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder, Path(folder, "log").open("w") as log:
        environment = environment_for(Path(folder))
        line = [*COMMAND, "up", "--port=0", f"--rules={rules}", f"--workers={workers}"]
        with subprocess.Popen(line, env=environment, stdout=subprocess.PIPE, stderr=log) as up:
            engine = engine_for(DataPaths(Path(folder)).database_url)
            try:
                if not up.stdout or not (address := re.search(r"http://[\d.:]+\d", up.stdout.readline().decode())):
                    raise SystemExit(Path(log.name).read_text())
                # Routing the choice of rules shows that the workers have started.
                wait_until_assessed(engine, 300)
                yield Rig(engine, environment, psutil.Process(up.pid), address[0])
            finally:
                engine.dispose()
                up.terminate()
