"""Tells the regulator of each change of an antenna's power, and of each dismantling.

Where the rule set has operators report these (`changes_reported`), their edit of the register serves as the report.
"""

from collections.abc import Sequence

from sqlalchemy import Connection

from exposure.regulations.rules import RuleSet
from registry_schema.database import run
from workers.compliance import audit_log
from workers.compliance.audit_log import HistoryEntry
from workers.compliance.site_changes import POWER_FIELDS
from workers.notifications.facts import AntennaFacts, Edit


def record(connection: Connection, antenna_event_ids: Sequence[int], rules: RuleSet, bulk: bool) -> None:
    """Adds a history entry, with its notice, for each of these events that must be reported."""
    rule = rules.duties.changes_reported
    if not rule.value or not antenna_event_ids:
        return
    clauses, entries = audit_log.clauses_of(rule), []
    for event in run(connection, "compliance.reportable_events", ids=list(antenna_event_ids)):
        before, after = event.before, event.after
        facts = AntennaFacts(antenna=(after or before)["code"], actor=event.actor, on=event.day, clauses=clauses)
        if after is None or after["status"] == "dismantled":
            entries.append(HistoryEntry(event.site_id, "antenna.dismantled", facts, event.id))
        elif names := sorted(name for name in POWER_FIELDS if before[name] != after[name]):
            facts = facts.with_edit(Edit.of_columns(names, before, after))
            entries.append(HistoryEntry(event.site_id, "antenna.power_changed", facts, event.id))
    audit_log.record(connection, entries, bulk)
