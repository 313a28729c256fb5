"""Array types, and lists of lists held in two flat arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Hashes: TypeAlias = NDArray[np.uint64]
Bytes: TypeAlias = NDArray[np.uint8]
Codes: TypeAlias = NDArray[np.int32]
"""Places in a list of distinct ids."""
Ids: TypeAlias = NDArray[Any]
"""Vertices in the user's own ids: int64, or Python strings in an object array."""

CLASSES = 64
"""How many degree classes there can be."""
_LEAST_COPIED = 64
"""Consecutive lists that hold so many values are quicker to copy whole than to index."""


@dataclass(frozen=True)
class Lists:
    """Lists laid end to end: list `i` is `values[offsets[i]:offsets[i + 1]]`."""

    values: NDArray[Any]
    offsets: Ints

    @classmethod
    def from_lengths(cls, values: NDArray[Any], lengths: Ints) -> Lists:
        return cls(values, offsets_of(lengths))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Ints:
        """For each value, the number of the list that holds it."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def take(self, rows: Ints) -> Lists:
        """The lists numbered `rows`, in that order."""
        starts, stops = self.offsets[rows], self.offsets[rows + 1]
        lengths, firsts = stops - starts, run_starts(rows - np.arange(len(rows)))
        if lengths.sum() <= _LEAST_COPIED * np.count_nonzero(firsts):
            return Lists.from_lengths(self.values[ranges(starts, lengths)], lengths)
        spans = map(slice, starts[firsts].tolist(), stops[np.roll(firsts, -1)].tolist())
        return Lists.from_lengths(np.concatenate([self.values[span] for span in spans]), lengths)

    def filter(self, keep: Bools) -> Lists:
        """The same lists with only the values marked in `keep`."""
        return Lists(self.values[keep], offsets_of(keep)[self.offsets])

    def followed_by(self, other: Lists) -> Lists:
        offsets = np.r_[self.offsets, len(self.values) + other.offsets[1:]]
        return Lists(np.r_[self.values, other.values], offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> NDArray[Any]:
        row = range(len(self))[row]
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return (self[row] for row in range(len(self)))


def offsets_of(lengths: NDArray[Any]) -> Ints:
    """Zero, then the running total of `lengths`."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`arange(start, start + length)` for each pair, concatenated."""
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])


def run_starts(*columns: NDArray[Any]) -> Bools:
    """Marks each row that differs from the one before it in any of `columns`."""
    starts = np.zeros(len(columns[0]), dtype=bool)
    starts[:1] = True
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return starts


def maxima(groups: Ints, values: Floats, count: int) -> Floats:
    """The largest of the values in each of `count` groups, or 0 if that is more."""
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest


def largest(values: Ints, count: int) -> Ints:
    """The places of the `count` largest positive values, from the top, with ties in their order."""
    least = np.partition(values, -count)[-count] if count < len(values) else 1
    rivals = np.flatnonzero(values >= max(least, 1))
    return rivals[np.argsort(-values[rivals], kind="stable")[:count]]


def histogram(parts: Iterable[Ints]) -> tuple[Ints, Ints]:
    """Merges parts that each have a row of values and a row of counts. It leaves out zero."""
    values, counts = np.hstack([np.empty((2, 0), np.int64), *parts])
    distinct, places = np.unique(values[values > 0], return_inverse=True)
    return distinct, np.bincount(places, counts[values > 0]).astype(np.int64)


def batches(weights: NDArray[Any], limit: float) -> list[slice]:
    """Cuts items into consecutive slices that weigh at most `limit` plus one item."""
    if not len(weights):
        return []
    before = np.cumsum(weights) - weights
    cuts = [*np.flatnonzero(run_starts(before // limit)).tolist(), len(weights)]
    return list(map(slice, cuts[:-1], cuts[1:]))


def degree_class(degrees: Ints) -> Ints:
    """floor(log2 degree), for positive degrees."""
    classes: Ints = np.frexp(degrees)[1].astype(np.int64) - 1
    return classes


def choose(degrees: Ints | Floats, p: int) -> Floats:
    """C(degree, p) in floating point: exact while it is below 2**53 / p, and it never wraps."""
    ways = (degrees >= p).astype(np.float64)
    with np.errstate(over="ignore"):  # Callers report an infinite count as an error.
        for taken in range(min(p, int(degrees.max(initial=0)))):
            ways = ways * np.maximum(degrees - taken, 1) / (taken + 1)
    return ways


def affordable_rates(importance: Floats, costs: NDArray[Any], budget: float, steps: int) -> Floats:
    """Rates in proportion to `importance`, capped at 1, that spend about `budget` of `costs`."""
    if costs.sum() <= budget:
        return np.ones(len(costs))
    rates: Floats = importance * (budget / np.sum(importance * costs))
    for _ in range(steps):  # Hand on what the cap cuts off.
        rates *= budget / np.sum(np.minimum(rates, 1) * costs)
    return np.minimum(rates, 1)
