"""Reads tables of the places where people work near antennas."""

from pathlib import Path

from exposure.assessment.points import Point
from exposure.assessment.workplaces import SHIFT_HOURS, Workplace
from exposure.model.value_ranges import WORKPLACE_RANGES
from readers.files.errors import Report
from readers.files.messages import Message
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import read_rows
from readers.values import parsers

PARSERS: dict[str, parsers.Parser] = {"workplace": parsers.code}
PARSERS |= {name: parsers.number(value_range) for name, value_range in WORKPLACE_RANGES.items()}
REQUIRED = ("workplace", "latitude", "longitude", "height_m")


def read_workplaces(path: Path, report: Report, mapping: FileMapping = NO_MAPPING) -> list[Workplace]:
    """The workplaces in a table. One with no `hours` is taken as occupied for a whole shift."""
    workplaces: dict[str, Workplace] = {}
    for row in read_rows(path, PARSERS, REQUIRED, report, mapping):
        code, hours = row.values.pop("workplace"), row.values.pop("hours", SHIFT_HOURS)
        if code in workplaces:
            report.faults.append(row.fault("workplace", Message("{code} is in an earlier row already", code=code)))
        workplaces[code] = Workplace(Point(code, **row.values), hours)
    report.raise_faults()
    return list(workplaces.values())
