"""`emfwatch up`: starts every part, keeps each running, and stops them all in order."""

import os
import signal
import sys
import threading
import time
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack
from types import FrameType

import structlog
from sqlalchemy import Engine

from daemon import embedded, server
from daemon.config import Config
from daemon.processes import Child
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.database import engine_for
from registry_schema.importing import loading
from registry_schema.migrate import migrate

log = structlog.get_logger()
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def up(
    config: Config, host: str, port: int, workers: int, rules: RuleSet | None, show: Callable[[Engine], None] | None
) -> None:
    """Runs the daemon, a worker and any embedded server that is needed, until this process is signalled.

    The registry is migrated first, and put under `rules` if those are given. `show` is run on a thread of its own once
    all is ready, as for the demo.
    """
    for number in _STOP_SIGNALS:
        # Under nohup, SIGHUP stays ignored.
        if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:
            signal.signal(number, _interrupt)
    try:
        with ExitStack() as stack:
            if _has_embedded(config):
                stack.enter_context(embedded.claimed(config.paths))
                # A daemon that outlived a killed `up` would still hold the port.
                for name in ("daemon", "worker"):
                    _part(config, name).end_orphan()
            # The port is held while the servers start, so that a busy one is refused at once. The daemon then takes it.
            listener = stack.enter_context(server.listen(host, port))
            children = []
            if not config.database_url:
                children.append(stack.enter_context(embedded.postgres(config.paths)))
            if not config.broker_url:
                children.append(stack.enter_context(embedded.valkey(config.paths)))
            engine = engine_for(config.database)
            stack.callback(engine.dispose)
            rules_name = _prepare_registry(engine, config, rules)
            address, port = server.address_of(listener), listener.getsockname()[1]
            listener.close()
            daemon = _part(config, "daemon", f"--host={host}", f"--port={port}")
            for child in (_part(config, "worker", f"--workers={workers}"), daemon):
                stack.callback(child.stop)
                child.start()
                children.append(child)
            daemon.wait_until(lambda: _daemon_answers(address))
            print(f"emfwatch is running at {address} under rule set {rules_name}. Ctrl-C stops it.", flush=True)
            if show:
                threading.Thread(target=show, args=[engine], daemon=True).start()
            _keep_running(children)
    except KeyboardInterrupt:
        log.info("stopped")


def _interrupt(_number: int, _frame: FrameType | None) -> None:
    # A second signal must not cut the shutdown short.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _prepare_registry(engine: Engine, config: Config, rules: RuleSet | None) -> str:
    """Migrates the registry and applies `rules`, if any. Gives the name of the rule set in force."""
    migrate(engine, config.time_zone)
    with engine.begin() as connection:
        if rules:
            loading.set_actor(connection, config.author)
            settings.use_rules(connection, rules)
        return settings.rules_in_force(connection).name


def _part(config: Config, *arguments: str) -> Child:
    """The child process that runs `emfwatch` with these arguments, not yet started."""
    # The URLs go in the environment, since any user can read a command line.
    urls = {"EMFWATCH_DATABASE_URL": config.database, "EMFWATCH_BROKER_URL": config.broker}
    command = [sys.executable, "-P", "-m", "daemon", *arguments]
    pid_file = config.paths.pid_file_of(arguments[0]) if _has_embedded(config) else None
    return Child(arguments[0], command, environment=os.environ | urls, pid_file=pid_file)


def _has_embedded(config: Config) -> bool:
    """Whether either server is embedded, so that the data folder is in use."""
    return not (config.database_url and config.broker_url)


def _daemon_answers(address: str) -> bool:
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}/readyz", timeout=10):
            return True
    except urllib.error.HTTPError:
        # The daemon is up, though not ready. A long backlog must not keep the address from being printed.
        time.sleep(0.5)
        return True
    except OSError:
        return False


def _keep_running(children: list[Child]) -> None:
    """Starts again any child that dies, for ever."""
    while True:
        time.sleep(1)
        for child in children:
            if not child.is_running:
                log.error("part died; starting it again", part=child.name)
                child.start()
