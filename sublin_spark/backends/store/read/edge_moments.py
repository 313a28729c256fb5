"""Functions of the degrees at the ends of a store's edges, from the edges between drawn blocks.

While the stored degrees hold, a block costs its `up` lists and its degrees; else its whole lists.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from sublin_spark.backends.edge_degrees import send_degrees, sum_moments
from sublin_spark.backends.store.read.block_groups import (
    UPWARD,
    WHOLE,
    GroupRows,
    columns_of,
    groups_of,
    pairs_of,
    shuffle_from,
    task_on,
)
from sublin_spark.backends.store.read.snapshot import Snapshot
from sublin_spark.engines.base import Message
from sublin_spark.estimators.blocks import Draw, Population, Terms
from sublin_spark.estimators.blocks.moments import Linearised
from sublin_spark.estimators.blocks.pairs import by_pair_of_blocks
from sublin_spark.kernels.arrays import Floats, Ints, ranges
from sublin_spark.kernels.columns import from_numpy
from sublin_spark.kernels.intersect import locate
from sublin_spark.quantities import EdgeMoments

_GROWTH = 0.7
"""A block's chance of being drawn grows as this power of its degrees, at first."""
_MISS = 0.15
"""An interval has room for any one vertex that is missed more often than this."""
_BURST_FLOOR = 64
"""A stratum of bursts mixes blocks of a few busy vertices with blocks of many leaves."""


@dataclass(frozen=True)
class StoredEdgeMoments:
    snapshot: Snapshot
    quantity: EdgeMoments

    def population(self) -> Population:
        snapshot, tables, linear = self.snapshot, self.snapshot.tables, Linearised(self.quantity)
        growth = tables.growth

        def measure(draw: Draw) -> Terms:
            return linear.terms(*self._moments(draw.blocks), draw)

        def room(rates: Floats) -> Floats:
            """Under a filter, one vertex may have kept all its edges and its classmates none."""
            is_unlike = growth.bursts > 0 if snapshot.has_every_row else True
            return linear.sway(growth.tops) * (is_unlike & (rates < 1 - _MISS))

        costs = [tables.block_bytes(t, columns_of(snapshot.view, t)) for t in self._tables]
        return Population(
            strata=growth.strata,
            costs=np.sum(costs, axis=0),
            importance=2.0 ** (_GROWTH * growth.classes),
            ceiling=self.quantity.bound(snapshot.size),
            measure=measure,
            pairwise=True,
            clusters=snapshot.clusters,
            signed=True,
            absolute=True,
            floor=np.where(growth.bursts > 0, _BURST_FLOOR, Population.floor),
            irregular=tables.layout.appended | (growth.bursts > 0),
            room=None if snapshot.summary else room,
        )

    def count(self) -> float:
        """Each group is read once: pairs of groups would read it many times for little work."""
        snapshot = self.snapshot
        groups = groups_of(snapshot, self._tables)
        if len(groups) <= 1:
            blocks = np.arange(snapshot.tables.layout.block_count)
            return self.quantity.value(self._moments(blocks)[2].sum(axis=1))
        firsts = np.array([group.starts[0] for group in groups])
        tasks = [task_on(partial(_send, firsts, n), group) for n, group in enumerate(groups)]
        snapshot.count_round(np.arange(snapshot.tables.layout.block_count))
        sums = shuffle_from(snapshot, tasks, [(partial(sum_moments, self.quantity), len(groups))])
        return self.quantity.value(sum(sums, self.quantity.sums(*np.empty((2, 0), np.int64))))

    @property
    def _tables(self) -> tuple[str, ...]:
        return (*UPWARD, "degrees") if self.snapshot.summary else WHOLE

    def _moments(self, blocks: Ints) -> tuple[Ints, Ints, Floats]:
        snapshot, work = self.snapshot, partial(_moments, self.quantity)
        pairs = pairs_of(groups_of(snapshot, self._tables, blocks))
        snapshot.count_round(blocks)
        none = np.empty(0, np.int64)
        found = [(none, none, self.quantity.moments(np.empty(0), np.empty(0)))]
        for parts in snapshot.scheduler.run([task_on(work, *pair) for pair in pairs]):
            found += parts
        first, second, moments = map(np.hstack, zip(*found, strict=True))
        return first, second, moments


def _vertices(rows: GroupRows) -> tuple[Ints, Ints, Ints]:
    """A group's vertices, their degrees, and their blocks' places."""
    counts = rows.group.stops - rows.group.starts
    vertices = ranges(rows.group.starts, counts)
    return vertices, rows.degrees(vertices), np.repeat(rows.group.places, counts)


def _moments(quantity: EdgeMoments, *groups: GroupRows) -> list[tuple[Ints, Ints, Floats]]:
    """For the edges within one group, or between two."""
    found, known = [], list(map(_vertices, groups))
    for rows, (own, own_degrees, _), (vertices, degrees, places) in zip(
        groups, known, known[::-1], strict=True
    ):
        (sources, lists), source_places = rows.lists(UPWARD)
        v, inside = locate(vertices, lists.values)
        u, v = lists.owners[inside], v[inside]
        first = own_degrees[np.searchsorted(own, sources)][u]
        moments = quantity.moments(first.astype(np.float64), degrees[v].astype(np.float64))
        found.append(by_pair_of_blocks(source_places[u], places[v], moments))
    return found


def _send(firsts: Ints, bucket: int, rows: GroupRows) -> list[Message]:
    vertices, degrees, _ = _vertices(rows)
    sources, lists = rows.lists(UPWARD).lists
    others = np.repeat(degrees[np.searchsorted(vertices, sources)], lists.lengths)
    buckets = np.searchsorted(firsts, lists.values, "right") - 1
    ends = from_numpy(lists.values)
    return list(send_degrees(bucket, from_numpy(vertices), degrees, ends, others, buckets))
