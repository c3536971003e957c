"""Keeps each site's one open measurement obligation in step with its reasons."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

import structlog
from sqlalchemy import Connection, func, insert, select, update

from exposure.rules import RuleSet
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.duties import Obligation
from registry_schema.records import is_among
from workers.reasons import reasons_for

log = structlog.get_logger()
_IS_OPEN = (Obligation.kind == "measurement") & Obligation.closed_at.is_(None)


def owed(connection: Connection, site_ids: Collection[int], rules: RuleSet) -> dict[int, Json]:
    """The obligation that each of these sites should have, for those that should have one."""
    events = defaultdict(list)
    for event in run(connection, "duties.changes", ids=list(site_ids)):
        events[event.of_site].append(event)
    return {
        site.id: {
            "site_code": site.code,
            "due_on": date.fromisoformat(reasons[0]["due_on"]),
            "reasons": reasons,
            "measured_on": site.last_measured_on,
        }
        for site in run(connection, "duties.sites", ids=list(site_ids))
        if (reasons := reasons_for(site, events[site.id], rules.duties))
    }


def stored(connection: Connection, site_ids: Collection[int] | None = None) -> dict[int, Json]:
    query = select(Obligation).where(_IS_OPEN, is_among(Obligation.site_id, site_ids))
    return {row["site_id"]: dict(row) for row in connection.execute(query).mappings()}


def refresh(connection: Connection, site_ids: Collection[int], rules: RuleSet) -> None:
    # Two tiles may each bring news for one site. The second must see what the first wrote.
    run(connection, "duties.lock_sites", ids=list(site_ids))
    wanted = owed(connection, site_ids, rules)
    for site_id, old in stored(connection, site_ids).items():
        change, new = update(Obligation).where(Obligation.id == old["id"]), wanted.get(site_id)
        if new is None or (new["measured_on"] or date.min) > (old["measured_on"] or date.min):
            outcome = "measured" if new else "withdrawn"
            connection.execute(change.values(closed_at=func.registry_now(), outcome=outcome))
            continue
        del wanted[site_id]
        if new["due_on"] != old["due_on"]:
            new["overdue_noted_at"] = None
        if any(old[name] != value for name, value in new.items()):
            connection.execute(change.values(new))
    if wanted:
        connection.execute(
            insert(Obligation), [{"site_id": key, "kind": "measurement"} | new for key, new in wanted.items()]
        )


def note_overdue(connection: Connection) -> None:
    """Marks each obligation once as it falls overdue. Listings and metrics go by the date, not by this mark."""
    run(connection, "routing.lock_shared")
    for row in run(connection, "duties.note_overdue"):
        log.warning("obligation overdue", site=row.site_code, kind=row.kind, due_on=str(row.due_on))
