"""Servers, daemons and a worker of the test's own, and the faults that it does to them."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass, field

import psutil
import redis

from daemon.paths import DataPaths
from daemon.processes import Child
from registry_schema.database import connect
from tests.faults import villages
from tests.support.processes import Shell, are_gone, eventually, free_port, get
from tests.support.registry import Registry

# The backgrounds that crasher/sitecustomize.py looks for.
_CRASHES_ROUTING, _CRASHES_JOBS = 0.0123, 0.0321


@dataclass
class Rig:
    paths: DataPaths
    postgres: Child
    valkey: Child
    registry: Registry
    shell: Shell
    rng: random.Random
    port: int = 0
    daemon: subprocess.Popen | None = None
    worker: subprocess.Popen | None = None
    second_daemon: subprocess.Popen | None = None
    crashing: list = field(default_factory=list)

    def start_daemon(self):
        self.port = free_port()
        self.daemon = self.shell.start("daemon", "--port", self.port)
        eventually(lambda: get(self.port, "/healthz")[0])

    def start_worker(self):
        self.worker = self.shell.start("worker", "--workers", 2)
        eventually(lambda: "worker starting" in self.worker.log.read_text(), 240)

    def pause(self, most_s):
        time.sleep(self.rng.uniform(0, most_s))

    def catch_at_work(self):
        """Makes changes until a worker has claimed a job, so that the fault that follows hits work in progress."""
        leases = "SELECT lease FROM job WHERE lease IS NOT NULL"
        with connect(self.paths.database_url, autocommit=True) as connection:
            before, deadline = set(connection.execute(leases)), time.monotonic() + 90
            while time.monotonic() < deadline:
                villages.change(connection, self.rng, self.rng.randrange(villages.VILLAGES))
                for _ in range(200):
                    if set(connection.execute(leases)) - before:
                        return
                    time.sleep(0.005)
        raise AssertionError("no worker takes up work")

    def wait_for_postgres(self):
        def answers():
            # After a crash it will not start until the last of its old processes has gone.
            if not self.postgres.is_running:
                self.postgres.start()
            with suppress(Exception):
                return self.registry.value("SELECT true")

        eventually(answers)


def kill_worker_processes(rig):
    processes = psutil.Process(rig.worker.pid).children()
    rig.catch_at_work()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def kill_whole_worker(rig):
    rig.catch_at_work()
    family = psutil.Process(rig.worker.pid).children(recursive=True)
    rig.worker.kill()
    rig.worker.wait()
    eventually(lambda: are_gone(family))
    rig.start_worker()


def kill_daemon(rig):
    for daemon in filter(None, (rig.daemon, rig.second_daemon)):
        daemon.kill()
        daemon.wait()
    rig.second_daemon = None
    rig.start_daemon()


def run_two_daemons(rig):
    """Starts another daemon. Both run on through the faults that follow, until the daemons are killed."""
    if rig.second_daemon:
        rig.second_daemon.kill()
        rig.second_daemon.wait()
    rig.second_daemon = rig.daemon
    rig.start_daemon()


def flush_redis(rig):
    rig.catch_at_work()
    with redis.Redis(unix_socket_path=str(rig.paths.broker_socket)) as client:
        for _ in range(20):
            client.flushall()
            rig.pause(0.05)


def restart_redis(rig):
    rig.catch_at_work()
    rig.valkey.process.kill()
    rig.pause(3)
    rig.valkey.start()
    eventually(lambda: redis_answers(rig))


def redis_answers(rig):
    with suppress(redis.RedisError), redis.Redis(unix_socket_path=str(rig.paths.broker_socket)) as client:
        return client.ping()


def freeze_redis(rig):
    """Suspends Redis, for less than the clients' time-out of 5 s or for more."""
    rig.valkey.process.send_signal(signal.SIGSTOP)
    try:
        time.sleep(rig.rng.choice([1, 6, 6, 12]))
    finally:
        rig.valkey.process.send_signal(signal.SIGCONT)


def restart_postgres(rig):
    rig.catch_at_work()
    rig.postgres.stop()
    rig.pause(2)
    rig.wait_for_postgres()


def crash_postgres(rig):
    rig.catch_at_work()
    # An immediate shutdown: no checkpoint, so the next start replays the log.
    os.kill(rig.postgres.process.pid, signal.SIGQUIT)
    rig.postgres.process.wait()
    rig.wait_for_postgres()


def cut_connections(rig):
    rig.catch_at_work()
    with connect(rig.paths.url_of("postgres", "postgres"), autocommit=True) as connection:
        for _ in range(rig.rng.randint(1, 6)):
            connection.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'emfwatch'")
            rig.pause(0.3)


def commit_out_of_order(rig):
    """Commits a new site's events only after later ones have been routed."""
    village = rig.rng.randrange(villages.VILLAGES)
    with connect(rig.paths.database_url) as held:
        villages.add_site(held, f"{village}-{rig.rng.getrandbits(40):x}", village, rig.rng.uniform(-12, 12))
        [latest] = held.execute("SELECT max(id) FROM change_event").fetchone()
        overtaken = "SELECT EXISTS (SELECT FROM change_event WHERE id > :id AND handled_at IS NOT NULL)"
        eventually(lambda: rig.registry.value(overtaken, id=latest))
        rig.pause(1)


def add_site_that_crashes_routing(rig):
    _add_crashing_site(rig, _CRASHES_ROUTING)


def add_site_that_crashes_jobs(rig):
    _add_crashing_site(rig, _CRASHES_JOBS)


def _add_crashing_site(rig, mark):
    code = f"CRASH-{len(rig.crashing)}"
    with connect(rig.paths.database_url) as connection:
        # Half of the villages get none, so that some sites can still be compliant.
        village = rig.rng.randrange(villages.VILLAGES // 2)
        villages.add_site(connection, code, village, rig.rng.uniform(20, 40), background=mark)
    rig.crashing.append(code)


FAULTS = (
    kill_worker_processes,
    kill_whole_worker,
    kill_daemon,
    run_two_daemons,
    flush_redis,
    restart_redis,
    freeze_redis,
    restart_postgres,
    crash_postgres,
    cut_connections,
    commit_out_of_order,
    add_site_that_crashes_routing,
    add_site_that_crashes_jobs,
)
