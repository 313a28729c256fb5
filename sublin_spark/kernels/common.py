"""The values that pairs of sorted lists share, where a few long lists are in many of the pairs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sublin_spark.kernels.arrays import Ints, Lists, batches, run_starts
from sublin_spark.kernels.intersect import contains

_ENTRIES_AT_ONCE = 1 << 19
_LEAST_MARKED = 256
"""Fewer searches than this in one list cost less than a turn of a Python loop."""
_MARKS_PER_SEARCH = 64


def common_values(
    lists: Lists, left: Ints, right: Ints, width: int
) -> Iterator[tuple[Ints, Lists]]:
    """For a bounded batch of pairs at a time: their places, and the values that each pair shares.

    Each list holds distinct values below `width`, in ascending order.
    """
    lengths, offsets = lists.lengths, lists.offsets
    swap = lengths[left] > lengths[right]
    short, long = np.where(swap, right, left), np.where(swap, left, right)
    order, marks = np.argsort(long, kind="stable"), np.zeros(width, bool)
    for batch in batches(lengths[short[order]], _ENTRIES_AT_ONCE):
        pairs = order[batch]
        needles = lists.take(short[pairs])
        firsts = np.flatnonzero(run_starts(long[pairs]))
        rows, bounds = long[pairs[firsts]], needles.offsets[np.r_[firsts, len(pairs)]]
        counts = np.diff(bounds)
        marked = (counts >= _LEAST_MARKED) & (counts * _MARKS_PER_SEARCH >= lengths[rows])

        found = np.empty(len(needles.values), bool)
        searched = np.repeat(~marked, counts)
        owners = np.repeat(rows[~marked], counts[~marked])
        found[searched] = contains(lists, owners, needles.values[searched])
        for row, start, stop in np.c_[rows, bounds[:-1], bounds[1:]][marked].tolist():
            members = lists.values[offsets[row] : offsets[row + 1]].astype(np.intp)
            marks[members] = True
            marks.take(needles.values[start:stop], out=found[start:stop], mode="clip")
            marks[members] = False
        hits = np.flatnonzero(found)
        yield pairs, Lists(needles.values.take(hits), np.searchsorted(hits, needles.offsets))
