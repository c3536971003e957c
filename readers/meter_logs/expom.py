"""Reads the export of an ExpoM-RF 4: a header, a table with a column for each band, and a trailer.

A line above the headings names the bands, and one below gives their widths. Only the RMS columns are read: a peak is no
mean, and the meter's own six-minute columns are empty at first. Levels are in V/m.
"""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from exposure.measurement.series import LogBand, MeterLog, Sample
from readers.files.messages import Message
from readers.meter_logs import levels, nmea
from readers.meter_logs.log_text import LogText
from readers.values import dates

SIGN = re.compile(r'^"?Date&Time"?[\t;,]|^Device Name:[\t;,]ExpoM', re.MULTILINE)
# The least that it logs in a band.
_FLOOR_V_M = 0.0019
_HEADINGS = re.compile(r'"?Date&Time"?([\t;,])')
_MHZ = r"(\d{1,5}(?:[.,]\d{1,6})?) ?MHz"
_TRAILER = re.compile(r"=+|ExpoM.*")
_OF_DEVICES = re.compile(r"\bUL\b|uplink|WLAN|Wi-?Fi|DECT|\bISM|bluetooth", re.IGNORECASE)
_DOWNLINK = re.compile(r"\bDL\b|downlink", re.IGNORECASE)
# The fix modes of a position in two and in three dimensions. In any other, the position is zeros or the last known.
_FIX_MODES = ("2", "3")
# The total is the root of the sum of the bands' squares, but for rounding.
_TOTAL_TOLERANCE = 0.02


@dataclass(frozen=True)
class _Layout:
    """The table's headings, and its bands by their columns' indexes."""

    headings: Sequence[str]
    bands: Mapping[int, LogBand]


def read(text: LogText) -> MeterLog:
    """The log's samples, with their bands. Times are local, with no offset."""
    if not (delimiter := next((match[1] for _, line in text if (match := _HEADINGS.match(line))), None)):
        raise text.refusal(Message("has no line of headings that starts with Date&Time"))
    # The lines that are no rows, by their first cells.
    labelled: dict[str, list[str]] = {}
    layout, samples = None, []
    for number, line in text:
        label, *_ = cells = _cells(line, delimiter)
        if (label.endswith(":") and label[0].isalpha()) or label in ("Band Names", "Date&Time", "Band Width"):
            labelled[label] = cells
        elif "Date&Time" in labelled and any(cells) and not _TRAILER.fullmatch(label):
            if layout is None or layout.headings is not labelled["Date&Time"]:
                layout = _layout(labelled, layout, text)
            if sample := _sample(cells, number, layout, text):
                samples.append(sample)
            else:
                text.leave_out(number, line)
        elif label[:1].isdigit():
            text.leave_out(number, line)
    header = {label: "".join(cells[1:2]) for label, cells in labelled.items()}
    if (stated := header.get("Number of samples:")) and stated != str(len(samples)):
        text.warn(
            Message("has {count:,} samples, and its header says {stated}", count=len(samples), stated=stated[:20])
        )
    if header.get("Calibration data applied:", "").upper() == "NO":
        text.warn(Message("was exported without its calibration data"))
    bands = tuple(layout.bands.values()) if layout else ()
    return MeterLog(
        instrument=" ".join(["ExpoM-RF 4", *filter(str.isalnum, [header.get("Device ID:", "")[:30]])]),
        samples=tuple(samples),
        bands=bands,
        range_mhz=(min(band.low_mhz for band in bands), max(band.high_mhz for band in bands)) if bands else None,
        lower_limit_v_m=_FLOOR_V_M,
    )


def _cells(line: str, delimiter: str) -> list[str]:
    """A line's cells. The meter pads them with NUL bytes, and a spreadsheet that saves the file again adds quotes."""
    cells = line.split(delimiter)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter))
    return [cell.rstrip("\0 ").lstrip() for cell in cells]


