"""Maps of ground with one bit for each square, in which the search for zones marks what it finds.

A mask is SQUARES by SQUARES, centred on the site. `mask[row, word]` holds 64 squares of one row, the westmost in the
lowest bit, and rows run from south to north. So a whole cell is marked or tested with one operation for each row.
"""

import numpy as np
from numpy.typing import NDArray

from exposure.kernels.jit import compiled, inlined, inner

Mask = NDArray[np.int64]
Masks = NDArray[np.int64]  # one for each level

WORD_BITS = 64
SQUARES = 6 * WORD_BITS
# Every other run of 1, 2, 4, 8, 16 and 32 bits, for packing the even bits of a word together.
_EVEN_BITS = (
    0x5555555555555555,
    0x3333333333333333,
    0x0F0F0F0F0F0F0F0F,
    0x00FF00FF00FF00FF,
    0x0000FFFF0000FFFF,
    0xFFFFFFFF,
)


def empty_masks(count: int) -> Masks:
    """So many masks with nothing marked."""
    return np.zeros((count, SQUARES, SQUARES // WORD_BITS), np.int64)


@inlined
def _run_of_bits(column: int, width: int) -> int:
    """A word with `width` bits set, from the column's own bit upward."""
    return -1 if width == WORD_BITS else ((1 << width) - 1) << (column % WORD_BITS)


@inlined
def mark(masks: Masks, level: int, row: int, column: int, width: int) -> None:
    """Marks `width` by `width` squares from their south-west corner. They must lie within one word of each row."""
    for y in range(row, row + width):
        masks[level, y, column // WORD_BITS] |= _run_of_bits(column, width)


@inlined
def is_covered(masks: Masks, level: int, row: int, column: int, width: int) -> bool:
    """Whether all the squares that `mark` would mark are marked already."""
    missing = 0
    for y in range(row, row + width):
        missing |= _run_of_bits(column, width) & ~masks[level, y, column // WORD_BITS]
    return missing == 0


@inlined
def is_marked(mask: Mask, x: int, y: int) -> bool:
    """Whether the square in column x and row y is marked. None outside the mask is."""
    return bool(0 <= x < SQUARES and 0 <= y < SQUARES and mask[y, x // WORD_BITS] >> (x % WORD_BITS) & 1)


def disc(radius: float) -> Mask:
    """A mask of every square that has a point within `radius` squares of the centre."""
    nearest = np.abs(np.arange(SQUARES) - (SQUARES - 1) / 2) - 0.5
    return np.packbits(np.hypot(nearest, nearest[:, None]) <= radius, axis=1, bitorder="little").view("<i8")


@inner
def _halved_bits(word: int) -> int:
    """A word's 64 bits as 32, each set if either of a pair is."""
    word = (word | word >> 1) & _EVEN_BITS[0]
    for step in range(5):
        word = (word | word >> (1 << step)) & _EVEN_BITS[step + 1]
    return word


@compiled
def merge_into_coarse(coarse: Masks, fine: Masks, core: Mask) -> None:
    """Moves each fine mask that has all of `core` marked into the middle of the coarse mask of its level.

    The coarse squares are twice as wide. A fine mask that is moved is left empty.
    """
    for level in range(len(fine)):
        missing = 0
        for y in range(SQUARES):
            for word in range(SQUARES // WORD_BITS):
                missing |= core[y, word] & ~fine[level, y, word]
        if missing == 0:
            for y in range(SQUARES):
                for word in range(SQUARES // WORD_BITS):
                    column = SQUARES // 4 + word * WORD_BITS // 2
                    coarse[level, SQUARES // 4 + y // 2, column // WORD_BITS] |= (
                        _halved_bits(fine[level, y, word]) << column % WORD_BITS
                    )
                    fine[level, y, word] = 0
