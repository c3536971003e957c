"""What notices say, who gets them, and how they are delivered."""

from datetime import date, timedelta
from ipaddress import ip_address

import pytest

from daemon.metrics import RegistryCollector
from tests.support.builders import antenna, home, site
from tests.support.compliance import indoors, notice_kinds, submit
from tests.support.processes import eventually
from workers.notifications import delivery
from workers.notifications.transports import DeliverySettings
from workers.pipeline import jobs, routing


@pytest.fixture
def town(registry, monkeypatch):
    monkeypatch.setenv("EMFWATCH_WEBHOOK_NETWORKS", "127.0.0.1")
    monkeypatch.setattr(delivery, "_sending", {})
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site(operator="One", last_measured_on=date(2030, 1, 31))], [home(address="1 High Street")])
    registry.settle()
    return registry


def deliver(registry, **settings):
    for thread in delivery.start(registry.engine, DeliverySettings(**settings)):
        thread.join()


def listed(cli, *options):
    return cli("notices", "--format", "json", *options).json


def test_a_notice_says_where_how_far_over_the_share_the_cause_the_clause_and_the_date(town, cli):
    town.add([site("S2", antenna(power_w=10), operator="Two")])
    town.settle()
    town.change("SET LOCAL emfwatch.actor = 'planning'; UPDATE antenna SET power_w = 80 WHERE power_w = 40")
    own, other = (
        next(n["text"] for n in listed(cli, "--operator", name) if n["kind"] == "violation.predicted")
        for name in ("One", "Two")
    )
    # 3138.1 / 70² = 0.6404 for each 40 W.
    for words in (
        "Site S1: violation predicted at building HOME",
        "Address: 1 High Street",
        "Calculated level: 144.1 % of the limit, 44.1 % over",
        "share: 128.1 % of the limit",
        "Cause: antenna A1: power_w changed from 40 to 80, by planning on 2030-03-01",
        "(from a secondary source)",
    ):
        assert words in own
    obligation = next(n["text"] for n in listed(cli) if n["subject"] == "Site S1: measurement due on 2030-03-31")
    assert "clause 52 (stated in the regulation)\n  Time allowed: a default of emfwatch, not law" in obligation
    assert "share: 16 % of the limit" in other
    assert "Cause: a change at neighbouring site S1 on 2030-03-01\n" in other


def test_a_violation_that_ends_because_its_site_is_incomputable_is_not_told_of_as_a_cure(town, cli):
    for edit in ("power_w = 80", "power_w = 40", "power_w = 80", "pattern = 'lost'"):
        town.change(f"UPDATE antenna SET {edit}")
    texts = [n["text"] for n in listed(cli, "--operator", "One") if n["kind"] == "violation.resolved"]
    assert sorted(("lost" in text, "no finding that it complies" in text) for text in texts) == [
        (False, False),
        (True, True),
    ]


def test_the_regulator_is_told_of_power_and_dismantling_and_the_operator_of_its_roof(town, cli):
    town.change("UPDATE antenna SET power_w = 30")
    town.add([], [home("HOST", (-10, -10, 10, 10), 28)])
    town.settle()
    town.change("UPDATE antenna SET power_w = 20")
    town.change("UPDATE antenna SET status = 'dismantled'")
    assert [(n["kind"], *n["to"]) for n in listed(cli) if len(n["to"]) == 1] == [
        ("antenna.power_changed", "regulator"),
        ("roof.restricted", "operator"),
        ("antenna.power_changed", "regulator"),
        ("antenna.dismantled", "regulator"),
    ]


def test_every_notice_can_be_read_in_each_language_with_no_mail_server(town, cli, tmp_path):
    town.change("UPDATE antenna SET power_w = 80")
    submit(town, cli, tmp_path, *indoors([10], 15))
    submit(town, cli, tmp_path, *indoors([10, 11], 5))
    deliver(town)
    assert {n["state"] for n in listed(cli)} == {"no_contact"}
    for language, words in (("ru", "Измеренный уровень: 150 % ПДУ"), ("uk", "128,1 % ГДР")):
        assert words in cli("notices", "--full", "--language", language).out


