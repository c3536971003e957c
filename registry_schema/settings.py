"""The registry's own settings: the rule set in force and the time zone of its calendar."""

from dataclasses import dataclass
from datetime import date, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sqlalchemy import Connection, Insert, Update, func, insert, select, update
from tzlocal import get_localzone_name

from exposure import ENGINE_VERSION
from exposure.antennas.sources import most_quotient_per_watt
from exposure.model.serialisation import as_json_value
from exposure.model.value_ranges import ANTENNA_CHOICES
from exposure.regulations import loader
from exposure.regulations.rules import RuleSet
from registry_schema.database import run
from registry_schema.models.register import Setting


@dataclass(frozen=True)
class _ReachFactor:
    """Our own bound on the reach of one service in one band: at most √(factor × EIRP in watts), in metres.

    `possible_area` in `routines/30_status.sql` reads these, to say which sites a change may touch before it is routed.
    """

    above_mhz: float
    up_to_mhz: float
    service: str
    factor: float


def rules_in_force(connection: Connection) -> RuleSet:
    """The rule set that the registry is assessed under."""
    return RuleSet.model_validate(connection.scalar(select(Setting.rules)))


def today(connection: Connection) -> date:
    """Today's date by the registry's clock and time zone."""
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
    """Whether the transaction is a regulator's: its role may set the rules, and it carries no operator's data."""
    return bool(connection.scalar(select(func.acts_as_regulator())))


def use_rules(connection: Connection, rules: RuleSet) -> None:
    """Puts a rule set in force. If it differs from the present one, its change event has everything reassessed."""
    connection.execute(_with_rules(update(Setting), rules))


def bring_up_to_date(connection: Connection, time_zone: str | None) -> None:
    """Creates the settings of a new registry, or renews those of an existing one for this version.

    A built-in rule set in force takes this version's values. A user's own gains the defaults of any new values.
    """
    stored = connection.scalar(select(Setting.rules))
    if stored is None:
        zone = time_zone or get_localzone_name() or "UTC"
        connection.execute(_with_rules(insert(Setting).values(id=1, time_zone=zone), loader.load()))
        return
    use_rules(connection, loader.upgraded(stored))
    if time_zone:
        connection.execute(update(Setting).values(time_zone=time_zone))


def _with_rules(statement: Insert | Update, rules: RuleSet) -> Insert | Update:
    """The statement, also setting the rule set, what is derived from it, and this engine's version."""
    factors = as_json_value(_reach_factors(rules))
    return statement.values(rules=rules.as_document(), reach_factors=factors, engine_version=ENGINE_VERSION)


def _reach_factors(rules: RuleSet) -> list[_ReachFactor]:
    return [
        _ReachFactor(
            limit.above_mhz,
            limit.up_to_mhz,
            service,
            most_quotient_per_watt(rules, limit, service) / rules.values.relevance.value,
        )
        for service in ANTENNA_CHOICES["service"]
        for limit in (*rules.limits, *(special for special in rules.exceptions if special.applies(service, True)))
    ]
