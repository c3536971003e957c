"""A fixed probe, from its registration by command to the violation that its samples confirm."""

from datetime import timedelta

import pytest

from daemon.access.credentials import digest_of
from daemon.services import tasks
from exposure.model.errors import Refused
from tests.support.compliance import obligations_due, violation_states
from tests.support.meter_logs import DETAILS
from workers.probes import filing

# Beside S1 the limit is 6.14 V/m, or 37.7 V²/m².
PLACE = ("--building", "HOME", "--storey", 10, "--band", "700-3800")


class FixedProbe:
    """A registered probe. It counts seconds from a whole hour of the registry's clock, which is put 30 minutes on."""

    def __init__(self, clients, cli, *options):
        self.registry = clients.registry
        self.start = self.registry.value("SELECT date_trunc('day', registry_now(), 'UTC') + interval '33 hours'")
        self.wait_until(1800)
        self.token = cli("probes", "add", "ROOF", *DETAILS, *PLACE, *options).out.strip()
        self.client = clients.anonymous()

    def wait_until(self, second):
        self.registry.set_clock(self.start + timedelta(seconds=second))
        self.work()

    def work(self):
        self.registry.settle()
        filing.work(self.registry.engine, 60)
        self.registry.settle()

    def send(self, seconds, level, token=None):
        samples = [{"time": (self.start + timedelta(seconds=n)).isoformat(), "total_v_m": level} for n in seconds]
        headers = {"Authorization": f"Bearer {token or self.token}"}
        return self.client.post("/api/v1/probe/samples", json={"samples": samples}, headers=headers)

    def post(self, seconds, level):
        reply = self.send(seconds, level)
        assert reply.status_code == 200, reply.text
        self.work()
        return reply.json()

    def filed(self):
        """Each reading on file, as its mean and its minutes."""
        rows = self.registry.sql("SELECT readings FROM protocol ORDER BY id")
        assert all(reading["from_log"] for (readings,) in rows for reading in readings)
        return [(reading["values"][0], reading["minutes"]) for (readings,) in rows for reading in readings]


@pytest.fixture
def probe(clients, cli):
    return FixedProbe(clients, cli)


def test_a_mean_over_the_limit_confirms_a_violation(probe, cli):
    assert probe.post(range(0, 360, 10), 7) == {"received": 36, "added": 36}
    assert probe.filed() == [(7, 6)]
    assert ("S1", "confirmed") in violation_states(probe.registry)
    [protocol] = cli("protocols", "--format", "json").json
    assert (protocol["protocol"][:5], protocol["quotient"]) == ("ROOF ", pytest.approx(49 / 37.7))
    assert probe.registry.value("SELECT actor FROM change_event WHERE table_name = 'protocol'") == "probe ROOF"
    assert probe.registry.differences() == []


def test_short_pieces_in_any_order_add_up_across_the_hour(probe):
    # Five minutes at 6.5 V/m are 0.93 of the limit, and six are 1.12.
    for minute in (2, -3, 0, -1, 1):
        probe.post(range(minute * 60, minute * 60 + 60, 10), 6.5)
    assert ("S1", "confirmed") not in violation_states(probe.registry)
    probe.post(range(-120, -60, 10), 6.5)
    assert probe.filed()[-1] == (6.5, 6)
    assert ("S1", "confirmed") in violation_states(probe.registry)


def test_posting_again_changes_nothing(probe):
    probe.post([0, 0, 10, 20], 3)
    events = probe.registry.value("SELECT count(*) FROM change_event")
    assert probe.post([0, 0, 10, 20], 3) == {"received": 4, "added": 0}
    assert probe.registry.value("SELECT count(*) FROM change_event") == events
    assert probe.post([20, 30], 3)["added"] == 1


def test_a_quiet_probe_files_its_first_window_and_then_only_the_strongest_of_the_day(probe):
    for minute in range(12):
        probe.post(range(minute * 60, minute * 60 + 60, 10), 1 if minute < 6 else 2)
    assert probe.filed() == [(1, 1)]
    probe.wait_until(4000)
    assert probe.filed() == [(1, 1), (2, 6)]
    probe.post(range(3600, 3960, 10), 1.5)
    probe.wait_until(8000)
    assert probe.filed() == [(1, 1), (2, 6)]
    assert probe.registry.value("SELECT count(*) FROM probe_hour WHERE due_at IS NOT NULL") == 0


def test_a_lasting_excess_is_filed_at_once_and_then_by_the_hour(probe):
    for minute, level in ((0, 7), (6, 9), (12, 8)):
        probe.post(range(minute * 60, minute * 60 + 360, 10), level)
    assert probe.filed() == [(7, 6)]
    probe.wait_until(4000)
    probe.post(range(3600, 3960, 10), 6.5)
    assert probe.filed() == [(7, 6), (9, 6), (6.5, 6)]


