"""Why a site must be measured, worked out from its change events since it last was.

Nothing is carried from one call to the next, so the order and number of calls cannot alter the answer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from dateutil.relativedelta import relativedelta
from sqlalchemy import Row

from exposure.citations import Value
from exposure.duty_rules import Duties
from exposure.records import ANTENNA_FIELDS, Antenna
from exposure.sources import eirp_w
from registry_schema.models.base import Json
from registry_schema.records import antenna_of

_POWER = {"power_w", "eirp_w", "erp_w", "carriers", "duty", "loss_db"}
_RADAR_AND_RADIO = ("radar", "radio", "navigation")
Event = Row[Any]


@dataclass
class Drift:
    """One antenna as last measured and as it is. None is off the air. `since` began the run of owed changes."""

    measured: Antenna | None
    current: Antenna | None = None
    since: Event | None = None
    latest: Event | None = None


def reasons_for(site: Row[Any], events: Sequence[Event], duties: Duties) -> list[Json]:
    """Earliest first. A site that radiates nothing owes nothing."""
    if not site.services:
        return []
    events = [event for event in events if not _is_measured(site, event)]
    found = [*_antenna_reasons(site, events, duties), *_building_reasons(site, events, duties), _routine(site, duties)]
    return sorted(found, key=lambda reason: reason["due_on"])


def _day(site: Row[Any], moment: datetime) -> date:
    return moment.astimezone(ZoneInfo(site.time_zone)).date()


def _is_measured(site: Row[Any], event: Event) -> bool:
    """A measurement covers a change of its own day only if it was entered with that change or after it."""
    if site.last_measured_on is None or _day(site, event.happened_at) > site.last_measured_on:
        return False
    return site.measuring_event_id is None or event.id < site.measuring_event_id or event.batch == site.measuring_batch


def _reason(trigger: str, what: str, due_on: date, rule: Value[Any]) -> Json:
    cited = {"clause": rule.source, "standing": rule.standing}
    return {"trigger": trigger, "text": what, "due_on": due_on.isoformat()} | cited


def _after_event(site: Row[Any], trigger: str, what: str, events: tuple[Event, Event], duties: Duties) -> Json:
    first, latest = events
    due_on = _day(site, first.happened_at) + timedelta(duties.days_to_comply.value)
    text = f"{what}, by {latest.actor} on {_day(site, latest.happened_at)}"
    made = {
        "actor": latest.actor,
        "at": latest.happened_at.astimezone(ZoneInfo(site.time_zone)).isoformat(),
        "event_id": latest.id,
    }
    return _reason(trigger, text, due_on, getattr(duties, f"on_{trigger}")) | made


def _routine(site: Row[Any], duties: Duties) -> Json:
    if site.last_measured_on is None:
        entered = _day(site, site.on_air_since)
        due_on = entered + timedelta(duties.days_to_comply.value)
        return _reason("never_measured", f"never measured since its entry on {entered}", due_on, duties.days_to_comply)
    period = min((_routine_period(service, duties) for service in site.services), key=lambda months: months.value)
    text = f"routine measurement, {period.value} months after that of {site.last_measured_on}"
    return _reason("routine", text, site.last_measured_on + relativedelta(months=period.value), period)


def _routine_period(service: str, duties: Duties) -> Value[int]:
    if service == "cellular":
        return duties.routine_months_cellular
    return duties.routine_months_radar_and_radio if service in _RADAR_AND_RADIO else duties.routine_months_other


def _building_reasons(site: Row[Any], events: Sequence[Event], duties: Duties) -> Iterator[Json]:
    first: dict[int, Event] = {}
    for event in events:
        if event.table_name == "building" and duties.on_building_nearby.value:
            first.setdefault(event.row_id, event)
    for event in first.values():
        state = "planned" if event.after["status"] == "planned" else "altered" if event.before else "new"
        what = f"{state} building {event.after['code']} nearby, where the site's share reaches {event.share:.2f}"
        yield _after_event(site, "building_nearby", what, (event, event), duties)


def _antenna_reasons(site: Row[Any], events: Sequence[Event], duties: Duties) -> Iterator[Json]:
    for drift in _drifts(site, [event for event in events if event.table_name == "antenna"], duties):
        before, after = drift.measured, drift.current
        if drift.since is None or drift.latest is None:
            continue
        span = drift.since, drift.latest
        if before is None and after is not None:
            yield _after_event(site, "commissioning", f"commissioning of antenna {after.code}", span, duties)
        elif before is not None and after is None:
            yield _after_event(site, "change", f"antenna {before.code} taken off the air", span, duties)
        elif before is not None and after is not None:
            names = _differences(before, after)
            steps = (
                f"{name} changed from {_shown(getattr(before, name))} to {_shown(getattr(after, name))}"
                for name in names
            )
            values = {"before": {n: getattr(before, n) for n in names}, "after": {n: getattr(after, n) for n in names}}
            yield _after_event(site, "change", f"antenna {after.code}: {', '.join(steps)}", span, duties) | values


def _drifts(site: Row[Any], events: Sequence[Event], duties: Duties) -> list[Drift]:
    drifts: list[Drift] = []
    by_row: dict[int, Drift] = {}
    removed: dict[str, Drift] = {}
    for event in events:
        before, after = (_on_air(row, site.id) for row in (event.before, event.after))
        # Deleting a row and adding it again under its code, as a reload does, is an edit of the same antenna.
        drift = by_row.get(event.row_id) or (removed.pop(event.after["code"], None) if event.before is None else None)
        if drift is None:
            drifts.append(drift := Drift(before))
        by_row[event.row_id], drift.current = drift, after
        if event.after is None:
            removed[event.before["code"]] = drift
        if not _is_owed(drift.measured, after, duties):
            drift.since = None
        elif event.alters_field:
            drift.since, drift.latest = drift.since or event, event
    return drifts


def _on_air(row: Json | None, site_id: int) -> Antenna | None:
    antenna = antenna_of(row) if row and row["site_id"] == site_id else None
    return antenna if antenna and antenna.radiates else None


def _is_owed(before: Antenna | None, after: Antenna | None, duties: Duties) -> bool:
    if before is None:
        return after is not None and duties.on_commissioning.value
    if after is not None and not _differences(before, after):
        return False
    if before.service == "cellular" and _is_power_fall(before, after):
        return duties.on_cellular_power_fall.value
    return duties.on_change.value


def _is_power_fall(before: Antenna, after: Antenna | None) -> bool:
    if after is None:
        return True
    # With the gain in a pattern file, power at the transmitter cannot be set against radiated power here.
    comparable = before.gain_dbi is not None or (before.power_w is None) == (after.power_w is None)
    gain_dbi = before.gain_dbi or 0
    return (
        comparable
        and set(_differences(before, after)) <= _POWER
        and eirp_w(after, gain_dbi) <= eirp_w(before, gain_dbi)
    )


def _differences(before: Antenna, after: Antenna) -> list[str]:
    after = replace(after, code=before.code)
    return [name for name in ANTENNA_FIELDS if getattr(before, name) != getattr(after, name)]


def _shown(value: object) -> str:
    return "nothing" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
