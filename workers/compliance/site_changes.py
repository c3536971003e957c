"""The inputs from which obligations are worked out: a site's present facts, and its changes.

They are loaded from the change events, and a what-if adds those that its proposal would make.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import compress, groupby
from operator import attrgetter, ne

from exposure.antennas.bands import at_strictest
from exposure.antennas.builtin_patterns import shape_named
from exposure.antennas.sources import eirp_w
from exposure.model.geodesy import distance_m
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
# Antennas this near to each other may be on one mast, allowing for a careless position.
SAME_MAST_M = 30.0


class PermitTerms(SparseModel):
    """A row of the table `permit`. By antenna id, it has each approved row, and the low and high of each range."""

    id: int | None = None
    site_id: int | None = None
    antennas: dict[str, Json]
    ranges: dict[str, dict[str, list[float]]]
    note: str | None = None


@dataclass(frozen=True)
class Survey:
    """A site's last complete measurement on file, as the table `site_survey` keeps it."""

    measured_on: date
    began_at: datetime
    concurrent_event_ids: list[int]


@dataclass(frozen=True)
class EarlierReason:
    """A reason that the site has had and may have again, with the day from which it ran and when it was last given."""

    trigger: str
    building: str | None
    on: date
    given_at: datetime


@dataclass(frozen=True)
class UnexplainedProtocol:
    """A protocol with a reading above its worst case, of which no regulator has accepted an explanation."""

    code: str
    measured_on: date
    event_id: int


@dataclass(frozen=True)
class Inheritance:
    """The deadlines, by kind of obligation, of a site whose equipment may have come to this one with the `arrival`."""

    arrival: "Change"
    due_on: Mapping[str, date]


@dataclass(frozen=True, kw_only=True)
class SiteFacts:
    """What is known of a site now. Each `*_event_id` places its fact in the order of the site's changes.

    The facts and the changes are those of every row that has stood for the site.
    """

    id: int
    code: str
    # The services of the antennas that are on the air.
    services: Sequence[str]
    # When the site's first antenna went on the air.
    on_air_on: date | None = None
    on_air_event_id: int | None = None
    # The last measurement that a regulator has stated, with no protocol on file.
    last_measured_on: date | None = None
    # The event that entered that date, and its transaction.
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
    # The ids of the other rows that have stood for it.
    former_ids: Sequence[int] = ()
    survey: Survey | None = None
    permitted_at: datetime | None = None
    earlier_reasons: Sequence[EarlierReason] = ()
    unexplained: Sequence[UnexplainedProtocol] = ()
    inheritances: Sequence[Inheritance] = ()
    # By kind of obligation, the day before which nothing that an upgrade has reopened falls due.
    grace: Mapping[str, date] = field(default_factory=dict)

    @property
    def measured_on(self) -> date | None:
        """The day of the last measurement, whether it is stated or on file."""
        days = self.last_measured_on, self.survey.measured_on if self.survey else None
        return max(filter(None, days), default=None)


@dataclass(frozen=True, kw_only=True)
class Change:
    """A change event that may oblige a site. `subject` is antenna, pattern, declaration, building or near_zone."""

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
    # For a building or a near zone, the building's present code.
    building: str | None = None
    # For a change that `states_band`, the frequency at which the rule set of that time judged the band.
    judged_mhz: float | None = None
    # The antenna was entered as an existing installation.
    baseline: bool = False
    # For a building or a near zone, the site has been measured at that building since, or it cannot be yet.
    is_read: bool = True
    # For a declared background survey, that has been made while the site had nothing on the air.
    is_met: bool = False
    # For a pattern or a wire model, how it was replaced.
    replacement: "Replacement | None" = None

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


@dataclass(frozen=True)
class FileVersion:
    """A pattern or a wire model: a digest of its cuts or its deck, and its gain where the power needs that."""

    shape: str
    gain_dbi: float | None


@dataclass(frozen=True)
class Replacement:
    """A change of the file that an antenna used: the file before it, after it, and now. None is no file."""

    name: str
    antenna: str
    service: str
    before: FileVersion
    after: FileVersion | None
    present: FileVersion | None


@dataclass
class NetChange:
    """One antenna before and after a series of changes. None stands for an antenna that is off the air."""

    row_id: int | None
    former: Antenna | None
    current: Antenna | None = None
    # The first and the last of its changes that can alter a field.
    since: Change | None = None
    latest: Change | None = None
    # The row of the site that it now belongs to, or last did.
    site_id: int | None = None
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


