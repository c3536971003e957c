"""Antenna files: one row for each antenna and band."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from exposure.domains import ANTENNA_CHOICES, ANTENNA_SPANS, SITE_SPANS
from exposure.records import Antenna, Site
from readers import cells
from readers.faults import Fault, Report
from readers.tables import Row, read_rows

POWERS = ("power_w", "eirp_w", "erp_w")
_REQUIRED = ("site", "antenna", "latitude", "longitude", "height_m", "frequency_mhz")
_OF_ANTENNA: dict[str, cells.Parser] = {
    **{name: cells.number(span) for name, span in ANTENNA_SPANS.items()},
    **{name: cells.choice(known) for name, known in ANTENNA_CHOICES.items()},
    "carriers": cells.whole_number(ANTENNA_SPANS["carriers"]),
    "rotating": cells.truth,
    "pattern": cells.code,
    "wire_model": cells.code,
}


@dataclass(frozen=True)
class AntennaFiles:
    """`columns` has, by site and antenna code, the columns that its file had. An update leaves the others alone."""

    sites: list[Site]
    columns: dict[tuple[str, str], frozenset[str]]
    places: dict[tuple[str, str], str]


def read_antennas(paths: Iterable[Path], today: date, report: Report) -> AntennaFiles:
    of_site: dict[str, cells.Parser] = {
        **{name: cells.number(span) for name, span in SITE_SPANS.items()},
        "operator": cells.code,
        "region": cells.code,
        "name": str,
        "address": str,
        "last_measured_on": cells.past_date(today),
        "open_country": cells.truth,
    }
    parsers = {"site": cells.code, "antenna": cells.code, **_OF_ANTENNA, **of_site}
    sites: dict[str, dict[str, Any]] = {}
    antennas: dict[str, list[Antenna]] = {}
    files = AntennaFiles([], {}, {})
    for path in paths:
        for row in read_rows(path, parsers, _REQUIRED, report):
            site, antenna = key = row.values["site"], row.values["antenna"]
            report.faults.extend(_power_faults(row))
            report.faults.extend(_merge(sites.setdefault(site, {}), row, of_site))
            if key in files.places:
                cause = f"site {site} has an antenna {antenna} already, at {files.places[key]}"
                report.faults.append(row.fault("antenna", cause))
                continue
            files.places[key], files.columns[key] = f"{row.file}, {row.place}", row.columns
            own = {name: value for name, value in row.values.items() if name in _OF_ANTENNA}
            antennas.setdefault(site, []).append(Antenna(code=antenna, **own))
    report.raise_faults()
    files.sites.extend(Site(code=code, antennas=tuple(antennas[code]), **values) for code, values in sites.items())
    return files


def _power_faults(row: Row) -> Iterator[Fault]:
    given = [name for name in POWERS if name in row.values]
    if not given:
        yield row.fault("power_w", "one of power_w, eirp_w and erp_w is required")
    elif len(given) > 1:
        yield row.fault(given[1], f"give only one of {' and '.join(given)}")
    elif given == ["power_w"] and "gain_dbi" not in row.values and "pattern" not in row.values:
        yield row.fault("gain_dbi", "power_w needs gain_dbi or a pattern")


def _merge(site: dict[str, Any], row: Row, names: Iterable[str]) -> Iterator[Fault]:
    for name in names:
        if name in row.values and site.setdefault(name, row.values[name]) != row.values[name]:
            yield row.fault(name, f"is {row.values[name]} here, but {site[name]} in an earlier row of the same site")
