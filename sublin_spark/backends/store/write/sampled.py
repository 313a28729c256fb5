"""Writes `sampled`: a random eighth of the edges, by number, with their ends' degrees."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from sublin_spark.backends.store.edge_order import key_order
from sublin_spark.backends.store.layout import cell_of
from sublin_spark.backends.store.manifest import SAMPLED
from sublin_spark.backends.store.write.plan import Plan
from sublin_spark.engines.base import Message
from sublin_spark.kernels.arrays import Hashes, Ints
from sublin_spark.kernels.columns import from_numpy, table_of, to_numpy
from sublin_spark.kernels.hashing import hash_arcs, hash_ids

_ONE_IN = 8
"""A power of two."""


def file_count(plan: Plan) -> int:
    return -(-plan.buckets // _ONE_IN) if plan.is_sampled else 0


def choose(
    plan: Plan, vertices: Mapping[str, Ints], tails: Ints, heads: Ints
) -> tuple[pa.Table, Ints]:
    """The sampled rows, and their files. `tails` and `heads` are places in `vertices`."""
    hashes = hash_ids(vertices["vertex"], plan.settings.seed)
    keys: Hashes = hash_arcs(hashes[tails], hashes[heads])
    chosen = np.flatnonzero(keys & np.uint64(_ONE_IN - 1) == 0)
    ends = {"src": tails[chosen], "dst": heads[chosen]}
    columns = {end: vertices["vertex"][places] for end, places in ends.items()}
    for end, places in ends.items():
        columns |= {f"{end}_{n}": vertices[n][places] for n in plan.settings.sampled_degrees}
    return table_of(**columns, key=keys[chosen]), cell_of(keys[chosen], file_count(plan))


def write_sampled(plan: Plan, file: int, parts: list[pa.Table]) -> Iterator[Message]:
    rows = pa.concat_tables(parts).combine_chunks()
    order, keys, firsts = key_order(rows, to_numpy(rows["key"]))
    files = file_count(plan)
    cells = cell_of(keys[firsts], files * max(plan.shuffled_cells // _ONE_IN // files, 1))
    edges = rows.take(from_numpy(order[firsts]))
    return plan.write(SAMPLED, file, edges, cells, least_rows=plan.group_rows // 2)
