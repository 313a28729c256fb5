"""The calibration of `benchmarks.calibration`, for a wrapped table and for a user's oracle."""

from __future__ import annotations

import operator
from functools import partial
from itertools import groupby
from pathlib import Path

import pyarrow.parquet as pq

import sublin_spark as ss
from benchmarks.calibration import EPSILONS, QUANTITIES, SEEDS, Cell, judge, report
from benchmarks.harness import arguments, edge_table, in_parallel
from benchmarks.truth import Truth
from sublin_spark.backends.oracle import OracleBackend
from sublin_spark.estimators.dispatch import Estimator
from sublin_spark.options import Options
from sublin_spark.oracle import MemoryGraph
from sublin_spark.quantities import KINDS


def wrapped(path: str, epsilon: float) -> list[Cell]:
    graph, truth = ss.wrap(path, engine="local"), Truth(pq.read_table(path))
    runs = [graph.estimate(QUANTITIES, method="blocks", epsilon=epsilon, seed=s) for s in SEEDS]
    return [
        judge(f"{Path(path).name}, wrapped", quantity, epsilon, found, truth[quantity])
        for quantity, found in zip(QUANTITIES, zip(*runs, strict=True), strict=True)
    ]


def as_oracle(path: str, epsilon: float) -> list[Cell]:
    rows = pq.read_table(path)
    provider = MemoryGraph(*(column.to_numpy() for column in rows.columns))
    estimator, truth, cells = Estimator(OracleBackend(provider).reader()), Truth(rows), []
    for quantity in QUANTITIES:
        # This oracle knows its edge count, so `auto` would not sample it.
        method = "oriented" if quantity == "edges" else "auto"
        asked = (Options(seed, epsilon, method=method) for seed in SEEDS)
        found = [estimator.answer(KINDS[quantity](), options) for options in asked]
        name = f"{Path(path).name}, as an oracle"
        cells.append(judge(name, quantity, epsilon, found, truth[quantity]))
    return cells


def main() -> None:
    work = arguments(__doc__).parse_args().work
    ways = {as_oracle: "communities-50000", wrapped: "rmat-13"}
    jobs = [partial(way, edge_table(work, n), eps) for way, n in ways.items() for eps in EPSILONS]
    cells = [cell for found in in_parallel(operator.call, jobs) for cell in found]
    report("Without a store", [list(group) for _, group in groupby(cells, lambda c: c.graph)])


if __name__ == "__main__":
    main()
