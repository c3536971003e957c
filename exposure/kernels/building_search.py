"""Branch and bound over a building's surfaces: for its worst point, and for the sites that are responsible.

Both searches start from whole faces (see `building_surfaces`). A patch is dropped if its upper bound shows that it
cannot matter. Otherwise its centre is tried and it is cut in two. `blocks` hold every source in reach, with the number
of its site in the SITE row (see `memory_layout`). The accuracy that is promised is in docs/results.md.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exposure.kernels import memory_layout as layout
from exposure.kernels.building_surfaces import Prism, SurfacePatch, bound_on_patch, cell_of, evaluate_on_patch
from exposure.kernels.far_field import row_total
from exposure.kernels.field_bounds import Triple, evaluate_figure
from exposure.kernels.jit import compiled, inner
from exposure.kernels.memory_layout import LANES, Blocks, Singles
from exposure.model.geodesy import Floats
from exposure.model.roles import MAIN_CAUSE_FRACTION, ROUNDING_FACTOR

Flags = NDArray[np.bool_]

# The search ends once no patch can beat the best point by more than this; the promise is 2 %, or 0.02.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 0.01, 0.001
# Whatever the best point so far, no patch that might exceed this is left unsearched; the promise is 1.005.
_SURELY_OVER_QUOTIENT = 1.004
# A patch is split for a site only if the site may have this many times the share that it needs.
_SHARE_MARGIN_FACTOR = 1.01
# The same for a main cause. It is wider, since two sites on one mast keep much the same ratio over a whole building.
_ROLE_MARGIN_FACTOR = 1.05
_SMALLEST_HALF_SIDE_M = 5e-4
# Beams are much thinner vertically than horizontally, so patches are kept this much wider than tall.
_ASPECT_RATIO = 4.0
# A rough search ends once no patch can beat the best point times this factor, plus this error.
_ROUGH_FACTOR, _ROUGH_ERROR = 1.5, 0.01


class Found(NamedTuple):
    """The best point of a search: its patch, its place as east, north and up, and each site's share there.

    No point of the building has a sum over `bound`.
    """

    patch: SurfacePatch
    point: Floats
    shares: Floats
    bound: float


def at_most(quotient: float) -> float:
    """The most that the true worst quotient can be, when `worst_point` has found this one."""
    return quotient + max(_RELATIVE_ERROR * quotient, _ABSOLUTE_ERROR)


@inner
def _split(prism: Prism, patch: SurfacePatch) -> tuple[bool, SurfacePatch, SurfacePatch]:
    """Whether the patch is still large enough to split, and its two halves, cut across its longer side."""
    face, u, v, half_u, half_v = patch
    cell = cell_of(prism, patch)
    extent_u, extent_v = math.hypot(cell[3], cell[4]), math.hypot(cell[5], cell[6]) + _ASPECT_RATIO * cell[7]
    if extent_u > extent_v:
        half = half_u / 2
        return extent_u > _SMALLEST_HALF_SIDE_M, (face, u - half, v, half, half_v), (face, u + half, v, half, half_v)
    half = half_v / 2
    return extent_v > _SMALLEST_HALF_SIDE_M, (face, u, v - half, half_u, half), (face, u, v + half, half_u, half)


@inner
def _climb(
    blocks: Blocks, table: Singles, prism: Prism, best: float, patch: SurfacePatch
) -> tuple[float, SurfacePatch]:
    """The highest quotient that is reached by walking uphill on one face from the patch's centre, and its place.

    `best` is the quotient at that centre. This takes a point that is within the search's accuracy to the very peak.
    """
    face, u, v, step_u, step_v = patch
    shrinks = 0
    for _ in range(100):
        before = best
        for du, dv in ((step_u, 0.0), (-step_u, 0.0), (0.0, step_v), (0.0, -step_v)):
            trial = (face, max(-1.0, min(u + du, 1.0)), max(-1.0, min(v + dv, 1.0)), step_u, step_v)
            if evaluate_on_patch(blocks, table, prism, trial) and row_total(blocks, layout.VALUE) > best:
                best, u, v = row_total(blocks, layout.VALUE), trial[1], trial[2]
        if best == before:
            step_u, step_v, shrinks = step_u / 2, step_v / 2, shrinks + 1
            if shrinks == 10:
                break
    return best, (face, u, v, step_u, step_v)


@inner
def _search_threshold(best: float, background: float) -> float:
    """The upper bound that a patch must exceed to be searched, given the best quotient so far without background."""
    enough = best + max(_RELATIVE_ERROR * best, _ABSOLUTE_ERROR)
    return enough if best + background > 1 else min(enough, _SURELY_OVER_QUOTIENT - background)


@inner
def _sum_by_site(blocks: Blocks, row: int, sums: Floats) -> None:
    """Overwrites `sums` with each site's total of a row."""
    for site in range(len(sums)):
        sums[site] = 0
    for block in range(len(blocks)):
        for lane in range(LANES):
            sums[int(blocks[block, layout.SITE, lane])] += blocks[block, row, lane]


