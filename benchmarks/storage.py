"""The space that history takes: the rows of the tables that are only ever added to, without their indexes."""

import time

from sqlalchemy import text

from benchmarks.rig import Rig

_HISTORY = ("change_event", "snapshot", "step", "notice", "status_history", "obligation", "violation")
_ENQUEUE_EVERYTHING = """
    LOCK TABLE routing IN EXCLUSIVE MODE;
    UPDATE building_state SET stale = true;
    UPDATE site_result SET inputs = '{}';
    INSERT INTO job (kind, key, area, bulk, since)
    SELECT 'buildings', tile, box_around(area), true, now() FROM building_state GROUP BY tile
    UNION ALL SELECT 'site', site_id, area, true, now() FROM site_state;
    NOTIFY emfwatch"""


def history_bytes(rig: Rig) -> int:
    """The present size of those rows."""
    return sum(int(rig.value(f"SELECT coalesce(sum(pg_column_size(t.*)), 0) FROM {table} AS t")) for table in _HISTORY)


def recompute_s(rig: Rig) -> float:
    """Has the workers compute every result again, and gives the seconds that they take."""
    with rig.engine.begin() as connection:
        connection.execute(text(_ENQUEUE_EVERYTHING))
    return rig.seconds_until_assessed(time.perf_counter())


def after_recomputing(rig: Rig) -> str:
    """A line that says how much history grows when every result is computed again."""
    before = history_bytes(rig)
    recompute_s(rig)
    return f"working every result out again adds {history_bytes(rig) - before} bytes of history"
