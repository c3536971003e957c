"""From a pattern file's points to a cut whose peak is 0 dB."""

from collections.abc import Callable, Iterable

import numpy as np

from exposure.antennas.patterns import Cut, Pattern

Points = list[tuple[float, float]]
Warn = Callable[[str], None]

FLAT: Points = [(0.0, 0.0)]
_QUIET_SHIFT_DB = 0.5


def cut_of(points: Iterable[tuple[float, float]], plane: str, warn: Warn) -> Cut:
    """From angles and losses in our sense. Where an angle is repeated, the least loss counts."""
    by_angle: dict[float, float] = {}
    for angle, loss in points:
        angle = round(angle % 360, 6) % 360
        by_angle[angle] = min(loss, by_angle.get(angle, loss))
    angles, losses = np.array(sorted(by_angle.items())).T
    if not np.isfinite([angles, losses]).all():
        raise ValueError(f"the {plane} cut has a number that is too large")
    least = losses.min()
    if plane == "VERTICAL":
        cut = Cut(tuple(angles), tuple(losses - least))
        horizon, down, up = cut.loss_db(np.array([0.0, 90, 270]))
        if horizon > 10 and max(down, up) < 3:
            raise ValueError("the VERTICAL cut peaks at 90° and 270°: it is measured from the axis, not the horizon")
        # Only the front half is used, so the peak gain must be reached there.
        front = cut.loss_db(np.append(angles[(angles <= 90) | (angles >= 270)], (90, 270))).min()
        least += front if front > _QUIET_SHIFT_DB else 0
    if abs(least) > _QUIET_SHIFT_DB:
        warn(f"the least {plane} loss is {least:g} dB: the cut is shifted to make it 0")
    return Cut(tuple(angles.tolist()), tuple(np.clip(losses - least, 0, 1000).round(6).tolist()))


def turned_deg(pattern: Pattern) -> float | None:
    """The bearing of a sector's peak, if it is well off 0°. One of twin beams, at about 32°, is not."""
    cut = pattern.horizontal
    peak = cut.angles_deg[int(np.argmin(cut.losses_db))]
    ahead, opposite = cut.loss_db(np.array([0.0, peak + 180]))
    return peak if 45 < peak < 315 and ahead > 3 and opposite > 10 else None
