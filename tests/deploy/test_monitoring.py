"""Debian's Prometheus and Alertmanager on the files in deploy/, with only addresses and intervals changed."""

import json
import math
import secrets
import shutil
import subprocess
from urllib.parse import urlencode

import pytest
import yaml

from daemon.processes import Child
from tests.support.builders import antenna, home, site
from tests.support.prerequisites import ROOT, program
from tests.support.processes import eventually, free_port, get

DEPLOY = ROOT / "deploy"


@pytest.fixture
def serve(tmp_path):
    children = []

    def start(name, config, *options):
        (path := tmp_path / f"{name}.yml").write_text(yaml.safe_dump(config))
        place = [f"--config.file={path}", f"--web.listen-address=127.0.0.1:{(port := free_port())}"]
        children.append(child := Child(name, [program(name), *place, *options], tmp_path / f"{name}.log"))
        child.start()
        child.wait_until(lambda: get(port, "/-/ready")[0] == 200)
        return port

    yield start
    for child in children:
        child.stop()


def start_alertmanager(serve, mailbox, folder):
    config = yaml.safe_load((DEPLOY / "alertmanager/alertmanager.yml").read_text())
    config["global"] |= {"smtp_smarthost": mailbox.url.removeprefix("smtp://"), "smtp_require_tls": False}
    config["route"]["group_wait"] = "1s"
    return serve("prometheus-alertmanager", config, f"--storage.path={folder / 'alerts'}", "--cluster.listen-address=")


def start_prometheus(serve, daemon, alertmanager, token, folder):
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    for name in config["rule_files"]:
        shutil.copy(DEPLOY / "prometheus" / name, folder)
    config["global"] = dict.fromkeys(config["global"], "1s")
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{alertmanager}"]}]
    (folder / "token").write_text(token)
    [job] = config["scrape_configs"]
    job["static_configs"], job["authorization"]["credentials_file"] = [{"targets": [f"127.0.0.1:{daemon}"]}], "token"
    return serve("prometheus", config, f"--storage.tsdb.path={folder / 'series'}")


def values(prometheus, query):
    status, body = get(prometheus, "/api/v1/query?" + urlencode({"query": query}))
    assert status == 200, body
    found = (float(series["value"][1]) for series in json.loads(body)["data"]["result"])
    return [value for value in found if not math.isnan(value)]


def panel_queries():
    [source] = yaml.safe_load((DEPLOY / "grafana/provisioning/datasources/prometheus.yml").read_text())["datasources"]
    queries = {}
    for path in DEPLOY.glob("grafana/dashboards/*.json"):
        dashboard = json.loads(path.read_text())
        for panel in dashboard["panels"]:
            assert (panel["datasource"]["uid"], bool(panel["targets"])) == (source["uid"], True)
            for target in panel["targets"]:
                query = target["expr"]
                for variable in dashboard["templating"]["list"]:
                    query = query.replace(f"${variable['name']}", variable["allValue"])
                queries[dashboard["title"], panel["title"], target["refId"]] = query
    return queries


def test_a_power_rise_becomes_an_alert_for_its_operator_and_a_trail_in_the_logs(
    shell, registry, serve, mailbox, cli, tmp_path
):
    promtool, token, port = program("promtool"), secrets.token_hex(16), free_port()
    shell.environment |= {"EMFWATCH_METRICS_TOKEN": token, "EMFWATCH_LOG_JSON": "1", "EMFWATCH_SMTP_URL": mailbox.url}
    known = {"region": "Minsk", "last_measured_on": registry.value("SELECT registry_today()")}
    registry.add([site(operator="One", **known), site("S2", antenna(3000), operator="Two", **known)], [home()])
    registry.settle()
    cli("contacts", "add", "notices@example.org", "--operator", "One")
    daemon = shell.start("daemon", "--port", port)
    worker = shell.start("worker", "--workers", 1)
    alertmanager = start_alertmanager(serve, mailbox, tmp_path)
    prometheus = start_prometheus(serve, port, alertmanager, token, tmp_path)
    eventually(lambda: values(prometheus, "region_operator:emfwatch_violations_new:max") == [0, 0])
    assert json.loads(get(alertmanager, "/api/v2/alerts")[1]) == []

    registry.sql("UPDATE antenna SET power_w = 80 WHERE longitude < 27.57")
    eventually(lambda: len(mailbox.recipients) >= 3)
    assert sorted(mailbox.recipients) == ["notices@example.org", "one@example.org", "regulator@example.org"]
    # On a busy machine a scrape may time out, and until the next one there are no series.
    [alert] = eventually(lambda: json.loads(get(alertmanager, "/api/v2/alerts")[1]))
    assert alert["labels"].items() >= {"alertname": "EmfwatchNewViolation", "operator": "One"}.items()
    assert {receiver["name"] for receiver in alert["receivers"]} == {"regulator", "operator-one"}

    queries = panel_queries()
    assert {dashboard for dashboard, _, _ in queries} == {"National compliance", "Pipeline health"}
    eventually(lambda: values(prometheus, "le:emfwatch_change_to_verdict_seconds_bucket:rate15m > 0"))
    for query in queries.values():
        eventually(lambda query=query: values(prometheus, query))

    status, metrics = get(port, "/metrics")
    lint = subprocess.run([promtool, "check", "metrics"], input=metrics, capture_output=True, text=True, timeout=60)
    assert (status, lint.returncode, lint.stderr) == (200, 0, "")

    said = [json.loads(line) for line in daemon.log.read_text().splitlines()]
    assert any("users link admin" in line["event"] for line in said)
    assert token not in daemon.log.read_text()

    event_id = registry.value("SELECT max(id) FROM change_event")
    eventually(lambda: "message delivered" in worker.log.read_text())
    lines = [json.loads(line) for line in worker.log.read_text().splitlines()]
    trail = [line for line in lines if event_id in line.get("event_ids", ())]
    assert (trail[0]["event"], trail[-1]["event"]) == ("routed", "message delivered")
    assert any(line["event"] == "assessed" and "violation.predicted" in line["steps"] for line in trail)
