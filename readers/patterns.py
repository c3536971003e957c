"""Antenna patterns from files, folders and zip archives. The format is known by the content."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePath

from exposure.antennas.patterns import Pattern, ReferenceData, stem
from exposure.model.errors import Incomputable
from exposure.model.records import Antenna
from exposure.model.value_ranges import MAX_CODE_LENGTH, PATTERN_GAIN_RANGE
from readers.files import archives, limits
from readers.files.encoding import decode, head, require_size
from readers.files.errors import BadFile, Fault, Reject, Report
from readers.pattern_files import formats
from readers.pattern_files.cuts import FLAT, cut_of, turned_deg
from readers.pattern_files.formats import Reading

_ENDINGS = (".msi", ".pln", ".adf", ".ant", ".az", ".el", ".txap")
_HALVES = {".az": ".el", ".el": ".az"}


@dataclass(frozen=True)
class _File:
    """`expected` if it must be a pattern. A folder or an archive may hold data sheets too."""

    path: PurePath
    data: bytes
    expected: bool


def pattern_files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from sorted(file for file in path.rglob("[!.]*") if file.is_file())
        else:
            yield path
            if ending := _HALVES.get(path.suffix.lower()):
                other = path.with_suffix(ending.upper() if path.suffix.isupper() else ending)
                yield from [other] if other.is_file() else []


def read_patterns(paths: Iterable[Path], report: Report, wanted: Collection[str] | None = None) -> list[Pattern]:
    """With `wanted`, only the files of those names are read. A SPLAT pair takes the name of its azimuth file."""
    readings: list[tuple[PurePath, Reading]] = []
    halves: dict[PurePath, Reading] = {}
    for count, file in enumerate(_files(list(paths), wanted, report), 1):
        report.progress("reading patterns", count)
        if (reading := _read(file, report)) is None:
            continue
        if len(reading.cuts) == 1:
            other = halves.setdefault(file.path.with_suffix(""), reading)
            if other.cuts.keys().isdisjoint(reading.cuts):
                other.cuts |= reading.cuts
                continue
        readings.append((file.path, reading))
    refused = {PurePath(fault.file).with_suffix("") for fault in report.faults}
    patterns: dict[str, Pattern] = {}
    for path, reading in readings:
        try:
            if len(reading.cuts) == 1 and path.with_suffix("") in refused:
                raise ValueError("is one of a pair, and the other is refused")
            if path.name in patterns:
                raise ValueError("has the same name as another of the pattern files")
            patterns[path.name] = _pattern(path, reading, report)
        except ValueError as error:
            _reject(report, Fault(str(path), str(error)))
    report.raise_faults()
    return list(patterns.values())


def double_rotation_warnings(antennas: Iterable[tuple[str, Antenna]], reference_data: ReferenceData) -> Iterator[str]:
    """Warnings for antennas, each with its site's code, that add an azimuth to a pattern which is turned already."""

    @cache
    def peak_of(name: str) -> float | None:
        try:
            return turned_deg(reference_data.find(name))
        except Incomputable:
            return None

    for site, antenna in antennas:
        if antenna.pattern and antenna.azimuth_deg and (peak := peak_of(antenna.pattern)) is not None:
            yield (
                f"site {site}, antenna {antenna.code}: pattern {antenna.pattern} is already turned to {peak:g}°, so "
                f"with an azimuth of {antenna.azimuth_deg:g}° it points to {(peak + antenna.azimuth_deg) % 360:g}°"
            )


def _reject(report: Report, fault: Fault) -> None:
    report.reject(Reject((fault,), {"file": fault.file}))


def _files(paths: list[Path], wanted: Collection[str] | None, report: Report) -> Iterator[_File]:
    stems = {stem(name) for name in wanted or () if PurePath(name).suffix.lower() in _HALVES}

    def is_wanted(path: PurePath) -> bool:
        half = path.suffix.lower() in _HALVES and path.stem in stems
        return wanted is None or path.name in wanted or stem(path.name) in wanted or half

    # An azimuth file comes before its elevation file.
    for path in sorted(dict.fromkeys(pattern_files(paths)), key=lambda path: path.suffix.lower() == ".el"):
        try:
            start = head(path) if is_wanted(path) or path.suffix.lower() == ".zip" else None
            if (
                start is not None
                and start.startswith(archives.MAGIC)
                and (path in paths or path.suffix.lower() == ".zip")
            ):
                with archives.opened(path) as archive:
                    for name, entry in archives.members(archive).items():
                        if is_wanted(name) and _fits(
                            inner := PurePath(f"{path}/{name}"), entry.file_size, False, report
                        ):
                            yield _File(inner, archive.read(entry), name.suffix.lower() in _ENDINGS)
            elif start is not None and _fits(path, path.stat().st_size, path in paths, report):
                yield _File(path, path.read_bytes(), path in paths or path.suffix.lower() in _ENDINGS)
        except BadFile as error:
            _reject(report, error.faults[0])


def _fits(path: PurePath, size: int, named: bool, report: Report) -> bool:
    if named or path.suffix.lower() in _ENDINGS:
        require_size(str(path), size, limits.PATTERN_BYTES)
    elif size > limits.PATTERN_BYTES:
        report.warnings.append(Fault(str(path), "is too large to be a pattern, and is passed over"))
    return size <= limits.PATTERN_BYTES


def _read(file: _File, report: Report) -> Reading | None:
    name = str(file.path)
    try:
        lines = formats.lines_of(decode(file.data, name, fallback="latin-1"))
    except BadFile:
        lines = []
    try:
        if reader := formats.reader_for(lines):
            return reader(lines, lambda cause: report.warnings.append(Fault(name, cause)))
        if file.expected:
            raise ValueError("is not an MSI, NSMA, Radio Mobile or SPLAT pattern")
        report.warnings.append(Fault(name, "is not a pattern, and is passed over"))
    except ValueError as error:
        _reject(report, Fault(name, str(error)))
    return None


def _pattern(path: PurePath, reading: Reading, report: Report) -> Pattern:
    def warn(cause: str) -> None:
        report.warnings.append(Fault(str(path), cause))

    if len(path.name) > MAX_CODE_LENGTH or not path.name.isprintable():
        raise ValueError(f"needs a name of at most {MAX_CODE_LENGTH} printable characters")
    if reading.gain_dbi is not None and reading.gain_dbi not in PATTERN_GAIN_RANGE:
        raise ValueError(f"a gain of {reading.gain_dbi:g} dBi is out of range: it must be {PATTERN_GAIN_RANGE}")
    cuts = []
    for plane in ("HORIZONTAL", "VERTICAL"):
        if plane not in reading.cuts:
            warn(f"lacks the other file of its pair: no {plane.lower()} loss is taken")
        cuts.append(cut_of(reading.cuts.get(plane, FLAT), plane, warn))
    pattern = Pattern(path.name, reading.gain_dbi, *cuts)
    if (peak := turned_deg(pattern)) is not None:
        warn(f"is already turned: its peak is at {peak:g}°, and an antenna's azimuth adds to that")
    return pattern
