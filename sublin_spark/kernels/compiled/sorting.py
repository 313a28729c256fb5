"""Sorting by counting, which compares nothing."""

from __future__ import annotations

import numpy as np

from sublin_spark.kernels.arrays import Hashes, Ints
from sublin_spark.kernels.compiled.jit import fixed, jit

_MOST_BITS = 11
"""A pass writes to two to the power of this many places, which must all stay in the cache."""


def group_order(groups: Ints, count: int) -> tuple[Ints, Ints]:
    order, bounds = np.empty(len(groups), np.int64), np.zeros(count + 2, np.int64)
    _group(fixed(groups), bounds, order)
    return order, bounds[:-1]


def radix_sort(words: Hashes, low: int, high: int) -> Hashes:
    """A stable sort by the bits from `low` up to `high`. It overwrites `words`."""
    passes, spare = -(-(high - low) // _MOST_BITS), np.empty_like(words)
    for left in range(passes, 0, -1):
        bits = (high - low) // left
        _by_digit(words, np.uint64(low), np.zeros(1 << bits, np.uint64), spare)
        words, spare, low = spare, words, low + bits
    return words


@jit
def _group(groups: Ints, bounds: Ints, order: Ints) -> None:
    """Counts go two places on, so that filling the groups leaves their bounds in place."""
    for group in groups:
        bounds[np.uint64(group + 2)] += 1
    for at in range(1, len(bounds)):
        bounds[at] += bounds[at - 1]
    for row in range(len(groups)):
        slot = np.uint64(groups[row] + 1)
        order[np.uint64(bounds[slot])] = row
        bounds[slot] += 1


@jit
def _by_digit(words: Hashes, shift: np.uint64, places: Hashes, result: Hashes) -> None:
    mask, one, start = np.uint64(len(places) - 1), np.uint64(1), np.uint64(0)
    for word in words:
        places[(word >> shift) & mask] += one
    for digit in range(len(places)):
        places[digit], start = start, start + places[digit]
    for word in words:
        slot = (word >> shift) & mask
        result[places[slot]] = word
        places[slot] += one
