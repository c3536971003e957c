"""Every committed change is seen, whoever made it."""

import pytest

from registry_schema.database import connect
from tests.support.builders import antenna, home, site


@pytest.fixture
def loaded(registry):
    registry.add([site()], [home(box=(-10, 40, 10, 50))])
    registry.settle()
    return registry


def unrouted(registry):
    return registry.sql("SELECT * FROM change_event WHERE handled_at IS NULL ORDER BY id")


def test_an_update_records_before_after_who_and_when(loaded):
    loaded.sql("UPDATE antenna SET power_w = 80")
    [event] = unrouted(loaded)
    assert (event.before["power_w"], event.after["power_w"], event.actor, event.alters_field) == (
        40,
        80,
        "emfwatch",
        True,
    )
    assert abs((loaded.value("SELECT now()") - event.happened_at).total_seconds()) < 60


def test_a_change_that_is_rolled_back_or_changes_nothing_leaves_no_event(loaded):
    with connect(loaded.url) as connection:
        connection.execute("UPDATE antenna SET power_w = 80")
        connection.rollback()
    loaded.sql("UPDATE antenna SET power_w = 40")
    assert unrouted(loaded) == []


def test_copy_is_seen(loaded):
    with connect(loaded.url) as connection, connection.cursor().copy("COPY site (code) FROM STDIN") as copy:
        copy.write("S2\nS3\n")
    assert [event.after["code"] for event in unrouted(loaded)] == ["S2", "S3"]


@pytest.mark.parametrize(
    "statement",
    [
        "TRUNCATE antenna",
        "TRUNCATE site RESTART IDENTITY CASCADE",
        "TRUNCATE building",
        "DELETE FROM site",
        "DELETE FROM building",
    ],
)
def test_removal_resolves_the_violation_and_keeps_its_record(loaded, statement):
    loaded.change(statement)
    assert loaded.sql("SELECT site_code, building_code, state FROM violation") == [("S1", "HOME", "resolved")]
    assert loaded.differences() == []


def test_truncate_from_an_old_snapshot_misses_nothing(loaded):
    with connect(loaded.url) as old:
        old.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        loaded.add([], [home("LATE", (-10, 52, 10, 54))])
        loaded.settle()
        old.execute("TRUNCATE building")
    loaded.settle()
    assert loaded.listing("violations") == []


def test_a_session_in_replica_mode_is_seen(loaded, servers):
    with connect(loaded.url.replace("//emfwatch@", "//postgres@")) as connection:
        connection.execute("SET session_replication_role = replica; UPDATE antenna SET power_w = 80")
    assert [(event.before["power_w"], event.after["power_w"]) for event in unrouted(loaded)] == [(40, 80)]


def test_a_role_that_may_only_write_the_register_is_recorded_and_cannot_claim_a_baseline(loaded):
    loaded.sql("CREATE ROLE feeder LOGIN; GRANT INSERT ON site TO feeder; GRANT USAGE ON site_id_seq TO feeder")
    with connect(loaded.url.replace("//emfwatch@", "//feeder@")) as connection:
        connection.execute("CREATE TEMPORARY TABLE change_event (decoy int); SET emfwatch.baseline = 'on'")
        connection.execute("INSERT INTO site (code) VALUES ('S2')")
    assert [(event.database_user, event.baseline) for event in unrouted(loaded)] == [("feeder", False)]


def test_an_event_that_commits_after_a_later_one_is_not_skipped(registry):
    registry.add([site(), site("FAR", antenna(5000))], [home()])
    registry.settle()
    with connect(registry.url) as slow:
        slow.execute("UPDATE antenna SET power_w = 80 WHERE longitude < 27.57")
        registry.change("UPDATE antenna SET power_w = 50 WHERE longitude > 27.57")
    registry.settle()
    assert registry.statuses()["S1"] == "violation"
