"""Squares of ground as bits: a mask has SQUARES rows of them, centred on the site, the westmost in the lowest bit."""

import numpy as np
from numpy.typing import NDArray

from exposure.kernels.jit import compiled, inlined, inner

Mask = NDArray[np.int64]
Masks = NDArray[np.int64]  # one for each level

WORD = 64
SQUARES = 6 * WORD
_EVEN_BITS = (
    0x5555555555555555,
    0x3333333333333333,
    0x0F0F0F0F0F0F0F0F,
    0x00FF00FF00FF00FF,
    0x0000FFFF0000FFFF,
    0xFFFFFFFF,
)


def empty_masks(count: int) -> Masks:
    return np.zeros((count, SQUARES, SQUARES // WORD), np.int64)


@inlined
def _run(column: int, width: int) -> int:
    return -1 if width == WORD else ((1 << width) - 1) << (column % WORD)


@inlined
def mark(masks: Masks, level: int, row: int, column: int, width: int) -> None:
    """A square of squares, which must lie within one word of each row."""
    for y in range(row, row + width):
        masks[level, y, column // WORD] |= _run(column, width)


@inlined
def is_covered(masks: Masks, level: int, row: int, column: int, width: int) -> bool:
    missing = 0
    for y in range(row, row + width):
        missing |= _run(column, width) & ~masks[level, y, column // WORD]
    return missing == 0


@inlined
def is_marked(mask: Mask, x: int, y: int) -> bool:
    return bool(0 <= x < SQUARES and 0 <= y < SQUARES and mask[y, x // WORD] >> (x % WORD) & 1)


def disc(radius: float) -> Mask:
    """Every square that has a point within so many squares of the centre."""
    nearest = np.abs(np.arange(SQUARES) - (SQUARES - 1) / 2) - 0.5
    return np.packbits(np.hypot(nearest, nearest[:, None]) <= radius, axis=1, bitorder="little").view("<i8")


@inner
def _paired(word: int) -> int:
    """Half as many bits, each set if either of a pair is."""
    word = (word | word >> 1) & _EVEN_BITS[0]
    for step in range(5):
        word = (word | word >> (1 << step)) & _EVEN_BITS[step + 1]
    return word


@compiled
def absorb(coarse: Masks, fine: Masks, core: Mask) -> None:
    """Moves each fine mask that has all of `core` into the middle of the coarse one, of squares twice as wide."""
    for level in range(len(fine)):
        missing = 0
        for y in range(SQUARES):
            for word in range(SQUARES // WORD):
                missing |= core[y, word] & ~fine[level, y, word]
        if missing == 0:
            for y in range(SQUARES):
                for word in range(SQUARES // WORD):
                    column = SQUARES // 4 + word * WORD // 2
                    coarse[level, SQUARES // 4 + y // 2, column // WORD] |= (
                        _paired(fine[level, y, word]) << column % WORD
                    )
                    fine[level, y, word] = 0
