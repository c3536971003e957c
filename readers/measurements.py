"""Reads files of measurement protocols: tables with one row for each point, height, band and axis.

docs/measurements.md lists the columns.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

from exposure.measurement.readings import AXES, MODES, UNITS, Protocol, Reading
from exposure.model.value_ranges import ANTENNA_CHOICES, ANTENNA_RANGES, POINT_RANGES, ValueRange
from readers.files.errors import Fault, Report
from readers.files.messages import Message
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import Row, layouts_of, rows_of
from readers.values import dates, parsers, reading_units

_READING_COLUMNS = tuple(f"reading_{number}" for number in range(1, 11))
_INSTRUMENT_COLUMNS = (
    "instrument",
    "certificate",
    "certificate_from",
    "certificate_until",
    "instrument_from_mhz",
    "instrument_to_mhz",
    "uncertainty_db",
)
_REQUIRED = ("frequency_mhz",)
_READING_FIELDS = {field.name for field in fields(Reading)}


def _code(text: str) -> str:
    """A code, without the apostrophe that keeps a survey plan's text from running as a formula."""
    return parsers.code(re.sub(r"^'(?=[-=+@])", "", text))


def _unit(text: str) -> str:
    """Our spelling of a reading's unit."""
    if (unit := reading_units.spelling(text)) not in UNITS:
        raise ValueError(
            Message("{cell!r} is not one of {choices}{hint}", cell=text, choices=", ".join(UNITS), hint="")
        )
    return unit


PARSERS: dict[str, parsers.Parser] = {
    **dict.fromkeys(("protocol", "site", "handset", "point", "building", "source", "instrument", "certificate"), _code),
    # A date in the future is a fault of the protocol, which is kept, and not of the file.
    "measured_on": parsers.date_and_time,
    "time": dates.parse_time,
    **dict.fromkeys(("certificate_from", "certificate_until"), parsers.past_date(date.max)),
    **dict.fromkeys(
        ("frequency_mhz", "up_to_mhz", "instrument_to_mhz"), parsers.number(ANTENNA_RANGES["frequency_mhz"])
    ),
    **{name: parsers.number(value_range) for name, value_range in POINT_RANGES.items()},
    **dict.fromkeys(_READING_COLUMNS, parsers.Level(ValueRange(0, 1e9))),
    "lower_limit": parsers.number(ValueRange(0, 1e9, low_excluded=True)),
    # A survey plan has these columns for the surveyor's sake. They are accepted and not used.
    **dict.fromkeys(("route", "bearing_deg", "distance_m", "predicted_quotient"), str),
    "instrument_from_mhz": parsers.number(ValueRange(0, 3e6)),
    "storey": parsers.whole_number(ValueRange(1, 334)),
    "service": parsers.choice(ANTENNA_CHOICES["service"]),
    "unit": _unit,
    "axis": parsers.choice(AXES),
    "minutes": parsers.number(ValueRange(0, 100_000)),
    "power_fraction": parsers.number(ValueRange(1e-6, 1)),
    "uncertainty_db": parsers.number(ValueRange(0, 20)),
    "beam_stopped": parsers.boolean,
    "mode": parsers.choice(MODES),
    "distance_mm": parsers.number(ValueRange(0, 10_000, low_excluded=True)),
}


def read_protocols(paths: Iterable[Path], report: Report, mapping: FileMapping = NO_MAPPING) -> list[Protocol]:
    """The protocols in these files, each with its readings. Raises `BadFile` with every fault of the files.

    Whether a protocol is valid as evidence is not judged here.
    """
    by_protocol: dict[tuple[str, str | None, str | None], list[Reading]] = defaultdict(list)
    for path in paths:
        previous: dict[str, Any] = {}
        row_count = blank_count = 0
        reject_count = len(report.rejects)
        for row, stated_units in _rows_with_units(path, report, mapping):
            if report.skip_invalid and len(report.rejects) > reject_count:
                # The row that was skipped may have begun another protocol.
                previous, reject_count = {}, len(report.rejects)
            previous = values = _with_carried_values(previous, _with_time_apart(row.values))
            if len(stated_units) == 1 and "unit" not in values and stated_units[0] in UNITS:
                values = values | {"unit": stated_units[0]}
            readings = tuple(values[name] for name in _READING_COLUMNS if name in values)
            # A row with no readings is a point of the plan that was not measured, unless it says that a radar's beam
            # could not be stopped.
            if not readings and values.get("beam_stopped", True):
                blank_count += 1
            elif faults := list(_row_faults(row, values, bool(readings), stated_units)):
                report.faults += faults
            else:
                row_count += 1
                reading = Reading(
                    values=tuple(each for each in readings if not isinstance(each, parsers.Below)),
                    values_below=tuple(each.figure for each in readings if isinstance(each, parsers.Below)),
                    **{name: values[name] for name in values.keys() & _READING_FIELDS},
                )
                by_protocol[values["protocol"], values.get("site"), values.get("handset")].append(reading)
        if not row_count and not report.faults:
            report.faults.append(
                Fault(str(path), Message("has no readings; fill in reading_1, reading_2 and reading_3"))
            )
        elif blank_count:
            report.warnings.append(
                Fault(str(path), Message("{count} rows have no readings, and are left out", count=blank_count))
            )
    report.raise_faults()
    return [Protocol(*key, tuple(readings)) for key, readings in by_protocol.items()]


