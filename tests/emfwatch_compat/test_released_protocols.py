"""The upgrade judges the release's protocols again. `make_protocols_c5ad32a.py` tells each site's story."""

from pathlib import Path

import pytest

from registry_schema import backups
from tests.support.compliance import indoors, submit

BACKUP = Path(__file__).with_name("protocols_c5ad32a.zip")


@pytest.fixture
def upgraded(make_database, monkeypatch):
    """The registry after the upgrade, and the id of the last history entry before it."""
    registry = make_database("template0")
    monkeypatch.setenv("EMFWATCH_DATABASE_URL", registry.url)
    backups.restore(registry.engine, BACKUP)
    last_entry = registry.value("SELECT max(id) FROM step")
    assert registry.sql("SELECT FROM site_status WHERE status = 'compliant'") == []
    registry.settle()
    return registry, last_entry


def test_what_was_lost_is_confirmed_and_what_rested_on_too_little_is_reopened_with_fresh_time(upgraded):
    registry, last_entry = upgraded
    assert registry.differences() == []
    states = {row.site: (row.building, row.state) for row in registry.listing("violations") if row.site != "SOUND"}
    assert states == {
        "LOST": ("LOST", "confirmed"),
        "WALL": ("WALL", "confirmed"),
        "KEPT": ("RENAMED", "confirmed"),
        "ZEROS": ("ZEROS", "predicted"),
    }
    fresh = str(registry.value("SELECT registry_today() + 30"))
    due = {row.site: row for row in registry.listing("due") if row.kind == "measurement"}
    assert {code: str(due[code].due_on) for code in ("ZEROS", "POINT", "LATE")} == {
        "ZEROS": fresh,
        "POINT": fresh,
        # This one was overdue already, and gains nothing.
        "LATE": "2024-03-31",
    }
    assert {str(row.due_on) for row in registry.listing("due") if row.kind == "explanation"} == {fresh}
    assert "after that of 2024-03-10" in due["SOUND"].reasons[-1]
    told = registry.sql(
        "SELECT site_code, kind FROM notice JOIN step ON id = step_id WHERE to_regulator AND id > :last",
        last=last_entry,
    )
    assert {("LOST", "violation.confirmed"), ("ZEROS", "violation.lapsed"), ("POINT", "obligation.opened")} <= set(told)
    assert [kind for site, kind in told if site == "KEPT" and kind.startswith("violation.")] == []


def test_a_file_that_the_release_stored_is_still_known(upgraded, cli, tmp_path):
    registry, _ = upgraded
    rows = indoors([10], 35, building="LOST")
    assert "on file already" in submit(
        registry, cli, tmp_path, *rows, site="LOST", protocol="P-LOST", measured_on="2024-02-20"
    )
