"""Outlines of marked squares, smoothed outward only.

A contouring library and a general simplifier would cut corners, and so need a buffer afterwards. The three together
cost more than finding the zone does.
"""

import math

import numpy as np
from numpy.typing import NDArray

from exposure.jit import compiled, inlined, inner

Mask = NDArray[np.uint8]
Integers = NDArray[np.int32]

# No outline lies farther than this many squares from a marked one.
SLACK = 1.0


@inlined
def _is_marked(mask: Mask, x: int, y: int) -> bool:
    return 0 <= x < len(mask) and 0 <= y < len(mask) and mask[y, x] != 0


@inner
def _walk(mask: Mask, rings: Integers, ring: int, x: int, y: int, dy: int, corners: Integers) -> int:
    """Goes round with the marks on the left, labels the upright sides that it passes, and gives the corners' number."""
    start, dx, count = (x, y, 0, dy), 0, 0
    while True:
        if dy:
            rings[y if dy > 0 else y - 1, x] = ring
        x, y = x + dx, y + dy
        heading = dx, dy
        if _is_marked(mask, x + (dx + dy - 1) // 2, y + (dy - dx - 1) // 2):
            dx, dy = dy, -dx
        elif not _is_marked(mask, x + (dx - dy - 1) // 2, y + (dy + dx - 1) // 2):
            dx, dy = -dy, dx
        if (dx, dy) != heading:
            corners[count, 0], corners[count, 1] = x, y
            count += 1
        if (x, y, dx, dy) == start:
            return count


@inner
def _farthest_chord(corners: Integers, count: int, first: int) -> int:
    """The last corner such that all those on the way lie on the chord's marked side, and within SLACK of it."""
    x, y, following = corners[first, 0], corners[first, 1], (first + 1) % count
    ahead_x, ahead_y = np.sign(corners[following, 0] - x), np.sign(corners[following, 1] - y)
    rightmost, leftmost, best = -math.pi, math.pi, first + 1
    for index in range(first + 1, count + 1):
        dx, dy = corners[index % count, 0] - x, corners[index % count, 1] - y
        if dx == 0 and dy == 0:
            break
        angle = math.atan2(ahead_x * dy - ahead_y * dx, ahead_x * dx + ahead_y * dy)
        if rightmost - 1e-9 <= angle <= leftmost + 1e-9:
            best = index
        leftmost, rightmost = (
            min(leftmost, angle),
            max(rightmost, angle - math.asin(min(SLACK / math.hypot(dx, dy), 1.0))),
        )
        if rightmost > leftmost + 1e-9:
            break
    return best


@compiled
def outlines(mask: Mask) -> Integers:
    """Rows of x, y, the ring's number and its shell's, ring by ring. Rings may touch or cross; holes may collapse."""
    rings = np.zeros((len(mask), len(mask) + 1), np.int32)
    corners = np.empty((len(mask) ** 2 * 2, 2), np.int32)
    shells, found = [0], []
    for y in range(len(mask)):
        was_marked, shell = False, 0
        for x in range(len(mask) + 1):
            if _is_marked(mask, x, y) == was_marked:
                continue
            was_marked = not was_marked
            if rings[y, x] == 0:
                # A new ring is a shell if it is met on entering the marks, and otherwise a hole in the present shell.
                ring = len(shells)
                shells.append(ring if was_marked else shell)
                count = _walk(mask, rings, ring, x, y + 1 if was_marked else y, -1 if was_marked else 1, corners)
                index = 0
                while index < count:
                    found.append((corners[index, 0], corners[index, 1], np.int32(ring), np.int32(shells[ring])))
                    index = _farthest_chord(corners, count, index)
            shell = shells[rings[y, x]]
    result = np.empty((len(found), 4), np.int32)
    for row, values in enumerate(found):
        result[row, 0], result[row, 1], result[row, 2], result[row, 3] = values
    return result
