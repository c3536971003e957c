"""Opens, amends and closes obligations as their reasons change, and gives notice of their deadlines.

A site has at most one open obligation of each kind, `measurement`, `re-evaluation` and `explanation`. All its
reasons merge in it.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, Row, func, insert, select, update

from exposure.model.errors import Refused, suggestion
from exposure.model.serialisation import as_json_value
from exposure.regulations.rules import RuleSet
from registry_schema import settings
from registry_schema.database import run
from registry_schema.models import compliance
from registry_schema.models.compliance import DECLARATIONS, Declaration
from registry_schema.records import is_among
from workers.compliance import audit_log, site_facts, unproven_sites
from workers.compliance.audit_log import HistoryEntry
from workers.compliance.obligation_reasons import SCHEDULED, reasons_for
from workers.compliance.site_changes import Change, SiteFacts
from workers.notifications.facts import ObligationFacts, Reason

# A site's id, and a kind of obligation.
Key = tuple[int, str]
# The most deadlines that one transaction gives notice of.
DEADLINES_AT_ONCE = 5000
# How each kind of obligation ends when it is fulfilled.
_OUTCOMES = {"measurement": "measured", "re-evaluation": "approved", "explanation": "explained"}


@dataclass(frozen=True)
class Obligation:
    """What a site must do, by the earliest deadline of its reasons.

    For a measurement, `measured_on` is the day of the site's last one. A later day closes the obligation.
    """

    site_code: str
    due_on: date
    reasons: tuple[Reason, ...]
    measured_on: date | None


@dataclass(frozen=True)
class StoredObligation(Obligation):
    """An open obligation, with the id of its row."""

    id: int


def facts_and_changes(connection: Connection, site_ids: Collection[int]) -> list[tuple[SiteFacts, list[Change]]]:
    """The inputs of `reasons_for`, for each of these sites that exists."""
    return list(site_facts.load(connection, site_ids))


def required(connection: Connection, site_ids: Collection[int], rules: RuleSet) -> dict[Key, Obligation]:
    """The obligations that these sites should have, worked out afresh from their changes."""
    return {
        (site.id, kind): Obligation(
            site.code, reasons[0].due_on, tuple(reasons), site.measured_on if kind == "measurement" else None
        )
        for site, changes in facts_and_changes(connection, site_ids)
        for kind, reasons in reasons_for(site, changes, rules.duties).items()
    }


def stored(connection: Connection, site_ids: Collection[int] | None = None) -> dict[Key, StoredObligation]:
    """The open obligations of these sites, or of all sites."""
    table = compliance.Obligation
    rows = connection.execute(select(table).where(table.closed_at.is_(None), is_among(table.site_id, site_ids)))
    return {
        (row.site_id, row.kind): StoredObligation(row.site_code, row.due_on, _reasons_of(row), row.measured_on, row.id)
        for row in rows
    }


def refresh(
    connection: Connection,
    site_ids: Collection[int],
    rules: RuleSet,
    *,
    bulk: bool = False,
    met: str | None = None,
    event_ids: Mapping[int, int] | None = None,
    since: datetime | None = None,
) -> None:
    """Brings the stored obligations of these sites into line with the required ones, and records what changed.

    `met` is a kind of obligation that has just been fulfilled. `event_ids` has the latest event of each site, where
    one is known, to be named in its history. `since` is when the changes that are being assessed began.
    """
    # The jobs of two tiles may each bring building changes for one site. The second must see what the first wrote.
    site_ids = site_facts.with_related(connection, site_ids)
    run(connection, "compliance.lock_site_states", ids=list(site_ids))
    unproven_sites.update(connection, site_ids, rules.duties, since)
    to_open, event_ids = required(connection, site_ids, rules), event_ids or {}
    entries, closed = [], set()
    for key, old in stored(connection, site_ids).items():
        site_id, kind = key
        if outcome := _outcome(kind, old, to_open.get(key), met):
            entries.append(_close(connection, key, old, outcome, event_ids.get(site_id)))
            closed.add(key)
        elif entry := _amend(connection, key, old, to_open.pop(key), event_ids.get(site_id)):
            entries.append(entry)
    for key, obligation_id in _insert(connection, to_open).items():
        new = to_open[key]
        from_changes = [reason for reason in new.reasons if reason.trigger not in SCHEDULED]
        # Nobody is told of the schedule of a site that arrives in a baseline.
        if from_changes or key in closed:
            event_id = _latest_event_id(from_changes) or event_ids.get(key[0])
            entries.append(_entry("opened", key, obligation_id, new.due_on, new.reasons, event_id))
    audit_log.record(connection, entries, bulk)


def declare(connection: Connection, site_id: int, kind: str, day: date | None = None, note: str | None = None) -> None:
    """Records a repair or the like, done on that day or else today, and the obligation to measure that follows."""
    if kind not in DECLARATIONS:
        raise Refused(f"{kind!r} is not one of {', '.join(DECLARATIONS)}{suggestion(kind, DECLARATIONS)}")
    today = settings.today(connection)
    if day and day > today:
        raise Refused(f"{day} is in the future; declare it once it is done")
    run(connection, "routing.lock_shared")
    connection.execute(insert(Declaration).values(site_id=site_id, kind=kind, declared_on=day or today, note=note))
    refresh(connection, [site_id], settings.rules_in_force(connection))


def record_deadlines(connection: Connection) -> bool:
    """Gives notice once as a deadline nears, and once when it has passed. Says whether more may be waiting.

    It works in parts, because a register that was loaded in one day also falls due in one. Listings and metrics go
    by the date itself, and do not wait for this.
    """
    run(connection, "routing.lock_shared")
    remind_days = settings.rules_in_force(connection).duties.remind_days.value
    rows = run(connection, "compliance.mark_deadlines", remind_days=remind_days, most=DEADLINES_AT_ONCE).all()
    entries = [
        _entry(
            "overdue" if row.overdue else "nearly_due", (row.site_id, row.kind), row.id, row.due_on, _reasons_of(row)
        )
        for row in rows
    ]
    audit_log.record(connection, entries)
    return len(rows) == DEADLINES_AT_ONCE


def announce(connection: Connection, event_ids: Mapping[int, int], bulk: bool) -> None:
    """Gives notice again of the open obligations of sites that have changed hands, by these events."""
    entries = [
        _entry("opened", key, each.id, each.due_on, each.reasons, event_ids[key[0]])
        for key, each in stored(connection, event_ids).items()
    ]
    audit_log.record(connection, entries, bulk)


def _outcome(kind: str, old: Obligation, new: Obligation | None, met: str | None) -> str | None:
    """How the old obligation ends, or None if it stays open. It stays while any reason but the calendar's does."""
    if new and any(r.trigger not in SCHEDULED and _origin(r) in map(_origin, old.reasons) for r in new.reasons):
        return None
    if kind == met:
        return _OUTCOMES[kind]
    if new is None:
        return "withdrawn"
    return "measured" if (new.measured_on or date.min) > (old.measured_on or date.min) else None


