"""Reads antenna files: tables with one row for each antenna and band. docs/files.md lists the columns.

`read_antennas` gives whole sites in memory. `AntennaStream` gives one antenna at a time, for files of any length.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, TypedDict, cast

from exposure.antennas.bands import at_strictest
from exposure.antennas.required_fields import missing_fields
from exposure.model.records import BAND_FIELDS, Antenna, Site
from exposure.model.value_ranges import ANTENNA_CHOICES, ANTENNA_RANGES, SITE_RANGES
from exposure.regulations import loader
from exposure.regulations.rules import RuleSet
from readers import heights
from readers.files.errors import BadFile, Fault, Report
from readers.plausibility import PlausibilityChecker
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import Row, layout_of, rows_of
from readers.values import parsers as cell_parsers
from readers.values.bands import band_fields
from readers.values.codes import unused_code

# An antenna has exactly one of these.
POWERS = ("power_w", "eirp_w", "erp_w")
# Every row sets these, even if its file lacks the column: its power replaces one of another kind, and its frequency
# replaces a band.
ALWAYS_SET = (*POWERS, *BAND_FIELDS)
REQUIRED = ("site", "latitude", "longitude", "height_m", "frequency_mhz")
# The value of each optional field of an antenna where the register states none.
UNSTATED = {each.name: each.default for each in fields(Antenna) if each.default is not MISSING and each.name != "code"}
UNSTATED["downtilt_deg"] = None
# The fields on which the strictest frequency of a band depends.
_CHOOSE_FREQUENCY = ("frequency_mhz", *BAND_FIELDS, "service", "rotating", "gain_dbi", "power_w")
# The parsers of the antenna's own columns, as against those of its site.
_ANTENNA_PARSERS: dict[str, cell_parsers.Parser] = {
    **{name: cell_parsers.number(value_range) for name, value_range in ANTENNA_RANGES.items()},
    **{name: cell_parsers.choice(choices) for name, choices in ANTENNA_CHOICES.items()},
    "frequency_mhz": cell_parsers.Frequency(ANTENNA_RANGES["frequency_mhz"]),
    "height_from": cell_parsers.choice(heights.BASES),
    "carriers": cell_parsers.whole_number(ANTENNA_RANGES["carriers"]),
    "rotating": cell_parsers.boolean,
    "pattern": cell_parsers.code,
    "wire_model": cell_parsers.code,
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
    """The sites that some files hold, and, by site code and antenna code, where each antenna came from."""

    sites: list[Site]
    # The columns that the antenna's file had. An update leaves the others alone.
    columns: dict[tuple[str, str], frozenset[str]]
    # Its file and row, such as "a.csv, row 3".
    places: dict[tuple[str, str], str]


def column_parsers(today: date) -> dict[str, cell_parsers.Parser]:
    """The parser of each column that an antenna file may have. `today` is the latest that a measurement can be."""
    return {
        "site": cell_parsers.code,
        "antenna": cell_parsers.code,
        **_ANTENNA_PARSERS,
        **{name: cell_parsers.number(value_range) for name, value_range in SITE_RANGES.items()},
        "operator": cell_parsers.code,
        "region": cell_parsers.code,
        "name": str,
        "address": str,
        **dict.fromkeys(("owner_name", "owner_affiliation", "owner_address", "designer"), str),
        "commissioned_year": cell_parsers.whole_number(SITE_RANGES["commissioned_year"]),
        "last_measured_on": cell_parsers.past_date(today),
        "open_country": cell_parsers.boolean,
    }


@dataclass
class AntennaStream:
    """Reads the antennas of one or more files without keeping them, and checks the rows against each other."""

    today: date
    report: Report
    mapping: FileMapping = NO_MAPPING
    # Settles the `frequency_mhz` of a row that gives a band. By default it is the default rule set.
    rules: RuleSet | None = None
    # The caller's own check. It may add to a row's values, or give faults that reject the row.
    check_row: Callable[[Row], list[Fault]] = lambda row: []
    # Each site's own values by its code, gathered as the rows are read.
    sites: dict[str, SiteValues] = field(default_factory=dict)
    # The file and row number of each antenna so far, by site code and antenna code.
    _taken: dict[str, dict[str, tuple[str, int]]] = field(default_factory=lambda: defaultdict(dict))
    # The `roof_height_m` of the sites that are in the registry already, by code.
    stored_roofs_m: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._heights = heights.HeightChecker(self.stored_roofs_m)
        if base := self.mapping.height_base:
            self.mapping = self.mapping.model_copy(update={"defaults": {"height_from": base} | self.mapping.defaults})

    def read(self, path: Path) -> Iterator[tuple[Row, Antenna]]:
        """Each sound row of a file, with its antenna. Bad rows and warnings go to the report."""
        known_columns, report = column_parsers(self.today), self.report
        layout = layout_of(path, known_columns, REQUIRED, report, self.mapping)
        present = [*layout.header.matches, *self.mapping.defaults]
        if not set(POWERS).intersection(present):
            raise BadFile(Fault(str(path), "one of power_w, eirp_w and erp_w is required", column="power_w"))
        if not (has_codes := "antenna" in present):
            cause = "has no antenna codes, so each is made of its frequency, azimuth and height: if one of those "
            report.warnings.append(Fault(str(path), cause + "changes, the antenna counts as a new one"))
        # `check_row` may add an operator and a region that the file does not have.
        of_site = {*present, "operator", "region"} - {"site", "antenna", *_ANTENNA_PARSERS}
        site_columns = [name for name in known_columns if name in of_site]
        plausibility, earlier_rejects = PlausibilityChecker(str(path)), len(report.rejects)
        strictest_mhz = _frequency_chooser(self.rules)
        required = (*REQUIRED, "antenna") if has_codes else REQUIRED
        for row in rows_of(layout, known_columns, required, report, self.mapping):
            faults = self.check_row(row)
            values = row.values.copy()
            site, code = values.pop("site"), values.pop("antenna", None)
            stated = cast(SiteValues, {name: values.pop(name) for name in site_columns if name in values})
            taken = self._taken[site]
            code = code or _derived_code(values, taken)
            earlier = self.sites.get(site, stated)
            faults += self._heights.settle(row, values, None if earlier is stated else earlier.get("roof_height_m"))
            if isinstance(band := values["frequency_mhz"], cell_parsers.Band):
                faults += _band_disagreements(row, band)
                values |= band_fields(band)
                values["frequency_mhz"] = strictest_mhz(values)
            values.setdefault("downtilt_deg", None)
            antenna = Antenna(code=code, **values)
            if problems := band_problems(antenna) or _power_and_method_problems(antenna):
                faults += [row.fault(column, cause) for column, cause in problems]
            if code in taken:
                file, number = taken[code]
                cause = f"site {site} has an antenna {code} already, at {file}, {layout.grid.noun} {number}"
                faults.append(row.fault("antenna", cause))
            if is_different := earlier != stated:
                faults += _disagreements(row, stated, earlier)
            if faults:
                report.reject(row.rejected(*faults))
                continue
            taken[code] = row.file, row.number
            self.sites[site] = earlier | stated if is_different else earlier
            plausibility.add(row, site, antenna, hash((site, *values, *values.values())))
            yield row, antenna
        if not plausibility.row_hashes and len(report.rejects) == earlier_rejects:
            report.warnings.append(Fault(str(path), "has headings but no rows"))
        report.warnings.extend(plausibility.warnings())


def _frequency_chooser(rules: RuleSet | None) -> Callable[[dict[str, Any]], float]:
    """Gives the strictest frequency for a row's values. The default rule set is loaded only if a file has a band."""
    default = cache(loader.load)

    @cache
    def strictest_mhz(*items: tuple[str, Any]) -> float:
        antenna = Antenna(latitude=0, longitude=0, height_m=1, **dict(items))
        return at_strictest(antenna, rules or default()).frequency_mhz

    return lambda values: strictest_mhz(*((name, values[name]) for name in _CHOOSE_FREQUENCY if name in values))


