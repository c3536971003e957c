"""Has protocols judged again by a worker. The caller must hold the routing lock, shared or not."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta

from sqlalchemy import Connection

from registry_schema.circles import Circle, as_json
from registry_schema.database import array_of, run
from workers.compliance.audit_log import ChangeContext
from workers.evidence.points import SAME_PLACE_M


def enqueue(
    connection: Connection,
    protocol_ids: Collection[int] | None,
    change_context: ChangeContext | None = None,
    pause: timedelta | None = None,
) -> None:
    """Enqueues a job for each of these protocols, or with None for all. It waits for the `pause`, if there is one."""
    ids = None if protocol_ids is None else array_of(protocol_ids)
    since, bulk = (change_context.since, change_context.bulk) if change_context else (None, False)
    if run(connection, "evidence.enqueue", ids=ids, since=since, bulk=bulk, pause=pause).rowcount:
        run(connection, "routing.wake")


def touched(
    connection: Connection,
    *,
    site_ids: Collection[int] = (),
    building_ids: Collection[int] = (),
    succeeded_site_ids: Collection[int] = (),
    building_circles: Iterable[Circle] = (),
    reaches: Iterable[Circle] = (),
    since: datetime | None = None,
) -> list[int]:
    """The protocols whose verdict, or what follows from it, some changes may alter.

    Those are of the equipment of `site_ids`, of buildings, and of which rows stand for a site. Within the `reaches`,
    more is known of the field at the time, such as the terrain. The first of the changes was made at `since`.
    """
    if not run(connection, "evidence.any_protocol").scalar():
        return []
    rows = run(
        connection,
        "evidence.protocols_touched",
        site_ids=array_of(site_ids),
        building_ids=array_of(building_ids),
        succeeded_ids=array_of(succeeded_site_ids),
        circles=as_json(circle.widened(SAME_PLACE_M) for circle in building_circles),
        reaches=as_json(reaches),
        since=since,
    )
    return list(rows.scalars())
