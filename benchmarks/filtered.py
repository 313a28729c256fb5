"""The calibration under the filters, appends and deletions of `hard_cases`, with default options.

A cell is one graph, case and quantity, and its exact runs count as covered. Wrapped tables are
small here, so the sizes of their samples are cut to match: as if they had 64 times the rows.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from unittest import mock

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import stats

import sublin_spark as ss
from benchmarks import hard_cases
from benchmarks.harness import arguments, emptied, generate, in_parallel, public_file, show
from benchmarks.in_memory import in_memory
from benchmarks.truth import Truth
from sublin_spark.backends.wrapped import hubs, unordered
from sublin_spark.estimators.dispatch import Estimator
from sublin_spark.graph.estimating import options_for
from sublin_spark.options import Options
from sublin_spark.quantities import KINDS
from sublin_spark.sources.opening import open_edges
from sublin_spark.sources.scan import limits

SEEDS = range(200)
COUNTS = ("edges", "stars", "triangles", "transitivity")
SHAPES = ("clustering", "squares", "assortativity")
WITH_TRANSITIVITY = ("a range of ids", "one vertex and 5%", "a hub at once", "five rings at once")
"""It is the ratio of two other cells, and takes longer than all three together."""
HARDEST = (
    "no filter", "a range of ids", "a community and 20%", "one vertex and 5%",
    "a week with a burst", "a hub at once", "rings over ten days", "a new community",
    "all hubs but one deleted",
)  # fmt: skip
"""The cases for the quantities that take longest."""
SHRINK = 64
MOST_ROWS_TO_CHANGE = 1_000_000
"""A larger graph gets only the filters, as its histories would take hours."""


@dataclass(frozen=True)
class Subject:
    graph: str
    quantities: tuple[str, ...]
    wrapped: bool = False
    directed: bool = False

    def __str__(self) -> str:
        return self.graph + ", directed" * self.directed + ", wrapped" * self.wrapped

    def asked(self, case: str) -> list[str]:
        if self.quantities != COUNTS:
            return list(self.quantities if case in HARDEST else ())
        return list(() if case == "no filter" else COUNTS[: 3 + (case in WITH_TRANSITIVITY)])


SUBJECTS = (  # The slowest come first, so that the processes end together.
    Subject("email-Enron", COUNTS, wrapped=True),
    Subject("email-Enron", SHAPES[:2], wrapped=True),
    Subject("web-NotreDame", COUNTS),
    Subject("sparse-400000", COUNTS),
    Subject("email-Enron", COUNTS),
    Subject("email-Enron", SHAPES),
    Subject("web-NotreDame", SHAPES),
    Subject("web-NotreDame", ("reciprocity",), directed=True),
    Subject("wiki-Vote", ("paths", "reciprocity"), directed=True),
)


@dataclass(frozen=True)
class Cell:
    graph: str
    case: str
    quantity: str
    covered: int
    exact: int

    @property
    def undercovers(self) -> bool:
        return bool(stats.binom.cdf(self.covered, len(SEEDS), 0.95) < 0.001)


def pairs_of(name: str, public: Path | None) -> np.ndarray | None:
    kind, _, size = name.partition("-")
    if kind == "sparse":
        return hard_cases.sparse_skewed(int(size))
    if size.isdigit():
        batches = generate(name)
    elif file := public_file(public, name):
        batches = open_edges(file).batches()
    else:
        return None
    return np.column_stack(pa.Table.from_batches(batches).columns)


def cases(pairs: np.ndarray, folder: Path, subject: Subject) -> Iterator[tuple[str, Callable]]:
    """Each case, with a function that makes its graph and gives its rows."""
    rows, how = hard_cases.with_columns(pairs), {"directed": subject.directed, "engine": "local"}

    @cache
    def whole() -> ss.Graph:
        if not subject.wrapped:
            return ss.build(rows, folder / "whole", keep=rows.column_names[2:], seed=0, **how)
        folder.mkdir(parents=True)
        pq.write_table(rows, folder / "rows.parquet")
        return ss.wrap(folder, **how)

    def filtered(condition: str) -> tuple[ss.Graph, pa.Table]:
        return whole().where(condition), duckdb.from_arrow(rows).filter(condition).to_arrow_table()

    def appended(case: str, history: list[np.ndarray]) -> tuple[ss.Graph, pa.Table]:
        first, *rest = parts = [pa.table({"src": p[:, 0], "dst": p[:, 1]}) for p in history]
        if subject.wrapped:
            return ss.wrap(pa.concat_tables(parts), **how), pa.concat_tables(parts)
        graph = ss.build(first, folder / case, seed=0, **how)
        for part in rest:
            graph.append(part)
        return graph, pa.concat_tables(parts)

    def refreshed(case: str, lost: np.ndarray) -> tuple[ss.Graph, pa.Table]:
        table, (kept, gone) = folder / case / "table", (rows.filter(m) for m in (~lost, lost))
        table.mkdir(parents=True)
        pq.write_table(kept, table / "kept.parquet")
        pq.write_table(gone, table / "gone.parquet")
        graph = ss.build(table, folder / case / "store", follow=True, seed=0, **how)
        (table / "gone.parquet").unlink()
        return graph.refresh(), kept

    yield "no filter", lambda: (whole(), rows)
    for case, condition in hard_cases.FILTERS.items():
        yield case, partial(filtered, condition)
    if len(pairs) > MOST_ROWS_TO_CHANGE:
        return
    for case, history in hard_cases.appends(pairs):
        # A table has no memory of the order in which its rows came.
        if not (subject.wrapped and history[2:]):
            yield case, partial(appended, case, history)
    for case, lost in () if subject.wrapped else hard_cases.deletions(pairs):
        yield case, partial(refreshed, case, lost)


def judge(subject: Subject, case: str, graph: ss.Graph, rows: pa.Table) -> list[Cell]:
    quantities, truth = subject.asked(case), Truth(rows)
    if subject.wrapped:
        runs = [graph.estimate(quantities, seed=seed) for seed in SEEDS]
    else:
        # One reader for all seeds: its cache, and a count once made, change nothing but the time.
        estimator, kinds = (
            Estimator(reader := graph._backend.reader()),
            [KINDS[q]() for q in quantities],
        )
        with in_memory(reader):
            runs = [
                [estimator.answer(k, options_for(k, Options(s), ())) for k in kinds] for s in SEEDS
            ]
    cells = []
    for quantity, found in zip(quantities, zip(*runs, strict=True), strict=True):
        value = truth[quantity]
        assert all(np.isclose(a.value, value, 1e-9, equal_nan=True) for a in found if a.exact)
        covered = sum(bool(a.exact or a.low <= value <= a.high) for a in found)
        cells.append(Cell(str(subject), case, quantity, covered, sum(a.exact for a in found)))
        print(cells[-1], file=sys.stderr, flush=True)
    return cells


def calibrate(work: Path, public: Path | None, subject: Subject) -> list[Cell]:
    """Each case's cells are saved, so a run that was stopped resumes."""
    if (pairs := pairs_of(subject.graph, public)) is None:
        return []
    name = f"{subject}, {subject.quantities[0]}"
    small = {size: vars(unordered)[size] // SHRINK for size in ("_SAMPLE_ROWS", "_AHEAD_ROWS")}
    cells = []
    with (
        mock.patch.multiple(unordered, **small),
        mock.patch.object(hubs, "_STRATUM_ENTRIES", hubs._STRATUM_ENTRIES // SHRINK),
        mock.patch.object(limits, "SMALL_ROWS", limits.SMALL_ROWS // SHRINK),
    ):
        for case, make in cases(pairs, emptied(work / "filtered" / name), subject):
            if subject.asked(case):
                saved = work / "filtered" / f"{name}, {case}.json"
                if not saved.exists():
                    found = judge(subject, case, *make())
                    saved.parent.mkdir(parents=True, exist_ok=True)
                    saved.write_text(json.dumps([vars(cell) for cell in found]))
                cells += [Cell(**cell) for cell in json.loads(saved.read_text())]
    return cells


def summary(cells: list[Cell]) -> list[str]:
    runs = len(cells) * len(SEEDS)
    exact, covered = (sum(getattr(cell, count) for cell in cells) for count in ("exact", "covered"))
    worst = min(cell.covered for cell in cells) / len(SEEDS)
    among_sampled = (covered - exact) / max(runs - exact, 1)
    shares = (exact / runs, covered / runs, among_sampled, worst)
    return [str(len(cells)), *(f"{share:.1%}" for share in shares)]


def main() -> None:
    options = arguments(__doc__).parse_args()
    by_graph = in_parallel(partial(calibrate, options.work, options.graphs), SUBJECTS)
    cells = [cell for group in by_graph for cell in group]
    show(
        f"Hard filters, appends and deletions: {len(SEEDS)} seeds a cell",
        [
            "Graph",
            "Quantities",
            "Cells",
            "Ended exact",
            "Covered",
            "Of those sampled",
            "Worst cell",
        ],
        [
            *(
                [str(subject), ", ".join(subject.quantities), *summary(group)]
                for subject, group in zip(SUBJECTS, by_graph, strict=True)
                if group
            ),
            ["**All**", "", *summary(cells)],
        ],
    )
    under = [cell for cell in cells if cell.undercovers]
    print(f"\nOf {len(cells)} cells, {len(under)} cover too little.")
    for cell in under:
        print(f"- {cell.graph}, {cell.quantity}, {cell.case}: {cell.covered} of {len(SEEDS)}.")
    for saved in (options.work / "filtered").glob("*.json"):
        saved.rename(saved.with_suffix(".last"))


if __name__ == "__main__":
    main()
