"""The intersection of sorted lists.

One list is marked in a table, and the other looked up in it. Vertices are numbered by degree, so
most entries are among the last few thousand numbers. That part of a list is also kept as a bitset,
and 64 of its entries are then compared at once.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sublin_spark.kernels.arrays import Ints, Lists, offsets_of
from sublin_spark.kernels.compiled.jit import fixed, jit

_WORDS = 128


def common_counts(lists: Lists, left: Ints, others: Lists, right: Ints, width: int) -> Ints:
    """Quickest where equal `left` rows are adjacent. All values are below `width`."""
    first_hub, ends = width - 64 * _WORDS, others.offsets[1:]
    values, offsets = fixed(others.values), fixed(others.offsets)
    splits, firsts = np.empty((2, len(ends)), np.int64)
    _first_from(first_hub, offsets, values, splits, firsts)
    # A bitset runs from the word of its first entry to the last word, and must be the shorter.
    words = _WORDS - ((firsts - first_hub) >> 6)
    is_shorter = (words < ends - splits) & (splits < ends)
    splits, starts = np.where(is_shorter, splits, ends), offsets_of(words * is_shorter)
    bits, counts = np.zeros(starts[-1], np.uint64), np.zeros(len(left), np.int64)
    theirs = offsets, values, splits, starts, bits
    scratch = np.zeros(width, np.uint8), np.zeros(_WORDS, np.uint64)
    ours = map(fixed, (lists.offsets, lists.values, left, right))
    _count(*ours, *theirs, *scratch, counts)
    return counts


@jit
def _first_from(least: int, offsets: Ints, values: Ints, places: Ints, firsts: Ints) -> None:
    """The place and the value of each list's first entry that is at least `least`, or its end."""
    for row in range(len(places)):
        low, high = offsets[row], offsets[row + 1]
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if values[middle] < least else (low, middle)
        places[row], firsts[row] = low, values[low] if low < offsets[row + 1] else least


@jit
def _ones(word: Any) -> Any:
    """The compiler knows this for a count of bits, and makes it one instruction."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@jit
def _count(
    own_offsets: Ints,
    own_values: Ints,
    left: Ints,
    right: Ints,
    offsets: Ints,
    values: Ints,
    splits: Ints,
    starts: Ints,
    bits: Any,
    marks: Any,
    own_bits: Any,
    counts: Ints,
) -> None:
    """The other lists are `values` up to their `splits`, and then `bits` from their `starts`."""
    first_hub = len(marks) - 64 * _WORDS
    for row in range(len(splits)):
        for at in range(splits[row], offsets[row + 1]):
            bit = values[at] - first_hub
            bits[starts[row + 1] - _WORDS + (bit >> 6)] |= np.uint64(1) << np.uint64(bit & 63)

    for pair in range(len(left)):
        own = range(own_offsets[left[pair]], own_offsets[left[pair] + 1])
        if pair == 0 or left[pair] != left[pair - 1]:
            for at in own:
                marks[own_values[at]] = 1
                bit = own_values[at] - first_hub
                if bit >= 0:
                    own_bits[bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
        row, count = right[pair], 0
        for place in range(np.uint64(offsets[row]), np.uint64(splits[row])):
            count += marks[np.uint64(values[place])]
        start, words = np.uint64(starts[row]), np.uint64(starts[row + 1] - starts[row])
        for word in range(words):
            count += _ones(own_bits[np.uint64(_WORDS) - words + word] & bits[start + word])
        counts[pair] = count
        if pair + 1 < len(left) and left[pair] != left[pair + 1]:
            for at in own:
                marks[own_values[at]] = 0
                own_bits[max(own_values[at] - first_hub, 0) >> 6] = 0
