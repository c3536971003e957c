"""Holds what a pattern file's header states against its cuts: the tilt, the beam widths and the gain.

Makers round these figures, and give one for a whole band, so only a plain contradiction is refused.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from exposure.antennas.patterns import Cut, Pattern
from readers.files.messages import Message
from readers.pattern_files.cuts import QUIET_SHIFT_DB, Points, Warn
from readers.values.units import DBI_OVER_DBD

NUMBER = r"[+-]?(?:\d{1,40}(?:[.,]\d{0,40})?|[.,]\d{1,40})(?:[eE][+-]?\d{1,9})?"
# A value, a range such as "2-12" or a list such as "2/4/6", perhaps after words such as "ELECTRICAL" or "(DEG)".
_VALUES = re.compile(rf"[A-Z\s:=()°]*({NUMBER})(?:\s*(?:°|DEG)?\s*(?:[-–/;]|(?<=,)|\.\.|TO)\s*({NUMBER}))*")
# Keys are compared without their underscores and hyphens.
_TILT_KEY = re.compile(r"(E|EL|ELEC|ELECTRICAL|BEAM)?(DOWN)?TILT|EDT")
# A mechanical tilt that follows the electrical one.
_THEN_MECHANICAL = re.compile(r"(?<=ELEC)\w*\W.*MECH.*")
_WIDTH_KEYS = dict.fromkeys(("HWIDTH", "BEAMWIDTH", "HBEAMWIDTH", "AZWIDT"), "HORIZONTAL")
_WIDTH_KEYS |= dict.fromkeys(("VWIDTH", "VBEAMWIDTH", "ELWIDT"), "VERTICAL")
_STEP_DEG = 0.02
_FRONT_DEG, _ALL_ROUND_DEG = np.arange(-90, 90, _STEP_DEG), np.arange(0, 360, _STEP_DEG)
# A beam is not the stated one if it is this many times as wide, or as narrow.
_WIDTH_FACTOR = 2


def to_float(text: str) -> float:
    """The value of a text that `NUMBER` matches."""
    return float(text.replace(",", "."))


@dataclass
class Header:
    """What a header states, in degrees: each electrical tilt as its least and its most, and each plane's width."""

    tilts_deg: list[tuple[float, float]] = field(default_factory=list)
    widths_deg: dict[str, float] = field(default_factory=dict)

    def add(self, key: str, value: str) -> None:
        """Takes in a line of the header, if it is about the tilt or a width."""
        # A key may be of two words, or run on into its value.
        line = re.sub(r"^(ELEC\w*|BEAM|DOWN)\s+(?=(DOWN)?TILT)", r"\1", f"{key} {value[:200]}".upper())
        key, value = re.split("[ =]", line, maxsplit=1)
        key, value = re.sub("[_-]", "", key), _THEN_MECHANICAL.sub("", value)
        if not (match := _VALUES.match(value)):
            return
        first, last = to_float(match[1]), to_float(match[2] or match[1])
        if _TILT_KEY.fullmatch(key) and "MECH" not in value and max(abs(first), abs(last)) <= 90:
            self.tilts_deg.append((min(first, last), max(first, last)))
        # Converters write 0 or 360 where they do not know the width.
        elif key in _WIDTH_KEYS and 0 < first < 360:
            self.widths_deg[_WIDTH_KEYS[key]] = first

    def check(self, pattern: Pattern, warn: Warn) -> None:
        """Raises ValueError with the cause if the pattern's cuts contradict the header."""
        if not self.tilts_deg and pattern.vertical.loss_db(np.array(0.0)) > QUIET_SHIFT_DB:
            _question_uptilt(_peak_deg(pattern.vertical), warn)
        for least_deg, most_deg in self.tilts_deg:
            _check_tilt(pattern.vertical, least_deg, most_deg, warn)
        for plane, stated_deg in self.widths_deg.items():
            _check_width(pattern.vertical if plane == "VERTICAL" else pattern.horizontal, plane, stated_deg)


