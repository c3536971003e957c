"""The registry's own settings: the rule set in force and the time zone of its calendar."""

from datetime import date, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sqlalchemy import Connection, func, insert, select, update
from tzlocal import get_localzone_name

from exposure import ENGINE_VERSION
from exposure.antennas.sources import most_quotient_per_watt
from exposure.model.value_ranges import ANTENNA_CHOICES
from exposure.regulations import loader
from exposure.regulations.rules import RuleSet
from registry_schema.database import run
from registry_schema.models.base import Json
from registry_schema.models.register import Setting


def rules_in_force(connection: Connection) -> RuleSet:
    return RuleSet.model_validate(connection.scalar(select(Setting.rules)))


def today(connection: Connection) -> date:
    day: date = connection.execute(select(func.registry_today())).scalar_one()
    return day


def time_zone(connection: Connection) -> tzinfo:
    """The time zone in which the registry counts days and deadlines."""
    zone = run(connection, "compliance.time_zone").one()
    try:
        return ZoneInfo(zone.time_zone)
    except (ZoneInfoNotFoundError, ValueError):
        # PostgreSQL also takes abbreviations and offsets, such as MSK.
        return timezone(zone.utc_offset)


def is_regulator(connection: Connection) -> bool:
    return bool(connection.scalar(select(func.has_table_privilege(func.session_user(), "setting", "UPDATE"))))


def use_rules(connection: Connection, rules: RuleSet) -> None:
    """If they differ from those in force, this is a change event that has everything reassessed."""
    connection.execute(update(Setting).values(_columns(rules)))


def bring_up_to_date(connection: Connection, time_zone: str | None) -> None:
    """A built-in rule set in force takes this version's values. A user's own gains defaults for any new ones."""
    stored = connection.scalar(select(Setting.rules))
    if stored is None:
        zone = time_zone or get_localzone_name() or "UTC"
        connection.execute(insert(Setting).values(id=1, time_zone=zone, **_columns(loader.load())))
        return
    use_rules(connection, loader.upgraded(stored))
    if time_zone:
        connection.execute(update(Setting).values(time_zone=time_zone))


def _columns(rules: RuleSet) -> Json:
    factors = [
        {
            "above_mhz": limit.above_mhz,
            "up_to_mhz": limit.up_to_mhz,
            "service": service,
            "factor": most_quotient_per_watt(rules, limit, service) / rules.values.relevance.value,
        }
        for service in ANTENNA_CHOICES["service"]
        for limit in (*rules.limits, *(special for special in rules.exceptions if special.applies(service, True)))
    ]
    return {"rules": rules.as_document(), "reach_factors": factors, "engine_version": ENGINE_VERSION}
