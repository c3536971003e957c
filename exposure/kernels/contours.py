"""Outlines of the marked squares of `bitmasks`, simplified outward only, so that no marked square is left out.

Each row of a mask is scanned for the places where marks start or end. A ring that is met for the first time is traced
along the squares' sides, and its staircase is then replaced by chords that pass outside it. Coordinates are whole
numbers of squares from the mask's south-west corner.

A contouring library and a general simplifier would cut corners, and so need a buffer afterwards. The three together
cost more than finding the zone does.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from exposure.kernels.bitmasks import SQUARES, WORD_BITS, Mask, Masks, is_marked
from exposure.kernels.jit import compiled, inner

Integers = NDArray[np.int32]

# No outline lies farther than this many squares from a marked one.
SLACK_SQUARES = 1.0


@inner
def _trace_ring(mask: Mask, rings: Integers, ring: int, x: int, y: int, dy: int, corners: Integers) -> int:
    """Follows one ring from (x, y), heading north or south by `dy` with the marks on the left, and counts its corners.

    Each row of `corners` gets x, y and whether the corner juts out. Each north-south side that is passed gets the
    ring's number in `rings`, so that the scan knows it again.
    """
    start, dx, count = (x, y, 0, dy), 0, 0
    while True:
        if dy:
            rings[y if dy > 0 else y - 1, x] = ring
        x, y = x + dx, y + dy
        heading = dx, dy
        if is_marked(mask, x + (dx + dy - 1) // 2, y + (dy - dx - 1) // 2):
            dx, dy = dy, -dx
        elif not is_marked(mask, x + (dx - dy - 1) // 2, y + (dy + dx - 1) // 2):
            dx, dy = -dy, dx
        if (dx, dy) != heading:
            corners[count, 0], corners[count, 1], corners[count, 2] = x, y, (dx, dy) == (-heading[1], heading[0])
            count += 1
        if (x, y, dx, dy) == start:
            return count


@inner
def _farthest_chord(corners: Integers, count: int, first: int) -> int:
    """The index of the last corner that a chord from corner `first` can reach; `count` if it closes the ring.

    All the corners on the way must lie on the chord's marked side, and within SLACK_SQUARES of it. A corner that juts
    out is preferred, because no long chord can start from one that does not.
    """
    x, y, following = corners[first, 0], corners[first, 1], first + 1 if first + 1 < count else 0
    # The chord may point no farther left than the first of these vectors, and no farther right than the second.
    left_x, left_y = corners[following, 0] - x, corners[following, 1] - y
    right_x, right_y = _tangent(left_x, left_y)
    best, jutting = first + 1, 0
    for index in range(first + 1, count + 1):
        here = index if index < count else 0
        dx, dy = corners[here, 0] - x, corners[here, 1] - y
        if dx == 0 and dy == 0:
            break
        if left_x * dy - left_y * dx <= 0:
            if right_x * dy - right_y * dx < -1e-9 or left_x * dx + left_y * dy < 0:
                break
            best, left_x, left_y = index, dx, dy
            jutting = index if corners[here, 2] or index == count else jutting
        new_x, new_y = _tangent(dx, dy)
        if right_x * new_y - right_y * new_x > 0:
            right_x, right_y = new_x, new_y
        if right_x * left_y - right_y * left_x < -1e-9:
            break
    return jutting or best


@inner
def _tangent(dx: int, dy: int) -> tuple[float, float]:
    """The direction from the origin that passes SLACK_SQUARES to the right of the point (dx, dy)."""
    along = math.sqrt(max(dx * dx + dy * dy - SLACK_SQUARES**2, 0.0))
    return along * dx + SLACK_SQUARES * dy, along * dy - SLACK_SQUARES * dx


@compiled
def outlines(masks: Masks) -> Integers:
    """The vertices of every outline, in order: rows of x, y, and the numbers of the ring, its shell and its mask.

    Rings may touch or cross, and a hole may collapse to under three vertices.
    """
    rings = np.zeros((SQUARES, SQUARES + 1), np.int32)
    corners = np.empty((SQUARES**2 * 2, 3), np.int32)
    shells, vertices = [0], []
    for level in range(len(masks)):
        mask, first_ring = masks[level], len(shells)
        for y in range(SQUARES):
            was_marked, shell = False, 0
            for word in range(SQUARES // WORD_BITS + 1):
                bits = mask[y, word] if word < SQUARES // WORD_BITS else 0
                changes = bits ^ (bits << 1 | was_marked)
                while changes:
                    x = word * WORD_BITS + trailing_zeros(changes)
                    changes = changes & changes - 1
                    was_marked = not was_marked
                    if rings[y, x] < first_ring:
                        # A new ring is a shell if it is met on entering the marks, else a hole in the present shell.
                        ring = len(shells)
                        shells.append(ring if was_marked else shell)
                        count = _trace_ring(mask, rings, ring, x, y + was_marked, -1 if was_marked else 1, corners)
                        index = 0
                        while index < count:
                            vertices.append((int(corners[index, 0]), int(corners[index, 1]), ring, shells[ring], level))
                            index = _farthest_chord(corners, count, index)
                    shell = shells[rings[y, x]]
    result = np.empty((len(vertices), 5), np.int32)
    for row, values in enumerate(vertices):
        result[row, 0], result[row, 1], result[row, 2], result[row, 3], result[row, 4] = values
    return result
