"""Reads the log of a Narda AMB-8059: the replies of a serial session, with a `MES=` record for each sample.

#BM PRB=EP-1B-08:01.02.25; V/m:100.00:200.00:0.18:S*
MES=1.20; ; ; ; V/m; 3.60V; $GNRMC,…*74;;0.00;3.00;2.00;21.00;40.00 -->31/01/26 13:00:00*;
"""

import re
from collections import Counter
from datetime import datetime

from exposure.measurement.series import MeterLog
from readers.files.messages import Message
from readers.meter_logs import levels, nmea
from readers.meter_logs.clocks import Row, samples_of
from readers.meter_logs.log_text import LogText

SIGN = re.compile(r"#BM (?:IDN|PRB|MES)=|MES=[^\n]{0,300}-->")
# Records and replies can run together on one line.
_PART_START = re.compile(r"(?=#BM )|(?<!#BM )(?=MES=)")
_STAMP = re.compile(r"--> ?(\d\d)/(\d\d)/((?:20)?\d\d) (\d\d):(\d\d):(\d\d)(?!\d)", re.ASCII)
_SERIAL = re.compile(r"#BM IDN=(\w{1,30});")
_PROBE = re.compile(r"#BM PRB=([\w-]{1,30}):[^;]{0,30};([^:]{1,12}):(?:[\d.]{1,12}:){0,4}([\d.]{1,12})(?::[A-Z])?\*")
# What the logging program writes between the meter's replies.
_CHATTER = ("Erasing ", "Instrument time updated")


def read(text: LogText) -> MeterLog:
    """The log's samples. It does not state the probe's band, and with no preamble nor its lower limit."""
    rows: list[Row] = []
    units: Counter[str] = Counter()
    serial = probe = None
    for number, line in text:
        for part in filter(None, (part.strip("\0 \t") for part in _PART_START.split(line))):
            if part.startswith(("#BM ", *_CHATTER)) and "-->" not in part:
                serial, probe = serial or _SERIAL.match(part), probe or _PROBE.match(part)
            elif record := _record(part.removeprefix("#BM "), number, text):
                rows.append(record[0])
                units[record[1].name] += 1
            else:
                text.leave_out(number, part)
    if not rows and probe and not levels.parse_unit(probe[2]):
        raise text.refusal(
            Message("is in {unit}, and only {known} can be judged", known=levels.KNOWN_UNITS, unit=probe[2].strip())
        )
    probe_unit = probe and levels.parse_unit(probe[2])
    return MeterLog(
        instrument=" ".join(["Narda AMB-8059", *(match[1] for match in (serial, probe) if match)]),
        samples=samples_of(rows, text, jumps_to_utc=True),
        lower_limit_v_m=(levels.parse_level(probe[3], probe_unit) or None) if probe and probe_unit else None,
        unit=max(units, key=units.__getitem__, default="V/m"),
    )


def _record(part: str, number: int, text: LogText) -> tuple[Row, levels.Unit] | None:
    """A `MES=` record with its unit, or None if its level, its unit or its time cannot be read."""
    first, *others = part.removeprefix("MES=").split(";", 5)[:5]
    unit = next(filter(None, map(levels.parse_unit, others)), None)
    if not (part.startswith("MES=") and unit and (stamp := _STAMP.search(part))):
        return None
    if (field_v_m := levels.parse_level(first, unit)) is None:
        return None
    day, month, year, hour, minute, second = map(int, stamp.groups())
    try:
        clock = datetime(2000 + year % 100, month, day, hour, minute, second)  # noqa: DTZ001
    except ValueError:
        return None
    if any(map(levels.parse_level, others)):
        text.warn(Message("has several levels in a row; the first is taken as the total, and the others are not read"))
    if rest := part[stamp.end() :].strip("*;\0 \t"):
        text.leave_out(number, rest)
    return Row(number, clock, field_v_m, nmea.fix_in(part[: stamp.start()], number, text)), unit
