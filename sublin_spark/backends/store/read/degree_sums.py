"""Sums over vertices in a store: from the manifest, the `degrees` table, or the lists."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
import pyarrow as pa

from sublin_spark.backends.store.read.scheduler import Task
from sublin_spark.backends.store.read.snapshot import Snapshot
from sublin_spark.backends.store.read.view import View
from sublin_spark.estimators.blocks import Draw, Population, Terms
from sublin_spark.kernels.adjacency import Adjacency
from sublin_spark.kernels.arrays import Floats, Ints, ranges
from sublin_spark.kernels.columns import to_numpy
from sublin_spark.options import Side
from sublin_spark.quantities import DegreeSum, EdgeCount, Quantity, StarSum

Result = TypeVar("Result")

_STEEPEST_RATE = 4


def degree_column(side: Side) -> str:
    return f"{side}_degree" if side else "degree"


def from_summary(snapshot: Snapshot, quantity: Quantity) -> float | None:
    """The exact value, if the manifest has what it takes."""
    summary, directed = snapshot.summary, snapshot.tables.settings.directed
    if isinstance(quantity, EdgeCount) and (summary or snapshot.is_numbered):
        return snapshot.edge_bound
    if not (summary and isinstance(quantity, DegreeSum)):
        return None
    if isinstance(quantity, StarSum) and quantity.picks == {"in": 1, "out": 1}:
        return summary.paths
    sides = quantity.sides(directed)
    histograms = [np.array(summary.histograms[degree_column(side)], np.int64) for side in sides]
    if quantity.is_linear:
        sums = np.array([[degrees @ counts] for degrees, counts in histograms], np.float64)
        return float(quantity.worth(sums)[0])
    return None if sides[1:] else quantity.total(*histograms[0], directed=directed)


class StoredDegreeSum:
    """Takes degrees from the `degrees` table while that holds, and otherwise from the lists."""

    def __init__(self, snapshot: Snapshot, quantity: DegreeSum) -> None:
        self._snapshot, self._quantity = snapshot, quantity
        self._starts = snapshot.tables.layout.starts
        self._directed = snapshot.tables.settings.directed
        sides = quantity.sides(self._directed)
        if snapshot.summary:
            self._tables = ["degrees"]
            self._columns = ["vertex", *map(degree_column, sides)]
        else:
            # Every edge is in `up` once, so a count of edges needs no more.
            self._tables = ["up"] if isinstance(quantity, EdgeCount) else ["up", "down"]
            self._columns = snapshot.view.columns(directed=any(sides))
        view = None if snapshot.summary else snapshot.view
        self._kernel = Kernel(quantity, self._directed, view)

    def count(self) -> float:
        everything = np.arange(self._snapshot.tables.layout.block_count)
        # An edge adds a half at each end, and `up` has one of them.
        return math.fsum(self._totals(everything, whole=True)) * (1 + (self._tables == ["up"]))

    def population(self) -> Population:
        tables, quantity = self._snapshot.tables, self._quantity
        # Blocks have equal rows, so one of degree d has 1/d as many vertices, each worth d**growth.
        # Neyman's rate is their spread over the root of their cost.
        exponent = min(quantity.growth - (0 if self._snapshot.summary else 0.5), _STEEPEST_RATE)
        return Population(
            strata=tables.growth.strata,
            costs=np.sum([tables.block_bytes(t, self._columns) for t in self._tables], axis=0),
            importance=np.exp2(exponent * tables.growth.classes, dtype=float),
            ceiling=quantity.bound(self._snapshot.size),
            signed=quantity.signed,
            measure=self._measure,
            clusters=self._snapshot.clusters if "up" in self._tables else None,
        )

    def _measure(self, draw: Draw) -> Terms:
        return Terms.of_blocks(self._totals(draw.blocks))

    def _totals(self, blocks: Ints, *, whole: bool = False) -> Floats:
        starts, stops = self._starts[blocks], self._starts[blocks + 1]
        totals = self._run(
            blocks, lambda at: partial(self._kernel.totals, starts[at], stops[at]), whole
        )
        return np.concatenate([np.empty(0), *totals])

    def _run(
        self, blocks: Ints, function_of: Callable[[slice], Callable[[Degrees], Result]], whole: bool
    ) -> list[Result]:
        """One round, in which each slice of `blocks` has its function applied to its degrees."""
        snapshot, scan = self._snapshot, self._snapshot.tables.scan_blocks
        tasks = [
            Task(
                partial(self._kernel.apply, function_of(part)),
                [scan(t, blocks[part], self._columns) for t in self._tables],
            )
            for part in snapshot.split(blocks, self._tables)
        ]
        snapshot.count_round(np.unique(blocks))
        return snapshot.scheduler.run(tasks, whole=whole)

    def _most_worth(self, degrees: Floats) -> Floats:
        """The term of a vertex with that degree on every side."""
        whole = np.ceil(degrees).astype(np.int64)
        return np.abs(self._quantity.terms(lambda _: whole, directed=self._directed))

    def _room_for_bursts(self, rates: Floats) -> Floats:
        growth = self._snapshot.tables.growth
        gains = self._most_worth(growth.tops) - self._most_worth(growth.tops - growth.bursts)
        return growth.missable(np.abs(gains), np.abs(gains) * (1 / rates - 1), rates)


class Degrees:
    """Degrees from rows of the lists as `view` sees them; with no view, from rows of `degrees`."""

    def __init__(self, view: View | None, *tables: pa.Table) -> None:
        self._view, self._tables = view, tables
        self._lists: dict[Side, Adjacency] = {}

    def lists(self, side: Side = None) -> Adjacency:
        if self._view and side not in self._lists:
            self._lists[side] = self._view.adjacency(*self._tables, direction=side)
        return self._lists[side]

    def of(self, vertices: Ints, side: Side = None) -> Ints:
        if self._view:
            return self.lists(side).degrees(vertices)
        rows = np.searchsorted(to_numpy(self._tables[0]["vertex"]), vertices)
        return np.asarray(to_numpy(self._tables[0][degree_column(side)])[rows])


@dataclass(frozen=True)
class Kernel:
    """What a task needs to turn rows into terms."""

    quantity: DegreeSum
    directed: bool
    view: View | None

    def terms(self, vertices: Ints, degrees: Degrees) -> Floats:
        return self.quantity.terms(partial(degrees.of, vertices), directed=self.directed)

    def totals(self, starts: Ints, stops: Ints, degrees: Degrees) -> Floats:
        """The sum of the terms in each range of vertices."""
        vertices = ranges(starts, stops - starts)
        return np.add.reduceat(self.terms(vertices, degrees), np.searchsorted(vertices, starts))

    def apply(self, function: Callable[[Degrees], Result], *tables: pa.Table) -> Result:
        return function(Degrees(self.view, *tables))
