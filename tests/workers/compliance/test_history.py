"""History and deadlines: each is recorded once, none is missed, and none can be altered."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import psycopg
import pytest
from sqlalchemy.exc import IntegrityError

from registry_schema.database import connect
from tests.support.builders import antenna, home, site
from tests.support.compliance import plan_rows, submit
from workers.compliance import obligations, status_history


def sweep(registry):
    with registry.engine.begin() as connection:
        obligations.record_deadlines(connection)
    status_history.record_all(registry.engine)


def test_five_years_with_an_outage_of_40_days_miss_nothing_and_double_nothing(registry, cli, tmp_path):
    def measure():
        submit(registry, cli, tmp_path, *plan_rows(cli, 0.5), protocol=str(day))

    def overdue_on(day):
        return [row.kind for row in registry.listing("due", day=day) if row.overdue]

    outage = (date(2031, 6, 1), date(2031, 7, 11))
    script = {
        date(2029, 2, 26): measure,
        date(2030, 3, 5): measure,
        date(2031, 3, 1): measure,
        date(2031, 6, 2): lambda: registry.sql("UPDATE antenna SET power_w = 80"),
        date(2031, 7, 20): lambda: (cli("approve", "S1"), measure()),
        date(2032, 1, 30): lambda: cli("declare", "S1", "repair"),
        date(2032, 2, 29): measure,
        date(2033, 2, 27): measure,
    }
    registry.set_clock("2028-03-01 12:00+03")
    radio = antenna(service="radio", frequency_mhz=400)
    registry.add([site("S1", radio, last_measured_on=date(2028, 2, 29))], [home()])
    dates = [date(2029, 2, 28), date(2030, 2, 26), date(2031, 3, 5), date(2032, 2, 29), date(2033, 2, 28)]
    weeks = [date(2028, 3, 1) + timedelta(days) for days in range(0, 5 * 365 + 21, 20)]
    edges = [due + timedelta(days) for due in dates for days in (-8, -7, -6, 0, 1, 2)]
    for day in sorted({*weeks, *edges, *script, *outage}):
        registry.set_clock(f"{day} 12:00+03")
        script.get(day, lambda: None)()
        if not outage[0] <= day < outage[1]:
            registry.settle()
            sweep(registry)
            sweep(registry)
        if day == outage[1]:
            assert overdue_on(date(2031, 7, 2)) == []
            assert overdue_on(date(2031, 7, 3)) == ["measurement", "re-evaluation"]

    notices = registry.sql(
        "SELECT happened_at::date::text, kind, facts ->> 'obligation', facts ->> 'due_on' FROM step "
        "JOIN notice ON step_id = id WHERE kind IN ('obligation.nearly_due', 'obligation.overdue') ORDER BY 1, 3"
    )
    assert notices == [
        ("2029-02-21", "obligation.nearly_due", "measurement", "2029-02-28"),
        ("2030-02-19", "obligation.nearly_due", "measurement", "2030-02-26"),
        ("2030-02-27", "obligation.overdue", "measurement", "2030-02-26"),
        ("2031-02-26", "obligation.nearly_due", "measurement", "2031-03-05"),
        ("2031-07-11", "obligation.overdue", "measurement", "2031-07-02"),
        ("2031-07-11", "obligation.overdue", "re-evaluation", "2031-07-02"),
        ("2032-02-22", "obligation.nearly_due", "measurement", "2032-02-29"),
        ("2033-02-21", "obligation.nearly_due", "measurement", "2033-02-28"),
    ]
    assert Counter(registry.sql("SELECT kind, outcome FROM obligation")) == {
        ("measurement", "measured"): 6,
        ("measurement", None): 1,
        ("re-evaluation", "approved"): 1,
    }
    days = ("2028-02-01", "2031-06-01", "2031-06-20", "2031-07-11")
    past = [[row["status"] for row in cli("sites", "--on", day, "--format", "json").json] for day in days]
    assert past == [[], ["compliant"], ["unknown"], ["violation"]]
    # The measurement of 20 July 2031 takes in the home, and clears it.
    statuses = registry.sql("SELECT status FROM status_history ORDER BY id")
    assert statuses == [("compliant",), ("violation",), ("compliant",)]
    assert registry.differences() == []


def test_sweeps_at_once_give_each_notice_once(registry):
    registry.add([site(f"S{n}", antenna(5000 * n, power_w=0.01), last_measured_on=date(2020, 1, 1)) for n in range(20)])
    registry.settle()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(sweep, [registry] * 4))
    assert registry.sql("SELECT kind, count(*) FROM step GROUP BY 1") == [("obligation.overdue", 20)]


def test_history_lists_changes_with_what_each_led_to_and_outlives_the_site(registry, cli):
    registry.set_clock("2030-03-01 12:00+03")
    registry.add([site(last_measured_on=date(2030, 1, 31))], [home()])
    registry.settle()
    registry.change("SET LOCAL emfwatch.actor = 'planning'; UPDATE antenna SET power_w = 80")
    registry.change("DELETE FROM site")
    [rise] = [entry for entry in cli("history", "S1", "--format", "json").json if entry["actor"] == "planning"]
    assert rise["change"] == "antenna A1: power_w changed from 40 to 80"
    assert set(rise["led_to"]) == {
        "measurement due on 2030-03-31",
        "re-evaluation due on 2030-03-31",
        "power of antenna A1 changed",
        "violation predicted at building HOME",
    }


def test_recomputing_adds_nothing_to_history(registry):
    registry.add([site("S1", antenna(power_w=80))], [home()])
    registry.settle()
    count = "SELECT (SELECT count(*) FROM step), count(*) FROM status_history"
    before = registry.sql(count)
    registry.change("UPDATE setting SET engine_version = 'other'")
    assert registry.sql(count) == before == [(1, 1)]


def test_history_cannot_be_altered_or_deleted(registry):
    columns = {"change_event": "actor", "step": "kind", "status_history": "status", "permit": "note"}
    for table, column in (columns | {"protocol": "code", "declaration": "note"}).items():
        for statement in (f"UPDATE {table} SET {column} = 'x'", f"DELETE FROM {table}", f"TRUNCATE {table} CASCADE"):
            with pytest.raises(IntegrityError, match="history cannot be altered"):
                registry.sql(statement)
    registry.sql("CREATE ROLE clerk LOGIN; GRANT ALL ON site, antenna, building TO clerk")
    with connect(registry.url.replace("//emfwatch@", "//clerk@"), autocommit=True) as connection:
        for statement in ("DELETE FROM violation", "DELETE FROM obligation", "ALTER TABLE step DISABLE TRIGGER ALL"):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute(statement)


def test_deadlines_are_recorded_a_part_at_a_time_until_none_is_left(registry, monkeypatch):
    monkeypatch.setattr(obligations, "DEADLINES_AT_ONCE", 2)
    registry.add([site(f"S{n}", antenna(3000 * n), last_measured_on=date(2001, 1, 1)) for n in range(3)])
    registry.settle()
    with registry.engine.begin() as connection:
        assert [obligations.record_deadlines(connection) for _ in range(2)] == [True, False]
    assert registry.value("SELECT count(*) FROM step WHERE kind = 'obligation.overdue'") == 3
