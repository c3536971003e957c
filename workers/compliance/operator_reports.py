"""The owner's report of a change of power or a dismantling: the entry in the register, passed on to the regulator."""

from collections.abc import Sequence

from sqlalchemy import Connection

from exposure.regulations.rules import RuleSet
from registry_schema.database import run
from workers.compliance import audit_log
from workers.compliance.site_changes import POWER


def pass_on(connection: Connection, antenna_event_ids: Sequence[int], rules: RuleSet, bulk: bool) -> None:
    rule, taken = rules.duties.changes_reported, []
    if not rule.value or not antenna_event_ids:
        return
    for event in run(connection, "compliance.reportable", ids=list(antenna_event_ids)):
        before, after = event.before, event.after
        facts = {"antenna": (after or before)["code"], "actor": event.actor, "on": event.day} | audit_log.cited(rule)
        if after is None or after["status"] == "dismantled":
            taken.append(audit_log.Step(event.site_id, "antenna.dismantled", facts, event.id))
        elif names := sorted(name for name in POWER if before[name] != after[name]):
            facts |= {"before": {name: before[name] for name in names}, "after": {name: after[name] for name in names}}
            taken.append(audit_log.Step(event.site_id, "antenna.power_changed", facts, event.id))
    audit_log.record(connection, taken, bulk)
