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

from tests.support.places import ROOT, home, row, write_buildings, write_csv
from tests.support.registry import are_gone, eventually, get, metric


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
    assert "Sites: 6 compliant, 0 violation, 0 unknown" in said
    assert said.count("   violation predicted: ") == said.count("   measurement due on ") == 4
    assert metric(up.port, "emfwatch_sites", status="violation") == 4
    assert get(up.port, "/readyz")[0] == 200
