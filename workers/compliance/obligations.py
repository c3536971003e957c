"""Keeps each site's one open obligation of each kind in step with its reasons."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from sqlalchemy import Connection, func, insert, select, update

from exposure.model.errors import Refused, suggestion
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.compliance import DECLARATIONS, Declaration, Obligation
from registry_schema.records import is_among
from workers.compliance import audit_log
from workers.compliance.audit_log import Step
from workers.compliance.obligation_reasons import SCHEDULED, reasons_for
from workers.compliance.site_changes import Change, SiteFacts

# A site's id, and a kind of obligation.
Key = tuple[int, str]
DEADLINES_AT_ONCE = 5000


def facts_and_changes(connection: Connection, site_ids: Collection[int]) -> list[tuple[SiteFacts, list[Change]]]:
    """What `reasons_for` takes, for each of these sites that exists."""
    zone, changes = settings.time_zone(connection), defaultdict(list)
    for row in run(connection, "compliance.changes", ids=list(site_ids)).mappings():
        values = {**row, "happened_at": row["happened_at"].astimezone(zone)}
        changes[values.pop("of_site")].append(Change(**values))
    rows = run(connection, "compliance.sites", ids=list(site_ids)).mappings()
    return [(SiteFacts(**row), changes[row["id"]]) for row in rows]


def required(connection: Connection, site_ids: Collection[int], rules: RuleSet) -> dict[Key, Json]:
    """The obligations that these sites should have."""
    return {
        (site.id, kind): {
            "site_code": site.code,
            "due_on": date.fromisoformat(reasons[0]["due_on"]),
            "reasons": reasons,
            "measured_on": site.last_measured_on if kind == "measurement" else None,
        }
        for site, changes in facts_and_changes(connection, site_ids)
        for kind, reasons in reasons_for(site, changes, rules.duties).items()
    }


def stored(connection: Connection, site_ids: Collection[int] | None = None) -> dict[Key, Json]:
    query = select(Obligation).where(Obligation.closed_at.is_(None), is_among(Obligation.site_id, site_ids))
    return {(row["site_id"], row["kind"]): dict(row) for row in connection.execute(query).mappings()}


def refresh(
    connection: Connection,
    site_ids: Collection[int],
    rules: RuleSet,
    *,
    bulk: bool = False,
    met: str | None = None,
    event_ids: Mapping[int, int] | None = None,
) -> None:
    """`met` is a kind that has just been fulfilled. `event_ids` has the latest event of each site, if one is known."""
    # Two tiles may each bring news for one site. The second must see what the first wrote.
    run(connection, "compliance.lock_sites", ids=list(site_ids))
    wanted, taken, renewed = required(connection, site_ids, rules), [], set()
    for key, old in stored(connection, site_ids).items():
        change, new = update(Obligation).where(Obligation.id == old["id"]), wanted.get(key)
        event_id = (event_ids or {}).get(key[0])
        if outcome := _outcome(old, new, met):
            connection.execute(change.values(closed_at=func.registry_now(), outcome=outcome))
            taken.append(_step("closed", old | {"outcome": outcome}, event_id))
            renewed.add(key)
        elif new is not None:
            del wanted[key]
            if new["due_on"] != old["due_on"]:
                new |= {"reminded_at": None, "overdue_noted_at": None}
            if any(old[name] != value for name, value in new.items()):
                connection.execute(change.values(new))
                taken += _amendment(old, new, event_id)
    if wanted:
        rows = [{"site_id": site_id, "kind": kind} | new for (site_id, kind), new in wanted.items()]
        for row in connection.execute(insert(Obligation).returning(*Obligation.__table__.columns), rows).mappings():
            news = [reason for reason in row["reasons"] if reason["trigger"] not in SCHEDULED]
            # The schedule of a site that arrives in a baseline is no news.
            if news or (row["site_id"], row["kind"]) in renewed:
                taken.append(_step("opened", row, _event_of(news) or (event_ids or {}).get(row["site_id"])))
    audit_log.record(connection, taken, bulk)


def declare(connection: Connection, site_id: int, kind: str, day: date | None = None, note: str | None = None) -> None:
    """Records a repair or the like, done on that day."""
    if kind not in DECLARATIONS:
        raise Refused(f"{kind!r} is not one of {', '.join(DECLARATIONS)}{suggestion(kind, DECLARATIONS)}")
    today = settings.today(connection)
    if day and day > today:
        raise Refused(f"{day} is in the future; declare it once it is done")
    run(connection, "routing.lock_shared")
    connection.execute(insert(Declaration).values(site_id=site_id, kind=kind, declared_on=day or today, note=note))
    refresh(connection, [site_id], settings.rules_in_force(connection))


def note_deadlines(connection: Connection) -> bool:
    """Gives notice once as a date nears, and once when it has passed. Listings and metrics go by the date itself.

    Says whether there may be more: a register that was loaded in one day also falls due in one.
    """
    run(connection, "routing.lock_shared")
    remind_days = settings.rules_in_force(connection).duties.remind_days.value
    rows = (
        run(connection, "compliance.note_deadlines", remind_days=remind_days, most=DEADLINES_AT_ONCE).mappings().all()
    )
    audit_log.record(connection, [_step("overdue" if row["overdue"] else "nearly_due", row) for row in rows])
    return len(rows) == DEADLINES_AT_ONCE


def _outcome(old: Json, new: Json | None, met: str | None) -> str | None:
    if old["kind"] == met:
        return "measured" if met == "measurement" else "approved"
    if new is None:
        return "withdrawn"
    return "measured" if (new["measured_on"] or date.min) > (old["measured_on"] or date.min) else None


def _amendment(old: Json, new: Json, event_id: int | None) -> list[Step]:
    """To its owner a new cause is a new duty, though it merges into the open one. A further edit is not."""

    def cause(reason: Json) -> tuple[Any, ...]:
        return reason["trigger"], reason.get("first_event_id")

    before, after = ({cause(reason) for reason in found["reasons"]} for found in (old, new))
    news = [reason for reason in new["reasons"] if cause(reason) not in before]
    # Zones that grow with the site's own change are found a moment after that change was told of.
    is_told = any(reason["trigger"] == "outside_permit" for reason in old["reasons"])
    if any(not (is_told and reason["trigger"] == "zones_outgrown") for reason in news):
        return [_step("opened", old | new, _event_of(news) or event_id)]
    if news and old["due_on"] == new["due_on"]:
        return []
    return [_step("amended", old | new, event_id)] if before != after or old["due_on"] != new["due_on"] else []


def _event_of(reasons: list[Json]) -> int | None:
    return max((reason.get("event_id") or 0 for reason in reasons), default=0) or None


def _step(turn: str, obligation: Mapping[Any, Any], event_id: int | None = None) -> Step:
    facts = {"obligation_id": obligation["id"], "obligation": obligation["kind"], "due_on": obligation["due_on"]}
    facts |= {"outcome": obligation["outcome"]} if turn == "closed" else {"reasons": obligation["reasons"]}
    return Step(obligation["site_id"], f"obligation.{turn}", facts, event_id)
