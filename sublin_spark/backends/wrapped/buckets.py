"""Three ways to shuffle a table's edges so that each bucket holds all that some terms need."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from sublin_spark.backends.wrapped.classes import vertex_hashes
from sublin_spark.backends.wrapped.edge_table import Column, EdgeTable
from sublin_spark.backends.wrapped.subgraph import Subgraph
from sublin_spark.engines.base import Message, Stage
from sublin_spark.engines.chunks import scatter
from sublin_spark.engines.routing import spread
from sublin_spark.kernels.arrays import Bools, Ints
from sublin_spark.kernels.columns import from_numpy

Keep: TypeAlias = Callable[[Column, Column], Bools]


def bucket_of(ids: Column, buckets: int) -> Ints:
    return (vertex_hashes(ids) % np.uint64(buckets)).view(np.int64)


def load(edges: EdgeTable) -> float:
    """How many buckets the rows would fill, once each."""
    return edges.rows / edges.scanner.bucket_rows(edges.table)


def vertex_buckets(edges: EdgeTable) -> int:
    return math.floor(2 * load(edges)) + 1


def by_vertex(
    edges: EdgeTable,
    work: Callable[[int, Subgraph, Bools], Iterable[Message]],
    keep: Keep | None = None,
    then: Stage | None = None,
) -> list[Any]:
    """Shuffles the rows that pass `keep` to the buckets of both their ends.

    `work` gets a bucket's number, its subgraph, and a mark on the vertices that it owns, which have
    all their rows there. What it sends to other buckets goes to `then`.
    """
    rules, buckets = edges.rules, vertex_buckets(edges)

    def send(rows: pa.Table) -> Iterator[Message]:
        rows = _kept(rules.proper(rows), keep)
        first, second = bucket_of(rows["src"], buckets), bucket_of(rows["dst"], buckets)
        yield spread(rows, first)
        yield spread(rows.filter(from_numpy(first != second)), second[first != second])

    def stage(bucket: int, parts: list[pa.Table]) -> Iterable[Message]:
        graph = rules.subgraph(parts)
        return work(bucket, graph, bucket_of(graph.ids, buckets) == bucket)

    return edges.scanner.shuffle([(edges.table, send)], stage, buckets, then)


def by_triple(
    edges: EdgeTable,
    work: Callable[[Subgraph, int, Callable[[Ints, Ints], Bools]], Iterable[Message]],
    keep: Keep | None = None,
    then: Stage | None = None,
) -> list[Any]:
    """Colours the vertices, and gives each triple of colours a bucket (Suri and Vassilvitskii).

    With k colours an edge goes to k buckets, one for each colour that a third vertex may have.
    `work` gets a subgraph, the weight of its triangles, and a test that each edge passes in just
    one of its buckets.
    """
    rules = edges.rules
    colours = 1 if load(edges) <= 1 else math.ceil(math.sqrt(6 * load(edges)))

    def stage(bucket: int, parts: list[pa.Table]) -> Iterable[Message]:
        graph = rules.subgraph(parts)

        def is_home(src: Ints, dst: Ints) -> Bools:
            found = bucket_of(graph.ids, colours)
            return np.asarray(_cell(found[src], found[dst], colours) == bucket)

        # The k − 1 buckets (a, a, b) find the triangles of colour a too, so its own takes them off.
        one_colour = len(set(np.unravel_index(bucket, (colours,) * 3))) == 1
        return work(graph, 2 - colours if one_colour else 1, is_home)

    def targets(a: int, b: int) -> set[int]:
        triples = (sorted([a, b, third]) for third in range(colours))
        return {(a * colours + b) * colours + c for a, b, c in triples}

    send = _sender(edges, colours, targets, keep)
    return edges.scanner.shuffle([(edges.table, send)], stage, math.comb(colours + 2, 3), then)


def by_pair(
    edges: EdgeTable, work: Callable[[Subgraph, list[Bools]], Iterable[Message]]
) -> list[Any]:
    """Gives each pair of colours a bucket, with the whole lists of their vertices.

    `work` gets a subgraph, and a mark on the vertices of each of its one or two colours.
    """
    rules, colours = edges.rules, math.ceil(4 * load(edges))

    def stage(bucket: int, parts: list[pa.Table]) -> Iterable[Message]:
        graph = rules.subgraph(parts)
        found = bucket_of(graph.ids, colours)
        return work(graph, [found == colour for colour in set(divmod(bucket, colours))])

    def targets(a: int, b: int) -> set[int]:
        return {int(_cell(own, other, colours)) for own in (a, b) for other in range(colours)}

    send = _sender(edges, colours, targets)
    return edges.scanner.shuffle([(edges.table, send)], stage, math.comb(colours + 1, 2))


def _sender(
    edges: EdgeTable,
    colours: int,
    targets: Callable[[int, int], set[int]],
    keep: Keep | None = None,
) -> Callable[[pa.Table], Iterator[Message]]:
    rules = edges.rules

    def send(rows: pa.Table) -> Iterator[Message]:
        rows = _kept(rules.proper(rows), keep)
        cells = _cell(bucket_of(rows["src"], colours), bucket_of(rows["dst"], colours), colours)
        for cell, part in scatter(rows, cells):
            yield from ((bucket, part) for bucket in targets(*divmod(cell, colours)))

    return send


def _kept(rows: pa.Table, keep: Keep | None) -> pa.Table:
    return rows.filter(from_numpy(keep(rows["src"], rows["dst"]))) if keep else rows


def _cell(first: Ints | int, second: Ints | int, colours: int) -> Ints:
    """The number of an unordered pair of colours, and of that pair with colour 0 as a triple."""
    return np.asarray(np.minimum(first, second) * colours + np.maximum(first, second))
