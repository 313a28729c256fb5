"""Whole passes over an oracle's vertices or lists, a batch of bounded size at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sublin_spark.core.arrays import Ids, Ints, Lists, batches, ranges
from sublin_spark.errors import UnsupportedError
from sublin_spark.oracle.batch import Oracle

BATCH = 1 << 20
"""The most lookups in a round, and about the most neighbours held at once."""


def can_scan(oracle: Oracle) -> bool:
    return "vertices" in oracle.offers and oracle.vertex_count is not None


def every_vertex(oracle: Oracle) -> Iterator[Ids]:
    if not can_scan(oracle):
        raise UnsupportedError(
            "This needs a pass over the whole graph, but the oracle cannot list its vertices: "
            "give it `vertices` and `vertex_count`."
        )
    count = oracle.vertex_count or 0
    for start in range(0, count, BATCH):
        yield oracle.vertices(np.arange(start, min(start + BATCH, count)))


def whole_lists(oracle: Oracle, vertices: Ids, degrees: Ints) -> Lists:
    """The vertices' neighbours, by the cheapest lookup on offer."""
    if "neighbourhoods" not in oracle.offers:
        if "neighbours" in oracle.offers:
            indices = ranges(np.zeros_like(degrees), degrees)
            found = oracle.neighbours(np.repeat(vertices, degrees), indices)
            return Lists.from_lengths(found, degrees)
        if "prefixes" in oracle.offers:
            return oracle.prefixes(vertices, 1.0)
    return oracle.neighbourhoods(vertices)


def lists_in_batches(oracle: Oracle, vertices: Ids, degrees: Ints) -> Iterator[tuple[slice, Lists]]:
    for rows in batches(degrees, BATCH):
        yield rows, whole_lists(oracle, vertices[rows], degrees[rows])


def every_edge(oracle: Oracle) -> Iterator[tuple[Ids, Ids]]:
    """Each edge of the undirected graph once, from its smaller id."""
    for vertices in every_vertex(oracle):
        for rows, lists in lists_in_batches(oracle, vertices, oracle.degrees(vertices)):
            if len(lists.values):
                owners = vertices[rows][lists.owners]
                forward = owners < lists.values
                yield owners[forward], lists.values[forward]