def net_changes(
    site: SiteFacts, changes: Sequence[Change], matters: Callable[[NetChange], bool]
) -> tuple[list[NetChange], Change | None]:
    """The net change of each antenna for which it `matters` now, and the first change that ever made one matter.

    That first change counts even if it was undone, so that redoing it, or making another, gains no days. But an
    antenna that was only off the air, and back within the day, was being loaded again.
    """
    rows: dict[int | None, NetChange] = {}
    site_ids, first, first_off = {site.id, *site.former_ids}, None, None
    of_antennas = (change for change in changes if change.subject == "antenna")
    # What a transaction does in several steps is judged only as a whole.
    for _, batch in groupby(of_antennas, attrgetter("batch")):
        steps = list(batch)
        if first is None and first_off and first_off.day < steps[0].day:
            first = first_off
        for change in steps:
            _apply(rows, change, site_ids)
        _pair(rows, {change.row_id for change in steps if change.baseline})
        if first is None:
            mattering = [net for net in rows.values() if net.latest and matters(net)]
            start = min((net.latest for net in mattering if net.latest), key=attrgetter("id"), default=None)
            first_off = start and (first_off or start)
            first = first_off if any(net.current for net in mattering) else None
    nets = [net for net in rows.values() if net.site_id == site.id and net.latest and matters(net)]
    return nets, first or first_off


def _apply(rows: dict[int | None, NetChange], change: Change, site_ids: Collection[int]) -> None:
    """Adds one change to the net change of its row."""
    if (net := rows.get(change.row_id)) is None:
        net = rows[change.row_id] = NetChange(change.row_id, _antenna_on_air(change.before, site_ids))
    net.current = _antenna_on_air(change.after, site_ids)
    owners = (row["site_id"] for row in (change.after, change.before) if row)
    net.site_id = next((site_id for site_id in owners if site_id in site_ids), net.site_id)
    if change.after and change.judged_mhz and net.first_in_band is None:
        net.first_in_band = replace(antenna_of(change.after), frequency_mhz=change.judged_mhz)
    if change.alters_field:
        net.since, net.latest = net.since or change, change


def _pair(rows: dict[int | None, NetChange], baseline_ids: Collection[int | None]) -> None:
    """Takes each antenna that has come as an edit of one that has gone, where it can be. The most alike pair first.

    A reload deletes a row and adds another, and a file with no codes for its antennas may give them new ones. One that
    a baseline has just entered, and that replaces none, was there all along.
    """
    gone = {key: net.former for key, net in rows.items() if net.former and net.current is None}
    come = {key: net.current for key, net in rows.items() if net.former is None and net.current}
    candidates = [
        (old_key, new_key) for old_key in gone for new_key in come if _may_replace(gone[old_key], come[new_key])
    ]
    candidates.sort(key=lambda keys: _unlikeness(gone[keys[0]], come[keys[1]]))
    for old_key, new_key in candidates:
        if old_key in rows and rows[new_key].former is None:
            old, new = rows.pop(old_key), rows[new_key]
            new.row_id, new.former, new.since = old.row_id, old.former, old.since or new.since
            new.first_in_band = old.first_in_band or new.first_in_band
    for key in baseline_ids:
        rows[key].former = rows[key].former or rows[key].current
    # A row that came and went leaves nothing to compare.
    for key in [key for key, net in rows.items() if net.former is None and net.current is None]:
        del rows[key]


def _unlikeness(old: Antenna, new: Antenna) -> tuple[int, bool]:
    return len(changed_fields(old, new)), old.code != new.code


def _may_replace(old: Antenna, new: Antenna) -> bool:
    """Whether one antenna may be the other: it has its code, or its frequency on the same mast."""
    is_on_mast = distance_m(old.latitude, old.longitude, new.latitude, new.longitude) <= SAME_MAST_M
    return old.code == new.code or (is_on_mast and old.frequency_mhz == new.frequency_mhz)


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


def _antenna_on_air(row: Json | None, site_ids: Collection[int]) -> Antenna | None:
    """The antenna in an event's row, if it radiates and belongs to one of these sites."""
    antenna = antenna_of(row) if row and row["site_id"] in site_ids else None
    return antenna if antenna and antenna.radiates else None
