"""Turns ids into vertex numbers through `lookup`, and numbers into ids through `degrees`."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyarrow as pa

from sublin_spark.backends.store.read.positions import rows_at
from sublin_spark.backends.store.read.scheduler import Task
from sublin_spark.backends.store.read.snapshot import TASK_ROWS, Snapshot
from sublin_spark.backends.store.segment_tables import SegmentTables
from sublin_spark.kernels.arrays import Ids, Ints
from sublin_spark.kernels.columns import from_numpy, to_numpy
from sublin_spark.kernels.hashing import hash_ids, to_unit
from sublin_spark.kernels.ids import encode

ABSENT = -1
"""The number of an id that the store has never seen."""


def ids_of(snapshot: Snapshot, numbers: Ints) -> Ids:
    distinct, inverse = np.unique(numbers, return_inverse=True)
    return to_numpy(rows_at(snapshot, "degrees", distinct, ["id"])["id"])[inverse]


def numbers_of(snapshot: Snapshot, ids: pa.Array) -> Ints:
    return look_up(snapshot, ids, "vertex", absent=ABSENT)


def look_up(snapshot: Snapshot, ids: pa.Array, column: str, *, absent: int) -> Ints:
    """Each id's value in a column of `lookup`."""
    (distinct, codes), tables = encode(ids), snapshot.tables
    shards = shard_of(tables, distinct)
    members = [np.flatnonzero(shards == shard) for shard in np.unique(shards)]
    tasks = [plan_look_up(tables, distinct.take(from_numpy(m)), column, absent) for m in members]
    found = np.empty(len(distinct), np.int64)
    for mine, values in zip(members, snapshot.scheduler.run(tasks), strict=True):
        found[mine] = values
    return found.take(codes)


def shard_count(tables: SegmentTables) -> int:
    return tables.layout.vertex_count // TASK_ROWS + 1


def shard_of(tables: SegmentTables, ids: pa.Array) -> Ints:
    """Which task looks up each id."""
    return (to_unit(hash_ids(ids, tables.settings.seed)) * shard_count(tables)).astype(np.int64)


def plan_look_up(tables: SegmentTables, ids: pa.Array, column: str, absent: int) -> Task[Ints]:
    hashes = to_unit(hash_ids(ids, tables.settings.seed))
    scan = tables.scan_hashes("lookup", hashes, hashes, ["id", column])
    return Task(partial(_match, ids, column, absent), [scan])


def _match(ids: pa.Array, column: str, absent: int, lookup: pa.Table) -> Ints:
    """The few `ids`, which are distinct, make the hash table. The oldest segment's row counts."""
    import pyarrow.compute as pc

    places = pc.index_in(lookup["id"], value_set=ids)
    values = to_numpy(lookup[column].filter(places.is_valid()))
    matched, oldest = np.unique(to_numpy(places.drop_null()), return_index=True)
    found = np.full(len(ids), absent)
    found[matched] = values[oldest]
    return found
