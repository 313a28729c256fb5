"""Takes rows by their places. Strings of one length, such as UUIDs, have a quicker way."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
import pyarrow as pa

from sublin_spark.kernels.arrays import Bytes, Codes, Ints
from sublin_spark.kernels.columns import MOST_TEXT_BYTES, from_numpy, text_buffers

Rows = TypeVar("Rows", pa.Table, pa.RecordBatch)


def column_taker(column: pa.Array) -> Callable[[Ints | Codes], pa.Array]:
    """Looks at the whole column once, however often the result is called."""
    if column.type == pa.string() and len(column) and not column.null_count:
        data, offsets = text_buffers(column)
        lengths = np.diff(offsets)
        if 0 < lengths[0] == lengths.min() == lengths.max():
            return partial(_take_even, column, data[offsets[0] : offsets[-1]], int(lengths[0]))
    return lambda places: column.take(from_numpy(places))


def row_taker(rows: Rows) -> Callable[[Ints], Rows]:
    """The same for a table, whose chunks it joins once, as every `take` would."""
    if isinstance(rows, pa.Table):
        rows = rows.combine_chunks()
    batches = rows.to_batches() if isinstance(rows, pa.Table) else [rows]
    if len(batches) != 1 or pa.string() not in rows.schema.types:
        return lambda places: rows.take(from_numpy(places))
    takers = list(map(column_taker, batches[0].columns))
    return lambda places: rows.from_arrays([take(places) for take in takers], schema=rows.schema)


def _take_even(column: pa.Array, data: Bytes, width: int, places: Ints | Codes) -> pa.Array:
    if width * len(places) > MOST_TEXT_BYTES:
        return column.take(from_numpy(places))
    cells = pa.Array.from_buffers(pa.binary(width), len(column), [None, pa.py_buffer(data)])
    taken = cells.take(from_numpy(places)).buffers()[1]
    offsets = np.arange(len(places) + 1, dtype=np.int32) * np.int32(width)
    return pa.Array.from_buffers(pa.string(), len(places), [None, pa.py_buffer(offsets), taken])
