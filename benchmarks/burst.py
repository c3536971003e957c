"""How long 10,000 edits in one transaction take, and how long a single edit just after them must wait."""

import time
from collections.abc import Iterator

from sqlalchemy import text

from benchmarks.latency import await_verdict
from benchmarks.rig import Rig

_EDITS = 10_000
# A trigger that counts how often each site is assessed.
_COUNTING = """
    CREATE TABLE assessed (site_id bigint);
    CREATE FUNCTION count_assessment() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN INSERT INTO assessed VALUES (NEW.site_id); RETURN NULL; END';
    CREATE TRIGGER count_assessment AFTER INSERT OR UPDATE ON site_result
        FOR EACH ROW EXECUTE FUNCTION count_assessment()"""
_BURST = "UPDATE antenna SET duty = duty * 0.95 WHERE id IN (SELECT id FROM antenna ORDER BY site_id, id LIMIT :most)"
_SINGLE = """
    UPDATE antenna SET downtilt_deg = coalesce(downtilt_deg, 0) + 1
    WHERE id = (SELECT id FROM antenna ORDER BY site_id, id OFFSET :skip LIMIT 1) RETURNING site_id"""


def measure(rig: Rig) -> Iterator[str]:
    """Times the burst and the single edit. That falls in the middle of the others, where it has most to wait for."""
    with rig.engine.begin() as connection:
        connection.execute(text(_COUNTING))
    with rig.engine.begin() as connection:
        edits = connection.execute(text(_BURST), {"most": _EDITS}).rowcount
    started = time.perf_counter()
    time.sleep(0.1)
    site_id, edited = rig.value(_SINGLE, skip=edits // 2), time.perf_counter()
    await_verdict(rig, site_id)
    verdict_s, settled_s = time.perf_counter() - edited, rig.seconds_until_assessed(started)
    most = rig.value("SELECT max(count) FROM (SELECT count(*) FROM assessed GROUP BY site_id) AS counts")
    with rig.engine.begin() as connection:
        connection.execute(text("DROP FUNCTION count_assessment CASCADE; DROP TABLE assessed"))
    yield f"{edits:,} edits at once: settled in {settled_s:.0f} s; the most that one site was assessed: {most}"
    yield f"a single edit just after: verdict in {verdict_s:.1f} s"
