"""Reads antenna patterns from files, folders and zip archives. The format is known by the content."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache
from pathlib import Path, PurePath

from exposure.antennas.patterns import Pattern, ReferenceData, stem
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna
from exposure.model.value_ranges import MAX_CODE_LENGTH, PATTERN_GAIN_RANGE
from readers.files import limits
from readers.files.bundles import Member, files_in, members, reject_file
from readers.files.encoding import decode
from readers.files.errors import BadFile, Fault, Report
from readers.files.messages import Message
from readers.files.size_checks import require_size
from readers.pattern_files import formats
from readers.pattern_files.cuts import FLAT, cut_of, rotation_deg
from readers.pattern_files.formats import ParsedPattern
from readers.pattern_files.headers import gain_at_peak_dbi

_ENDINGS = (".msi", ".pln", ".adf", ".ant", ".az", ".el", ".txap")
# A SPLAT pattern is a pair of files, with one cut in each.
_SPLAT_PARTNER = {".az": ".el", ".el": ".az"}


def pattern_files(paths: Iterable[Path]) -> Iterator[Path]:
    """The files that these paths stand for: all in a folder, and with one file of a SPLAT pair the other too."""
    for path in paths:
        if path.is_dir():
            yield from (file for file in files_in(path) if file.is_file() and not file.name.startswith("."))
        else:
            yield path
            if ending := _SPLAT_PARTNER.get(path.suffix.lower()):
                cases = sorted((ending, ending.upper()), reverse=path.suffix.islower())
                yield from [other for other in map(path.with_suffix, cases) if other.is_file()][:1]


def read_patterns(paths: Iterable[Path], report: Report, wanted: Collection[str] | None = None) -> list[Pattern]:
    """The patterns in these files, folders and archives, each named as its file is.

    With `wanted`, only the files of those names are read. A SPLAT pair takes the name of its azimuth file.
    """
    parsed_files: list[tuple[PurePath, ParsedPattern]] = []
    halves: dict[PurePath, ParsedPattern] = {}
    for count, file in enumerate(_candidate_files(list(paths), wanted, report), 1):
        report.progress("reading patterns", count)
        if (parsed := _parse(file, report)) is None:
            continue
        if len(parsed.cuts) == 1:
            other = halves.setdefault(file.path.with_suffix(""), parsed)
            if other.cuts.keys().isdisjoint(parsed.cuts):
                other.cuts |= parsed.cuts
                continue
        parsed_files.append((file.path, parsed))
    refused = {PurePath(fault.file).with_suffix("") for fault in report.faults}
    patterns: dict[str, Pattern] = {}
    for path, parsed in parsed_files:
        try:
            if len(parsed.cuts) == 1 and path.with_suffix("") in refused:
                raise ValueError(Message("is one of a pair, and the other is refused"))
            if path.name in patterns:
                raise ValueError(Message("has the same name as another of the pattern files"))
            patterns[path.name] = _pattern_of(path, parsed, report)
        except ValueError as error:
            reject_file(report, Fault(str(path), str(error)))
    report.raise_faults()
    return list(patterns.values())


def double_rotation_warnings(antennas: Iterable[tuple[str, Antenna]], reference_data: ReferenceData) -> Iterator[str]:
    """A warning for each antenna that adds an azimuth to a pattern whose file is already rotated.

    Each antenna comes with its site's code.
    """

    @cache
    def rotation_of(name: str) -> float | None:
        try:
            return rotation_deg(reference_data.find(name))
        except Incomputable:
            return None

    for site, antenna in antennas:
        if antenna.pattern and antenna.azimuth_deg and (peak := rotation_of(antenna.pattern)) is not None:
            yield Message(
                "site {site}, antenna {antenna}: pattern {pattern} is already turned to {peak:g}°, so "
                "with an azimuth of {azimuth:g}° it points to {bearing:g}°",
                site=site,
                antenna=antenna.code,
                pattern=antenna.pattern,
                peak=peak,
                azimuth=antenna.azimuth_deg,
                bearing=(peak + antenna.azimuth_deg) % 360,
            )


def _candidate_files(paths: list[Path], wanted: Collection[str] | None, report: Report) -> Iterator[Member]:
    """Each wanted file, including those inside archives. An azimuth file comes before its elevation file."""
    stems = {stem(name) for name in wanted or () if PurePath(name).suffix.lower() in _SPLAT_PARTNER}

    def is_wanted(path: PurePath) -> bool:
        is_partner = path.suffix.lower() in _SPLAT_PARTNER and path.stem in stems
        return wanted is None or path.name in wanted or stem(path.name) in wanted or is_partner

    with_partners = (file for path in paths for file in ([path] if path.is_dir() else pattern_files([path])))
    elevation_files = []
    for file in members(with_partners, report, is_wanted, opens_all=True):
        if file.path.suffix.lower() == ".el":
            elevation_files.append(file)
        else:
            yield file
    yield from elevation_files


def _parse(file: Member, report: Report) -> ParsedPattern | None:
    """What the file holds, or None once the report says why it is no pattern.

    Not every file must be one: a folder or an archive may hold data sheets too.
    """
    name, must_be_pattern = str(file.path), file.is_named or file.path.suffix.lower() in _ENDINGS
    try:
        require_size(name, file.size, limits.PATTERN_BYTES)
        lines = formats.lines_of(decode(file.read(), name, fallback="latin-1"))
        if reader := formats.reader_for(lines):
            return reader(lines, lambda cause: report.warnings.append(Fault(name, cause)))
        raise BadFile(Fault(name, Message("is not an MSI, NSMA, Radio Mobile or SPLAT pattern")))
    except BadFile as error:
        if must_be_pattern:
            reject_file(report, error.faults[0])
        else:
            report.warnings.append(Fault(name, Message("is not a pattern, and is passed over")))
    except ValueError as error:
        reject_file(report, Fault(name, str(error)))
    return None


def _pattern_of(path: PurePath, parsed: ParsedPattern, report: Report) -> Pattern:
    """The checked pattern, with both its cuts. Raises ValueError with the cause."""

    def warn(cause: str) -> None:
        report.warnings.append(Fault(str(path), cause))

    if len(path.name) > MAX_CODE_LENGTH or not path.name.isprintable():
        raise ValueError(Message("needs a name of at most {limit} printable characters", limit=MAX_CODE_LENGTH))
    if "HORIZONTAL" not in parsed.cuts:
        warn(Message("lacks the other file of its pair: no horizontal loss is taken"))
    if "VERTICAL" not in parsed.cuts:
        warn(Message("lacks the other file of its pair: no vertical loss is taken"))
    horizontal, vertical = (cut_of(parsed.cuts.get(plane, FLAT), plane, warn) for plane in ("HORIZONTAL", "VERTICAL"))
    gain_dbi = gain_at_peak_dbi(parsed.gain_dbi, parsed.cuts.values(), warn)
    if gain_dbi is not None and gain_dbi not in PATTERN_GAIN_RANGE:
        raise ValueError(
            Message(
                "a gain of {gain:g} dBi is out of range: it must be from {low:g} to {high:g}",
                gain=gain_dbi,
                low=PATTERN_GAIN_RANGE.low,
                high=PATTERN_GAIN_RANGE.high,
            )
        )
    pattern = Pattern(path.name, gain_dbi, horizontal, vertical)
    parsed.header.check(pattern, warn)
    if (peak := rotation_deg(pattern)) is not None:
        warn(Message("is already turned: its peak is at {peak:g}°, and an antenna's azimuth adds to that", peak=peak))
    return pattern
