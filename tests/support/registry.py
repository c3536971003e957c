"""A real registry for one test, and the product's own processes on it."""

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
from sqlalchemy import Engine, text

from registry_schema.database import repeatable_read, run
from registry_schema.importing import loading
from workers.pipeline import jobs
from workers.pipeline.verification import differences

EMFWATCH = str(Path(sys.executable).with_name("emfwatch"))


def clean_environment(**variables):
    return {name: value for name, value in os.environ.items() if not name.startswith("EMFWATCH_")} | variables


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(condition, seconds=90):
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
    """The status and the body; 0 if nothing answers."""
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
        line = [self.command, *map(str, arguments)]
        done = subprocess.run(line, env=self.environment, cwd=self.folder, capture_output=True, text=True, timeout=600)
        assert done.returncode == status, done.stderr + done.stdout
        return done

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--format", "json").stdout)

    def start(self, *arguments):
        log = self.folder / f"{arguments[0]}-{len(self.started)}.log"
        with log.open("w") as output:
            line = [self.command, *map(str, arguments)]
            process = subprocess.Popen(line, env=self.environment, cwd=self.folder, stdout=output, stderr=output)
        process.log = log
        self.started.append(process)
        return process

    def up(self, *arguments, port=None):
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


@dataclass
class Registry:
    url: str
    engine: Engine

    def sql(self, statement, **parameters):
        with self.engine.begin() as connection:
            result = connection.execute(text(statement), parameters)
            return result.all() if result.returns_rows else result.rowcount

    def value(self, statement, **parameters):
        [(value,)] = self.sql(statement, **parameters)
        return value

    def add(self, sites=(), buildings=(), patterns=(), baseline=True):
        with self.engine.begin() as connection:
            loading.set_actor(connection, "tester", baseline=baseline)
            loading.load_patterns(connection, patterns)
            loading.load_sites(connection, sites)
            loading.load_buildings(connection, buildings)

    def settle(self):
        """Does here what a worker does when it is woken."""
        jobs.work(self.engine, 600)
        assert self.sql("SELECT kind, key, error FROM job") == []

    def change(self, statement, **parameters):
        self.sql(statement, **parameters)
        self.settle()

    def listing(self, name, **parameters):
        with self.engine.connect() as connection:
            return run(connection, f"listings.{name}", **{"day": None} | parameters).all()

    def statuses(self):
        return {row.site: row.reason or row.status for row in self.listing("sites")}

    def differences(self):
        with repeatable_read(self.engine) as connection:
            return list(differences(connection))

    def set_clock(self, moment):
        """The clock runs on from there."""
        shift = self.value("SELECT (CAST(:moment AS timestamptz) - clock_timestamp())::text", moment=moment)
        body = f"SELECT clock_timestamp() + interval '{shift}'".replace(":", r"\:")
        self.sql(f"CREATE OR REPLACE FUNCTION registry_now() RETURNS timestamptz LANGUAGE sql AS $${body}$$")
