"""A reader for each format of antenna pattern file: MSI, NSMA, Radio Mobile and SPLAT.

Each gives angles and losses in our sense (see `cuts`), or raises ValueError with the cause.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from readers.pattern_files.cuts import FLAT, Points, Warn
from readers.values.units import DBI_OVER_DBD

_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
_ONE_NUMBER = re.compile(_NUMBER)
_PAIR = re.compile(rf"({_NUMBER})[\s;]+({_NUMBER})")
_GAIN = re.compile(rf"(?:\(?(dBi|dBd)\)?\s*)?({_NUMBER})\s*\(?(dBi|dBd)?\)?", re.IGNORECASE)
_PLANES = ("HORIZONTAL", "VERTICAL")
_ADF_PLANES = {"H": "HORIZONTAL", "AZ": "HORIZONTAL", "V": "VERTICAL", "EL": "VERTICAL"}

# Each is a line's number in its file, and its text.
Lines = list[tuple[int, str]]


@dataclass
class ParsedPattern:
    """What one file holds: the peak gain if it states one, and the points of its "HORIZONTAL" and "VERTICAL" cuts."""

    gain_dbi: float | None = None
    cuts: dict[str, Points] = field(default_factory=dict)


Reader = Callable[[Lines, Warn], ParsedPattern]


def lines_of(text: str) -> Lines:
    """The lines of a file that are not blank, trimmed and numbered from 1."""
    numbered = enumerate(re.split(r"\r\n|\r|\n", text), 1)
    return [(number, bare) for number, line in numbered if (bare := line.replace("\x1a", "").strip())]


def reader_for(lines: Lines) -> Reader | None:
    """The reader for the format that these lines are in, or None if they are not a pattern."""
    if any(re.match(r"(HORIZONTAL|VERTICAL)\s+\d", line, re.IGNORECASE) for _, line in lines):
        return read_msi
    if any(line.upper().startswith("PATCUT:") for _, line in lines):
        return read_adf
    if len(lines) < 3:
        return None
    if all(_ONE_NUMBER.fullmatch(line) for _, line in lines[:3]):
        return read_radio_mobile
    if all(_PAIR.fullmatch(line) for _, line in lines[1:3]):
        # The two files of a SPLAT pair differ in their first line.
        if _ONE_NUMBER.fullmatch(lines[0][1]):
            return read_splat_azimuth
        if _PAIR.match(lines[0][1]):
            return read_splat_elevation
    return None


def read_msi(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads an MSI (Planet) file, whose angles and losses are already in our sense. A gain with no unit is in dBd."""
    pattern, declared_counts, plane = ParsedPattern(), {}, None
    for number, line in lines:
        key, *rest = line.split(maxsplit=1)
        key, value = key.upper().rstrip(":"), "".join(rest)
        if key in _PLANES:
            if (plane := key) in pattern.cuts:
                raise ValueError(f"line {number}: has a second {plane} section")
            pattern.cuts[plane], declared_counts[plane] = [], value
            if joined := re.fullmatch(rf"(360|720)0\s+({_NUMBER})", value):
                warn(f"line {number}: a line break is lost; it is read as {joined[1]} points, the first at 0°")
                pattern.cuts[plane], declared_counts[plane] = [(0, _float(joined[2]))], joined[1]
        elif key == "GAIN":
            if not (gain := _GAIN.fullmatch(value)):
                raise ValueError(f"line {number}: GAIN {value!r} is not a number of dBi or dBd")
            if not (unit := gain[1] or gain[3] or ""):
                warn("GAIN has no unit: dBd is assumed")
            pattern.gain_dbi = _float(gain[2]) + (0 if unit.lower() == "dbi" else DBI_OVER_DBD)
        elif plane and not key[:1].isalpha():
            pattern.cuts[plane].append(_pair(number, line))
    for plane in _PLANES:
        if not (points := pattern.cuts.get(plane)):
            raise ValueError(f"has no {plane} section, so it is not a whole MSI pattern")
        if declared_counts[plane] != str(len(points)):
            raise ValueError(f"{plane} announces {declared_counts[plane]!r} points, but {len(points)} follow")
        if min(loss for _, loss in points) < -3 and max(loss for _, loss in points) <= 0.5:
            raise ValueError(f"the {plane} values are negative, but MSI losses are positive dB")
    return pattern


