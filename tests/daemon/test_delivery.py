"""From plain SQL to a mailbox and a webhook, through real processes."""

from datetime import timedelta

import psutil

from tests.support.builders import antenna, home, site
from tests.support.compliance import notice_kinds
from tests.support.processes import eventually, free_port, metric


def test_a_power_rise_is_told_once_by_two_daemons_despite_a_receiver_that_is_down_and_a_killed_worker(
    shell, registry, cli, mailbox, make_receiver, monkeypatch
):
    receiver, ports = make_receiver(), (free_port(), free_port())
    shell.environment |= {"EMFWATCH_SMTP_URL": mailbox.url, "EMFWATCH_WEBHOOK_NETWORKS": "127.0.0.1/32"}
    monkeypatch.setenv("EMFWATCH_WEBHOOK_NETWORKS", "127.0.0.1/32")
    today = registry.value("SELECT registry_today()")
    late = site("LATE", antenna(5000), operator="Two", last_measured_on=today - timedelta(2000))
    registry.add([site(operator="One", last_measured_on=today), late], [home()])
    registry.settle()
    cli("contacts", "add", "one@example.org", "--operator", "One", "--language", "ru")
    secret = cli("contacts", "add", receiver.url, "--operator", "One").out.strip()
    for port in ports:
        shell.start("daemon", "--port", port)
    worker = shell.start("worker", "--workers", 2)
    eventually(lambda: all(metric(port, "emfwatch_sites") for port in ports) and notice_kinds(registry))

    registry.sql("UPDATE antenna SET power_w = 80 WHERE longitude < 27.57")
    cli("wait", "--timeout", 120)
    eventually(lambda: mailbox.mails and registry.sql("SELECT FROM message WHERE error LIKE 'ConnectError%'"))
    assert "прогнозируется нарушение в здании HOME" in mailbox.mails[0]["Subject"]

    receiver.answering.clear()
    receiver.open()
    eventually(lambda: receiver.requests)
    for process in (*psutil.Process(worker.pid).children(recursive=True), worker):
        process.kill()
    receiver.answering.set()
    # In place of a wait for the dead worker's lease to lapse.
    assert registry.sql("UPDATE message SET not_before = now() WHERE state = 'pending'") == 1
    shell.start("worker", "--workers", 1)
    eventually(lambda: not registry.sql("SELECT FROM message WHERE state <> 'delivered'"))

    first, again = receiver.verified(secret)
    assert (first, len({headers["webhook-id"] for headers, _ in receiver.requests})) == (again, 1)
    assert first["counts"] == {"violation.predicted": 1, "obligation.opened": 2}
    assert round(first["notices"][0]["facts"]["quotient"], 2) == 1.28
    assert len(mailbox.mails) == 1
    assert sorted(notice_kinds(registry)) == [
        "antenna.power_changed",
        *["obligation.opened"] * 2,
        "obligation.overdue",
        "violation.predicted",
    ]
    assert registry.value("SELECT count(*) FROM obligation") == 3
    for port in ports:
        assert metric(port, "emfwatch_obligations_open", kind="re-evaluation") == 1
        assert metric(port, "emfwatch_violations_open", state="predicted") == 1
        assert metric(port, "emfwatch_violations_open", state="confirmed") == 0
        assert metric(port, "emfwatch_notices_failed") == 0
