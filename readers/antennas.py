"""Antenna files: one row for each antenna and band."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, TypedDict, cast

from exposure.antennas.required_fields import missing_fields
from exposure.model.records import Antenna, Site
from exposure.model.value_ranges import ANTENNA_CHOICES, ANTENNA_RANGES, SITE_RANGES
from exposure.regulations import loader
from exposure.regulations.rules import RuleSet
from readers.files.errors import BadFile, Fault, Report
from readers.plausibility import Impressions
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import Row, layout_of, rows_of
from readers.values import parsers as cells
from readers.values.bands import strictest_mhz

POWERS = ("power_w", "eirp_w", "erp_w")
REQUIRED = ("site", "latitude", "longitude", "height_m", "frequency_mhz")
_OF_ANTENNA: dict[str, cells.Parser] = {
    **{name: cells.number(span) for name, span in ANTENNA_RANGES.items()},
    **{name: cells.choice(known) for name, known in ANTENNA_CHOICES.items()},
    "frequency_mhz": cells.Frequency(ANTENNA_RANGES["frequency_mhz"]),
    "carriers": cells.whole_number(ANTENNA_RANGES["carriers"]),
    "rotating": cells.truth,
    "pattern": cells.code,
    "wire_model": cells.code,
    **dict.fromkeys(("transmitter_model", "modulation", "polarization", "antenna_model", "cable_type"), str),
}


class SiteValues(TypedDict, total=False):
    """The columns of a site's own row that its antennas' rows state. Each is a field of `Site`.

    A value that is absent or None is not stated. This is a dict because an import compares one for every row it reads.
    """

    operator: str | None
    region: str | None
    name: str | None
    address: str | None
    last_measured_on: date | None
    planned_height_m: float | None
    background: float | None
    open_country: bool | None
    owner_name: str | None
    owner_affiliation: str | None
    owner_address: str | None
    designer: str | None
    commissioned_year: int | None
    roof_height_m: float | None


@dataclass(frozen=True)
class AntennaFiles:
    """`columns` has, by site and antenna code, the columns that its file had. An update leaves the others alone."""

    sites: list[Site]
    columns: dict[tuple[str, str], frozenset[str]]
    places: dict[tuple[str, str], str]


def column_parsers(today: date) -> dict[str, cells.Parser]:
    return {
        "site": cells.code,
        "antenna": cells.code,
        **_OF_ANTENNA,
        **{name: cells.number(span) for name, span in SITE_RANGES.items()},
        "operator": cells.code,
        "region": cells.code,
        "name": str,
        "address": str,
        **dict.fromkeys(("owner_name", "owner_affiliation", "owner_address", "designer"), str),
        "commissioned_year": cells.whole_number(SITE_RANGES["commissioned_year"]),
        "last_measured_on": cells.past_date(today),
        "open_country": cells.truth,
    }


@dataclass
class AntennaStream:
    """Reads antennas without keeping them. `sites` gathers each site's own values.

    `vet` may add to a row's values, or give faults that reject it. `rules` settles where a band is judged.
    """

    today: date
    report: Report
    mapping: FileMapping = NO_MAPPING
    rules: RuleSet | None = None
    vet: Callable[[Row], list[Fault]] = lambda row: []
    sites: dict[str, SiteValues] = field(default_factory=dict)
    _taken: dict[str, dict[str, tuple[str, int]]] = field(default_factory=lambda: defaultdict(dict))

    def read(self, path: Path) -> Iterator[tuple[Row, Antenna]]:
        known, report = column_parsers(self.today), self.report
        layout = layout_of(path, known, REQUIRED, report, self.mapping)
        present = [*layout.header.matches, *self.mapping.defaults]
        if not set(POWERS).intersection(present):
            raise BadFile(Fault(str(path), "one of power_w, eirp_w and erp_w is required", column="power_w"))
        if not (coded := "antenna" in present):
            cause = "has no antenna codes, so each is made of its frequency, azimuth and height: if one of those "
            report.warnings.append(Fault(str(path), cause + "changes, the antenna counts as a new one"))
        of_site = [name for name in known if name not in _OF_ANTENNA and name not in ("site", "antenna")]
        of_site = [name for name in of_site if name in present or name in ("operator", "region")]
        impressions, rejects = Impressions(str(path)), len(report.rejects)
        strictest = cache(_band_judge(self.rules))
        for row in rows_of(layout, known, (*REQUIRED, "antenna") if coded else REQUIRED, report, self.mapping):
            faults = self.vet(row)
            own = row.values.copy()
            site, code = own.pop("site"), own.pop("antenna", None)
            stated = cast(SiteValues, {name: own.pop(name) for name in of_site if name in own})
            taken = self._taken[site]
            code = code or _code_of(own, taken)
            if isinstance(band := own["frequency_mhz"], cells.Band):
                own["frequency_mhz"] = strictest(band, own.get("service", "cellular"), own.get("rotating", False))
            antenna = Antenna(code=code, **own)
            if lacks := _lacks(antenna):
                faults += [row.fault(column, cause) for column, cause in lacks]
            if code in taken:
                file, number = taken[code]
                cause = f"site {site} has an antenna {code} already, at {file}, {layout.grid.noun} {number}"
                faults.append(row.fault("antenna", cause))
            if differs := (earlier := self.sites.get(site, stated)) != stated:
                faults += _disagreements(row, stated, earlier)
            if faults:
                report.reject(row.rejected(*faults))
                continue
            taken[code] = row.file, row.number
            self.sites[site] = earlier | stated if differs else earlier
            impressions.add(row, site, antenna, hash((site, *own, *own.values())))
            yield row, antenna
        if not impressions.seen and len(report.rejects) == rejects:
            report.warnings.append(Fault(str(path), "has headings but no rows"))
        report.warnings.extend(impressions.warnings())


def _band_judge(rules: RuleSet | None) -> Callable[[cells.Band, str, bool], float]:
    default = cache(loader.load)
    return lambda band, service, rotating: strictest_mhz(band, rules or default(), service, rotating)


def read_antennas(
    paths: Iterable[Path], today: date, report: Report, mapping: FileMapping = NO_MAPPING, rules: RuleSet | None = None
) -> AntennaFiles:
    stream = AntennaStream(today, report, mapping, rules)
    antennas: dict[str, list[Antenna]] = {}
    files = AntennaFiles([], {}, {})
    for path in paths:
        for row, antenna in stream.read(path):
            key = row.values["site"], antenna.code
            files.places[key], files.columns[key] = f"{row.file}, {row.place}", row.columns
            antennas.setdefault(key[0], []).append(antenna)
    report.raise_faults()
    files.sites.extend(Site(code=code, antennas=tuple(antennas[code]), **own) for code, own in stream.sites.items())
    return files


def _code_of(values: dict[str, Any], taken: dict[str, Any]) -> str:
    """From what seldom changes, so that neither the order of rows nor a new power or tilt alters it."""
    frequency = values["frequency_mhz"]
    aim = f"{values['azimuth_deg'] % 360:g}deg" if "azimuth_deg" in values else "omni"
    code = stem = f"{getattr(frequency, 'low_mhz', frequency):g}MHz-{aim}-{values['height_m']:g}m"
    count = 1
    while code in taken:
        code = f"{stem}#{(count := count + 1)}"
    return code


def _lacks(antenna: Antenna) -> list[tuple[str, str]]:
    if (antenna.power_w, antenna.eirp_w, antenna.erp_w).count(None) != 2:
        if given := [name for name in POWERS if getattr(antenna, name) is not None]:
            return [(given[1], f"give only one of {' and '.join(given)}")]
        return [("power_w", "one of power_w, eirp_w and erp_w is required")]
    if antenna.power_w is not None and antenna.gain_dbi is None and not (antenna.pattern or antenna.wire_model):
        if antenna.service != "dish":
            return [("gain_dbi", "power_w needs gain_dbi or a pattern")]
        if antenna.diameter_m is None or antenna.efficiency is None:
            return [("gain_dbi", "power_w needs gain_dbi, a pattern, or diameter_m with efficiency")]
    return missing_fields(antenna)


def _disagreements(row: Row, stated: SiteValues, earlier: SiteValues) -> list[Fault]:
    return [
        row.fault(name, f"is {value} here, but {earlier.get(name)} in an earlier row of the same site")
        for name, value in stated.items()
        if earlier.get(name, value) != value
    ]
