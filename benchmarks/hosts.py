"""Workers on other hosts: each in a network namespace of its own, with the two URLs and no folder in common."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks import country, latency
from benchmarks.rig import COMMAND, Rig, environment_for
from daemon import embedded
from daemon.paths import DataPaths
from daemon.processes import Child
from daemon.waiting import wait_until_assessed
from registry_schema.database import engine_for

_HOSTS, _SITES = (1, 2), 500
# A shell command that hides the servers' folder, and gives the worker an empty home.
_ISOLATE = 'mount -t tmpfs none "$0" && HOME="$0" exec "$@"'


def run() -> Iterator[str]:
    """Times a small country with two such workers, and checks that both have done some of the work."""
    if os.geteuid() or not all(map(shutil.which, ("ip", "socat"))):
        yield "skipped: it needs root, and ip and socat on the PATH"
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="emfwatch-")))
        paths, hub = DataPaths(folder), _namespace(stack, "servers")
        paths.create()
        stack.enter_context(embedded.postgres(paths))
        stack.enter_context(embedded.valkey(paths))
        rig = Rig(engine_for(paths.database_url), environment_for(folder), psutil.Process(), "")
        stack.callback(rig.engine.dispose)
        rig.command("migrate")
        rig.command("rules", "use", "ua-2021")
        _start(stack, [*COMMAND, "daemon", "--port=0"], folder / "daemon.log", rig.environment)
        # The embedded servers listen on no port.
        for port, socket in ((5432, paths.sockets / ".s.PGSQL.5432"), (6379, paths.broker_socket)):
            relay = ["socat", f"TCP-LISTEN:{port},fork,nodelay", f"UNIX-CONNECT:{socket}"]
            _start(stack, ["ip", "netns", "exec", hub, *relay], folder / "socat.log", rig.environment)
        logs = [_start_worker(stack, hub, host, folder) for host in _HOSTS]
        wait_until_assessed(rig.engine, 600)
        started = time.perf_counter()
        country.fill(rig, _SITES)
        yield f"{_SITES} sites: loading and first assessment {rig.seconds_until_assessed(started):.0f} s"
        yield str(latency.measure(rig, 20))
        done = [log.read_text().count("assessed") for log in logs]
        if not all(done):
            raise SystemExit("a worker did nothing:\n" + "\n".join(log.read_text() for log in logs))
        yield f"batches that moved a violation or an obligation, by host: {done}"
        yield f"verify: {rig.verify()}"


def _ip(line: str) -> None:
    subprocess.run(["ip", *line.split()], check=True)


def _namespace(stack: ExitStack, role: str) -> str:
    """Makes a network namespace that lasts as long as the stack, and gives its name."""
    name = f"emfwatch-{os.getpid()}-{role}"
    _ip(f"netns add {name}")
    stack.callback(_ip, f"netns delete {name}")
    return name


def _start(stack: ExitStack, command: list[str], log: Path, environment: dict[str, str]) -> None:
    child = Child(log.stem, command, log, environment)
    stack.callback(child.stop)
    child.start()


def _start_worker(stack: ExitStack, hub: str, host: int, folder: Path) -> Path:
    """Starts a worker in a namespace of its own, linked to the servers' namespace `hub`. Gives its log."""
    name, log = _namespace(stack, f"worker-{host}"), folder / f"worker-{host}.log"
    _ip(f"-n {hub} link add link{host} type veth peer name link{host} netns {name}")
    for namespace, end in ((hub, 1), (name, 2)):
        _ip(f"-n {namespace} address add 10.0.{host}.{end}/24 dev link{host}")
        _ip(f"-n {namespace} link set link{host} up")
    urls = {
        "EMFWATCH_DATABASE_URL": f"postgresql://emfwatch@10.0.{host}.1/emfwatch",
        "EMFWATCH_BROKER_URL": f"redis://10.0.{host}.1/0",
    }
    command = ["ip", "netns", "exec", name, "sh", "-c", _ISOLATE, str(folder), *COMMAND, "worker", "--workers=1"]
    _start(stack, command, log, urls | {"PATH": os.environ["PATH"]})
    return log
