"""The other ways to get the same answers. Each takes raw rows, so each must clean them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow.parquet as pq

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def simple_edges(rows: DataFrame) -> DataFrame:
    distinct_ends = rows.where("src <> dst")
    return distinct_ends.selectExpr("least(src, dst) src", "greatest(src, dst) dst").distinct()


def exact_spark_triangles(rows: DataFrame) -> int:
    """Cleans, orients by degree and intersects neighbour arrays.

    The degrees and the arrays are broadcast, which spares a shuffle of an array for every edge.
    """
    from pyspark.sql import functions as sql

    edges = simple_edges(rows).persist()
    degrees = sql.broadcast(_degrees(edges))
    climbs = "(a.degree, src) < (b.degree, dst)"
    lists = (
        edges.join(degrees.alias("a"), sql.expr("a.id = src"))
        .join(degrees.alias("b"), sql.expr("b.id = dst"))
        .selectExpr(f"if({climbs}, src, dst) u", f"if({climbs}, dst, src) v")
        .groupBy("u")
        .agg(sql.collect_list("v").alias("up"))
        .persist()
    )
    try:
        pairs = lists.selectExpr("up AS mine", "explode(up) AS u").join(sql.broadcast(lists), "u")
        return pairs.selectExpr("sum(size(array_intersect(mine, up)))").collect()[0][0] or 0
    finally:
        edges.unpersist()
        lists.unpersist()


def sampled_spark_triangles(rows: DataFrame, fraction: float, seed: int) -> float:
    """`df.sample`, then the exact job. It cleans first, or repeated edges would be favoured."""
    return exact_spark_triangles(simple_edges(rows).sample(fraction, seed)) / fraction**3


def spark_stars(rows: DataFrame) -> int:
    return _degrees(simple_edges(rows)).selectExpr("sum(degree * (degree - 1) div 2)").first()[0]


def _degrees(edges: DataFrame) -> DataFrame:
    ends = edges.selectExpr("explode(array(src, dst)) id")
    return ends.groupBy("id").count().withColumnRenamed("count", "degree")


def duckdb_triangles(folder: str) -> int:
    import duckdb

    query = """
        WITH edges AS MATERIALIZED (
            SELECT DISTINCT least(src, dst) src, greatest(src, dst) dst
            FROM read_parquet($files) WHERE src <> dst
        ), ranks AS MATERIALIZED (
            SELECT id, row_number() OVER (ORDER BY count(*), id)::INTEGER AS rank
            FROM (SELECT src id FROM edges UNION ALL SELECT dst FROM edges) GROUP BY id
        ), up AS MATERIALIZED (
            SELECT least(a.rank, b.rank) u, greatest(a.rank, b.rank) v
            FROM edges JOIN ranks a ON a.id = src JOIN ranks b ON b.id = dst
        )
        SELECT count(*) FROM up x JOIN up y ON x.u = y.u AND x.v < y.v
        JOIN up z ON z.u = x.v AND z.v = y.v
    """
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false; SET memory_limit = '4GB'")
        # Left to itself, the planner builds a hash table of the wedges, and runs out of memory.
        connection.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
        return connection.execute(query, {"files": f"{folder}/*.parquet"}).fetchone()[0]


def networkit_load(folder: str) -> Any:
    """Cleans in numpy, which is faster than NetworKit's own removal of repeats. Ids are small."""
    import networkit

    src, dst = (column.to_numpy() for column in pq.read_table(folder).columns)
    keys = (np.minimum(src, dst) << 32 | np.maximum(src, dst))[src != dst]
    keys.sort()
    keys = keys[np.r_[True, keys[1:] != keys[:-1]]].view(np.uint64)
    low, high = keys >> np.uint64(32), keys & np.uint64(2**32 - 1)
    graph = networkit.Graph(int(high.max()) + 1)
    graph.addEdges((low, high))
    return graph


def networkit_exact(graph: Any) -> float:
    import networkit

    return networkit.globals.ClusteringCoefficient.exactGlobal(graph) * _two_stars(graph) / 3


def networkit_estimate(graph: Any, epsilon: float = 0.05) -> float:
    """`approxGlobal`, with a pilot to find how many wedges ±`epsilon` at 95% takes."""
    import networkit

    sample = networkit.globals.ClusteringCoefficient.approxGlobal
    closed = sample(graph, 10_000)
    wedges = int((1.96 / epsilon) ** 2 * (1 - closed) / closed)
    return sample(graph, wedges) * _two_stars(graph) / 3


def _two_stars(graph: Any) -> float:
    import networkit

    degrees = np.array(networkit.centrality.DegreeCentrality(graph).run().scores())
    return float(np.sum(degrees * (degrees - 1) / 2))
