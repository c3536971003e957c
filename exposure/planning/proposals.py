"""Changes that are proposed and not yet made."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from exposure.model.errors import Refused, suggestion
from exposure.model.records import Antenna, Building, Site
from exposure.regulations.rules import RuleSet

POWERS = ("power_w", "eirp_w", "erp_w")


@dataclass(frozen=True)
class Proposal:
    """Whole sites and buildings as they would be, by code, and the rule set if it would be another."""

    name: str
    sites: Mapping[str, Site] = field(default_factory=dict)
    buildings: Mapping[str, Building] = field(default_factory=dict)
    rules: RuleSet | None = None


def antenna_named(site: Site, code: str) -> Antenna:
    for antenna in site.antennas:
        if antenna.code == code:
            return antenna
    codes = [antenna.code for antenna in site.antennas]
    known = f"; it has {', '.join(codes[:8])}{', …' if len(codes) > 8 else ''}" if codes else ""
    raise Refused(f"site {site.code} has no antenna {code!r}{suggestion(code, codes) or known}")


def power_of(antenna: Antenna) -> tuple[str, float]:
    """The column in which its power is stated, and the watts."""
    name = next(name for name in POWERS if getattr(antenna, name) is not None)
    return name, getattr(antenna, name)


def at_power(antenna: Antenna, watts: float) -> Antenna:
    values: dict[str, Any] = {power_of(antenna)[0]: watts}
    return replace(antenna, **values)


def with_antennas(site: Site, antennas: Iterable[Antenna]) -> Site:
    """Each takes the place of the one with its code, or is added."""
    by_code = {antenna.code: antenna for antenna in (*site.antennas, *antennas)}
    return replace(site, antennas=tuple(by_code.values()))


def edits_between(before: Site | None, after: Site) -> list[dict[str, Any]]:
    """One entry for each value of an antenna that differs. A new antenna is one entry, for its status."""
    former = {antenna.code: antenna for antenna in before.antennas} if before else {}
    return [
        {"site": after.code, "antenna": new.code, "field": name}
        | {"before": getattr(former.get(new.code), name, None), "after": getattr(new, name)}
        for new in after.antennas
        for name in ([each.name for each in fields(new)] if new.code in former else ["status"])
        if getattr(former.get(new.code), name, None) != getattr(new, name)
    ]