def read_antennas(
    paths: Iterable[Path],
    today: date,
    report: Report,
    mapping: FileMapping = NO_MAPPING,
    rules: RuleSet | None = None,
    stored_roofs_m: Mapping[str, float] | None = None,
) -> AntennaFiles:
    """The sites and antennas in these files. Raises `BadFile` with every fault, unless the report skips them."""
    stream = AntennaStream(today, report, mapping, rules, stored_roofs_m=stored_roofs_m or {})
    antennas: dict[str, list[Antenna]] = {}
    files = AntennaFiles([], {}, {})
    for path in paths:
        for row, antenna in stream.read(path):
            key = row.values["site"], antenna.code
            files.places[key], files.columns[key] = f"{row.file}, {row.place}", row.columns
            antennas.setdefault(key[0], []).append(antenna)
    report.raise_faults()
    files.sites.extend(
        Site(code=code, antennas=tuple(antennas[code]), **values) for code, values in stream.sites.items()
    )
    return files


def band_problems(antenna: Antenna) -> list[tuple[str, str]]:
    """The column and the cause, if the antenna's band has only one end, or leaves out its frequency."""
    low, high = antenna.band_low_mhz, antenna.band_high_mhz
    if low is None:
        return [] if high is None else [("band_low_mhz", "is needed with band_high_mhz")]
    if high is None:
        return [("band_high_mhz", "is needed with band_low_mhz")]
    cause = f"must be from band_low_mhz to band_high_mhz, {low:g} to {high:g}, and is {antenna.frequency_mhz:g}"
    return [] if antenna.has_band else [("frequency_mhz", cause)]