def read_adf(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads an NSMA or TIA-804 file (`.adf`), and takes its co-polar cuts.

    The format has levels, not losses, and vertical angles that rise above the horizon, so both change sign.
    """
    keys: dict[str, str] = {}
    sections: list[tuple[dict[str, str], Points]] = []
    for number, line in lines:
        if keyed := re.match(r"([A-Za-z]\w*):,?\s*([^!]*)", line):
            key, value = keyed[1].upper(), keyed[2].strip(" ,").upper()
            if key == "PATCUT":
                sections.append(({}, []))
            (sections[-1][0] if sections else keys)[key] = value
        elif sections and not line.startswith("!"):
            sections[-1][1].append(_pair(number, " ".join(line.partition("!")[0].split(",")[:2]).strip()))
    gain_unit, _, level_unit = keys.get("GUNITS", "").partition("/")
    if gain_unit not in ("DBI", "DBD") or level_unit not in ("DBI", "DBD", "DBR", "LIN"):
        raise ValueError(f"GUNITS is {keys.get('GUNITS', '')!r}, and not such as DBI/DBR")
    pattern = ParsedPattern()
    if gain := _ONE_NUMBER.match(keys.get("MDGAIN", "").replace(",", " ")):
        pattern.gain_dbi = _float(gain[0]) + (DBI_OVER_DBD if gain_unit == "DBD" else 0)
    for cut_keys, points in sections:
        if cut_keys.get("NUPOIN") != str(len(points)):
            raise ValueError(
                f"cut {cut_keys['PATCUT']} announces {cut_keys.get('NUPOIN')!r} points, but {len(points)} follow"
            )
        sent, _, received = cut_keys.get("POLARI", "").partition("/")
        if (plane := _ADF_PLANES.get(cut_keys["PATCUT"])) is None or (received and received != sent):
            continue
        losses = [
            (angle if plane == "HORIZONTAL" else -angle, _loss_db(level) if level_unit == "LIN" else -level)
            for angle, level in points
        ]
        if level_unit in ("DBI", "DBD"):
            least = min(loss for _, loss in losses)
            losses = [(angle, loss - least) for angle, loss in losses]
        if plane in pattern.cuts:
            if [angle for angle, _ in losses] != [angle for angle, _ in pattern.cuts[plane][: len(losses)]]:
                raise ValueError(f"has several {plane} cuts at different angles; keep one")
            warn(f"has several {plane} cuts: the least loss of any is taken at each angle")
        pattern.cuts.setdefault(plane, []).extend(losses)
    if missing := [plane for plane in _PLANES if not pattern.cuts.get(plane)]:
        raise ValueError(f"has no co-polar {missing[0]} cut")
    peak = (min(pattern.cuts["VERTICAL"], key=lambda point: point[1])[0] + 180) % 360 - 180
    # A cut that peaks upward in spite of a stated downtilt may have its angles with the wrong sign.
    tilt = _ONE_NUMBER.match(keys.get("ELTILT", "").replace(",", " "))
    if tilt and _float(tilt[0]) >= 2 and -45 < peak <= -2:
        raise ValueError(
            f"ELTILT is {tilt[0]}° down, but the vertical cut peaks {-peak:g}° up: check the sign of its angles"
        )
    return pattern


def read_radio_mobile(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads a Radio Mobile file (`.ant`), which states no gain.

    It has a level in dB for each degree: 360 round the horizon, and then from the zenith down the front.
    """
    for number, line in lines:
        if not _ONE_NUMBER.fullmatch(line):
            raise ValueError(f"line {number}: {line[:40]!r} is not a level in dB")
    losses = [-_float(line) for _, line in lines]
    if len(losses) not in (360, 540, 541, 720):
        raise ValueError(f"has {len(losses)} values, but a Radio Mobile pattern has 360, 540, 541 or 720")
    if min(losses) < -3 and max(losses) <= 0.5:
        raise ValueError("its values are positive, but Radio Mobile levels are negative dB")
    vertical = losses[360:]
    if not vertical:
        warn("has no vertical cut: no vertical loss is taken")
    elif vertical[0] - min(vertical) < 3 and vertical[90] - min(vertical) > 10:
        raise ValueError("the vertical cut peaks straight up: it starts at the horizon, not at the zenith as it must")
    points: Points = [(index - 90, loss) for index, loss in enumerate(vertical)]
    return ParsedPattern(None, {"HORIZONTAL": list(enumerate(losses[:360])), "VERTICAL": points or FLAT})


def read_splat_azimuth(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads a SPLAT `.az` file: a clockwise rotation, and then bearings with their relative field."""
    rotation, points = _float(lines[0][1]), _relative_field_points(lines[1:])
    angles = sorted(angle % 360 for angle, _ in points)
    if max(after - before for before, after in zip(angles, [*angles[1:], angles[0] + 360], strict=True)) > 45:
        raise ValueError("does not go all the way round")
    if rotation % 360:
        warn(f"is turned by {rotation:g}°, as its first line says; an antenna's azimuth adds to that")
    return ParsedPattern(None, {"HORIZONTAL": [(angle + rotation, loss) for angle, loss in points]})


def read_splat_elevation(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads a SPLAT `.el` file: a mechanical tilt and its bearing, then angles below the horizon with their field."""
    points = sorted(_relative_field_points(lines[1:]))
    (top, top_loss), (bottom, _) = points[0], points[-1]
    if not (-90 <= top <= 0 and 80 <= bottom <= 90):
        raise ValueError(f"runs from {top:g}° to {bottom:g}°, but a SPLAT elevation pattern runs from -10° to 90°")
    if tilt := _pair(*lines[0])[0]:
        raise ValueError(
            f"has a mechanical tilt of {tilt:g}°; make it 0 here, and give it as the antenna's downtilt_deg"
        )
    # The format stops 10° above the horizon. Higher up, the lobes are taken to be no weaker than those below.
    mirrored = [(-angle, min(loss, top_loss)) for angle, loss in points if -angle < top]
    return ParsedPattern(None, {"VERTICAL": points + mirrored})


def _relative_field_points(lines: Lines) -> Points:
    """The angles and losses of lines that each have an angle and a relative field from 0 to 1."""
    points = [_pair(number, line) for number, line in lines]
    if not all(0 <= level <= 1.01 for _, level in points):
        raise ValueError("has values outside 0 to 1, so they are not the relative field of a SPLAT pattern")
    return [(angle, _loss_db(level)) for angle, level in points]


def _loss_db(relative_field: float) -> float:
    """The loss, −20·log₁₀(E / E at the peak), up to 100 dB."""
    return -20 * math.log10(max(relative_field, 1e-5))


def _pair(number: int, line: str) -> tuple[float, float]:
    if not (pair := _PAIR.fullmatch(line)):
        raise ValueError(f"line {number}: {line[:40]!r} is not an angle and a value")
    return _float(pair[1]), _float(pair[2])


def _float(text: str) -> float:
    return float(text.replace(",", "."))
