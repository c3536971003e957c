"""A reader for each format of antenna pattern file: MSI, NSMA, Radio Mobile and SPLAT.

Each gives angles and losses in our sense (see `cuts`), or raises ValueError with the cause.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from readers.files.messages import Message
from readers.pattern_files.cuts import FLAT, QUIET_SHIFT_DB, Points, Warn, with_upper_lobes
from readers.pattern_files.headers import NUMBER, Header, larger_gain_dbi, to_float
from readers.values.units import DBI_OVER_DBD

_ONE_NUMBER = re.compile(NUMBER)
_PAIR = re.compile(rf"({NUMBER})[\s;]+({NUMBER})")
_GAIN = re.compile(rf"(?:\(?(dBi|dBd)\)?\s*)?({NUMBER})\s*\(?(dBi|dBd)?\)?", re.IGNORECASE)
_PLANES = ("HORIZONTAL", "VERTICAL")
_ADF_PLANES = {"H": "HORIZONTAL", "AZ": "HORIZONTAL", "V": "VERTICAL", "EL": "VERTICAL"}

# Each is a line's number in its file, and its text.
Lines = list[tuple[int, str]]


@dataclass
class ParsedPattern:
    """What one file holds: the peak gain if it states one, its "HORIZONTAL" and "VERTICAL" cuts, and its header."""

    gain_dbi: float | None = None
    cuts: dict[str, Points] = field(default_factory=dict)
    header: Header = field(default_factory=Header)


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
                raise ValueError(Message("line {line}: has a second {plane} section", line=number, plane=plane))
            pattern.cuts[plane], declared_counts[plane] = [], value
            if joined := re.fullmatch(rf"(360|720)0\s+({NUMBER})", value):
                warn(
                    Message(
                        "line {line}: a line break is lost; it is read as {count} points, the first at 0°",
                        line=number,
                        count=joined[1],
                    )
                )
                pattern.cuts[plane], declared_counts[plane] = [(0, to_float(joined[2]))], joined[1]
        elif key == "GAIN":
            gain_dbi = _msi_gain_dbi(number, value, warn)
            if pattern.gain_dbi is not None and abs(gain_dbi - pattern.gain_dbi) > QUIET_SHIFT_DB:
                raise ValueError(Message("line {line}: states a second GAIN, which is not the first", line=number))
            pattern.gain_dbi = gain_dbi
        elif plane and not key[:1].isalpha():
            pattern.cuts[plane].append(_pair(number, line))
        else:
            pattern.header.add(key, value)
    for plane in _PLANES:
        if not (points := pattern.cuts.get(plane)):
            raise ValueError(Message("has no {plane} section, so it is not a whole MSI pattern", plane=plane))
        _require_count(plane, declared_counts[plane], points)
        if min(loss for _, loss in points) < -3 and max(loss for _, loss in points) <= 0.5:
            raise ValueError(Message("the {plane} values are negative, but MSI losses are positive dB", plane=plane))
    return pattern


def _msi_gain_dbi(number: int, value: str, warn: Warn) -> float:
    if not (gain := _GAIN.fullmatch(value)):
        raise ValueError(
            Message("line {line}: GAIN {text!r} is not a number of dBi or dBd", line=number, text=value[:40])
        )
    if not (unit := gain[1] or gain[3] or ""):
        warn(Message("GAIN has no unit: dBd is assumed"))
    return to_float(gain[2]) + (0 if unit.lower() == "dbi" else DBI_OVER_DBD)


def read_adf(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads an NSMA or TIA-804 file (`.adf`), and takes its co-polar cuts.

    The format has levels, not losses, and vertical angles that rise above the horizon, so both change sign.
    """
    keys, sections = _adf_sections(lines)
    gain_unit, _, level_unit = keys.get("GUNITS", "").partition("/")
    if gain_unit not in ("DBI", "DBD") or level_unit not in ("DBI", "DBD", "DBR", "LIN"):
        raise ValueError(Message("GUNITS is {text!r}, and not such as DBI/DBR", text=keys.get("GUNITS", "")[:40]))
    pattern, peaks_dbi = ParsedPattern(), []
    for key, value in keys.items():
        # A comma parts values here, and is no decimal mark.
        pattern.header.add(key, value.replace(",", " "))
    if gain := _ONE_NUMBER.match(keys.get("MDGAIN", "").replace(",", " ")):
        pattern.gain_dbi = to_float(gain[0]) + (DBI_OVER_DBD if gain_unit == "DBD" else 0)
    for cut_keys, points in sections:
        _require_count(cut_keys["PATCUT"], cut_keys.get("NUPOIN", ""), points)
        sent, _, received = cut_keys.get("POLARI", "").partition("/")
        if (plane := _ADF_PLANES.get(cut_keys["PATCUT"])) is None or (received and received != sent) or not points:
            continue
        losses = _adf_losses(points, plane, level_unit)
        if level_unit in ("DBI", "DBD"):
            least = min(loss for _, loss in losses)
            losses = [(angle, loss - least) for angle, loss in losses]
            peaks_dbi.append(-least + (DBI_OVER_DBD if level_unit == "DBD" else 0))
        if plane in pattern.cuts:
            if [angle for angle, _ in losses] != [angle for angle, _ in pattern.cuts[plane][: len(losses)]]:
                raise ValueError(Message("has several {plane} cuts at different angles; keep one", plane=plane))
            warn(Message("has several {plane} cuts: the least loss of any is taken at each angle", plane=plane))
        pattern.cuts.setdefault(plane, []).extend(losses)
    if missing := [plane for plane in _PLANES if plane not in pattern.cuts]:
        raise ValueError(Message("has no co-polar {plane} cut", plane=missing[0]))
    # Levels that peak at 0 are relative ones under the wrong name, and tell nothing of the gain.
    if peaks_dbi and abs(max(peaks_dbi) - DBI_OVER_DBD * (level_unit == "DBD")) > QUIET_SHIFT_DB:
        pattern.gain_dbi = larger_gain_dbi(pattern.gain_dbi, max(peaks_dbi), warn)
    return pattern


