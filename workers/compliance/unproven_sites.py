"""Keeps the moment since which each site has been unproven, from which its time to measure or supply the data runs.

A site is unproven while it has a building in `unproven_building`, or an antenna whose height is in doubt. The time does
not begin at a building where the site is in violation, which has its own consequences; once begun, it runs on through
one.

Only a clearing measurement is sure to give fresh time. A site that was proven in any other way gets its first date back
if it is unproven again within the time allowed, not counting time off the air, or if it returns to equipment with which
it was unproven.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row, delete, select
from sqlalchemy import update as update_rows

from exposure.regulations.obligation_rules import ObligationRules
from registry_schema.database import run, to_json
from registry_schema.models.compliance import UnprovenSite
from registry_schema.records import is_among

# The tables whose changes are a site's own doing.
_EQUIPMENT_TABLES = ("site", "antenna", "pattern", "wire_model")


@dataclass(frozen=True)
class _Period:
    """A row of `unproven_site`, whose model explains the columns."""

    site_id: int
    since: datetime
    event_id: int | None
    is_open: bool = True
    proven_at: datetime | None = None
    snapshots: tuple[UUID, ...] = ()


def update(connection: Connection, site_ids: Collection[int], rules: ObligationRules, since: datetime | None) -> None:
    """Begins, resumes or ends the period of each of these sites. The caller must have locked their states.

    `since` is when the changes that are being assessed began. With None, it is now.
    """
    if changed := [new for _, new in _changes(connection, site_ids, rules, since)]:
        run(connection, "clearances.save_unproven_sites", rows=to_json(changed))


def misjudged(connection: Connection, site_ids: Collection[int], rules: ObligationRules) -> dict[int, bool]:
    """Those of these sites whose stored period does not match their buildings, and whether each should be unproven."""
    changes = _changes(connection, site_ids, rules, None)
    return {new.site_id: new.is_open for old, new in changes if new.is_open != bool(old and old.is_open)}


def resumed_since(
    connection: Connection, site_id: int, now: datetime, own_snapshot: UUID | None, rules: ObligationRules
) -> datetime | None:
    """When the period began that a site would go back to, were a change to leave it unproven now; None if none.

    `own_snapshot` is the site as that change leaves it, if the change is to the site itself.
    """
    row = connection.execute(select(UnprovenSite).filter_by(site_id=site_id)).one_or_none()
    if row is None:
        return None
    old = _Period(site_id, row.since, row.event_id, row.is_open, row.proven_at, tuple(row.snapshots))
    return old.since if _is_resumed(old, now, own_snapshot, timedelta(rules.days_to_comply.value)) else None


def forget_proven(connection: Connection, site_ids: Collection[int]) -> None:
    """Forgets the periods of those sites that are proven now. It is for sites that a measurement has just proven."""
    connection.execute(delete(UnprovenSite).where(is_among(UnprovenSite.site_id, site_ids), ~UnprovenSite.is_open))


def restart(
    connection: Connection, site_id: int, measured_at: datetime, cleared_ids: Collection[int], change_id: int | None
) -> bool:
    """Ends a site's period at a measurement that cleared these buildings, and begins any later one. Says if it did.

    `change_id` is the first change since then of a site with a part there. Nothing is done if another building has
    left the site unproven all along.
    """
    parameters = {"site_id": site_id, "measured_at": measured_at, "cleared_ids": list(cleared_ids)}
    rows = run(connection, "clearances.unproven_again", **parameters, change_id=change_id).all()
    if any(row.event_id is None and not (row.was_cleared and row.is_in_violation) for row in rows):
        return False
    if first := min((row for row in rows if not row.is_in_violation), key=lambda row: row.event_id, default=None):
        values = {"since": first.happened_at, "event_id": first.event_id}
        connection.execute(update_rows(UnprovenSite).filter_by(site_id=site_id).values(values))
    else:
        connection.execute(delete(UnprovenSite).filter_by(site_id=site_id))
    return True


def _changes(
    connection: Connection, site_ids: Collection[int], rules: ObligationRules, since: datetime | None
) -> Iterator[tuple[_Period | None, _Period]]:
    """The stored period and the one that should replace it, for each site where they differ."""
    for site in run(connection, "clearances.unproven_sites", ids=list(site_ids), since=since):
        old = site.since and _Period(
            site.site_id, site.since, site.event_id, site.is_open, site.proven_at, tuple(site.snapshots)
        )
        if (new := _next_period(old, site, timedelta(rules.days_to_comply.value))) and new != old:
            yield old, new


def _next_period(old: _Period | None, site: Row[Any], time_allowed: timedelta) -> _Period | None:
    """The period that follows from a row of the query `unproven_sites`."""
    if not site.is_unproven:
        return old and replace(old, is_open=False, proven_at=old.proven_at or (site.now if site.is_on_air else None))
    is_own_doing = site.cause_table in _EQUIPMENT_TABLES and site.cause_site_id in (None, site.site_id)
    if old and _is_resumed(old, site.caused_at, site.snapshot if is_own_doing else None, time_allowed):
        period = replace(old, is_open=True, proven_at=None)
    elif site.is_unproven_without_violation:
        period = _Period(site.site_id, site.caused_at, site.cause_id)
    else:
        return old
    if site.snapshot is None or site.snapshot in period.snapshots:
        return period
    return replace(period, snapshots=(*period.snapshots, site.snapshot))


def _is_resumed(old: _Period, caused_at: datetime, own_snapshot: UUID | None, time_allowed: timedelta) -> bool:
    """Whether a site that is unproven now is so in the old period still. `own_snapshot` is as for `resumed_since`."""
    return old.proven_at is None or caused_at <= old.proven_at + time_allowed or own_snapshot in old.snapshots
