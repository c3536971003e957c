"""Files the stored samples of fixed probes as protocols, with the strongest six minutes of an hour as a point.

Windows slide over all the samples on file, so it does not matter in what pieces, or in what order, they were posted.
A protocol for every post would bury the others. So an hour's window is filed only if it may be over the limit, or is
the strongest of its day, which is what a stricter limit would be held against.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Any

import structlog
from sqlalchemy import Connection, Engine, Row, func, select, update

from exposure.measurement.log_protocols import LogDetails, protocol_of_windows, quotient_per_v2_m2, range_mhz_of
from exposure.measurement.series import NEARBY_STEPS, WINDOW, MeterLog, Sample, Series, Window
from exposure.model.errors import Refused
from exposure.model.serialisation import from_json_value
from registry_schema import settings
from registry_schema.database import is_transient, run
from registry_schema.importing.loading import set_actor
from registry_schema.models.probes import Probe, ProbeHour
from workers.measurements import protocols

log = structlog.get_logger()

_HOUR = timedelta(hours=1)
_MAX_HOURS_AT_ONCE = 48
_RETRY_AFTER = timedelta(seconds=10)
# A window is stronger than one on file only if it is so by more than the rounding of its sum.
_STRONGER = 1 + 1e-9


@dataclass(frozen=True)
class _Hour:
    """An hour whose strongest window is stronger than what was filed of it."""

    begins_at: datetime
    window: Window
    is_shown_over: bool

    @property
    def complete_at(self) -> datetime:
        """When its last window ends."""
        return self.begins_at + _HOUR + WINDOW


def is_due(connection: Connection) -> bool:
    """Whether some probe has samples that wait for a worker."""
    return bool(run(connection, "probes.any_due").scalar())


def work(engine: Engine, seconds: float) -> None:
    """Files what is due, a probe at a time, until nothing is or the time is up. What fails is tried again, for ever."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with engine.begin() as connection:
            if (probe := run(connection, "probes.claim").one_or_none()) is None:
                return
            set_actor(connection, f"probe {probe.name}")
            problem = None
            try:
                with connection.begin_nested():
                    _file_due_hours(connection, probe)
            except Refused as error:
                problem = str(error)
            except Exception as error:
                if is_transient(error):
                    raise
                log.exception("a probe's samples could not be filed", probe=probe.name)
                problem = "the worker failed; its log has the cause"
            if problem:
                run(connection, "probes.postpone", probe_id=probe.id, delay=_RETRY_AFTER)
            connection.execute(update(Probe).filter_by(id=probe.id).values(problem=problem))


def _file_due_hours(connection: Connection, probe: Row[Any]) -> None:
    """Submits one protocol with the windows that are worth it, and notes when each hour is to be looked at again."""
    details = from_json_value(LogDetails, probe.details)
    # If the building is gone, an excess still counts for the place.
    details = replace(details, site=probe.site, building=probe.building, storey=probe.building and details.storey)
    meter = MeterLog(instrument=probe.name, samples=(), lower_limit_v_m=probe.lower_limit_v_m)
    zone, hours = settings.time_zone(connection), []
    for row in run(connection, "probes.due_hours", probe_id=probe.id, most=_MAX_HOURS_AT_ONCE).all():
        begins_at = row.begins_at.astimezone(UTC)
        _update_hour(connection, probe.id, begins_at, due_at=None)
        window = _strongest_window(connection, probe.id, meter, begins_at, zone)
        if window and (row.filed_strength is None or window.strength > row.filed_strength * _STRONGER):
            hours.append(_Hour(begins_at, window, row.is_shown_over))
    quotient_per_strength = quotient_per_v2_m2(range_mhz_of(meter, details), settings.rules_in_force(connection))
    if not (chosen := _choose(connection, probe.id, hours, quotient_per_strength, zone)):
        return
    code = f"{probe.name} {chosen[0].window.start:%Y-%m-%d %H:%M:%S}"
    protocol = protocol_of_windows(meter, (hour.window for hour in chosen), replace(details, protocol=code))
    over = {result.point for result in protocols.submit(connection, protocol).results if result.shown > 1}
    for hour, reading in zip(chosen, protocol.readings, strict=True):
        filed = {"filed_strength": hour.window.strength, "is_shown_over": reading.point in over}
        _update_hour(connection, probe.id, hour.begins_at, **filed)


def _strongest_window(
    connection: Connection, probe_id: int, meter: MeterLog, begins_at: datetime, zone: tzinfo
) -> Window | None:
    """The strongest six minutes that begin in the hour, timed in the registry's zone."""
    # A fixed offset, since differences within a zone would be an hour out when the clocks change.
    offset = timezone(begins_at.astimezone(zone).utcoffset() or timedelta())
    period = {"since": begins_at, "until": begins_at + _HOUR + WINDOW, "nearby": NEARBY_STEPS + 2}
    samples = tuple(
        Sample(row.taken_at.astimezone(offset), row.total_v_m, under_range=row.total_v_m < (meter.lower_limit_v_m or 0))
        for row in run(connection, "probes.samples", probe_id=probe_id, **period)
    )
    return Series(replace(meter, samples=samples)).strongest_from(begins_at, begins_at + _HOUR)


def _choose(
    connection: Connection, probe_id: int, hours: Sequence[_Hour], quotient_per_strength: float, zone: tzinfo
) -> list[_Hour]:
    """The hours to file now, in order of time. One that is to wait until it is complete is made due then."""
    now = connection.execute(select(func.registry_now())).scalar_one()
    chosen: list[_Hour] = []
    days: set[date] = set()
    for hour in sorted(hours, key=lambda hour: -hour.window.strength):
        day = hour.window.start.date()
        midnight = datetime.combine(day, datetime.min.time(), zone)
        period = {"since": midnight, "until": midnight + timedelta(1)}
        filed = run(connection, "probes.strongest_filed", probe_id=probe_id, **period).scalar()
        may_be_over = hour.window.strength * quotient_per_strength > 1
        leads_its_day = day not in days and (filed is None or hour.window.strength > filed * _STRONGER)
        is_urgent = (may_be_over and not hour.is_shown_over) or (leads_its_day and filed is None)
        if hour.window.start > now:
            # A protocol may not be dated in the future.
            _update_hour(connection, probe_id, hour.begins_at, due_at=hour.window.start)
        elif not is_urgent and hour.complete_at > now:
            _update_hour(connection, probe_id, hour.begins_at, due_at=hour.complete_at)
        elif may_be_over or leads_its_day:
            chosen.append(hour)
            days.add(day)
    return sorted(chosen, key=lambda hour: hour.begins_at)


def _update_hour(connection: Connection, probe_id: int, begins_at: datetime, **values: object) -> None:
    connection.execute(update(ProbeHour).filter_by(probe_id=probe_id, begins_at=begins_at).values(**values))
