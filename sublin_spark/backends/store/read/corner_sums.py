"""Sums over triangles' corners in a store.

A corner needs its own whole list, for its degree, and the `up` list of the lower of the other two
vertices. Hubs matter little as corners and much as neighbours, and their `up` lists are short. So
each block is in the population twice, and its two parts are drawn apart, at rates of their own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from sublin_spark.backends.store.read.block_groups import (
    UPWARD,
    WHOLE,
    GroupRows,
    groups_of,
    task_on,
)
from sublin_spark.backends.store.read.snapshot import Snapshot
from sublin_spark.estimators.blocks import Draw, Population, Terms
from sublin_spark.estimators.blocks.pairs import corner_importance, corner_terms
from sublin_spark.kernels.arrays import CLASSES, Floats
from sublin_spark.quantities import CornerSum


@dataclass(frozen=True)
class StoredCornerSum:
    snapshot: Snapshot
    quantity: CornerSum

    def population(self) -> Population:
        tables, columns = self.snapshot.tables, self.snapshot.view.columns()
        growth, (up, down) = tables.growth, (tables.block_bytes(t, columns) for t in WHOLE)
        costs, clusters = np.stack([up, up + down]), self.snapshot.clusters
        return Population(
            strata=np.r_[2 * growth.strata, 2 * growth.strata + 1],
            costs=costs.ravel(),
            importance=corner_importance(growth.classes, costs).ravel(),
            ceiling=self.quantity.bound(self.snapshot.size),
            measure=self._measure,
            pairwise=True,
            clusters=None if clusters is None else np.r_[clusters, len(clusters) + clusters],
            uneven=not self.snapshot.has_every_row,
            count_cost=float(costs[1].sum()),
        )

    def count(self) -> Floats:
        snapshot, count = self.snapshot, partial(_count, self.quantity)
        pairs = product(groups_of(snapshot, WHOLE), groups_of(snapshot, UPWARD))
        snapshot.count_round(np.arange(snapshot.tables.layout.block_count))
        tasks = [task_on(count, *pair) for pair in pairs]
        return sum(snapshot.scheduler.run(tasks, whole=True), np.zeros(CLASSES))

    def _measure(self, draw: Draw) -> Terms:
        snapshot, count = self.snapshot, self.snapshot.tables.layout.block_count
        upward, corners = (
            draw.blocks[draw.blocks < count],
            draw.blocks[draw.blocks >= count] - count,
        )
        pairs = list(
            product(
                groups_of(snapshot, WHOLE, corners, len(upward)),
                groups_of(snapshot, UPWARD, upward),
            )
        )
        share = replace(draw, term_budget=max(draw.term_budget // len(pairs), 1))
        tasks = [
            task_on(partial(_terms, self.quantity, replace(share, seed=draw.seed + number)), *pair)
            for number, pair in enumerate(pairs)
        ]
        snapshot.count_round(np.union1d(upward, corners))
        return Terms.join(snapshot.scheduler.run(tasks))


def _terms(quantity: CornerSum, draw: Draw, corners: GroupRows, upward: GroupRows) -> Terms:
    return corner_terms(quantity, corners.lists(WHOLE), upward.lists(UPWARD), draw)


def _count(quantity: CornerSum, corners: GroupRows, upward: GroupRows) -> Floats:
    return quantity.count(corners.lists(WHOLE).lists, upward.lists(UPWARD).lists)
