"""The main job, through real processes."""

import json
import signal
from datetime import timedelta

import psycopg
import pytest
import shapely

from tests.support.builders import antenna, home, in_metres, row, site, write_buildings, write_csv
from tests.support.processes import eventually, free_port, get, metric


def test_a_change_becomes_zones_a_verdict_a_duty_and_a_metric(shell, tmp_path):
    shell.run("migrate")
    walk_through(shell, shell.run("db-url").stdout.strip(), tmp_path)


def test_so_it_does_on_debians_servers_with_passwords_and_each_role_in_its_place(debian, bare_shell, tmp_path):
    shell = bare_shell
    shell.environment |= {"EMFWATCH_DATABASE_URL": debian.url_of("owner"), "EMFWATCH_BROKER_URL": debian.broker_url}
    shell.run("migrate")
    debian.grant()
    shell.environment["EMFWATCH_DATABASE_URL"] = debian.url_of("app")
    walk_through(shell, debian.url_of("writer"), tmp_path)
    logs = "".join(process.log.read_text() for process in shell.started)
    assert "permission denied" not in logs
    assert [password for password in debian.passwords.values() if password in logs] == []


def walk_through(shell, url, tmp_path):
    port = free_port()

    def sql(statement):
        with psycopg.connect(url) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchone()[0] if cursor.description else None

    def quotient():
        shell.run("wait", "--timeout", 120)
        [building] = shell.json("buildings")
        return building["quotient"]

    def zone_length():
        features = json.loads(shell.run("zones", "S1").stdout)["features"]
        [outline] = [feature for feature in features if feature["properties"]["kind"] == "outline"]
        return in_metres(shapely.geometry.shape(outline["geometry"])).bounds[3]

    daemon = shell.start("daemon", "--port", port)
    shell.start("worker", "--workers", 2)
    today = sql("SELECT registry_today()")
    first = row(operator="One", region="Minsk", last_measured_on=today - timedelta(30))
    shell.run("import", "antennas", write_csv(tmp_path / "one.csv", first), "--baseline")
    shell.run("import", "buildings", write_buildings(tmp_path / "homes.geojson", home()), "--baseline")

    assert quotient() == pytest.approx(0.640, abs=5e-4)
    assert [site["status"] for site in shell.json("sites")] == ["compliant"]
    [routine] = shell.json("due")
    assert [reason["trigger"] for reason in routine["details"]] == ["routine"]
    assert 56.02 <= zone_length() <= 58.02
    assert (get(port, "/healthz")[0], get(port, "/readyz")[0]) == (200, 200)

    sql("UPDATE antenna SET power_w = 80")
    assert quotient() == pytest.approx(1.281, abs=5e-4)
    [violation] = shell.json("violations")
    assert violation.items() >= {"site": "S1", "operator": "One", "building": "HOME", "state": "predicted"}.items()
    [obligation] = [row for row in shell.json("due") if row["kind"] == "measurement"]
    assert (obligation["due_on"], obligation["overdue"]) == (str(today + timedelta(30)), False)
    assert "power_w changed from 40 to 80" in obligation["reasons"][0]
    assert 79.22 <= zone_length() <= 79.22 * 1.03
    labels = {"region": "Minsk", "operator": "One"}
    assert metric(port, "emfwatch_sites", **labels, status="violation") == 1
    assert metric(port, "emfwatch_violations_open", **labels, state="predicted") == 1
    assert metric(port, "emfwatch_obligations_open", **labels, kind="measurement", overdue="false") == 1
    assert metric(port, "emfwatch_change_to_verdict_seconds_count") >= 2

    sql("UPDATE antenna SET power_w = 40")
    assert quotient() == pytest.approx(0.640, abs=5e-4)
    assert shell.json("violations") == []
    assert metric(port, "emfwatch_violations_open", **labels) == 0

    # The home is 12 m deep, so each wall is 70 m from one antenna and 82 m from the other.
    shell.run(
        "import", "antennas", write_csv(tmp_path / "two.csv", row(0, 152, site="S2", operator="Two", azimuth_deg=180))
    )
    assert quotient() == pytest.approx(3138.1 / 70**2 + 3138.1 / 82**2, abs=1e-3)
    assert [(found["site"], found["operator"]) for found in shell.json("violations")] == [("S1", "One"), ("S2", "Two")]

    daemon.send_signal(signal.SIGTERM)
    assert daemon.wait(30) == 0
    sql("UPDATE antenna SET power_w = 20")
    assert "in the backlog" in shell.run("wait", "--timeout", 2, status=1).stderr
    shell.start("daemon", "--port", port)
    assert quotient() == pytest.approx((3138.1 / 70**2 + 3138.1 / 82**2) / 2, abs=1e-3)
    assert [site["status"] for site in shell.json("sites")] == ["compliant", "compliant"]
    shell.run("verify")


def test_wiping_the_broker_loses_nothing(shell, registry, broker):
    shell.start("daemon", "--port", port := free_port())
    registry.add([site("S1", antenna(power_w=80))], [home()])
    eventually(lambda: broker.llen("emfwatch"))
    assert eventually(lambda: metric(port, "emfwatch_backlog_oldest_age_seconds")) > 0
    assert metric(port, "emfwatch_sites", status="unknown") == 1
    broker.flushall()
    shell.start("worker", "--workers", 1)
    shell.run("wait", "--timeout", 120)
    assert registry.statuses() == {"S1": "violation"}
