"""The first stages: clean the rows, merge duplicates, write `shuffled`, and count degrees.

Rows go to buckets by the hash of the *edge*, so a hub's edges are spread over all of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sublin_spark.backends.store.edge_order import edge_keys, key_order
from sublin_spark.backends.store.layout import cell_of
from sublin_spark.backends.store.partitions import unexpired
from sublin_spark.backends.store.write.coded import CodedEdges
from sublin_spark.backends.store.write.plan import Plan
from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.routing import spread
from sublin_spark.errors import InputError
from sublin_spark.filesystem import Location
from sublin_spark.kernels.arrays import Codes, Hashes, Ints, run_starts
from sublin_spark.kernels.columns import from_numpy, table_of, to_numpy
from sublin_spark.kernels.sorting import sort_pairs

_FEW_ROWS = 16
"""Where a task has only a few rows for each bucket, so many more are chance."""


@dataclass(frozen=True)
class Cleaned:
    rows_read: int
    null_rows: int
    self_loops: int


@dataclass(frozen=True)
class EdgeBucket:
    """A bucket's rows, stashed with their ends as codes: places in the bucket's own list of ids."""

    number: int
    file: Location


def clean(plan: Plan, rows: pa.Table) -> Iterator[Message]:
    """Drops null ends and loops, and sends each row to its edge's bucket."""
    present = rows
    if rows["src"].null_count or rows["dst"].null_count:
        present = rows.filter(pc.and_(rows["src"].is_valid(), rows["dst"].is_valid()))
    edges = present.filter(pc.not_equal(present["src"], present["dst"]))
    yield DRIVER, Cleaned(len(rows), len(rows) - len(present), len(present) - len(edges))

    # Spark, or an appended source, may name or type a column a little differently.
    schema = plan.settings.schema("shuffled")
    edges = pa.Table.from_arrays(list(map(converted, edges.columns, schema)), schema=schema)
    edges = unexpired(edges, plan.expiry)
    buckets = _buckets_of(plan, edges)
    # Only copies of a few edges can swell a bucket, so merge them before they all meet.
    if np.bincount(buckets).max(initial=0) > 4 * len(edges) / plan.buckets + _FEW_ROWS:
        edges = CodedEdges.merged(edges, plan.settings).decoded(schema)
        buckets = _buckets_of(plan, edges)
    yield spread(edges, buckets)


def merge(plan: Plan, bucket: int, parts: list[pa.Table]) -> Iterator[Message]:
    """Merges a bucket's duplicates, and sends each vertex's degree here to the vertex's bucket.

    Both arcs between two vertices are here. `shuffled` must part them, so a directed store's rows
    go on to `shuffle_arcs`, in the buckets that follow the vertices'.
    """
    settings = plan.settings
    coded = CodedEdges.merged(pa.concat_tables(parts), settings)
    if not len(coded.rows):
        return
    edges = coded.decoded(settings.schema("shuffled"))
    if settings.directed:
        yield spread(edges, plan.buckets + cell_of(coded.keys, plan.buckets))
    else:
        yield from _write_shuffled(plan, bucket, edges, coded.keys)
    yield DRIVER, EdgeBucket(bucket, plan.stash(coded.rows))

    count, ends = len(coded.ids), [to_numpy(coded.rows[end]) for end in ("src", "dst")]
    arcs = [end[coded.firsts] for end in ends] if settings.kept else ends
    degrees = _degrees(arcs, count, directed=settings.directed)
    is_simple = not (settings.kept or settings.directed)
    rows = degrees["degree"] if is_simple else _tally(ends, count)
    codes = np.arange(count, dtype=np.int32)
    origin = np.full(count, bucket, np.int32)
    vertices = table_of(id=coded.ids, origin=origin, code=codes, rows=rows, **degrees)
    buckets = cell_of(coded.hashes, plan.buckets)
    if not rows.all():  # Their rows cancelled.
        vertices, buckets = vertices.filter(from_numpy(rows > 0)), buckets[rows > 0]
    yield spread(vertices, buckets)


def shuffle_arcs(plan: Plan, bucket: int, parts: list[pa.Table]) -> Iterator[Message]:
    arcs = pa.concat_tables(parts).combine_chunks()
    order, keys, _ = key_order(arcs, edge_keys(arcs, plan.settings.seed, directed=True))
    yield from _write_shuffled(plan, bucket, arcs.take(from_numpy(order)), keys)


def converted(column: pa.ChunkedArray, field: pa.Field) -> pa.ChunkedArray:
    try:
        return column.cast(field.type)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(
            f"The store's {field.name} is of type {field.type}, which a value does not fit: "
            f"{error}. Convert the column, or build a new store."
        ) from error


def _buckets_of(plan: Plan, edges: pa.Table) -> Ints:
    return cell_of(edge_keys(edges, plan.settings.seed, directed=False), plan.buckets)


def _write_shuffled(plan: Plan, bucket: int, edges: pa.Table, keys: Hashes) -> Iterator[Message]:
    cells = cell_of(keys, plan.shuffled_cells)
    least_rows = plan.group_rows // 2
    return plan.write("shuffled", bucket, edges, cells, least_rows=least_rows)


def _degrees(arcs: list[Codes], vertices: int, *, directed: bool) -> dict[str, Codes]:
    """The degree columns, from the codes of distinct arcs' tails and heads."""
    if not directed:
        return {"degree": _tally(arcs, vertices)}
    low, high = sort_pairs(np.minimum(*arcs), np.maximum(*arcs))
    distinct = run_starts(low, high)
    return {
        "degree": _tally([low[distinct], high[distinct]], vertices),
        "in_degree": _tally(arcs[1:], vertices),
        "out_degree": _tally(arcs[:1], vertices),
    }


def _tally(ends: Sequence[Codes | Ints], vertices: int) -> Codes:
    return np.asarray(sum(np.bincount(end, minlength=vertices) for end in ends), np.int32)