@inner
def _rough_threshold(best: float, background: float, rough_under: float) -> float:
    """`_search_threshold`, or a higher one if the result may still be an upper bound under `rough_under`."""
    return max(_search_threshold(best, background), min(_ROUGH_FACTOR * best + _ROUGH_ERROR, rough_under - background))


@compiled
def _search(
    blocks: Blocks, table: Singles, prism: Prism, background: float, rough_under: float
) -> tuple[SurfacePatch, Triple, float]:
    """The `patch`, `point` and `bound` of a `Found`. The patch with the highest upper bound is searched next."""
    best, best_patch, bound = -1.0, (1.0, 0.0, 0.0, 1.0, 1.0), 0.0
    # The heap gives its least entry first, so it is keyed by the negative of the upper bound.
    heap = [(-1e30, (float(face), 0.0, 0.0, 1.0, 1.0)) for face in range(len(prism.faces))]
    while len(heap) > 0 and -heap[0][0] > _rough_threshold(best, background, rough_under):
        splittable, first, second = _split(prism, heapq.heappop(heap)[1])
        for patch in (first, second):
            if not bound_on_patch(blocks, table, prism, patch):
                continue
            high = row_total(blocks, layout.HIGH)
            if (
                high > best
                and evaluate_on_patch(blocks, table, prism, patch)
                and row_total(blocks, layout.VALUE) > best
            ):
                best, best_patch = row_total(blocks, layout.VALUE), patch
                if _ROUGH_FACTOR * best + background >= rough_under:
                    best, best_patch = _climb(blocks, table, prism, best, patch)
            if splittable and high > _rough_threshold(best, background, rough_under):
                heapq.heappush(heap, (-high, patch))
            else:
                bound = max(bound, high)
    return best_patch, cell_of(prism, best_patch)[:3], max(bound, -heap[0][0] if len(heap) > 0 else 0.0)


@compiled
def shares_on_patch(blocks: Blocks, table: Singles, prism: Prism, patch: SurfacePatch, site_count: int) -> Floats:
    """Each site's share at the centre of a patch."""
    shares = np.zeros(site_count)
    evaluate_on_patch(blocks, table, prism, patch)
    _sum_by_site(blocks, layout.VALUE, shares)
    return shares


@compiled
def shares_at_points(blocks: Blocks, table: Singles, points: Floats, site_count: int) -> Floats:
    """Each site's share at each point of east, north and up, with a row for each point."""
    shares = np.zeros((len(points), site_count))
    for i in range(len(points)):
        evaluate_figure(blocks, table, points[i, 0], points[i, 1], points[i, 2], points[i, 2])
        _sum_by_site(blocks, layout.VALUE, shares[i])
    return shares