def _insert(connection: Connection, obligations: Mapping[Key, Obligation]) -> dict[Key, int]:
    """Stores new obligations, and gives the id of each."""
    if not obligations:
        return {}
    table = compliance.Obligation
    rows = [{"site_id": site_id, "kind": kind} | as_json_value(new) for (site_id, kind), new in obligations.items()]
    inserted = connection.execute(insert(table).returning(table.id, table.site_id, table.kind), rows)
    return {(row.site_id, row.kind): row.id for row in inserted}


def _close(connection: Connection, key: Key, old: StoredObligation, outcome: str, event_id: int | None) -> HistoryEntry:
    """Closes an obligation, and gives the history entry for that."""
    site_id, kind = key
    statement = update(compliance.Obligation).filter_by(id=old.id)
    connection.execute(statement.values(closed_at=func.registry_now(), outcome=outcome))
    facts = ObligationFacts(obligation_id=old.id, obligation=kind, due_on=old.due_on, outcome=outcome)
    return HistoryEntry(site_id, "obligation.closed", facts, event_id)


def _amend(
    connection: Connection, key: Key, old: StoredObligation, new: Obligation, event_id: int | None
) -> HistoryEntry | None:
    """Stores the new reasons of an obligation that stays open, and gives the history entry, if one is called for.

    To the operator a new reason is a new obligation, although it merges into the open one. A further edit of the same
    antenna is not.
    """
    if all(getattr(old, name) == value for name, value in vars(new).items()):
        return None
    is_rescheduled = new.due_on != old.due_on
    reminders = {"reminded_at": None, "overdue_noted_at": None} if is_rescheduled else {}
    connection.execute(update(compliance.Obligation).filter_by(id=old.id).values(as_json_value(new) | reminders))

    old_origins, new_origins = set(map(_origin, old.reasons)), set(map(_origin, new.reasons))
    added = [reason for reason in new.reasons if _origin(reason) not in old_origins]
    # Zones that grow with the site's own change are found a moment after the notice of that change was written.
    was_outside_permit = any(reason.trigger == "outside_permit" for reason in old.reasons)
    is_new = any(not (was_outside_permit and reason.trigger == "zones_outgrown") for reason in added)
    if is_new or new.due_on < old.due_on:
        return _entry("opened", key, old.id, new.due_on, new.reasons, _latest_event_id(added) or event_id)
    if is_rescheduled or (not added and old_origins != new_origins):
        return _entry("amended", key, old.id, new.due_on, new.reasons, event_id)
    return None


def _origin(reason: Reason) -> tuple[str, int | None]:
    """What identifies a reason through later edits: its trigger, and the change that began it."""
    return reason.trigger, reason.first_event_id


def _latest_event_id(reasons: Iterable[Reason]) -> int | None:
    return max((reason.event_id for reason in reasons if reason.event_id), default=None)


def _reasons_of(row: Row[Any]) -> tuple[Reason, ...]:
    return tuple(map(Reason.model_validate, row.reasons))


def _entry(
    transition: str, key: Key, obligation_id: int, due_on: date, reasons: Sequence[Reason], event_id: int | None = None
) -> HistoryEntry:
    """The history entry of an obligation that is open."""
    site_id, kind = key
    facts = ObligationFacts(obligation_id=obligation_id, obligation=kind, due_on=due_on, reasons=tuple(reasons))
    return HistoryEntry(site_id, f"obligation.{transition}", facts, event_id)
