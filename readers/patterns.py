"""Antenna patterns in the MSI (Planet) format."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from exposure.domains import PATTERN_GAIN_SPAN
from exposure.patterns import Cut, Pattern
from readers.faults import BadFile, Fault, Report
from readers.text import read_text

DBI_OVER_DBD = 2.15
_PLANES = ("HORIZONTAL", "VERTICAL")
_NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)"
_PAIR = re.compile(rf"({_NUMBER})\s+({_NUMBER})")
_GAIN = re.compile(rf"({_NUMBER})\s*(dBi|dBd)?", re.IGNORECASE)
_QUIET_SHIFT_DB = 0.5


def pattern_files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from sorted(file for file in path.rglob("[!.]*") if file.is_file())
        else:
            yield path


def read_patterns(paths: Iterable[Path], report: Report) -> list[Pattern]:
    patterns: dict[str, Pattern] = {}
    for path in pattern_files(paths):
        if path.name in patterns:
            report.faults.append(Fault(str(path), "has the same name as another of the pattern files"))
        try:
            patterns[path.name] = _read_msi(path, report)
        except BadFile as error:
            report.faults.extend(error.faults)
    report.raise_faults()
    return list(patterns.values())


def _read_msi(path: Path, report: Report) -> Pattern:
    file, gain_dbi = str(path), None
    cuts: dict[str, list[tuple[float, float]]] = {}
    declared: dict[str, tuple[str, str]] = {}
    plane = None
    for number, line in enumerate(read_text(path, fallback="latin-1").splitlines(), 1):
        if not (line := line.strip()):
            continue
        place, (key, *rest) = f"line {number}", line.split(maxsplit=1)
        if key.upper() in _PLANES:
            plane = key.upper()
            if plane in cuts:
                raise BadFile(Fault(file, f"has a second {plane} section", place))
            cuts[plane], declared[plane] = [], ("".join(rest), place)
        elif key.upper() == "GAIN":
            gain_dbi = _gain_dbi("".join(rest), file, place, report)
        elif plane and (pair := _PAIR.fullmatch(line)):
            cuts[plane].append((_float(pair[1]), _float(pair[2])))
        elif plane and not key[0].isalpha():
            raise BadFile(Fault(file, f"{line!r} is not an angle and a loss", place))
    for plane in _PLANES:
        if not cuts.get(plane):
            raise BadFile(Fault(file, f"has no {plane} section, so it is not an MSI pattern"))
        count, place = declared[plane]
        if count != str(len(cuts[plane])):
            raise BadFile(Fault(file, f"{plane} announces {count!r} points, but {len(cuts[plane])} follow", place))
    horizontal, vertical = (_cut(cuts[plane], plane, file, report) for plane in _PLANES)
    return Pattern(path.name, gain_dbi, horizontal, vertical)


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def _gain_dbi(text: str, file: str, place: str, report: Report) -> float:
    if not (match := _GAIN.fullmatch(text)):
        raise BadFile(Fault(file, f"GAIN {text!r} is not a number of dBi or dBd", place))
    if not match[2]:
        report.warnings.append(Fault(file, "GAIN has no unit: dBd is assumed", place))
    gain_dbi = _float(match[1]) + (0 if (match[2] or "").lower() == "dbi" else DBI_OVER_DBD)
    if gain_dbi not in PATTERN_GAIN_SPAN:
        raise BadFile(Fault(file, f"a gain of {gain_dbi:g} dBi is out of range: it must be {PATTERN_GAIN_SPAN}", place))
    return gain_dbi


def _cut(points: list[tuple[float, float]], plane: str, file: str, report: Report) -> Cut:
    by_angle: dict[float, float] = {}
    for angle, loss in points:
        angle = round(angle % 360, 6) % 360
        by_angle[angle] = min(loss, by_angle.get(angle, loss))
    angles, losses = np.array(sorted(by_angle.items())).T
    if losses.min() < -3 and losses.max() <= _QUIET_SHIFT_DB:
        raise BadFile(Fault(file, f"the {plane} values are negative, but MSI losses are positive dB"))
    least = losses.min()
    if plane == "VERTICAL":
        cut = Cut(tuple(angles), tuple(losses - least))
        horizon, down, up = cut.loss_db(np.array([0.0, 90, 270]))
        if horizon > 10 and max(down, up) < 3:
            raise BadFile(
                Fault(file, "the VERTICAL cut peaks at 90° and 270°: it is measured from the axis, not the horizon")
            )
        # Only the front half is used, so the peak gain must be reached there.
        front = cut.loss_db(np.append(angles[(angles <= 90) | (angles >= 270)], (90, 270))).min()
        least += front if front > _QUIET_SHIFT_DB else 0
    if abs(least) > _QUIET_SHIFT_DB:
        report.warnings.append(Fault(file, f"the least {plane} loss is {least:g} dB: the cut is shifted to make it 0"))
    return Cut(tuple(angles.tolist()), tuple(np.clip(losses - least, 0, 1000).round(6).tolist()))
