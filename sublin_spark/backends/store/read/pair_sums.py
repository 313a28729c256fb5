"""Sums over pairs in a store, from the `up` lists of drawn blocks or of all of them.

A term needs the lists of two vertices in one place. Blocks too many for one task are therefore
dealt into groups, and each pair of groups is a task.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from sublin_spark.backends.store.read import block_groups
from sublin_spark.backends.store.read.block_groups import (
    UPWARD,
    GroupRows,
    group_of,
    groups_of,
    pairs_of,
    task_on,
)
from sublin_spark.backends.store.read.colour_grid import count_in_cells
from sublin_spark.backends.store.read.snapshot import Snapshot
from sublin_spark.estimators.blocks import Draw, Population, Terms
from sublin_spark.estimators.blocks.pairs import pair_terms
from sublin_spark.estimators.blocks.sightings import Sightings, unread_terms
from sublin_spark.kernels.arrays import Floats
from sublin_spark.quantities import PairSum

MOST_PAIRED_GROUPS = 32
"""Up to here, reading every group for every other costs less than a shuffle."""
_MISS = 0.05
"""An interval has room for a busy vertex that is missed more often than this."""


class StoredPairSum:
    def __init__(self, snapshot: Snapshot, quantity: PairSum) -> None:
        self._snapshot, self._quantity = snapshot, quantity
        self._unread: Floats | float = 0.0

    def population(self) -> Population:
        snapshot, tables = self._snapshot, self._snapshot.tables
        return Population(
            strata=tables.growth.strata,
            costs=tables.block_bytes("up", snapshot.view.columns()),
            importance=2.0 ** (self._quantity.growth * tables.growth.classes),
            ceiling=self._quantity.bound(snapshot.size),
            measure=self._measure,
            pairwise=True,
            irregular=tables.layout.appended | (tables.growth.bursts > 0),
            room=None if snapshot.summary else self._room,
            uneven=not snapshot.has_every_row,
            signed=self._quantity.signed,
            clusters=snapshot.clusters,
            # A partitioned store's blocks are larger, so fewer make a first sample.
            pilot=Population.pilot // (2 if tables.settings.partition_by else 1),
        )

    def count(self) -> float:
        snapshot, groups = self._snapshot, groups_of(self._snapshot, UPWARD)
        snapshot.count_round(np.arange(snapshot.tables.layout.block_count))
        if len(groups) > MOST_PAIRED_GROUPS:
            return count_in_cells(snapshot, self._quantity, groups)
        tasks = [task_on(partial(_count, self._quantity), *pair) for pair in pairs_of(groups)]
        return sum(snapshot.scheduler.run(tasks, whole=True))

    def _measure(self, draw: Draw) -> Terms:
        snapshot, tables, places = (
            self._snapshot,
            self._snapshot.tables,
            np.arange(len(draw.blocks)),
        )
        rows = tables.block_rows("up")[draw.blocks].sum()
        count = min(int(rows // block_groups.GROUP_ROWS) + 1, len(places))
        # Dealt in turn, groups are alike and can share the budget evenly.
        groups = [
            group_of(snapshot, UPWARD, draw.blocks[i::count], places[i::count])
            for i in range(count)
        ]
        tasks, watch = [], not snapshot.has_every_row
        for number, pair in enumerate(pairs_of(groups)):
            budget = max(draw.term_budget * len(pair) // count**2, 1)
            share = replace(draw, term_budget=budget, seed=draw.seed + number)
            tasks.append(task_on(partial(_terms, self._quantity, share, watch), *pair))
        snapshot.count_round(draw.blocks)
        parts, seen = zip(*snapshot.scheduler.run(tasks), strict=True)
        terms = Terms.join(parts)
        if watch:
            sightings, *rest = (each for each in seen if each is not None)
            sightings = Sightings.join([sightings, *rest]) if rest else sightings
            blocks = tables.layout.block_of(sightings.vertices)
            self._unread = unread_terms(terms, draw, tables.growth.strata, blocks, sightings)
        return terms

    def _room(self, rates: Floats) -> Floats:
        """A term shows only if both of its blocks are drawn, and a burst may be a whole clique."""
        growth = self._snapshot.tables.growth
        one_term = (rates**-2 - 1) * (growth.tops > 1)
        in_bursts = growth.missable(growth.bursts**2 / 2, growth.bursts * one_term, rates)
        return np.maximum(np.maximum(one_term, in_bursts), self._unread * (rates < 1 - _MISS))


def _terms(
    quantity: PairSum, draw: Draw, watch: bool, *groups: GroupRows
) -> tuple[Terms, Sightings | None]:
    drawn = [group.lists(UPWARD) for group in groups]
    (lists, places), sides = drawn[0], None
    if drawn[1:]:
        lists, places = drawn[0].merged(drawn[1])
        sides = np.isin(places, groups[0].group.places)
    terms = pair_terms(quantity, lists, places, draw, sides)
    is_watched = watch and sides is None
    return terms, Sightings.in_lists(lists.lists, draw.chances[places]) if is_watched else None


def _count(quantity: PairSum, *groups: GroupRows) -> float:
    lists = [group.lists(UPWARD).lists for group in groups]
    return sum(quantity.count(*pair) for pair in zip(lists, lists[::-1], strict=True))
