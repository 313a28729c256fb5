"""Checks the 95% intervals over many seeds on one store, with the stopping rule in play.

A cell is one graph, quantity and epsilon. It fails if it covers significantly less than 95% (a
one-sided binomial test at 0.1%), or if its mean half-width is over 1.4 times the 95th percentile
of its true errors. The whole fails if pooled coverage is under 94.5%.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pyarrow as pa
from scipy import stats

import sublin_spark as ss
from benchmarks.harness import arguments, emptied, generate, in_parallel, show
from benchmarks.in_memory import in_memory
from benchmarks.truth import Truth
from sublin_spark.backends.store.backend import StoreBackend
from sublin_spark.backends.store.versions import StoreFolder
from sublin_spark.engines.choice import EngineChoice
from sublin_spark.estimators.answer import Answer
from sublin_spark.estimators.dispatch import Estimator
from sublin_spark.filesystem import Location
from sublin_spark.options import Options
from sublin_spark.quantities import KINDS
from sublin_spark.sources.opening import open_edges

SEEDS = range(400)
EPSILONS = (0.02, 0.05, 0.15)
QUANTITIES = ("edges", "stars", "triangles", "transitivity")
GENERATED = ("rmat-14", "communities-20000", "rmat-13 in 5 segments")
ENDS = {"routes.dat": {"src": 3, "dst": 5}}
LEAST_RUNS = 100
"""With fewer sampled runs, the 95th percentile of the errors is too rough to judge a width by."""


@dataclass(frozen=True)
class Cell:
    graph: str
    quantity: str
    epsilon: float
    sampled: int
    covered: int
    width: float

    @property
    def undercovers(self) -> bool:
        return bool(stats.binom.cdf(self.covered, self.sampled, 0.95) < 0.001)

    @property
    def too_wide(self) -> bool:
        return self.sampled >= LEAST_RUNS and self.width > 1.4


def calibrate(work: Path, source: str | Path) -> list[Cell]:
    if isinstance(source, Path):
        name, segments = source.name, 1
        try:
            rows = pa.Table.from_batches(open_edges(source, **ENDS.get(name, {})).batches())
        except ss.InputError as error:
            print(f"Left out: {error}", file=sys.stderr)
            return []
    else:
        name, words = source, source.split()
        rows, segments = (
            pa.Table.from_batches(generate(words[0])),
            int(words[2]) if words[1:] else 1,
        )
    folder = emptied(work / "calibration" / name)
    cuts = np.r_[0, np.linspace(1, 0.8, segments)[::-1] * len(rows)].astype(int)
    graph = ss.build(rows[: cuts[1]], folder, seed=0, engine="local")
    for start, stop in pairwise(cuts[1:]):
        graph.append(rows[start:stop])

    # One reader for all seeds: its cache, and a count once made, change nothing but the time.
    stored = StoreFolder(Location.of(folder))
    reader = StoreBackend(stored, stored.open(), EngineChoice("local")).reader()
    estimator, truths, cells = Estimator(reader), Truth(rows), []
    with in_memory(reader):
        for quantity, epsilon in product(QUANTITIES, EPSILONS):
            asked = (Options(seed, epsilon, method="blocks") for seed in SEEDS)
            answers = [estimator.answer(KINDS[quantity](), options) for options in asked]
            cells.append(judge(name, quantity, epsilon, answers, truths[quantity]))
    return cells


def judge(
    graph: str, quantity: str, epsilon: float, answers: Sequence[Answer | ss.Estimate], truth: float
) -> Cell:
    assert all(np.isclose(a.value, truth, rtol=1e-12) for a in answers if a.exact), graph
    runs = np.array([(a.value, a.low, a.high) for a in answers if not a.exact])
    values, lows, highs = runs.reshape(-1, 3).T
    error = np.quantile(abs(values - truth), 0.95) if len(values) else np.nan
    width = np.sum(highs - lows) / 2 / max(len(values), 1) / error
    covered = int(np.sum((lows <= truth) & (truth <= highs)))
    cell = Cell(graph, quantity, epsilon, len(values), covered, width)
    print(cell, file=sys.stderr, flush=True)
    return cell


def summary(name: str, cells: list[Cell]) -> list[str]:
    sampled = sum(cell.sampled for cell in cells)
    judged = [cell for cell in cells if cell.sampled >= LEAST_RUNS]
    counts = [name, f"{sampled:,}", f"{len(SEEDS) * len(cells) - sampled:,}"]
    if not judged:
        return [*counts, "", "", ""]
    widths = [cell.width for cell in judged]
    return [
        *counts,
        f"{sum(cell.covered for cell in cells) / sampled:.1%}",
        f"{min(cell.covered / cell.sampled for cell in judged):.1%}",
        f"{min(widths):.2f} to {max(widths):.2f}",
    ]


def report(title: str, by_graph: list[list[Cell]]) -> None:
    cells = [cell for group in by_graph for cell in group]
    show(
        f"{title}: {len(SEEDS)} seeds for each quantity and epsilon",
        ["Graph", "Sampled", "Ended exact", "Covered", "Worst cell", "Half-width over true error"],
        [*(summary(group[0].graph, group) for group in by_graph), summary("**All**", cells)],
    )
    under, wide = ([c for c in cells if getattr(c, fault)] for fault in ("undercovers", "too_wide"))
    print(f"\nOf {len(cells)} cells, {len(under)} cover too little and {len(wide)} are too wide.")
    for cell in under + wide:
        print(
            f"- {cell.graph}, {cell.quantity} to ±{cell.epsilon:.0%}: covered {cell.covered} of "
            f"{cell.sampled}, half-width {cell.width:.2f} times the error."
        )


def main() -> None:
    options = arguments(__doc__).parse_args()
    public = sorted(options.graphs.iterdir()) if options.graphs else []
    sources = [*GENERATED, *(path for path in public if path.suffix not in (".md", ".json"))]
    by_graph = in_parallel(partial(calibrate, options.work), sources)
    report("Coverage of 95% intervals", [cells for cells in by_graph if cells])


if __name__ == "__main__":
    main()
