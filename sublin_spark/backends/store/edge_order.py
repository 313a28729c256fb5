"""The seeded random order of edges that every segment's `shuffled` table follows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from sublin_spark.kernels.arrays import Bools, Hashes, Ints, run_starts
from sublin_spark.kernels.columns import from_numpy, table_of, to_numpy
from sublin_spark.kernels.hashing import hash_arcs, hash_edges, hash_ids
from sublin_spark.kernels.sorting import hash_order


def edge_keys(edges: pa.Table, seed: int, *, directed: bool) -> Hashes:
    return keys_of(hash_ids(edges["src"], seed), hash_ids(edges["dst"], seed), directed=directed)


def keys_of(tails: Hashes, heads: Hashes, *, directed: bool) -> Hashes:
    """The same, given the hashes of the ends."""
    return hash_arcs(tails, heads) if directed else hash_edges(tails, heads)


def key_order(edges: pa.Table, keys: Hashes) -> tuple[Ints, Hashes, Bools]:
    """The rows' order by key, their keys in it, and a mark on the first row of each edge."""
    order, ordered = hash_order(keys)
    firsts, ends = run_starts(ordered), edges.select(["src", "dst"])
    repeats = np.flatnonzero(~firsts)
    if ends.take(from_numpy(order[repeats])).equals(ends.take(from_numpy(order[repeats - 1]))):
        return order, ordered, firsts
    # Among billions of edges some share a key, and their copies may lie interleaved.
    rows = table_of(key=keys, src=ends["src"], dst=ends["dst"], row=np.arange(len(keys)))
    rows = rows.sort_by([(name, "ascending") for name in rows.column_names])
    return to_numpy(rows["row"]), ordered, first_rows(rows)


def first_rows(edges: pa.Table, columns: Sequence[str] = ("src", "dst")) -> Bools:
    """Marks each row that differs from the row before in any of `columns`."""
    import pyarrow.compute as pc

    firsts = np.zeros(len(edges), dtype=bool)
    firsts[:1] = True
    if len(edges) > 1:
        for end in edges.select(columns).columns:
            firsts[1:] |= to_numpy(pc.not_equal(end[1:], end[:-1]))
    return firsts
