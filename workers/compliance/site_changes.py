"""The inputs from which obligations are worked out: a site's present facts, and its changes.

They are loaded from the change events, and a what-if adds those that its proposal would make.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import compress
from operator import attrgetter, ne

from exposure.antennas.bands import at_strictest
from exposure.antennas.builtin_patterns import shape_named
from exposure.antennas.sources import eirp_w
from exposure.model.records import ANTENNA_DETAILS, ANTENNA_FIELDS, Antenna
from exposure.regulations.rules import RuleSet
from registry_schema.models.base import Json
from registry_schema.records import antenna_of
from workers.compliance.approved_zones import ZoneGrowth
from workers.notifications.facts import Edit, SparseModel

# The fields of an antenna that set its mean radiated power.
POWER_FIELDS = frozenset(
    {"power_w", "eirp_w", "erp_w", "carriers", "duty", "loss_db", "pulse_width_us", "pulse_rate_hz"}
)
_PHYSICAL_FIELDS = [name for name in ANTENNA_FIELDS if name not in ("code", "height_from", *ANTENNA_DETAILS)]
_physical_values = attrgetter(*_PHYSICAL_FIELDS)


class PermitTerms(SparseModel):
    """A row of the table `permit`. By antenna id, it has each approved row, and the low and high of each range."""

    id: int | None = None
    site_id: int | None = None
    antennas: dict[str, Json]
    ranges: dict[str, dict[str, list[float]]]
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class SiteFacts:
    """What is known of a site now. Each `*_event_id` places its fact in the order of the site's changes."""

    id: int
    code: str
    # The services of the antennas that are on the air.
    services: Sequence[str]
    # When the site's first antenna went on the air.
    on_air_on: date | None = None
    on_air_event_id: int | None = None
    last_measured_on: date | None = None
    # The event that entered the last measurement, and its transaction.
    measuring_event_id: int | None = None
    measuring_batch: int | None = None
    # Whether the first antenna arrived in a baseline, which counts as an approval.
    baseline: bool = False
    permit: PermitTerms | None = None
    permit_event_id: int | None = None
    growth: ZoneGrowth | None = None
    # The day since which the site has not been proven to comply, and the change that began that.
    unproven_on: date | None = None
    unproven_event_id: int | None = None


@dataclass(frozen=True, kw_only=True)
class Change:
    """A change event that may oblige a site. `subject` is antenna, declaration, building or near_zone."""

    id: int
    subject: str
    actor: str
    # In the registry's time zone.
    happened_at: datetime
    row_id: int | None = None
    # The number of the transaction that made the change.
    batch: int = 0
    # The changed row as the event holds it. None stands for no row.
    before: Json | None = None
    after: Json | None = None
    alters_field: bool = True
    # For a building, the site's share there, or 0 if that is unknown. For a near zone, the building's quotient.
    level: float | None = None
    # For a near zone, the building's code.
    building: str | None = None
    # For a change that `states_band`, the frequency at which the rule set of that time judged the band.
    judged_mhz: float | None = None

    @property
    def states_band(self) -> bool:
        """Whether the change gives a band to an antenna's row that had none."""
        return bool((self.after or {}).get("band_low_mhz")) and not (self.before or {}).get("band_low_mhz")

    def judged_under(self, rules: RuleSet) -> "Change":
        """The change with its `judged_mhz` under this rule set, if it states a band."""
        if self.after is None or not self.states_band:
            return self
        return replace(self, judged_mhz=at_strictest(antenna_of(self.after), rules).frequency_mhz)

    @property
    def day(self) -> date:
        """The day from which a deadline is counted: for a declaration, the day that it declares."""
        if self.subject == "declaration" and self.after:
            return date.fromisoformat(self.after["declared_on"])
        return self.happened_at.date()


