"""The triangles at each vertex of a wrapped table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from sublin_spark.backends.vertex_triangles import triangle_rows
from sublin_spark.backends.wrapped import buckets
from sublin_spark.backends.wrapped.edge_table import Column, EdgeTable
from sublin_spark.backends.wrapped.subgraph import Subgraph
from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.routing import spread
from sublin_spark.errors import InputError
from sublin_spark.kernels.arrays import Bools, Ints
from sublin_spark.kernels.columns import table_of, to_numpy
from sublin_spark.quantities.held import triangles_held

MOST_ROWS = 500_000_000
"""The driver holds a row for each vertex of a wrapped table."""


def at_every_vertex(edges: EdgeTable) -> pa.Table:
    if edges.rows > MOST_ROWS:
        raise InputError(
            f"The table has {edges.rows:,} rows, and every vertex's triangles can be counted in "
            f"place for up to {MOST_ROWS:,}. Build a store, which has no such limit."
        )
    return _joined(edges, with_triangles(edges, triangle_rows))


def at_vertices(edges: EdgeTable, ids: pa.Array) -> pa.Table:
    """One pass finds the vertices' neighbours, and a second the edges among those."""
    import pyarrow.compute as pc

    def among(column: Column, wanted: pa.Array) -> Bools:
        return to_numpy(pc.is_in(column, wanted))

    def finish(found: Column, degrees: Ints, triangles: Ints) -> pa.Table:
        return triangle_rows(found, degrees, triangles).filter(pc.is_in(found, ids))

    near = edges.select(
        lambda src, dst: among(src, ids) | among(dst, ids), whole=lambda found: among(found, ids)
    ).ids
    # A hub's neighbours may hold much of the graph, so their edges are not brought to the driver.
    parts = with_triangles(edges, finish, lambda src, dst: among(src, near) & among(dst, near))
    rows = _joined(edges, parts)
    rows = rows.take(pc.index_in(ids, rows["id"].combine_chunks()))
    return triangle_rows(ids, *(to_numpy(rows[n].fill_null(0)) for n in ("degree", "triangles")))


def with_triangles(
    edges: EdgeTable, finish: Callable[[Column, Ints, Ints], Any], keep: buckets.Keep | None = None
) -> list[Any]:
    """Applies `finish` to the ids, degrees and triangles of each bucket of vertices."""
    count = buckets.vertex_buckets(edges)

    def work(
        graph: Subgraph, weight: int, is_home: Callable[[Ints, Ints], Bools]
    ) -> Iterator[Message]:
        src, dst = graph.undirected()
        home, size = is_home(src, dst), len(graph.ids)
        shares = table_of(
            id=graph.ids,
            degree=np.bincount(np.r_[src[home], dst[home]], minlength=size),
            triangles=weight * triangles_held(src, dst, size),
        )
        yield spread(shares, buckets.bucket_of(graph.ids, count))

    def add_up(_: int, parts: list[pa.Table]) -> list[Message]:
        shares = pa.concat_tables(parts).group_by("id", use_threads=False)
        sums = shares.aggregate([("degree", "sum"), ("triangles", "sum")])
        degrees, triangles = to_numpy(sums["degree_sum"]), to_numpy(sums["triangles_sum"])
        return [(DRIVER, finish(sums["id"], degrees, triangles))]

    return buckets.by_triple(edges, work, keep, add_up)


def _joined(edges: EdgeTable, parts: list[pa.Table]) -> pa.Table:
    nothing = triangle_rows(pa.nulls(0, edges.rules.id_type), *np.empty((2, 0), np.int64))
    return pa.concat_tables([nothing, *parts])
