"""A proposal, which is a set of changes that are not made yet, and helpers to build altered sites for one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace

from exposure.model.errors import Refused, suggestion
from exposure.model.records import Antenna, Building, Site
from exposure.regulations.rules import RuleSet

# The fields that can state an antenna's power. Exactly one of them does.
POWERS = ("power_w", "eirp_w", "erp_w")
AntennaValue = bool | int | float | str | None


@dataclass(frozen=True)
class Proposal:
    """Whole sites and buildings as they would be, by code, and the rule set if it would be another."""

    name: str
    sites: Mapping[str, Site] = field(default_factory=dict)
    buildings: Mapping[str, Building] = field(default_factory=dict)
    rules: RuleSet | None = None


@dataclass(frozen=True)
class AntennaEdit:
    """A change to one field of one antenna. `site` and `antenna` are codes."""

    site: str
    antenna: str
    field: str
    before: AntennaValue
    after: AntennaValue


def antenna_named(site: Site, code: str) -> Antenna:
    """The site's antenna with this code. An unknown code is refused, with a hint at the right one."""
    for antenna in site.antennas:
        if antenna.code == code:
            return antenna
    codes = [antenna.code for antenna in site.antennas]
    listing = f"; it has {', '.join(codes[:8])}{', …' if len(codes) > 8 else ''}" if codes else ""
    raise Refused(f"site {site.code} has no antenna {code!r}{suggestion(code, codes) or listing}")


def power_of(antenna: Antenna) -> tuple[str, float]:
    """The name of the field that states the antenna's power, and its value in watts."""
    name = next(name for name in POWERS if getattr(antenna, name) is not None)
    return name, getattr(antenna, name)


def with_value(antenna: Antenna, name: str, value: AntennaValue) -> Antenna:
    """A copy of the antenna with another value in the field `name`."""
    return replace(antenna, **{name: value})  # type: ignore[arg-type]


def at_power(antenna: Antenna, watts: float) -> Antenna:
    """A copy of the antenna with another power, in the same field as its present one."""
    return with_value(antenna, power_of(antenna)[0], watts)


def with_antennas(site: Site, antennas: Iterable[Antenna]) -> Site:
    """A copy of the site in which each of these antennas replaces the one with its code, or is added."""
    by_code = {antenna.code: antenna for antenna in (*site.antennas, *antennas)}
    return replace(site, antennas=tuple(by_code.values()))


def edits_between(before: Site | None, after: Site) -> list[AntennaEdit]:
    """One edit for each field of an antenna that differs. A new antenna gives a single edit, of its status."""
    old_antennas = {antenna.code: antenna for antenna in before.antennas} if before else {}
    edits = []
    for new in after.antennas:
        old = old_antennas.get(new.code)
        for name in [each.name for each in fields(new)] if old else ["status"]:
            if (old_value := getattr(old, name, None)) != (new_value := getattr(new, name)):
                edits.append(AntennaEdit(after.code, new.code, name, old_value, new_value))
    return edits
