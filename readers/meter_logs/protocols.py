"""Reads meters' logs as protocols, with the details that whoever files them gives."""

from collections.abc import Callable, Iterable
from pathlib import Path

from exposure.measurement.log_protocols import LogDetails, check_details, protocol_of
from exposure.measurement.readings import Protocol
from exposure.model.errors import Refused
from exposure.regulations.rules import RuleSet
from readers.files.errors import Fault, Report
from readers.files.messages import Message
from readers.meter_logs.formats import read_log
from readers.values.bands import parse_band


def read_log_protocols(
    paths: Iterable[Path], details: LogDetails, rules: RuleSet, report: Report, name_of: Callable[[str], str] = str
) -> list[Protocol]:
    """A protocol for each log. `name_of` gives the name by which the user knows a field of the details."""
    protocols = []
    for path in paths:
        log = read_log(path, report)
        check_details(details, log.range_mhz is not None, rules, name_of)
        protocols.append(protocol := protocol_of(log, details, rules))
        unplaced = [reading for reading in protocol.readings if reading.latitude is None and reading.building is None]
        # A receiver takes some seconds to find its first fix, which is not worth a warning.
        if len(unplaced) == len(protocol.readings) or any((reading.minutes or 0) >= 1 for reading in unplaced):
            cause = Message(
                "has no position for some or all of its time; "
                "if the meter stood still, give {building}, or {latitude} and {longitude}",
                building=name_of("building"),
                latitude=name_of("latitude"),
                longitude=name_of("longitude"),
            )
            report.warnings.append(Fault(str(path), cause))
    return protocols


def parse_band_mhz(text: str) -> tuple[float, float]:
    """A probe's range from a text such as `0.1-8000`."""
    try:
        if band := parse_band(text.strip(), float):
            return band.low_mhz, band.high_mhz
    except ValueError:
        pass
    raise Refused(Message("{text!r} is not a band; write it in MHz, from low to high, as 0.1-8000", text=text))
