"""Lists of neighbours for some of a graph's vertices, and their making from pairs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sublin_spark.kernels.arrays import Ints, Lists, ranges, run_starts
from sublin_spark.kernels.intersect import locate, matches
from sublin_spark.kernels.sorting import sort_pairs


class Adjacency(NamedTuple):
    """The vertices that have a list, ascending, and their ascending lists."""

    sources: Ints
    lists: Lists

    @classmethod
    def from_pairs(cls, src: Ints, dst: Ints) -> Adjacency:
        """Puts each `dst` in the list of its `src`, once."""
        steps = np.diff(src)
        if np.any((steps < 0) | ((steps == 0) & (dst[1:] <= dst[:-1]))):
            src, dst = distinct_pairs(src, dst)
        starts = np.flatnonzero(run_starts(src))
        return cls(src[starts], Lists(dst, np.r_[starts, len(src)]))

    @classmethod
    def upward(cls, src: Ints, dst: Ints) -> Adjacency:
        """Each edge in the list of its end of lower degree, with the vertices numbered that way.

        No list is then longer than the root of twice the number of edges.
        """
        ranks = by_degree(src, dst)
        return cls.from_pairs(*unordered_pairs(ranks[src], ranks[dst]))

    @classmethod
    def both_ways(cls, src: Ints, dst: Ints) -> Adjacency:
        return cls.from_pairs(np.r_[src, dst], np.r_[dst, src])

    def within(self, starts: Ints, stops: Ints) -> tuple[Adjacency, Ints]:
        """Only the vertices in the ascending ranges [start, stop), and the range each is in."""
        firsts, ends = np.searchsorted(self.sources, [starts, stops])
        places = np.repeat(np.arange(len(starts)), ends - firsts)
        if len(places) == len(self.sources):
            return self, places
        inside = ranges(firsts, ends - firsts)
        return Adjacency(self.sources[inside], self.lists.take(inside)), places

    def of(self, vertices: Ints) -> Lists:
        """A list for each of `vertices`, empty where it has none."""
        padded = Lists(self.lists.values, np.r_[self.lists.offsets, len(self.lists.values)])
        return padded.take(self._rows(vertices))

    def degrees(self, vertices: Ints) -> Ints:
        return np.append(self.lists.lengths, 0)[self._rows(vertices)]

    def inner_edges(self) -> tuple[Ints, Ints]:
        """The rows of both ends, for each entry whose vertex has a list too."""
        entries, targets = matches(self.sources, self.lists.values)
        counts = np.diff(np.searchsorted(entries, self.lists.offsets))
        return np.repeat(np.arange(len(counts)), counts), targets

    def _rows(self, vertices: Ints) -> Ints:
        """Each vertex's list, or one past the last."""
        rows, found = locate(self.sources, vertices)
        return np.where(found, rows, len(self.sources))


def by_degree(src: Ints, dst: Ints, vertices: int = 0) -> Ints:
    """Each vertex's place in the order of ascending degree."""
    return np.argsort(np.argsort(np.bincount(np.r_[src, dst], minlength=vertices)))


def distinct_pairs(src: Ints, dst: Ints) -> tuple[Ints, Ints]:
    src, dst = sort_pairs(src, dst)
    first = run_starts(src, dst)
    return src[first], dst[first]


def unordered_pairs(src: Ints, dst: Ints) -> tuple[Ints, Ints]:
    """The distinct pairs, each with its smaller number first."""
    return distinct_pairs(np.minimum(src, dst), np.maximum(src, dst))


def live_pairs(src: Ints, dst: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """The pairs whose `counts` sum to more than zero. Only those with a negative one are summed."""
    width = int(dst.max(initial=0)) + 1
    if int(src.max(initial=0)) * width < 2**62:
        keys = src * width + dst
    else:
        keys = np.unique(np.c_[src, dst], axis=0, return_inverse=True)[1].ravel()
    doubted = np.unique(keys[counts < 0])
    places, is_doubted = locate(doubted, keys)
    sums = np.bincount(places[is_doubted], counts[is_doubted], len(doubted))
    live = ~is_doubted
    live[is_doubted] = sums[places[is_doubted]] > 0
    return src[live], dst[live]
