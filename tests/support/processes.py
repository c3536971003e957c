"""Runs the installed `emfwatch` command, and watches its processes and its HTTP endpoints."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

EMFWATCH = str(Path(sys.executable).with_name("emfwatch"))


def clean_environment(**variables):
    """This process's environment without emfwatch's settings, and with these variables."""
    return {name: value for name, value in os.environ.items() if not name.startswith("EMFWATCH_")} | variables


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(condition, seconds=90):
    """Waits until the condition gives something true, and gives that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


def are_gone(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))


def get(port, path):
    """The status and the body of a GET on loopback. The status is 0 if nothing answers."""
    try:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{port}{path}", timeout=30) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


def metric(port, name, **labels):
    """The sum of the matching samples, or None if there are none."""
    samples = (s for family in text_string_to_metric_families(get(port, "/metrics")[1]) for s in family.samples)
    values = [s.value for s in samples if s.name == name and labels.items() <= s.labels.items()]
    return sum(values) if values else None


@dataclass
class Shell:
    """Runs the installed command. It ends every process that it started, and what those started."""

    environment: dict
    folder: Path
    command: str = EMFWATCH
    started: list = field(default_factory=list)

    def run(self, *arguments, status=0):
        """Runs a command to its end, and checks its exit status."""
        line = [self.command, *map(str, arguments)]
        done = subprocess.run(line, env=self.environment, cwd=self.folder, capture_output=True, text=True, timeout=600)
        assert done.returncode == status, done.stderr + done.stdout
        return done

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--format", "json").stdout)

    def start(self, *arguments):
        """Starts a command in the background. The process has its output file as `log`."""
        log = self.folder / f"{arguments[0]}-{len(self.started)}.log"
        with log.open("w") as output:
            line = [self.command, *map(str, arguments)]
            process = subprocess.Popen(line, env=self.environment, cwd=self.folder, stdout=output, stderr=output)
        process.log = log
        self.started.append(process)
        return process

    def up(self, *arguments, port=None):
        """Starts `emfwatch up`, and waits until it is running. The process has its `port`."""
        process = self.start("up", "--port", port := port or free_port(), *arguments)
        eventually(lambda: "is running at" in process.log.read_text() or process.poll() is not None)
        assert process.poll() is None, process.log.read_text()
        process.port = port
        return process

    def close(self):
        family = []
        for process in self.started:
            if process.poll() is None:
                family += psutil.Process(process.pid).children(recursive=True)
                process.send_signal(signal.SIGTERM)
        for process in self.started:
            with suppress(subprocess.TimeoutExpired):
                process.wait(40)
            process.kill()
            print(process.log.read_text()[-3000:])
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
