"""What duties are worked out from: a site's standing, and its changes. A what-if may make up its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import compress
from operator import attrgetter, ne
from typing import Any

from exposure.antennas.sources import eirp_w
from exposure.model.records import ANTENNA_DETAILS, ANTENNA_FIELDS, Antenna
from registry_schema.models.base import Json
from registry_schema.records import antenna_of
from workers.notifications.rendering import shown

POWER = frozenset({"power_w", "eirp_w", "erp_w", "carriers", "duty", "loss_db", "pulse_width_us", "pulse_rate_hz"})
_PHYSICAL = [name for name in ANTENNA_FIELDS if name != "code" and name not in ANTENNA_DETAILS]
_physical_values = attrgetter(*_PHYSICAL)


@dataclass(frozen=True, kw_only=True)
class SiteFacts:
    """`services` are those on the air. `baseline` says that its first antenna arrived as part of one."""

    id: int
    code: str
    services: Sequence[str]
    on_air_on: date | None = None
    on_air_event_id: int | None = None
    last_measured_on: date | None = None
    measuring_event_id: int | None = None
    measuring_batch: int | None = None
    baseline: bool = False
    permit: Json | None = None
    permit_event_id: int | None = None
    growth: Json | None = None


@dataclass(frozen=True, kw_only=True)
class Change:
    """`subject` is antenna, declaration, building or near_zone; `level` is a building's share or quotient.

    `happened_at` is in the registry's time zone.
    """

    id: int
    subject: str
    actor: str
    happened_at: datetime
    row_id: int | None = None
    batch: int = 0
    before: Json | None = None
    after: Json | None = None
    alters_field: bool = True
    level: float | None = None
    building: str | None = None

    @property
    def day(self) -> date:
        if self.subject == "declaration" and self.after:
            return date.fromisoformat(self.after["declared_on"])
        return self.happened_at.date()


@dataclass
class Drift:
    """One antenna as it was and as it is. None is off the air. `since` began the run of changes that matter."""

    row_id: int | None
    former: Antenna | None
    current: Antenna | None = None
    since: Change | None = None
    latest: Change | None = None
    paused: Change | None = None


def drifts(site_id: int, changes: Sequence[Change], matters: Callable[[Drift], bool]) -> list[Drift]:
    found: list[Drift] = []
    by_row: dict[int | None, Drift] = {}
    removed: dict[str, Drift] = {}
    for change in changes:
        if change.subject != "antenna":
            continue
        drift = by_row.get(change.row_id)
        if drift is None and change.after and not change.before:
            # Deleting a row and adding it again under its code, as a reload does, is an edit of the same antenna.
            drift = removed.pop(change.after["code"], None)
        if drift is None:
            found.append(drift := Drift(change.row_id, _on_air(change.before, site_id)))
        by_row[change.row_id], drift.current = drift, _on_air(change.after, site_id)
        if change.before and not change.after:
            removed[change.before["code"]] = drift
        if not matters(drift):
            # Going off the air and coming back unchanged, as in a reload, must not restart the clock.
            drift.since, drift.paused = None, (drift.since or drift.paused) if drift.current is None else None
        elif change.alters_field:
            drift.since, drift.latest = drift.since or drift.paused or change, change
    return found


def differences(before: Antenna, after: Antenna) -> list[str]:
    return list(compress(_PHYSICAL, map(ne, _physical_values(before), _physical_values(after))))


def is_power_fall(before: Antenna, after: Antenna) -> bool:
    # With the gain in a pattern file, power at the transmitter cannot be set against radiated power here.
    comparable = before.gain_dbi is not None or (before.power_w is None) == (after.power_w is None)
    gain_dbi = before.gain_dbi or 0
    return (
        comparable
        and set(differences(before, after)) <= POWER - {"pulse_width_us", "pulse_rate_hz"}
        and eirp_w(after, gain_dbi) <= eirp_w(before, gain_dbi)
    )


def values(before: Antenna, after: Antenna, names: Sequence[str]) -> Json:
    return {"before": {n: getattr(before, n) for n in names}, "after": {n: getattr(after, n) for n in names}}


def edits(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} changed from {shown(before.get(name))} to {shown(after[name])}" for name in after)


def _on_air(row: Json | None, site_id: int) -> Antenna | None:
    antenna = antenna_of(row) if row and row["site_id"] == site_id else None
    return antenna if antenna and antenna.radiates else None
