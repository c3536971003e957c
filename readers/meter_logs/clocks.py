"""Sets a meter's own clock against its GPS receiver's, to find the offset from UTC and undo the clock's jumps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from statistics import median_low

from exposure.measurement.series import Sample
from readers.files.messages import Message
from readers.meter_logs.log_text import LogText
from readers.meter_logs.nmea import Fix

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
# Every time zone is a whole number of quarter-hours from UTC, and at most 14 hours.
_ZONE_STEP, _MAX_OFFSET = _HOUR / 4, 14 * _HOUR
# A step of more than this, either way, may be a change of zone.
_JUMP = timedelta(minutes=10)
# A change of zone takes no longer than this, with the clock's own error.
_JUMP_TOLERANCE = timedelta(seconds=30)
# A receiver that repeats one sentence for longer than this has lost its fix.
_STALE_AFTER = timedelta(seconds=30)


@dataclass(frozen=True, slots=True)
class Row:
    """A row of a broadband log, with the time by the meter's own clock."""

    line: int
    clock: datetime
    field_v_m: float
    fix: Fix | None


def samples_of(rows: Sequence[Row], text: LogText, jumps_to_utc: bool = False) -> tuple[Sample, ...]:
    """The rows as samples, all in the zone of the first. Their times have no offset if nothing shows it.

    A meter that `jumps_to_utc` may set its clock to UTC as it logs, so a jump shows the zone even with no fix.
    """
    runs: list[list[Row]] = []
    for row in _without_stale_fixes(rows):
        if not runs or abs(row.clock - runs[-1][-1].clock) > _JUMP:
            runs.append([])
        runs[-1].append(row)
    offsets = [_offset_by_gps(run, text) for run in runs]
    if jumps_to_utc:
        _find_jump_to_utc(runs, offsets)
    first = offset = next((each for each in offsets if each is not None), None)
    samples = []
    for run, own_offset in zip(runs, offsets, strict=True):
        if own_offset not in (None, offset):
            text.warn_at(run[0].line, Message("the clock changes its time zone here; all times are given in the first"))
            offset = own_offset
        for row in run:
            moment = row.clock
            if first is not None and offset is not None:
                moment = (moment - offset + first).replace(tzinfo=timezone(first))
            latitude, longitude = row.fix[:2] if row.fix else (None, None)
            samples.append(Sample(moment, row.field_v_m, latitude, longitude, not row.field_v_m, line=row.line))
    return tuple(samples)


def _without_stale_fixes(rows: Sequence[Row]) -> Iterator[Row]:
    first: Row | None = None
    for row in rows:
        if first is None or row.fix != first.fix:
            first = row
        yield replace(row, fix=None) if row.clock - first.clock > _STALE_AFTER else row


def _offset_by_gps(run: Sequence[Row], text: LogText) -> timedelta | None:
    """How far the clock is ahead of UTC in a run of rows with no jump, to a quarter of an hour. None if not known."""
    if not (differences := [_ahead_of_utc(row.clock, row.fix) for row in run if row.fix]):
        return None
    if abs(offset := _as_zone(median_low(differences))) > _MAX_OFFSET:
        text.warn_at(
            run[0].line, Message("the meter's date is not its GPS receiver's from here on; the meter's is taken")
        )
        return None
    return offset


def _ahead_of_utc(clock: datetime, fix: Fix) -> timedelta:
    difference = clock - datetime.combine(fix.utc_day or clock.date(), fix.utc_time)
    # With no day, the offset is the one nearest to solar time.
    return difference if fix.utc_day else difference - round((difference - fix.longitude / 15 * _HOUR) / _DAY) * _DAY


def _find_jump_to_utc(runs: Sequence[Sequence[Row]], offsets: list[timedelta | None]) -> None:
    """Fills in the offsets on both sides of the first step that looks like a change from local time to UTC."""
    for index in range(1, len(runs)):
        before, after = runs[index - 1 : index + 1]
        zone = _as_zone(step := before[-1].clock - after[0].clock)
        is_zone = _HOUR <= abs(zone) <= _MAX_OFFSET and abs(step - zone) <= _JUMP_TOLERANCE
        is_possible = offsets[index - 1] in (None, zone) and not offsets[index]
        # Rows that are all an hour apart are a slow log.
        if is_zone and is_possible and len(before) + len(after) > 2:
            offsets[index - 1 : index + 1] = zone, timedelta()
            return


def _as_zone(difference: timedelta) -> timedelta:
    return round(difference / _ZONE_STEP) * _ZONE_STEP