def test_a_notice_is_written_with_its_cause_or_not_at_all(town, monkeypatch):
    town.sql("UPDATE antenna SET power_w = 80")
    monkeypatch.setattr(routing, "_enqueue_jobs", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        routing.route(town.engine)
    assert notice_kinds(town) == []


def test_a_bulk_change_gives_each_recipient_one_digest(town, cli, mailbox, monkeypatch):
    monkeypatch.setattr("workers.pipeline.event_queue.BULK_THRESHOLD", 3)
    monkeypatch.setattr("workers.notifications.messages.MOST_IN_DIGEST", 4)
    cli("contacts", "add", "one@example.org", "--operator", "One")
    cli("contacts", "add", "state@example.org", "--regulator", "--language", "uk")
    sites = [site(f"N{n}", antenna(2000 * n, power_w=80), operator=("One", "Two")[n % 2]) for n in range(1, 7)]
    town.add(sites, [home(f"H{n}", (2000 * n - 10, 70, 2000 * n + 10, 82)) for n in range(1, 7)])
    routing.route(town.engine)
    while job := jobs.claim(town.engine):
        jobs.perform(town.engine, job)
        deliver(town, smtp_url=mailbox.url)
    one, state = sorted(mailbox.mails, key=lambda mail: mail["To"])
    assert one.get_content().startswith("Violations predicted: 3")
    assert state.get_content().startswith("Прогнозовані порушення: 6")
    assert "Не показано: 2." in state.get_content()


def test_names_with_line_breaks_or_markup_stay_text_in_mail(town, cli, mailbox):
    cli("contacts", "add", "one@example.org", "--operator", "One")
    name = "<b>{0}</b>\r\nBcc: other@example.org\r\n.\r\n=?utf-8?q?=0AX-Fake:_1?=\u2028Ж"
    town.change("UPDATE site SET code = :name", name=name)
    town.change("UPDATE antenna SET power_w = 80")
    deliver(town, smtp_url=mailbox.url)
    [mail] = mailbox.mails
    assert (mailbox.recipients, mail["Bcc"], mail["X-Fake"]) == (["one@example.org"], None, None)
    assert mail["Subject"].startswith("Site <b>{0}</b> Bcc: other@example.org . =?utf-8?q?=0AX-Fake:_1?= Ж: ")
    assert mail.get_content_type() == "text/plain"
    assert "Site <b>{0}</b> Bcc: other@example.org . =?utf-8?q?=0AX-Fake:_1?= Ж: " in mail.get_content()
    assert "neither" in cli("contacts", "add", "a@example.org\nBcc: b@example.org", "--regulator", status=1).err


@pytest.mark.parametrize(
    "address",
    [
        "10.1.2.3",
        "192.168.0.9",
        "169.254.7.7",
        "100.64.0.1",
        "127.0.0.1",
        "0.0.0.0",
        "224.0.0.9",
        "::1",
        "fe80::1",
        "fd00::1",
        "::ffff:10.1.2.3",
        "64:ff9b::a01:203",
        "2002:a01:203::",
    ],
)
def test_a_private_or_special_address_is_not_allowed(address):
    assert not DeliverySettings().allows(ip_address(address))


def test_the_administrator_allows_named_networks_only():
    settings = DeliverySettings(webhook_networks="10.1.0.0/16, fd00::/8")
    addresses = ("10.1.2.3", "fd00::1", "93.184.216.34", "10.2.0.1")
    assert [settings.allows(ip_address(address)) for address in addresses] == [True, True, True, False]


def test_the_guard_holds_when_a_webhook_is_added_and_again_when_it_is_called(town, cli, make_receiver, monkeypatch):
    receiver = make_receiver().open()
    cli("contacts", "add", receiver.url, "--regulator")
    monkeypatch.delenv("EMFWATCH_WEBHOOK_NETWORKS")
    by_name = receiver.url.replace("127.0.0.1", "localhost")
    assert "not a public address" in cli("contacts", "add", by_name, "--regulator", status=1).err
    town.change("UPDATE antenna SET power_w = 30")
    deliver(town)
    assert "not a public address" in listed(cli)[0]["errors"][0]
    assert receiver.requests == []


def test_a_redirect_is_not_followed_and_what_never_arrives_is_shown_as_failed(town, cli, make_receiver):
    receiver, elsewhere = make_receiver().open(), make_receiver().open()
    receiver.status, receiver.headers = 307, {"location": elsewhere.url}
    cli("contacts", "add", receiver.url, "--regulator")
    town.change("UPDATE antenna SET power_w = 30")
    deliver(town)
    for pause_s in delivery.PAUSES_S[1:]:
        [(due,)] = town.sql("UPDATE message SET not_before = now() RETURNING not_before")
        deliver(town)
        assert town.value("SELECT not_before FROM message") >= due + timedelta(seconds=pause_s)
    town.sql("UPDATE message SET not_before = now()")
    deliver(town)
    assert (len(receiver.requests), elsewhere.requests) == (12, [])
    assert len({(headers["webhook-id"], body) for headers, body in receiver.requests}) == 1
    [failed] = listed(cli, "--failed")
    assert failed["errors"] == ["the receiver answered 307, and redirects are not followed"]
    [family] = [f for f in RegistryCollector(town.engine).collect() if f.name == "emfwatch_notices_failed"]
    assert {sample.labels["channel"]: sample.value for sample in family.samples} == {"email": 0, "webhook": 1}
    receiver.status = 200
    cli("retry")
    deliver(town)
    assert listed(cli)[0]["state"] == "delivered"


def test_an_endpoint_that_hangs_delays_nobody_else(town, cli, make_receiver):
    hung, sound = make_receiver().open(), make_receiver().open()
    hung.answering.clear()
    for receiver in (hung, sound):
        cli("contacts", "add", receiver.url, "--regulator")
    threads = []
    for count, power_w in enumerate((30, 20), 1):
        town.change(f"UPDATE antenna SET power_w = {power_w}")
        eventually(
            lambda: threads.extend(delivery.start(town.engine, DeliverySettings())) or len(sound.requests) == count  # noqa: B023
        )
    cli("wait", "--timeout", 0)
    assert town.sql("SELECT DISTINCT state, error FROM message WHERE contact_id = 1") == [("pending", None)]
    hung.answering.set()
    for thread in threads:
        thread.join()
