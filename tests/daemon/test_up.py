"""`emfwatch up` with its embedded servers."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import psutil
import pytest

from daemon.paths import DataPaths
from daemon.processes import Child
from registry_schema.database import connect, engine_for
from tests.support.builders import home, row, site, write_buildings, write_csv
from tests.support.prerequisites import ROOT
from tests.support.processes import are_gone, eventually, free_port, get, metric
from tests.support.registry import Registry


def test_up_keeps_its_data_private_and_across_restarts_and_leaves_nothing_running(bare_shell, tmp_path):
    parent = tmp_path / "a private folder, with a long name and Кириллица"
    parent.mkdir(mode=0o700)
    bare_shell.environment["EMFWATCH_DATA_DIR"] = str(parent / "data")
    assert "start it with `emfwatch up`" in bare_shell.run("sites", status=1).stderr
    up = bare_shell.up("--rules", "ua-2013", "--workers", 1)
    bare_shell.run("import", "antennas", write_csv(tmp_path / "a.csv", row()))
    bare_shell.run("import", "buildings", write_buildings(tmp_path / "b.geojson", home()))
    bare_shell.run("wait", "--timeout", 120)
    family = psutil.Process(up.pid).children(recursive=True)

    listening = [c.laddr for p in family if p.is_running() for c in p.net_connections() if c.status == "LISTEN"]
    assert listening == [("127.0.0.1", up.port)]
    sockets = Path(parse_qs(urlsplit(bare_shell.run("db-url").stdout.strip()).query)["host"][0])
    assert (sockets.parent.stat().st_uid, sockets.parent.stat().st_mode & 0o777) == (os.geteuid(), 0o700)
    assert parent.stat().st_mode & 0o777 == 0o700
    assert bare_shell.run("up", status=1).stderr == f"error: emfwatch is already running on {parent / 'data'}\n"

    up.send_signal(signal.SIGINT)
    assert up.wait(60) == 0
    eventually(lambda: are_gone(family), 10)
    again = bare_shell.up("--workers", 1)
    assert "under rule set ua-2013" in again.log.read_text()
    assert bare_shell.json("violations")[0]["quotient"] == pytest.approx(0.6404 * 4, rel=1e-3)


def test_up_restarts_each_part_that_dies_and_recovers_from_its_own_killing(bare_shell):
    up = bare_shell.up("--workers", 1)
    url = DataPaths(Path(bare_shell.environment["EMFWATCH_DATA_DIR"])).database_url
    registry = Registry(url, engine_for(url))
    registry.add([site()], [home()])

    def assessed(power_w, status):
        eventually(lambda: get(up.port, "/readyz")[0] == 200)
        registry.sql("UPDATE antenna SET power_w = :power_w", power_w=power_w)
        eventually(lambda: registry.statuses() == {"S1": status})

    assessed(40, "compliant")
    parts, family = psutil.Process(up.pid).children(), psutil.Process(up.pid).children(recursive=True)
    assert len(parts) == 4
    for part in parts:
        part.kill()
    eventually(lambda: are_gone(family))
    assessed(80, "violation")

    family = psutil.Process(up.pid).children(recursive=True)
    up.kill()
    up.wait()
    up = bare_shell.up("--workers", 1, port=up.port)
    assert are_gone(family)
    assessed(40, "compliant")
    registry.engine.dispose()


def test_a_part_that_outlived_its_parent_is_ended_and_a_stranger_with_its_id_is_not(tmp_path):
    pid_file = tmp_path / "record"
    first, second, third = (Child("part", ["sleep", "600"], pid_file=pid_file) for _ in range(3))
    try:
        first.start()
        second.start()
        assert first.process.wait(60) == -signal.SIGKILL
        pid_file.write_text(f"{second.process.pid} 1.0")
        third.start()
        assert second.is_running
    finally:
        for child in (first, second, third):
            child.stop()


def test_with_the_database_down_readiness_fails_and_the_metrics_say_so_without_zeros(shell, registry, servers):
    def allow_connections(allowed):
        with connect(servers.url_of("postgres", "postgres"), autocommit=True) as connection:
            name = urlsplit(registry.url).path[1:]
            connection.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS {allowed}")
            connection.execute(
                "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = %s", [name]
            )

    registry.add([site()])
    registry.settle()
    shell.start("daemon", "--port", port := free_port())
    eventually(lambda: get(port, "/readyz")[0] == 200)
    allow_connections(False)
    assert (get(port, "/healthz")[0], get(port, "/readyz")[0]) == (200, 503)
    samples = [line for line in get(port, "/metrics")[1].splitlines() if not line.startswith("#")]
    assert samples == ["emfwatch_database_up 0.0"]
    allow_connections(True)
    eventually(lambda: get(port, "/readyz")[0] == 200)
    assert (metric(port, "emfwatch_database_up"), metric(port, "emfwatch_sites")) == (1, 1)


def test_a_taken_port_is_a_one_line_error(bare_shell):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        error = bare_shell.run("up", "--port", port, status=1).stderr
    assert error == f"error: cannot listen on 127.0.0.1 port {port}: Address already in use\n"


def test_the_built_wheel_runs_the_demo_away_from_the_checkout(bare_shell, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", tmp_path / "site", wheel]
    subprocess.run(install, check=True, capture_output=True)
    bare_shell.environment["PYTHONPATH"] = str(tmp_path / "site")

    up = bare_shell.up("--demo")
    eventually(lambda: "The demo is ready" in up.log.read_text() or "Traceback" in up.log.read_text(), 240)

    said = up.log.read_text()
    assert "A synthetic town" in said
    assert "Sites: 6 compliant, 0 violation, 1 unknown" in said
    assert said.count("   violation predicted: ") == said.count("   measurement due on ") == 4
    assert metric(up.port, "emfwatch_sites", status="violation") == 4
    assert get(up.port, "/readyz")[0] == 200
