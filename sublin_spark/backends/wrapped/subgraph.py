"""Some of a table's edges, held by one process as a simple graph on dense numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sublin_spark.kernels.adjacency import unordered_pairs
from sublin_spark.kernels.arrays import Ids, Ints
from sublin_spark.kernels.columns import from_numpy, to_numpy
from sublin_spark.kernels.ids import encode
from sublin_spark.options import Direction


@dataclass(frozen=True)
class Subgraph:
    """Distinct pairs in ascending order. Unless `directed`, each has `src` below `dst`."""

    ids: pa.Array
    """The user's id for each number, in ascending order."""
    src: Ints
    dst: Ints
    directed: bool

    def __len__(self) -> int:
        return len(self.src)

    def named(self, numbers: Ints) -> Ids:
        return to_numpy(self.ids.take(from_numpy(numbers)))

    def undirected(self) -> tuple[Ints, Ints]:
        return unordered_pairs(self.src, self.dst) if self.directed else (self.src, self.dst)

    def entries(self, direction: Direction | None = None) -> tuple[Ints, Ints]:
        """Each entry of each vertex's list of neighbours: the vertex, and the neighbour."""
        if direction:
            return (self.src, self.dst) if direction == "out" else (self.dst, self.src)
        src, dst = self.undirected()
        return np.concatenate([src, dst]), np.concatenate([dst, src])

    def degrees(self, direction: Direction | None = None) -> Ints:
        return np.bincount(self.entries(direction)[0], minlength=len(self.ids))

    def upward(self, order: Ints) -> tuple[Ints, Ints]:
        """The edges, sorted, as pairs of places in `order`: the earlier end, then the later."""
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return unordered_pairs(places[self.src], places[self.dst])


def number(*columns: pa.ChunkedArray) -> tuple[pa.Array, list[Ints]]:
    """The distinct ids in ascending order, and each of `columns` as places among them."""
    import pyarrow.compute as pc

    kind = columns[0].type
    # Large strings, since all the chunks together may outgrow 32-bit offsets.
    wide = pa.large_string() if kind == pa.string() else kind
    chunks = [chunk.cast(wide) for column in columns for chunk in column.chunks]
    ids, codes = encode(pa.chunked_array(chunks, wide))
    order = pc.sort_indices(ids)
    places = np.empty(len(ids), np.int64)
    places[to_numpy(order)] = np.arange(len(ids))
    return ids.take(order).cast(kind), np.split(
        places[codes], np.cumsum([len(c) for c in columns])[:-1]
    )
