"""Builds a graph of over a billion edges on Spark, with a heap far smaller than its edge list.

The graph is the Kronecker product of two small ones, so it has 6·T(A)·T(B) triangles. The build
needs some 50 GB of disk.
"""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from statistics import median

import networkx as nx
import pyarrow as pa

import sublin_spark as ss
from benchmarks.harness import arguments, made, show, shown, size_of, timed, workers_peak
from sublin_spark import generators
from sublin_spark.engines.session import start_session

HEAP_GB = 1
SCALE = 11
SETTINGS = {
    "spark.driver.maxResultSize": "128m",
    # The first job's shuffles are then deleted before the second needs their room.
    "spark.sql.classic.shuffleDependency.fileCleanup.enabled": "true",
    "spark.cleaner.periodicGC.interval": "2min",
}


def factor(edge_factor: int) -> nx.Graph:
    rows = pa.Table.from_batches(generators.rmat(SCALE, edge_factor, seed=edge_factor))
    return nx.Graph((u, v) for u, v in zip(*rows.to_pydict().values(), strict=True) if u != v)


def build(a: nx.Graph, b: nx.Graph, folder: Path) -> None:
    """Leaves what the build cost in a file beside the store."""
    os.environ["SPARK_DRIVER_MEMORY"] = f"{HEAP_GB}g"
    spark = start_session(SETTINGS)
    try:
        left = spark.createDataFrame(list(a.to_directed().edges), "a long, b long").repartition(64)
        right = spark.createDataFrame(list(b.edges), "c long, d long").hint("broadcast")
        rows = left.crossJoin(right).selectExpr(
            f"shiftleft(a, {SCALE}) + c src", f"shiftleft(b, {SCALE}) + d dst"
        )
        _, seconds = timed(lambda: ss.build(rows, folder, seed=0, engine="spark", spark=spark))
        cost = f"{seconds / 60:.1f} minutes and {workers_peak():.0f} MB"
        folder.with_name("kronecker.txt").write_text(cost)
    finally:
        spark.stop()


def main() -> None:
    work = arguments(__doc__).parse_args().work
    a, b = factor(14), factor(18)
    edges = 2 * a.number_of_edges() * b.number_of_edges()
    triangles = 6 * (sum(nx.triangles(a).values()) // 3) * (sum(nx.triangles(b).values()) // 3)
    folder = made(work / "kronecker.store", partial(build, a, b))
    graph = ss.load(folder)
    stored = graph.edges().value
    found = [graph.triangles(seed=seed) for seed in range(10)]
    shares = [e.bytes_read / e.bytes_total for e in found]
    show(
        f"A Kronecker product, built on Spark with a heap of {HEAP_GB} GB",
        ["", ""],
        [
            ["Edges: true, and in the store", f"{edges:,} and {stored:,.0f}"],
            [
                "Edge list as int64, and the store",
                f"{16 * edges / 1e9:.1f} and {size_of(folder) / 1e9:.1f} GB",
            ],
            ["The build, and its largest Python worker", (work / "kronecker.txt").read_text()],
            ["Triangles: true, and seed 0's estimate", f"{triangles:.4g} and {shown(found[0])}"],
            [
                "Intervals that hold the truth",
                f"{sum(e.low <= triangles <= e.high for e in found)} of 10",
            ],
            [
                "Share read: the median and the largest",
                f"{median(shares):.2%} and {max(shares):.2%}",
            ],
            ["Bytes read: the median", f"{median(e.bytes_read for e in found) / 1e6:.0f} MB"],
        ],
    )


if __name__ == "__main__":
    main()
