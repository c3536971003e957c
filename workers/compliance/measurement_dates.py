"""Keeps the column `site.last_measured_on` at the day of the site's last measurement, stated or on file."""

from collections.abc import Collection

from sqlalchemy import Connection

from registry_schema.database import run

# The author of these changes, by which `routines/26_evidence.sql` tells them from a date that a regulator has stated.
_AUTHOR = "protocols"


def update(connection: Connection, site_ids: Collection[int]) -> bool:
    """Sets the date of each of these sites where it is another. Says whether that could be done for all.

    A worker never waits for a writer's lock on the site's row, since it would hold up routing meanwhile.
    """
    if not (wrong_ids := run(connection, "evidence.sites_with_other_date", ids=list(site_ids)).scalars().all()):
        return True
    author = run(connection, "evidence.change_author", author=_AUTHOR).scalar()
    count = run(connection, "evidence.set_dates", ids=wrong_ids).rowcount
    run(connection, "evidence.change_author", author=author or "")
    return count == len(wrong_ids)