def test_a_series_clears_nothing_and_closes_no_duty(probe):
    probe.registry.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    before = violation_states(probe.registry), obligations_due(probe.registry)
    assert all(before)
    probe.wait_until(90_000)
    probe.post(range(86_400, 87_000, 10), 0.5)
    assert probe.filed() == [(0.5, 6)]
    assert (violation_states(probe.registry), obligations_due(probe.registry)) == before


def test_samples_under_the_probes_range_raise_no_mean(clients, cli):
    probe = FixedProbe(clients, cli, "--lower-limit", 7)
    probe.post(range(0, 360, 10), 6.5)
    assert probe.filed() == [(0, 6)]
    assert ("S1", "confirmed") not in violation_states(probe.registry)


def test_samples_follow_new_codes(probe):
    probe.registry.sql("UPDATE site SET code = 'S9' WHERE code = 'S1'")
    probe.registry.sql("UPDATE building SET code = 'FLATS' WHERE code = 'HOME'")
    probe.post(range(0, 360, 10), 7)
    assert ("S9", "FLATS") in [(row.site, row.building) for row in probe.registry.listing("violations")]


def test_samples_are_filed_though_their_site_has_been_deleted(probe):
    probe.registry.change("DELETE FROM site WHERE code = 'S1'")
    probe.post(range(0, 360, 10), 7)
    assert probe.filed() == [(7, 6)]


def test_samples_that_cannot_be_filed_wait_and_the_listing_says_why(probe, cli, monkeypatch):
    def refuse(_, protocol):
        raise Refused(f"there is no site {protocol.site!r}")

    with monkeypatch.context() as patch:
        patch.setattr("workers.measurements.protocols.submit", refuse)
        probe.post(range(0, 360, 10), 7)
    [listed] = cli("probes", "list", "--format", "json").json
    assert (probe.filed(), "there is no site 'S1'" in listed["problem"]) == ([], True)

    cli("probes", "assign", "ROOF", "BIRCH-SITE")
    probe.registry.set_clock(probe.start + timedelta(hours=1))
    monkeypatch.setattr(tasks, "wake", lambda _: probe.work())
    tasks.sweep(probe.registry.engine, None)
    assert probe.filed() == [(7, 6)]
    assert cli("probes", "list", "--format", "json").json[0]["problem"] is None


def test_an_excess_after_the_certificate_lapsed_counts_once_it_is_renewed(clients, cli):
    probe = FixedProbe(clients, cli, "--certificate-until", "2020-01-01")
    probe.post(range(0, 360, 10), 7)
    assert ("S1", "confirmed") not in violation_states(probe.registry)
    cli("probes", "renew", "ROOF", "--certificate", "C-2", "--certificate-until", "2045-01-01")
    probe.work()
    assert ("S1", "confirmed") in violation_states(probe.registry)


def test_a_clock_a_little_ahead_is_waited_for_and_a_wrong_one_is_refused(probe):
    probe.post(range(2400, 2760, 10), 7)
    assert probe.filed() == []
    probe.wait_until(2800)
    assert probe.filed() == [(7, 6)]
    assert "clock is wrong" in probe.send([0, 90_000], 1).json()["detail"]
    assert [probe.send([0], level).status_code for level in (-1, "7", True, None)] == [422] * 4
    assert probe.registry.value("SELECT count(*) FROM probe_sample") == 36


def test_a_token_is_kept_as_a_digest_and_can_be_replaced_and_revoked(probe, cli):
    assert probe.registry.value("SELECT token_digest FROM probe") == digest_of(probe.token)
    assert probe.token not in cli("probes", "list", "--format", "json").out
    fresh = cli("probes", "token", "ROOF").out.strip()
    assert [probe.send([0], 1, token).status_code for token in (probe.token, fresh)] == [401, 200]
    cli("probes", "revoke", "ROOF")
    assert probe.send([1], 1, fresh).status_code == 401
    probe.work()
    assert len(probe.filed()) == 1
    assert " no " in cli("probes", "list").out


def test_a_probe_needs_a_place_a_certificate_and_a_name_of_its_own(probe, cli):
    def refusal(*options):
        return cli("probes", "add", *options, status=1).err

    assert "there is a probe 'ROOF' already" in refusal("ROOF", *DETAILS, *PLACE)
    assert "give --building, or --latitude" in refusal("NEW", *DETAILS, "--band", "1-2")
    assert "give --certificate, --certificate-until" in refusal("NEW", *DETAILS[:4], *PLACE)
    assert "no building 'HOMES' (did you mean 'HOME'?)" in refusal("NEW", *DETAILS, *PLACE, "--building", "HOMES")
    assert "there is no probe 'NEW'" in cli("probes", "revoke", "NEW", status=1).err
