"""What can be checked of deploy/ without a Docker engine or a running systemd."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from typer.main import get_command

from daemon.cli import app
from daemon.config import Config
from tests.support.prerequisites import ROOT, program
from tests.support.processes import EMFWATCH

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())


def passes(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_rules_pass_their_cases_and_every_alert_has_one_and_a_section_of_the_runbook():
    cases = ROOT / "tests/deploy/rule_cases.yml"
    passes(program("promtool"), "test", "rules", cases)
    groups = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    alerts = {rule["alert"]: rule["annotations"]["runbook_url"] for group in groups for rule in group["rules"]}
    checks = [check for case in yaml.safe_load(cases.read_text())["tests"] for check in case.get("alert_rule_test", ())]
    assert {check["alertname"] for check in checks if check["exp_alerts"]} == alerts.keys()
    for link in alerts.values():
        page, section = link.split("#")
        headings = re.findall(r"^## (.+)", (ROOT / page).read_text(), re.MULTILINE)
        assert section in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    ("labels", "receivers"),
    [
        (["topic=compliance", "operator=One"], "regulator,operator-one"),
        (["topic=compliance", "operator=Two"], "regulator"),
        (["topic=pipeline"], "administrators"),
    ],
)
def test_alerts_are_routed_by_topic_and_operator(labels, receivers):
    config = f"--config.file={DEPLOY / 'alertmanager/alertmanager.yml'}"
    assert passes(program("amtool"), "config", "routes", "test", config, *labels).splitlines()[0] == receivers


def test_the_compose_file_fits_its_specification_and_names_only_what_exists():
    passes(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")
    for name, service in COMPOSE["services"].items():
        for source in (volume.split(":")[0] for volume in service.get("volumes", ())):
            assert (DEPLOY / source).exists() if source.startswith("./") else source in COMPOSE["volumes"], name
        assert service.get("depends_on", {}).keys() <= COMPOSE["services"].keys()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        if "build" in service:
            assert service["environment"].keys() <= {f"EMFWATCH_{field.upper()}" for field in Config.model_fields}
            command, *options = service["command"]
            get_command(app).commands[command].make_context(command, options)


def test_no_secret_in_the_compose_file_has_a_default():
    values = [pair for service in COMPOSE["services"].values() for pair in service.get("environment", {}).items()]
    secrets = [value for name, value in values if re.search("PASSWORD|TOKEN|DATABASE_URL|BROKER_URL", name)]
    assert secrets
    assert [value for value in secrets if not re.fullmatch(r"(\w+://\w*:)?\$\{\w+:\?\}(@[\w/]+)?", value)] == []


def test_the_image_is_not_root_and_is_given_every_package():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    assert int(re.findall(r"^USER (\w+)", dockerfile, re.MULTILINE)[-1]) > 0
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    copied = {name for line in re.findall(r"^COPY (\w.*) \S+$", dockerfile, re.MULTILINE) for name in line.split()}
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert copied == {"pyproject.toml", "constraints.txt", project["project"]["readme"], *packages}


def test_systemd_accepts_the_units_and_rates_them_as_confined(tmp_path):
    analyze, units = program("systemd-analyze"), shutil.copytree(DEPLOY / "systemd", tmp_path / "units")
    for unit in (services := sorted(units.glob("*.service"))):
        unit.write_text(unit.read_text().replace("/opt/emfwatch/bin/emfwatch", EMFWATCH))
    assert "emfwatch-" not in passes(analyze, "verify", *services, *units.glob("*.timer"))
    for unit in services:
        # Out of 100; a unit with no confinement has 96.
        passes(analyze, "security", "--offline=true", "--threshold=20", unit)
