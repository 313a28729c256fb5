"""A store that follows a Delta table of 120 days, which each night gains a day and loses one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import deltalake
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import sublin_spark as ss
from benchmarks.harness import arguments, emptied, generate, show, timed
from sublin_spark.engines.session import start_session

GRAPH = "communities-1600000"
DAYS, NIGHTS, GROUPS = 120, 60, 20
FIRST = date(2025, 1, 1)
OPTIONS = {"keep": ["day", "channel"], "seed": 0}
REBUILDS = (1, 30, 60)
WINDOWS = {"The last day": 1, "The last week": 7}


class Cost(NamedTuple):
    megabytes: float
    seconds: float
    first: ss.Estimate


def day(number: int) -> date:
    return FIRST + timedelta(number)


def dated_rows(name: str) -> pa.Table:
    rows, rng = pa.Table.from_batches(generate(name)), np.random.default_rng(0)
    days = np.datetime64(FIRST) + rng.integers(DAYS + NIGHTS, size=len(rows))
    channels = rng.integers(GROUPS, size=len(rows))
    return rows.append_column("day", [days]).append_column("channel", [channels]).sort_by("day")


def nights(rows: pa.Table, folder: Path, engine: str) -> Iterator[float]:
    """The seconds of each night's refresh. The table and its store are in `folder`."""
    table = emptied(folder) / "table"
    deltalake.write_deltalake(table, rows.filter(pc.field("day") < day(DAYS)), partition_by="day")
    ss.build(table, folder / "store", follow=True, partition_by="day", engine="local", **OPTIONS)
    for night in range(NIGHTS):
        added = rows.filter(pc.field("day") == day(DAYS + night))
        deltalake.write_deltalake(table, added, mode="append")
        deltalake.DeltaTable(table).delete(f"day = '{day(night)}'")
        yield timed(lambda: ss.load(folder / "store", engine=engine).refresh())[1]


def play(rows: pa.Table, folder: Path, engine: str, each_night: Callable[[int], None]) -> list[str]:
    """Rebuilds are timed along the way, since the machine's speed drifts."""
    refreshes, rebuilds = [], []
    for night, seconds in enumerate(nights(rows, folder, engine), 1):
        refreshes.append(seconds)
        if night in REBUILDS:
            places = folder / "table", emptied(folder / "fresh")
            rebuilds.append(timed(partial(ss.build, *places, engine=engine, **OPTIONS))[1])
        each_night(night)
    rebuild, usual = mean(rebuilds), mean(refreshes)
    found = (rebuild, median(refreshes), max(refreshes), usual)
    return [engine, *(f"{value:.3g}" for value in found), f"{usual / rebuild:.1%}"]


def triangles(store: Path, seed: int, *filters: str, by: str | None = None) -> Cost:
    def ask() -> list[ss.Estimate]:
        graph = ss.load(store, engine="local")
        parts = map(graph.where, filters) if filters else [graph]
        return [e for part in parts for e in part.estimate("triangles", by=by, seed=seed)]

    found, seconds = timed(ask)
    return Cost(sum(estimate.bytes_read for estimate in found) / 1e6, seconds, found[0])


class Questions:
    """Asks each night, since a window's cost depends on how long ago the last merge was."""

    def __init__(self, rows: pa.Table, folder: Path) -> None:
        self.rows, self.folder = rows, folder
        self.costs: dict[str, list[tuple[Cost, Cost]]] = defaultdict(list)
        self.covered: list[bool] = []

    def ask(self, night: int) -> None:
        store, alone, end = self.folder / "store", self.folder / "alone", DAYS + night
        # The newest fresh store stands in for tonight's, whose rows are of the same kind.
        self.costs["All days"].append(
            (triangles(store, night), triangles(self.folder / "fresh", night))
        )
        for name, days in WINDOWS.items():
            within = (pc.field("day") >= day(end - days)) & (pc.field("day") < day(end))
            graph = ss.build(self.rows.filter(within), emptied(alone), seed=0, engine="local")
            ours = triangles(store, night, f"day >= '{day(end - days)}'")
            self.costs[name].append((ours, triangles(alone, night)))
            if not ours.first.exact:
                truth = graph.triangles(method="exact").value
                self.covered.append(ours.first.low <= truth <= ours.first.high)

    def report(self) -> None:
        filters = (f"channel = {value}" for value in range(GROUPS))
        by = triangles(self.folder / "store", 0, by="channel")
        self.costs[f"By {GROUPS} channels"] = [(by, triangles(self.folder / "fresh", 0, *filters))]
        lines = []
        for name, pairs in self.costs.items():
            megabytes, seconds = np.array([[cost[:2] for cost in pair] for pair in pairs]).T
            worst, last = max(megabytes[0]) / mean(megabytes[1]), np.divide(*megabytes[:, -1])
            lines.append([name, ratio(*megabytes), f"{worst:.2f}", f"{last:.2f}", ratio(*seconds)])
        header = ["Of", "MB read", "Worst night", "Last night", "Seconds"]
        show(
            f"Triangles, beside a store without partitions: means of {NIGHTS} nights", header, lines
        )
        print(f"\nOf {len(self.covered)} sampled windows, {sum(self.covered)} covered the count.")


def ratio(ours: np.ndarray, theirs: np.ndarray) -> str:
    return f"{mean(ours):.3g} / {mean(theirs):.3g} = {mean(ours) / mean(theirs):.2f}"


def main() -> None:
    folder, rows = arguments(__doc__).parse_args().work / "nightly", dated_rows(GRAPH)
    questions = Questions(rows, folder)
    lines = [play(rows, folder, "local", questions.ask)]
    questions.report()
    spark = start_session()
    try:
        lines.append(play(rows, folder, "spark", lambda _: None))
    finally:
        spark.stop()
    show(
        f"{NIGHTS} refreshes of {len(rows) * DAYS / (DAYS + NIGHTS) / 1e6:.0f}M rows, in seconds",
        ["Engine", "Rebuild", "Median night", "Worst night", "Mean night", "Mean over rebuild"],
        lines,
    )


if __name__ == "__main__":
    main()
