"""Neighbour samples from an edge table: a pass for each hop, in which every chunk is sampled."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sublin_spark.backends.neighbours import ParallelNeighbours, Send, Shuffle, Totals
from sublin_spark.backends.wrapped.classes import vertex_hashes
from sublin_spark.backends.wrapped.edge_table import EdgeTable
from sublin_spark.backends.wrapped.rules import Rules
from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.choice import EngineChoice
from sublin_spark.engines.routing import spread
from sublin_spark.kernels.arrays import Ids, Lists
from sublin_spark.kernels.columns import from_numpy, table_of, to_numpy
from sublin_spark.samplers.neighbours import Hop
from sublin_spark.sources.scan import limits


class TableNeighbours(ParallelNeighbours):
    def __init__(self, edges: EdgeTable, choice: EngineChoice) -> None:
        self._edges = edges
        self.id_type, self.choice = edges.rules.id_type, choice

    def draw(self, vertices: Ids, hop: Hop) -> Lists:
        edges, rules, ids = self._edges, self._edges.rules, from_numpy(vertices)
        part = edges.containing(_ends(rules, hop), ids.sort())
        found = edges.scanner.map(edges.table, partial(_entries, rules, hop, ids), part=part)
        edges.scanner.meter.queries += len(ids)
        rows = _sample(hop, [table_of(src=ids[:0], dst=ids[:0]), *found], ids)
        lengths = np.bincount(to_numpy(pc.index_in(rows["src"], ids)), minlength=len(ids))
        return Lists.from_lengths(to_numpy(rows["dst"]), lengths)

    def shuffles(self, hops: list[Hop]) -> tuple[Send, list[Shuffle]]:
        edges, steps = self._edges, []
        buckets = math.ceil(2 * (edges.rows + 1) / limits.TASK_ROWS)
        for hop in hops:
            edges.scanner.meter.add_bytes(edges.table.size_bytes)
            work = partial(_send_entries, edges.rules, hop, buckets)
            stage = partial(_visit, hop, hop is hops[-1], buckets)
            steps.append(Shuffle(stage, buckets, partial(edges.table.send, work=work)))
        return partial(_send_frontier, buckets), steps


def _ends(rules: Rules, hop: Hop) -> list[str]:
    """The ends of a row at which a vertex finds its neighbours."""
    if hop.direction:
        return ["src" if hop.direction == "out" else "dst"]
    return ["src"] if rules.symmetric else ["src", "dst"]


def _entries(rules: Rules, hop: Hop, frontier: pa.Array | None, rows: pa.Table) -> pa.Table:
    """The sample of each list in a chunk, of the `frontier` or of every vertex."""
    rows = rules.proper(rows)
    other = {"src": "dst", "dst": "src"}
    lists = [table_of(src=rows[end], dst=rows[other[end]]) for end in _ends(rules, hop)]
    return _sample(hop, lists, frontier)


def _sample(hop: Hop, parts: Sequence[pa.Table], frontier: pa.Array | None) -> pa.Table:
    """The rows that each `src` takes, in the order of the `frontier`."""
    rows = pa.concat_tables(parts)
    owners = pc.index_in(rows["src"], rows["src"].unique() if frontier is None else frontier)
    rows = rows.filter(owners.is_valid())
    keys = hop.keys(rows["src"], rows["dst"])
    return rows.take(from_numpy(hop.lowest(to_numpy(owners.drop_null()), keys)))


def _send_entries(rules: Rules, hop: Hop, buckets: int, rows: pa.Table) -> Iterator[Message]:
    yield from _by_src("entries", _entries(rules, hop, None, rows), buckets)
    if hop.number == 1 and hop.direction:  # A seed is known if it has an arc either way.
        linked = _entries(rules, replace(hop, fanout=1, direction=None), None, rows)
        yield from _by_src("linked", linked.select(["src"]), buckets)


def _send_frontier(buckets: int, ids: pa.Array) -> Iterator[Message]:
    return _by_src("frontier", table_of(src=ids), buckets)


def _by_src(label: str, rows: pa.Table, buckets: int) -> Iterator[Message]:
    targets = (vertex_hashes(rows["src"]) % np.uint64(buckets)).view(np.int64)
    yield spread(rows, targets, label)


def _visit(
    hop: Hop, is_last: bool, buckets: int, _: int, parts: list[tuple[str, pa.Table]]
) -> Iterator[Message]:
    def labelled(*labels: str) -> list[pa.Table]:
        return [rows for label, rows in parts if label in labels]

    if not labelled("frontier"):
        return
    frontier = pa.concat_tables(labelled("frontier"))["src"].unique()
    nothing = table_of(src=frontier[:0], dst=frontier[:0])
    rows = _sample(hop, [nothing, *labelled("entries")], frontier)
    yield DRIVER, rows.append_column("hop", from_numpy(np.full(len(rows), hop.number)))
    yield DRIVER, Totals(queries=len(frontier))
    if hop.number == 1:
        linked = pa.concat_tables([rows.select(["src"]), *labelled("linked")])["src"].unique()
        yield DRIVER, Totals.of_unknown(frontier.filter(pc.invert(pc.is_in(frontier, linked))))
    if not is_last:
        yield from _send_frontier(buckets, rows["dst"].unique())
