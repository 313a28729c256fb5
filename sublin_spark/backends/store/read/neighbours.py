"""Neighbour samples from a store. Lists are cut down to their samples where they are read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from sublin_spark.backends.neighbours import ParallelNeighbours, Send, Shuffle, Totals
from sublin_spark.backends.store.read import vertex_ids
from sublin_spark.backends.store.read.lists import BOTH, lists_from, plan_lists
from sublin_spark.backends.store.read.positions import plan_rows
from sublin_spark.backends.store.read.snapshot import Snapshot
from sublin_spark.backends.store.read.vertex_ids import ABSENT
from sublin_spark.backends.store.read.view import View
from sublin_spark.backends.store.segment_tables import SegmentTables
from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.routing import spread
from sublin_spark.kernels.adjacency import Adjacency
from sublin_spark.kernels.arrays import Ids, Ints, Lists
from sublin_spark.kernels.columns import from_numpy, table_of, to_numpy
from sublin_spark.samplers.neighbours import Hop

_Parts = list[tuple[str, pa.Table]]


class StoreNeighbours(ParallelNeighbours):
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.id_type = snapshot.tables.settings.arrow_id_type
        self.choice = snapshot.scheduler.choice

    def vertices(self, ids: pa.Array) -> Ints:
        return vertex_ids.numbers_of(self._snapshot, ids)

    def ids(self, vertices: Ids) -> Ids:
        return vertex_ids.ids_of(self._snapshot, vertices)

    def draw(self, vertices: Ids, hop: Hop) -> Lists:
        meter = self._snapshot.scheduler.meter
        meter.rounds += 1
        meter.queries += len(vertices)
        return lists_from(self._snapshot, partial(_choose, hop), vertices, hop.direction)

    def shuffles(self, hops: list[Hop]) -> tuple[Send, list[Shuffle]]:
        snapshot, tables = self._snapshot, self._snapshot.tables
        for table in ("lookup", "degrees", *BOTH):
            tables.indexes(table)  # Read once, here, and sent to the tasks.
        cuts = snapshot.split(np.arange(tables.layout.block_count), BOTH)
        starts = tables.layout.starts[[0, *(cut.start for cut in cuts[1:])]]
        tasks = _Tasks(tables, snapshot.view, starts)
        steps = [
            Shuffle(partial(tasks.visit, number, hop), len(starts))
            for number, hop in enumerate([*hops, None])
        ]
        return tasks.send, [Shuffle(tasks.number, vertex_ids.shard_count(tables)), *steps]


@dataclass(frozen=True)
class _Tasks:
    """A row goes to the bucket that reads its neighbour's block, which names and expands it."""

    tables: SegmentTables
    view: View
    starts: Ints
    """The first vertex of each bucket."""

    def send(self, seeds: pa.Array) -> Iterator[Message]:
        yield spread(table_of(id=seeds), vertex_ids.shard_of(self.tables, seeds), "seeds")

    def number(self, _: int, parts: _Parts) -> Iterator[Message]:
        seeds = pa.concat_tables(part for _, part in parts)["id"].unique()
        numbers, bytes_read = vertex_ids.plan_look_up(self.tables, seeds, "vertex", ABSENT).run()
        unknown = Totals.of_unknown(seeds.filter(from_numpy(numbers == ABSENT)))
        yield DRIVER, replace(unknown, queries=unknown.unknown, bytes_read=bytes_read)
        yield from self._onward(table_of(vertex=numbers[numbers != ABSENT]))

    def visit(self, done: int, hop: Hop | None, _: int, parts: _Parts) -> Iterator[Message]:
        """Finishes the rows of hop `done`, and draws those of `hop` from their neighbours."""
        rows = pa.concat_tables(part for _, part in parts)
        vertices, places = np.unique(to_numpy(rows["vertex"]), return_inverse=True)
        named = [task.run() for task in plan_rows(self.tables, "degrees", vertices, ["id"])]
        ids = pa.concat_tables(table for table, _ in named)["id"].combine_chunks()
        yield DRIVER, Totals(bytes_read=sum(bytes_read for _, bytes_read in named))
        if done:
            dst = ids.take(from_numpy(places))
            yield DRIVER, table_of(src=rows["src"], dst=dst, hop=np.full(len(rows), done))
        if hop is None:
            return
        lists, totals = self._draw(vertices, hop)
        if not done:
            bare = np.flatnonzero(lists.lengths == 0)
            if hop.direction and len(bare):
                either_way, more = self._draw(
                    vertices[bare], replace(hop, fanout=1, direction=None)
                )
                bare, totals = bare[either_way.lengths == 0], totals + more
            totals += Totals.of_unknown(ids.take(from_numpy(bare)))
        yield DRIVER, totals
        src = ids.take(from_numpy(lists.owners))
        yield from self._onward(table_of(vertex=lists.values, src=src))

    def _draw(self, vertices: Ints, hop: Hop) -> tuple[Lists, Totals]:
        answer = partial(_choose, hop)
        task = plan_lists(self.tables, self.view, answer, [vertices], direction=hop.direction)
        lists, bytes_read = task.run()
        return lists, Totals(queries=len(vertices), bytes_read=bytes_read)

    def _onward(self, rows: pa.Table) -> Iterator[Message]:
        buckets = np.searchsorted(self.starts, to_numpy(rows["vertex"]), side="right") - 1
        yield spread(rows, buckets, "reached")


def _choose(hop: Hop, adjacency: Adjacency, vertices: Ints) -> Lists:
    return hop.choose(vertices, adjacency.of(vertices))
