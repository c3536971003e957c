"""A real `emfwatch up` on a fresh data folder."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
from sqlalchemy import Engine

from daemon.places import Places
from daemon.waiting import settle
from registry_schema.database import engine_for

_COMMAND = [sys.executable, "-m", "daemon"]


@dataclass
class Rig:
    engine: Engine
    environment: dict[str, str]
    process: psutil.Process

    def command(self, *arguments: object, check: bool = True) -> "subprocess.CompletedProcess[str]":
        line = [*_COMMAND, *map(str, arguments)]
        return subprocess.run(line, env=self.environment, check=check, capture_output=True, text=True)

    def peak_mb(self, part: str) -> float:
        """The highest resident size that any process of that part has had."""
        processes = [child for child in self.process.children(recursive=True) if part in child.cmdline()[4:5]]
        statuses = (Path(f"/proc/{child.pid}/status").read_text() for child in processes)
        return max(int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) for status in statuses) / 1024

    def verified(self, *options: object) -> str:
        started, done = time.perf_counter(), self.command("verify", *options, check=False)
        if done.returncode:
            raise SystemExit(f"verify failed:\n{done.stdout}{done.stderr}")
        return f"no differences, in {time.perf_counter() - started:.0f} s"


@contextmanager
def running(rules: str, workers: int = 2) -> Iterator[Rig]:
    with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder, Path(folder, "log").open("w") as log:
        environment = {k: v for k, v in os.environ.items() if not k.startswith("EMFWATCH_")} | {
            "EMFWATCH_DATA_DIR": folder
        }
        line = [*_COMMAND, "up", "--port=0", f"--rules={rules}", f"--workers={workers}"]
        with subprocess.Popen(line, env=environment, stdout=subprocess.PIPE, stderr=log) as up:
            engine = engine_for(Places(Path(folder)).database_url)
            try:
                if not up.stdout or not up.stdout.readline():
                    raise SystemExit(Path(log.name).read_text())
                # Routing the choice of rules shows that the workers have started.
                settle(engine, 300)
                yield Rig(engine, environment, psutil.Process(up.pid))
            finally:
                engine.dispose()
                up.terminate()
