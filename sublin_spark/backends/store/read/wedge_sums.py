"""Sums over pairs of vertices that share neighbours, from a store's whole lists."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations
from typing import TypeVar

import numpy as np

from sublin_spark.backends.store.read.block_groups import (
    WHOLE,
    GroupRows,
    groups_of,
    pairs_of,
    task_on,
)
from sublin_spark.backends.store.read.snapshot import Snapshot
from sublin_spark.estimators.blocks import Draw, Population, Terms
from sublin_spark.estimators.blocks.pairs import Drawn, wedge_room, wedge_terms
from sublin_spark.kernels.arrays import Ints
from sublin_spark.kernels.wedges import Heights
from sublin_spark.quantities import WedgeSum

Result = TypeVar("Result")

_NUMBER_BITS = 56
_SCATTER = 0x9E3779B97F4A7D
"""Odd, so that multiplying by it shuffles the numbers of that many bits."""


@dataclass(frozen=True)
class StoredWedgeSum:
    snapshot: Snapshot
    quantity: WedgeSum

    def population(self) -> Population:
        tables, columns = self.snapshot.tables, self.snapshot.view.columns()
        growth = tables.growth
        return Population(
            strata=growth.strata,
            costs=np.sum([tables.block_bytes(table, columns) for table in WHOLE], axis=0),
            importance=2.0 ** (self.quantity.growth * growth.classes),
            ceiling=self.quantity.bound(self.snapshot.size),
            measure=self._measure,
            pairwise=True,
            clusters=self.snapshot.clusters,
            uneven=not self.snapshot.has_every_row,
            irregular=tables.layout.appended | (growth.bursts > 0),
            room=None if self.snapshot.summary else partial(wedge_room, self.quantity, growth.tops),
        )

    def count(self) -> float:
        blocks = np.arange(self.snapshot.tables.layout.block_count)
        return math.fsum(self._run(partial(_count, self.quantity), blocks, whole=True))

    def _measure(self, draw: Draw) -> Terms:
        terms = Terms.join(self._run(partial(wedge_terms, self.quantity), draw.blocks, whole=False))
        if self.snapshot.summary:
            return terms
        # Terms grow as the square of a group's drawn members, so what is missed adds to the noise.
        tops = self.snapshot.tables.growth.tops[draw.blocks]
        return replace(terms, unseen=float(wedge_room(self.quantity, tops, draw.chances).max()))

    def _run(
        self, function: Callable[[Drawn, Drawn, Heights], Result], blocks: Ints, *, whole: bool
    ) -> list[Result]:
        snapshot, layout = self.snapshot, self.snapshot.tables.layout
        runs = layout.run_starts[:-1]
        heights = partial(_heights, runs, layout.classes[layout.block_of(runs)])
        work = partial(_both_ways, function, heights)
        tasks = [task_on(work, *pair) for pair in pairs_of(groups_of(snapshot, WHOLE, blocks))]
        snapshot.count_round(blocks)
        return [each for found in snapshot.scheduler.run(tasks, whole=whole) for each in found]


def _heights(runs: Ints, classes: Ints, vertices: Ints) -> Ints:
    """By class, and then shuffled: by number, a class's last blocks would own most of its terms."""
    shuffled = (vertices * _SCATTER) & ((1 << _NUMBER_BITS) - 1)
    return classes[np.searchsorted(runs, vertices, "right") - 1] << _NUMBER_BITS | shuffled


def _both_ways(
    function: Callable[[Drawn, Drawn, Heights], Result], heights: Heights, *groups: GroupRows
) -> list[Result]:
    lists = [group.lists(WHOLE) for group in groups]
    pairs = permutations(lists) if lists[1:] else [(lists[0], lists[0])]
    return [function(tops, others, heights) for tops, others in pairs]


def _count(quantity: WedgeSum, tops: Drawn, others: Drawn, heights: Heights) -> float:
    return quantity.count(tops.lists, others.lists, heights)
