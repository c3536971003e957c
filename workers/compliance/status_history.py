"""Records each change of a site's status, so that the status on any past day can be listed."""

from collections.abc import Collection

from sqlalchemy import Connection, Engine

from registry_schema.database import array_of, run


def record(connection: Connection, site_ids: Collection[int]) -> None:
    """Adds a row to the status history for each of these sites whose status is not the one last recorded."""
    run(connection, "routing.lock_shared")
    run(connection, "history.lock_statuses")
    run(connection, "history.record_statuses", ids=array_of(site_ids))


def record_if_quiet(connection: Connection, site_ids: Collection[int]) -> None:
    """Records the statuses of these sites, unless the backlog is long.

    Reading a status takes time in proportion to the backlog, so a long backlog leaves this to the daemon's sweep.
    """
    if run(connection, "jobs.are_few").scalar():
        record(connection, site_ids)


def record_all(engine: Engine) -> None:
    """Records each status that has changed. It searches before it locks, so that routing is not held up meanwhile."""
    with engine.connect() as connection:
        site_ids = run(connection, "history.sites_with_unrecorded_status").scalars().all()
    if site_ids:
        with engine.begin() as connection:
            record(connection, site_ids)