def _rows_with_units(path: Path, report: Report, mapping: FileMapping) -> Iterator[tuple[Row, list[str]]]:
    """Each sound row, with the units that its readings' own cells and headings state.

    A note's unit counts too, if the table has no column of units. A heading or a note with several units states none.
    The readings are left as plain values.
    """
    for layout in layouts_of(path, PARSERS, _REQUIRED, report, mapping):
        matches = layout.header.matches
        of_heading = {
            name: reading_units.units_in(matches[name].heading) for name in _READING_COLUMNS if name in matches
        }
        of_notes = [] if "unit" in matches else reading_units.units_in(" ".join(layout.remarks))
        for row in rows_of(layout, PARSERS, _REQUIRED, report, mapping):
            found = []
            for name in of_heading.keys() & row.values.keys():
                found += of_heading[name] * (len(of_heading[name]) == 1)
                if isinstance(cell := row.values[name], parsers.InUnit):
                    row.values[name] = cell.reading
                    found.append(cell.unit)
            yield row, sorted(set(found)) or of_notes * (len(of_notes) == 1)


def _with_time_apart(values: dict[str, Any]) -> dict[str, Any]:
    """A row's values, with a time of day that was written after the date as its `time`."""
    if not isinstance(moment := values.get("measured_on"), datetime):
        return values
    return {"time": moment.timetz()} | values | {"measured_on": moment.date()}


def _with_carried_values(previous: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """A row's values, with what heads its protocol filled in from the row before, so that it need be written once.

    Nothing passes to another protocol, and an instrument's details do not pass to another instrument. Nor does a time
    pass to another day, or a lower limit to another unit.
    """

    def is_same(name: str) -> bool:
        return bool(values.get(name, previous.get(name)) == previous.get(name))

    if not is_same("protocol"):
        return values
    names = ["protocol", "measured_on"]
    if not values.keys() & {"site", "handset"}:
        names += ["site", "handset"]
    if is_same("measured_on"):
        names.append("time")
    if is_same("instrument"):
        names += [*_INSTRUMENT_COLUMNS, "unit", *(["lower_limit"] if is_same("unit") else [])]
    return {name: previous[name] for name in names if name in previous} | values


def _row_faults(row: Row, values: dict[str, Any], has_readings: bool, stated_units: list[str]) -> Iterator[Fault]:
    """The faults of a row as a whole: values that are missing, or that do not go together."""
    required = ["protocol", "measured_on", *(["mode"] if "handset" in values else ["site", "point", "height_m"])]
    for name in required + ["unit"] * has_readings:
        if name not in values:
            yield row.fault(name, Message("is required"))
    if other := next((unit for unit in stated_units if unit != values.get("unit", unit)), None):
        cause = Message(
            "is {unit}, but a reading's cell, its heading or a note has {other}", unit=values["unit"], other=other
        )
        yield row.fault("unit", cause)
    if "site" in values and "handset" in values:
        yield row.fault("handset", Message("a protocol is of a site or of a handset, not of both"))
    if "storey" in values and "building" not in values:
        yield row.fault("building", Message("is required with a storey"))
    if ("latitude" in values) != ("longitude" in values):
        yield row.fault("", Message("has only one of latitude and longitude"))
    if values.get("up_to_mhz", values["frequency_mhz"]) < values["frequency_mhz"]:
        yield row.fault("up_to_mhz", Message("is less than frequency_mhz"))