def _adf_sections(lines: Lines) -> tuple[dict[str, str], list[tuple[dict[str, str], Points]]]:
    """The keys of the file's header, and the keys and the points of each cut."""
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
    return keys, sections


def _adf_losses(points: Points, plane: str, level_unit: str) -> Points:
    levels = [level for _, level in points]
    if level_unit == "LIN" and min(levels) < 0:
        raise ValueError(
            Message("GUNITS says that the levels are linear, but the {plane} cut has negative ones", plane=plane)
        )
    if level_unit == "DBR" and max(levels) > 3 and abs(min(levels)) <= QUIET_SHIFT_DB:
        raise ValueError(Message("the {plane} values are positive, but NSMA levels are negative dB", plane=plane))
    return [
        (angle if plane == "HORIZONTAL" else -angle, _loss_db(level) if level_unit == "LIN" else -level)
        for angle, level in points
    ]


def read_radio_mobile(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads a Radio Mobile file (`.ant`), which states no gain.

    It has a level in dB for each degree: 360 round the horizon, and then from the zenith down the front.
    """
    for number, line in lines:
        if not _ONE_NUMBER.fullmatch(line):
            raise ValueError(Message("line {line}: {text!r} is not a level in dB", line=number, text=line[:40]))
    losses = [-to_float(line) for _, line in lines]
    if len(losses) not in (360, 540, 541, 720):
        raise ValueError(
            Message("has {count} values, but a Radio Mobile pattern has 360, 540, 541 or 720", count=len(losses))
        )
    if min(losses) < -3 and max(losses) <= 0.5:
        raise ValueError(Message("its values are positive, but Radio Mobile levels are negative dB"))
    vertical = losses[360:]
    if not vertical:
        warn(Message("has no vertical cut: no vertical loss is taken"))
    elif vertical[0] - min(vertical) < 3 and vertical[90] - min(vertical) > 10:
        raise ValueError(
            Message("the vertical cut peaks straight up: it starts at the horizon, not at the zenith as it must")
        )
    points: Points = [(index - 90, loss) for index, loss in enumerate(vertical)]
    return ParsedPattern(None, {"HORIZONTAL": list(enumerate(losses[:360])), "VERTICAL": points or FLAT})


def read_splat_azimuth(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads a SPLAT `.az` file: a clockwise rotation, and then bearings with their relative field."""
    rotation, points = to_float(lines[0][1]), _relative_field_points(lines[1:])
    angles = sorted(angle % 360 for angle, _ in points)
    if max(after - before for before, after in zip(angles, [*angles[1:], angles[0] + 360], strict=True)) > 45:
        raise ValueError(Message("does not go all the way round"))
    if rotation % 360:
        warn(
            Message(
                "is turned by {angle:g}°, as its first line says; an antenna's azimuth adds to that", angle=rotation
            )
        )
    return ParsedPattern(None, {"HORIZONTAL": [(angle + rotation, loss) for angle, loss in points]})


def read_splat_elevation(lines: Lines, warn: Warn) -> ParsedPattern:
    """Reads a SPLAT `.el` file: a mechanical tilt and its bearing, then angles below the horizon with their field."""
    points = sorted(_relative_field_points(lines[1:]))
    top, bottom = points[0][0], points[-1][0]
    if not (-90 <= top <= 0 and 80 <= bottom <= 90):
        raise ValueError(
            Message(
                "runs from {top:g}° to {bottom:g}°, but a SPLAT elevation pattern runs from -10° to 90°",
                top=top,
                bottom=bottom,
            )
        )
    if tilt := _pair(*lines[0])[0]:
        raise ValueError(
            Message(
                "has a mechanical tilt of {tilt:g}°; make it 0 here, and give it as the antenna's downtilt_deg",
                tilt=tilt,
            )
        )
    return ParsedPattern(None, {"VERTICAL": with_upper_lobes(points)})


def _require_count(cut: str, announced: str, points: Points) -> None:
    if announced != str(len(points)):
        raise ValueError(
            Message(
                "cut {cut} announces {announced!r} points, but {count} follow",
                cut=cut[:40],
                announced=announced[:40],
                count=len(points),
            )
        )


def _relative_field_points(lines: Lines) -> Points:
    """The angles and losses of lines that each have an angle and a relative field from 0 to 1."""
    points = [_pair(number, line) for number, line in lines]
    if not all(0 <= level <= 1.01 for _, level in points):
        raise ValueError(Message("has values outside 0 to 1, so they are not the relative field of a SPLAT pattern"))
    return [(angle, _loss_db(level)) for angle, level in points]


def _loss_db(relative_field: float) -> float:
    """The loss, −20·log₁₀(E / E at the peak), up to 100 dB."""
    return -20 * math.log10(max(relative_field, 1e-5))


def _pair(number: int, line: str) -> tuple[float, float]:
    if not (pair := _PAIR.fullmatch(line)):
        raise ValueError(Message("line {line}: {text!r} is not an angle and a value", line=number, text=line[:40]))
    return to_float(pair[1]), to_float(pair[2])
