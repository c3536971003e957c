"""Turns a pattern file's points into a cut: the losses in one plane, with 0 dB at the peak.

Our sense of a pattern is that of MSI files. Losses are positive dB under the peak. Horizontal angles run clockwise from
the boresight, and vertical ones downward from the horizon, so that 90° is straight down and 270° straight up.
"""

from collections.abc import Callable, Iterable

import numpy as np

from exposure.antennas.patterns import Cut, Pattern

# Each is an angle in degrees and a loss in dB.
Points = list[tuple[float, float]]
# Takes the cause of a warning about the file that is being read.
Warn = Callable[[str], None]

# No loss in any direction.
FLAT: Points = [(0.0, 0.0)]
# A cut that is shifted by no more than this gets no warning.
_QUIET_SHIFT_DB = 0.5


def cut_of(points: Iterable[tuple[float, float]], plane: str, warn: Warn) -> Cut:
    """The cut through these points, shifted so that its least loss is 0 dB. Raises ValueError with the cause.

    `plane` is "HORIZONTAL" or "VERTICAL". Where an angle is repeated, the least loss counts.
    """
    by_angle: dict[float, float] = {}
    for angle, loss in points:
        angle = round(angle % 360, 6) % 360
        by_angle[angle] = min(loss, by_angle.get(angle, loss))
    angles, losses = np.array(sorted(by_angle.items())).T
    if not np.isfinite([angles, losses]).all():
        raise ValueError(f"the {plane} cut has a number that is too large")
    peak_loss_db = losses.min()
    if plane == "VERTICAL":
        cut = Cut(tuple(angles), tuple(losses - peak_loss_db))
        horizon, down, up = cut.loss_db(np.array([0.0, 90, 270]))
        if horizon > 10 and max(down, up) < 3:
            raise ValueError("the VERTICAL cut peaks at 90° and 270°: it is measured from the axis, not the horizon")
        # Only the front half is used, so the peak gain must be reached there.
        front_loss_db = cut.loss_db(np.append(angles[(angles <= 90) | (angles >= 270)], (90, 270))).min()
        peak_loss_db += front_loss_db if front_loss_db > _QUIET_SHIFT_DB else 0
    if abs(peak_loss_db) > _QUIET_SHIFT_DB:
        warn(f"the least {plane} loss is {peak_loss_db:g} dB: the cut is shifted to make it 0")
    return Cut(tuple(angles.tolist()), tuple(np.clip(losses - peak_loss_db, 0, 1000).round(6).tolist()))


def rotation_deg(pattern: Pattern) -> float | None:
    """The angle of a sector pattern's peak, if the file has it rotated more than 45° off 0°; otherwise None.

    One of a pair of twin beams, at about 32°, does not count as rotated.
    """
    cut = pattern.horizontal
    peak = cut.angles_deg[int(np.argmin(cut.losses_db))]
    ahead, opposite = cut.loss_db(np.array([0.0, peak + 180]))
    return peak if 45 < peak < 315 and ahead > 3 and opposite > 10 else None
