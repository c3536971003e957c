"""Turns a pattern file's points into a cut: the losses in one plane, with 0 dB at the peak.

Our sense of a pattern is that of MSI files. Losses are positive dB under the peak. Horizontal angles run clockwise from
the boresight, and vertical ones downward from the horizon, so that 90° is straight down and 270° straight up.
"""

from collections.abc import Callable, Iterable

import numpy as np

from exposure.antennas.patterns import Cut, Pattern
from readers.files.messages import Message

# Each is an angle in degrees and a loss in dB.
Points = list[tuple[float, float]]
# Takes the cause of a warning about the file that is being read.
Warn = Callable[[str], None]

# No loss in any direction.
FLAT: Points = [(0.0, 0.0)]
# A cut that is shifted by no more than this gets no warning.
QUIET_SHIFT_DB = 0.5
# Envelopes leave out long straight stretches, but none as long as this.
_WIDEST_STEP_DEG = 135


def cut_of(points: Iterable[tuple[float, float]], plane: str, warn: Warn) -> Cut:
    """The cut through these points, shifted so that its least loss is 0 dB. Raises ValueError with the cause.

    `plane` is "HORIZONTAL" or "VERTICAL". Where an angle is repeated, the least loss counts.
    """
    points = list(points)
    if not (np.abs(points) < 1e30).all():
        raise ValueError(Message("the {plane} cut has a number that is too large", plane=plane))
    by_angle = _least_by_angle(points)
    angles, losses = np.array(_least_by_angle(by_angle + _missing_points(by_angle, plane, warn))).T
    peak_loss_db = losses.min()
    if plane == "VERTICAL":
        cut = Cut(tuple(angles), tuple(losses - peak_loss_db))
        horizon, down, up = cut.loss_db(np.array([0.0, 90, 270]))
        if horizon > 10 and max(down, up) < 3:
            raise ValueError(
                Message("the VERTICAL cut peaks at 90° and 270°: it is measured from the axis, not the horizon")
            )
        # Only the front half is used, so the peak gain must be reached there.
        front_loss_db = cut.loss_db(np.append(angles[(angles <= 90) | (angles >= 270)], (90, 270))).min()
        peak_loss_db += front_loss_db if front_loss_db > QUIET_SHIFT_DB else 0
    if abs(peak_loss_db) > QUIET_SHIFT_DB:
        warn(
            Message(
                "the least {plane} loss is {loss:g} dB: the cut is shifted to make it 0",
                plane=plane,
                loss=float(peak_loss_db),
            )
        )
    return Cut(tuple(angles.tolist()), tuple(np.clip(losses - peak_loss_db, 0, 1000).round(6).tolist()))


def with_upper_lobes(points: Points) -> Points:
    """A vertical cut that stops a little above the horizon, with lobes higher up that are no weaker than those below.

    Its angles are from −90° to 90°.
    """
    top, top_loss = min(points)
    return points + [(-angle, min(loss, top_loss)) for angle, loss in points if -angle < top]


def _least_by_angle(points: Points) -> Points:
    """The points in order from 0° to under 360°, with the least loss of each angle."""
    by_angle: dict[float, float] = {}
    for angle, loss in points:
        angle = round(angle % 360, 6) % 360
        by_angle[angle] = min(loss, by_angle.get(angle, loss))
    return sorted(by_angle.items())


def _missing_points(points: Points, plane: str, warn: Warn) -> Points:
    """The points that complete a cut which does not go all round. Raises ValueError if they cannot be told."""
    losses = [loss for _, loss in points]
    following = [*points[1:], (points[0][0] + 360, losses[0])]
    (start, start_loss), (end, end_loss) = max(zip(points, following, strict=True), key=lambda p: p[1][0] - p[0][0])
    is_behind = plane == "VERTICAL" and start >= 45 and end <= 315
    # A straight line will do behind a beam that has fallen alike on both sides.
    is_even = abs(start_loss - end_loss) <= 3 and end < 360 and start > 0
    if end - start <= _WIDEST_STEP_DEG or is_behind or is_even or max(losses) - min(losses) <= 3:
        return []
    if plane == "VERTICAL" and 80 <= start <= 90 and 315 < end <= 360:
        warn(Message("the VERTICAL cut stops near the horizon: the lobes below it are mirrored above"))
        return with_upper_lobes([((angle + 180) % 360 - 180, loss) for angle, loss in points])
    ahead_loss = start_loss if start <= 1 else end_loss
    is_half = (start <= 1 and abs(end - 180) <= 10) or (abs(start - 180) <= 10 and 359 <= end <= 361)
    if plane == "HORIZONTAL" and is_half and ahead_loss - min(losses) <= 1:
        warn(Message("the HORIZONTAL cut has one side only: the other is taken as its mirror image"))
        return [(-angle, loss) for angle, loss in points]
    raise ValueError(
        Message(
            "the {plane} cut has nothing between {start:g}° and {end:g}°; give it all the way round",
            plane=plane,
            start=start,
            end=end % 360 or 360,
        )
    )


def rotation_deg(pattern: Pattern) -> float | None:
    """The angle of a sector pattern's peak, if the file has it rotated more than 45° off 0°; otherwise None.

    One of a pair of twin beams, at about 32°, does not count as rotated.
    """
    cut = pattern.horizontal
    peak = cut.angles_deg[int(np.argmin(cut.losses_db))]
    ahead, opposite = cut.loss_db(np.array([0.0, peak + 180]))
    return peak if 45 < peak < 315 and ahead > 3 and opposite > 10 else None