@dataclass
class NetChange:
    """One antenna before and after a series of changes. None stands for an antenna that is off the air."""

    row_id: int | None
    former: Antenna | None
    current: Antenna | None = None
    # The first and the last of the unbroken run of changes that matter. With no `since`, the net change does not.
    since: Change | None = None
    latest: Change | None = None
    # What `since` was when the antenna went off the air.
    paused: Change | None = None
    # The antenna as the first change to state its band left it, at the frequency at which that was judged.
    first_in_band: Antenna | None = None

    def restated(self, earlier: Antenna | None) -> Antenna | None:
        """An earlier state of the antenna, with the band that has since been stated for its frequency, if one has.

        To state a band is no change of the equipment, so long as it is judged at the frequency that it replaces.
        """
        first = self.first_in_band
        if not (earlier and first and self.current and self.current.has_band) or earlier.has_band:
            return earlier
        if earlier.frequency_mhz != first.frequency_mhz:
            return earlier
        return replace(earlier, band_low_mhz=first.band_low_mhz, band_high_mhz=first.band_high_mhz)


def net_changes(site_id: int, changes: Sequence[Change], matters: Callable[[NetChange], bool]) -> list[NetChange]:
    """The net change of each antenna that the changes touch. `matters` is asked after each change in turn."""
    nets: list[NetChange] = []
    by_row: dict[int | None, NetChange] = {}
    deleted_by_code: dict[str, NetChange] = {}
    for change in changes:
        if change.subject != "antenna":
            continue
        net = by_row.get(change.row_id)
        if net is None and change.after and not change.before:
            # Deleting a row and adding it again under its code, as a reload does, is an edit of the same antenna.
            net = deleted_by_code.pop(change.after["code"], None)
        if net is None:
            nets.append(net := NetChange(change.row_id, _antenna_on_air(change.before, site_id)))
        by_row[change.row_id], net.current = net, _antenna_on_air(change.after, site_id)
        if change.before and not change.after:
            deleted_by_code[change.before["code"]] = net
        if change.after and change.judged_mhz and net.first_in_band is None:
            net.first_in_band = replace(antenna_of(change.after), frequency_mhz=change.judged_mhz)
        if not matters(net):
            # Going off the air and coming back unchanged, as in a reload, must not restart the clock.
            net.since, net.paused = None, (net.since or net.paused) if net.current is None else None
        elif change.alters_field:
            net.since, net.latest = net.since or net.paused or change, change
    return nets


def changed_fields(before: Antenna, after: Antenna) -> list[str]:
    """The names of the fields that differ, leaving out those that only describe the equipment or restate it."""
    differing = compress(_PHYSICAL_FIELDS, map(ne, _physical_values(before), _physical_values(after)))
    return [name for name in differing if not _is_restated(name, before, after)]


def _is_restated(name: str, before: Antenna, after: Antenna) -> bool:
    """Whether the quotient takes the field's two values alike.

    It takes a tilt that is not stated as 0, so to blank any other tilt is a change. But an electrical tilt of 0 may
    shift a pattern file. Of an antenna with a band, only the band counts.
    """
    if name == "frequency_mhz":
        return before.has_band and after.has_band and before.band_mhz == after.band_mhz
    has_file = after.pattern is not None and shape_named(after.pattern) is None
    is_tilt = name == "downtilt_deg" or (name == "electrical_downtilt_deg" and not has_file)
    return is_tilt and not getattr(before, name) and not getattr(after, name)


def is_power_fall(before: Antenna, after: Antenna) -> bool:
    """Whether only the antenna's power has changed, with the same pulses, and its EIRP has not risen."""
    # With the gain in a pattern file, power at the transmitter cannot be compared with radiated power here.
    is_comparable = before.gain_dbi is not None or (before.power_w is None) == (after.power_w is None)
    gain_dbi = before.gain_dbi or 0
    return (
        is_comparable
        and set(changed_fields(before, after)) <= POWER_FIELDS - {"pulse_width_us", "pulse_rate_hz"}
        and eirp_w(after, gain_dbi) <= eirp_w(before, gain_dbi)
    )


def edit_between(before: Antenna, after: Antenna, names: Sequence[str]) -> Edit:
    """The old and new values of the named fields."""
    return Edit({name: getattr(before, name) for name in names}, {name: getattr(after, name) for name in names})


def _antenna_on_air(row: Json | None, site_id: int) -> Antenna | None:
    """The antenna in an event's row, if it radiates and belongs to this site."""
    antenna = antenna_of(row) if row and row["site_id"] == site_id else None
    return antenna if antenna and antenna.radiates else None
