"""Who is blamed when work fails. tests/faults does the same to real workers, with real crashes."""

import os
import signal
import time

import pytest
from sqlalchemy import text
from sqlalchemy.exc import OperationalError

from exposure.assessment import emitters
from tests.support.builders import antenna, home, site
from workers.pipeline import jobs, placement, site_jobs
from workers.runtime import isolation

MARK = 0.0123


@pytest.fixture
def town(registry):
    registry.add([site(), site("NEAR", antenna(200)), site("FAR", antenna(3000), open_country=True)], [home()])
    registry.declare_coverage()
    registry.settle()
    return registry


def work_without_pauses(registry):
    for _ in range(2 * jobs.MAX_ATTEMPTS):
        jobs.work(registry.engine, 60)
        registry.sql("UPDATE job SET not_before = NULL")


def break_index(monkeypatch, is_bad):
    build = emitters.EmitterIndex.__init__

    def faulty(self, members):
        build(self, members)
        if any(map(is_bad, self.emitters)):
            raise ZeroDivisionError

    monkeypatch.setattr(emitters.EmitterIndex, "__init__", faulty)


def test_isolation_tells_a_crash_a_hang_and_an_error_from_a_result():
    calls = [lambda: 1, lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: time.sleep(60), lambda: 1 / 0, lambda: 2]
    assert isolation.map_isolated(lambda call: call(), calls, limit_s=1) == [
        1,
        isolation.Crash("its process died of SIGKILL"),
        isolation.Crash("it ran for more than 1 s"),
        isolation.Crash("ZeroDivisionError('division by zero')"),
        2,
    ]


def test_one_death_of_the_child_is_not_held_against_the_item(tmp_path):
    def die_once(path):
        if not path.exists():
            path.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return "done"

    assert isolation.map_isolated(die_once, [tmp_path / "died"], limit_s=60) == ["done"]


def test_a_site_that_cannot_be_routed_leaves_its_neighbour_unknown_and_never_compliant(town, monkeypatch):
    def failing_if_marked(site, *more):
        return 1 / 0 if site.background == MARK else emitters.site_emitters_of(site, *more)

    monkeypatch.setattr(placement, "site_emitters_of", failing_if_marked)
    town.change("UPDATE site SET background = :mark WHERE code = 'NEAR'", mark=MARK)
    assert town.statuses() == {"S1": "neighbour_incomputable", "NEAR": "incomputable", "FAR": "compliant"}
    assert town.differences() == []


def test_a_site_that_fails_its_neighbours_jobs_is_parked_alone_until_it_is_mended(town, monkeypatch, cli):
    break_index(monkeypatch, lambda emitter: emitter.background == MARK)
    town.sql("UPDATE site SET background = :mark WHERE code = 'NEAR'", mark=MARK)
    town.sql("UPDATE antenna SET power_w = 80 WHERE longitude < 27.561")
    work_without_pauses(town)
    assert town.sql("SELECT * FROM job") == []
    assert town.statuses() == {"S1": "violation", "NEAR": "incomputable", "FAR": "compliant"}
    assert "1 sites crash the calculation" in cli("verify").err
    assert "parked changed from" in cli("history", "NEAR").out

    cli("retry")
    assert town.statuses()["NEAR"] == "pending"
    work_without_pauses(town)
    assert town.statuses()["NEAR"] == "incomputable"
    town.change("UPDATE site SET background = 0")
    assert town.statuses()["NEAR"] == "compliant"


def test_a_machine_that_can_compute_nothing_parks_no_site_and_resolves_no_violation(town, monkeypatch):
    town.change("UPDATE antenna SET power_w = 80")
    break_index(monkeypatch, lambda _: True)
    town.sql("UPDATE building SET height_m = 40")
    work_without_pauses(town)
    assert town.sql("SELECT * FROM parked_site") == []
    assert town.statuses() == {"S1": "violation", "NEAR": "incomputable", "FAR": "compliant"}


def test_lost_connections_use_up_no_attempts(town, monkeypatch):
    store = site_jobs.SiteJobs.store
    disconnect = text("SELECT pg_terminate_backend(pg_backend_pid())")
    monkeypatch.setattr(site_jobs.SiteJobs, "store", lambda _jobs, connection, *_: connection.execute(disconnect))
    town.sql("UPDATE site SET planned_height_m = 30 WHERE code = 'FAR'")
    for _ in range(jobs.MAX_ATTEMPTS + 1):
        with pytest.raises(OperationalError):
            jobs.work(town.engine, 60)
        town.sql("UPDATE job SET not_before = NULL")
        jobs.park_abandoned(town.engine)
    monkeypatch.setattr(site_jobs.SiteJobs, "store", store)
    town.settle()
    assert town.statuses()["FAR"] == "compliant"
