"""Branch and bound over a building's surfaces: for its worst point, and for the sites that are responsible."""

import heapq
import math

import numpy as np

from exposure.kernels import memory_layout as at
from exposure.kernels.building_surfaces import Patch, Prism, cell_of, enclose, sample
from exposure.kernels.far_field import total
from exposure.kernels.jit import compiled, inner
from exposure.kernels.memory_layout import LANES, Blocks, Singles
from exposure.model.geodesy import Floats

# The search ends once no patch can beat the best point by more than this; the promise is 2 %, or 0.02.
_RELATIVE, _ABSOLUTE = 0.01, 0.001
# Whatever the best point so far, no patch that might exceed this is left unsearched; the promise is 1.005.
_SURELY_OVER = 1.004
_SHARE_MARGIN = 1.01
_SMALLEST_M = 5e-4
# Beams are much thinner upright than across, so patches are kept this much wider than tall.
_ASPECT = 4.0


def at_most(found: float) -> float:
    """The most that the true worst value can be."""
    return found + max(_RELATIVE * found, _ABSOLUTE)


@inner
def _halves(prism: Prism, patch: Patch) -> tuple[bool, Patch, Patch]:
    """Whether the patch is still worth splitting, and its two halves."""
    face, u, v, half_u, half_v = patch
    cell = cell_of(prism, patch)
    along, other = math.hypot(cell[3], cell[4]), math.hypot(cell[5], cell[6]) + _ASPECT * cell[7]
    if along > other:
        half = half_u / 2
        return along > _SMALLEST_M, (face, u - half, v, half, half_v), (face, u + half, v, half, half_v)
    half = half_v / 2
    return other > _SMALLEST_M, (face, u, v - half, half_u, half), (face, u, v + half, half_u, half)


@inner
def _climb(s: Blocks, table: Singles, prism: Prism, best: float, patch: Patch) -> tuple[float, Patch]:
    """Walks uphill on one face, which takes a point that is within tolerance to the very peak."""
    face, u, v, step_u, step_v = patch
    shrunk = 0
    for _ in range(100):
        before = best
        for du, dv in ((step_u, 0.0), (-step_u, 0.0), (0.0, step_v), (0.0, -step_v)):
            trial = (face, max(-1.0, min(u + du, 1.0)), max(-1.0, min(v + dv, 1.0)), step_u, step_v)
            if sample(s, table, prism, trial) and total(s, at.VALUE) > best:
                best, u, v = total(s, at.VALUE), trial[1], trial[2]
        if best == before:
            step_u, step_v, shrunk = step_u / 2, step_v / 2, shrunk + 1
            if shrunk == 10:
                break
    return best, (face, u, v, step_u, step_v)


@inner
def _worth_a_look(best: float, background: float) -> float:
    enough = best + max(_RELATIVE * best, _ABSOLUTE)
    return enough if best + background > 1 else min(enough, _SURELY_OVER - background)


@inner
def _by_site(s: Blocks, row: int, sums: Floats) -> None:
    for site in range(len(sums)):
        sums[site] = 0
    for b in range(len(s)):
        for j in range(LANES):
            sums[int(s[b, at.SITE, j])] += s[b, row, j]


@compiled
def worst_point(s: Blocks, table: Singles, prism: Prism, background: float, sites: int) -> tuple[Floats, Floats]:
    """East, north and up of the worst point, and each site's share there."""
    best, where = -1.0, (1.0, 0.0, 0.0, 1.0, 1.0)
    heap = [(-1e30, (float(face), 0.0, 0.0, 1.0, 1.0)) for face in range(len(prism.faces))]
    while len(heap) > 0 and -heap[0][0] > _worth_a_look(best, background):
        splittable, first, second = _halves(prism, heapq.heappop(heap)[1])
        for patch in (first, second):
            if not enclose(s, table, prism, patch):
                continue
            high = total(s, at.HIGH)
            if high > best and sample(s, table, prism, patch) and total(s, at.VALUE) > best:
                best, where = _climb(s, table, prism, total(s, at.VALUE), patch)
            if splittable and high > _worth_a_look(best, background):
                heapq.heappush(heap, (-high, patch))
    shares = np.zeros(sites)
    sample(s, table, prism, where)
    _by_site(s, at.VALUE, shares)
    return np.array(cell_of(prism, where)[:3]), shares


@inner
def _needed(shares: Floats, share: float, or_largest: bool) -> float:
    largest = 0.0
    for value in shares:
        largest = max(largest, value)
    # Equal sites differ by rounding alone, and all count as the largest.
    return min(share, largest * (1 - 1e-5)) if or_largest else share


@compiled
def find_sites(
    s: Blocks, table: Singles, prism: Prism, over: float, share: float, or_largest: bool, found: Floats
) -> None:
    """Finds each site that has this share, or else the largest, at a point where all together give more than `over`.

    Writes its share there to `found`. Sites whose entry is already above zero are not looked for.
    """
    sums = np.zeros(len(found))
    queue = [(float(face), 0.0, 0.0, 1.0, 1.0) for face in range(len(prism.faces))]
    position = 0
    # Breadth first, because a coarse sample usually settles a site and ends the hunt along its edge.
    while position < len(queue):
        patch = queue[position]
        position += 1
        if not enclose(s, table, prism, patch) or total(s, at.HIGH) < over + (_SURELY_OVER - 1):
            continue
        if sample(s, table, prism, patch) and total(s, at.VALUE) > over:
            _by_site(s, at.VALUE, sums)
            needed = _needed(sums, share, or_largest)
            for site in range(len(found)):
                if found[site] == 0 and sums[site] >= needed:
                    found[site] = sums[site]
        _by_site(s, at.LOW, sums)
        needed = _needed(sums, share, or_largest) * _SHARE_MARGIN
        _by_site(s, at.HIGH, sums)
        undecided = False
        for site in range(len(found)):
            undecided |= found[site] == 0 and sums[site] > needed
        splittable, first, second = _halves(prism, patch)
        if undecided and splittable:
            queue.append(first)
            queue.append(second)
