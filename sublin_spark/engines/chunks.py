"""Cuts rows into the tables that tasks work on and send."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from sublin_spark.kernels.arrays import Ints
from sublin_spark.kernels.gather import Rows, row_taker
from sublin_spark.kernels.sorting import group_order

_LEAST_COPIED = 4096
"""A slice is far quicker to make than a copy, but keeps all of the table that it views."""


def regroup(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[pa.Table]:
    """Yields tables of exactly `rows` rows, then one with any that are left."""
    held: list[pa.RecordBatch] = []
    room = rows
    for batch in batches:
        while len(batch) >= room:
            yield pa.Table.from_batches([*held, batch.slice(0, room)])
            batch, held, room = batch.slice(room), [], rows
        if len(batch):
            held.append(batch)
            room -= len(batch)
    if held:
        yield pa.Table.from_batches(held)


def scatter(table: Rows, buckets: Ints) -> Iterator[tuple[int, Rows]]:
    """Splits `table` by each row's bucket, keeping the rows' order."""
    take = row_taker(table)
    order, bounds = group_order(buckets)
    filled = np.flatnonzero(np.diff(bounds))
    spans = zip(filled.tolist(), bounds[filled].tolist(), bounds[filled + 1].tolist(), strict=True)
    if len(table) >= _LEAST_COPIED * len(filled):
        return ((bucket, take(order[at:end])) for bucket, at, end in spans)
    ordered = take(order)
    return ((bucket, ordered.slice(at, end - at)) for bucket, at, end in spans)
