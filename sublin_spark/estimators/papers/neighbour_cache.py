"""The part of a graph whose lists have been read, and the triangles in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from sublin_spark.estimators.papers.oriented import wins_tie
from sublin_spark.kernels.arrays import Bools, Ids, Ints, Lists, batches
from sublin_spark.kernels.common import common_values
from sublin_spark.kernels.ids import distinct, joined
from sublin_spark.kernels.sorting import sort_pairs
from sublin_spark.oracle.batch import Oracle
from sublin_spark.oracle.numbered import is_numbered
from sublin_spark.oracle.scans import BATCH

_ENTRIES = 8 * BATCH
"""About the most neighbours kept."""
_NUMBERED_ENTRIES = 128 * BATCH
"""The same for vertex numbers, which take four bytes each and need no translation."""
_MOST_NUMBERS = 1 << 28
"""Past this, a table with an entry for each vertex would outgrow the lists."""
_FIRST_CHUNK = 2048


class NeighbourCache:
    """Keeps lists as sorted codes: small integers that stand for ids until the next chunk."""

    _ids: Ids
    """The id of each code, unless the vertices are numbers and so their own codes."""
    _rows: Ints
    """Each code's row in `_lists`, where row 0 stands for a list that has not been read."""
    _lists: Lists
    _buffer: NDArray[np.int32]
    """The lists' values, and room for more."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self.is_numbered = is_numbered(oracle) and (oracle.vertex_count or 0) <= _MOST_NUMBERS
        self._entries = _NUMBERED_ENTRIES if self.is_numbered else _ENTRIES
        edges = oracle.edge_count
        self._holds_all = edges is not None and 2 * edges <= self._entries
        self._chunk = _FIRST_CHUNK
        self._forget()

    @property
    def code_count(self) -> int:
        return len(self._rows)

    def chunks(self, count: int) -> Iterator[slice]:
        """Cuts work into pieces whose lists should fit in memory, judging by the last piece."""
        done = 0
        while done < count:
            if len(self._lists.values) > self._entries:
                self._forget()
            before = len(self._lists.values)
            size = min(count if self._holds_all else self._chunk, count - done)
            yield slice(done, done + size)
            room = self._entries / max(len(self._lists.values) - before, 1)
            self._chunk = max(1, int(min(size * room, max(self._chunk, 16 * size))))
            done += size

    def codes(self, vertices: Ids) -> Ints:
        if self.is_numbered:
            return vertices
        known = len(self._ids)
        self._ids, places = distinct(joined([self._ids, vertices]))
        self._rows = np.pad(self._rows, (0, len(self._ids) - known))
        return places[known:]

    def ids(self, codes: Ints) -> Ids:
        return codes.astype(np.int64, copy=False) if self.is_numbered else self._ids[codes]

    def read(self, codes: Ints) -> None:
        """Fetches those of the vertices' lists that are missing, in one round."""
        missing = np.unique(codes[self._rows[codes] == 0])
        if not len(missing):
            return
        fetched = self._oracle.neighbourhoods(self.ids(missing))
        values = fetched.values
        if not self.is_numbered:
            _, values = sort_pairs(fetched.owners, self.codes(values))
        self._rows[missing] = len(self._lists) + np.arange(len(missing))
        start, stop = len(self._lists.values), len(self._lists.values) + len(values)
        if stop > len(self._buffer):
            self._buffer = np.empty(2 * stop, np.int32)
            self._buffer[:start] = self._lists.values
        self._buffer[start:stop] = values
        offsets = np.r_[self._lists.offsets, start + fetched.offsets[1:]]
        self._lists = Lists(self._buffer[:stop], offsets)

    def neighbours(self, codes: Ints, wanted: Callable[[Ints], Bools]) -> tuple[Ints, Ints]:
        """The neighbours that `wanted` marks, each with its vertex's place in `codes`."""
        self.read(codes)
        rows, found = self._rows[codes], [np.empty((2, 0), np.int64)]
        for batch in batches(self._lists.lengths[rows], BATCH):
            lists = self._lists.take(rows[batch])
            kept = np.flatnonzero(wanted(lists.values))
            owners = np.searchsorted(lists.offsets, kept, side="right") - 1
            found.append(np.stack([batch.start + owners, lists.values[kept]]))
        places, neighbours = np.hstack(found)
        return places, neighbours

    def triangles(self, u: Ints, v: Ints) -> Ints:
        """t(uv): the number of triangles on each edge."""
        counts = np.zeros(len(u), np.int64)
        for edges, common in self.common(u, v):
            counts[edges] = common.lengths
        return counts

    def common(self, u: Ints, v: Ints) -> Iterator[tuple[Ints, Lists]]:
        """Some edges' places, and the common neighbours of their ends, until all have come."""
        self.read(np.concatenate([u, v]))
        return common_values(self._lists, self._rows[u], self._rows[v], self.code_count)

    def owns(self, u: Ints, v: Ints, w: Ints, triangles: Ints) -> Bools:
        """Whether triangle uvw is assigned to uv, which lies in `triangles` of them.

        It goes to its edge with the fewest. Two edges that share an end break a tie as their
        other ends do.
        """
        self.read(w)
        alive = np.arange(len(u))
        for shared, other in ((u, v), (v, u)):
            own, rival = triangles[alive], self.triangles(shared[alive], w[alive])
            tied = alive[own == rival]
            winners = tied[wins_tie(self.ids(other[tied]), self.ids(w[tied]))]
            alive = np.r_[alive[own < rival], winners]
        return np.bincount(alive, minlength=len(u)) > 0

    def _forget(self) -> None:
        self._ids = np.empty(0, np.int64)
        self._rows = np.zeros((self._oracle.vertex_count or 0) * self.is_numbered, np.int64)
        self._buffer = np.empty(0, np.int32)
        self._lists = Lists(self._buffer, np.zeros(2, np.int64))


def pick(lists: Lists, rng: np.random.Generator) -> Ints:
    """A random value from each list, or -1 from an empty one."""
    picked = np.full(len(lists), -1)
    rows = np.flatnonzero(lists.lengths)
    picked[rows] = lists.values[lists.offsets[rows] + rng.integers(lists.lengths[rows])]
    return picked
