"""Reads the log of a Wavecontrol MonitEM: a header of `Name: value` lines, and then a row for each sample.

Frecuencies: 100kHz-8GHz
Units: V/m
2026/01/31,13:00:00,1.20,$GPGGA,…*4B,$GPGSA,…*38
"""

import re
from datetime import datetime

from exposure.measurement.series import MeterLog
from readers.files.messages import Message
from readers.meter_logs import levels, nmea
from readers.meter_logs.clocks import Row, samples_of
from readers.meter_logs.log_text import LogText
from readers.values.units import conversions_for

_STAMP = r"(20\d\d)[/-](\d\d?)[/-](\d\d?),(\d\d?):(\d\d):(\d\d),"
SIGN = re.compile(rf"^Wavecontrol MonitEM data|^MonitEM Serial:|^{_STAMP}[^,\n]{{1,20}},\$G[A-Z]GGA", re.MULTILINE)
# Rows can run together on one line.
_ROW_START = re.compile(r"(?=20\d\d[/-]\d\d?[/-]\d\d?,)")
_ROW = re.compile(rf"{_STAMP}([^,]*)(,*\s*\$.*|,*)", re.ASCII)
_HEADER = re.compile(r"(Wavecontrol .*|Date:?,Time,.*)|([A-Za-z][A-Za-z ]{1,30}):(.*)")
_BAND = re.compile(r"(\d{1,9}(?:\.\d{1,9})?) ?([kMG]?Hz) ?- ?(\d{1,9}(?:\.\d{1,9})?) ?([kMG]?Hz)", re.IGNORECASE)


def read(text: LogText) -> MeterLog:
    """The log's samples. It states no lower limit."""
    header: dict[str, str] = {}
    rows: list[Row] = []
    unit, last_number = None, max((number for number, _ in text), default=0)
    for number, line in text:
        if match := _HEADER.fullmatch(line):
            name, value = (match[2] or "").lower(), (match[3] or "").strip(", \t")
            header.setdefault(name, value)
            if name in ("units", "unit") and not (unit := levels.parse_unit(value)):
                raise text.refusal(
                    Message("is in {unit!r}, and only {known} can be judged", known=levels.KNOWN_UNITS, unit=value[:20])
                )
            continue
        if unit is None:
            text.warn(Message("states no unit, so V/m is assumed"))
        for part in filter(None, _ROW_START.split(line)):
            # A file that stops in a level may have lost some of its digits.
            is_cut = number == last_number and part.count(",") == 2 and not text.ends_with_line_break
            if not is_cut and (row := _row(part, number, unit or levels.V_M, text)):
                rows.append(row)
            else:
                text.leave_out(number, part)
    serials = (header.get(name, "")[:30] for name in ("monitem serial", "probe serial"))
    return MeterLog(
        instrument=" ".join(["Wavecontrol MonitEM", *filter(str.isalnum, serials)]),
        samples=samples_of(rows, text),
        # The meter itself spells it with a c.
        range_mhz=_range_mhz(header.get("frecuencies") or header.get("frequencies", "")),
        unit=(unit or levels.V_M).name,
    )


def _row(part: str, number: int, unit: levels.Unit, text: LogText) -> Row | None:
    """A row, or None if its time or its level cannot be read."""
    if not (match := _ROW.fullmatch(part)) or (field_v_m := levels.parse_level(match[7], unit)) is None:
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    try:
        clock = datetime(year, month, day, hour, minute, second)  # noqa: DTZ001
    except ValueError:
        return None
    if match[8].count("GGA,") > 1:
        text.leave_out(number, match[8].partition("*")[2])
    return Row(number, clock, field_v_m, nmea.fix_in(match[8], number, text))


def _range_mhz(text: str) -> tuple[float, float] | None:
    """The band of a text such as `100kHz-8GHz`."""
    if not (match := _BAND.fullmatch(text)):
        return None
    to_mhz = conversions_for("frequency_mhz")
    low_mhz, high_mhz = to_mhz[match[2].lower()](float(match[1])), to_mhz[match[4].lower()](float(match[3]))
    return (low_mhz, high_mhz) if 0 < low_mhz < high_mhz else None
