"""A bucket's edges with their ends as small integers, so that each id is hashed only once."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from sublin_spark.backends.store import edge_order
from sublin_spark.backends.store.manifest import Settings
from sublin_spark.kernels.arrays import Bools, Codes, Hashes
from sublin_spark.kernels.columns import from_numpy, to_numpy
from sublin_spark.kernels.gather import column_taker
from sublin_spark.kernels.ids import encode_by_hash
from sublin_spark.schema.following import COUNT


@dataclass(frozen=True)
class CodedEdges:
    ids: pa.Array
    hashes: Hashes
    """Of the ids."""
    rows: pa.Table
    """In key order. Their `src` and `dst` are places in `ids`."""
    keys: Hashes
    firsts: Bools
    """Marks the first row of each edge."""

    @classmethod
    def merged(cls, edges: pa.Table, settings: Settings) -> CodedEdges:
        """Parallel rows stay apart only where they carry kept columns.

        An undirected edge's `src` becomes its lesser id.
        """
        src, dst = edges["src"], edges["dst"]
        both = pa.chunked_array(src.chunks + dst.chunks, src.type)
        ids, hashes, codes = encode_by_hash(both, settings.seed)
        tails, heads = codes.reshape(2, -1)
        if not settings.directed:
            swaps = (tails ^ heads) * to_numpy(pc.greater(src, dst))
            tails, heads = tails ^ swaps, heads ^ swaps
        rows = _netted(_with_ends(edges, tails, heads))

        ends = (hashes.take(to_numpy(rows[end])) for end in ("src", "dst"))
        keys = edge_order.keys_of(*ends, directed=settings.directed)
        order, keys, firsts = edge_order.key_order(rows, keys)
        if not settings.kept:
            order, keys, firsts = order[firsts], keys[firsts], firsts[firsts]
        return cls(ids, hashes, rows.take(from_numpy(order)), keys, firsts)

    def decoded(self, schema: pa.Schema) -> pa.Table:
        src, dst, *kept = self.rows.columns
        ends = map(column_taker(self.ids), map(to_numpy, (src, dst)))
        return pa.Table.from_arrays([*ends, *kept], schema=schema)


def _with_ends(edges: pa.Table, tails: Codes, heads: Codes) -> pa.Table:
    return edges.set_column(0, "src", from_numpy(tails)).set_column(1, "dst", from_numpy(heads))


def _netted(rows: pa.Table) -> pa.Table:
    """Sums the counts of equal rows, and drops those that cancel."""
    if COUNT not in rows.column_names or not len(rows):
        return rows
    others = [name for name in rows.column_names if name != COUNT]
    if len(others) > 2 and to_numpy(rows[COUNT]).min() > 0:
        return rows  # None can cancel, and few rows are equal in their kept columns too.
    sums = rows.group_by(others, use_threads=False).aggregate([(COUNT, "sum")])
    netted = pa.Table.from_arrays(
        sums.select([*others, f"{COUNT}_sum"]).columns, schema=rows.schema
    )
    return netted.filter(from_numpy(to_numpy(netted[COUNT]) != 0))
