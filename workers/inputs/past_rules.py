"""The rule sets that have been in force, by the place of each in the order of change events."""

from bisect import bisect
from functools import cached_property

from sqlalchemy import Connection

from exposure.regulations import loader
from exposure.regulations.rules import RuleSet
from registry_schema.database import run


class PastRules:
    """Gives the rule set that was in force at an event. Nothing is read until one is asked for."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._rule_sets: dict[int, RuleSet] = {}

    def at(self, event_id: int) -> RuleSet:
        """The rule set of that time, as this version has it."""
        setting_id = self._setting_ids[max(bisect(self._setting_ids, event_id) - 1, 0)]
        if setting_id not in self._rule_sets:
            stored = run(self._connection, "as_of.rules_set_by", event_id=setting_id).scalar_one()
            self._rule_sets[setting_id] = loader.upgraded(stored)
        return self._rule_sets[setting_id]

    @cached_property
    def _setting_ids(self) -> list[int]:
        return list(run(self._connection, "as_of.setting_events").scalars())