def _band_disagreements(row: Row, band: cell_parsers.Band) -> list[Fault]:
    """A fault for each end of a band that the row gives both in its frequency and, differently, in its own column."""
    return [
        row.fault(name, f"is {row.values[name]:g}, but frequency_mhz is the band {band.low_mhz:g}-{band.high_mhz:g}")
        for name, end_mhz in zip(BAND_FIELDS, (band.low_mhz, band.high_mhz), strict=True)
        if row.values.get(name, end_mhz) != end_mhz
    ]


def _derived_code(values: dict[str, Any], taken: Container[str]) -> str:
    """A code such as "1800MHz-120deg-30m", for an antenna whose file gives none.

    It is made of what seldom changes, so that neither the order of rows nor a new power or tilt alters it.
    """
    frequency = values["frequency_mhz"]
    aim = f"{values['azimuth_deg'] % 360:g}deg" if "azimuth_deg" in values else "omni"
    return unused_code(f"{getattr(frequency, 'low_mhz', frequency):g}MHz-{aim}-{values['height_m']:g}m", taken)


def _power_and_method_problems(antenna: Antenna) -> list[tuple[str, str]]:
    """The column and the cause of each problem with an antenna's power, its gain, or what its method needs."""
    if (antenna.power_w, antenna.eirp_w, antenna.erp_w).count(None) != 2:
        if powers := [name for name in POWERS if getattr(antenna, name) is not None]:
            return [(powers[1], f"give only one of {' and '.join(powers)}")]
        return [("power_w", "one of power_w, eirp_w and erp_w is required")]
    if antenna.power_w is not None and antenna.gain_dbi is None and not (antenna.pattern or antenna.wire_model):
        if antenna.service != "dish":
            return [("gain_dbi", "power_w needs gain_dbi or a pattern")]
        if antenna.diameter_m is None or antenna.efficiency is None:
            return [("gain_dbi", "power_w needs gain_dbi, a pattern, or diameter_m with efficiency")]
    return missing_fields(antenna)


def _disagreements(row: Row, stated: SiteValues, earlier: SiteValues) -> list[Fault]:
    """A fault for each of the site's values that this row gives differently from an earlier one."""
    return [
        row.fault(name, f"is {value} here, but {earlier.get(name)} in an earlier row of the same site")
        for name, value in stated.items()
        if earlier.get(name, value) != value
    ]