def search_prism(
    blocks: Blocks, table: Singles, prism: Prism, background: float, site_count: int, rough_under: float = -1e30
) -> Found:
    """The highest sum on a building. The `background` is left out, and only tells how near the limit that is.

    The search ends early once its bound, with the background, is under `rough_under` and near what has been found.
    """
    patch, point, bound = _search(blocks, table, prism, background, rough_under)
    return Found(patch, np.array(point), shares_on_patch(blocks, table, prism, patch, site_count), bound)


def worst_point(
    blocks: Blocks, table: Singles, prism: Prism, background: float, site_count: int
) -> tuple[Floats, Floats]:
    """East, north and up of the point with the highest quotient, and each site's share there."""
    found = search_prism(blocks, table, prism, background, site_count)
    return found.point, found.shares


@inner
def _largest(shares: Floats) -> float:
    """The largest share, less what rounding may have added, so that equal sites all count as the largest."""
    largest = 0.0
    for value in shares:
        largest = max(largest, value)
    return largest * ROUNDING_FACTOR


def find_sites(
    blocks: Blocks,
    table: Singles,
    prism: Prism,
    over_quotient: float,
    share: float,
    or_largest: bool,
    site_shares: Floats,
    is_main: Flags | None = None,
) -> None:
    """Finds each site that has `share` at some point where all sites together give more than `over_quotient`.

    With `or_largest`, the largest site also counts at a point where none has that share. The site's share at the point
    is written to `site_shares`. A site whose entry is already above zero is not looked for.

    With `is_main`, each site that is a main cause (see `model.roles`) at any such point is flagged there too.
    """
    flags = np.ones(len(site_shares), np.bool_) if is_main is None else is_main
    _find_sites(blocks, table, prism, over_quotient, share, or_largest, site_shares, flags)


@compiled
def _find_sites(
    blocks: Blocks,
    table: Singles,
    prism: Prism,
    over_quotient: float,
    share: float,
    or_largest: bool,
    site_shares: Floats,
    is_main: Flags,
) -> None:
    """The search of `find_sites`. A site that is flagged already is not looked for as a main cause."""
    sums, highs = np.zeros(len(site_shares)), np.zeros(len(site_shares))
    queue = [(float(face), 0.0, 0.0, 1.0, 1.0) for face in range(len(prism.faces))]
    position = 0
    # Breadth first, because a coarse sample usually settles a site and ends the search along the edge of its share.
    while position < len(queue):
        patch = queue[position]
        position += 1
        if not bound_on_patch(blocks, table, prism, patch):
            continue
        if row_total(blocks, layout.HIGH) < over_quotient + (_SURELY_OVER_QUOTIENT - 1):
            continue
        # The bounds are read first, since working out a worst case overwrites them.
        _sum_by_site(blocks, layout.LOW, sums)
        largest = _largest(sums)
        least_needed = (min(share, largest) if or_largest else share) * _SHARE_MARGIN_FACTOR
        least_as_main = max(
            least_needed, min(MAIN_CAUSE_FRACTION * largest * _ROLE_MARGIN_FACTOR, _SURELY_OVER_QUOTIENT)
        )
        _sum_by_site(blocks, layout.HIGH, highs)
        if evaluate_on_patch(blocks, table, prism, patch) and row_total(blocks, layout.VALUE) > over_quotient:
            _sum_by_site(blocks, layout.VALUE, sums)
            largest = _largest(sums)
            needed = min(share, largest) if or_largest else share
            for site in range(len(site_shares)):
                if sums[site] >= needed:
                    site_shares[site] = site_shares[site] or sums[site]
                    is_main[site] |= sums[site] >= MAIN_CAUSE_FRACTION * largest or sums[site] > 1
        # The patch is split while some site that is not found yet may have the share that it needs there.
        undecided = False
        for site in range(len(site_shares)):
            undecided |= site_shares[site] == 0 and highs[site] > least_needed
            undecided |= not is_main[site] and highs[site] > least_as_main
        splittable, first, second = _split(prism, patch)
        if undecided and splittable:
            queue.append(first)
            queue.append(second)