def _layout(labelled: Mapping[str, list[str]], earlier: _Layout | None, text: LogText) -> _Layout:
    """The layout that the last headings give. Exports that were joined into one file must have the same bands."""
    headings = labelled["Date&Time"]
    names, widths = (dict(enumerate(labelled.get(label, ()))) for label in ("Band Names", "Band Width"))
    if not names:
        text.warn(Message("does not name its bands, so uplinks and WLAN cannot be told from a site's bands"))
    bands = {}
    for index, heading in enumerate(headings):
        if not heading.endswith("(RMS)") or heading.startswith("Total"):
            continue
        centre_mhz, half_mhz = _mhz(heading), _mhz(widths.get(index, "")) / 2
        if centre_mhz <= half_mhz:
            raise text.refusal(Message("has a column {heading!r}, whose band cannot be told", heading=heading[:40]))
        use = names.get(index, "")
        of_devices = bool(_OF_DEVICES.search(use) and not _DOWNLINK.search(use))
        name = f"{centre_mhz:g} MHz {use}".strip()
        bands[index] = LogBand(name, centre_mhz - half_mhz, centre_mhz + half_mhz, of_devices)
    if not bands:
        raise text.refusal(Message("has no column of a band's RMS"))
    if earlier and earlier.bands != bands:
        raise text.refusal(Message("joins logs with different bands; give each in its own file"))
    return _Layout(headings, bands)


def _mhz(text: str) -> float:
    return float(match[1].replace(",", ".")) if (match := re.match(_MHZ, text)) else 0


def _sample(cells: list[str], number: int, layout: _Layout, text: LogText) -> Sample | None:
    """A row as a sample; None if it has no time or no band, or ends among the bands."""
    bands_v_m = tuple(levels.parse_level(cell) for index, cell in enumerate(cells) if index in layout.bands)
    read_v_m = [level for level in bands_v_m if level is not None]
    is_short = len(cells) < len(layout.headings)
    if not read_v_m or (is_short and len(cells) <= max(layout.bands) + 1) or not (moment := _time(cells[0])):
        return None
    if len(read_v_m) < len(bands_v_m):
        text.warn_at(number, Message("has a band with no level, which is left out; check that it hides no excess"))
    if any(cells[len(layout.headings) :]):
        text.warn_at(number, Message("has more cells than headings; check that the rest hides no excess"))
    # The last cell of a short row may have lost some of its digits.
    named = dict(zip(layout.headings, cells[:-1] if is_short else cells, strict=False))
    total_v_m, sum_v_m = levels.parse_level(named.get("Total (RMS)", "")), round(math.hypot(*read_v_m), 4)
    if total_v_m is None:
        total_v_m = sum_v_m
    elif not math.isclose(total_v_m, sum_v_m, rel_tol=_TOTAL_TOLERANCE, abs_tol=_FLOOR_V_M):
        text.warn_at(number, Message("has a total that its bands do not add up to; a protocol takes the bands"))
    latitude, longitude = _position(named, number, text) or (None, None)
    return Sample(moment, total_v_m, latitude, longitude, max(read_v_m) <= _FLOOR_V_M, bands_v_m, number)


def _time(cell: str) -> datetime | None:
    """A row's time. The month comes first, unless the date has points."""
    # A longer cell is no time, and would be slow to search.
    if len(cell) > 40:
        return None
    try:
        day = dates.parse(cell, "dmy" if "." in cell[:6] else "mdy")
        return datetime.combine(day, dates.parse_time(cell), None) if 2000 <= day.year < 2100 else None
    except ValueError:
        return None


def _position(named: Mapping[str, str], number: int, text: LogText) -> tuple[float, float] | None:
    if named.get("GPS Fix Mode") not in _FIX_MODES:
        return None
    try:
        return nmea.parse_position(named.get("GPS Lat", ""), named.get("GPS Lon", ""))
    except ValueError:
        text.warn_at(number, Message("has a fix and no position that can be read, so its sample has none"))
        return None
