"""Segments that each hold a range of one column's values, so that a filter can skip the others.

Values are compared as *ordinals*, which JSON can hold: integers and text as they are, dates as days
and times as microseconds.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sublin_spark.backends.store.manifest import Expiry, Ordinal, Segment, Settings
from sublin_spark.errors import InputError
from sublin_spark.kernels.arrays import Ints
from sublin_spark.kernels.columns import to_numpy

_NEWEST_SHARES = (1 / 200, 1 / 55, 1 / 55, 1 / 12)
"""Recent windows are the usual question, so the highest values get the smallest segments."""
_LARGEST_SHARE = 1 / 3
_POINTS = 512
"""How many values stand for a chunk of rows, when ranges are chosen."""

Histogram = list[tuple[Ordinal, float]]


def check_type(column: pa.Field) -> None:
    if column.type not in (pa.int64(), pa.string(), pa.date32(), pa.timestamp("us")):
        raise InputError(
            f"Cannot partition by {column.name!r}, which is of type {column.type}. Use a column of "
            "dates, times, whole numbers or text."
        )


def ordinals(values: Any) -> Any:
    if pa.types.is_temporal(values.type):
        return values.cast(pa.int32() if values.type == pa.date32() else pa.int64())
    return values


def unexpired(rows: pa.Table, expiry: Expiry | None) -> pa.Table:
    if expiry is None:
        return rows
    import pyarrow.compute as pc

    values = ordinals(rows[expiry.column])
    return rows.filter(pc.or_kleene(values.is_null(), pc.greater_equal(values, expiry.below)))


def histogram(values: pa.ChunkedArray) -> Histogram:
    """Some of a chunk's values, each with the number of rows that it stands for."""
    found = ordinals(values).drop_null().value_counts()
    if len(found) <= _POINTS:
        return list(zip(*(part.to_pylist() for part in found.flatten()), strict=True))
    spaced = ordinals(values).drop_null()[:: -(-len(values) // _POINTS)]
    return [(value, sum(to_numpy(found.field(1))) / len(spaced)) for value in spaced.to_pylist()]


def choose_cuts(values: Histogram, store_rows: float) -> list[Ordinal]:
    """The least value of each range but the lowest, ascending."""
    sizes = [share * store_rows for share in _NEWEST_SHARES]
    cuts: list[Ordinal] = []
    held, left, last = 0.0, sum(rows for _, rows in values), None
    for value, rows in sorted(values, reverse=True):
        wanted = sizes[len(cuts)] if len(cuts) < len(sizes) else _LARGEST_SHARE * store_rows
        # What is left gets a range of its own only if that saves a filter much.
        if last is not None and value != last and held >= wanted and left >= held / 2:
            cuts.append(last)
            held = 0
        held, left, last = held + rows, left - rows, value
    return cuts[::-1]


def ranges_of(values: pa.ChunkedArray, cuts: Sequence[Ordinal]) -> Ints:
    """Each value's range, counted from 0. Nulls come after the last."""
    import pyarrow.compute as pc

    ranges = np.zeros(len(values), np.int64)
    for cut in cuts:
        ranges += to_numpy(pc.greater_equal(ordinals(values), cut).fill_null(False))
    return np.where(to_numpy(values.is_null()), len(cuts) + 1, ranges)


def bounds_of(values: pa.ChunkedArray) -> list[Ordinal]:
    """The least and the greatest value; nothing if all are null."""
    import pyarrow.compute as pc

    return [bound for bound in pc.min_max(ordinals(values)).as_py().values() if bound is not None]


def bounds_as(segment: Segment, kind: pa.DataType) -> pa.Array:
    return pa.array(segment.bounds, ordinals(pa.nulls(0, kind)).type).cast(kind)


def passing(
    segments: Sequence[Segment], condition: Any, settings: Settings
) -> tuple[list[Segment], list[Segment]]:
    """The segments in which a row may pass `condition`, and those in which every row does."""
    import pyarrow.compute as pc

    from sublin_spark.filters.pruning import in_range, may_pass

    schema = settings.filter_schema
    column = schema.field(settings.filter_name(str(settings.partition_by)))

    def guarantee(segment: Segment) -> Any:
        if not segment.bounds:
            return pc.field(column.name).is_null()
        return in_range(column.name, *bounds_as(segment, column.type))

    segments = [segments[at] for at in may_pass(condition, schema, list(map(guarantee, segments)))]
    failing = may_pass(~condition | condition.is_null(), schema, list(map(guarantee, segments)))
    return segments, [segment for at, segment in enumerate(segments) if at not in failing]
