"""What only a regulator may set is refused by every door through which an operator's data come."""

from datetime import date

import pytest
from sqlalchemy.exc import IntegrityError

from registry_schema import backups
from registry_schema.guard import RESERVED_COLUMNS
from registry_schema.importing import staging
from tests.support.builders import home, row, site, write_csv
from tests.support.console import id_of, populate

ANY_VERSION = {"If-Match": "*"}
VALUES = dict(zip(RESERVED_COLUMNS, ("2020-01-01", 40, 0.1, True), strict=True))
EVENTS = "SELECT count(*) FROM change_event"


@pytest.fixture
def load(registry, cli, tmp_path):
    return lambda rows, *flags, status=0: cli(
        "import", "antennas", write_csv(tmp_path / "a.csv", *rows), *flags, status=status
    )


@pytest.fixture
def overdue(registry):
    registry.add([site(operator="One", last_measured_on=date(2015, 6, 1))], [home()])
    registry.settle()
    return registry


@pytest.mark.parametrize(
    "flags",
    [("--operator", "One"), ("--operator", "One", "--dry-run"), ("--operator", "One", "--baseline"), ("--replace",)],
)
def test_an_operators_file_cannot_close_an_overdue_duty_with_todays_date(overdue, load, flags):
    due, today = overdue.listing("due"), overdue.value("SELECT registry_today()")
    refusal = load([row(operator="One", last_measured_on=today)], *flags, status=1).err
    assert "only a regulator may set last_measured_on of site S1; leave that out" in refusal
    assert "neither --operator nor --replace" in refusal
    overdue.settle()
    assert overdue.listing("due") == due != []


@pytest.mark.parametrize("day", ["2015-06-01", "2012-01-01", ""])
@pytest.mark.parametrize("flags", [(), ("--dry-run",)])
def test_an_operators_repeated_older_or_empty_date_is_no_error_and_no_change(overdue, load, day, flags):
    load([row()])
    events = overdue.value(EVENTS)
    output = load([row(last_measured_on=day)], "--operator", "One", *flags).out
    assert output == "sites: 0 added, 0 changed, 1 unchanged\nantennas: 0 added, 0 changed, 1 unchanged\n"
    assert overdue.value("SELECT last_measured_on FROM site") == date(2015, 6, 1)
    assert overdue.value(EVENTS) == events


@pytest.mark.parametrize("column", RESERVED_COLUMNS)
@pytest.mark.parametrize("batch_rows", [1, 100])
def test_only_a_baseline_may_state_reserved_values_for_an_operators_new_site(
    registry, load, monkeypatch, column, batch_rows
):
    monkeypatch.setattr(staging, "BATCH_ROWS", batch_rows)
    rows = [row(), row(antenna="A2", **{column: VALUES[column]})]
    assert f"set {column} of site S1" in load(rows, "--operator", "One", status=1).err
    load(rows, "--operator", "One", "--baseline")
    assert registry.value(f"SELECT to_jsonb({column}) FROM site") == VALUES[column]


def test_an_event_says_for_good_whether_a_regulator_made_it(clients, load):
    town, path = clients.registry, f"/sites/{id_of(clients.registry, 'site', 'S1')}"
    for role in ("operator", "regulator"):
        assert clients.api(role).patch(path, json={"name": role}, headers=ANY_VERSION).status_code == 200
    load([row(name="its file")], "--operator", "Aster")
    load([row(name="our file")])
    events = "SELECT after ->> 'name', by_regulator FROM change_event WHERE table_name = 'site' AND before IS NOT NULL"
    assert dict(town.sql(events)) == {"operator": False, "regulator": True, "its file": False, "our file": True}
    with pytest.raises(IntegrityError, match="history cannot be altered"):
        town.sql("UPDATE change_event SET by_regulator = true")


@pytest.mark.parametrize("operator", ["Birch", "Nobody", None])
def test_an_operator_cannot_give_a_site_to_another(clients, operator):
    api, path = clients.api("operator"), f"/sites/{id_of(clients.registry, 'site', 'S1')}"
    for reply in (
        api.patch(path, json={"operator": operator}, headers=ANY_VERSION),
        api.post("/sites", json={"code": "NEW", "operator": operator}),
    ):
        assert (reply.status_code, "may set operator of site" in reply.json()["detail"]) == (403, True)


def test_an_operators_older_date_through_the_api_leaves_the_one_on_file(clients):
    clients.registry.sql("UPDATE site SET last_measured_on = '2020-01-01'")
    api, path = clients.api("operator"), f"/sites/{id_of(clients.registry, 'site', 'S1')}"
    for day in ("2020-01-01", "2019-01-01", None):
        reply = api.patch(path, json={"last_measured_on": day}, headers=ANY_VERSION)
        assert reply.json()["last_measured_on"] == "2020-01-01"


def test_the_consoles_import_refuses_an_operators_date(clients, tmp_path):
    file = write_csv(tmp_path / "a.csv", row(last_measured_on="2020-01-01")).read_bytes()
    page = clients.browser("operator").post("/imports", files={"file": ("a.csv", file)}).text
    assert "only a regulator may set last_measured_on of site S1" in page
    assert "Confirm the import" not in page


class TestOnARestoredRegistry:
    @pytest.fixture
    def town(self, registry, make_database, tmp_path):
        populate(registry)
        # As on a new server, whose transaction ids are behind those in the backup.
        registry.sql("SELECT setval('batch_offset', 1000000)")
        registry.change("UPDATE site SET name = 'Mast'")
        backups.back_up(registry.engine, tmp_path / "backup.zip")
        restored = make_database("template0")
        backups.restore(restored.engine, tmp_path / "backup.zip")
        return restored

    def test_the_api_still_refuses_an_operators_date(self, clients, town, tmp_path):
        assert town.value("SELECT last_value FROM batch_offset") > 0
        api, values = clients.api("operator"), {"last_measured_on": str(town.value("SELECT registry_today()"))}
        file = write_csv(tmp_path / "a.csv", row(**values)).read_bytes()
        imported = api.post("/imports", params={"kind": "antennas"}, files={"file": ("a.csv", file)})
        edited = api.patch(f"/sites/{id_of(town, 'site', 'S1')}", json=values, headers=ANY_VERSION)
        assert (imported.status_code, edited.status_code) == (422, 403)
        assert "last_measured_on of site S1" in imported.json()["detail"]
        assert town.value("SELECT count(last_measured_on) FROM site") == 0
