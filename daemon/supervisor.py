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
    """Runs until it is signalled. `show` is run beside the servers once they are ready."""
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:
            signal.signal(number, _interrupt)
    try:
        with ExitStack() as stack:
            if _has_embedded(config):
                stack.enter_context(embedded.claimed(config.paths))
                # A daemon that outlived a killed `up` would still hold the port.
                for name in ("daemon", "worker"):
                    _part(config, name).end_orphan()
            listener = stack.enter_context(server.listen(host, port))
            children = []
            if not config.database_url:
                children.append(stack.enter_context(embedded.postgres(config.paths)))
            if not config.broker_url:
                children.append(stack.enter_context(embedded.valkey(config.paths)))
            engine = engine_for(config.database)
            stack.callback(engine.dispose)
            name = _prepare(engine, config, rules)
            address, port = server.address_of(listener), listener.getsockname()[1]
            listener.close()
            daemon = _part(config, "daemon", f"--host={host}", f"--port={port}")
            for child in (_part(config, "worker", f"--workers={workers}"), daemon):
                stack.callback(child.stop)
                child.start()
                children.append(child)
            daemon.wait_until(lambda: _answers(address))
            print(f"emfwatch is running at {address} under rule set {name}. Ctrl-C stops it.", flush=True)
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


def _prepare(engine: Engine, config: Config, rules: RuleSet | None) -> str:
    migrate(engine, config.time_zone)
    with engine.begin() as connection:
        if rules:
            loading.set_actor(connection, config.author)
            settings.use_rules(connection, rules)
        return settings.rules_in_force(connection).name


def _part(config: Config, *arguments: str) -> Child:
    # The URLs go in the environment, since any user can read a command line.
    urls = {"EMFWATCH_DATABASE_URL": config.database, "EMFWATCH_BROKER_URL": config.broker}
    command = [sys.executable, "-P", "-m", "daemon", *arguments]
    record = config.paths.record_of(arguments[0]) if _has_embedded(config) else None
    return Child(arguments[0], command, environment=os.environ | urls, record=record)


def _has_embedded(config: Config) -> bool:
    return not (config.database_url and config.broker_url)


def _answers(address: str) -> bool:
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}/readyz", timeout=10):
            return True
    except urllib.error.HTTPError:
        # Not ready, but it is there to say so: a long backlog must not keep the address from being printed.
        time.sleep(0.5)
        return True
    except OSError:
        return False


def _keep_running(children: list[Child]) -> None:
    while True:
        time.sleep(1)
        for child in children:
            if not child.is_running:
                log.error("part died; starting it again", part=child.name)
                child.start()
