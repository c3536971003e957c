"""Files of the places where people work near antennas."""

from pathlib import Path

from exposure.assessment.points import Point
from exposure.assessment.workplaces import SHIFT_HOURS, Workplace
from exposure.model.value_ranges import WORKPLACE_RANGES
from readers.files.errors import Report
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import read_rows
from readers.values import parsers

_PARSERS: dict[str, parsers.Parser] = {"workplace": parsers.code}
_PARSERS |= {name: parsers.number(span) for name, span in WORKPLACE_RANGES.items()}
_REQUIRED = ("workplace", "latitude", "longitude", "height_m")


def read_workplaces(path: Path, report: Report, mapping: FileMapping = NO_MAPPING) -> list[Workplace]:
    found: dict[str, Workplace] = {}
    for row in read_rows(path, _PARSERS, _REQUIRED, report, mapping):
        code, hours = row.values.pop("workplace"), row.values.pop("hours", SHIFT_HOURS)
        if code in found:
            report.faults.append(row.fault("workplace", f"{code} is in an earlier row already"))
        found[code] = Workplace(Point(code, **row.values), hours)
    report.raise_faults()
    return list(found.values())
