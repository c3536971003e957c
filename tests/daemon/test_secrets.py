import json
import ssl
import subprocess
import sys

import pytest

from daemon.cli.serving import checked_broker
from exposure.model.errors import Refused
from tests.support.prerequisites import ROOT
from workers.broker import app_for

SCRIPT = """
import logging, sys, structlog
from daemon import logs
logs.configure(True)
url = sys.stdin.read()
structlog.get_logger().warning("ours", error=f"cannot use {url} now")
logging.getLogger("library").error("cannot use %s", url)
raise ValueError(url)
"""


@pytest.mark.parametrize(
    "url", ["redis://:hunter2@broker/0", "postgresql://app:hunter2@x@db/name", "host=db password=hunter2 user=app"]
)
def test_a_password_reaches_no_log_line_whoever_writes_it(url):
    done = subprocess.run([sys.executable, "-c", SCRIPT], input=url, cwd=ROOT, capture_output=True, text=True)
    lines = [json.loads(line) for line in done.stderr.splitlines()]
    assert [line["level"] for line in lines] == ["warning", "error", "critical"]
    assert all("***" in str(line) and "hunter2" not in str(line) for line in lines)


@pytest.mark.parametrize("url", ["amqp://me:hunter2@broker", "redis://:hunter2/x@broker/0", "broker:6379"])
def test_a_bad_broker_url_is_refused_without_being_quoted(url):
    with pytest.raises(Refused, match="is not a Redis URL") as refusal:
        checked_broker(url)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("url", ["rediss://broker/0", "rediss://broker/0?ssl_ca_certs=ca.pem"])
def test_a_brokers_certificate_is_checked(url):
    assert app_for(checked_broker(url)).connection().ssl["ssl_cert_reqs"] == ssl.CERT_REQUIRED