def larger_gain_dbi(stated_dbi: float | None, peak_dbi: float, warn: Warn) -> float:
    """The stated gain, or the peak of the file's levels if there is none or that is more than rounding above it."""
    if stated_dbi is None:
        return peak_dbi
    if peak_dbi - stated_dbi <= QUIET_SHIFT_DB:
        return stated_dbi
    warn(
        Message(
            "states a gain of {stated:g} dBi, but its levels peak at {peak:g} dBi: the larger is taken",
            stated=stated_dbi,
            peak=peak_dbi,
        )
    )
    return peak_dbi


def gain_at_peak_dbi(stated_dbi: float | None, cuts: Iterable[Points], warn: Warn) -> float | None:
    """The gain at the peak, which is over the stated one where a cut has negative losses."""
    if stated_dbi is None:
        return None
    excess_db = -min(loss for points in cuts for _, loss in points)
    # Levels that peak at the gain itself are absolute ones under the wrong name.
    if excess_db > 6 and -1 <= stated_dbi - excess_db <= DBI_OVER_DBD + 1:
        return stated_dbi
    return larger_gain_dbi(stated_dbi, stated_dbi + excess_db, warn)


def _check_tilt(cut: Cut, least_deg: float, most_deg: float, warn: Warn) -> None:
    def loss_db(start_deg: float, end_deg: float) -> float:
        return float(cut.loss_db(np.linspace(start_deg, end_deg, 200)).min())

    peak_deg = _peak_deg(cut)
    # Some makers write a downtilt as negative.
    off_peak_db = min(loss_db(least_deg, most_deg), loss_db(-most_deg, -least_deg) if most_deg <= 0 else np.inf)
    if peak_deg <= -2 and off_peak_db > (QUIET_SHIFT_DB if least_deg >= 2 else 3):
        raise ValueError(
            Message(
                "states a tilt of {stated:g}° down, but its vertical cut peaks {peak:g}° up: "
                "check the sign of its angles, or correct the header",
                stated=least_deg,
                peak=-peak_deg,
            )
        )
    if off_peak_db > 3 and least_deg == most_deg == 0:
        # Converters write 0 where they do not know the tilt.
        warn(Message("states no tilt, but its vertical cut peaks {peak:g}° down: the cut is believed", peak=peak_deg))
    elif off_peak_db > 3:
        raise ValueError(
            Message(
                "states a tilt of {stated:g}°, but its vertical cut peaks {peak:g}° down: "
                "correct the cut or the header",
                stated=least_deg,
                peak=peak_deg + 0.0,
            )
        )
    elif most_deg < 0:
        _question_uptilt(peak_deg, warn)


def _peak_deg(cut: Cut) -> float:
    """How far below the horizon a vertical cut peaks."""
    losses = cut.loss_db(_FRONT_DEG)
    return round(float(np.median(_FRONT_DEG[losses <= losses.min() + 1e-6])), 1)


def _question_uptilt(peak_deg: float, warn: Warn) -> None:
    if peak_deg <= -2:
        warn(Message("its beam aims {peak:g}° up: if it should aim down, check the sign of its angles", peak=-peak_deg))


def _check_width(cut: Cut, plane: str, stated_deg: float) -> None:
    losses = cut.loss_db(_FRONT_DEG if plane == "VERTICAL" else _ALL_ROUND_DEG)
    within_db = {limit: float((losses <= limit).sum()) * _STEP_DEG for limit in (2, 3, 4)}
    # The width at 4 dB and at 2 dB gives a rippled beam the benefit of the doubt. A figure of eight has two beams.
    is_too_narrow = within_db[4] * _WIDTH_FACTOR < min(stated_deg, len(losses) * _STEP_DEG)
    if is_too_narrow or within_db[2] > stated_deg * _WIDTH_FACTOR + 1:
        raise ValueError(
            Message(
                "states a {plane} beam width of {stated:g}°, but that cut is {width:.1f}° wide: "
                "correct the cut or the header",
                plane=plane,
                stated=stated_deg,
                width=within_db[3],
            )
        )
