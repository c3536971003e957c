"""Reads antenna patterns from files, folders and zip archives. The format is known by the content."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePath

from exposure.antennas.patterns import Pattern, ReferenceData, stem
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna
from exposure.model.value_ranges import MAX_CODE_LENGTH, PATTERN_GAIN_RANGE
from readers.files import archives, limits
from readers.files.encoding import decode
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.files.size_checks import read_head, require_size
from readers.pattern_files import formats
from readers.pattern_files.cuts import FLAT, cut_of, rotation_deg
from readers.pattern_files.formats import ParsedPattern

_ENDINGS = (".msi", ".pln", ".adf", ".ant", ".az", ".el", ".txap")
# A SPLAT pattern is a pair of files, with one cut in each.
_SPLAT_PARTNER = {".az": ".el", ".el": ".az"}


@dataclass(frozen=True)
class _File:
    """A file that may hold a pattern. Not every one must: a folder or an archive may hold data sheets too."""

    path: PurePath
    data: bytes
    must_be_pattern: bool


def pattern_files(paths: Iterable[Path]) -> Iterator[Path]:
    """The files that these paths stand for: all in a folder, and with one file of a SPLAT pair the other too."""
    for path in paths:
        if path.is_dir():
            yield from sorted(file for file in path.rglob("[!.]*") if file.is_file())
        else:
            yield path
            if ending := _SPLAT_PARTNER.get(path.suffix.lower()):
                other = path.with_suffix(ending.upper() if path.suffix.isupper() else ending)
                yield from [other] if other.is_file() else []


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
                raise ValueError("is one of a pair, and the other is refused")
            if path.name in patterns:
                raise ValueError("has the same name as another of the pattern files")
            patterns[path.name] = _pattern_of(path, parsed, report)
        except ValueError as error:
            _reject(report, Fault(str(path), str(error)))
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
            yield (
                f"site {site}, antenna {antenna.code}: pattern {antenna.pattern} is already turned to {peak:g}°, so "
                f"with an azimuth of {antenna.azimuth_deg:g}° it points to {(peak + antenna.azimuth_deg) % 360:g}°"
            )


def _reject(report: Report, fault: Fault) -> None:
    report.reject(Reject((fault,), {"file": fault.file}))


def _candidate_files(paths: list[Path], wanted: Collection[str] | None, report: Report) -> Iterator[_File]:
    """The content of each wanted file, including those inside archives."""
    stems = {stem(name) for name in wanted or () if PurePath(name).suffix.lower() in _SPLAT_PARTNER}

    def is_wanted(path: PurePath) -> bool:
        is_partner = path.suffix.lower() in _SPLAT_PARTNER and path.stem in stems
        return wanted is None or path.name in wanted or stem(path.name) in wanted or is_partner

    # An azimuth file comes before its elevation file.
    for path in sorted(dict.fromkeys(pattern_files(paths)), key=lambda path: path.suffix.lower() == ".el"):
        try:
            has_zip_ending = path.suffix.lower() == ".zip"
            if not (is_wanted(path) or has_zip_ending):
                continue
            if read_head(path).startswith(archives.MAGIC) and (path in paths or has_zip_ending):
                with archives.open_archive(path) as archive:
                    for name, entry in archives.visible_members(archive).items():
                        inner = PurePath(f"{path}/{name}")
                        if is_wanted(name) and _is_small_enough(inner, entry.file_size, False, report):
                            yield _File(inner, archive.read(entry), name.suffix.lower() in _ENDINGS)
            elif _is_small_enough(path, path.stat().st_size, path in paths, report):
                yield _File(path, path.read_bytes(), path in paths or path.suffix.lower() in _ENDINGS)
        except BadFile as error:
            _reject(report, error.faults[0])


def _is_small_enough(path: PurePath, size: int, is_named: bool, report: Report) -> bool:
    """Whether a file is within the limit for a pattern.

    A larger one raises `BadFile` if the user named it or it has a pattern's ending, and otherwise gets a warning.
    """
    if is_named or path.suffix.lower() in _ENDINGS:
        require_size(str(path), size, limits.PATTERN_BYTES)
    elif size > limits.PATTERN_BYTES:
        report.warnings.append(Fault(str(path), "is too large to be a pattern, and is passed over"))
    return size <= limits.PATTERN_BYTES


def _parse(file: _File, report: Report) -> ParsedPattern | None:
    """What the file holds, or None once the report says why it is no pattern."""
    name = str(file.path)
    try:
        lines = formats.lines_of(decode(file.data, name, fallback="latin-1"))
    except BadFile:
        lines = []
    try:
        if reader := formats.reader_for(lines):
            return reader(lines, lambda cause: report.warnings.append(Fault(name, cause)))
        if file.must_be_pattern:
            raise ValueError("is not an MSI, NSMA, Radio Mobile or SPLAT pattern")
        report.warnings.append(Fault(name, "is not a pattern, and is passed over"))
    except ValueError as error:
        _reject(report, Fault(name, str(error)))
    return None


def _pattern_of(path: PurePath, parsed: ParsedPattern, report: Report) -> Pattern:
    """The checked pattern, with both its cuts. Raises ValueError with the cause."""

    def warn(cause: str) -> None:
        report.warnings.append(Fault(str(path), cause))

    if len(path.name) > MAX_CODE_LENGTH or not path.name.isprintable():
        raise ValueError(f"needs a name of at most {MAX_CODE_LENGTH} printable characters")
    if parsed.gain_dbi is not None and parsed.gain_dbi not in PATTERN_GAIN_RANGE:
        raise ValueError(f"a gain of {parsed.gain_dbi:g} dBi is out of range: it must be {PATTERN_GAIN_RANGE}")
    cuts = []
    for plane in ("HORIZONTAL", "VERTICAL"):
        if plane not in parsed.cuts:
            warn(f"lacks the other file of its pair: no {plane.lower()} loss is taken")
        cuts.append(cut_of(parsed.cuts.get(plane, FLAT), plane, warn))
    pattern = Pattern(path.name, parsed.gain_dbi, *cuts)
    if (peak := rotation_deg(pattern)) is not None:
        warn(f"is already turned: its peak is at {peak:g}°, and an antenna's azimuth adds to that")
    return pattern
