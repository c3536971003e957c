"""Reads antenna files: tables with one row for each antenna and band. docs/files.md lists the columns.

`read_antennas` gives whole sites in memory. `AntennaStream` gives one antenna at a time, for files of any length.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields, make_dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, TypedDict, cast

from exposure.antennas.bands import at_strictest
from exposure.model.records import BAND_FIELDS, Antenna, Site
from exposure.model.value_ranges import ANTENNA_CHOICES, ANTENNA_RANGES, SITE_RANGES
from exposure.regulations import loader
from exposure.regulations.rules import RuleSet
from readers import heights
from readers.antenna_checks import (
    NEEDS_A_POWER,
    band_disagreements,
    band_problems,
    power_and_method_problems,
    site_disagreements,
)
from readers.antenna_codes import AntennaCodes, Taken
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.plausibility import PlausibilityChecker
from readers.tabular.columns import POWERS
from readers.tabular.layout.layouts import Layout
from readers.tabular.mappings import NO_MAPPING, FileMapping
from readers.tabular.tables import Row, layouts_of, rows_of
from readers.tilts import TiltChecker
from readers.values import parsers as cell_parsers
from readers.values.bands import band_fields
from readers.values.names import Spellings

# Every row sets these, even if its file lacks the column: its power replaces one of another kind, and its frequency
# replaces a band.
ALWAYS_SET = (*POWERS, *BAND_FIELDS)
REQUIRED = ("site", "latitude", "longitude", "height_m", "frequency_mhz")
# The value of each optional field of an antenna where the register states none.
UNSTATED = {each.name: each.default for each in fields(Antenna) if each.default is not MISSING and each.name != "code"}
UNSTATED["downtilt_deg"] = None
_UnfrozenAntenna = make_dataclass(
    "Antenna",
    [(each.name, each.type, field(default=each.default)) for each in fields(Antenna)],
    slots=True,
    kw_only=True,
)
# The fields on which the strictest frequency of a band depends.
_CHOOSE_FREQUENCY = ("frequency_mhz", *BAND_FIELDS, "service", "rotating", "gain_dbi", "power_w")
# The parsers of the antenna's own columns, as against those of its site.
_ANTENNA_PARSERS: dict[str, cell_parsers.Parser] = {
    **{name: cell_parsers.number(value_range) for name, value_range in ANTENNA_RANGES.items()},
    **{name: cell_parsers.choice(choices) for name, choices in ANTENNA_CHOICES.items()},
    "frequency_mhz": cell_parsers.Frequency(ANTENNA_RANGES["frequency_mhz"]),
    "height_m": cell_parsers.Height(ANTENNA_RANGES["height_m"]),
    # It is not stored, and only serves to check the antenna's height.
    "building_height_m": cell_parsers.number(SITE_RANGES["roof_height_m"]),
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
    _taken: Taken = field(default_factory=lambda: defaultdict(dict))
    # What the registry has already: the `roof_height_m` of its sites by code, the frequency of each antenna that has
    # further bands by its site's code and its own, and the names of its operators.
    stored_roofs_m: Mapping[str, float] = field(default_factory=dict)
    stored_first_bands_mhz: Mapping[tuple[str, str], float] = field(default_factory=dict)
    stored_operators: Iterable[str] = ()

    def __post_init__(self) -> None:
        self._heights = heights.HeightChecker(self.stored_roofs_m)
        self._codes = AntennaCodes(self._taken, self.stored_first_bands_mhz)
        self._operators = Spellings(self.stored_operators)
        self._strictest_mhz = _frequency_chooser(self.rules)
        if base := self.mapping.height_base:
            self.mapping = self.mapping.model_copy(update={"defaults": {"height_from": base} | self.mapping.defaults})

    def read(self, path: Path) -> Iterator[tuple[Row, Antenna]]:
        """Each sound row of a file, with its antenna. Bad rows and warnings go to the report."""
        report, file = self.report, str(path)
        layouts = layouts_of(path, column_parsers(self.today), REQUIRED, report, self.mapping)
        for layout in layouts:
            if set(POWERS).isdisjoint([*layout.header.matches, *self.mapping.defaults]):
                layout.account.outcome, place = "refused", layout.grid.place()
                raise BadFile(Fault(file, NEEDS_A_POWER, place, "power_w", mapping_key="columns"))
        plausibility, earlier_rejects = PlausibilityChecker(file), len(report.rejects)
        for layout in layouts:
            yield from self._read_table(layout, plausibility)
        rejects = report.rejects[earlier_rejects:]
        self._codes.name_bands(rejects)
        for reject in rejects:
            if isinstance(reject.values, dict) and "operator" in reject.values:
                reject.values["operator"] = self._operators[reject.values["operator"]]
        if not plausibility.row_hashes and not rejects:
            report.warnings.append(Fault(file, Message("has headings but no rows")))
        report.warnings.extend(plausibility.warnings())

    def _read_table(self, layout: Layout, plausibility: PlausibilityChecker) -> Iterator[tuple[Row, Antenna]]:
        known_columns, report, grid = column_parsers(self.today), self.report, layout.grid
        present = [*layout.header.matches, *self.mapping.defaults]
        if not (has_codes := "antenna" in present):
            cause = Message(
                "has no antenna codes, so each is made of its frequency, azimuth and height: "
                "if one of those changes, the antenna counts as a new one"
            )
            report.warnings.append(Fault(grid.file, cause, grid.place()))
        # `check_row` may add an operator and a region that the file does not have.
        of_site = {*present, "operator", "region"} - {"site", "antenna", *_ANTENNA_PARSERS}
        site_columns = [name for name in known_columns if name in of_site]
        self._codes.grids.append(grid)
        tilts, required = TiltChecker(layout, self.mapping), (*REQUIRED, "antenna") if has_codes else REQUIRED
        for row in rows_of(layout, known_columns, required, report, self.mapping):
            if "operator" in row.values:
                row.values["operator"] = self._operators[row.values["operator"]]
            faults = self.check_row(row)
            values = row.values.copy()
            site, (code, code_fault) = values.pop("site"), self._codes.code_of(row)
            values.pop("antenna", None)
            stated = cast(SiteValues, {name: values.pop(name) for name in site_columns if name in values})
            earlier = self.sites.get(site, stated)
            faults += self._heights.settle(row, values, None if earlier is stated else earlier.get("roof_height_m"))
            if isinstance(band := values["frequency_mhz"], cell_parsers.Band):
                faults += band_disagreements(row, band)
                values |= band_fields(band)
                values["frequency_mhz"] = self._strictest_mhz(values)
            values.setdefault("downtilt_deg", None)
            antenna = _new_antenna(code, values)
            if problems := band_problems(antenna) or power_and_method_problems(antenna):
                faults += [row.fault(column, cause) for column, cause in problems]
            if code_fault:
                faults.append(code_fault)
            if is_different := earlier != stated:
                faults += site_disagreements(row, stated, earlier)
            if faults:
                if row.item and has_codes:
                    row.values["antenna"] = code
                report.reject(row.rejected(*faults))
                continue
            self._codes.take(row, code)
            self.sites[site] = stated | earlier if is_different else earlier
            plausibility.add(row, site, antenna, hash((site, *values, *values.values())))
            if tilts.is_needed:
                tilts.add(antenna)
            yield row, antenna
        tilts.finish(report)


def _new_antenna(code: str, values: dict[str, Any]) -> Antenna:
    """The same as `Antenna(code=code, **values)`, in a third of the time.

    A frozen dataclass sets each of its fields by a call, which would be two fifths of the time for reading a row.
    """
    antenna = _UnfrozenAntenna(code=code, **values)
    antenna.__class__ = Antenna
    return cast(Antenna, antenna)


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
