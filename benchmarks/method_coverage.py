"""The calibration of the papers' methods, with draws from one store's own order.

python -m benchmarks.method_coverage [--work DIR]

Methods run to the accuracy asked for, even where the library would stop and count.
"""

from __future__ import annotations

from pathlib import Path

import pyarrow as pa

import sublin_spark as ss
from benchmarks.calibration import Cell, judge
from benchmarks.harness import arguments, generate, in_parallel, show, store
from benchmarks.truth import Truth
from sublin_spark.estimators.answer import Answer
from sublin_spark.estimators.papers.catalogue import usable_methods
from sublin_spark.estimators.papers.problem import Problem
from sublin_spark.estimators.papers.stopping import narrowing
from sublin_spark.options import Options, generator
from sublin_spark.oracle import Oracle
from sublin_spark.oracle.numbered import by_number
from sublin_spark.quantities import KINDS, Quantity

GRAPHS = ("rmat-15", "communities-40000")
KINDS_ASKED = ("edges", "stars", "triangles")
SEEDS = range(200)
EPSILON = 0.15


def estimate(stored: Oracle, quantity: Quantity, method: str, seed: int) -> Answer:
    oracle = by_number(stored, "empirical")
    problem = Problem(oracle, quantity, Options(seed, EPSILON), generator(seed, method))
    *_, interval = narrowing(usable_methods(oracle, quantity)[method](problem))
    return Answer(interval.value, interval.low, interval.high, method, converged=True)


def calibrate(name: str, stored: str, kind: str) -> list[Cell]:
    truth = Truth(pa.Table.from_batches(generate(name)))[kind]
    oracle, quantity, cells = ss.load(stored, engine="local").oracle, KINDS[kind](), []
    for method in usable_methods(oracle, quantity):
        answers = [estimate(oracle, quantity, method, seed) for seed in SEEDS]
        cells.append(judge(name, f"{kind.capitalize()} by `{method}`", EPSILON, answers, truth))
    return cells


def run(work: Path) -> None:
    jobs = [(name, store(work, name), kind) for kind in KINDS_ASKED for name in GRAPHS]
    cells = [cell for found in in_parallel(calibrate, *zip(*jobs, strict=True)) for cell in found]
    lines: dict[str, list[str]] = {}
    for cell in cells:
        line = lines.setdefault(cell.quantity, [cell.quantity])
        line += [f"{cell.covered / cell.sampled:.1%}", f"{cell.width:.2f}"]
    header = [text for name in GRAPHS for text in (f"{name}: covered", "Half-width over error")]
    title = f"Coverage of 95% intervals to ±{EPSILON:.0%}: {len(SEEDS)} seeds on one store"
    show(title, ["", *header], list(lines.values()))
    under, wide = (sum(getattr(c, fault) for c in cells) for fault in ("undercovers", "too_wide"))
    print(f"\nOf {len(cells)} cells, {under} cover too little and {wide} are too wide.")


if __name__ == "__main__":
    run(arguments(__doc__).parse_args().work)
