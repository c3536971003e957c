"""A registry that a release left in the middle of its work is carried on by today's daemon and worker."""

from pathlib import Path

import httpx

from registry_schema import backups
from tests.support.processes import eventually, free_port, get
from workers.pipeline import event_queue, jobs, routing

BACKUP = Path(__file__).with_name("backup_c5ad32a.zip")


def test_the_events_jobs_tasks_and_notices_that_the_release_queued_are_done(shell, make_database, mailbox):
    registry, port = make_database("template0"), free_port()
    shell.environment |= {"EMFWATCH_DATABASE_URL": registry.url, "EMFWATCH_SMTP_URL": mailbox.url}
    shell.run("restore", BACKUP)
    # A finished task is kept for a day from when it was asked for.
    registry.sql("UPDATE task SET created_at = created_at + (now() - (SELECT max(created_at) FROM task))")
    finished = registry.sql("SELECT id, viewer, kind, result FROM task WHERE state = 'done'")
    queued = registry.sql("SELECT id, viewer, kind FROM task WHERE state = 'queued'")
    unsent = {step_id for (step_id,) in registry.sql("SELECT step_id FROM notice WHERE dispatched_at IS NULL")}
    assert (len(finished), len(queued), len(unsent)) == (18, 19, 12)
    assert registry.sql("SELECT events > 0, jobs > 0 FROM backlog") == [(True, True)]

    # The release worked out no worst case, so nothing is proven until all has been assessed again.
    assert registry.sql("SELECT site FROM site_status WHERE status = 'compliant'") == []

    shell.start("daemon", "--port", port)
    shell.start("worker", "--workers", 1)
    shell.run("verify", "--timeout", 300)
    assert registry.sql("SELECT FROM building_result WHERE worst_case IS NULL OR site_version_id IS NULL") == []
    eventually(lambda: not registry.sql("SELECT FROM task WHERE state IN ('queued', 'running')"), 300)
    eventually(lambda: get(port, "/healthz")[0] == 200)

    tokens = {
        viewer: shell.run("tokens", "add", user).stdout.strip()
        for viewer, user in (("Aster", "the-operator"), (None, "the-regulator"))
    }

    def read(task):
        headers = {"Authorization": f"Bearer {tokens[task.viewer]}"}
        return httpx.get(f"http://127.0.0.1:{port}/api/v1/tasks/{task.id}", headers=headers, trust_env=False).json()

    results = {}
    for task in queued:
        answer = read(task)
        assert answer["state"] == "done", answer
        results[task.viewer, task.kind] = answer["result"]
    for task in finished:
        assert read(task)["result"] == task.result
        assert task.result.keys() <= results[task.viewer, task.kind].keys(), task.kind

    delivered = "SELECT unnest(step_ids) FROM message WHERE state = 'delivered'"
    eventually(lambda: unsent <= {step_id for (step_id,) in registry.sql(delivered)})
    assert set(mailbox.recipients) == {"office@example.org", "aster@example.org"}
    text = "".join(mail.get_content() for mail in mailbox.mails)
    assert "Site S1: violation predicted at building HOME" in text
    assert "прогнозируется нарушение в здании HOME" in text


def test_no_site_is_compliant_until_the_releases_buildings_in_its_reach_have_a_worst_case(make_database, monkeypatch):
    registry = make_database("template0")
    backups.restore(registry.engine, BACKUP)
    registry.declare_coverage()
    monkeypatch.setattr(event_queue, "EVENTS_AT_ONCE", 1)
    monkeypatch.setattr(jobs, "_MAX_BATCH_SIZE", 1)
    proven_too_soon = """
        SELECT site FROM site_status JOIN building_result ON site_id = ANY (site_ids)
        WHERE status = 'compliant' AND reason IS NULL AND worst_case IS NULL"""
    registry.sql("UPDATE job SET not_before = NULL")
    while registry.value("SELECT events + jobs FROM backlog"):
        assert registry.sql(proven_too_soon) == []
        routing.route(registry.engine)
        if batch := jobs.claim(registry.engine):
            jobs.perform(registry.engine, batch)
    assert registry.differences() == []
    assert registry.sql("SELECT FROM building_state WHERE drift_area_id NOT IN (SELECT id FROM drift_area)") == []
